"""What the lead of a comparison says, on cases made to break it."""

import re
import warnings

import numpy as np
import pytest

import epiweave as ew
from epiweave.views.pages.run.answer import RunAnswer
from epiweave.views.pages.run.ensemble.answer import EnsembleAnswer
from epiweave.views.pages.run.scope import Scope

CITY = {"days": 600, "model": "sir", "population": 1e6, "initial": {"I": 100}}
CITY["parameters"] = {"beta": 0.3, "gamma": 0.1}
UNSURE = {"parameters": {"beta": {"distribution": "uniform", "between": [0.25, 0.35]}, "gamma": 0.1}}
PAUSE = [{"scale": "beta", "by": 0.2, "start": 10, "end": 150}]
VACCINE = [{"vaccinate": "S", "share": 0.3, "at": 0}]
MASKS = [{"scale": "beta", "by": 0.9}]


def run(scenarios, changes=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ew.StudyWarning)
        return ew.load(CITY | {"scenarios": scenarios} | (changes or {})).run(**options)


def answer(result):
    record = result._record
    return EnsembleAnswer(record) if isinstance(result, ew.Ensemble) else RunAnswer(Scope(record))


@pytest.mark.parametrize("options", [{}, {"runs": 20, "seed": 0}])
@pytest.mark.parametrize("days", [149, 200])
def test_no_winner_while_the_order_could_change(days, options):
    """On day 149 the pause still holds, and hardly anyone is infected. On day 200 its curve is rising."""
    said = answer(run({"pause": PAUSE, "vaccine": VACCINE}, UNSURE | {"days": days}, **options))
    assert "too early to say" in said.lead() and "does most" not in said.lead()
    assert any("Were the run to go on" in text for text in said.cautions())


def test_once_it_is_over_the_other_wins_by_what_was_foretold():
    scenarios = {"pause": PAUSE, "vaccine": VACCINE}
    whole = run(scenarios)
    assert "“vaccine” does most" in answer(whole).lead()
    averted = float(f"{whole.summary().averted.iloc[-1]:.2g}")
    assert (
        f"“vaccine” would avert about {averted:,.0f}" in answer(run(scenarios, {"days": 149})).cautions()[-1]
    )


def test_a_study_too_large_to_run_on_is_judged_by_its_last_days(monkeypatch):
    monkeypatch.setattr("epiweave.simulation.horizon._MOST_WORK", 0)
    scenarios = {"pause": PAUSE, "vaccine": VACCINE}
    assert "too early to say" in answer(run(scenarios, {"days": 149})).lead()
    assert "“vaccine” does most" in answer(run(scenarios)).lead()


@pytest.mark.parametrize(
    ("scenarios", "words"),
    [
        ({"a": MASKS, "b": MASKS}, "no single best"),
        (
            {"a": [{"scale": "beta", "by": 1}], "b": []},
            "none of the 2 other scenarios averts any infections.",
        ),
        ({"a": MASKS, "party": [{"scale": "beta", "by": 2}]}, "“party” adds"),
    ],
)
def test_ties_no_effect_and_harm(scenarios, words):
    assert words in answer(run(scenarios)).lead()


def test_many_runs_lead_with_their_spread():
    result = run({"masks": MASKS}, UNSURE, runs=100, seed=1)
    averted = result.summary().query("scenario == 'masks' and region == 'total'").averted
    lower, upper = np.quantile(averted, [0.05, 0.95], method="inverted_cdf")
    said = f"averts {averted.mean():,.0f} infections on average (90% of runs: {lower:,.0f} to {upper:,.0f})"
    assert said in answer(result).lead()
    assert "confidence" not in answer(result).chances_key()


@pytest.mark.parametrize("options", [{}, {"runs": 2}])
def test_the_lead_has_deaths_that_are_added_and_the_studys_outcomes(options):
    flows = {
        "infection": {"from": "S", "to": "I", "rate": "beta * S * I / N"},
        "recovery": {"from": "I", "to": "R", "rate": "gamma * (1 - f) * I"},
        "death": {"from": "I", "to": "D", "rate": "gamma * f * I"},
    }
    changes = {
        "model": {"compartments": ["S", "I", "R", "D"], "infected": ["I"], "dead": ["D"], "flows": flows},
        "parameters": CITY["parameters"] | {"f": 0.01},
        "outcomes": {"beds": {"peak": "0.1 * I"}},
    }
    harsh = [{"scale": "beta", "by": 0.6}, {"set": "f", "to": 0.2}]
    result = run({"harsh": harsh, "masks": MASKS}, changes, **options)
    totals = result.summary().query("region == 'total'").groupby("scenario")[["deaths", "beds"]].mean()
    lead = answer(result).lead()
    assert f"But “harsh” adds {totals.deaths.harsh - totals.deaths.baseline:,.0f} deaths" in lead
    assert "“masks” has fewer deaths" in lead
    assert f"{totals.beds.harsh:,.0f} under “harsh”" in lead


