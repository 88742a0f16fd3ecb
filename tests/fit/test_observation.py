"""Each way of reporting counts, made by hand from SciPy's solution, gives back the numbers that made it."""

import numpy as np
import pandas as pd
import pytest
from simulated import START, best, late, noisy, sir, study, table, towns

import epiweave as ew

pytestmark = pytest.mark.filterwarnings("ignore::epiweave.StudyWarning")
NEW, RECOVERED, ILL = sir(0.35, 70)
EXACT = {"noise": "normal"}
WIDE = {"between": [0.05, 2]}


def fitted(counts, observed=(), **keys):
    return ew.load(study(counts, observed, **keys)).fit()


@pytest.mark.parametrize(
    ("counts", "observed"),
    [
        (table(cases=NEW), {}),
        (table(cases=np.where(np.arange(70) % 3, NEW, np.nan)), {}),
        (table(cases=NEW.cumsum()), {"counts": "cumulative"}),
        (table(cases=NEW.cumsum()).iloc[[0, 1, 5, 17, 18, 40, 69]], {"counts": "cumulative"}),
        (table(cases=NEW)[::7].assign(cases=NEW.reshape(-1, 7).sum(axis=1)), {}),
        (table(ill=ILL), {"counts": "current", "of": "I"}),
        (table(ill=ILL / 100_000), {"counts": "current", "of": "I / N"}),
        (table(cases=0.3 * NEW), {"reporting": 0.3}),
        (pd.DataFrame({"day": range(70), "cases": NEW}), {}),
    ],
    ids=["new", "missing", "cumulative", "uneven", "weekly", "current", "share", "reporting", "days"],
)
def test_counts_of_each_kind(counts, observed):
    assert best(fitted(counts, EXACT | observed)) == pytest.approx([0.35], rel=1e-5)


def test_a_current_count_between_days():
    def slope(t):
        return 50 * np.exp((0.35 - 0.2) * t)

    days = np.arange(1, 12) * 0.5
    counts = pd.DataFrame({"day": days, "ill": slope(days)})
    fit = fitted(counts, EXACT | {"counts": "current", "of": "I"}, population=1e11)
    assert best(fit) == pytest.approx([0.35], rel=1e-5)


def test_a_delay_and_a_share_are_fitted():
    reported = 0.4 * late(NEW, 5)
    fit = fitted(
        table(cases=reported),
        EXACT | {"reporting": "rho", "delay": "lag"},
        parameters={"beta": 0.5, "gamma": 0.2, "rho": 1, "lag": 1},
        fit={"beta": WIDE, "rho": {"between": [0.05, 1]}, "lag": {"between": [0, 20]}},
    )
    assert best(fit) == pytest.approx([0.35, 0.4, 5], rel=1e-3)


def test_a_day_of_week_pattern_is_noticed_and_fitted():
    factors = np.array([0.3, 1.5, 1.3, 1.2, 1.1, 1.0, 0.6])  # from Sunday
    counts = table(cases=noisy(NEW * np.tile(factors, 10), size=400))
    assert any("weekdays: true" in warning for warning in fitted(counts).warnings)
    fit = fitted(counts, {"weekdays": True})
    found = fit.noise().set_index("quantity")["estimate"]
    assert found[["Sunday", "Monday", "Saturday"]].tolist() == pytest.approx([0.3, 1.5, 0.6], rel=0.08)
    assert not fit.warnings


def test_two_series_at_once():
    both = study(table(cases=NEW), EXACT, fit={"beta": WIDE, "gamma": WIDE})
    both["observed"].append(
        {"file": table(deaths=RECOVERED / 100), "counts": "new", "of": "0.01 * recovery"} | EXACT
    )
    fit = ew.load(both).fit()
    assert best(fit) == pytest.approx([0.35, 0.2], rel=1e-5)
    assert fit.residuals().groupby("series").size().tolist() == [70, 70]


@pytest.mark.parametrize("summed_in_file", [True, False])
def test_a_total_over_regions(summed_in_file):
    other = sir(0.35, 70, infected=5)[0]
    counts = table(cases=NEW + other) if summed_in_file else table(North=NEW, South=other)
    observed = EXACT | {"total": not summed_in_file}
    fit = fitted(counts, observed, regions=towns("Port", "Hill"), initial={"I": {"Port": 50, "Hill": 5}})
    assert best(fit) == pytest.approx([0.35], rel=1e-5)
    assert set(fit.residuals()["region"]) == {"total"}


