"""One HTML file that works offline: a title, a lead, and sections of text, tables and charts."""

import contextlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

from epiweave._version import __version__
from epiweave.cache import keep, recall
from epiweave.errors import StudyWarning
from epiweave.isolation import CrashError
from epiweave.views.charts.chart import CRASHED, DRAWING, Chart, caption
from epiweave.views.wording import number

if TYPE_CHECKING:
    from jinja2 import Template

_ASSETS = Path(__file__).parent / "assets"


@dataclass(frozen=True)
class Cell:
    """Text with a small `remark` under it, a `colour` key before it or a `bar` (−1 to 1) beside it."""

    text: str
    remark: str = ""
    colour: str | None = None
    bar: float | None = None
    numeric: bool = False


@dataclass(frozen=True)
class Table:
    """Numbers are formatted and set to the right.

    A row that is a single string heads the rows after it. A row of one cell is a remark on the row before.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[str | float | Cell] | str]
    title: str = ""
    note: str = ""


def figures_table(
    columns: Sequence[str], rows: Sequence[Sequence[str]], names: int = 1, *, title: str = "", note: str = ""
) -> Table:
    """From a terminal's table, whose first `names` columns are names."""
    cells = [[Cell(text, numeric=at >= names) for at, text in enumerate(row)] for row in rows]
    return Table(columns, cells, title, note)


@dataclass(frozen=True)
class Items:
    """A bulleted list."""

    lines: Sequence[str]
    title: str = ""


@dataclass(frozen=True)
class Warnings:
    """A list that the reader must not miss. An empty one shows nothing."""

    lines: Sequence[str]
    title: str = "Read with care"


@dataclass(frozen=True)
class Code:
    text: str
    title: str = ""


@dataclass(frozen=True)
class Folded:
    """Detail that opens on a click, and in print if it is `printed` and no long table."""

    title: str
    blocks: Sequence["Block"]
    printed: bool = True


Block = str | Table | Items | Warnings | Code | Folded | Chart
"""A string is a paragraph. All text is plain: none is read as HTML."""


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Brief:
    """With the title and the lead, the first printed page. It stands alone.

    Rows and cautions that do not fit go on to the next page, last first, so the most important come first.
    """

    chart: Block
    table: Table
    cautions: Sequence[str]


def page(
    title: str, lead: str, sections: Sequence[Section], *, subtitle: str = "", brief: Brief | None = None
) -> str:
    """The page's HTML. `lead` is the answer in a sentence or two. Sections with no blocks are left out."""
    try:
        script = chart_script()
    except CrashError as error:
        script, cause = (
            "",
            f"This page lacks its charts. {CRASHED.format(error)} One run without it is enough.",
        )
        warnings.warn(cause, StudyWarning, stacklevel=2)
        sections = [Section("", [Warnings([cause])]), *sections]
    return page_template().render(
        title=title,
        subtitle=subtitle,
        lead=lead,
        brief=[brief.chart, brief.table, Warnings(brief.cautions)] if brief else [],
        sections=[section for section in sections if section.blocks],
        version=__version__,
        style=asset_text("page.css"),
        script=script,
        page_script=asset_text("print.js") + asset_text("page.js"),
    )


@cache
def chart_script() -> str:
    """Vega, Vega-Lite and `epiweave.draw(element, spec)`, as one classic script that needs no network."""
    return f"(() => {{{_vega()}\n}})();\n{asset_text('draw.js')}"


def _vega() -> str:
    """A wheel has the script. Otherwise it is made on first use, by a library that may crash."""
    with contextlib.suppress(OSError):
        return asset_text("vega.js")
    name = f"vega-{metadata.version('vl-convert-python')}"
    if (script := recall(name)) is None:
        keep(name, script := DRAWING.call(_bundled))
    return script.decode()


def _bundled() -> bytes:
    import vl_convert

    return vl_convert.javascript_bundle(None).encode()  # type: ignore[arg-type]


def asset_text(name: str) -> str:
    return (_ASSETS / name).read_text(encoding="utf-8")


def _cell(value: str | float | Cell) -> Cell:
    if isinstance(value, Cell):
        return value
    return Cell(value) if isinstance(value, str) else Cell(number(value), numeric=True)


@cache
def page_template() -> "Template":
    import jinja2

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    environment.filters.update(
        cell=_cell,
        caption=caption,
        kind=lambda block: "str" if isinstance(block, str) else type(block).__name__,
    )
    return environment.from_string(asset_text("page.html"))


def within_budget(
    charts: Mapping[str, Chart], page_of: Callable[[Mapping[str, Block]], str], most_bytes: int
) -> str:
    """The page of these charts, with a sentence in place of the largest ones where it would be too large."""
    blocks: dict[str, Block] = dict(charts)
    while True:
        html = page_of(blocks)
        drawn = {name: block for name, block in blocks.items() if isinstance(block, Chart)}
        if len(html.encode()) <= most_bytes or not drawn:
            return html
        # Each chart has its own budget, which only such things as very long names can break.
        largest = max(drawn, key=lambda name: len(str(drawn[name].to_dict())))
        blocks[largest] = (
            f'A chart was too large for this page. In Python, result.plot("{largest}") draws it.'
        )
