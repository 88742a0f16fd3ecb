"""One scale for series in any unit: a power of each count's share of its place's high level.

    z = ((y / high + offset)^p − 1) / p

This is the Box–Cox transform. Flusion (Ray and others, 2025, Epidemics 50:100810) scales its series in a like way.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epiweave.arrays import Floats

POWER = 0.35
"""Between the log, which suits growth, and the square root, which suits counting noise."""
_HIGH, _OFFSET = 0.95, 0.01


@dataclass(frozen=True, eq=False)
class Scale:
    """By place. Values have the place on their last axis."""

    high: Floats
    offset: Floats

    @staticmethod
    def of(values: Floats, factor: float = 1.0) -> "Scale":
        """`values` are by (week, place), and some are above 0. `factor` multiplies the high levels."""
        table, least = pd.DataFrame(values), values[values > 0].min()
        high = factor * table.quantile(_HIGH).fillna(0).to_numpy().clip(least)
        return Scale(high, _OFFSET + least / 2 / high)

    def scaled(self, values: Floats) -> Floats:
        return np.asarray(((values / self.high + self.offset) ** POWER - 1) / POWER)

    def natural(self, scaled: Floats) -> Floats:
        return np.asarray(((1 + POWER * scaled).clip(0) ** (1 / POWER) - self.offset).clip(0) * self.high)
