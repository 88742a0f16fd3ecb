"""The routes of a job: its progress, its end and its outcome."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response

from epiweave.app import downloads
from epiweave.app.forms import fitting, searching
from epiweave.app.forms.fields import told
from epiweave.app.jobs import Job
from epiweave.app.replies import OwnTab, as_file, view_of
from epiweave.app.tabs import Tab
from epiweave.app.warming import is_compiling
from epiweave.errors import InputError

_ADOPTED: dict[str, Callable[[Tab, Any], None]] = {"fit": fitting.adopt, "search": searching.adopt}
# What a fit or a search does not depend on.
_ASIDE = ("title", "description", "scenarios", "sweeps", "fit", "optimize")
job_routes = APIRouter(prefix="/tabs/{key}/jobs/{kind}")


def _finished(tab: Tab, kind: str) -> Job:
    job = tab.jobs.get(kind)
    if kind not in _ADOPTED or job is None or job.state != "done":
        raise InputError(f"no {kind} has finished in this tab.")
    return job


@job_routes.get("")
def job_status(tab: OwnTab, kind: str) -> dict[str, Any]:
    if (job := tab.jobs.get(kind)) is None:
        return {"state": "none"}
    then, now = (opened.study._definition.document.data for opened in (job.asked, tab.opened))
    return job.status() | {
        "compiling": is_compiling(),
        "error": job.error and told(job.error),
        "outdated": any(then.get(key) != now.get(key) for key in {*then, *now} if key not in _ASIDE),
    }


@job_routes.post("/cancel")
def cancel_job(tab: OwnTab, kind: str) -> None:
    if job := tab.jobs.get(kind):
        job.cancel()


@job_routes.post("/drop")
def drop_job(tab: OwnTab, kind: str) -> Response:
    with tab.lock:
        tab.drop_job(kind)
        return view_of(tab)


@job_routes.post("/adopt")
def adopt(tab: OwnTab, kind: str) -> Response:
    with tab.lock:
        outcome = _finished(tab, kind).outcome
        _ADOPTED[kind](tab, outcome)
        return view_of(tab)


@job_routes.get("/report")
def job_report(tab: OwnTab, kind: str) -> Response:
    return as_file(f"{kind}-report.html", _finished(tab, kind).outcome.report().encode())


@job_routes.get("/files")
def job_files(tab: OwnTab, kind: str) -> Response:
    with tempfile.TemporaryDirectory() as folder:
        _finished(tab, kind).outcome.save(folder)
        return as_file(f"{kind}.zip", downloads.zipped(sorted(Path(folder).iterdir())))
