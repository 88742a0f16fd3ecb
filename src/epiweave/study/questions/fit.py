"""The `fit` section: which numbers are unknown, between what bounds, and with what priors."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field

from epiweave.errors import InputError, Place, suggestion
from epiweave.study.definition import BASELINE, Definition
from epiweave.study.file.fields import Real, Section, described, listed, read_section
from epiweave.study.parameters.distributions import Distribution, DistributionSection, read_distribution
from epiweave.study.parameters.editing import with_values
from epiweave.study.parameters.references import ParameterReference, find_reference, names_for
from epiweave.study.questions.periods import overlapping
from epiweave.study.questions.priors import cut_to, laws_of, unnamed

Per = Literal["region", "group"]
FARTHEST_SCORE = 30.0
"""How many standard deviations the data can take a number from its prior."""
_REACH = (
    20  # without `between`, values that differ by time or place may stray this many times beyond their prior
)


class UnknownSection(Section):
    between: tuple[Real, Real] | None = Field(None, description="The lowest and the highest value.")
    per: Per | list[Per] | None = Field(
        None, description="A value for each region, pooled; or for each group."
    )
    every: Real | None = Field(None, ge=1, description="Days between changes, which are smoothed.")
    prior: DistributionSection | None = Field(None, description="By default, the number's own distribution.")


@dataclass(frozen=True, eq=False)
class Unknown:
    reference: ParameterReference
    lower: float
    upper: float
    by_region: bool
    every: float | None
    place: Place
    prior: Distribution | None = None
    """Cut to `between`. With `per: region` or `every`, it is of the regions' mean on day 0."""
    entry: str | None = None
    """Its name in `fit`, if it is there."""
    uncut: Distribution | None = None


@dataclass(frozen=True, eq=False)
class FitQuestion:
    unknowns: tuple[Unknown, ...]
    """Those of `fit`, then the other numbers that have distributions."""
    scenario: str
    """The one that really happened."""


def read_fit(definition: Definition) -> FitQuestion:
    """`fit` maps numbers' names to `UnknownSection`s, and `scenario` to a scenario's name."""
    document = definition.document
    written = document.data.get("fit") or {}
    if not isinstance(written, dict):
        fix = "Write, say, fit: {beta: {between: [0.1, 1]}}."
        raise InputError(f"`fit` needs a map, not {described(written)}.", document.place("fit"), fix)
    named = None if isinstance(written.get("scenario"), dict) else written.get("scenario")
    names = [name for name in written if name != "scenario" or named is None]
    unknowns = [item for name in names for item in _read_entry(definition, name)]
    scenario = (
        next((item.reference.scenario for item in unknowns if item.reference.scenario), BASELINE)
        if named is None
        else str(named)
    )
    if scenario not in definition.scenarios:
        fix = suggestion(scenario, definition.scenarios)
        raise InputError(f'there is no scenario "{scenario}".', document.place("fit", "scenario"), fix)
    for index, item in enumerate(unknowns):
        if item.reference.scenario not in (None, scenario):
            cause = f'"{item.reference.name}" has no effect on "{scenario}", the scenario that is fitted.'
            raise InputError(cause, item.place, "Only what really happened can be fitted.")
        for other in unknowns[:index]:
            if _overlap(item.reference, other.reference):
                cause = f'"{other.reference.name}" and "{item.reference.name}" would both set one number.'
                raise InputError(
                    cause, item.place, "Keep one; `per: region` gives each region its own value."
                )
    ranges = {item.reference: (item.lower, item.upper) for item in unknowns}
    for measure in overlapping(definition, scenario, ranges):
        cause = "within the bounds of `fit`, this measure could repeat before it has ended."
        raise InputError(cause, measure.place, "Keep its longest period within its shortest `repeat`.")
    for reference, law, place in unnamed(definition, [item.reference for item in unknowns]):
        unknowns.append(Unknown(reference, *_extent(law), False, None, place, law, None, law))
    return FitQuestion(tuple(unknowns), scenario)


def _read_entry(definition: Definition, name: str) -> list[Unknown]:
    document = definition.document
    place, written = document.place("fit", name), document.data["fit"][name]
    written = {} if written is None else written
    between = written.get("between") if isinstance(written, dict) else None
    if not isinstance(written, dict) or (between is not None and np.shape(np.array(between, object)) != (2,)):
        raise _needs_bounds(name, place)
    if "distribution" in written:
        fix = f"Give it as the value of {name}, or write {name}: {{prior: {{distribution: ...}}}}."
        raise InputError("a distribution does not go here.", place, fix)
    try:
        reference = find_reference(definition, name)
    except InputError as error:
        raise InputError(error.cause, place, error.fix) from None
    if between and reference.kind == "measure" and reference.key in ("start", "end", "at"):
        written = written | {"between": [definition.timeline.day(time, place) for time in between]}
    section = read_section(UnknownSection, written, document, "fit", name)
    _check_entry(definition, reference, section, place)
    per, found = listed(section.per or []), []
    given = section.prior and read_distribution(document, written["prior"], ("fit", name, "prior"))
    for part in _by_group(definition, reference) if "group" in per else [reference]:
        # Regions whose priors differ are not alike beforehand, and so are not pooled.
        apart = "region" in per and not given and len(laws_of(definition, part)) > 1
        for one in _by_region(definition, part) if apart else [part]:
            laws: set[Distribution | None] = {given} if given else laws_of(definition, one)
            found.append(replace(_unknown(definition, one, section, laws, place), entry=name))
    return found


