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
