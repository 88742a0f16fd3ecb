"""Epidemics from SciPy's solver, and studies that observe them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.integrate import solve_ivp
from scipy.stats import nbinom

import epiweave as ew

FAULTS = Path(__file__).parents[2] / "shared" / "faults" / "fits"
START = "2021-01-03"  # a Sunday


def sir(beta, days, people=100_000, infected=50, gamma=0.2):
    """Daily infections, recoveries and prevalence. `beta` is a number or a function of time."""

    def slope(t, state):
        s, i, _ = state
        new = (beta(t) if callable(beta) else beta) * s * i / people
        return [-new, new - gamma * i, gamma * i]

    start = [people - infected, infected, 0]
    s, i, r = solve_ivp(slope, (0, days), start, t_eval=range(days + 1), rtol=1e-9, atol=1e-9, max_step=0.5).y
    return -np.diff(s), np.diff(r), i[:-1]


def late(values, mean):
    """Under a negative binomial delay, after a past that grew as the first two values do."""
    past = values[0] * (values[0] / values[1]) ** np.arange(300, 0, -1)
    return np.convolve(np.append(past, values), nbinom(4, 4 / (4 + mean)).pmf(np.arange(300)))[
        300 : 300 + len(values)
    ]


def table(**columns):
    """With one column, a table without regions."""
    frame = pd.DataFrame(columns)
    frame.insert(0, "date", pd.date_range(START, periods=len(frame)))
    return frame if len(columns) == 1 else frame.melt("date", var_name="region")


def noisy(means, seed=0, size=30):
    return np.random.default_rng(seed).negative_binomial(size, size / (size + means))


def study(counts, observed=(), **keys):
    return {
        "start": START,
        "days": 70,
        "model": "sir",
        "parameters": {"beta": 0.5, "gamma": 0.2},
        **({} if "regions" in keys else {"population": 100_000}),
        "initial": {"I": 50},
        "observed": [{"file": counts, "counts": "new", "of": "infection", **dict(observed)}],
        "fit": {"beta": {"between": [0.05, 2]}},
        **keys,
    }


def towns(*names):
    return [{"name": name, "population": 100_000} for name in names]


def best(fit):
    return fit.estimates()["estimate"].tolist()


def fault(name, **observed):
    if not FAULTS.is_dir():
        pytest.skip("../shared is absent")
    path = FAULTS / f"{name}.yaml"
    data = yaml.safe_load(path.read_text())
    for one in data["observed"]:
        one |= {"file": str(path.parent / one["file"])} | observed
    return ew.load(data)


def warned(fit, words):
    return any(words in warning for warning in fit.warnings)
