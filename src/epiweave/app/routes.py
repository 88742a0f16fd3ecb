"""The routes. Every change answers with the whole view, or with an error and the field that it belongs beside."""

import tempfile
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, Request, UploadFile
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException

from epiweave import InputError
from epiweave.app import downloads, opening
from epiweave.app.forms import bands, cases, fit, measures, mobility, optimize, outline, regions
from epiweave.app.forms.fields import Entries, Form, error_reply
from epiweave.app.jobs import Job
from epiweave.app.tabs import Tab
from epiweave.app.warming import is_compiling
from epiweave.fronts import sliders
from epiweave.fronts.confined import example_list
from epiweave.fronts.display import comparison_view, inputs_view, report_asset, verdict_view
from epiweave.fronts.facts import Facts

_FORMS: dict[str, Any] = {
    "measure": measures,
    "outline": outline,
    "regions": regions,
    "mobility": mobility,
    "cases": cases,
    "bands": bands,
    "fit": fit,
    "search": optimize,
}


_ADOPTED: dict[str, Callable[[Tab, Any], None]] = {"fit": fit.adopt, "search": optimize.adopt}
# What a fit or a search does not depend on.
_ASIDE = ("title", "description", "scenarios", "sweeps", "fit", "optimize")

Text = Annotated[str, Body(embed=True)]
Entered = Annotated[dict[str, Any], Body()]
routes = APIRouter()
of_tab = APIRouter(prefix="/tabs/{key}")
of_job = APIRouter(prefix="/tabs/{key}/jobs/{kind}")


def _find_tab(request: Request, key: str) -> Tab:
    tab: Tab | None = request.app.state.tabs.find(key)
    if tab is None:
        raise HTTPException(
            410, "The server no longer has this tab's study. Load the page again to start anew."
        )
    return tab


OwnTab = Annotated[Tab, Depends(_find_tab)]


def _view_of(tab: Tab, moving: bool = False) -> Response:
    if tab.is_empty:
        return JSONResponse(None)
    study = tab.opened.study
    return JSONResponse(
        comparison_view(tab.result, tab.variable, moving=moving)
        | sliders.controls(study)
        | {
            "notices": tab.notices,
            "undoable": bool(tab.earlier),
            "command": downloads.command(tab),
            "observed": bool(Facts(study).written.get("observed")),
            "jobs": list(tab.jobs),
        }
    )


def _as_file(name: str, content: bytes) -> Response:
    return Response(content, media_type="application/octet-stream", headers={"x-file-name": name})


@routes.get("/charts.js")
def charts() -> Response:
    return Response(report_asset("charts.js"), media_type="text/javascript")


@routes.get("/report.css")
def report_style() -> Response:
    return Response(report_asset("page.css"), media_type="text/css")


@routes.get("/status")
async def status() -> dict[str, bool]:
    return {"compiling": is_compiling()}


@routes.get("/examples")
def list_examples() -> list[dict[str, str]]:
    return example_list()


@routes.post("/tabs")
def new_tab(request: Request, earlier: Text) -> dict[str, Any]:
    before = request.app.state.tabs.find(earlier)
    tab = before.copy() if before else Tab()
    request.app.state.tabs.add(tab)
    return {"key": tab.key, "served": tab.is_empty and request.app.state.study is not None}


@of_tab.post("/leave")
def leave(request: Request, key: str) -> None:
    request.app.state.tabs.leave(key)


@of_tab.get("/view")
def view(tab: OwnTab) -> Response:
    with tab.lock:
        return _view_of(tab)


@of_tab.get("/inputs")
def show_inputs(tab: OwnTab) -> Response:
    with tab.lock:
        return JSONResponse(inputs_view(tab.opened.study, tab.result))


@of_tab.post("/served")
def open_served(request: Request, tab: OwnTab) -> Response:
    with tab.lock:
        if request.app.state.study is not None:
            tab.open(opening.open_trusted(request.app.state.study))
        return _view_of(tab)


@of_tab.post("/example")
def open_example(tab: OwnTab, name: Text) -> Response:
    with tab.lock:
        tab.open(opening.open_example(name))
        return _view_of(tab)


@of_tab.post("/study")
def open_study(tab: OwnTab, files: list[UploadFile]) -> Response:
    with tab.lock:
        tab.open(opening.open_uploaded((file.filename or "", file.file.read()) for file in files))
        return _view_of(tab)


