"""The particle method, against the master equation of a tiny SIR and against the smooth model in a huge one."""

import functools
import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.linalg import expm
from scipy.special import logsumexp
from scipy.stats import poisson
from simulated import START, noisy, sir, study, table, towns

import epiweave as ew
from epiweave.inference.estimation import read_series, usable
from epiweave.inference.noise import Noise
from epiweave.inference.particle import adapting, sampling
from epiweave.inference.particle.filtering import Filters
from epiweave.inference.problem import Problem
from epiweave.inference.spreads import Spreads
from epiweave.study.questions.fit import read_fit

pytestmark = pytest.mark.filterwarnings("ignore::epiweave.StudyWarning")
PEOPLE, GAMMA, COUNTS = 12, 0.4, [1, 0, 2, 3, 1, 0, 1, 0]
STATES = [(s, i) for s, i in itertools.product(range(PEOPLE + 1), repeat=2) if s + i <= PEOPLE]


@functools.cache
def exact_log_likelihood(beta, current=False):
    """The forward algorithm, over every state."""
    rates = np.zeros((len(STATES), len(STATES)))
    for at, (s, i) in enumerate(STATES):
        for state, rate in (((s - 1, i + 1), beta * s * i / PEOPLE), ((s, i - 1), GAMMA * i)):
            if rate:
                rates[at, [STATES.index(state), at]] += rate, -rate
    susceptible, infected = np.array(STATES).T
    day, chances = expm(rates), 1.0 * np.array([state == (PEOPLE - 2, 2) for state in STATES])
    for time, count in enumerate(COUNTS):
        if current:
            chances = (chances @ day if time else chances) * poisson.pmf(count, 0.8 * infected + 1e-4)
        else:
            new = np.subtract.outer(susceptible, susceptible).clip(0)
            chances = chances @ (day * poisson.pmf(count, 0.8 * new + 1e-4))
    return np.log(chances.sum())


def tiny(**observed):
    keys = {"population": PEOPLE, "initial": {"I": 2}, "parameters": {"beta": 1, "gamma": GAMMA}}
    observed = {"noise": "poisson", "reporting": 0.8, **observed}
    return ew.load(study(table(cases=COUNTS), observed, fit={"beta": {"between": [0.1, 5]}}, **keys))


def filters_of(loaded, method):
    definition = loaded._definition
    problem = Problem(
        definition, read_fit(definition), usable(definition, read_series(definition)), None, lambda: None
    )
    noises = [Noise.guessed(one.observed.section.noise, one.rows) for one in problem.series]
    return problem, noises, Filters(problem, Spreads(problem, noises), method, 0)


@pytest.mark.parametrize("current", [False, True])
def test_the_likelihood_is_the_master_equations(current):
    *_, filters = filters_of(tiny(**({"counts": "current", "of": "I"} if current else {})), "exact")
    for beta in (0.5, 1.5):
        # Few particles in many filters: the estimate must be unbiased, and not merely consistent.
        found = filters(np.full((2000, 1), np.log(beta)), np.arange(2000), 25).log_likelihood
        assert logsumexp(found) - np.log(2000) == pytest.approx(exact_log_likelihood(beta, current), abs=0.03)


@pytest.fixture(scope="module")
def tiny_fit():
    return tiny().fit(method="particle", seed=3, threads=1)


def assert_exact_posterior(fit):
    betas = np.geomspace(0.1, 5, 61)
    density = np.exp([exact_log_likelihood(beta) for beta in betas])
    below = np.append(0, np.cumsum(density[1:] + density[:-1]))
    found = fit.estimates()[["lower", "estimate", "upper"]].iloc[0]
    # Within 2.5 standard errors of 400 draws.
    assert (
        np.abs(np.interp(found, betas, below / below[-1]) - [0.05, 0.5, 0.95]) < [0.027, 0.062, 0.027]
    ).all()
    assert fit.converged and fit.goodness()["log_likelihood"][0] == pytest.approx(
        exact_log_likelihood(found.iloc[1]), abs=0.3
    )


def test_the_posterior_is_the_master_equations(tiny_fit):
    assert_exact_posterior(tiny_fit)
    assert not tiny_fit.warnings


def test_chains_that_take_local_steps_have_the_same_posterior(monkeypatch):
    monkeypatch.setattr(adapting, "_INDEPENDENT_SHARE", 2)
    monkeypatch.setattr(sampling, "_WARM_UP", 10)
    assert_exact_posterior(tiny().fit(method="particle"))


def test_a_seed_gives_the_same_on_any_threads_and_the_files_work(tiny_fit, tmp_path):
    again = tiny().fit(method="particle", seed=3, threads=3)
    xr.testing.assert_identical(again.posterior, tiny_fit.posterior)
    pd.testing.assert_frame_equal(again.residuals(), tiny_fit.residuals(), check_exact=True)
    again.save(tmp_path)
    runs = ew.load(tmp_path / "fitted.yaml").run(method="exact", runs=20, seed=1).summary()
    assert runs["infections"].max() <= PEOPLE - 2 and again.posterior.sizes["chain"] == 4
    assert "stochastic model" in (tmp_path / "report.html").read_text(encoding="utf-8")
    # Infection uses up the susceptible in every outbreak that agrees with these counts.
    assert again.rt()["Rt"].iloc[-1] < 0.5 * again.rt()["Rt"].iloc[0]


