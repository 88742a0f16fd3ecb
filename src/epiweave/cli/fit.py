"""`epiweave fit`."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epiweave.cli.common import (
    NoReport,
    Out,
    Seed,
    Settings,
    StudyArgument,
    Threads,
    load_study,
    out_folder,
    print_table,
    progress_bar,
    say,
)

if TYPE_CHECKING:
    import pandas as pd

MethodOption = Annotated[
    str, typer.Option(metavar="optimum|mcmc", help="Intervals from the curvature, or from the posterior.")
]
MOST_NOTES = 12
MOST_ROWS = 40


def fit(
    study: StudyArgument,
    method: MethodOption = "optimum",
    settings: Settings = None,
    seed: Seed = None,
    threads: Threads = None,
    out: Out = None,
    no_report: NoReport = False,
) -> None:
    """Estimate a study's unknown numbers from reported counts."""
    from epiweave.api.fit import FILES, protect_inputs

    loaded, folder = load_study(study, settings), out_folder(out, study, "fit")
    protect_inputs(loaded._definition.document, folder, FILES)
    chosen: Any = method
    with progress_bar("Fitting") as progress:
        result = loaded.fit(method=chosen, seed=seed or 0, threads=threads, progress=progress)
    say_notes(result.notes)
    result.save(folder, report=not no_report)
    _print_estimates(result.estimates())
    if len(loaded.scenarios) > 1:
        _print_scenarios(result.summary())
    say(
        f"Wrote estimates.csv, fitted.yaml, posterior.nc{', report.html' * (not no_report)} and more in {folder}"
    )


def say_notes(notes: Sequence[str]) -> None:
    for note in notes[:MOST_NOTES]:
        say(f"note: {note}")
    if len(notes) > MOST_NOTES:
        say(f"note: the report has {len(notes) - MOST_NOTES:,} more.")


def _print_estimates(table: "pd.DataFrame") -> None:
    def cell(value: Any, column: str) -> str:
        if isinstance(value, str) or value is None or math.isnan(value):
            return value if isinstance(value, str) else ""
        if column in ("day", "r_hat"):
            return f"{value:g}" if column == "day" else f"{value:.3f}"
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"

    shown = table.dropna(axis=1, how="all")
    if len(table) > MOST_ROWS:
        shown = (
            shown.groupby(table["parameter"] + table["region"].fillna(""), sort=False).tail(1).head(MOST_ROWS)
        )
    headers = [{"lower": "90% from", "upper": "to"}.get(name, name) for name in shown.columns]
    rows = [list(map(cell, row, shown.columns)) for row in shown.to_numpy().tolist()]
    print_table(headers, rows, left=1 + ("region" in shown))
    if len(shown) < len(table):
        print(
            f"These are {len(shown)} of the {len(table):,} estimates, with only the latest of those that change."
        )


def _print_scenarios(summary: "pd.DataFrame") -> None:
    from epiweave.views.wording import people

    outcomes = ("peak", "infections", "averted")
    rows = [
        [
            row["scenario"],
            *(
                "{} ({} to {})".format(*(people(row[name + end]) for end in ("", "_lower", "_upper")))
                for name in outcomes
            ),
        ]
        for _, row in summary[summary["region"] == "total"].iterrows()
    ]
    print()
    print_table(["scenario", *outcomes], rows)
