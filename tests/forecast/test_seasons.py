"""Backtests from chosen origins, with a moving window."""

import numpy as np
import pandas as pd
import pytest
from simulated import noisy, sir, study, table

import epiweave as ew
from epiweave.forecasting.quantiles import LEVELS
from epiweave.forecasting.scores import score_parts

pytestmark = pytest.mark.filterwarnings("ignore::epiweave.StudyWarning")
COUNTS = table(cases=noisy(sir(0.21, 140, 1e7, 500)[0]))
FIT = {"beta": {"between": [0.05, 2], "every": 14}, "initial.I": {"between": [1, 5000]}}


def test_the_three_parts_are_the_published_ones():
    quantiles, counts = np.sort(np.random.default_rng(0).gamma(2, 50, 23)), np.array([20.0, 170.0])
    lower, upper, median = quantiles[:11], quantiles[:11:-1], quantiles[11]
    for count, *parts in zip(counts, *score_parts(np.tile(quantiles, (2, 1)), counts), strict=True):
        over = (lower - count).clip(0).sum() + max(median - count, 0) / 2
        under = (count - upper).clip(0).sum() + max(count - median, 0) / 2
        assert parts == pytest.approx(np.array([LEVELS[:11] @ (upper - lower), over, under]) / 11.5)


def test_a_window_is_the_study_begun_later():
    def given(start, day, counts):
        """Everything that has a time, with `day` days between the two starts."""
        real = [
            {"scale": "beta", "by": 0.8, "start": 60 - day, "end": "2021-03-20"},
            {"scale": "beta", "by": 1.1, "start": -day, "lasting": 5, "repeat": 20},
            *[{"move": "S", "to": "I", "count": 5000, "at": 10}] * (not day),
        ]
        gamma = {"dated": {"2021-01-01": 0.1, "2021-02-01": 0.2, "2021-03-15": 0.25}}
        return ew.load(
            study(
                counts, {"reporting": f"0.5 + (t + {day}) / 400"}, start=start, population=1e7, days=98 - day,
                parameters={"beta": 0.2, "gamma": gamma}, scenarios={"real": real},
                fit=FIT | {"real.1.start": {"between": [55 - day, 65 - day]}},
            )
        )  # fmt: skip

    moving = given("2021-01-03", 0, COUNTS).backtest(2, origins="2021-04-10:2021-04-10", window=56)
    later = given("2021-02-14", 42, COUNTS[:98]).forecast(2, scenarios="real")
    np.testing.assert_allclose(moving.table()["value"], later.table()["value"], rtol=0.01)


def test_origins_and_their_scores():
    given = ew.load(study(COUNTS, population=1e7, initial={"I": 500}))
    result = given.backtest(1, origins="2021-04-01:2021-05-01:2", window=28)
    scores = result.scores(None)
    assert scores["reference_date"].tolist() == [*pd.to_datetime(["2021-04-03", "2021-04-17", "2021-05-01"])]
    assert "none of that is fitted" in " ".join(result.warnings)
    logs = np.log1p(result.table()["value"][:23]) - np.log1p(scores["observed"][0])
    assert scores["log_wis"][0] == pytest.approx(2 * np.mean(logs * ((logs > 0) - LEVELS)))
    for scale in ("", "log_"):
        parts = [scale + name for name in ("dispersion", "overprediction", "underprediction")]
        assert scores[parts].sum(axis=1).tolist() == pytest.approx(scores[f"{scale}wis"].tolist())


@pytest.mark.parametrize(
    ("origins", "message"),
    [
        ("2021-02-06", "FIRST:LAST"),
        ("2021-02-06:2021-03-06:0", "FIRST:LAST"),
        ("2021-03-06:2021-02-06", "no week ends"),
        ("2021-02-06:2021-05-01", "after the run ends"),
        ("2020-02-06:2021-02-06", "before the run"),
        ("02/03/2021:", "year first"),
    ],
)
def test_bad_origins(origins, message):
    with pytest.raises(ew.InputError, match=message):
        ew.load(study(COUNTS)).backtest(origins=origins)