def test_in_a_huge_population_every_kind_of_count_has_the_smooth_likelihood():
    new, _, ill = sir(0.35, 40, 1e12, 1e9)
    ages = {"names": ["child", "adult"], "shares": [0.25, 0.75], "contacts": [[0.5, 0.7], [0.2, 0.8]]}
    weekly = (
        table(Port=new, Hill=new)
        .set_index("date")
        .groupby("region")
        .resample("7D")
        .sum()
        .drop(columns="region", errors="ignore")
        .reset_index()
    )
    survey = pd.DataFrame({"date": [START, "2021-01-30"], "tested": [50, 80], "yes": [0, 9]})
    observed = [
        {"file": table(child=noisy(0.05 * new), adult=noisy(0.3 * new)).rename(columns={"region": "age"})}
        | {
            "counts": "new",
            "of": "infection",
            "group": "age",
            "reporting": "rho",
            "delay": "lag",
            "weekdays": True,
        },
        {"file": weekly, "counts": "new", "of": "recovery", "dated": "start", "delay": 3, "name": "weekly"},
        {"file": table(cases=ill)[::3], "counts": "current", "of": "I", "delay": 2},
        {
            "file": survey,
            "counts": "current",
            "of": "R / N",
            "noise": "binomial",
            "value": "yes",
            "out_of": "tested",
        },
    ]
    measures = [
        {"scale": "beta", "by": 0.6, "when": "recent(infection, 3) > 4e9", "hold": 5, "ramp": 2},
        {"scale": "rho", "by": 1.5, "when": "I > 2e10"},
        {"move": "S", "to": "R", "share": 0.05, "at": 9.5},
    ]
    given = study(None, groups=ages, always=measures, initial={"I": {"Port": 1e9, "Hill": 1e8}}) | {
        "observed": observed
    }
    given |= {"regions": [{"name": name, "population": 1e12} for name in ("Port", "Hill")]}
    given.pop("population")
    given["mobility"] = {"kind": "commuting", "links": [["Port", "Hill", 0.05]]}
    given["parameters"] |= {"rho": {"child": 0.2, "adult": 0.4}, "lag": {"child": 1, "adult": 4}}
    problem, noises, filters = filters_of(ew.load(given), "leap")
    points = np.column_stack([np.log([0.35, 0.4]), np.tile(np.linspace(-0.3, 0.3, 7), (2, 1))])
    values = np.column_stack([points, np.tile(filters.spreads.fitted, (2, 1))])
    traced = Filters(problem, filters.spreads, "leap", 0, tracing=True)(values, np.arange(2), 5)
    assert traced.expected == pytest.approx(problem.expected(points).T, rel=0.02)
    assert traced.log_likelihood == pytest.approx(problem.log_likelihood(noises, traced.expected.T), abs=0.1)


def test_studies_that_are_beyond_it_are_told_so(monkeypatch):
    names = [f"Town {number}" for number in range(101)]
    with pytest.raises(ew.InputError, match="regions × groups for the method `particle`"):
        ew.load(study(table(cases=COUNTS), regions=towns(*names))).fit(method="particle")
    monkeypatch.setattr(ew.limits, "PARTICLES", 32)
    counts = table(cases=np.tile([0, 0, 9, 1], 10))
    with pytest.raises(ew.InputError, match="beyond the method `particle`"):
        ew.load(
            study(counts, {"noise": "poisson", "backlogs": "keep"}, population=300, initial={"I": 2})
        ).fit(method="particle")
    with pytest.raises(ew.InputError, match='"mcmc"'):
        tiny().forecast(method="particle")


def test_the_samplers_have_the_likelihood_of_a_rate():
    counts = table(cases=noisy(sir(0.35, 30, 1e7, 1e4)[0]) / 100)
    keys = {"population": 1e7, "initial": {"I": 1e4}}
    loaded = ew.load(study(counts, {"of": "1e5 * infection / population"}, **keys))
    problem, optimum = (found := loaded.fit()._estimate).problem, found.optimum
    values = np.append(optimum.point, np.log(optimum.noises[0].spread))[None]
    filtered = Filters(problem, Spreads(problem, optimum.noises), "leap", 0)(values, np.arange(1), 50)
    assert filtered.log_likelihood[0] == pytest.approx(found.log_likelihood, abs=0.5)
    nudged = [problem.log_likelihood(optimum.noises, optimum.expected * by) for by in (1.1, 1.100001)]
    slope = optimum.noises[0].slope(problem.counts, 1.1 * optimum.expected) @ optimum.expected
    assert slope == pytest.approx((nudged[1] - nudged[0]) / 1e-6, rel=1e-3)
