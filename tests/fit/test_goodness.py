"""Whether a fit says that the model follows the counts."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom, norm
from simulated import FAULTS, noisy, sir, study, table, towns, warned

import epiweave as ew

pytestmark = pytest.mark.filterwarnings("ignore::epiweave.StudyWarning")
NEW = sir(0.35, 70)[0]
MISSED = "does not follow"


@pytest.mark.parametrize("noise", ["negative-binomial", "normal"])
def test_the_likelihood_and_aic_are_scipys(noise, tmp_path):
    ew.load(study(table(cases=noisy(NEW)), {"noise": noise})).fit().save(tmp_path, report=False)
    counts, means = pd.read_csv(tmp_path / "residuals.csv")[["observed", "expected"]].to_numpy().T
    spread = pd.read_csv(tmp_path / "noise.csv")["estimate"]
    size = means / (spread[0] + spread.iloc[-1] * means)
    terms = (
        norm(means, spread[0]).logpdf(counts)
        if noise == "normal"
        else nbinom(size, size / (size + means)).logpmf(counts)
    )
    unknowns = 1 + len(spread)
    expected = {"log_likelihood": terms.sum(), "unknowns": unknowns, "aic": 2 * unknowns - 2 * terms.sum()}
    assert pd.read_csv(tmp_path / "goodness.csv").iloc[0].to_dict() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("size", "share"), [(1, 1), (3, 0.01), (1000, 1)])
@pytest.mark.parametrize("seed", range(3))
def test_noise_however_wide_is_no_misfit(size, share, seed):
    counts = table(cases=noisy(share * NEW, seed, size))
    assert not warned(ew.load(study(counts, {"reporting": share, "backlogs": "keep"})).fit(), MISSED)


@pytest.mark.parametrize("noise", ["negative-binomial", "poisson", "normal"])
def test_a_second_wave_is_a_misfit_until_transmission_may_change(noise):
    counts = table(cases=noisy(sir(lambda day: 0.12 if 21 <= day < 42 else 0.35, 70)[0], size=15))
    given = study(counts, {"noise": noise})
    assert "`every: 14`" in ew.load(given).fit().warnings[0]
    given["fit"]["beta"]["every"] = 7
    assert not warned(ew.load(given).fit(), MISSED)


def test_regions_whose_misses_cancel_in_the_total():
    counts = table(Port=noisy(0.7 * NEW, size=5), Hill=noisy(0.3 * NEW, 1, size=5))
    fit = ew.load(study(counts, {"reporting": 0.5}, regions=towns("Port", "Hill"))).fit()
    assert re.search("in (Port|Hill),.*`per: region`", fit.warnings[0])


def test_the_page_of_a_misfit_opens_with_that():
    if not FAULTS.is_dir():
        pytest.skip("../shared is absent")
    page = ew.load(FAULTS / "misfit" / "study.yaml").fit().report()
    assert (
        re.search(r'class="lead">\s*The model does not follow the counts', page)
        and "band holds 9" not in page
    )


@pytest.mark.parametrize(
    ("people", "infected", "warns"), [(1000, 10, True), (1e5, 2, True), (1e5, 50, False)]
)
def test_small_numbers_point_to_the_particle_method(people, infected, warns):
    counts = table(cases=np.random.default_rng(0).poisson(sir(0.35, 70, people, infected)[0]))
    fit = ew.load(study(counts, population=people, initial={"I": infected})).fit()
    assert warned(fit, "`particle`") == warns


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([86, 180, 594, 1894, 5047, 2571, 2195, 1123], MISSED),
        (
            [62, 169, 477, 1780, 3647, 2302, 1049, 1064, 389, 1588, 4143, 9559, 10536, 12851, 6642, 6083],
            "not follow",
        ),
        ([78, 228, 421, 2115, 3085, 8549], None),
        ([99, 302, 591, 2683, 3705, 8051], None),
    ],
)
def test_a_few_weekly_counts(counts, words):
    weeks = pd.DataFrame(
        {"week ending": pd.date_range("2021-01-09", periods=len(counts), freq="7D"), "cases": counts}
    )
    keys = {
        "days": 112,
        "population": 1e6,
        "fit": {"beta": {"between": [0.1, 1]}, "initial.I": {"between": [1, 5000]}},
    }
    fit = ew.load(study(weeks, {"reporting": 0.1}, **keys)).fit()
    assert warned(fit, words) if words else fit.warnings == ()