def _needs_bounds(name: str, place: Place) -> InputError:
    fix = f"Write {name}: {{between: [0.1, 1]}}, or give it a distribution."
    return InputError(f'"{name}" needs its two bounds.', place, fix)


def _check_entry(
    definition: Definition, reference: ParameterReference, section: UnknownSection, place: Place
) -> None:
    name, (lower, upper) = reference.name, section.between or (0, 1)
    if lower >= upper:
        fix = "Write the lower bound first. To fix a number, leave it out of `fit`."
        raise InputError(f'the bounds of "{name}" leave no room: {lower:g} to {upper:g}.', place, fix)
    if reference.change is not None:
        raise InputError(f'"{name}" is one of several dated values.', place, "Fit them all, with `every`.")
    if reference.kind == "measure" and (section.per or section.every):
        fix = "Make it a parameter, as in `by: strength`, and fit that."
        raise InputError(f'"{name}" is one number, and cannot have `per` or `every`.', place, fix)
    if section.every and reference.kind != "parameter":
        raise InputError(f'"{name}" holds on day 0, and cannot change over time.', place, "Remove `every`.")
    if "group" in listed(section.per or []) and (
        not definition.groups.names or reference.kind == "population"
    ):
        whose = (
            "the study has no groups" if reference.kind != "population" else "the groups' shares divide it"
        )
        raise InputError(f'"{name}" cannot be fitted for each group: {whose}.', place)


def _by_group(definition: Definition, reference: ParameterReference) -> list[ParameterReference]:
    groups = [] if reference.by_group else definition.groups.names
    return [find_reference(definition, f"{reference.name}.{group}") for group in groups] or [reference]


def _by_region(definition: Definition, reference: ParameterReference) -> list[ParameterReference]:
    rows = np.eye(len(reference.cells), dtype=bool)[reference.cells.any(axis=1), :, None]
    parts = [replace(reference, cells=reference.cells & row) for row in rows]
    return [replace(part, name=names_for(definition, part)[0]) for part in parts]


def _unknown(
    definition: Definition,
    reference: ParameterReference,
    section: UnknownSection,
    laws: set[Distribution | None],
    place: Place,
) -> Unknown:
    name, by_region = (
        reference.name,
        "region" in listed(section.per or []) and reference.cells.any(axis=1).sum() > 1,
    )
    if len(laws) > 1:
        cause = f'"{name}" would be one number, but its distribution differs by region or group.'
        raise InputError(cause, place, "Add `per: region` or `per: group`, or give it one `prior`.")
    (law,) = laws
    prior = law and cut_to(law, section.between, name, place)
    if (ends := _extent(prior) if prior else section.between) is None:
        raise _needs_bounds(name, place)
    lower, upper = ends
    if prior and (by_region or section.every):
        low, high = prior.quantile(np.array([0.01, 0.99])).tolist()
        reach = (
            (low / _REACH, high * _REACH) if low > 0 else prior.mean + prior.sd * _REACH * np.array([-1, 1])
        )
        lower, upper = section.between or reach
        lower, upper = max(lower, prior.lower), min(upper, 1 if prior.family == "beta" else prior.upper)
    try:
        reference.check(np.array([lower, upper]))
        if reference.kind == "population" or (reference.kind == "initial" and law):
            with_values(
                definition, {name: upper}
            )  # One that cannot be written down is refused before the work.
    except InputError as error:
        raise InputError(error.cause, place, error.fix) from None
    return Unknown(reference, lower, upper, bool(by_region), section.every, place, prior, None, law)


def _extent(law: Distribution) -> tuple[float, float]:
    lower, upper = law.at_score(np.array([-FARTHEST_SCORE, FARTHEST_SCORE])).tolist()
    return lower, upper


def _overlap(one: ParameterReference, other: ParameterReference) -> bool:
    if (one.kind, one.key) != (other.kind, other.key):
        return False
    return bool(
        {*one.measures} & {*other.measures} if one.kind == "measure" else (one.cells & other.cells).any()
    )
