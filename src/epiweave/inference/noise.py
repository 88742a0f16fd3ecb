"""The observation model: how a reported count y scatters about its expected value μ.

    normal               Var y = sd²
    poisson              Var y = μ
    binomial             Var y = μ (1 − μ / n),  of n tested
    negative-binomial    Var y = μ + μ² / r = μ (1 + clumping) + dispersion × μ²,  r = μ / (clumping + dispersion × μ)

Clumping is cases that come in clusters, which rules small counts; dispersion is error in proportion, which rules
large ones. Alone, they are the NB1 and NB2 forms. They are estimated by maximising log L + ½ Σ h log Var y, where h
is a count's leverage. That is the adjusted profile likelihood of Cox and Reid (1987, JRSS B 49:1), with the log
determinant taken to first order. For normal noise it gives sd² = Σ (y − μ)² / (n − Σ h).

A count that is not all in yet has a further error in proportion, from the doubt in how complete it is.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, gammaln

from epiweave.arrays import Floats, Indices
from epiweave.inference.rows import Rows
from epiweave.study.questions.observed import NoiseKind

SPREADS: dict[NoiseKind, tuple[str, ...]] = {
    "negative-binomial": ("clumping", "dispersion"),
    "poisson": (),
    "binomial": (),
    "normal": ("sd",),
}
FLOOR = 1e-4
"""Added to expected counts, so that a case where the model has none is unlikely and not impossible."""
_LOG_BOUNDS = np.log([[1e-2, 1e4], [1e-5, 30.0]])  # of clumping and dispersion
_SD_BOUNDS = (1e-7, 10.0)  # as multiples of the largest count
_POISSON_SIZE = 1e14  # an r at which the negative binomial is Poisson
_LARGEST_MEAN = 1e15  # safely within what NumPy's Poisson sampler takes
_LEAST_FREEDOM = 0.5
_LEAST_GAIN = 1e-3  # in log likelihood, for a new spread to replace the old


@dataclass(frozen=True, eq=False)
class Noise:
    """Of one series. Expected counts have the rows on their last axis."""

    kind: NoiseKind
    spread: Floats
    """The values of `SPREADS[kind]`, on the first axis."""
    tested: Floats | float = 1.0
    unsure: Floats | float = 0.0
    """By row, what incomplete reporting adds: to `dispersion`, or for normal noise to the variance."""

    @staticmethod
    def guessed(kind: NoiseKind, rows: Rows) -> "Noise":
        unsure = np.expm1(rows.own_doubt**2) * (rows.value**2 if kind == "normal" else 1)
        spread = np.array([1.0, 0.1][: len(SPREADS[kind])])
        return Noise(kind, spread, rows.tested, unsure if unsure.any() else 0.0)

    def of_rows(self, rows: Indices) -> "Noise":
        """For expected counts that have these rows on the first of three axes."""
        tested, unsure = (
            own[rows, None, None] if isinstance(own, np.ndarray) else own
            for own in (self.tested, self.unsure)
        )
        return replace(self, tested=tested, unsure=unsure)

    def log_bounds(self, counts: Floats) -> Floats:
        if self.kind == "normal":
            return np.asarray(np.log([_SD_BOUNDS]) + np.log(np.abs(counts).max() or 1))
        return np.asarray(_LOG_BOUNDS[: len(self.spread)])

    def _size(self, mean: Floats) -> Floats:
        if self.kind == "poisson":
            return np.asarray(np.ones_like(mean) / (self.unsure + 1 / _POISSON_SIZE))
        return np.asarray(mean / (self.spread[0] + (self.spread[1] + self.unsure) * mean))

    def mean(self, expected: Floats) -> Floats:
        """Within what can be counted."""
        if self.kind == "binomial":
            return np.clip(expected, FLOOR * self.tested / (1 + self.tested), self.tested * (1 - FLOOR**2))
        return expected if self.kind == "normal" else np.maximum(expected, 0) + FLOOR

    def variance(self, expected: Floats) -> Floats:
        if self.kind == "normal":
            return np.asarray(np.zeros_like(expected) + self.spread[0] ** 2 + self.unsure)
        mean = self.mean(expected)
        return mean + mean**2 / (-self.tested if self.kind == "binomial" else self._size(mean))

    def loss(self, counts: Floats, expected: Floats, about: Floats) -> Floats:
        """Half the deviance, Σ y log(y / μ) + (y + r) log((μ + r) / (y + r)), with r held as it is at `about`."""
        if self.kind in ("normal", "binomial"):
            return self.log_likelihood(counts, counts) - self.log_likelihood(counts, expected)
        mean, size = self.mean(expected), self._size(self.mean(about))
        terms = counts * np.log(np.maximum(counts, FLOOR) / mean)
        terms = terms + (counts + size) * np.log1p((mean - counts) / (counts + size))
        return np.asarray(terms.sum(axis=-1))

    def log_likelihood(self, counts: Floats, expected: Floats) -> Floats:
        return np.asarray(self.log_densities(counts, expected).sum(axis=-1))

    def log_densities(self, counts: Floats, expected: Floats) -> Floats:
        mean = self.mean(expected)
        if self.kind == "normal":
            variance = self.spread[0] ** 2 + self.unsure
            return np.asarray(-((counts - mean) ** 2 / variance + np.log(2 * np.pi * variance)) / 2)
        if self.kind == "binomial":
            others, share = self.tested - counts, mean / self.tested
            ways = gammaln(self.tested + 1) - gammaln(counts + 1) - gammaln(others + 1)
            return np.asarray(ways + counts * np.log(share) + others * np.log1p(-share))
        if self.kind == "poisson":
            terms = counts * np.log(mean) - mean - gammaln(counts + 1)
            if not np.any(self.unsure):
                return np.asarray(terms)
        size = self._size(mean)
        wider = gammaln(counts + size) - gammaln(size) - gammaln(counts + 1)
        wider -= size * np.log1p(mean / size) + counts * np.log1p(size / mean)
        return np.where(size < 1e8, wider, terms) if self.kind == "poisson" else np.asarray(wider)

    def slope(self, counts: Floats, expected: Floats) -> Floats:
        """Of each count's log density, in its expected value."""
        mean = self.mean(expected)
        slope = (counts - mean) / self.variance(expected)
        if self.kind == "negative-binomial":
            size = self._size(mean)
            by_size = (
                digamma(counts + size)
                - digamma(size)
                - np.log1p(mean / size)
                + (mean - counts) / (size + mean)
            )
            slope += by_size * self.spread[0] * (size / mean) ** 2
        return np.asarray(slope)

    def updated(self, counts: Floats, expected: Floats, leverage: Floats) -> "Noise":
        """The likeliest spread, adjusted for the scatter that fitting has absorbed."""
        bounds = self.log_bounds(counts)
        if not len(self.spread):
            return self
        if self.kind == "normal":
            share = self.spread[0] ** 2 / self.variance(expected)  # of each count's variance
            freedom = max(float(share @ (1 - leverage)), _LEAST_FREEDOM)
            variance = ((share * (counts - expected)) ** 2).sum() / freedom
            return replace(self, spread=np.clip([variance**0.5], *np.exp(bounds[0])))

        def misfit(log_spread: Floats) -> float:
            noise = replace(self, spread=np.exp(log_spread))
            absorbed = leverage @ np.log(noise.variance(expected)) / 2
            return -float(noise.log_likelihood(counts, expected) + absorbed)

        # A spread near zero has no slope on the log scale, so the search never starts there.
        start = np.clip(np.log(self.spread), bounds[:, 0] + 3, bounds[:, 1])
        found = minimize(misfit, start, method="L-BFGS-B", bounds=bounds, options={"eps": 1e-5, "ftol": 1e-8})
        better = found.fun < misfit(np.log(self.spread)) - _LEAST_GAIN
        return replace(self, spread=np.exp(found.x)) if better else self

    def sample(self, expected: Floats, random: np.random.Generator) -> Floats:
        """Final counts. Only a survey's need be of the rows that were fitted."""
        if self.kind == "normal":
            return np.asarray(expected + self.spread[0] * random.standard_normal(expected.shape))
        mean = self.mean(expected)
        if self.kind == "binomial":
            return np.asarray(
                random.binomial(np.rint(self.tested).astype(int), mean / self.tested), dtype=float
            )
        if self.kind == "negative-binomial":
            size = replace(self, unsure=0.0)._size(mean)
            mean = random.gamma(size, mean / size)
        return np.asarray(random.poisson(np.minimum(mean, _LARGEST_MEAN)), dtype=float)


