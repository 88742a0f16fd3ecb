"""The report's blocks and charts, as the page takes them."""

from collections.abc import Sequence
from functools import cache
from typing import Any

from epiweave.views.charts.chart import Chart, caption
from epiweave.views.html import Block, page_template


def html(blocks: Sequence[Block]) -> str:
    """With every text escaped, by the report's own template."""
    return str(_macros().show(blocks))


def figure(name: str, chart: Chart) -> dict[str, Any]:
    spec = chart.to_dict()
    title, note = caption(spec)
    return {"name": name, "title": title, "note": note, "spec": spec}


@cache
def _macros() -> Any:
    blank = dict.fromkeys(
        ("title", "subtitle", "lead", "brief", "sections", "version", "style", "script", "page_script"), ""
    )
    return page_template().make_module(blank)
