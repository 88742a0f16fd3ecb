"""Changing numbers in a study, so that its text still says what was run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epiweave.errors import InputError
from epiweave.model.expression import Number, call, show
from epiweave.study.definition import MOBILITY_SCALE, Definition
from epiweave.study.document import Document, plain
from epiweave.study.fields import listed
from epiweave.study.initial import shares_taken
from epiweave.study.knobs import Knob, find_knob
from epiweave.study.quantities import read_quantity


def with_values(definition: Definition, values: Mapping[str, Any]) -> Document:
    """Each value is whatever the study file could have in that place. Wider names are applied first."""
    data, values = plain(definition.document.data), plain(values)
    knobs = [find_knob(definition, name) for name in values]
    for knob in sorted(knobs, key=lambda knob: (-knob.cells.sum(), -len(knob.measures))):
        value = values[knob.name]
        if knob.change is not None:
            raise InputError(
                f'"{knob.name}" is one of several dated values.', fix="Change it in the study file."
            )
        if knob.kind == "measure":
            measures = data["scenarios"][knob.scenario] = listed(data["scenarios"][knob.scenario])
            for index in knob.measures:
                measures[index].pop({"end": "lasting", "lasting": "end"}.get(knob.key), None)
                measures[index][knob.key] = value
        elif knob.kind == "population":
            _set_population(data, definition, knob, value)
        else:
            section = "initial" if knob.kind == "initial" else "parameters"
            section, key = ("mobility", "scale") if knob.key == MOBILITY_SCALE else (section, knob.key)
            owner = data[section] = data.get(section) or {}
            before = owner.get(key, int(knob.key == MOBILITY_SCALE))
            owner[key] = value if knob.cells.all() else _overlaid(before, definition, knob, value)
        if knob.kind in ("initial", "population"):
            (data.get("initial") or {}).pop(definition.model.compartments[0], None)
    if data.get("draws") is not None:
        draws = data["draws"] if isinstance(data["draws"], dict) else {"file": data["draws"]}
        data["draws"] = draws | {"without": list(dict.fromkeys([*listed(draws.get("without", [])), *values]))}
    return definition.document.edited(data)


def _overlaid(before: Any, definition: Definition, knob: Knob, value: Any) -> Any:
    """`before`, with `value` in the knob's cells."""
    regions = [definition.regions.names[index] for index in np.flatnonzero(knob.cells.any(axis=1))]
    groups = definition.groups.names
    is_map = isinstance(before, dict) and all(
        key in definition.regions.position or key == "default" for key in before
    )
    by_region = dict(before) if is_map else {"default": before}
    if not knob.by_group:
        return _default_last(by_region | {regions[0]: value})
    if knob.kind == "initial":
        return _initial_by_group(by_region, definition, regions, knob, value)
    group = groups[int(np.argmax(knob.cells.any(axis=0)))]

    def with_group(part: Any) -> Any:
        inner = part if isinstance(part, dict) and {*part} <= {*groups, "default"} else {"default": part}
        return _default_last({key: item for key, item in inner.items() if item is not None} | {group: value})

    if not is_map and len(regions) == len(definition.regions.names):
        return with_group(before)
    return _default_last(by_region | {name: with_group(by_region.get(name)) for name in regions})


def _initial_by_group(
    by_region: dict[str, Any], definition: Definition, regions: list[str], knob: Knob, value: Any
) -> Any:
    """A value that named no group was split by shares, so the other groups' parts are now written out."""
    groups = definition.groups.names
    group = groups[int(np.argmax(knob.cells.any(axis=0)))]
    given = read_quantity(definition.setting, by_region, ("initial", knob.key), initial=True)
    shares = shares_taken(given, definition.groups)

    def written(cell: tuple[int, int]) -> str | float:
        for formula, cells in given.formulas:
            if cells[cell]:
                return show(formula if shares[cell] == 1 else call("*", formula, Number(shares[cell])))
        return float(given.numbers[cell] * shares[cell])

    for name in regions:
        region, part = definition.regions.position[name], by_region.get(name, by_region.get("default", {}))
        if not any(cells[region].any() for _, cells in given.draws):
            part = {other: written((region, index)) for index, other in enumerate(groups)}
        elif not {*part} <= {*groups, "default"}:
            cause = f'"{knob.name}" is part of a value that is drawn for all groups together.'
            raise InputError(cause, fix=f"Set initial.{knob.key} whole, or give each group its own value.")
        by_region[name] = _default_last(part | {group: value})
    return _default_last(by_region)


def _default_last(values: dict[str, Any]) -> dict[str, Any]:
    return dict(sorted(values.items(), key=lambda item: item[0] == "default"))


def _set_population(data: dict[str, Any], definition: Definition, knob: Knob, value: Any) -> None:
    if data.get("regions") is None:
        data["population"] = value
    elif isinstance(data["regions"], list) and len(data["regions"]) == len(definition.regions.names):
        for index in np.flatnonzero(knob.cells.any(axis=1)):
            data["regions"][index]["population"] = value
    else:
        raise InputError(f'"{knob.name}" comes from a table.', fix="Change it there.")