def test_the_brief_has_each_scenario_in_words_with_its_cost():
    lockdown = [{"scale": "beta", "by": 0.57, "start": "2021-05-03", "lasting": 42}]
    page = run({"lockdown": lockdown, "vaccine": VACCINE}, {"start": "2021-04-01", "days": 300}).report()
    brief = page[page.index('<section class="brief">') : page.index("<nav")]
    assert (
        "Cut transmission by 43% from 3 May for six weeks" in brief
        and "Multiply" not in brief.partition("<table>")[2]
    )
    assert "18.1 million<small>person-days" in brief  # 0.43 × 42 days × a million people
    assert "299,970<small>doses" in brief
    assert (brief.count("<figure>"), brief.count("<table>")) == (1, 1)


def test_bands_are_not_piled_on_one_another():
    scenarios = {f"s{by}": [{"scale": "beta", "by": by / 10}] for by in range(6, 10)}
    result = run(scenarios, UNSURE, runs=10, seed=0)
    for name in ("total", "compartments"):
        bands = {
            (row["panel"], row["name"])
            for row in result.plot(name).to_dict()["data"]["values"]
            if row["kind"] == "band"
        }
        assert len(bands) == len({panel for panel, _ in bands}) == (5 if name == "total" else 0)


def test_a_panel_with_nothing_in_it_is_left_out():
    study = {key: value for key, value in CITY.items() if key != "population"}
    regions = [{"name": name, "population": 1e5} for name in ("Port", "Isle")]
    chart = ew.load(study | {"regions": regions, "initial": {"I": {"Port": 5}}}).run().plot().to_dict()
    assert {row["panel"] for row in chart["data"]["values"]} == {"Port"}
    assert "nothing to show: Isle" in " ".join(chart["title"]["subtitle"])


def test_a_limit_is_drawn_on_its_chart():
    question = {
        "minimize": "cost",
        "keep": "I < 9e4 and R < 5e5",
        "measures": [MASKS[0] | {"by": {"between": [0, 1]}}],
    }
    result = run({}, {"optimize": question})
    for name, level in (("total", 9e4), ("limit", 5e5)):
        assert [
            row["y"] for row in result.plot(name).to_dict()["data"]["values"] if row["kind"] == "level"
        ] == [level]


def test_a_curve_that_has_levelled_off_is_not_said_to_rise():
    from epiweave.fronts import terminal

    said = " ".join(part for part in terminal.run(run({}, {"model": "sis"})) if isinstance(part, str))
    assert not re.search("[Ss]till rising|peaks at", said) and "666,667" in said


def test_a_peak_among_sparse_outputs_is_not_called_the_peak():
    assert "is highest, among outputs 90 days apart, at" in answer(run({}, {"step": 90})).lead()


def test_the_brief_of_25_districts_fits_its_page_and_no_label_is_tiny(opened):
    tab = opened(ew.load("sri-lanka-districts").run().report())
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    tab.wait_for_selector(".brief .sheets svg")
    bottom = "document.querySelector('.brief').getBoundingClientRect().bottom + scrollY"
    assert tab.evaluate(bottom) < (297 - 2 * 16) / 25.4 * 96
    sizes = """[...document.querySelectorAll('.sheets text')].filter((text) => text.textContent).map(
        (text) => parseFloat(getComputedStyle(text).fontSize)
            * Math.hypot(text.getScreenCTM().a, text.getScreenCTM().b))"""
    assert min(tab.evaluate(sizes)) * 72 / 96 > 6


def test_the_brief_of_eight_scenarios_has_every_row_on_its_page(opened):
    lockdown = [{"scale": "beta", "by": 0.4, "start": 30, "lasting": 42, "ramp": 5}]
    scenarios = {f"masks {n}": [{"scale": "beta", "by": 1 - n / 20, "start": 20}] for n in range(1, 6)}
    scenarios |= {"lockdown": lockdown, "vaccine": VACCINE, "both": lockdown + VACCINE}
    changes = {"model": "sird", "start": "2021-01-04", "parameters": CITY["parameters"] | {"mu": 0.001}}
    tab = opened(run(scenarios, changes).report())
    tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    tab.wait_for_selector(".brief .inline")
    assert tab.locator(".brief tbody tr:visible").count() == 9 + 8
    bottom = "document.querySelector('.brief').getBoundingClientRect().bottom + scrollY"
    assert tab.evaluate(bottom) < (297 - 2 * 16) / 25.4 * 96
    assert "adds person-days to doses" in tab.inner_text(".brief")


def test_a_moving_slider_runs_nothing_on_and_names_no_winner(monkeypatch):
    from epiweave.fronts.display import comparison_view, verdict_view

    result = run({"pause": PAUSE, "vaccine": VACCINE})
    with monkeypatch.context() as patch:
        patch.delattr("epiweave.simulation.run.assembly.run_on")
        moving = comparison_view(result, None, moving=True)
    assert "By then, “pause” averts" in moving["lead"] and not re.search("most|best", moving["lead"])
    assert "“vaccine” does most" in verdict_view(result)["lead"]
    assert moving | verdict_view(result) == comparison_view(result, None)