@of_tab.post("/file")
def add_file(tab: OwnTab, files: UploadFile) -> dict[str, str]:
    return {"name": tab.opened.uploads.add(files.filename or "", files.file.read())}


@of_tab.post("/slide")
def slide(tab: OwnTab, name: Text, value: Text, moving: Annotated[bool, Body()] = False) -> Response:
    with tab.lock:
        tab.show(replace(tab.opened, study=sliders.moved(tab.opened.study, name, value)), sliding=name)
        return _view_of(tab, moving)


@of_tab.get("/verdict")
def verdict(tab: OwnTab) -> Response:
    with tab.lock:
        return JSONResponse(verdict_view(tab.result))


@of_tab.post("/variable")
def choose_variable(tab: OwnTab, name: Text) -> Response:
    with tab.lock:
        tab.variable = name
        return _view_of(tab)


@of_tab.post("/remove")
def remove(tab: OwnTab, scenario: Text, measure: Annotated[int | None, Body()] = None) -> Response:
    with tab.lock:
        measures.remove(tab, scenario, measure)
        return _view_of(tab)


@of_tab.post("/undo")
def undo(tab: OwnTab) -> Response:
    with tab.lock:
        tab.undo()
        return _view_of(tab)


def _form(tab: Tab, name: str, entered: dict[str, Any]) -> Form:
    if name not in _FORMS:
        raise HTTPException(404, f'There is no form "{name}".')
    form: Form = _FORMS[name].describe(tab, entered)
    return form.filled(entered)


@of_tab.post("/forms/{name}/fields")
def describe_form(tab: OwnTab, name: str, entered: Entered) -> Response:
    with tab.lock:
        form = _form(tab, name, entered)
    # As pairs, since JavaScript would put the options that are numbers, such as codes, in an order of its own.
    fields = [asdict(field) | {"options": list(field.options.items())} for field in form.fields]
    return JSONResponse(vars(form) | {"fields": fields})


@of_tab.post("/forms/{name}")
def submit_form(tab: OwnTab, name: str, entered: Entered) -> Response:
    with tab.lock:
        form = _form(tab, name, entered)
        try:
            _FORMS[name].apply(tab, Entries(form))
        except InputError as error:
            return JSONResponse(error_reply(error, form.fields), 422)
        return _view_of(tab)


@of_tab.get("/downloads/{kind}")
def download(tab: OwnTab, kind: str) -> Response:
    with tab.lock:
        return _as_file(*downloads.download(tab, kind))


def _finished(tab: Tab, kind: str) -> Job:
    job = tab.jobs.get(kind)
    if kind not in _ADOPTED or job is None or job.state != "done":
        raise InputError(f"no {kind} has finished in this tab.")
    return job


@of_job.get("")
def job_status(tab: OwnTab, kind: str) -> dict[str, Any]:
    if (job := tab.jobs.get(kind)) is None:
        return {"state": "none"}
    then, now = (Facts(opened.study).written for opened in (job.asked, tab.opened))
    return job.status() | {
        "compiling": is_compiling(),
        "error": job.error and error_reply(job.error),
        "outdated": any(then.get(key) != now.get(key) for key in {*then, *now} if key not in _ASIDE),
    }


@of_job.post("/cancel")
def cancel_job(tab: OwnTab, kind: str) -> None:
    if job := tab.jobs.get(kind):
        job.cancel()


@of_job.post("/drop")
def drop_job(tab: OwnTab, kind: str) -> Response:
    with tab.lock:
        tab.drop_job(kind)
        return _view_of(tab)


@of_job.post("/adopt")
def adopt(tab: OwnTab, kind: str) -> Response:
    with tab.lock:
        outcome = _finished(tab, kind).outcome
        _ADOPTED[kind](tab, outcome)
        return _view_of(tab)


@of_job.get("/report")
def job_report(tab: OwnTab, kind: str) -> Response:
    return _as_file(f"{kind}-report.html", _finished(tab, kind).outcome.report().encode())


@of_job.get("/files")
def job_files(tab: OwnTab, kind: str) -> Response:
    with tempfile.TemporaryDirectory() as folder:
        _finished(tab, kind).outcome.save(folder)
        return _as_file(f"{kind}.zip", downloads.zipped(sorted(Path(folder).iterdir())))
