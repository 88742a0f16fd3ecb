"""Weekly counts to come, as quantiles over the fit's uncertainty, drift in transmission and reporting noise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from epiweave.arrays import Floats, Indices
from epiweave.errors import InputError, listing
from epiweave.forecasting.drift import drifting, future_factors, transmission
from epiweave.forecasting.hindsight import times_as_of
from epiweave.forecasting.quantiles import LEVELS, QuantileForecast
from epiweave.forecasting.weeks import by_week, closing, last_edge
from epiweave.inference.estimation import Estimate, Method, Progress, estimate, usable
from epiweave.inference.expectation import Expectation
from epiweave.inference.observations import SLACK, Observations, Rows
from epiweave.model.expression import Name
from epiweave.study.definition import Definition
from epiweave.study.measures.measure import Measure
from epiweave.study.parameters.quantities import Quantity
from epiweave.study.parameters.references import ParameterReference
from epiweave.study.places.geography import Dated
from epiweave.study.schema import MeasureSection

NOISE_DRAWS = 8
"""Reports simulated for each path."""
_DRIFT = "transmission drift"  # No user's parameter has a space in its name.


def weekly_estimate(
    definition: Definition,
    series: Sequence[Observations],
    *,
    method: Method,
    seed: int,
    threads: int | None,
    tracker: Progress,
) -> Estimate:
    """A fit to weekly sums. Days' errors run together, so only these show how far a week's count can stray."""
    # Counted back from the last report, as a part of a week would be skewed by the days that it lacks.
    weekly = [by_week(one, round(one.rows.end.max()) % 7) for one in usable(definition, series)]
    return estimate(
        definition, weekly, method=method, seed=seed, threads=threads, tracker=tracker, share=0.85
    )


def origin_of(found: Estimate, phase: int) -> int:
    series = found.problem.series
    origin = last_edge(max(float(closing(one).max()) for one in series), phase)
    if origin < 0:
        raise InputError(
            "the counts do not reach the end of a week, so none can follow it.", series[0].observed.place
        )
    return origin


def quantile_forecasts(
    found: Estimate, scenarios: Sequence[str], origin: int, weeks: int, *, blind: bool = False
) -> dict[str, list[QuantileForecast]]:
    """Every scenario meets the same draws of the unknowns and of the drift. `blind` is for a backtest."""
    problem, random = found.problem, np.random.default_rng([found.seed, 4])
    table = problem.natural(found.points)
    definition, references = problem.definition, list(problem.references)
    if blind:
        held, times = times_as_of(definition, references, table, origin)
        table = np.hstack([table[:, : len(references)], times, table[:, len(references) :]])
        references += held
    if parameter := transmission(problem):
        days = np.arange(problem.last_day, origin + 7 * weeks, 7.0)
        factors = future_factors(found, parameter, len(days), random).reshape(len(table), -1)
        table = np.hstack([table[:, : len(references)], factors, table[:, len(references) :]])
        definition, weekly = _with_drift(definition, drifting(problem, parameter), days)
        references += weekly
    ahead = [_ahead(one.ungrouped(), origin, weeks) for one in problem.series]
    cuts, results = np.cumsum([len(one.rows) for one in ahead])[:-1], dict[str, list[QuantileForecast]]()
    for scenario in scenarios:
        expectation = Expectation(definition, scenario, references, ahead, problem.threads, problem.heartbeat)
        expected = expectation(table)
        expected = expected[np.isfinite(expected).all(axis=1)]
        if len(expected) < len(table) / 2:
            raise expectation.failure or problem.no_run()
        random, results[scenario] = np.random.default_rng([found.seed, 5]), []
        for one, noise, part in zip(ahead, found.optimum.noises, np.hsplit(expected, cuts), strict=True):
            if one.observed.section.out_of:
                continue
            places = np.unique(one.rows.place)
            counts = noise.sample(np.tile(part, (NOISE_DRAWS, 1)), random).reshape(-1, len(places), weeks)
            everywhere = len(definition.regions.names)
            if len(places) == everywhere > 1 and one.observed.adds_up(definition):
                places = np.append(places, everywhere).astype(np.int32)
                counts = np.concatenate([counts, counts.sum(axis=1, keepdims=True)], axis=1)
            quantiles = np.quantile(counts, LEVELS, axis=0, method="inverted_cdf").clip(0)
            results[scenario].append(
                QuantileForecast(one.observed.name, origin, places, np.moveaxis(quantiles, 0, -1))
            )
    return results


def forecast_doubts(
    found: Estimate, series: Sequence[Observations], scenarios: Sequence[str]
) -> Iterator[str]:
    problem, definition = found.problem, found.problem.written
    latest = max(float(one.rows.end.max()) for one in series)
    if latest > definition.timeline.days + SLACK:
        yield (
            f"The counts go on after the run ends, on {definition.timeline.label(definition.timeline.days)}, and "
            "the forecast is made from there. To use them all, raise `days`."
        )
    parameter = transmission(problem)
    if parameter is None:
        yield "No parameter scales this model's infections, so the bands allow for no drift in transmission."
    elif not any(grid.unknown.every and grid.unknown.reference.key == parameter for grid in problem.grids):
        yield (
            f'"{parameter}" is not fitted as changing, so the forecast cannot follow recent changes in it, and its '
            "drift is a guess. Fit it with `every: 7`."
        )

    # A measure that differs only in when it ends, after the last count, leaves the past as it was.
    def story(scenario: str) -> list[object]:
        measures = [measure for measure in definition.scenarios[scenario] if measure.start < problem.last_day]
        return [
            (m.written.model_dump(exclude={"end", "lasting"}), min(m.stop, problem.last_day))
            for m in measures
        ]

    if rewritten := [name for name in scenarios if story(name) != story(problem.scenario)]:
        yield (
            f"Under {listing(rewritten, 5)}, the past is not the one that was fitted, so those forecasts say what "
            "would have followed. For a measure to come, give it a `start` after the last count."
        )


def _ahead(observations: Observations, origin: int, weeks: int) -> Observations:
    places = np.unique(observations.rows.place)
    ends = np.tile(origin + 7.0 * np.arange(1, weeks + 1), len(places))
    start, end = (ends - 1, ends - 1) if observations.observed.current else (ends - 7, ends)
    return replace(observations, rows=Rows(places.repeat(weeks), start, end, np.zeros(len(ends))))


def _with_drift(
    definition: Definition, parameters: Sequence[str], days: Floats
) -> tuple[Definition, list[ParameterReference]]:
    """Each scenario gains measures that scale the parameters by a value for each region and week."""
    shape = definition.groups.shares.shape
    cells = np.ones(shape, dtype=bool)
    steps = Dated(np.append(-1.0, days), np.ones((len(days) + 1, *shape)))
    measure = Measure(
        "scale", "", {"by": Name(_DRIFT)}, cells, 0.0, math.inf, math.inf, MeasureSection.model_validate({}),
        None, None, None, ("fit",), definition.document.place("fit"),
    )  # fmt: skip
    added = [replace(measure, target=name) for name in parameters]
    references = [
        ParameterReference(_DRIFT, "parameter", _DRIFT, cells & region[:, None], change=(0, week + 1))
        for region in np.eye(shape[0], dtype=bool)
        for week in range(len(days))
    ]
    return replace(
        definition,
        parameters={**definition.parameters, _DRIFT: Quantity(np.ones(shape), dated=((steps, cells),))},
        scenarios={name: (*measures, *added) for name, measures in definition.scenarios.items()},
    ), references
