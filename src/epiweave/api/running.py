"""`Study.run`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from epiweave.api.result import Result
from epiweave.api.study import warn
from epiweave.results.runs import run_warnings

if TYPE_CHECKING:
    from epiweave.api.study import Study
    from epiweave.results.record import Record


def run(self: "Study", scenarios: str | Iterable[str] | None = None) -> Result:
    """Run `baseline` and the scenarios named, all by default."""
    definition = self._definition
    runs = self._runner.run(definition.chosen(scenarios))
    slips = run_warnings(runs)
    warn(slips)

    def labelled() -> "Record":
        from epiweave.results.assembly import assemble

        return assemble(definition, runs, slips)

    return Result(labelled)