def test_the_studys_merges_and_aliases_apply():
    regions = {
        "list": [
            {"name": "Dock", "population": 60_000},
            {"name": "Quay", "population": 40_000},
            *towns("Hill"),
        ],
        "merge": {"Port": ["Dock", "Quay"]},
        "aliases": {"The Hill": "Hill"},
    }
    counts = table(**{"DOCK": NEW * 0.5, "Quay": NEW * 0.3, "Pier": NEW * 0.2, "The Hill": sir(0.3, 70)[0]})
    fit = fitted(
        counts, EXACT | {"merge": {"Quay": ["Pier"]}}, regions=regions, fit={"beta": WIDE | {"per": "region"}}
    )
    assert fit.estimates().set_index("region")["estimate"].to_dict() == pytest.approx(
        {"Port": 0.35, "Hill": 0.3}, rel=1e-4
    )


def test_one_group_is_counted():
    groups = {"names": ["child", "adult"], "shares": [0.25, 0.75], "contacts": [[0.25, 0.75], [0.25, 0.75]]}
    fit = fitted(table(cases=NEW / 4), EXACT | {"groups": ["child"]}, groups=groups)
    assert best(fit) == pytest.approx([0.35], rel=1e-5)
    flows = {"infection": {"from": "S", "to": "I", "rate": "S * force(beta, I)"}}
    model = {"compartments": ["S", "I"], "infected": ["I"], "flows": flows, "outputs": {"ill": "total(I)"}}
    observed = {"counts": "current", "of": "ill", "groups": ["child"]}
    with pytest.raises(ew.InputError, match="over all groups"):
        fitted(table(cases=NEW), observed, groups=groups, model=model, parameters={"beta": 0.5})


def test_corrections_and_backlogs_do_not_derail_it():
    counts = noisy(NEW, size=200).astype(float)
    counts[36], counts[28:36] = counts[28:37].sum(), 0
    counts[10] += 5000
    counts[60] = -3000
    fit = fitted(table(cases=counts))
    assert best(fit) == pytest.approx([0.35], rel=0.005)
    notes = " ".join(fit.notes)
    assert "2021-01-31 to 2021-02-08: a backlog after reports of zero" in notes
    assert "2021-01-13" in notes and "correction of -3,000 is left out" in notes
    assert fit.residuals().query("span > 1")[["span", "observed"]].to_numpy().tolist() == [[9, counts[36]]]
    kept = fitted(table(cases=counts), {"backlogs": "keep", "negatives": "zero"}).residuals()
    assert kept["observed"].tolist() == counts.clip(0).tolist()


def test_counts_outside_the_run_are_left_out():
    fit = fitted(table(cases=NEW), EXACT, days=30)
    assert len(fit.residuals()) == 30
    assert any("40 counts outside the run" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("observed", "keys", "message"),
    [
        ({"of": "I"}, {}, "counts: current"),
        ({"counts": "current"}, {}, "is a flow"),
        ({"of": "infectoin"}, {}, 'Did you mean "infection"'),
        ({"of": "infection * recovery"}, {}, "weighted sum"),
        ({"reporting": 40}, {}, "0.4 for 40%"),
        ({"delay": "lag"}, {}, '"lag"'),
        ({}, {"start": "2022-01-01"}, "none lies within the run"),
        ({}, {"start": None}, "Add `start:`"),
        ({}, {"fit": None}, "what to `fit`"),
        ({}, {"observed": None}, "no `observed`"),
        ({}, {"observed": [{"file": "x.csv", "of": "infection"}]}, "never guessed"),
        ({}, {"fit": {"bta": WIDE}}, 'Did you mean "beta"'),
        ({}, {"fit": {"beta": [0, 1]}}, "two bounds"),
        ({}, {"fit": {"beta": {"between": [1, 0.1]}}}, "no room"),
        ({}, {"fit": {"beta": WIDE, "beta.all": WIDE}}, "both set"),
        ({}, {"fit": {"initial.I": WIDE | {"every": 7}}}, "cannot change"),
        ({}, {"fit": {"initial.I": {"between": [2e5, 3e5]}}}, "more than the population"),
        ({}, {"fit": {"beta": WIDE, "scenario": "real"}}, 'no scenario "real"'),
    ],
)
def test_bad_input_is_explained(observed, keys, message):
    given = study(table(cases=NEW), observed) | keys
    with pytest.raises(ew.InputError, match=message):
        ew.load(given).fit()


def test_a_stranger_among_the_regions_is_refused_or_skipped():
    counts, keys = table(Port=NEW, Hil=NEW), {"regions": towns("Port", "Hill"), "start": START}
    with pytest.raises(ew.InputError, match='Did you mean "Hill"'):
        fitted(counts, **keys)
    assert any('no counts for "Hill"' in note for note in fitted(counts, {"others": "skip"}, **keys).notes)
