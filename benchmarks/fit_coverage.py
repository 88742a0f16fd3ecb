"""How often a fit's 90% intervals hold the truth, on epidemics that are simulated here with SciPy and NumPy.

python benchmarks/fit_coverage.py [EPIDEMICS] [DESIGN ...]

`ideal` fits nothing. It shows how lucky the epidemics of `constant` are, with intervals that are right by construction.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.stats import nbinom, norm

import epiweave as ew

SIGMA, GAMMA, DAYS, SIZE = 1 / 3, 1 / 5, 98, 10


def onsets(betas, every, people, infected, gamma=GAMMA):
    """SEIR's daily onsets, with beta changing every so many days."""

    def slope(_, state, beta):
        s, e, i, _ = state
        return [-beta * s * i / people, beta * s * i / people - SIGMA * e, SIGMA * e - gamma * i, SIGMA * e]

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


def noisy(random, mean):
    return random.negative_binomial(SIZE, SIZE / (SIZE + mean))


def judged(study, truth, method="optimum"):
    """`truth` is in the order of the estimates."""
    table = ew.load(study).fit(method=method).estimates()
    return table.assign(held=(table["lower"] <= truth) & (truth <= table["upper"]))


def study_of(random, means, fit):
    """`means` has each region's expected daily reports."""
    counts = {name: noisy(random, mean) for name, mean in means.items()}
    days = len(next(iter(counts.values())))
    return {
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


def held(random, means, fit, truth):
    return judged(study_of(random, means, fit), truth)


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


def prior(random):
    """Five weeks of growth, which hardly tell beta from gamma. Gamma is drawn from its prior."""
    beta, gamma = np.exp(random.uniform(*np.log([0.4, 0.7]))), random.gamma(25, GAMMA / 25)
    infected = np.exp(random.uniform(*np.log([10, 200])))
    fit = {"beta": {"between": [0.1, 2]}, "initial.I": {"between": [1, 2000]}}
    study = study_of(random, {"Port": 0.3 * onsets([beta], 35, 200_000, infected, gamma)}, fit)
    study["parameters"]["gamma"] = {"distribution": "gamma", "mean": GAMMA, "sd": GAMMA / 5}
    return judged(study, [beta, infected, gamma])


def delay(random):
    """Reports that come 18 days late, in a study that starts 84 days into the epidemic. From then on, beta wanders."""
    betas = random.uniform(0.3, 0.4) * np.exp(np.append(0, random.normal(0, 0.1, 5).cumsum()))
    curve = onsets([*[betas[0]] * 12, *betas], 7, 1e9, random.uniform(1, 5))
    reports = np.convolve(0.3 * curve, nbinom(4, 4 / 22).pmf(np.arange(126)))[84:126]
    fit = {
        "beta": {"between": [0.05, 2], "every": 7},
        "initial.I": {"between": [1, 1e6]},
        "initial.E": {"between": [1, 1e6]},
    }
    study = study_of(random, {"Port": reports}, fit)
    study["regions"][0]["population"], study["observed"]["delay"] = 1e9, 18
    return (
        judged(study, [*betas, 0, 0])
        .query("parameter == 'beta'")
        .assign(parameter=["first beta", *["beta"] * 5])
    )


def revised(random):
    """Daily releases, in which a count fills up over ten days at a pace that differs from release to release."""
    periods, infected = 8, random.uniform(200, 1000)
    betas = 0.28 * np.exp(random.normal(0, 0.12, periods).cumsum())
    study = study_of(random, {"Port": 0.3 * onsets(betas, 7, 2e6, infected)}, {})
    final, days = study["observed"]["file"]["value"].to_numpy(), 7 * periods
    seen, rows = np.zeros(days, dtype=int), []
    for today in range(days):
        arriving = random.binomial(final - seen, random.beta(7, 13)) * (np.arange(days) <= today)
        seen += arriving
        rows += [(day, today, seen[day]) for day in range(today + 1)]
    study["observed"] |= {"file": pd.DataFrame(rows, columns=["day", "issue", "cases"]), "as_of": "issue"}
    study["regions"][0]["population"] = 2e6
    study["fit"] = {"beta": {"between": [0.02, 2], "every": 7}, "initial.I": {"between": [1, 1e5]}}
    return judged(study, [*betas, infected]).assign(
        parameter=[*["beta"] * (periods - 1), "last beta", "initial.I"]
    )


def outbreak(random, beta, people=1000, infected=5, days=60):
    """SIR's daily infections, event by event."""
    susceptible, time, counts = people - infected, 0.0, np.zeros(days)
    while infected:
        infecting = beta * susceptible * infected / people
        total = infecting + GAMMA * infected
        time += random.exponential(1 / total)
        if time >= days:
            break
        new = random.random() * total < infecting
        susceptible, infected, counts[int(time)] = (
            susceptible - new,
            infected + 2 * new - 1,
            counts[int(time)] + new,
        )
    return counts


def small_study(counts):
    observed = {
        "file": pd.DataFrame({"day": range(len(counts)), "cases": counts}),
        "counts": "new",
        "of": "infection",
    }
    return {
        "days": len(counts),
        "model": "sir",
        "population": 1000,
        "parameters": {"beta": 0.3, "gamma": GAMMA},
        "initial": {"I": 5},
        "observed": observed | {"reporting": 0.5, "noise": "poisson", "backlogs": "keep"},
        "fit": {"beta": {"between": [0.05, 2]}},
    }


def small(random, method):
    """An outbreak among 1,000 people, with only beta unknown. Those that die out are kept."""
    beta = random.uniform(0.3, 0.6)
    return judged(small_study(random.poisson(0.5 * outbreak(random, beta))), beta, method)


DESIGNS = {
    "constant": constant,
    "ideal": ideal,
    "early": early,
    "changing": changing,
    "chance": lambda random: constant(random, chance=True),
    "prior": prior,
    "delay": delay,
    "revised": revised,
    "small": lambda random: small(random, "optimum"),
    "particle": lambda random: small(random, "particle"),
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
