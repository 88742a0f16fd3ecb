"""The `optimize` section: what to make least, within what limits, with which measures."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema

from epiweave.errors import InputError, Place, suggestion
from epiweave.model.expression import Call, Expression, Name, Number, names_in
from epiweave.model.parsing import check_names
from epiweave.study.definition import Definition
from epiweave.study.file.fields import Formula, Real, Section, Text, as_formula, listed, read_section
from epiweave.study.measures.measure import Measure
from epiweave.study.models import written_out
from epiweave.study.parameters.quantities import Quantity
from epiweave.study.plain.meanings import single_value
from epiweave.study.questions.open_measures import (
    Choice,
    Condition,
    OpenMeasure,
    Range,
    nested,
    read_open_measures,
)
from epiweave.study.schema import MeasureSection

PLAN = "plan"
AIMS = ("peak", "infections", "deaths", "cost")
"""What any study can minimize."""
_MEASURES = ("optimize", "measures")


class OptimizeSection(Section):
    minimize: Text = Field(
        description="What to make least: `peak`, `infections`, `deaths`, `cost`, or one of the study's `outcomes`."
    )
    budget: Real | None = Field(None, ge=0, description="The most that the measures may cost.")
    keep: Formula = Field(None, description="A condition that must hold on the totals on every day.")
    confidence: Real = Field(
        0.9, ge=0.5, le=1, description="With uncertain numbers, the share of draws in which each limit holds."
    )
    measures: Annotated[
        list[Any], BeforeValidator(listed), WithJsonSchema({"type": "array", "items": {"type": "object"}})
    ] = Field(
        description="Any number may be {between: [low, high]}; `regions`, `groups` and `links` may be "
        "{choose: k}; any value may be {same: 1}, as in measure 1; `split` shares out `doses`."
    )

    @property
    def aim(self) -> str:
        """The key of `minimize` among a plan's figures."""
        return self.minimize if self.minimize in AIMS else own_key(self.minimize)


def own_key(outcome: str) -> str:
    """Of one of the study's outcomes, whose name may be that of any other figure of a plan."""
    return f"outcomes.{outcome}"


def plan_of(definition: Definition) -> tuple[Measure, ...]:
    """The measures of `always` hold under a plan, and are no part of it."""
    return definition.scenarios[PLAN][len(definition.always) :]


@dataclass(frozen=True, eq=False)
class Goal:
    section: OptimizeSection
    keep: Expression | None
    """With named outputs written out."""
    measures: list[OpenMeasure]
    widest: Definition
    """The study with the scenario `plan`, in which every choice takes all its candidates."""
    thresholds: dict[Range, str]
    """The parameter of `widest` that stands for each range inside a trigger."""


def read_optimize(definition: Definition) -> Goal | None:
    document = definition.document
    if document.data.get("optimize") is None:
        return None
    section = read_section(OptimizeSection, document.data["optimize"], document, "optimize")
    if not section.measures:
        raise InputError("`measures` is empty, so there is nothing to plan.", document.place(*_MEASURES))
    if section.minimize not in (aims := [*AIMS, *definition.outcomes]):
        cause = f'"{section.minimize}" is not something that can be minimized.'
        fix = f"{suggestion(section.minimize, aims)} Other figures can be defined under `outcomes`."
        raise InputError(cause, document.place("optimize", "minimize"), fix)
    if section.minimize == "deaths" and not any(map(definition.model.kills, definition.model.flows)):
        cause = "the model has no flow into a `dead` compartment, so it counts no deaths."
        fix = "Minimize `infections`, or use a model such as `seird`."
        raise InputError(cause, document.place("optimize", "minimize"), fix)
    measures = read_open_measures(definition, section.measures, _MEASURES)
    conditions = [value for measure in measures for value in measure.values() if isinstance(value, Condition)]
    ranges = dict.fromkeys(item for condition in conditions for item in condition.ranges)
    taken = [
        *definition.parameters,
        *definition.model.compartments,
        *definition.model.outputs,
        *definition.model.flow_parts,
    ]
    stem = "threshold" + "_" * max(len(name) for name in taken)
    thresholds = {item: f"{stem}{index}" for index, item in enumerate(ranges)}
    widest = _widest(definition, measures, thresholds)
    keep = None if section.keep is None else _read_keep(definition, widest, section.keep)
    return Goal(section, keep, measures, widest, thresholds)


def _widest(definition: Definition, measures: list[OpenMeasure], thresholds: dict[Range, str]) -> Definition:
    def filled(key: str, value: Any) -> Any:
        if isinstance(value, Range):
            return value.lower if key in ("start", "at") else value.upper
        if isinstance(value, Condition):
            return value.text(thresholds.__getitem__)
        return value.options if isinstance(value, Choice) else value

    shape = definition.groups.shares.shape
    hidden = {name: Quantity(np.full(shape, item.lower)) for item, name in thresholds.items()}
    wider = replace(definition, parameters={**definition.parameters, **hidden})
    sections = [
        read_section(
            MeasureSection,
            nested({key: filled(key, value) for key, value in measure.items() if key != "split"}),
            definition.document,
            *_MEASURES,
            index,
        )
        for index, measure in enumerate(measures)
    ]
    return replace(wider, scenarios={**wider.scenarios, PLAN: wider.read_measures(sections, _MEASURES)})


def _read_keep(definition: Definition, widest: Definition, written: Any) -> Expression:
    model, place = definition.model, definition.document.place("optimize", "keep")
    condition = as_formula(written, place)
    flows = list(widest.flow_names)
    known = [*widest.level_names, *flows, *model.outputs, *definition.parameters, "t", "N", "population"]
    check_names(condition, known, "`keep`", place)
    condition = written_out(condition, model.outputs, model.counts, place)
    comparisons(condition, place)
    if (model.counts - {"population"} | {*flows}).isdisjoint(names_in(condition)):
        raise InputError("`keep` names no compartment or flow.", place, "Write it as keep: I < 5000.")
    return condition


def plain_limits(definition: Definition) -> dict[str, float]:
    """Each compartment or named output that `keep` sets against one number, with that number."""
    section, place = definition.document.data.get("optimize"), definition.document.place("optimize", "keep")
    try:
        found = (
            comparisons(as_formula(section["keep"], place))
            if isinstance(section, dict) and "keep" in section
            else []
        )
    except InputError:  # `optimize` and `check` report it.
        return {}
    limits = {}
    for watched, level in (sides for one in found for sides in (one.args, one.args[::-1])):
        value = level.value if isinstance(level, Number) else None
        value = single_value(definition, level.name) if isinstance(level, Name) else value
        drawn = isinstance(watched, Name) and watched.name in (
            *definition.level_names,
            *definition.model.outputs,
        )
        if isinstance(watched, Name) and drawn and value is not None:
            limits[watched.name] = value
    return limits


def comparisons(condition: Expression, place: Place | None = None) -> list[Call]:
    """The inequalities that a condition joins."""
    if isinstance(condition, Call) and condition.op in ("and", "or", "not"):
        return [found for part in condition.args for found in comparisons(part, place)]
    if isinstance(condition, Call) and condition.op in ("<", "<=", ">", ">="):
        return [condition]
    raise InputError("`keep` needs a limit, with < or >.", place, "Write it as keep: I < 5000.")
