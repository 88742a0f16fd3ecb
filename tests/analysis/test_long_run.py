import numpy as np
import pytest
from analysis.studies import model, network, sir_with, study
from scipy.special import lambertw

import epiweave as ew

INFECTION, RECOVERY = ("S", "I", "S * force(beta, I)"), ("I", "R", "gamma * I")


def with_births(births="mu * N"):
    deaths = [(name, None, f"mu * {name}") for name in "SIR"]
    return model("S I R", "I", INFECTION, RECOVERY, (None, "S", births), *deaths)


def test_the_classic_sir_has_its_published_figures():
    figures = ew.load("classic-sir").run().indicators().iloc[0]
    assert figures.threshold == pytest.approx(4.995)
    assert figures.herd_immunity == pytest.approx(0.8)
    assert figures.doubling_time == pytest.approx(np.log(2) / 0.3995)
    assert figures.never_infected == pytest.approx(6.970, abs=5e-4)


@pytest.mark.parametrize("beta", [0.1, 0.25, 0.9])
def test_the_final_size_against_lamberts_function(beta):
    figures = study("sir", {"beta": beta}, initial={"I": 5, "R": 195}, days=2).run().indicators().iloc[0]
    each = beta / 0.2 / 1000
    left = -lambertw(-each * 800 * np.exp(-each * 805)).real / each
    assert (figures.never_infected, figures.final_size) == pytest.approx((left, 805 - left))
    assert np.isnan(figures.doubling_time) == (beta < 0.26)


def test_no_final_size_is_given_for_what_only_looks_like_sir():
    assert np.isnan(study(sir_with("beta * S * I / N / (1 + 0.01 * I)")).run().indicators().final_size[0])
    scenarios = {
        "always": [{"scale": "beta", "by": 0.8}],
        "later": [{"scale": "beta", "by": 0.8, "start": 5}],
    }
    result = study(scenarios=scenarios, days=400).run()
    sizes = result.indicators().final_size
    assert sizes[1] == pytest.approx(float(result.data.R.sel(scenario="always", day=400).item()))
    assert np.isnan(sizes[2])


def test_the_growth_rate_is_the_slope_of_the_log():
    staged = model("S E I R", "E I", ("S", "E", INFECTION[2]), ("E", "I", "0.3 * E", {"stages": 3}), RECOVERY)
    result = study(staged, population=1e10, days=60).run()
    infected = result.data.I.squeeze().values
    assert result.indicators().growth_rate[0] == pytest.approx(np.log(infected[-1] / infected[-2]), rel=1e-4)


@pytest.mark.parametrize("days", [5, 3000])
@pytest.mark.parametrize("mu", [0.01, 1 / 25_000])
@pytest.mark.parametrize("beta", [0.22, 0.5, 4])
def test_births_and_deaths_settle_at_the_closed_form(beta, mu, days):
    outputs = {"share": "I / N"}
    loaded = study(with_births(), {"beta": beta, "mu": mu}, population=1e6, days=days, outputs=outputs)
    found, r0 = loaded.run().equilibrium().iloc[-1], beta / (0.2 + mu)
    assert (found.S, found.share) == pytest.approx((1e6 / r0, mu * (r0 - 1) / beta), rel=1e-5)
    assert found.flow0 == pytest.approx((0.2 + mu) * found.I)


def test_only_measures_that_never_end_move_the_equilibrium():
    scenarios = {
        "brief": [{"scale": "beta", "by": 0.1, "start": 50, "end": 300}],
        "lasting": [{"scale": "beta", "by": 0.5, "start": 200, "ramp": 30}],
        "enough": [{"scale": "beta", "by": 0.3}],
        "vaccine": [{"vaccinate": "S", "share": 0.2, "at": 0}],
        "trigger": [{"scale": "beta", "by": 0.1, "when": "I > 50", "until": "I < 10"}],
    }
    table = study("sis", scenarios=scenarios).run().equilibrium()
    infected = table.query("region == 'total'").set_index("scenario").I.to_dict()
    assert infected == pytest.approx({"baseline": 600, "brief": 600, "lasting": 200, "vaccine": 600 - 199.8})
    assert table.attrs["outlook"]["enough"] == "the infection dies out"
    assert table.attrs["outlook"]["trigger"] == "the rates vary in time"


@pytest.mark.parametrize(
    ("written", "parameters", "outlook"),
    [
        ("sir", {}, "the susceptible are not renewed"),
        ("sirs", {"omega": 0}, "the infection dies out"),
        ("sirs", {"omega": 0.01, "beta": 0.19}, "the infection dies out"),
        ("sirs", {"omega": 0.01, "beta": "0.5 + 0.1 * cos(t / 58)"}, "the rates vary in time"),
        (with_births("2 * mu * N"), {"mu": 0.001}, "no steady state was found"),
        (
            model("S I D", "I", INFECTION, ("I", "S", "gamma * I"), ("I", "D", "1e-4 * I"), dead=["D"]),
            {},
            "the infection dies out",
        ),
    ],
)
def test_no_equilibrium_is_invented(written, parameters, outlook):
    table = study(written, parameters).run().equilibrium()
    assert table.empty
    assert table.attrs["outlook"] == {"baseline": outlook}


@pytest.mark.parametrize("count", [6, 100])
@pytest.mark.parametrize("kind", ["contact", "commuting", "migration"])
def test_a_network_settles_where_a_long_run_ends(kind, count):
    keys = network(count, kind)[0]
    keys["parameters"]["omega"] = 0.02
    found = study("sirs", **keys, days=30, step=10).run().equilibrium()
    end = study("sirs", **keys, days=5000, step=1000).run().data.isel(scenario=0, day=-1)
    for name in "SIR":
        np.testing.assert_allclose(found[name][:-1], end[name], rtol=1e-4, atol=1e-3)


def two_strains(advantage, *more, after="R"):
    flows = [("S", "A", "S * force(beta, A)"), ("S", "B", f"S * force({advantage} * beta, B)")]
    flows += [("A", after, "A / 5"), ("B", after, "B / 5"), *more]
    written = {"days": 400, "population": 1e5, "parameters": {"beta": 0.5}, "initial": {"A": 10, "B": 30}}
    analysis = ew.load(written | {"model": model("S A B R", "A B", *flows)}).run()._analysed.analysis
    return analysis["equilibrium"].isel(scenario=0, region=-1).sel(variable=["S", "A", "B"]).values


def test_equally_fit_strains_keep_their_ratio_through_a_trough():
    mu = 1 / 20_000
    s, a, b = two_strains(1, (None, "S", f"{mu} * N"), *((name, None, f"{mu} * {name}") for name in "SABR"))
    assert s == pytest.approx(1e5 * (0.2 + mu) / 0.5, rel=1e-4)
    assert (a + b, b / a) == pytest.approx((mu * (1e5 - s) / (0.2 + mu), 3), rel=0.01)


@pytest.mark.parametrize(("advantage", "shares"), [(1, [0.25, 0.75]), (1.0001, [0, 1])])
def test_strains_that_are_equally_fit_or_nearly_so_come_to_rest(advantage, shares):
    s = 4e4 / advantage
    expected = [s, *((1e5 - s) * np.array(shares))]
    np.testing.assert_allclose(two_strains(advantage, after="S"), expected, rtol=1e-5, atol=0.01)
