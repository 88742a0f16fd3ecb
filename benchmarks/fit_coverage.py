"""How often a fit's 90% intervals hold the truth, on epidemics that are simulated here with SciPy and NumPy.

python benchmarks/fit_coverage.py [EPIDEMICS] [constant|ideal|early|changing|chance ...]

`ideal` fits nothing. It shows how lucky the epidemics of `constant` are, with intervals that are right by construction.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.stats import norm

import epiweave as ew

SIGMA, GAMMA, DAYS, SIZE = 1 / 3, 1 / 5, 98, 10


def onsets(betas, every, people, infected):
    """SEIR's daily onsets, with beta changing every so many days."""

    def slope(_, state, beta):
        s, e, i, _ = state
        return [-beta * s * i / people, beta * s * i / people - SIGMA * e, SIGMA * e - GAMMA * i, SIGMA * e]

    state, totals = [people - infected, 0, infected, 0], [0.0]
    for beta in betas:
        run = solve_ivp(
            slope, (0, every), state, t_eval=range(1, every + 1), args=(beta,), rtol=1e-8, atol=1e-8
        )
        state, totals = run.y[:, -1], [*totals, *run.y[3]]
    return np.diff(totals).clip(1e-9)


def chance_onsets(beta, people, infected, random, steps=50):
    s, e, i, counts = people - infected, 0, infected, np.zeros(DAYS)
    for step in range(DAYS * steps):
        new, ill, well = random.binomial([s, e, i], np.array([beta * i / people, SIGMA, GAMMA]) / steps)
        s, e, i = s - new, e + new - ill, i + ill - well
        counts[step // steps] += ill
    return counts.clip(1e-9)


def held(random, means, fit, truth):
    """`means` has each region's expected daily reports. `truth` is in the order of the estimates."""
    counts = {name: random.negative_binomial(SIZE, SIZE / (SIZE + mean)) for name, mean in means.items()}
    days = len(next(iter(counts.values())))
    study = {
        "days": days,
        "model": "seir",
        "parameters": {"beta": 0.3, "sigma": SIGMA, "gamma": GAMMA, "rho": 0.3},
        "regions": [{"name": name, "population": 200_000} for name in means],
        "initial": {"I": 10},
        "observed": {
            "file": pd.DataFrame({"day": range(days), **counts}).melt("day", var_name="region"),
            "counts": "new",
            "of": "onset",
            "reporting": "rho",
        },
        "fit": fit,
    }
    table = ew.load(study).fit().estimates()
    return table.assign(held=(table["lower"] <= truth) & (truth <= table["upper"]))


def constant_truth(random):
    return random.uniform(0.35, 0.7), random.uniform(0.1, 0.6), random.integers(10, 80)


def constant(random, chance=False):
    """One region, with beta, the reported share and the first cases unknown."""
    beta, rho, infected = constant_truth(random)
    curve = (
        chance_onsets(beta, 200_000, infected, random) if chance else onsets([beta], DAYS, 200_000, infected)
    )
    fit = {"beta": {"between": [0.1, 2]}, "rho": {"between": [0.01, 1]}, "initial.I": {"between": [1, 1000]}}
    return held(random, {"Port": rho * curve}, fit, [beta, rho, infected])


def ideal(random):
    """The same counts, for one who knows the noise and the slopes at the truth: the efficient score's interval."""

    def means(beta, rho, infected):
        return rho * onsets([beta], DAYS, 200_000, infected)

    truth = np.array(constant_truth(random))
    mean = means(*truth)
    counts, variance = random.negative_binomial(SIZE, SIZE / (SIZE + mean)), mean + mean**2 / SIZE
    slopes = np.array([(means(*truth * (1 + 1e-4 * nudge)) - mean) / 1e-4 for nudge in np.eye(3)])
    covariance = np.linalg.inv(slopes / variance @ slopes.T)
    errors = covariance @ slopes @ ((counts - mean) / variance) / np.sqrt(np.diag(covariance))
    return pd.DataFrame({"parameter": ["beta", "rho", "initial.I"], "held": np.abs(errors) < norm.ppf(0.95)})


def early(random):
    """Three weeks of growth, which cannot tell the reported share from the first cases. The bounds must."""
    bounds = {"beta": [0.3, 0.6], "rho": [0.1, 0.6], "initial.I": [20, 200]}
    beta, rho, infected = truth = [np.exp(random.uniform(*np.log(ends))) for ends in bounds.values()]
    fit = {name: {"between": ends} for name, ends in bounds.items()}
    return held(random, {"Port": rho * onsets([beta], 21, 200_000, infected)}, fit, truth)


def changing(random):
    """Four regions, whose betas wander together and apart every 14 days."""
    names, periods = ["Port", "Hill", "Lake", "Moor"], DAYS // 14
    walk = random.normal(0, 0.15, periods).cumsum()
    betas = 0.24 * np.exp(walk + random.normal(0, 0.1, (4, 1)) + random.normal(0, 0.1, (4, periods)))
    infected = random.uniform(50, 500, 4)
    means = {
        name: 0.3 * onsets(own, 14, 200_000, first)
        for name, own, first in zip(names, betas, infected, strict=True)
    }
    fit = {
        "beta": {"between": [0.02, 2], "per": "region", "every": 14},
        "initial.I": {"between": [1, 5000], "per": "region"},
    }
    return held(random, means, fit, np.append(betas, infected))


DESIGNS = {
    "constant": constant,
    "ideal": ideal,
    "early": early,
    "changing": changing,
    "chance": lambda random: constant(random, chance=True),
}


def coverage(design, epidemics):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ew.StudyWarning)
        tables = [DESIGNS[design](np.random.default_rng(seed)) for seed in range(epidemics)]
    return pd.concat(tables).groupby("parameter", sort=False)["held"].mean()


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    for name in sys.argv[2:] or DESIGNS:
        shares = ", ".join(f"{key} {share:.1%}" for key, share in coverage(name, count).items())
        print(f"{name}, {count} epidemics: {shares}", flush=True)
