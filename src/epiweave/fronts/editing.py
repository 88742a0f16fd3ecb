"""What an edit in a form needs of the model: numbers to estimate, and what new regions or cases change."""

import math
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from epiweave.api.study import Study
from epiweave.errors import InputError, Place
from epiweave.fronts.confined import confined
from epiweave.fronts.facts import Facts
from epiweave.inference.observations import Rows, read_observations
from epiweave.study.definition import MOBILITY_SCALE, Definition
from epiweave.study.file.fields import as_number, listed
from epiweave.study.places.geography import Regions
from epiweave.study.places.mobility.reader import read_mobility
from epiweave.study.places.regions.reader import read_regions
from epiweave.study.questions.fit import Unknown, read_fit
from epiweave.study.questions.observed import read_observed
from epiweave.views.wording import joined, number, when

__all__ = [
    "Estimable",
    "as_number",
    "estimable",
    "fitted_scenario",
    "listed",
    "settle_dates",
    "settle_regions",
]

# Any date serves, to learn which dates a file has.
_SOME_DATE = date(2000, 1, 1)
_COVER = Place(keys=("cover",))


@dataclass(frozen=True)
class Estimable:
    """A number that a fit could estimate, as the study has it or else as suggested. None is no such choice."""

    label: str
    chosen: bool
    lower: float
    upper: float
    every: str | None
    by_region: bool | None


def estimable(study: Study) -> dict[str, Estimable]:
    definition = study._definition
    written = {unknown.entry: unknown for unknown in read_fit(definition).unknowns if unknown.entry}
    labels = {name: "travel" if name == MOBILITY_SCALE else name for name in definition.parameters}
    labels |= {f"initial.{name}": f"{name} at the start" for name in definition.model.prevalent}
    labels |= {name: name for name in written if name not in labels}
    rate = [name for name in ("beta", *Facts(study).infection_terms) if name in definition.parameters][:1]
    # Where it is written `for_R0(r)`, the number to estimate is r.
    asked = [
        name
        for one in rate
        if definition.parameters[one].targets
        for name in definition.parameters[one].needs
    ]
    rate = [name for name in asked if name in definition.parameters][:1] or rate
    seed = [f"initial.{name}" for name in definition.initial if name in definition.model.prevalent][:1]
    return {
        name: Estimable(
            label, name in (written or rate + seed), *_settings(definition, name, written.get(name))
        )
        for name, label in labels.items()
    }


def _settings(
    definition: Definition, name: str, written: Unknown | None
) -> tuple[float, float, str | None, bool | None]:
    initial = name.startswith("initial.")
    if written:
        lower, upper = written.lower, written.upper
        if written.prior and not (definition.document.data["fit"][name] or {}).get("between"):
            lower, upper = (float(f"{end:.3g}") for end in written.prior.quantile(np.array([1e-6, 1 - 1e-6])))
    elif initial:
        lower, upper = 0.1, float(f"{definition.regions.population.min() / 20:.1g}")
        lower = lower if upper > 1 else 0
    else:
        value = abs(float(definition.parameters[name].numbers.mean()))
        lower, upper = (float(f"{end:.1g}") for end in (value / 5, value * 5 or 1))
    whole = name in definition.parameters or name.removeprefix("initial.") in definition.model.compartments
    regional = written.by_region if written else initial
    every = f"{written.every:g}" if written and written.every else ""
    changes, differs = name in definition.parameters or every, whole and len(definition.regions.names) > 1
    return lower, upper, every if changes else None, regional if differs else None


def fitted_scenario(study: Study) -> str:
    """The scenario that really happened."""
    return read_fit(study._definition).scenario


def settle_dates(study: Study, data: dict[str, Any], cover: bool) -> list[str]:
    """Read the cases, and see that they fall within the study's dates. With `cover`, move those in `data`."""
    timeline = study._definition.timeline
    own = timeline.start and timeline.start.isoformat()
    origin = date.fromisoformat(own) if own else _SOME_DATE
    rows = _rows(study, data, origin)
    # Day numbers stay as they are when the start moves.
    dated = _rows(study, data, origin - timedelta(1)).start.min() != rows.start.min()
    first, last, start = (
        math.floor(rows.start.min()),
        math.ceil(rows.end.max()),
        origin.isoformat() if dated else None,
    )
    span = f"the cases are from {when(first, start)} to {when(float(rows.start.max()), start)}"
    if not cover:
        if dated and not own:
            raise InputError(f"{span}, and the study has no dates.", _COVER, "Tick this to give it theirs.")
        if not ((rows.start >= 0) & (rows.end <= timeline.days)).any():
            runs = f"{when(0, start)} to {when(timeline.days, start)}"
            raise InputError(f"{span}, and the study runs from {runs}.", _COVER, "Tick this to move it.")
        return []
    if dated:
        data["start"] = (origin + timedelta(first)).isoformat()
    data["days"] = max(last - first * dated, math.ceil(timeline.days))
    return [
        f"The study now starts on {when(first * dated, start)} and runs for {data['days']:,} days, as {span}."
    ]


