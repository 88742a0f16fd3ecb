"""The days from which a backtest forecasts."""

import math
from collections.abc import Sequence
from typing import Any

from epiweave.errors import InputError, Place
from epiweave.forecasting.weeks import closing, last_edge
from epiweave.inference.observations import SLACK, Observations
from epiweave.study.definition import Definition
from epiweave.study.timeline import Timeline

Span = str | Sequence[Any] | None
"""FIRST:LAST or FIRST:LAST:STEP, as text or as a sequence."""


def origin_days(
    definition: Definition, series: Sequence[Observations], phase: int, history: int, span: Span, moving: bool
) -> tuple[int, ...]:
    """Week ends with a whole week of counts after them, and unless `span` says when to begin, `history` before.

    They lie within the run, unless the window is `moving` and `span` says when to end.
    """
    timeline, place = definition.timeline, series[0].observed.place
    since, until, step = _read_span(timeline, span)
    first = min(float(one.rows.start[one.rows.start > -SLACK].min()) for one in series)
    last = max(float(closing(one).max()) for one in series)
    earliest = last_edge(math.floor(first) + 7 * (history if since is None else 1) + 6, phase)
    counted = last_edge(last, phase) - 7
    latest = counted if moving and until is not None else min(counted, math.floor(timeline.days))
    if span is None and earliest > latest:
        weeks = (min(last, timeline.days) - first) // 7
        cause = f"a backtest needs {history} weeks of counts and a whole week after them, and the run has {weeks:.0f}."
        raise InputError(cause, place, "Lower --history (history=), or check `days`.")
    if until is not None and min(last_edge(until + 1, phase), counted) > latest:
        cause = f"the origins go on after the run ends, on {timeline.label(timeline.days)}."
        raise InputError(cause, fix="Raise `days`, or add --window (window=).")
    if since is not None and since + 1 < phase - 7:
        cause = f"the origins begin before the run does, on {timeline.label(0)}."
        raise InputError(cause, fix="Give the study an earlier `start`, and add --window (window=).")
    lower = earliest if since is None else max(earliest, last_edge(since + 7, phase))
    upper = latest if until is None else min(latest, math.floor(until) + 1)
    if not (days := tuple(range(lower, upper + 1, 7 * step))):
        possible = f"Weeks that can be origins end from {timeline.label(earliest - 1)} to {timeline.label(latest - 1)}."
        raise InputError("no week ends among these origins.", fix=possible if earliest <= latest else None)
    return days


def _read_span(timeline: Timeline, span: Span) -> tuple[float | None, float | None, int]:
    if span is None:
        return None, None, 1
    parts = span.split(":") if isinstance(span, str) else list(span) if isinstance(span, Sequence) else []
    texts = ["" if part is None else str(part).strip() for part in parts]
    step = texts[2] if len(texts) == 3 else "1"
    if len(texts) not in (2, 3) or not step.isdecimal() or not int(step):
        fix = "Write FIRST:LAST, as in 2024-10-05:2025-04-26, and add :2 for every second week."
        raise InputError(f'cannot read the origins "{span}".', fix=fix)
    since, until = (timeline.day(text, Place(keys=("origins",))) if text else None for text in texts[:2])
    return since, until, int(step)
