"""Shares and delays that differ by place, group or time, and counts that cannot be what they seem."""

import numpy as np
import pytest
from simulated import best, late, sir, study, table, towns

import epiweave as ew

pytestmark = pytest.mark.filterwarnings("ignore::epiweave.StudyWarning")
NEW, _, ILL = sir(0.35, 70)
GROUPS = {"names": ["child", "adult"], "shares": [0.25, 0.75], "contacts": [[0.25, 0.75], [0.25, 0.75]]}
CURRENT = {"counts": "current", "of": "I"}


def fitted(counts, observed=(), more=(), **keys):
    parameters = {"beta": 0.5, "gamma": 0.2, **dict(more)}
    return ew.load(study(counts, {"noise": "normal", **dict(observed)}, parameters=parameters, **keys)).fit()


def assert_exact(fit, within=1e-3):
    assert best(fit) == pytest.approx([0.35], rel=1e-4)
    found = fit.residuals()
    assert found["expected"].tolist() == pytest.approx(found["observed"].tolist(), rel=within)


@pytest.mark.parametrize("observed", [{"reporting": "rho"}, {"reporting": "half"}, {"of": "rho * infection"}])
def test_a_parameter_of_the_reporting_follows_a_triggered_measure(observed):
    shares = np.where(np.maximum.accumulate(ILL) > 2000, 0.6, 0.3) / (2 if "half" in observed.values() else 1)
    keys = {"scenarios": {"real": [{"scale": "rho", "by": 2, "when": "I > 2000", "until": "I < 0"}]}}
    keys["fit"] = {"beta": {"between": [0.05, 2]}, "scenario": "real"}
    assert_exact(fitted(table(cases=shares * NEW), observed, {"rho": 0.3, "half": "rho / 2"}, **keys))


@pytest.mark.parametrize(("values", "observed"), [(NEW, {}), (ILL, CURRENT)], ids=["new", "current"])
def test_a_total_is_the_sum_of_regions_with_their_own_delays(values, observed):
    counts, lag = table(cases=late(values, 1) + late(values, 12)), {"lag": {"Port": 1, "Hill": 12}}
    assert_exact(fitted(counts, observed | {"delay": "lag"}, lag, regions=towns("Port", "Hill")))


@pytest.mark.parametrize(
    ("counts", "observed"),
    [
        (late(NEW, 1) / 4 + 0.75 * late(NEW, 12), {"delay": "lag"}),
        (late(NEW, 1) / 4, {"delay": "lag", "groups": ["child"]}),
        (late(ILL, 1) / 4, CURRENT | {"delay": "lag", "groups": ["child"]}),
        (0.1 * ILL / 100_000, CURRENT | {"of": "I / N", "reporting": "rho", "groups": ["child"]}),
    ],
)
def test_groups_have_their_own_delays_and_shares(counts, observed):
    more = {"lag": {"child": 1, "adult": 12}, "rho": {"child": 0.1, "adult": 0.5}}
    # With groups, the growth that stands for the past is read a week in, when it has slowed a little.
    assert_exact(fitted(table(cases=counts), observed, more, groups=GROUPS), within=0.02)


def test_a_delay_that_ends_lets_out_those_who_waited():
    counts = np.append(late(NEW, 6)[:30], NEW[30:])
    counts[30] += late(np.append(NEW[:30], np.zeros(200)), 6)[30:].sum()
    lag = {"lag": {"dated": {0: 6, 30: 0}}}
    assert_exact(fitted(table(cases=counts), {"delay": "lag", "backlogs": "keep"}, lag))


def test_shares_of_people_are_not_added_up():
    counts, observed = table(Port=ILL / 1e5, Hill=ILL / 1e5), CURRENT | {"of": "I / N", "total": True}
    with pytest.raises(ew.InputError, match="cannot be added up"):
        fitted(counts, observed, regions=towns("Port", "Hill"))


@pytest.mark.parametrize(
    ("counts", "observed", "keys", "message"),
    [
        (table(cases=NEW), {"reporting": "100 * gamma"}, {}, "reported reaches 20"),
        (table(cases=NEW), {"delay": "gamma - 1"}, {}, "falls to -0.8 days"),
        (table(ill=ILL / 1e5), CURRENT | {"of": "I / N", "noise": "poisson"}, {}, "small fractions"),
        (table(cases=NEW).iloc[[*range(35), *range(35, 70, 7)]], {}, {}, "From 2021-02-07"),
        (table(A=NEW, B=NEW), {"total": True}, {"regions": towns("A", "B", "C")}, 'no counts for "C"'),
    ],
)
def test_what_looks_wrong_is_warned_of(counts, observed, keys, message):
    assert message in " ".join(fitted(counts, observed, **keys).warnings)


def test_a_model_that_is_always_too_low_is_not_blamed_on_the_day_of_the_week():
    fit = fitted(table(cases=NEW + 500))
    assert "long stretches" in " ".join(fit.warnings) and "day of the week" not in " ".join(fit.warnings)
