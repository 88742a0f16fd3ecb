"""Two regressions of the changes to come. Each also predicts every past week without having seen it.

Weeks are dealt into folds in runs, so that no week is predicted from its neighbours or from another place's same week.
The settings were chosen by backtests; docs/reference/benchmarks.md says on which counts.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import lsq_linear

from epiweave.arrays import Floats, Indices, Mask
from epiweave.forecasting.statistical.examples import FIRST_WEEKS, Examples

FOLDS = 4
_PENALTY = 2.0  # in weeks of counts
_MOMENTUM, _REVERSION = 0.5, 0.17  # first guesses, for the last shared change and for the shared level
_OUTLYING = 1.5  # median errors, beyond which an example counts for less
_TREES, _LEAF, _SAMPLE = 12, (3, 20), 6_000  # for each fold; a leaf is smaller where examples are few


@dataclass(frozen=True, eq=False)
class Predictions:
    """Changes by (row, horizon)."""

    unseen: Floats
    """For every example."""
    wanted: Floats


def folds_of(examples: Examples, last: float, weeks: int) -> Indices:
    return np.asarray((last - examples.ends) // (7 * np.clip(weeks // 8, 2, 8)) % FOLDS, dtype=np.int32)


def autoregression(examples: Examples, folds: Indices, wanted: Indices) -> Predictions:
    """Ridge regression with Huber's weights, shrunk towards a trend that dies away.

    A high level may only bring a fall, and other years may only be followed.
    """
    own, shared = examples.own.shape[1], examples.shared.shape[1] + 1
    usable = np.isfinite(examples.changes[:, 0])
    last_change = examples.own[usable, 0] + examples.shared[usable, 0]
    penalty = np.full(own + shared, _PENALTY * (np.mean(last_change**2) + 1e-12))
    guess, (lower, upper) = np.zeros(own + shared), np.outer([-np.inf, np.inf], np.ones(own + shared))
    guess[[own, own + 4]] = _MOMENTUM, -_REVERSION
    upper[[4, own + 4]] = lower[[own + 5, own + 6, -1]] = 0

    def solved(inputs: Floats, changes: Floats, weights: Floats, prior: Floats) -> Floats:
        root = np.linalg.cholesky((inputs.T * weights) @ inputs + np.diag(penalty))
        target = np.linalg.solve(root, inputs.T @ (weights * changes) + penalty * prior)
        return np.asarray(lsq_linear(root.T, target, (lower, upper), method="bvls").x)

    unseen, ahead = np.zeros(examples.changes.shape), []
    for horizon, changes in enumerate(examples.changes.T):
        inputs = np.column_stack([examples.own, examples.shared, examples.seasonal[:, horizon]])
        known, prior = np.isfinite(changes), guess * (2 - 0.5**horizon)
        changes, weights = np.nan_to_num(changes), examples.weights * known
        for _ in range(2 * known.any()):
            errors = np.abs(changes - inputs @ solved(inputs, changes, weights, prior)) + 1e-9
            weights = examples.weights * known * np.minimum(1, _OUTLYING * np.median(errors[known]) / errors)
        for fold in range(FOLDS):
            unseen[folds == fold, horizon] = inputs[folds == fold] @ solved(
                inputs, changes, weights * (folds != fold), prior
            )
        ahead.append(inputs[wanted] @ solved(inputs, changes, weights, prior))
    return Predictions(unseen, np.column_stack(ahead))


def forest(
    examples: Examples,
    folds: Indices,
    wanted: Indices,
    linear: Predictions,
    seed: int,
    heartbeat: Callable[[], None],
) -> Predictions:
    """Extremely randomised trees (Geurts, Ernst and Wehenkel, 2006, Mach. Learn. 63:3), given the `linear` forecast.

    They are grown once, for the first weeks. At any horizon, a leaf then predicts the mean of its examples.
    """
    from sklearn.ensemble import ExtraTreesRegressor

    hints = np.vstack([linear.unseen, linear.wanted])[:, [0, FIRST_WEEKS - 1]]
    inputs = np.hstack([np.vstack([examples.branching, examples.branching[wanted]]), hints]).astype(
        np.float32
    )
    first = examples.changes[:, :FIRST_WEEKS] / np.sqrt(np.arange(1, FIRST_WEEKS + 1))
    unseen, ahead, count = linear.unseen.copy(), [], len(folds)
    for fold in range(FOLDS):
        heartbeat()
        rows = np.flatnonzero((folds != fold) & np.isfinite(first).all(axis=1))
        if not len(rows):
            continue
        # Drawn here, as versions of the library differ in how they weigh a bootstrap.
        random, chances = np.random.default_rng([seed, 6, fold]), examples.weights[rows]
        rows = (
            random.choice(rows, min(len(rows), _SAMPLE), p=chances / chances.sum())
            if len(rows) > _SAMPLE
            else rows
        )
        trees = ExtraTreesRegressor(
            _TREES,
            min_samples_leaf=int(np.clip(len(rows) ** 0.5 / 3, *_LEAF)),
            max_features=0.5,
            random_state=random.integers(2**31),
        )
        leaves = trees.fit(inputs[rows], first[rows]).apply(inputs)
        leaves += (leaves.max() + 1) * np.arange(_TREES)
        asked = np.append(folds == fold, np.ones(len(wanted), dtype=bool))
        means = _leaf_means(examples, leaves[:count], folds != fold, leaves[asked])
        unseen[folds == fold] = means[: -len(wanted)]
        ahead.append(means[-len(wanted) :])
    return Predictions(unseen, np.mean(ahead, axis=0) if ahead else linear.wanted)


def _leaf_means(examples: Examples, leaves: Indices, seen: Mask, asked: Indices) -> Floats:
    """Leaves are by (row, tree)."""
    means, size = [], max(leaves.max(), asked.max()) + 1
    for changes in examples.changes.T:
        rows = seen & np.isfinite(changes)
        sums, weights = (
            np.bincount(leaves[rows].ravel(), part.repeat(_TREES), size)
            for part in (examples.weights[rows] * changes[rows], examples.weights[rows])
        )
        means.append((sums / weights.clip(1e-12))[asked].mean(axis=1))
    return np.column_stack(means)
