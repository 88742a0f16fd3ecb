"""A number's distribution is its prior."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simulated import best, fault, noisy, sir, study, table, towns, warned

import epiweave as ew
from epiweave.study.parameters.distributions import Distribution

pytestmark = pytest.mark.filterwarnings("ignore::epiweave.StudyWarning")
NEW = sir(0.35, 70)[0]
WIDE = {"between": [0.05, 2]}
ENDS = ["lower", "upper"]
GAMMA = {"distribution": "gamma", "mean": 0.3, "sd": 0.05}


def loaded(counts, observed=(), more=(), **keys):
    return ew.load(study(counts, observed, parameters={"beta": 0.35, "gamma": 0.2, **dict(more)}, **keys))


@pytest.mark.parametrize(
    ("law", "scipys"),
    [
        (Distribution("normal", 1, 2, 0, 4), stats.truncnorm(-0.5, 1.5, 1, 2)),
        (Distribution("normal", 0, 1, 5, 9), stats.truncnorm(5, 9)),
        (Distribution("gamma", 6, 3, 0, np.inf), stats.gamma(4, scale=1.5)),
        (Distribution("beta", 0.2, 0.1, 0, np.inf), stats.beta(3, 12)),
    ],
)
def test_scores_are_quantiles(law, scipys):
    scores = np.array([-4, -1, 0, 2.5, 4])
    assert law.at_score(scores) == pytest.approx(scipys.ppf(stats.norm.cdf(scores)), rel=1e-6)
    assert law.score(law.at_score(scores)) == pytest.approx(scores, abs=1e-6)


@pytest.mark.parametrize("fit", [None, {"rho": None}, {"rho": {"between": [0, 1]}}])
def test_a_gamma_prior_and_poisson_counts_give_a_gamma_posterior(fit):
    counts = np.random.default_rng(1).poisson(0.4 * NEW[:10])
    observed = {"reporting": "rho", "noise": "poisson"}
    found = loaded(table(cases=counts), observed, {"rho": GAMMA}, fit=fit).fit().estimates().iloc[0]
    posterior = stats.gamma(36 + counts.sum(), scale=1 / (120 + NEW[:10].sum()))
    assert found[["lower", "estimate", "upper"]].tolist() == pytest.approx(
        posterior.ppf([0.05, 0.5, 0.95]), rel=0.025
    )
    assert found[["prior_lower", "prior_upper"]].tolist() == pytest.approx(
        stats.gamma(36, scale=1 / 120).ppf([0.05, 0.95])
    )


def test_between_cuts_a_prior_and_a_number_without_effect_keeps_it(tmp_path):
    keys = {"fit": {"beta": WIDE, "idle": {"between": [0.3, 9]}}}
    fit = loaded(table(cases=noisy(NEW)), more={"idle": GAMMA}, **keys).fit()
    law = stats.gamma(36, scale=1 / 120)
    expected = law.ppf(law.cdf(0.3) + law.sf(0.3) * np.array([0.05, 0.95]))
    assert fit.estimates()[ENDS].iloc[1].tolist() == pytest.approx(expected, rel=0.03)
    assert fit.warnings == () and fit.goodness()["unknowns"][0] == 3
    fit.save(tmp_path)
    assert "idle, before and after the counts" in (tmp_path / "report.html").read_text(encoding="utf-8")
    pd.testing.assert_frame_equal(
        ew.load(tmp_path / "fitted.yaml").fit().estimates(), fit.estimates(), rtol=0.01
    )


def test_the_draws_carry_the_uncertain_numbers_jointly():
    fit = fault("uncertain-parameter/study").fit()
    runs = fit.study.run(runs=200, seed=1).summary().query("region == 'total'")["infections"]
    assert runs.quantile([0.05, 0.95]).tolist() == pytest.approx([167_444] * 2, rel=0.01)
    lower, upper = fit.rt()[ENDS].iloc[0]
    assert 1.15 < lower < 1.18 < 1.21 < upper < 1.26


def test_one_draw_that_serves_several_regions_stays_one_number(tmp_path):
    counts = table(Port=noisy(0.5 * NEW), Hill=noisy(0.3 * NEW, 1), Vale=noisy(0.3 * NEW, 2))
    more = {"rho": {"Port": 0.5, "default": GAMMA}}
    fit = loaded(counts, {"reporting": "rho"}, more, regions=towns("Port", "Hill", "Vale")).fit()
    assert best(fit) == pytest.approx([0.35, 0.3], rel=0.05)
    fit.save(tmp_path, report=False)
    draws = pd.read_csv(tmp_path / "draws.csv")
    assert list(draws) == ["beta", "rho.Hill", "rho.Vale"] and (draws["rho.Hill"] == draws["rho.Vale"]).all()
    assert len(ew.load(tmp_path / "fitted.yaml").run(runs=5).summary())


def test_priors_that_differ_by_region_need_a_value_for_each():
    counts, more = table(Port=NEW, Hill=NEW), {"idle": {"Port": GAMMA, "Hill": GAMMA | {"mean": 5}}}
    with pytest.raises(ew.InputError, match="its distribution differs"):
        loaded(counts, more=more, regions=towns("Port", "Hill"), fit={"idle": WIDE}).fit()
    fit = loaded(counts, more=more, regions=towns("Port", "Hill"), fit={"idle": {"per": "region"}}).fit()
    assert best(fit) == pytest.approx([0.3, 5], rel=0.01)


def test_with_every_the_prior_is_of_the_first_value():
    counts = table(cases=noisy(sir(lambda day: 0.35 if day < 21 else 0.15, 42)[0]))
    prior = {"distribution": "lognormal", "mean": 0.35, "sd": 0.0001}
    found = loaded(counts, more={"beta": prior}, fit={"beta": {"every": 21}}).fit().estimates()
    assert found[ENDS].iloc[0].tolist() == pytest.approx([0.35 - 0.000165, 0.35 + 0.000165], abs=3e-5)
    assert found["estimate"][1] == pytest.approx(0.15, rel=0.05)


@pytest.mark.parametrize(
    "prior", [GAMMA | {"sd": 0.005}, {"distribution": "uniform", "between": [0.2, 0.34]}]
)
def test_counts_that_contradict_a_prior_are_pointed_out(prior):
    assert warned(
        loaded(table(cases=noisy(NEW)), more={"beta": prior}, fit=None).fit(), "disagree with the prior"
    )


def test_bounds_beyond_a_prior_are_refused():
    with pytest.raises(ew.InputError, match="gives no chance to 2 to 3"):
        loaded(table(cases=NEW), more={"beta": GAMMA}, fit={"beta": {"between": [2, 3]}}).fit()


def test_draws_that_a_fit_holds_fixed_are_pointed_out():
    draws = pd.DataFrame({"gamma": [0.19, 0.21], "beta": [0.3, 0.4]})
    assert warned(loaded(table(cases=noisy(NEW)), draws=draws).fit(), 'vary "gamma", which')


def test_the_sampler_follows_a_ridge_that_only_a_prior_holds():
    """In a huge population, counts tell beta − gamma alone, so gamma keeps its prior, times that of beta on its log."""
    counts = np.random.default_rng(0).poisson(sir(0.35, 30, 1e10, 300)[0])
    more = {"gamma": {"distribution": "lognormal", "mean": 0.2, "sd": 0.04}}
    fit = {"beta": WIDE, "gamma": {"between": [0.18, 0.5]}, "initial.I": {"between": [10, 1e4]}}
    found = loaded(table(cases=counts), {"noise": "poisson"}, more, population=1e10, fit=fit).fit(
        method="mcmc"
    )
    gammas = np.linspace(0.18, 0.5, 2000)
    below = np.cumsum(
        stats.lognorm(np.log1p(0.04) ** 0.5, scale=0.2 / 1.04**0.5).pdf(gammas) / (gammas + 0.15)
    )
    ends = np.interp(found.estimates()[ENDS].iloc[1], gammas, below / below[-1])
    assert found.converged and ends == pytest.approx([0.05, 0.95], abs=0.027)
