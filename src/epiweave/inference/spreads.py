"""The noise's spreads as unknowns of a chain. Their priors are flat in their logs, between wide bounds."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from epiweave.arrays import Floats, Mask
from epiweave.inference.noise import Noise
from epiweave.inference.problem import Problem

_TRADE = 3.0


class Spreads:
    """The logs of every series' spreads, as one vector."""

    def __init__(self, problem: Problem, noises: Sequence[Noise]) -> None:
        self._noises = noises
        self.fitted = np.log(np.concatenate([noise.spread for noise in noises]))
        pairs = zip(noises, problem.spans, strict=True)
        self.lower, self.upper = np.vstack(
            [noise.log_bounds(problem.counts[span]) for noise, span in pairs]
        ).T
        firsts = np.cumsum([0, *(len(noise.spread) for noise in noises)])
        self._spans = [slice(*ends) for ends in pairwise(firsts)]
        self._pairs = [
            (first, np.log1p(problem.counts[span] / getattr(noise, "unit", 1)).mean())
            for first, noise, span in zip(firsts, noises, problem.spans, strict=False)
            if noise.kind == "negative-binomial"
        ]

    def traded(self, logs: Floats, random: np.random.Generator) -> Floats:
        """A symmetric step that trades clumping for dispersion, and keeps a typical count's variance."""
        logs = logs.copy()
        for first, typical in self._pairs:
            pair = logs[:, first : first + 2]
            before = np.logaddexp(pair[:, 0], pair[:, 1] + typical)
            pair[:, 0] += _TRADE * random.standard_normal(len(logs))
            pair += (before - np.logaddexp(pair[:, 0], pair[:, 1] + typical))[:, None]
        return logs

    def within(self, logs: Floats) -> Mask:
        return np.asarray(((self.lower <= logs) & (logs <= self.upper)).all(axis=1))

    def noises(self, logs: Floats) -> list[Noise]:
        """For each row of `logs`, to go with expected counts by (row, count)."""
        spreads = np.exp(logs).T[..., None]
        return [
            replace(noise, spread=spreads[own]) for noise, own in zip(self._noises, self._spans, strict=True)
        ]
