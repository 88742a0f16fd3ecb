"""`epiweave backtest`."""

from typing import Annotated

import typer

from epiweave.cli.common import (
    Cluster,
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
from epiweave.cli.forecast import FirstHorizon, WeekEnds, Weeks


def backtest(
    study: StudyArgument,
    weeks: Weeks = 4,
    history: Annotated[int, typer.Option(metavar="N", help="Weeks of counts before the first origin.")] = 6,
    week_ends: WeekEnds = None,
    first_horizon: FirstHorizon = 1,
    settings: Settings = None,
    seed: Seed = None,
    threads: Threads = None,
    cluster: Cluster = None,
    out: Out = None,
    no_report: NoReport = False,
) -> None:
    """Forecast from each past week, and score the forecasts."""
    from epiweave.views.wording import number, percent

    loaded, folder = load_study(study, settings), out_folder(out, study, "backtest")
    with progress_bar("Backtesting") as progress:
        result = loaded.backtest(
            weeks, history=history, week_ends=week_ends, first_horizon=first_horizon, seed=seed or 0,
            threads=threads, cluster=cluster, progress=progress,
        )  # fmt: skip
    result.save(folder, report=not no_report)
    rows = [
        [target, str(horizon), *map(number, figures), percent(half), percent(most)]
        for target, horizon, *figures, half, most in result.scores().to_numpy().tolist()
    ]
    print_table(["target", "horizon", "forecasts", "score", "baseline", "ratio", "in 50%", "in 90%"], rows)
    say(f"Wrote forecast.csv, scores.csv, all-scores.csv{', report.html' * (not no_report)} in {folder}")