def _rows(study: Study, data: dict[str, Any], start: date) -> Rows:
    definition = study._definition
    definition = replace(
        definition,
        document=definition.document.edited(data),
        timeline=replace(definition.timeline, start=start),
    )
    return read_observations(definition, read_observed(definition)[0]).rows


def settle_regions(study: Study, data: dict[str, Any]) -> list[str]:
    """`data` is the study with other regions. Drop from it what named the old ones, and say what went."""
    before = study._definition
    regions = read_regions(before.document.edited(data))
    notices = [] if regions.names == before.regions.names else _moved(data, before, regions)
    dropped: list[str] = []
    while True:
        try:
            confined(data, before.document.folder)
            break
        except InputError as error:
            section_name, name = (*error.place.keys, "", "")[:2]
            if section_name == "scenarios" and name in data["scenarios"]:
                del data["scenarios"][name]
                dropped.append(f"“{name}”")
            elif section_name == "always" and isinstance(name, int):
                data["always"] = [one for index, one in enumerate(listed(data["always"])) if index != name]
                notices.append(
                    "Removed a measure of every scenario, which needed the old regions or their travel."
                )
            elif section_name == "parameters" and not isinstance(
                data["parameters"].get(name, 0), int | float
            ):
                notices.append(_averaged(data, before, str(name), error))
            else:
                break  # The caller drops a question, and reports any other fault.
    if dropped:
        notices.append(
            f"Removed the scenarios that needed the old regions or their travel: {joined(dropped)}."
        )
    return notices


def _moved(data: dict[str, Any], before: Definition, regions: Regions) -> list[str]:
    """Change what would be wrong among other regions, even where it could still be read."""
    notices = []
    if set(regions.names).isdisjoint(before.regions.names):
        data.pop("description", None)
    if before.mobility is not None and not _travel_holds(data, before, regions):
        del data["mobility"]
        notices.append(
            "The travel was between the old regions, and was removed. Nobody travels until you add some."
        )
    if data.pop("draws", None) is not None:
        notices.append("The uncertainty from the last fit was for the old regions, and was removed.")
    if data.get("observed") and not set(before.regions.names) <= set(regions.names):
        del data["observed"]
        notices.append("The cases were for the old regions, and were removed.")
    initial = data.get("initial") or {}
    named = {key for value in initial.values() if isinstance(value, dict) for key in value}
    if len(before.regions.names) == 1 or not named <= {"default", *regions.names, *before.groups.names}:
        largest = int(regions.population.argmax())
        infected = [name for name in before.initial if name in before.model.prevalent]
        seeded = infected[0] if infected else before.model.prevalent[-1]
        count = min(10, float(regions.population[largest]) / 100)
        data["initial"] = {seeded: {regions.names[largest]: count}}
        notices.append(
            f"The outbreak now starts with {number(count)} people in {seeded} in {regions.names[largest]}, and "
            f"all others in {before.model.compartments[0]}. Change this under “Title, dates and first cases”."
        )
    notices.append("The model and its parameters are as they were. Check that they suit the new populations.")
    return notices


def _travel_holds(data: dict[str, Any], before: Definition, regions: Regions) -> bool:
    # A matrix has no names: it would be read, silently, as if it were of the new regions.
    if "matrix" in data["mobility"]:
        return False
    try:
        read_mobility(before.document.edited(data), regions, before.timeline)
    except InputError:
        return False
    return True


def _averaged(data: dict[str, Any], before: Definition, name: str, error: InputError) -> str:
    quantity = before.parameters[name]
    if quantity.formulas or quantity.dated:
        cause = f'"{name}" is given for each of the old regions, and not as plain numbers.'
        raise InputError(cause, fix="Start from an example, and upload the regions there.") from error
    mean = float((quantity.numbers * before.population).sum() / before.population.sum())
    data["parameters"][name] = float(f"{mean:.6g}")
    return f"{name} differed by region. It is now its mean, {number(mean)}, everywhere."
