"""What `fit` prints."""

import math
from typing import TYPE_CHECKING, Any

from epiweave.views.printout import MOST_ROWS, Printout, Table
from epiweave.views.wording import people

if TYPE_CHECKING:
    import pandas as pd


def estimates(table: "pd.DataFrame") -> Printout:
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
    headers = [
        {
            "lower": "90% from",
            "upper": "to",
            "prior_median": "prior",
            "prior_lower": "90% from",
            "prior_upper": "to",
        }.get(name, name)
        for name in shown.columns
    ]
    rows = [list(map(cell, row, shown.columns)) for row in shown.to_numpy().tolist()]
    yield Table(headers, rows, names=1 + ("region" in shown))
    if len(shown) < len(table):
        yield (
            f"These are {len(shown)} of the {len(table):,} estimates, with only the latest of those that change."
        )


def fitted_scenarios(summary: "pd.DataFrame") -> Printout:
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
    yield ""
    yield Table(["scenario", *outcomes], rows)
