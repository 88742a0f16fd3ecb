"""A fit written down: the study with its estimates, its draws, and the posterior as ArviZ lays it out."""

from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epiweave._version import __version__
from epiweave.arrays import Floats
from epiweave.inference.estimation import Estimate
from epiweave.inference.expectation import WEEKDAYS, weekday_factors
from epiweave.inference.noise import SPREADS
from epiweave.inference.unknowns import UnknownGrid
from epiweave.study.file.document import Document
from epiweave.study.parameters.distributions import as_written
from epiweave.study.parameters.editing import with_values
from epiweave.study.parameters.references import names_for


def fitted_document(estimate: Estimate) -> Document:
    """Without `draws`."""
    problem, values = estimate.problem, dict[str, Any]()
    definition, best = problem.written, _rounded(problem.natural(estimate.optimum.point), 8)
    for grid in problem.grids:
        if grid.unknown.every:
            values[grid.name] = {"dated": _steps(estimate, grid, best[grid.span].reshape(grid.shape))}
        else:
            values |= {name: float(best[at]) for name, at in _columns(estimate, grid.span).items()}
    document = with_values(definition, values)
    data = {key: value for key, value in document.data.items() if key != "draws"}
    return document.edited(
        {"title": definition.title} | data | {"fit": _with_priors(estimate, data.get("fit"))}
    )


def _columns(estimate: Estimate, span: slice) -> dict[str, int]:
    """Each name's position in a point. One draw of a distribution may serve several names."""
    problem = estimate.problem
    shared = [grid.first for grid in problem.grids if grid.unknown.entry is None]
    return {
        name: at
        for at, reference in enumerate(problem.references[span], span.start)
        for name in (names_for(problem.written, reference) if at in shared else [reference.name])
    }


def _with_priors(estimate: Estimate, written: dict[str, Any] | None) -> dict[str, Any]:
    """The estimates take the distributions' places, so `fit` keeps those for the next time."""
    entries, unknowns = dict(written or {}), [grid.unknown for grid in estimate.problem.grids]
    for item in unknowns:
        entry, parts = item.entry, [other for other in unknowns if other.entry == item.entry]
        own = dict((written or {}).get(entry or "") or {})
        prior = {"prior": as_written(item.uncut)} if item.uncut else {}
        if entry and len({other.uncut for other in parts}) == 1:
            entries[entry] = own | prior
            continue
        entries.pop(entry or "", None)
        own = {key: value for key, value in own.items() if key != "per"} | (
            {"per": "region"} if item.by_region else {}
        )
        for name in names_for(estimate.problem.written, item.reference):
            entries[name] = deepcopy(own | prior)
    return entries


def _steps(estimate: Estimate, grid: UnknownGrid, values: Floats) -> dict[str, Any]:
    definition, steps = estimate.problem.written, {}
    for day, column in zip(grid.days.tolist(), values.T.tolist(), strict=True):
        # Dates keep their meaning if the study's start is moved.
        dated = definition.timeline.start and day.is_integer()
        time = definition.timeline.label(day).split()[0] if dated else f"{day:.10g}"
        names = [definition.regions.names[at] for at in grid.regions]
        steps[time] = dict(zip(names, column, strict=True)) if grid.unknown.by_region else column[0]
    return steps


def draws_table(estimate: Estimate) -> pd.DataFrame:
    problem = estimate.problem
    columns = _columns(estimate, slice(0, problem.reference_count))
    values = _rounded(problem.natural(estimate.points)[:, list(columns.values())], 6)
    return pd.DataFrame(values, columns=list(columns))


def _rounded(values: Floats, digits: int) -> Floats:
    return np.array([float(f"{value:.{digits}g}") for value in values.ravel().tolist()]).reshape(values.shape)


def posterior_dataset(estimate: Estimate) -> xr.Dataset:
    """By (chain, draw), then region and day where a number has them. Draws from the curvature are one chain."""
    problem, chains = estimate.problem, estimate.chains
    scaled = estimate.points[None] if chains is None else chains.values
    values, sizes = problem.natural(scaled), scaled.shape[:2]
    variables: dict[str, Any] = {}
    coordinates: dict[str, Any] = {"chain": np.arange(sizes[0]), "draw": np.arange(sizes[1])}
    for grid in problem.grids:
        # A slash would be a group in NetCDF.
        name, axes = grid.name.replace("/", "_"), {}
        if grid.unknown.by_region:
            axes["region"] = list(problem.written.regions.names)
        if grid.unknown.every:
            axes[f"{name}.day"] = grid.days.tolist()
        shape = (*sizes, *map(len, axes.values()))
        variables[name] = (("chain", "draw", *axes), values[..., grid.span].reshape(shape))
        coordinates |= axes
    weekday, spread = problem.reference_count, problem.size
    for one in problem.series:
        name = one.observed.name.replace("/", "_")
        if one.observed.section.weekdays:
            factors = weekday_factors(scaled[..., weekday : weekday + 7])
            variables[f"{name}.weekdays"] = (("chain", "draw", "weekday"), factors)
            coordinates["weekday"], weekday = list(WEEKDAYS), weekday + 7
        for kind in SPREADS[one.observed.section.noise] if chains else ():
            variables[f"{name}.{kind}"] = (("chain", "draw"), np.exp(scaled[..., spread]))
            spread += 1
    for name in [name for name in variables if name in coordinates]:
        variables[f"{name}.value"] = variables.pop(name)
    about = {"inference_library": "epiweave", "epiweave_version": __version__}
    return xr.Dataset(variables, coordinates, about | {"seed": str(estimate.seed)})
