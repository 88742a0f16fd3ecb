"""What the server refuses, and what an uploaded study can reach."""

import importlib.util
import io
import json
import socket
import zipfile

import pytest
from fastapi.testclient import TestClient

from epiweave.app import uploads
from epiweave.app.application import create_app
from epiweave.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::epiweave.StudyWarning")

STUDY = {
    "days": 20,
    "model": "sir",
    "parameters": {"beta": 0.5, "gamma": 0.1},
    "regions": [{"name": "A", "population": 100}, {"name": "B", "population": 100}],
    "initial": {"I": 1},
}
GROUPS = {"names": ["young", "old"], "shares": [0.5, 0.5], "contacts": [[1, 1], [1, 1]]}
PLACES_OF_A_PATH = {
    "model": lambda path: {"model": path},
    "regions": lambda path: {"regions": path},
    "join": lambda path: {"regions": {"file": "own.csv", "join": {"file": path}}},
    "shapes": lambda path: {"regions": {"list": STUDY["regions"], "shapes": path}},
    "mobility": lambda path: {"mobility": {"kind": "contact", "file": path}},
    "scale": lambda path: {
        "mobility": {"kind": "contact", "links": [["A", "B", 1]], "scale": {"file": path}}
    },
    "shares": lambda path: {"groups": GROUPS | {"shares": path}},
    "contacts": lambda path: {"groups": GROUPS | {"contacts": path}},
    "layer": lambda path: {"groups": GROUPS | {"contacts": {"home": path}}},
    "parameter": lambda path: {"parameters": {"beta": {"file": path}, "gamma": 0.1}},
}


@pytest.fixture
def outside(tmp_path):
    path = tmp_path / "private.csv"
    path.write_text("name,population\nUnseen,100\n")
    return path


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"host": "localhost:8350", "origin": "http://localhost:8350"}, 200),
        ({"host": "[::1]:8350"}, 200),
        ({"host": "other.test:8350"}, 403),
        ({"host": "localhost.other.test"}, 403),
        ({"host": "192.0.2.7:8350"}, 403),
        ({"origin": "http://other.test"}, 403),
        ({"origin": "http://127.0.0.1:9000"}, 403),
        ({"origin": "null"}, 403),
    ],
)
def test_only_its_own_host_and_origin_are_answered(client, headers, status):
    assert client.get("/", headers=headers).status_code == status
    assert client.post("/tabs", headers=headers, json={"earlier": ""}).status_code == status


def test_on_a_network_any_address_is_answered_but_not_any_name():
    client = TestClient(create_app(names=["office"], any_address=True))
    statuses = [
        client.get("/", headers={"host": host}).status_code for host in ("192.0.2.7", "office", "other.test")
    ]
    assert statuses == [200, 200, 403]


@pytest.mark.parametrize("section", PLACES_OF_A_PATH)
def test_an_uploaded_study_reads_nothing_outside_its_uploads(new_tab, outside, section):
    for path in (str(outside), "../" * 12 + outside.relative_to(outside.anchor).as_posix()):
        study = json.dumps(STUDY | PLACES_OF_A_PATH[section](path))
        files = {"study.yaml": study, "own.csv": "name,population\nA,100\nB,100\n"}
        assert "outside the uploaded files" in new_tab().send("study", files, 422)["message"]


def test_nor_do_files_that_are_read_later_or_after_an_edit(new_tab, outside):
    tab = new_tab()
    later = {"observed": {"file": str(outside), "counts": "new", "of": "infection"}, "draws": str(outside)}
    tab.send("study", {"study.yaml": json.dumps(STUDY | later)})
    tab.post("slide", name="beta", value="0.4")
    assert "outside the uploaded files" in tab.get("inputs").text
    for job in ("bands", "fit"):
        tab.post(f"forms/{job}")
        assert "outside the uploaded files" in tab.finish(job)["error"]["message"]
    assert tab.get("downloads/study").headers["x-file-name"] == "study.yaml"
    for form in ("regions", "mobility", "cases"):
        entered = {"file": str(outside), "counts": "new", "unit": "people"}
        assert "outside the uploaded files" in tab.post(f"forms/{form}/fields", **entered)["preview"]
        assert "outside the uploaded files" in tab.post(f"forms/{form}", 422, **entered)["message"]


