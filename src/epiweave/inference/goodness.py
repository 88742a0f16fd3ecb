"""Whether the model follows the counts, and its log-likelihood and AIC.

A fit's noise widens until it excuses any miss. So the counts' own scatter is measured apart from the model, from how
each pair of neighbours shares its sum, and sums over weeks and regions are set against that. The thresholds are ours.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from epiweave.arrays import Floats, Indices
from epiweave.inference.estimation import Estimate
from epiweave.inference.noise import Noise
from epiweave.inference.observations import Observations
from epiweave.inference.rates import RateNoise
from epiweave.inference.rows import SLACK, Rows
from epiweave.tables.series.findings import amount

# A sum is missed beyond this ratio and these standard deviations. Misses matter from this share of the sums or counts.
_RATIO, _ERRORS, _SHARE = 1.25, 4.0, 0.1
_LEAST_PAIRS, _LEAST_WEEKS, _MOST_LINES = 4, 3.5, 100
_CHANCE, _FAR_RATIO = 0.01, 1.75  # lesser misses must be rarer by that chance again
_FEW, _LARGE, _WIDE = 20, 50, 0.5  # counts; a count; and a standard deviation, as a share of a count
_PERIODS = (7.0, 28.0, np.inf)


def goodness_table(estimate: Estimate) -> pd.DataFrame:
    """A number that a prior or the smoothing holds counts as far as the data decide it: tr(Σ Jᵀ V⁻¹ J)."""
    problem, optimum = estimate.problem, estimate.optimum
    held = (optimum.covariance * optimum.prior.precision).sum(axis=1)
    unknowns = round(float(problem.size - held.sum()) + sum(len(noise.spread) for noise in optimum.noises), 2)
    likelihood = estimate.log_likelihood
    row = {"log_likelihood": likelihood, "unknowns": unknowns, "aic": 2 * unknowns - 2 * likelihood}
    return pd.DataFrame([row])


@dataclass(frozen=True)
class _Miss:
    distance: float
    rows: Indices
    reported: float
    expected: float


def misfits(estimate: Estimate) -> Iterator[str]:
    """A sentence for each series that the model does not follow, with its worst sum."""
    problem, optimum = estimate.problem, estimate.optimum
    for one, noise, span in zip(problem.series, optimum.noises, problem.spans, strict=True):
        expected = noise.mean(optimum.expected[span])
        scatter = _own_scatter(one.rows, noise, expected)
        found = [
            _worst(one.rows, expected, scatter, line * 1_000_000 + (one.rows.end - SLACK) // period)
            for period in _PERIODS
            for line in (one.rows.line.astype(np.int64), 0)
        ]
        found += _arches(one.rows, expected, noise, optimum.leverage[span])
        if misses := [miss for miss in found if miss]:
            worst = max(misses, key=lambda miss: miss.distance)
            subject = f'the counts of "{one.observed.name}"' if len(problem.series) > 1 else "the counts"
            yield f"The model does not follow {subject}: {_example(estimate, one, worst)}."


def too_few_to_tell(estimate: Estimate) -> Iterator[str]:
    for one, noise in zip(estimate.problem.series, estimate.optimum.noises, strict=True):
        wide = (
            noise.kind == "negative-binomial" and noise.spread[1] > _WIDE**2 and one.rows.value.max() > _LARGE
        )
        if wide and len(one.rows) < _FEW:
            yield (
                f'The counts of "{one.observed.name}" stray from the model by about {noise.spread[1] ** 0.5:.0%}. So '
                "few cannot show whether that is noise, or a model that does not follow them. Look at the chart."
            )


def what_to_try(estimate: Estimate) -> str:
    problem = estimate.problem
    unknowns = [grid.unknown for grid in problem.grids if grid.unknown.reference.kind == "parameter"]
    by_region = len({*np.concatenate([one.rows.place for one in problem.series]).tolist()}) > 1
    name = next((item for item in unknowns if item.every), unknowns[0] if unknowns else None)
    changes = ["`every: 14`" if not (name and name.every) else "a shorter `every`"]
    changes += ["`per: region`"] * (by_region and not any(item.by_region for item in unknowns))
    changes += ["`per: group`"] * any(len(one.strata) > 1 for one in problem.series)
    return (
        f"Its estimates and scenarios are not to be trusted. Try {' or '.join(changes)} on "
        + (f'"{name.entry or name.reference.name}"' if name else "the rate of transmission")
        + " in `fit`, add the measures that were in force, or check `initial`, `reporting` and the bounds."
    )


def _own_scatter(rows: Rows, noise: Noise, expected: Floats) -> Noise:
    position = np.arange(len(rows)) - np.searchsorted(rows.line, rows.line)
    pair = np.cumsum(position % 2 == 0) - 1
    sizes = np.bincount(pair)
    if noise.kind == "binomial" or (sizes == 2).sum() < _LEAST_PAIRS:
        return noise
    reported, modelled = np.bincount(pair, rows.value)[pair], np.bincount(pair, expected)[pair]
    if noise.kind == "normal":
        return noise.updated(rows.value, expected + (reported - modelled) / sizes[pair], 1 / sizes[pair])
    shares = expected / modelled
    guess = noise if isinstance(noise, RateNoise) else Noise.guessed("negative-binomial", rows)
    return guess.updated(rows.value, shares * reported, shares)


def _worst(rows: Rows, expected: Floats, scatter: Noise, keys: Floats) -> _Miss | None:
    """Of the sums of the rows with equal keys, if enough of them are missed."""
    block = np.unique(keys, return_inverse=True)[1]
    reported, modelled = np.bincount(block, rows.value), np.bincount(block, expected)
    gaps = np.abs(reported - modelled)
    # Halfway between the two, so that neither a low nor a high model makes its own miss seem larger.
    halfway = (expected + rows.value) / 2
    distances = gaps / np.sqrt(np.bincount(block, scatter.variance(halfway)))
    missed = (distances > _ERRORS) & (gaps > (_RATIO - 1) * np.abs([reported, modelled]).min(axis=0))
    missed &= gaps > 1e-3 * np.abs(reported).mean()
    if missed.mean() < _SHARE and gaps[missed].sum() <= _SHARE * np.abs(reported).sum():
        return None
    worst = int(np.argmax(distances * missed))
    return _Miss(
        distances[worst], np.flatnonzero(block == worst).astype(np.int32), reported[worst], modelled[worst]
    )


def _arches(rows: Rows, expected: Floats, noise: Noise, leverage: Floats) -> Iterator[_Miss]:
    """With a count a week, even neighbours differ by the model's error. Then its smoothness shows it, by an F test."""
    lines, weeks = rows.line, (rows.end - SLACK) // 7
    parts = [
        np.arange(len(rows)),
        *(np.flatnonzero(lines == line) for line in range(lines.max() + 1) if lines.any()),
    ]
    for number, own in enumerate(parts[: _MOST_LINES + 1]):
        times, week = np.unique(weeks[own], return_inverse=True)
        reported, modelled = np.bincount(week, rows.value[own]), np.bincount(week, expected[own])
        fitted, gaps = float(leverage[own].sum()), np.abs(reported - modelled)
        # What Poisson's scatter could explain is never a miss.
        chance = (
            np.sqrt((reported + modelled).clip(0) / 2)
            * (noise.kind != "normal")
            * np.min(getattr(noise, "unit", 1)) ** 0.5
        )
        missed = (gaps > (_RATIO - 1) * np.abs([reported, modelled]).min(axis=0)) & (gaps > _ERRORS * chance)
        if len(times) - fitted < _LEAST_WEEKS or gaps[missed].sum() <= _SHARE * np.abs(reported).sum():
            continue
        sizes = np.sqrt(np.bincount(week, noise.variance(expected)[own]))
        offset = 0.01 * np.abs(reported).mean()
        logs = np.log((reported.clip(0) + offset) / (modelled.clip(0) + offset)) * (modelled + offset)
        scores = (reported - modelled if noise.kind == "normal" else logs) / sizes
        far = missed & (gaps > (_FAR_RATIO - 1) * np.abs([reported, modelled]).min(axis=0))
        allowed = _CHANCE if gaps[far].sum() > _SHARE * np.abs(reported).sum() else _CHANCE**2
        if _smoothness(times, scores, fitted) < allowed / (len(parts) if number else 1):
            worst = int(np.argmax(gaps * missed))
            yield _Miss(_ERRORS, own[week == worst].astype(np.int32), reported[worst], modelled[worst])


