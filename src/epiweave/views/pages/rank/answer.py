"""What closures do with a border that leaks: a region's for the other regions, and a link's for all."""

import math

import numpy as np
import pandas as pd

from epiweave.planning.rank import Closures
from epiweave.study.plain.amounts import moment
from epiweave.views.wording import joined, number, people, percent, sentences

LEAST_SHARE, LEAST_DAYS = 0.001, 0.5
"""Smaller effects are too small to matter."""
_LEAST_SO_FAR = 0.01  # the same share, where no closure averts any for good
_ALIKE = 0.01  # effects within this share of each other are a tie


def effects(closures: Closures, kind: str) -> pd.DataFrame:
    """The rows of one kind with their `label`, `gain`, its `share`, and `days`. The most telling come first."""
    table, regional = closures.table, kind == "region"
    gain = table.leaky_spared if regional else table.leaky_averted
    found = table.assign(
        label=table.region if regional else table.region + " ↔ " + table.other.fillna(""),
        gain=gain,
        share=gain
        / (np.where(closures.exposed > 0, closures.exposed, np.inf) if regional else closures.infections),
        days=table.leaky_others_days_gained if regional else table.leaky_days_gained,
        to_come=closures.to_come,
    )[table.kind == kind]
    order = ["days", "gain"] if measure_of(found) == "days" else ["gain", "days"]
    return found.sort_values(order, ascending=False, kind="stable")


def mattering(rows: pd.DataFrame, measure: str) -> pd.DataFrame:
    return rows[rows.share.abs() >= LEAST_SHARE if measure == "gain" else rows.days.abs() >= LEAST_DAYS]


def measure_of(rows: pd.DataFrame) -> str:
    """Infections where a closure averts some for good, or else time. Empty where neither matters."""
    if (rows.share >= LEAST_SHARE).any() and (is_settled(rows) or np.isinf(rows.days).any()):
        return "gain"
    if (rows.days >= LEAST_DAYS).any():
        return "days"
    return "gain" * bool((rows.share.abs() >= _LEAST_SO_FAR).any())


def is_settled(rows: pd.DataFrame) -> bool:
    """Whether the closure that averts most would still do so after the last day."""
    ordered = rows.sort_values("gain", ascending=False, kind="stable")
    first = ordered.iloc[0]
    lead = first.gain - max([0.0, *ordered.gain.iloc[1:2]])
    return bool(first.to_come < max(lead, _ALIKE * first.gain))


def in_days(days: float) -> str:
    return number(round(days, 1)) if math.isfinite(days) else "whole run"


def count(closures: Closures, value: float) -> str:
    """Some studies count shares of a population of 1."""
    return people(value) if closures.definition.population.sum() >= 100 else number(value)


def border(closures: Closures) -> str:
    leaking = f"a border that still lets {percent(closures.leak)} of travel through"
    return leaking if closures.leak else "a sealed border"


def rank_answer(closures: Closures) -> str:
    regions, links = (effects(closures, kind) for kind in ("region", "link"))
    some = f"the {len(links):,} busiest links" if len(links) > 1 else "the links ranked"
    among = some if len(links) < closures.links else "the links"
    return sentences(
        f"With {border(closures)}, {_finding(closures, regions, 'region')}",
        f"Of {among}, {_finding(closures, links, 'link')}" if len(links) else "",
    )


def _finding(closures: Closures, rows: pd.DataFrame, kind: str) -> str:
    regional, timeline = kind == "region", closures.definition.timeline
    spares, whose = ("spares the other regions", "their") if regional else ("averts", "all")
    any_one, parts = "no region's closure" if regional else "none", []
    lasting, end = False, moment(timeline, timeline.days)
    by_then = f" by {end}" * bool(rows.to_come.max() > LEAST_SHARE * closures.infections)
    if rows.share.max() < LEAST_SHARE:
        parts.append(f"{any_one} {spares} even {percent(LEAST_SHARE)} of {whose} infections{by_then}.")
    elif lasting := is_settled(rows):
        best, tied = _leaders(rows, "gain")
        amount = (
            f"{count(closures, best.gain)}, or {percent(best.share)} of {'theirs' if regional else 'all'}"
        )
        parts.append(f"closing {best.label} {spares} the most infections: {amount}.")
        parts.append(f"Closing {joined(tied, 3)} instead would do about as much." if tied else "")
    else:
        parts.append(
            f"it is too early to say which closure {spares} most: the epidemic is not over on {end}."
        )
    if rows.days.max() >= LEAST_DAYS and np.isfinite(rows.days).all():
        best, tied = _leaders(rows, "days")
        buys = f"buys {'them ' * regional}the most time"
        parts.append(
            f"Closing {best.label} {buys}, {in_days(best.days)} day{'s' * (in_days(best.days) != '1')}."
        )
        parts.append(f"Closing {joined(tied, 3)} instead would buy about as much." if tied else "")
    elif rows.days.max() < LEAST_DAYS and not lasting:
        parts.append(f"None buys {'them ' * regional}even half a day.")
    if rows.share.min() <= -LEAST_SHARE:
        worst = rows[rows.share <= -LEAST_SHARE].sort_values("gain").iloc[0]
        added = f"{count(closures, -worst.gain)} infections{' elsewhere' * regional}"
        parts.append(f"Closing {worst.label} does harm: it adds {added} within the run.")
    return sentences(*parts)


def _leaders(rows: pd.DataFrame, measure: str) -> tuple["pd.Series[float]", list[str]]:
    ordered = rows.sort_values(measure, ascending=False, kind="stable")
    tied = ordered[ordered[measure] >= (1 - _ALIKE) * ordered[measure].iloc[0]]
    return ordered.iloc[0], tied.label.tolist()[1:]
