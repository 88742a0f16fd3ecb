"""Where the table lies in a grid: its header, its rows, and the titles and notes around it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow.compute as pc

from epiweave.errors import InputError, Place
from epiweave.tables.cells import Grid, Indices, flags
from epiweave.tables.dates import looks_like_date
from epiweave.tables.names import fold
from epiweave.tables.numbers import is_missing, looks_like_number

Kind = Literal["number", "date", "text", "open"]

_SEARCHED_ROWS = 200
_SEARCHED_COLUMNS = 40
_NOTE = re.compile(
    r"[*#†©]|\(?\d\) |\(\d+ rows?\b|[^\W\d][\w .]*:( |$)|(data )?(sources?|notes?|quelle|fuente|fonte)\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Layout:
    headers: list[str]  # "" for a column without one
    header_line: int | None
    rows: Indices
    notes: list[str]


def kind_of(cell: str) -> Kind:
    """A cell is "open" if it says nothing of its column: it is empty, or may be a mistyped number."""
    if looks_like_number(cell):
        return "number"
    if looks_like_date(cell):
        return "date"
    return "open" if is_missing(cell) or cell[0].isdigit() else "text"


def find_layout(grid: Grid, wanted: Sequence[str], header: bool | None, label: str) -> Layout:
    rows = np.flatnonzero(grid.filled)
    if not len(rows):
        raise InputError("this table is empty.", Place(label))
    top = [grid.row(row) for row in rows[:_SEARCHED_ROWS]]
    shape = _Shape(top)
    first = _row_with(top, wanted, shape) if header is not False else None
    if first is None:
        first = shape.first_row(headed=header is not False)
    notes = [_skipped(grid, rows[:first], "above")] if first else []
    rows = rows[first:]
    body = _end_of_table(grid, rows, shape)
    if body < len(rows):
        notes.append(_skipped(grid, rows[body:], "below"))
    rows = rows[:body]
    if header is None:
        header = _is_header(top[first], len(rows))
    if not header:
        return Layout([""] * int(grid.lengths[rows].max()), None, rows, notes)
    headers, line = [" ".join(cell.split()) for cell in top[first]], int(grid.lines[rows[0]])
    rows = _without_asides(grid, rows[1:], top[first], notes)
    if _has_row_numbers(grid, rows, len(headers)):
        headers.insert(0, "")
    _check_lengths(grid, rows, headers, label, notes)
    return Layout(headers, line, rows, notes)


class _Shape:
    """What the rows of the table's body look like, judged from the first rows of the file."""

    def __init__(self, top: list[list[str]]) -> None:
        self._top = top
        self._kinds = [[kind_of(cell) for cell in row[:_SEARCHED_COLUMNS]] for row in top]
        self._filled = [sum(map(bool, row)) for row in top]
        rows = [index for index, count in enumerate(self._filled) if count > 1]
        if len(rows) < 2:
            rows = list(range(len(top)))
        valued = [index for index in rows if {"number", "date"} & set(self._kinds[index])] or rows
        # Later rows win ties, as titles and headers come first.
        self.width = Counter(self._filled[index] for index in reversed(valued)).most_common(1)[0][0]
        seen: list[Counter[Kind]] = [Counter() for _ in range(_SEARCHED_COLUMNS)]
        for index in reversed(valued):
            for counter, kind in zip(seen, self._kinds[index], strict=False):
                counter[kind] += kind != "open" and self._filled[index] >= self.width
        self._usual = [(+counter).most_common(1)[0][0] if +counter else "open" for counter in seen]

    def agreement(self, kinds: Sequence[Kind]) -> tuple[int, int]:
        """In the columns of numbers and dates, how many cells are like the body's, and how many unlike."""
        pairs = zip(kinds, self._usual, strict=False)
        same = [kind == usual for kind, usual in pairs if usual in ("number", "date") and kind != "open"]
        return sum(same), len(same) - sum(same)

    def first_row(self, *, headed: bool) -> int:
        least = max(min(2, self.width), 0.6 * self.width)
        wide = [index for index, count in enumerate(self._filled) if count >= least]
        above: list[int] = []
        for index in wide:
            like, unlike = self.agreement(self._kinds[index])
            if like and not unlike and not _NOTE.match(self._top[index][0]):
                break
            above.append(index)
        else:
            return wide[0]
        headers = [row for row in above if not _is_tags(self._top[row]) and self._heads(row)]
        if not headed:
            return index
        if not headers:
            return next((row for row in above if not _NOTE.match(self._top[row][0])), index)
        return max(reversed(headers), key=lambda row: min(self._filled[row], max(2, self.width - 1)))

    def _heads(self, row: int) -> bool:
        like, unlike = self.agreement(self._kinds[row])
        return unlike > 0 and like == 0


