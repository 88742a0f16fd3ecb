"""Answering `rank`: what closing each region's borders, or each link, would do alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from epiweave.arrays import Floats
from epiweave.engine.batch import Keep, Patches, Solution
from epiweave.engine.kernels.workspace import Figure
from epiweave.engine.ode.solver import Solver
from epiweave.engine.replay import Replay
from epiweave.errors import InputError
from epiweave.planning.effort import RunCounter, chunk_size
from epiweave.planning.masks import Borders
from epiweave.simulation.compiling import compile_scenario
from epiweave.study.definition import BASELINE, Definition
from epiweave.study.schema import MeasureSection

_CLOSED = "(closed)"
_UNFINISHED = 0.01  # the infections still to come that earn a warning, as a share of the baseline's


@dataclass(frozen=True, eq=False)
class Closures:
    definition: Definition
    leak: float
    table: pd.DataFrame
    """Regions and then links, each with the most infections averted first."""
    exposed: Floats
    """For each row, the baseline's infections in the other regions."""
    to_come: Floats
    """For each row, about how many infections follow the last day, with the leak. Infinite while they are rising."""
    infections: float
    """The baseline's."""
    halfway: float
    """The day by which the baseline has had half of its infections."""
    warnings: list[str]
    links: int
    """How many the study has, of which the busiest are ranked."""


@dataclass(frozen=True, eq=False)
class _Baseline:
    flows: tuple[str, ...]
    times: Floats
    so_far: Floats
    """Infections by (time, region)."""


def rank_closures(
    definition: Definition,
    links: int,
    leak: float,
    threads: int | None,
    progress: Callable[[float], None] | None,
) -> Closures:
    pairs, names, counter = _busiest_pairs(definition), definition.regions.names, RunCounter(progress)
    # A closure's effect is a small difference between two large totals.
    definition = replace(
        definition, tolerance=min(definition.tolerance, 1e-9), timeline=definition.timeline.daily
    )
    flows = tuple(flow.name for flow in definition.model.flows if definition.model.infects_people(flow))
    solution = Solver(compile_scenario(definition, BASELINE), Keep(flows)).solve_one()
    infections = float(solution.summary[Figure.INFECTIONS, -1, 0])
    if infections <= 0:
        raise InputError("the baseline has no infections to avert.", definition.document.place("initial"))
    baseline = _Baseline(flows, definition.timeline.times, _so_far(solution)[..., 0])
    own = _figures(baseline, solution, np.ones((1, len(names)))).iloc[0]

    counter.stage(1, (len(names) + len(pairs[:links])) * (1 + bool(leak)))
    frames = []
    for kind, named in (("region", None), ("link", pairs[:links])):
        if named == []:
            continue
        sealed = _close_each(definition, named, 0, baseline, counter, threads)
        leaky = _close_each(definition, named, leak, baseline, counter, threads) if leak else sealed
        ends: list[Any] = named or [[name, None] for name in names]
        frame = pd.DataFrame(ends, columns=["region", "other"]).assign(
            **sealed[["averted", "days_gained", "infections", "peak", "peak_day"]],
            peak_delay=sealed.peak_day - own.peak_day,
            **sealed[["spared", "others_days_gained"]],
            leak=leak,
            **leaky[["averted", "days_gained", "spared", "others_days_gained"]].add_prefix("leaky_"),
            **leaky[["exposed", "to_come"]],
        )
        frame.insert(0, "kind", kind)
        frames.append(frame.sort_values(["averted", "days_gained"], ascending=False, kind="stable"))
    table = pd.concat(frames, ignore_index=True)
    exposed, to_come = (table.pop(name).to_numpy() for name in ("exposed", "to_come"))
    warnings = []
    if 0 < links < len(pairs):
        warnings.append(f"of {len(pairs):,} links, the {links:,} with the most travellers are ranked.")
    if max(own.to_come, to_come.max()) > _UNFINISHED * infections:
        some = " under some closures" * bool(own.to_come <= _UNFINISHED * infections)
        warnings.append(
            f"the epidemic is not over on the last day{some}, so infections averted may only be delayed."
        )
    halfway = _halfway(baseline, *[baseline.so_far.sum(axis=1, keepdims=True)] * 2)[0]
    return Closures(
        definition, leak, table, exposed, to_come, infections, float(halfway), warnings, len(pairs)
    )


def _without_noise(differences: Floats, size: float) -> Floats:
    return np.round(differences, 7 - int(np.log10(size))) + 0.0


def _busiest_pairs(definition: Definition) -> list[list[str]]:
    mobility, regions = definition.mobility, definition.regions
    if mobility is None or (mobility.origin == mobility.destination).all():
        fix = "Add `mobility`, or use `optimize` to choose where to lock down."
        raise InputError("the study has no links between regions to close.", definition.document.place(), fix)
    between = mobility.origin != mobility.destination
    weights = Replay(compile_scenario(definition, BASELINE)).weights[:, :, 0]
    travellers = (weights * definition.population[mobility.origin]).sum(axis=1)[between]
    ends = np.sort(np.column_stack([mobility.origin, mobility.destination])[between])
    pairs, pair_of = np.unique(ends, axis=0, return_inverse=True)
    order = np.argsort(-np.bincount(pair_of.ravel(), travellers), kind="stable")
    return [[regions.names[a], regions.names[b]] for a, b in pairs[order]]


