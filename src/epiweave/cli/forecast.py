"""`epiweave forecast`."""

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
from epiweave.cli.fit import MOST_ROWS, MethodOption, say_notes

if TYPE_CHECKING:
    import pandas as pd

Weeks = Annotated[int, typer.Option(metavar="N", help="How many weeks ahead.")]
WeekEnds = Annotated[
    str | None,
    typer.Option(metavar="DAY", help="By default Saturday, or the counts' own if they are weekly."),
]
FirstHorizon = Annotated[int, typer.Option(metavar="0|1", help="0 for hubs that count horizons from 0.")]


def forecast(
    study: StudyArgument,
    weeks: Weeks = 4,
    scenarios: Annotated[
        list[str] | None,
        typer.Option(
            "--scenario", metavar="NAME", help="Only this scenario. The first goes in forecast.csv."
        ),
    ] = None,
    week_ends: WeekEnds = None,
    first_horizon: FirstHorizon = 1,
    method: MethodOption = "optimum",
    settings: Settings = None,
    seed: Seed = None,
    threads: Threads = None,
    out: Out = None,
    no_report: NoReport = False,
) -> None:
    """Fit a study, and forecast its weekly counts."""
    loaded, folder = load_study(study, settings), out_folder(out, study, "forecast")
    chosen: Any = method
    with progress_bar("Forecasting") as progress:
        result = loaded.forecast(
            weeks, scenarios=scenarios, week_ends=week_ends, first_horizon=first_horizon, method=chosen,
            seed=seed or 0, threads=threads, progress=progress,
        )  # fmt: skip
    say_notes(result.fit.notes)
    result.save(folder, report=not no_report)
    _print_forecast(result.table())
    others = ", scenarios.csv" * (len(result.scenarios) > 1) + ", report.html" * (not no_report)
    say(f'Wrote forecast.csv (under "{result.scenarios[0]}"){others} in {folder}')


def _print_forecast(table: "pd.DataFrame") -> None:
    from epiweave.views.wording import number

    keys = ["target", "location", "target_end_date"]
    wide = table.pivot_table("value", keys, "output_type_id", sort=False)[[0.5, 0.05, 0.95]].reset_index()
    totals = wide[wide["location"] == "total"]
    shown = (totals if len(wide) > MOST_ROWS and len(totals) else wide).head(MOST_ROWS)
    rows = [
        [target, place, str(end).removesuffix(" 00:00:00"), *map(number, values)]
        for target, place, end, *values in shown.to_numpy().tolist()
    ]
    print_table(["target", "location", "week to", "median", "90% from", "to"], rows, left=3)
    if len(shown) < len(wide):
        print("forecast.csv has the rest.")