def _row_with(top: list[list[str]], wanted: Sequence[str], shape: _Shape) -> int | None:
    """The first row that holds every wanted name. A title may be one of them, so it must not stand alone."""
    names = {fold(name) for name in wanted}
    for index, row in enumerate(top if names else ()):
        if sum(map(bool, row)) >= min(2, shape.width) and names <= {fold(cell) for cell in row}:
            return index
    return None


def _is_tags(row: list[str]) -> bool:
    """The row of hashtags under the header of a humanitarian (HXL) file."""
    return all(re.match(r"#[a-z]", cell) for cell in row if cell)


def _is_header(row: list[str], rows: int) -> bool:
    """A row of numbers heads a matrix only if the corner is empty, or if it is one row too many."""
    return not row[0] or rows == len(row) + 1 or any(kind_of(cell) != "number" for cell in row if cell)


def _end_of_table(grid: Grid, rows: Indices, shape: _Shape) -> int:
    end = len(rows)
    for index in range(len(rows) - 1, max(0, len(rows) - _SEARCHED_ROWS), -1):
        cells = grid.row(rows[index])
        first = next(cell for cell in cells if cell)
        like, unlike = shape.agreement([kind_of(cell) for cell in cells[:_SEARCHED_COLUMNS]])
        marked = bool(_NOTE.match(first))
        short = grid.filled[rows[index]] < shape.width
        apart = rows[index] - rows[index - 1] > 1
        if like and not unlike and not (marked and (short or apart or ": " in first)):
            break
        prose = not like and short and (len(first.split()) > 4 or (len(cells) == 1 and " " in first))
        if marked or prose or (apart and not like and (short or len(first.split()) > 2)):
            end = index
    return end


def _without_asides(grid: Grid, rows: Indices, header: list[str], notes: list[str]) -> Indices:
    """Leave out comment lines, and headers that come again where files were joined."""
    if not len(rows):
        return rows
    first = grid.column(0, rows).text
    hashed = flags(pc.starts_with(first, "#"))
    aside = np.zeros(len(rows), bool)
    for index in np.flatnonzero(
        hashed | flags(pc.equal(first, header[0])) & (grid.filled[rows] >= sum(map(bool, header)))
    ):
        cells = grid.row(rows[index])
        comment = hashed[index] and (_is_tags(cells) or cells[0].startswith("# ") or len(cells) < len(header))
        aside[index] = comment or (cells == header and any(kind_of(cell) != "number" for cell in cells))
    if aside.any():
        notes.append(_skipped(grid, rows[aside], "inside"))
    return rows[~aside]


def _has_row_numbers(grid: Grid, rows: Indices, width: int) -> bool:
    """R writes a first column of row numbers and gives it no header."""
    if not len(rows) or (grid.lengths[rows] != width + 1).any() or not grid.column(width, rows).filled.any():
        return False
    return bool(grid.column(0, rows).text.to_pylist() == [str(row + 1) for row in range(len(rows))])


def _check_lengths(grid: Grid, rows: Indices, headers: list[str], label: str, notes: list[str]) -> None:
    lengths = grid.lengths[rows]
    longer = rows[lengths > len(headers)]
    if len(longer):
        running = np.concatenate([[0], np.cumsum(grid.cells.filled)])
        spilled = longer[running[grid.starts[longer + 1]] > running[grid.starts[longer] + len(headers)]]
        if len(spilled):
            raise InputError(
                f"this row has {grid.lengths[spilled[0]]} cells, and the header has {len(headers)}.",
                Place(label, int(grid.lines[spilled[0]])),
                f'Put quotes around any name or number that holds "{grid.separator}".',
            )
    shorter = rows[lengths < max(position + 1 for position, name in enumerate(headers) if name)]
    if len(shorter):
        more = f", as do {len(shorter) - 1:,} more" if len(shorter) > 1 else ""
        notes.append(f"Line {grid.lines[shorter[0]]} ends early{more}; the absent cells are read as empty.")


def _skipped(grid: Grid, rows: Indices, side: str) -> str:
    text = " ".join(" ".join(grid.row(rows[0])).split())
    text = text if len(text) <= 60 else text[:59] + "…"
    more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
    return f'Skipped line {grid.lines[rows[0]]} ("{text}"){more}, {side} the table.'