def _smoothness(times: Floats, scores: Floats, fitted: float) -> float:
    """The chance that so much of independent scores lies in a polynomial a little richer than the fit."""
    chances = []
    for more in {1, min(max(1, int(len(times) - fitted) // 3), 8)}:
        terms = int(np.ceil(fitted - 0.2)) + more
        curves = np.linalg.qr(
            np.polynomial.chebyshev.chebvander(2 * (times - times[0]) / np.ptp(times) - 1, terms - 1)
        )[0]
        smooth = float(((scores @ curves) ** 2).sum())
        freedoms = terms - fitted, len(times) - terms
        chances.append(
            fdtrc(
                *freedoms, smooth / freedoms[0] / max((float(scores @ scores) - smooth) / freedoms[1], 1e-12)
            )
        )
    return float(min(chances) * len(chances))


def _example(estimate: Estimate, series: Observations, miss: _Miss) -> str:
    definition, rows = estimate.problem.written, series.rows.take(miss.rows)
    ends = rows.start.min(), np.maximum(rows.start, rows.end - 1).max()
    first, last = (definition.timeline.short_label(day) for day in ends)
    where = series.line_name(definition, int(miss.rows[0])) if not rows.line.any() else ""
    each = len(rows) / (rows.line.max() + 1 if series.observed.adds_up(definition) else 1)
    each = each if series.observed.current and not series.observed.section.out_of else 1
    expected, reported = (
        amount(float(f"{value / each:.3g}") if value < 100 * each else round(value / each))
        for value in (miss.expected, miss.reported)
    )
    return (
        f"it expects {expected}{' on average' * (each > 1)} where {reported} were reported"
        + f", in {where}," * bool(where)
        + (f" from {first} to {last}" if first != last else f" on {first}")
    )
