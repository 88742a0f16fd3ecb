"""What `forecast` and `backtest` print."""

from typing import TYPE_CHECKING

from epiweave.views.printout import MOST_ROWS, Printout, Table, filled
from epiweave.views.wording import number, percent

if TYPE_CHECKING:
    import pandas as pd

    from epiweave.api.backtest import Backtest


def forecast(table: "pd.DataFrame") -> Printout:
    keys = ["target", "location", "target_end_date"]
    wide = table.pivot_table("value", keys, "output_type_id", sort=False)[[0.5, 0.05, 0.95]].reset_index()
    totals = wide[wide["location"] == "total"]
    shown = (totals if len(wide) > MOST_ROWS and len(totals) else wide).head(MOST_ROWS)
    rows = [
        [target, place, str(end).removesuffix(" 00:00:00"), *map(number, values)]
        for target, place, end, *values in shown.to_numpy().tolist()
    ]
    yield Table(["target", "location", "week to", "median", "90% from", "to"], rows, names=3)
    if len(shown) < len(wide):
        yield ("forecast.csv has the rest.")


def backtest(result: "Backtest") -> Printout:
    yield from (filled(result._view.lead()), "")
    columns = ["target", "horizon", "forecasts", "wis", "baseline_wis", "relative_wis", "relative_log_wis"]
    means = result.scores()[[*columns, "coverage_50", "coverage_90"]]
    rows = [
        [target, str(horizon), *map(number, figures), percent(half), percent(most)]
        for target, horizon, *figures, half, most in means.to_numpy().tolist()
    ]
    yield Table([*columns[:3], "score", "baseline", "ratio", "on logs", "in 50%", "in 90%"], rows)