def test_a_tab_cannot_name_another_s_upload(new_tab):
    name = new_tab("classic-sir").upload("towns.csv")
    assert "no file" in new_tab("classic-sir").post("forms/regions", 422, file=name)["message"]


def test_folders_in_names_are_dropped(new_tab, tmp_path):
    tab, table = new_tab(), "name,population\nA,70\n"
    files = {"work/study.YAML.txt": json.dumps(STUDY | {"regions": "../data/r.csv"}), "../data/r.csv": table}
    assert "population 70" in tab.send("study", {"all.zip": zipped(files)})["extent"]
    assert tab.upload(str(tmp_path / "new.csv"), table) == "new.csv" and not any(tmp_path.iterdir())


def test_two_paths_are_not_taken_for_one_upload(new_tab):
    study = STUDY | {"regions": {"file": "2020/r.csv", "join": {"file": "2021/r.csv"}}}
    error = new_tab().send("study", {"s.yaml": json.dumps(study), "r.csv": "name,population\nA,1\n"}, 422)
    assert "2020/r.csv" in error["message"] and "2021/r.csv" in error["message"]


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"cases.csv": "a,b"}, "have none"),
        ({"a.yaml": "days: 1", "b.yml": "days: 2"}, '"a.yaml", "b.yml"'),
        ({"a.zip": "text"}, "cannot be read"),
        ({"a.yaml": "days: 5\nmodel: sirr\n"}, "a.yaml, line 2"),
        ({"a.yaml": json.dumps(STUDY | {"regions": "r.csv"})}, "together"),
    ],
)
def test_a_study_that_cannot_be_opened_leaves_the_one_before(new_tab, files, words):
    tab = new_tab("classic-sir")
    assert words in tab.send("study", files, 422)["message"]
    assert tab.get("view").json()["title"] == "The classic SIR epidemic"


def test_uploads_have_a_size_limit(new_tab, client, monkeypatch):
    tab = new_tab("classic-sir")
    monkeypatch.setattr(uploads, "MOST_BYTES", 10_000)
    assert "at most 0.01 MB" in tab.send("file", {"big.csv": "0" * 10_001}, 413)["message"]
    assert (
        "at most 0.01 MB" in tab.send("study", {"a.zip": zipped({"big.csv": "0" * 10_001})}, 422)["message"]
    )
    unstated = client.post(
        "/tabs", content=iter([b" " * 6_000] * 2), headers={"content-type": "application/json"}
    )
    assert unstated.status_code == 413
    assert tab.upload("small.csv", "0" * 9_000) == "small.csv"


def test_the_served_study_brings_its_files_and_is_never_written(tmp_path, outside):
    (tmp_path / "work").mkdir()
    path = tmp_path / "work" / "mine.yaml"
    path.write_text(text := json.dumps(STUDY | {"regions": {"file": "../private.csv"}}))
    client = TestClient(create_app(str(path)), base_url="http://localhost")
    tab = f"/tabs/{client.post('/tabs', json={'earlier': ''}).json()['key']}"
    assert client.post(f"{tab}/served").json()["title"] == "mine"
    assert client.post(f"{tab}/slide", json={"name": "beta", "value": "0.3"}).status_code == 200
    assert "Unseen" in client.get(f"{tab}/downloads/summary").text
    assert path.read_text() == text


def refusal(capsys, *arguments):
    with pytest.raises(SystemExit) as leaving:
        main(["serve", "--no-browser", *arguments])
    return leaving.value.code, capsys.readouterr().err


def test_the_command_explains_why_it_cannot_start(capsys, monkeypatch):
    code, said = refusal(capsys, "sri-lank")
    assert code == 2 and 'Did you mean "sri-lanka"' in said
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, said = refusal(capsys, "--port", str(taken.getsockname()[1]))
    assert code == 2 and "cannot listen" in said
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    code, said = refusal(capsys)
    assert code == 1 and "`app` extra" in said
