import io
import os
import subprocess
import sys
import time
import zipfile

import pandas as pd
import pytest
from fastapi.testclient import TestClient

from epiweave.app.application import create_app

TABLES = {
    "towns.csv": "Town;Residents;lat;lon\nPort;80000;6.9;79.8\nHill;9000;7.3;80.6\nBay;25000;6.6;80\nTotal;114000;;\n",
    "trips.csv": "from,to,people\nHill,Port,720\nBay,Port,3100\nPort,Bay,900\n",
}


@pytest.fixture
def tables(tmp_path):
    for name, text in TABLES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


class Tab:
    """A browser tab, as the server sees one."""

    def __init__(self, client, earlier=""):
        self.client = client
        self.key = client.post("/tabs", json={"earlier": earlier}).json()["key"]

    def get(self, path):
        return self.client.get(f"/tabs/{self.key}/{path}")

    def post(self, path, status=200, /, **body):
        response = self.client.post(f"/tabs/{self.key}/{path}", json=body)
        assert response.status_code == status, response.text
        return response.json()

    def send(self, path, files, status=200):
        parts = [("files", item) for item in files.items()]
        response = self.client.post(f"/tabs/{self.key}/{path}", files=parts)
        assert response.status_code == status, response.text
        return response.json()

    def upload(self, name, content=None):
        return self.send("file", {name: TABLES[name] if content is None else content})["name"]

    def summary(self):
        return pd.read_csv(io.BytesIO(self.get("downloads/summary").content))

    def study(self, folder):
        """The downloaded study's file, unzipped into `folder`."""
        response = self.get("downloads/study")
        name = response.headers["x-file-name"]
        folder.mkdir(exist_ok=True)
        if name.endswith(".zip"):
            zipfile.ZipFile(io.BytesIO(response.content)).extractall(folder)
        else:
            (folder / name).write_bytes(response.content)
        return (folder / name).with_suffix(".yaml")

    def finish(self, kind):
        while (status := self.get(f"jobs/{kind}").json())["state"] in ("running", "cancelling"):
            time.sleep(0.05)
        return status


@pytest.fixture
def client():
    return TestClient(create_app(), base_url="http://127.0.0.1:8350")


@pytest.fixture
def new_tab(client):
    def opened(example=None, earlier=""):
        tab = Tab(client, earlier)
        if example:
            tab.post("example", name=example)
        return tab

    return opened


@pytest.fixture(scope="session")
def address(tmp_path_factory):
    """A real `epiweave serve`, which must leave no uploads behind."""
    temporary = tmp_path_factory.mktemp("server")
    command = [sys.executable, "-m", "epiweave", "serve", "--no-browser", "--port", "0"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | {"TMPDIR": str(temporary)}
    ) as server:
        yield server.stdout.readline().strip()
        server.terminate()
    assert os.name == "nt" or (server.returncode == 0 and not list(temporary.glob("epiweave-app-*")))