def _close_each(
    definition: Definition,
    pairs: list[list[str]] | None,
    leak: float,
    baseline: _Baseline,
    counter: RunCounter,
    threads: int | None,
) -> pd.DataFrame:
    """Each pair in turn, or without pairs each region."""
    section = MeasureSection.model_validate(
        {"scale": "mobility", "by": leak} | ({"links": pairs} if pairs else {})
    )
    measures = definition.read_measures([section], ("mobility",))
    compiled = compile_scenario(
        replace(definition, scenarios={**definition.scenarios, _CLOSED: measures}), _CLOSED
    )
    borders = Borders(definition, measures[-1]) if pairs else None
    count, groups = len(pairs or definition.regions.names), definition.groups.shares.shape[1]

    def closed(first: int, last: int) -> tuple[Floats, Floats]:
        """The batch's table, and by (set, region) a 1 for the regions that are not closed, nor at a link's end."""
        alone = np.eye(last - first, count, first)
        table, ends = borders.chosen(alone) if borders else (alone.repeat(groups, axis=1), alone[..., None])
        return table, 1 - ends[..., 0]

    slots = compiled.slots["measure", len(measures) - 1, "links" if pairs else "cells"] + np.arange(
        closed(0, 1)[0].size
    )
    patches = Patches(slots.astype(np.int32), np.arange(len(slots), dtype=np.int32), np.ones(len(slots)))
    solver, parts = Solver(compiled, Keep(baseline.flows), patches), []
    size = chunk_size(compiled, len(baseline.flows) + 1)
    for first in range(0, count, size):
        table, others = closed(first, min(first + size, count))
        solution = solver.solve(table, threads=threads, progress=counter.add)
        for error in solution.failures.values():
            raise error
        parts.append(_figures(baseline, solution, others))
    return pd.concat(parts, ignore_index=True)


def _so_far(solution: Solution) -> Floats:
    """Infections by (time, region, set)."""
    flows, times, _, sets = solution.series.shape
    by_group = solution.series.reshape(flows, times, solution.summary.shape[1] - 1, -1, sets)
    new = by_group[:, :-1].sum(axis=(0, 3))
    return np.concatenate([np.zeros_like(new[:1]), new.cumsum(axis=0)])


def _figures(baseline: _Baseline, solution: Solution, others: Floats) -> pd.DataFrame:
    """A row for each set. `others` is by (set, region)."""
    so_far, totals = _so_far(solution), solution.summary[:, -1]
    everywhere, elsewhere = so_far.sum(axis=1), np.einsum("trs,sr->ts", so_far, others)
    usual, exposed = baseline.so_far.sum(axis=1, keepdims=True) + 0 * everywhere, baseline.so_far @ others.T

    def gained(before: Floats, after: Floats) -> Floats:
        days = _halfway(baseline, before, after) - _halfway(baseline, before, before)
        return np.where(before[-1] > 1e-9 * usual[-1], np.round(days, 4), 0.0) + 0.0

    return pd.DataFrame(
        {
            "infections": totals[Figure.INFECTIONS],
            "peak": totals[Figure.PEAK],
            "peak_day": totals[Figure.PEAK_DAY],
            "averted": _without_noise(usual[-1] - everywhere[-1], usual[-1, 0]),
            "days_gained": gained(usual, everywhere),
            "spared": _without_noise(exposed[-1] - elsewhere[-1], usual[-1, 0]),
            "others_days_gained": gained(exposed, elsewhere),
            "exposed": exposed[-1],
            "to_come": _to_come(baseline.times, so_far),
        }
    )


def _halfway(baseline: _Baseline, before: Floats, after: Floats) -> Floats:
    """By set, the day on which `after` reaches half of what `before` ends at. Both are by (time, set)."""
    pairs = zip(before[-1], after.T, strict=True)
    return np.array([np.interp(total / 2, counts, baseline.times, right=np.inf) for total, counts in pairs])


def _to_come(times: Floats, so_far: Floats) -> Floats:
    """By set, were each region's infections to go on falling as they did over the last two weeks."""
    rows = max(1, min(round(7 / (times[1] - times[0])), (len(times) - 1) // 2))
    if len(times) < 3:
        return np.full(so_far.shape[2], np.inf)
    earlier, later = np.diff(so_far[[-1 - 2 * rows, -1 - rows, -1]], axis=0)
    with np.errstate(all="ignore"):
        tail = np.where(later < earlier, later**2 / (earlier - later), np.inf)
    # Less than this is the solver's noise.
    return np.where(later > 1e-9 * so_far[-1].sum(axis=0), tail, 0).sum(axis=0)
