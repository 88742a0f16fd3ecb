"""A study stripped of hindsight: from a given day on, dated values and measures stay as they then were."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from epiweave.study.definition import Definition
from epiweave.study.geography import Dated, Floats
from epiweave.study.knobs import TIMES, Knob
from epiweave.study.measures import Measure
from epiweave.study.questions.fit import read_fit

NEVER = 1e9


def as_of(definition: Definition, day: float) -> Definition:
    """Measures with a fitted time are left as they are, for `times_as_of`."""
    timed = {
        (item.knob.scenario, index)
        for item in read_fit(definition).unknowns
        if _is_time(item.knob)
        for index in item.knob.measures
    }

    def held(dated: Dated) -> Dated:
        return Dated(
            dated.days, dated.values[np.arange(len(dated.days)).clip(max=(dated.days < day).sum() - 1)]
        )

    def so_far(measure: Measure) -> Measure:
        start = measure.start if measure.start < day else NEVER
        if measure.stop < day:
            return measure
        return replace(measure, start=start, end=math.inf, lasting=math.inf)

    mobility = definition.mobility
    return replace(
        definition,
        parameters={
            name: replace(given, dated=tuple((held(dated), cells) for dated, cells in given.dated))
            for name, given in definition.parameters.items()
        },
        mobility=replace(mobility, dated=held(mobility.dated)) if mobility and mobility.dated else mobility,
        scenarios={
            name: tuple(one if (name, index) in timed else so_far(one) for index, one in enumerate(measures))
            for name, measures in definition.scenarios.items()
        },
    )


def times_as_of(
    definition: Definition, knobs: Sequence[Knob], table: Floats, day: float
) -> tuple[list[Knob], Floats]:
    """Knobs to put after these, and their values by (draw, knob): no fitted measure starts or ends from `day` on."""
    fitted: dict[tuple[str, int], dict[str, Floats]] = {}
    for knob, column in zip(knobs, table.T, strict=False):
        for index in knob.measures if _is_time(knob) else ():
            fitted.setdefault((str(knob.scenario), index), {})[knob.key] = column
    more, columns = [], []
    for (scenario, index), drawn in fitted.items():
        measure = definition.scenarios[scenario][index]
        times = {"at": drawn["at"]} if "at" in drawn else {"start": drawn.get("start", measure.start)}
        if "start" in times:
            ended = times["start"] + drawn.get("lasting", measure.lasting)
            times |= {"end": np.minimum(drawn.get("end", measure.end), ended), "lasting": math.inf}
        for key, time in times.items():
            more.append(Knob(key, "measure", key, measure.cells, scenario=scenario, measures=(index,)))
            columns.append(np.where(time < day, time, np.full(len(table), NEVER)))
    return more, np.reshape(columns, (len(more), len(table))).T


def _is_time(knob: Knob) -> bool:
    return knob.kind == "measure" and knob.key in (*TIMES, "lasting")
