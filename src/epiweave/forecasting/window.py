"""A study that begins on a later day, so that a backtest can fit only the weeks before each origin."""

from dataclasses import fields, is_dataclass, replace
from datetime import timedelta
from typing import Any

from epiweave.inference.observations import Observations
from epiweave.model.expression import Call, Name, Number, call, substitute
from epiweave.study.definition import Definition
from epiweave.study.measures.measure import Measure
from epiweave.study.parameters.references import TIMES
from epiweave.study.places.geography import Dated
from epiweave.study.questions.fit import read_fit


def begun_on(definition: Definition, day: int) -> Definition:
    """That day becomes day 0, and `initial` is of it. All that has a time keeps its place in the calendar."""
    timeline = definition.timeline
    start = timeline.start + timedelta(day) if timeline.start else None
    timed = {key: getattr(definition, key) for key in ("model", "mobility", "parameters", "scenarios")}
    timed = _moved(timed, day)
    written = dict(definition.document.data.get("fit") or {})
    for unknown in read_fit(definition).unknowns:
        if (name := unknown.entry) and unknown.reference.kind == "measure" and unknown.reference.key in TIMES:
            written[name] = (written[name] or {}) | {"between": [unknown.lower - day, unknown.upper - day]}
    timed["document"] = replace(definition.document, data=definition.document.data | {"fit": written})
    return replace(definition, timeline=replace(timeline, start=start, days=timeline.days - day), **timed)


def counted_from(observations: Observations, day: int) -> Observations:
    rows, observed = observations.rows, _moved(observations.observed, day)
    rows = replace(rows, start=rows.start - day, end=rows.end - day)
    return replace(observations, rows=rows, observed=observed, ends=observations.ends - day, versions=None)


def _moved(item: Any, day: int) -> Any:
    found: Any = item
    if not day:
        return item
    if isinstance(item, Name | Call):
        found = substitute(item, {"t": call("+", Name("t"), Number(day))})
    elif isinstance(item, Dated):
        # Every step stays, since a fitted number is found by its position.
        found = replace(item, days=item.days - day)
    elif isinstance(item, tuple):
        found = tuple(_moved(one, day) for one in item)
    elif isinstance(item, dict):
        found = {key: _moved(one, day) for key, one in item.items()}
    elif is_dataclass(item) and not isinstance(item, type):
        found = replace(
            item, **{one.name: _moved(getattr(item, one.name), day) for one in fields(item) if one.init}
        )
        if isinstance(found, Measure):
            found = replace(found, start=found.start - day, end=found.end - day)
    return found
