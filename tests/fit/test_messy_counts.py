"""Counts as surveillance delivers them: late, by age, in part, with gaps, and revised."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, nbinom
from simulated import START, best, fault, noisy, sir, study, table, towns, warned

import epiweave as ew

pytestmark = pytest.mark.filterwarnings("ignore::epiweave.StudyWarning")
NEW, GONE, _ = sir(0.35, 70)
# Everyone mixes alike, so each group has its share of one epidemic.
AGES = {"names": ["0-14", "15-64", "65+"], "shares": [0.2, 0.6, 0.2], "contacts": [[0.2, 0.6, 0.2]] * 3}


def next_week(loaded):
    quantiles = loaded.forecast(2).table()
    quantiles = quantiles[quantiles["target_end_date"].astype(str) == "2021-03-20"]
    return quantiles.set_index("output_type_id")["value"][[0.05, 0.5, 0.95]].tolist()


def by_age(**counts):
    return table(**counts).rename(columns={"region": "age"})


@pytest.mark.parametrize("model", ["sir", "seir"])
def test_a_long_delay_in_a_run_that_starts_during_growth(model):
    # In 10¹² people growth is exponential, at the rate of Lotka and Euler, and a delay only scales the counts.
    rate = 0.15 if model == "sir" else np.roots([1, 0.5 + 0.2, 0.5 * (0.2 - 0.35)]).max()
    seen = nbinom(4, 4 / 22).pmf(np.arange(600)) @ np.exp(-rate * np.arange(600))
    counts = 0.35 * 1000 * np.expm1(rate) / rate * np.exp(rate * np.arange(28)) * seen
    keys = {"population": 1e10, "initial": {"I": 1000}, "days": 28, "model": model}
    if model == "seir":
        keys |= {"initial": {"I": 1000, "E": float(1000 * (rate + 0.2) / 0.5)}}
        keys |= {"parameters": {"beta": 0.5, "gamma": 0.2, "sigma": 0.5}}
    keys["fit"] = {"beta": {"between": [0.1, 1], "every": 7}}
    fit = ew.load(study(table(cases=counts), {"delay": 18, "noise": "normal"}, **keys)).fit()
    assert best(fit) == pytest.approx([0.35] * 4, rel=2e-3)


def test_the_long_delay_of_the_faults():
    assert fault("long-delay/study").fit().rt()["Rt"][0] == pytest.approx(1.75, abs=0.04)


def test_ages_from_one_file_are_joined_to_the_groups_and_fitted_apart(tmp_path):
    counts = by_age(
        **{
            "0-4": 0.005 * NEW,
            "5-14": 0.015 * NEW,
            "15-64": 0.18 * NEW,
            "65+": 0.14 * NEW,
            "Total": 0.34 * NEW,
        }
    )
    keys = {"parameters": {"beta": 0.5, "gamma": 0.2, "rho": 1}, "groups": AGES}
    keys["fit"] = {"beta": {"between": [0.05, 2]}, "rho": {"between": [0.01, 1], "per": "group"}}
    fit = ew.load(study(counts, {"group": "age", "reporting": "rho", "noise": "normal"}, **keys)).fit()
    found = fit.estimates().set_index("parameter")["estimate"].to_dict()
    assert found == pytest.approx({"beta": 0.35, "rho.0-14": 0.1, "rho.15-64": 0.3, "rho.65+": 0.7}, rel=1e-4)
    assert fit.residuals().groupby("group")["expected"].sum()["65+"] == pytest.approx(
        0.14 * NEW.sum(), rel=1e-4
    )
    fit.save(tmp_path)
    assert best(ew.load(tmp_path / "fitted.yaml").fit()) == pytest.approx(best(fit), rel=1e-4)


def test_a_forecast_from_counts_by_group_is_of_their_sum():
    counts = by_age(
        **{
            name: noisy(share * NEW[:28], seed)
            for seed, (name, share) in enumerate(zip(AGES["names"], AGES["shares"], strict=True))
        }
    )
    quantiles = ew.load(study(counts, {"group": "age"}, groups=AGES)).forecast(1).table()
    assert quantiles.set_index("output_type_id")["value"][0.5] == pytest.approx(NEW[28:35].sum(), rel=0.15)


@pytest.mark.parametrize("name", ["age2", "age4"])
def test_counts_of_other_people_than_the_models_are_refused(name):
    with pytest.raises(ew.InputError, match="group: age"):
        fault(f"ages/{name}").fit()
    assert best(fault(f"ages/{name}", group="age").fit())[1] == pytest.approx(0.298, abs=0.005)


def test_ages_that_do_not_make_up_the_groups_are_refused():
    counts = by_age(**{"0-14": NEW, "15-49": NEW, "65+": NEW})
    with pytest.raises(ew.InputError, match="do not make up"):
        ew.load(study(counts, {"group": "age"}, groups=AGES)).fit()


def test_a_survey_has_the_binomial_likelihood():
    days, tested = np.array([20, 30, 40, 60]), np.array([500, 800, 0, 300])
    positive = np.random.default_rng(0).binomial(tested, np.cumsum(GONE)[days - 1] / 1e5)
    counts = pd.DataFrame(
        {"date": pd.Timestamp(START) + pd.to_timedelta(days, "D"), "n": tested, "yes": positive}
    )
    survey = {"counts": "current", "of": "R / N", "noise": "binomial", "value": "yes", "out_of": "n"}
    fit = ew.load(study(counts, survey)).fit()

    def likelihood(beta):
        return binom.logpmf(positive, tested, np.cumsum(sir(beta, 60)[1])[days - 1] / 1e5).sum()

    (beta,) = best(fit)
    assert likelihood(beta) > max(likelihood(beta * 0.999), likelihood(beta * 1.001))
    expected = {"log_likelihood": likelihood(beta), "unknowns": 1, "aic": 2 - 2 * likelihood(beta)}
    assert fit.goodness().iloc[0].to_dict() == pytest.approx(expected, rel=1e-4)
    with pytest.raises(ew.InputError, match="out of 2 tested"):
        ew.load(study(counts.assign(n=2), survey)).fit()


def test_the_survey_of_the_faults():
    fit = fault("survey/study").fit()
    assert fit.warnings == ()
    found = fit.estimates().set_index("parameter")[["estimate", "lower", "upper"]]
    assert found.loc["b"].tolist() == pytest.approx([0.0437, 0.040, 0.048], rel=0.025)
    assert found.loc["gamma"].tolist() == pytest.approx([0.198, 0.183, 0.215], rel=0.015)


@pytest.mark.parametrize(("name", "dates"), [("trunc", 4), ("wkp", 1)])
def test_a_fall_at_the_end_may_be_incomplete(name, dates):
    assert warned(fault(f"incomplete/{name}").fit(), f"`incomplete: {dates}`")
    lower, _, upper = next_week(fault(f"incomplete/{name}", incomplete=dates))
    assert lower < 24_787 < upper


@pytest.mark.parametrize("seed", range(4))
def test_a_true_decline_is_not_called_incomplete(seed):
    assert not warned(ew.load(study(table(cases=noisy(NEW, seed)))).fit(), "incomplete")


@pytest.mark.parametrize("name", ["mon", "monc"])
def test_weekends_that_mondays_carry(name):
    assert warned(fault(f"weekdays-only/{name}").fit(), "absent: carried") == (name == "mon")
    loaded = fault(f"weekdays-only/{name}", **({"absent": "carried"} if name == "mon" else {}))
    quantiles = loaded.forecast(1).table()
    assert quantiles.set_index("output_type_id")["value"][0.5] == pytest.approx(19_500, rel=0.08)
    assert len(loaded.backtest(1, history=8).scores())


def test_absent_dates_that_are_zeros():
    assert warned(fault("absent-days/z_om").fit(), "absent: zero")
    with pytest.raises(ew.InputError, match="counts: rows"):
        fault("absent-days/z_ll").fit()
    for loaded in (fault("absent-days/z_om", absent="zero"), fault("absent-days/z_ll", counts="rows")):
        assert best(loaded.fit())[0] == pytest.approx(0.299, abs=0.004)


def revised(final, shares, only_changes=False):
    """A release each day, in which a count `age` days old holds `shares[age]` of its final value."""
    dates = pd.date_range(START, periods=len(final))
    rows = [
        (
            dates[day],
            dates[today],
            round(final[day] * (shares[today - day] if today - day < len(shares) else 1)),
        )
        for today in range(len(final))
        for day in range(today + 1)
        if not only_changes or today - day <= len(shares)
    ]
    return pd.DataFrame(rows, columns=["date", "issue", "cases"])


@pytest.mark.parametrize("only_changes", [False, True])
def test_revisions_tell_how_far_the_last_counts_fall_short(only_changes):
    counts, keys = (
        revised(NEW[:30], [0.2, 0.5, 0.8], only_changes),
        {"fit": {"beta": {"between": [0.05, 2], "every": 7}}},
    )
    fit = ew.load(study(counts, {"as_of": "issue"}, **keys)).fit()
    assert fit.residuals()["completeness"][-4:].tolist() == pytest.approx([1, 0.8, 0.5, 0.2], abs=0.01)
    assert best(fit) == pytest.approx([0.35] * 5, rel=0.02) and not warned(fit, "incomplete")
    with pytest.raises(ew.InputError, match="as_of: issue"):
        ew.load(study(counts, **keys)).fit()


def test_a_return_after_weeks_without_cases_points_to_importation():
    assert warned(fault("reintroduction/study").fit(), "importation")
    data = fault("reintroduction/study")._definition.document.data
    data = data | {"always": [{"move": "S", "to": "I", "count": 5, "at": 98}]}
    fit = ew.load(data | {"fit": data["fit"] | {"always.count": {"between": [1, 200]}}}).fit()
    assert fit.rt()["Rt"].max() < 0.8 and not warned(fit, "importation")


def test_a_region_whose_last_version_is_older_is_taken_as_of_that_day():
    full = revised(NEW[:30], [0.2, 0.5, 0.8])
    behind, weekly = full[full["issue"] < full["issue"].unique()[-3]], full[full["issue"].dt.weekday == 4]
    counts = pd.concat(
        [own.assign(region=name) for name, own in {"Port": full, "Hill": behind, "Vale": weekly}.items()]
    )
    keys = {"regions": towns("Port", "Hill", "Vale")}
    found = ew.load(study(counts, {"as_of": "issue"}, **keys)).fit().residuals().groupby("region").tail(2)
    assert found["completeness"].tolist() == pytest.approx([0.5, 0.2] * 3, abs=0.01)
    latest = counts[counts["region"] != "Vale"].groupby(["region", "date"], as_index=False)["cases"].last()
    fit = ew.load(study(latest, {"incomplete": 3}, regions=towns("Port", "Hill"))).fit()
    assert warned(fit, 'of "Hill" fall far under')


def test_versions_that_are_additions_are_refused_until_that_is_said():
    counts = revised(NEW[:30], [0.6, 0.9], only_changes=True)
    counts["cases"] = counts.groupby("date")["cases"].diff().fillna(counts["cases"])
    with pytest.raises(ew.InputError, match="seem to be additions"):
        ew.load(study(counts, {"as_of": "issue"})).fit()
    fit = ew.load(study(counts, {"as_of": "issue", "counts": "rows", "value": "cases"})).fit()
    assert best(fit) == pytest.approx([0.35], rel=0.005)


def test_of_two_versions_on_one_day_the_later_stands():
    late = revised(NEW[:20], [0.5])
    early = late.assign(cases=late["cases"] // 3, issue=late["issue"].dt.strftime("%Y-%m-%d 09:30"))
    counts = pd.concat([late.assign(issue=late["issue"].dt.strftime("%Y-%m-%d 17:00")), early])
    found = ew.load(study(counts, {"as_of": "issue"})).fit().residuals()
    assert found["observed"].tolist() == late["cases"][-20:].tolist()


def test_surveys_that_may_not_be_what_they_seem():
    counts = pd.DataFrame(
        {"date": "2021-02-10", "age": AGES["names"], "n": [900, 100, 100], "yes": [200, 20, 20]}
    )
    survey = {"counts": "current", "of": "R / N", "noise": "binomial", "value": "yes", "out_of": "n"}
    with pytest.raises(ew.InputError, match="group: age"):
        ew.load(study(counts, survey, groups=AGES)).fit()
    assert warned(ew.load(study(counts, survey)).fit(), "pooled as one sample")
    assert not warned(ew.load(study(counts, survey | {"group": "age"}, groups=AGES)).fit(), "pooled")
    assert warned(ew.load(study(counts[:1].assign(yes=22.2), survey)).fit(), "not a per cent")


def test_an_age_whose_rows_begin_late_is_pointed_out():
    counts = by_age(**{"0-4": NEW / 10, "5-14": NEW / 10, "15-64": 0.6 * NEW, "65+": NEW / 5})[20:]
    assert warned(
        ew.load(study(counts, {"group": "age"}, groups=AGES)).fit(), '"0-4" has no row before 2021-01-23'
    )
