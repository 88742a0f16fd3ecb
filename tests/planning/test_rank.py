import numpy as np
import pandas as pd
import pytest

import epiweave as ew
from epiweave.cli.main import main


def test_each_row_matches_a_plain_run_with_that_closure(country, totals):
    table = ew.load(country).rank().summary()
    where = [
        {"regions": [row.region]} if row.kind == "region" else {"links": [[row.region, row.other]]}
        for row in table.itertuples()
    ]
    plain = totals(country, [[{"scale": "mobility", "by": 0, **place}] for place in where])
    assert table.kind.tolist() == ["region"] * 7 + ["link"] * 9
    np.testing.assert_allclose(table.averted, plain.averted, atol=0.2)
    np.testing.assert_array_equal(table.peak_day, plain.peak_day)
    assert all(part.averted.is_monotonic_decreasing for _, part in table.groupby("kind"))


def test_days_gained_is_the_delay_to_half_of_the_infections(country):
    table = ew.load(country).rank(links=0).summary().set_index("region")
    country["scenarios"] = {"closed": [{"scale": "mobility", "by": 0, "regions": ["B"]}]}
    left = ew.load(country | {"step": 0.02}).run().data.S.sum("region")
    half = (left[0, 0] + left[0, -1]) / 2
    baseline, closed = (left < half).idxmax("day").values
    assert table.days_gained["B"] == pytest.approx(closed - baseline, abs=0.04)
    assert table.days_gained["A"] == np.inf


def test_only_the_busiest_links_are_ranked_when_there_are_many(country):
    ranking = ew.load(country).rank(links=1)
    assert ranking.summary().iloc[-1][["region", "other"]].tolist() == ["A", "C"]
    assert "of 9 links, the 1 with" in ranking.warnings[0]


def test_a_study_without_links_is_refused(town):
    with pytest.raises(ew.InputError, match="no links"):
        ew.load(town).rank()


def test_the_command(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["rank", "sri-lanka", "--out", str(tmp_path)])
    assert "Central ↔ Eastern" in capsys.readouterr().out
    assert len(pd.read_csv(tmp_path / "rank.csv")) == 6
    assert "Days gained" in (tmp_path / "report.html").read_text(encoding="utf-8")


CAMPAIGN = {"vaccinate": "everyone", "doses": 1500, "efficacy": 0.8, "lasting": 60}


@pytest.mark.parametrize("always", [[], [CAMPAIGN]])
def test_what_others_are_spared_matches_plain_runs(country, always):
    country["always"] = always
    table = ew.load(country).rank(links=2, leak=0.3).summary()
    for by, prefix in ((0, ""), (0.3, "leaky_")):
        ends = [
            [row.region] if row.kind == "region" else [row.region, row.other] for row in table.itertuples()
        ]
        where = [{"links": [pair]} if pair[1:] else {"regions": pair} for pair in ends]
        scenarios = {f"s{at}": [{"scale": "mobility", "by": by, **place}] for at, place in enumerate(where)}
        plain = (
            ew.load(country | {"scenarios": scenarios})
            .run()
            .summary()
            .set_index(["scenario", "region"])
            .averted
        )
        everywhere = np.array([plain[name, "total"] for name in scenarios])
        closed = [plain[name][pair].sum() for name, pair in zip(scenarios, ends, strict=True)]
        np.testing.assert_allclose(table[prefix + "averted"], everywhere, atol=0.2)
        np.testing.assert_allclose(table[prefix + "spared"], everywhere - closed, atol=0.2)


def test_the_districts_where_it_starts_come_first_and_trifles_are_not_charted():
    ranking = ew.load("sri-lanka-districts").rank(links=0)
    assert "no region's closure spares the other regions even 0.1%" in str(ranking)
    assert "Closing Gampaha buys them the most time" in str(ranking)
    assert [row["label"] for row in ranking.plot().to_dict()["data"]["values"]] == ["Gampaha", "Colombo"]
    assert ranking.summary().region[0] == "Kurunegala"


def test_no_closure_is_called_best_while_the_epidemic_grows(country):
    ranking = ew.load(country | {"days": 35}).rank(links=0)
    assert "too early to say which closure" in str(ranking)
    assert "not over on the last day" in ranking.warnings[0]


def test_closures_that_do_alike_are_a_tie(country):
    twins = {
        "regions": [{"name": name, "population": 50_000} for name in "ABC"],
        "parameters": {"beta": {"C": 0.1, "default": 0.4}, "gamma": 0.15},
        "mobility": {"kind": "commuting", "links": [["C", "A", 0.05], ["C", "B", 0.05]]},
        "initial": {"I": {"A": 20, "B": 20}},
    }
    assert "instead would do about as much" in str(ew.load(country | twins).rank(links=0))


@pytest.mark.parametrize("leak", [10, 1, -0.1, float("nan"), "0.1"])
def test_a_leak_is_a_share(country, leak):
    with pytest.raises(ew.InputError, match="share of travel"):
        ew.load(country).rank(leak=leak)


def test_the_lead_says_when_only_the_busiest_links_are_ranked():
    with pytest.warns(ew.StudyWarning):
        assert "Of the 2 busiest links," in str(ew.load("sri-lanka").rank(links=2))
