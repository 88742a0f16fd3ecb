"""What `data` prints."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from epiweave.api.data import CountTable

_SHOWN_OF_A_KIND = 8


@contextmanager
def reading_counts() -> Iterator[None]:
    """Within it, advice names flags. Warnings wait for `count_findings`, so that they follow the table."""
    from epiweave.errors import StudyWarning
    from epiweave.tables.advice import advising

    with advising("flag"), warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)
        yield


def count_findings(counts: "CountTable", *, saved: bool) -> Iterator[str]:
    """A few of each kind, then the warnings, and last the account of the rows."""
    kinds: dict[str, list[str]] = {}
    for finding in sorted(counts._counts.findings, key=lambda found: (found.kind == "account", found.grave)):
        printable = "".join(letter if letter.isprintable() else " " for letter in finding.sentence)
        kinds.setdefault("warning" if finding.grave else finding.kind, []).append(printable)
    for kind, sentences in kinds.items():
        shown = sentences if kind in ("reading", "warning", "account") else sentences[:_SHOWN_OF_A_KIND]
        yield from (f"{kind}: {sentence}" for sentence in shown)
        if more := len(sentences) - len(shown):
            yield f"{kind}: and {more:,} more, which {'findings.csv' if saved else '--out'} lists."


def write_counts(counts: "CountTable", stream: TextIO) -> None:
    from epiweave.tables.writing import write_csv

    write_csv(counts.table[["date", "region", "value"]], stream)
