"""Numbers that are uncertain: `{distribution: normal, mean: 0.3, sd: 0.05}`."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import Field

from epiweave.arrays import Floats
from epiweave.errors import InputError
from epiweave.study.file.document import Document
from epiweave.study.file.fields import Real, Section, read_section
from epiweave.study.file.yaml_text import Keys


class DistributionSection(Section):
    distribution: Literal["uniform", "normal", "lognormal", "gamma", "beta"]
    between: tuple[Real, Real] | None = Field(None, description="The ends of `uniform`; cuts off `normal`.")
    mean: Real | None = None
    sd: Real | None = Field(None, gt=0, description="Of the value itself, for `lognormal` too.")


@dataclass(frozen=True)
class Distribution:
    family: str
    mean: float
    sd: float
    lower: float
    upper: float

    @cached_property
    def _law(self) -> Any:
        """Not yet cut off."""
        from scipy import stats

        mean, sd = self.mean, self.sd
        if self.family == "uniform":
            return stats.uniform(self.lower, self.upper - self.lower)
        if self.family == "normal":
            return stats.norm(mean, sd)
        if self.family == "lognormal":
            spread = math.log1p((sd / mean) ** 2)
            return stats.lognorm(math.sqrt(spread), scale=mean * math.exp(-spread / 2))
        if self.family == "gamma":
            return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
        size = mean * (1 - mean) / sd**2 - 1
        return stats.beta(mean * size, (1 - mean) * size)

    @cached_property
    def _cut(self) -> tuple[float, float, float]:
        """The chance that is cut off below and above, and what is left."""
        ends = np.array([self.lower, self.upper])
        (below, up_to), (beyond, above) = self._law.cdf(ends), self._law.sf(ends)
        return below, above, up_to - below if below < 0.5 else beyond - above

    @property
    def kept(self) -> float:
        return float(self._cut[2])

    def quantile(self, levels: Floats) -> Floats:
        return self._between(levels, 1 - levels)

    def at_score(self, scores: Floats) -> Floats:
        """The values that lie as far out as these standard normal numbers."""
        from scipy.special import ndtr

        return self._between(ndtr(scores), ndtr(-scores))

    def log_slope(self, scores: Floats) -> Floats:
        """Of `at_score`."""
        flat = self.family == "uniform"
        density = -math.log(self.upper - self.lower) if flat else self._law.logpdf(self.at_score(scores))
        return np.asarray(math.log(self.kept / math.sqrt(2 * math.pi)) - scores**2 / 2 - density)

    def _between(self, under: Floats, over: Floats) -> Floats:
        """Each tail is worked out from its own end, which keeps the digits."""
        if self.family == "uniform":
            return np.asarray(self.lower + under * (self.upper - self.lower))
        below, above, kept = self._cut
        under, over = below + kept * under, above + kept * over
        values = np.where(under < over, self._law.ppf(under), self._law.isf(over))
        return np.asarray(np.clip(values, self.lower, self.upper))

    def score(self, values: Floats) -> Floats:
        """The inverse of `at_score`."""
        from scipy.special import ndtri

        below, above, kept = self._cut
        under, over = np.clip([self._law.cdf(values) - below, self._law.sf(values) - above], 0, kept) / kept
        return np.asarray(np.where(under < over, ndtri(under), -ndtri(over)))

    def __str__(self) -> str:
        ends = f" between {self.lower:g} and {self.upper:g}" * math.isfinite(self.upper)
        return (
            self.family + f" with mean {self.mean:g} and sd {self.sd:g}" * (self.family != "uniform") + ends
        )


def as_written(law: Distribution) -> dict[str, Any]:
    """The inverse of `read_distribution`, for one that has not been cut since."""
    moments = {} if law.family == "uniform" else {"mean": law.mean, "sd": law.sd}
    return (
        {"distribution": law.family}
        | moments
        | ({"between": [law.lower, law.upper]} if math.isfinite(law.upper) else {})
    )


def read_distribution(document: Document, written: Any, keys: Keys) -> Distribution:
    section = read_section(DistributionSection, written, document, *keys)
    family, mean, sd, place = section.distribution, section.mean, section.sd, document.place(*keys)
    # A rate or a count drawn below 0 has no meaning, so a normal about a positive mean stops there.
    lower, upper = section.between or (0.0 if (mean or 0) > 0 else -math.inf, math.inf)
    if lower >= upper:
        raise InputError("`between` needs the lower number first.", place)
    if family == "uniform":
        if section.between is None or mean is not None or sd is not None:
            raise InputError("a uniform distribution takes `between: [low, high]` alone.", place)
        return Distribution(family, (lower + upper) / 2, (upper - lower) / math.sqrt(12), lower, upper)
    if mean is None or sd is None or (section.between and family != "normal"):
        extra = "" if family == "normal" else " alone"
        raise InputError(f"a {family} distribution takes `mean` and `sd`{extra}.", place)
    if not lower <= mean <= upper or (family != "normal" and mean <= 0):
        raise InputError(f"this {family} distribution cannot have a mean of {mean:g}.", place)
    if family == "beta" and sd**2 >= mean * (1 - mean):
        raise InputError("a beta distribution needs a mean below 1, and sd² below mean × (1 − mean).", place)
    return Distribution(family, mean, sd, lower, upper)
