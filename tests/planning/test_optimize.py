"""The search against grids and enumeration, and `plan.yaml` against the figures."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest

import epiweave as ew
from epiweave.cli.main import main
from epiweave.planning.optimize.objective import Objective


def between(lower, upper, **more):
    return {"between": [lower, upper], **more}


def solve(study, *measures, runs=500, **question):
    return ew.load(
        {**study, "optimize": {"minimize": "peak", "measures": list(measures), **question}}
    ).optimize(runs=runs)


def planned(optimum):
    return optimum.summary().set_index("scenario").loc["plan"]


def grid(study, start, lasting, by):
    """Peak, infections and cost of a lockdown of the town at every point of a grid, by plain Runge-Kutta."""
    start, lasting, by = (axis.ravel() for axis in (start, lasting, by))
    state, peak, step = np.array([[99_980.0], [20.0]]) + 0 * start, 0, 0.5

    def slope(y):
        infection = beta * y[0] * y[1] / 100_000
        return np.array([-infection, infection - 0.15 * y[1]])

    for t in np.arange(0, study["days"], step):
        beta = 0.4 * np.where((start <= t) & (t < start + lasting), by, 1)
        a = slope(state)
        b = slope(state + step / 2 * a)
        c = slope(state + step / 2 * b)
        state = state + step / 6 * (a + 2 * b + 2 * c + slope(state + step * c))
        peak = np.maximum(peak, state[1]) if t % 1 else peak
    return pd.DataFrame({"peak": peak, "infections": 99_980 - state[0], "cost": (1 - by) * lasting * 100_000})


@pytest.mark.parametrize("figure", ["peak", "infections"])
def test_the_least_harm_for_a_budget_matches_a_grid(town, figure):
    measure = {"scale": "beta", "by": between(0.1, 0.9), "start": between(0, 60), "lasting": between(5, 80)}
    plan = planned(solve(town, measure, minimize=figure, budget=1_500_000))
    start, lasting = np.meshgrid(np.arange(15, 45, 0.5), np.arange(17, 80.5, 1))
    # Each of these spends the whole budget.
    best = grid(town, start, lasting, 1 - 15 / lasting)[figure].min()
    assert plan.cost <= 1_500_000 * (1 + 1e-9)
    assert 0.95 * best < plan[figure] < 1.005 * best


def test_the_cheapest_plan_under_a_limit_matches_a_grid_and_its_file_holds_it(town, tmp_path):
    measure = {"scale": "beta", "by": between(0.2, 1), "start": between(0, 60), "lasting": between(0, 60)}
    optimum = solve(town, measure, minimize="cost", keep="I < 15000")
    tried = grid(town, *np.meshgrid(np.arange(22, 34, 0.5), np.arange(6, 22, 0.5), np.arange(0.3, 0.7, 0.02)))
    best = tried.cost[tried.peak < 15_000].min()
    assert 0.9 * best < planned(optimum).cost < 1.005 * best

    optimum.save(tmp_path, report=False)
    rerun = ew.load(tmp_path / "plan.yaml").run()
    assert rerun.data.I.sel(scenario="plan").max() < 15_000
    ours, theirs = (
        table.set_index("scenario")
        for table in (pd.read_csv(tmp_path / "plan.csv"), rerun.summary().query("region == 'total'"))
    )
    columns = ["peak", "peak_day", "infections", "averted"]
    np.testing.assert_allclose(ours[columns], theirs[columns], rtol=1e-9)


@pytest.mark.parametrize("allowance", [None, 34], ids=["enumerated", "by swaps"])
def test_the_choice_of_regions_matches_enumeration(country, totals, allowance, monkeypatch):
    if allowance:
        monkeypatch.setattr(Objective, "allowance", property(lambda objective: allowance))
    lockdown = {"scale": "beta", "by": 0.5, "start": 25, "lasting": 40}
    choices = [list(names) for names in itertools.combinations("ABCDEFG", 3)]
    peaks = totals(country, [[lockdown | {"regions": names}] for names in choices]).peak
    assert (
        solve(country, lockdown | {"regions": {"choose": 3}}).measures[0]["regions"]
        == choices[peaks.argmin()]
    )


def test_a_region_and_a_start_shared_by_two_measures(country, totals):
    def both(region, start, second_region, second_start):
        return [
            {"scale": "beta", "by": 0.4, "regions": region, "start": start, "lasting": 30},
            {"scale": "mobility", "by": 0, "regions": second_region, "start": second_start, "lasting": 30},
        ]

    optimum = solve(
        country, *both({"choose": 1, "from": ["A", "B", "C"]}, between(0, 60), {"same": 1}, {"same": 1})
    )
    plans = [both([name], day, [name], day) for name in "ABC" for day in range(0, 61, 2)]
    peaks = totals(country, plans).peak
    first, second = optimum.measures
    assert first["regions"] == second["regions"] == plans[peaks.argmin()][0]["regions"]
    assert first["start"] == second["start"]
    assert planned(optimum).peak < 1.005 * peaks.min()


def test_the_choice_of_links_matches_enumeration_and_costs_their_ends(country, totals):
    closure = {"scale": "mobility", "by": 0.01, "lasting": 60}
    pairs = [sorted(link[:2]) for link in country["mobility"]["links"]]
    choices = [sorted(two) for two in itertools.combinations(pairs, 2)]
    peaks = totals(country, [[closure | {"links": two}] for two in choices]).peak
    optimum = solve(country, closure | {"links": {"choose": 2}})
    assert optimum.measures[0]["links"] == choices[peaks.argmin()]
    ends = {name for pair in choices[peaks.argmin()] for name in pair}
    people = sum(region["population"] for region in country["regions"] if region["name"] in ends)
    assert planned(optimum).cost == pytest.approx(0.99 * 60 * people)
    assert optimum.timing().set_index("days_late").cost[0] == pytest.approx(planned(optimum).cost)


def test_a_trigger_threshold_matches_a_grid(town, totals):
    measure = {"scale": "beta", "by": 0.6, "until": "I < 1", "lag": 2}
    optimum = solve(
        town, measure | {"when": "I / N > between(0.001, 0.2)"}, minimize="cost", keep="I < 16000"
    )
    levels = np.geomspace(0.001, 0.2, 60)
    assert optimum.within_limits
    peaks = totals(town, [[measure | {"when": f"I / N > {level}"}] for level in levels]).peak
    assert planned(optimum).peak == pytest.approx(peaks[peaks < 16_000].max(), rel=1e-4)


def test_a_split_of_doses_matches_a_grid(town, totals):
    study = town | {
        "parameters": {"beta": 0.04, "gamma": 0.2},
        "groups": {"names": ["young", "old"], "shares": [0.3, 0.7], "contacts": [[9, 2.33], [1, 7]]},
    }
    campaign = {"vaccinate": "S", "lasting": 30}
    optimum = solve(study, campaign | {"doses": 900, "split": "groups"}, minimize="infections")
    plans = [
        [
            campaign | {"doses": young, "groups": ["young"]},
            campaign | {"doses": 900 - young, "groups": ["old"]},
        ]
        for young in range(0, 901, 15)
    ]
    infections = totals(study, plans).infections
    assert 0 < infections.argmin() < len(plans) - 1
    assert planned(optimum).infections == pytest.approx(infections.min(), rel=0.002)
    assert sum(measure["doses"] for measure in optimum.measures) == pytest.approx(900)
    assert planned(optimum).cost == pytest.approx(27_000)


@pytest.mark.parametrize(
    ("measure", "cost"),
    [
        ({"scale": "beta", "by": 0.4, "start": 10, "lasting": 20, "ramp": 6}, 0.6 * 20 * 100_000),
        ({"scale": "beta", "by": "4 * gamma", "start": 240, "ramp": 4}, 0.4 * 8 * 100_000),
        ({"scale": "gamma", "by": 1.5, "start": -5, "end": 5, "cost": 3}, 3 * 5 * 100_000),
        ({"set": "beta", "to": 0.1, "lasting": 7}, 7 * 100_000),
        ({"move": "S", "to": "R", "count": 500, "at": 3, "cost": 2}, 1000),
        ({"vaccinate": "S", "share": 0.5, "at": 0}, 49_990),
    ],
)
def test_costs(town, measure, cost):
    assert planned(solve(town, measure)).cost == pytest.approx(cost)


def test_the_limit_holds_in_the_wanted_share_of_draws(town):
    town["parameters"]["beta"] = {"distribution": "normal", "mean": 0.4, "sd": 0.03}
    optimum = solve(
        town, {"scale": "beta", "by": between(0.3, 1)}, minimize="cost", keep="I < 12000", runs=200
    )
    peaks = (
        optimum.study.run("plan", runs=200, seed=0)
        .summary()
        .query("scenario == 'plan' and region == 'total'")
        .peak
    )
    assert (peaks < 12_000).mean() == planned(optimum).share_kept == 0.9
    # The peak is N (1 − (1 + ln R0) / R0), which is 12% at R0 = 1.8115; beta's 90% point is 0.4384.
    assert optimum.measures[0]["by"] == pytest.approx(1.8115 * 0.15 / 0.4384, rel=0.025)


def test_it_plans_over_a_table_of_draws_and_writes_them_out(town, tmp_path):
    town["draws"] = pd.DataFrame({"beta": np.linspace(0.3, 0.49, 20)})
    optimum = solve(
        town,
        {"scale": "beta", "by": between(0.3, 1)},
        minimize="cost",
        keep="I < 12000",
        confidence=0.75,
        runs=20,
    )
    assert optimum.measures[0]["by"] == pytest.approx(1.8115 * 0.15 / 0.44, rel=0.003)
    optimum.save(tmp_path, report=False)
    assert len(ew.load(tmp_path / "plan.yaml").run("plan", runs=20, seed=0).draws()) == 20


def test_when_nothing_meets_the_limit_the_nearest_plan_is_shown(town):
    measure = {"scale": "beta", "by": between(0.7, 1), "start": 0}
    optimum = solve(town, measure, minimize="cost", keep="I < 1000")
    assert not optimum.within_limits
    assert optimum.measures[0]["by"] == 0.7
    assert str(optimum).startswith(
        "No plan was found that keeps the number of people infectious below 1,000. The nearest:"
    )
    poor = solve(town, measure | {"by": between(0.2, 0.5)}, budget=10)
    assert "fits the budget of 10" in poor.warnings[0]
    assert poor.measures[0]["by"] == 0.5


@pytest.mark.parametrize(
    ("days", "ending", "said"),
    [
        (60, {"lasting": 55}, "a higher peak"),
        (60, {}, "lifted on the last day"),
        (250, {"start": 25, "lasting": 20}, ""),
    ],
)
def test_a_peak_pushed_past_the_last_day_is_warned_of(town, days, ending, said):
    found = solve(town | {"days": days}, {"scale": "beta", "by": between(0.2, 0.9), **ending}).warnings
    assert [said in warning and "past the last day" in warning for warning in found] == [True] * bool(said)


def test_starting_early_or_late_matches_plain_runs(town, totals):
    measure = {"scale": "beta", "by": 0.4}
    optimum = solve(town, measure | {"start": between(0, 40, step=1), "end": 50})
    start = optimum.measures[0]["start"]
    peaks = totals(town, [[measure | {"start": start + days, "end": 50 + days}] for days in (-7, 7)]).peak
    np.testing.assert_allclose(optimum.timing().set_index("days_late").peak[[-7, 7]], peaks, rtol=1e-5)
    assert "rebounds" in optimum.report()


def test_the_tradeoff_falls_with_cost_and_its_plans_give_its_figures(town, totals):
    measure = {"scale": "beta", "by": 0.5, "start": between(0, 60), "lasting": between(0, 60)}
    table = solve(town, measure, budget=1_000_000).tradeoff()
    assert len(table) > 10 and table.cost.is_monotonic_increasing and table.peak.is_monotonic_decreasing
    np.testing.assert_allclose(
        table.peak, totals(town, list(map(json.loads, table.measures))).peak, rtol=1e-5
    )


@pytest.mark.parametrize(
    ("keep", "holds"),
    [
        (
            "20000 >= I and not infection > 3000",
            lambda run: run.I.max() <= 20_000 and run.infection.max() <= 3000,
        ),
        ("I / N < 0.01 or t < 60", lambda run: run.I[60:].max() < 1000),
        ("S > 30000", lambda run: run.S.min() > 30_000),
    ],
)
def test_other_forms_of_limit(town, keep, holds):
    optimum = solve(town, {"scale": "beta", "by": between(0.1, 1, step=0.01)}, minimize="cost", keep=keep)
    by = optimum.measures[0]["by"]
    runs = [
        optimum.study.with_parameters({"plan.by": value}).run().data.sel(scenario="plan")
        for value in (by, by + 0.01)
    ]
    assert [bool(holds(run)) for run in runs] == [True, by == 1]


def test_a_limit_that_a_measure_raises(town):
    town["parameters"]["beds"] = 1000
    optimum = solve(
        town,
        {"set": "beds", "to": between(0, 50_000, step=100), "start": between(0, 40, step=1)},
        minimize="cost",
        keep="I < beds",
    )
    curve = optimum.study.run().data.I.sel(scenario="baseline").values.ravel()
    assert optimum.measures[0]["start"] == np.argmax(curve >= 1000)
    assert optimum.measures[0]["to"] > curve.max()


def test_a_seed_repeats_on_any_threads_and_progress_can_cancel(town):
    measure = {"scale": "beta", "by": 0.5, "start": between(0, 60), "lasting": 20}
    study, shares = ew.load(town | {"optimize": {"minimize": "peak", "measures": [measure]}}), []
    one, two = study.optimize(threads=1, progress=shares.append), study.optimize(threads=2)
    pd.testing.assert_frame_equal(one.tradeoff(), two.tradeoff())
    assert shares == sorted(shares) and shares[-1] == 1

    def cancel(share):
        if share > 0:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        study.optimize(progress=cancel)


@pytest.mark.parametrize(
    ("measure", "question", "said"),
    [
        ({"start": between(9, 2)}, {}, "lower value first"),
        ({"by": between(-1, 2)}, {}, "at least 0"),
        ({"start": {"betwen": [1, 2]}}, {}, 'Did you mean "between"'),
        ({"cost": between(1, 2)}, {}, "cannot be a range"),
        ({"regions": {"choose": 9}}, {}, "cannot be chosen from 7"),
        ({"regions": {"choose": 1, "from": ["A", "Z"]}}, {}, 'region "Z"'),
        ({"regions": {"same": 1}}, {}, "an earlier measure"),
        ({"when": between(1, 2)}, {}, r"I / N > between\("),
        ({"split": "regions"}, {}, "has none"),
        ({"by": "beta"}, {}, "its amount cannot use it"),
        ({}, {"minimize": "deaths"}, "counts no deaths"),
        ({}, {"keep": "I"}, "needs a limit"),
        ({}, {"keep": "H < 5"}, '"H", which is not known'),
        ({}, {"keep": "I < 1000 * beta"}, "differs by region"),
        ({}, {"confidence": 90}, "less than or equal to 1"),
    ],
)
def test_a_bad_question_is_explained(country, measure, question, said):
    with pytest.raises(ew.InputError, match=said):
        solve(country, {"scale": "beta", "by": 0.5} | measure, **question)


def test_the_command_writes_dates(tmp_path, capsys):
    with pytest.raises(SystemExit) as leaving:
        main(["optimize", "which-region", "--out", str(tmp_path)])
    assert leaving.value.code == 0
    assert "A week late" in capsys.readouterr().out
    assert {path.name for path in tmp_path.iterdir()} == {
        "plan.yaml",
        "plan.csv",
        "tradeoff.csv",
        "timing.csv",
        "report.html",
    }
    assert ew.load(tmp_path / "plan.yaml").to_dict()["scenarios"]["plan"][0]["start"].startswith("2020-12")
