"""Fewer points and fewer digits, so that a chart stays small and looks the same."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray


def kept_points(values: NDArray[np.float64], most: int) -> NDArray[np.intp]:
    """About `most` positions: both ends, and each stretch's lowest and highest, so no peak is lost."""
    count = len(values)
    if count <= most:
        return np.arange(count)
    length = math.ceil(count / (most // 2))
    stretches = np.pad(values, (0, -count % length), constant_values=np.nan).reshape(-1, length)
    missing = np.isnan(stretches)
    first = np.arange(0, count, length)
    lowest = first + np.where(missing, np.inf, stretches).argmin(axis=1)
    highest = first + np.where(missing, -np.inf, stretches).argmax(axis=1)
    return np.unique(np.concatenate([[0, count - 1], lowest, highest]))


def rounded(values: ArrayLike, digits: int = 5) -> list[float | None]:
    """Numbers for JSON: `digits` significant digits but never fewer than the whole part; None for missing."""
    whole = 10 ** (digits - 1)
    return [
        None if not math.isfinite(value) else round(value) if abs(value) >= whole else _short(value, digits)
        for value in np.asarray(values, dtype=float).tolist()
    ]


def _short(value: float, digits: int) -> float:
    return int(value) if value.is_integer() else float(f"{value:.{digits}g}")
