import shutil

import pytest

import epiweave as ew

TOWNS = {
    "format": 1,
    "title": "Three towns",
    "start": "2021-01-04",
    "days": 240,
    "model": "sir",
    "parameters": {"beta": 0.4, "gamma": 0.2},
    "regions": [
        {"name": "Port", "population": 800_000, "latitude": 6.9, "longitude": 79.9},
        {"name": "Hill", "population": 90_000, "latitude": 7.3, "longitude": 80.6},
        {"name": "Lake", "population": 200_000, "latitude": 7.9, "longitude": 81.0},
    ],
    "initial": {"I": {"Port": 10}},
    "mobility": {
        "kind": "commuting",
        "links": [["Hill", "Port", 0.08], ["Port", "Hill", 0.005], ["Lake", "Hill", 0.02]],
    },
    "scenarios": {
        "lockdown": [{"scale": "beta", "by": 0.6, "regions": ["Port"], "start": 40, "end": 90}],
        "masks": [{"scale": "beta", "by": 0.8, "start": 20}],
    },
}


@pytest.fixture(scope="session")
def run():
    """The record of the three towns, with some keys replaced, or dropped by None."""

    def record(**changes):
        study = {key: value for key, value in (TOWNS | changes).items() if value is not None}
        return ew.load(study).run()._record

    return record


@pytest.fixture(scope="session")
def towns(run):
    return run()


@pytest.fixture(scope="session")
def marks():
    """Draw a chart, and list its marks of one type as Vega placed them."""
    import vl_convert

    def walk(mark, kind):
        for item in mark["items"]:
            if mark["marktype"] == kind:
                yield item | {"role": mark["role"]}
            for inner in item.get("items", []):
                yield from walk(inner, kind)

    return lambda chart, kind: list(
        walk(vl_convert.vegalite_to_scenegraph(chart.to_dict())["scenegraph"], kind)
    )


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import Error, sync_playwright

    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        except Error:
            pytest.skip("Chromium is not installed: run `playwright install chromium`")
        yield chromium
        chromium.close()


@pytest.fixture
def opened(browser, tmp_path):
    """Open HTML offline. Any error, warning or request for another file fails the test."""
    faults, tabs = [], []

    def open_page(html, **options):
        path = tmp_path / f"{len(tabs)}.html"
        path.write_text(html, encoding="utf-8")
        tabs.append(tab := browser.new_page(offline=True, **options))
        tab.on("console", lambda message: faults.append(message.text))
        tab.on("pageerror", faults.append)
        tab.on("request", lambda request: request.url.startswith("http") and faults.append(request.url))
        tab.goto(path.as_uri())
        tab.wait_for_selector("body[data-drawn]")
        return tab

    yield open_page
    for tab in tabs:
        tab.close()
    assert faults == []