@dataclass(frozen=True, eq=False)
class ArcsinhLoss:
    """Least squares on arcsinh(y / unit), nearly the log. It leads towards the mode from much further away."""

    unit: float
    """Counts well under this are all alike."""
    SD = 0.5

    @staticmethod
    def for_counts(counts: Floats) -> "ArcsinhLoss":
        return ArcsinhLoss(min(0.5, float(np.abs(counts).max() or 1) / 100))

    def link(self, counts: Floats) -> Floats:
        return np.arcsinh(counts / self.unit)

    def per_link(self, expected: Floats) -> Floats:
        """The change in a count for a unit change in its link."""
        return np.hypot(expected, self.unit)

    def loss(self, counts: Floats, expected: Floats, about: Floats) -> Floats:
        return np.asarray(((self.link(counts) - self.link(expected)) ** 2).sum(axis=-1) / (2 * self.SD**2))

    def variance(self, expected: Floats) -> Floats:
        return (self.SD * self.per_link(expected)) ** 2


def residual(noise: Noise | ArcsinhLoss, counts: Floats, expected: Floats) -> Floats:
    """Over the variance, this is how the loss falls as an expected count rises."""
    if isinstance(noise, ArcsinhLoss):
        return (noise.link(counts) - noise.link(expected)) * noise.per_link(expected)
    return counts - noise.mean(expected)
