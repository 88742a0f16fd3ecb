"""What a command prints: paragraphs and tables of plain text."""

import textwrap
from collections.abc import Iterator, Sequence
from typing import NamedTuple

MOST_ROWS = 40


class Table(NamedTuple):
    """The first `names` columns are names, and the rest numbers."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 1


Printout = Iterator[str | Table]


def filled(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False)
