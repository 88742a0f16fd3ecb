"""What the routes share: the tab that asks, and its view or a file as the reply."""

from typing import Annotated

from fastapi import Depends, Request
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException

from epiweave.app import downloads, sliders
from epiweave.app.comparison import comparison
from epiweave.app.tabs import Tab


def _find_tab(request: Request, key: str) -> Tab:
    tab: Tab | None = request.app.state.tabs.find(key)
    if tab is None:
        raise HTTPException(
            410, "The server no longer has this tab's study. Load the page again to start anew."
        )
    return tab


OwnTab = Annotated[Tab, Depends(_find_tab)]


def view_of(tab: Tab) -> Response:
    if tab.is_empty:
        return JSONResponse(None)
    study = tab.opened.study
    return JSONResponse(
        comparison(tab.result, tab.variable)
        | sliders.controls(study)
        | {
            "notices": tab.notices,
            "undoable": bool(tab.earlier),
            "command": downloads.command(tab),
            "observed": bool(study._definition.document.data.get("observed")),
            "jobs": list(tab.jobs),
        }
    )


def as_file(name: str, content: bytes) -> Response:
    return Response(content, media_type="application/octet-stream", headers={"x-file-name": name})
