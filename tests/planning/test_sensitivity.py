import numpy as np
import pytest
from scipy import stats

import epiweave as ew
from epiweave.cli.main import main
from epiweave.planning.sensitivity.indices import partial_rank_correlations


def test_sobol_indices_match_the_ishigami_function():
    """For one day, people are infected at a rate that is Ishigami's function plus a constant."""
    rate = "20 + sin(x) + 7 * sin(y) ** 2 + 0.1 * z ** 4 * sin(x)"
    study = ew.load(
        {
            "days": 1,
            "population": 1000,
            "model": {
                "compartments": ["S", "I"],
                "infected": ["I"],
                "flows": {"infection": {"from": "S", "to": "I", "rate": rate}},
            },
            "parameters": {"x": 0, "y": 0, "z": 0},
            "sensitivity": {name: {"between": ["-pi", "pi"]} for name in "xyz"},
        }
    )
    table = study.sensitivity(outcomes="infections", samples=4096).summary().set_index("parameter")
    x, y, xz = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    assert list(table.index) == ["x", "y", "z"]
    for name, parts in (("first_order", [x, y, 0]), ("total", [x + xz, y, xz])):
        exact = np.array(parts) / (x + y + xz)
        np.testing.assert_allclose(table[name], exact, atol=0.01)
        assert (table[f"{name}_lower"] < exact).all() and (exact < table[f"{name}_upper"]).all()


def test_r0_as_a_product_has_its_closed_form(town):
    town["parameters"] = {"beta": "k * p", "k": 10, "p": 0.04, "gamma": 0.15}
    town["sensitivity"] = {
        "k": {"between": [2, 14]},
        "p": {"between": [0.02, 0.06]},
        "initial.I": {"between": [1, 9]},
    }
    table = ew.load(town).sensitivity(outcomes=["R0"], samples=1024).summary()
    k, p = 12 / 8**2, (0.04**2 / 12) / 0.04**2
    np.testing.assert_allclose(table.total, np.array([k + k * p, p + k * p, 0]) / (k + p + k * p), atol=0.005)


def test_partial_rank_correlations_match_the_inverse_of_spearmans_matrix():
    rng = np.random.default_rng(1)
    inputs = rng.random((300, 3))
    output = np.exp(inputs[:, 0]) - 2 * inputs[:, 1] ** 3 + 0.3 * rng.normal(size=300)
    inverse = np.linalg.inv(stats.spearmanr(inputs, output).statistic)
    expected = -inverse[3, :3] / np.sqrt(inverse[3, 3] * np.diag(inverse)[:3])
    np.testing.assert_allclose(partial_rank_correlations(inputs, output[None])[0, 0], expected)


def test_a_measure_matters_only_in_its_scenario(country):
    country["start"] = "2021-01-01"
    country["scenarios"] = {"lockdown": [{"scale": "beta", "by": 0.5, "start": 20, "lasting": 30}]}
    country["sensitivity"] = {"lockdown.start": {"between": ["2021-01-10", "2021-02-20"]}}
    found = ew.load(country).sensitivity(outcomes=["averted", "deaths"], region="C", samples=200)
    (row,) = found.summary().itertuples()
    assert (row.scenario, row.region, row.outcome) == ("lockdown", "C", "averted")
    assert row.total == pytest.approx(1, abs=0.03)
    assert "deaths does not vary" in found.warnings[0]


def test_distributions_serve_without_a_section(town):
    with pytest.raises(ew.InputError, match="no `sensitivity` section"):
        ew.load(town).sensitivity()
    town["parameters"]["gamma"] = {"distribution": "gamma", "mean": 0.15, "sd": 0.02}
    assert ew.load(town).sensitivity(outcomes="peak", samples=64).summary().prcc.item() == pytest.approx(-1)


@pytest.mark.parametrize(
    ("ranges", "said"),
    [
        ({"betta": {"between": [0, 1]}}, 'Did you mean "beta"'),
        ({"beta": [0, 1]}, "needs a map"),
        ({"beta": {"between": [1, 1]}}, "does not vary"),
        ({"gamma": {"between": [-1, 1]}}, "with gamma = -"),
    ],
)
def test_bad_ranges_are_explained(town, ranges, said):
    with pytest.raises(ew.InputError, match=said):
        ew.load(town | {"sensitivity": ranges}).sensitivity(samples=64)


def test_the_command(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(
            [
                "sensitivity",
                "hospital-beds",
                "--outcome",
                "deaths",
                "--samples",
                "256",
                "--out",
                str(tmp_path),
            ]
        )
    assert capsys.readouterr().out.splitlines()[3].startswith("h ")
    assert "That depends most on the rate of admission (h)" in (tmp_path / "report.html").read_text(
        encoding="utf-8"
    )


def test_sobol_intervals_are_narrow_and_hold_the_truth():
    """For x + 2 y + 3 z, the shares are as 1, 4 and 9. Independent draws would leave them unsure by some 0.04."""
    from epiweave.planning.sensitivity.indices import saltelli_design, sobol_indices

    designs = (saltelli_design(3, 1024, np.random.default_rng(seed)) for seed in range(20))
    _, lower, upper = np.stack([sobol_indices((design @ [1, 2, 3])[:, None]) for design in designs], axis=1)
    truth = np.array([1, 4, 9]) / 14
    assert ((lower <= truth) & (truth <= upper)).mean() > 0.88
    assert (upper - lower).mean() < 0.02


def test_numbers_that_matter_alike_have_no_winner(town):
    parameters = town["parameters"] | {"a": 1, "b": 1}
    study = town | {"parameters": parameters, "outcomes": {"both": {"final": "a + b"}}, "days": 5}
    ranges = {name: {"between": [0, 1]} for name in "ab"}
    assert "cannot tell which matters more" in str(
        ew.load(study | {"sensitivity": ranges}).sensitivity(outcomes="both", samples=256)
    )


def test_a_number_with_no_effect_is_no_rival_however_few_the_samples(town):
    from epiweave.fronts import terminal
    from epiweave.views.printout import Table

    town["scenarios"] = {name: [{"scale": "beta", "by": 0.8}] for name in "abc"}
    town["sensitivity"] = {
        "beta": {"between": [0.3, 0.5]},
        "gamma": {"between": [0.1, 0.2]},
        "b.by": {"between": [0.6, 0.9]},
    }
    with pytest.warns(ew.StudyWarning):
        found = ew.load(town).sensitivity(samples=64)
    # As so few samples often leave it.
    found._influences.table.loc[0, "total_lower"] = -0.1
    baseline, featured = str(found).split("Nine runs in ten put the peak (b)")
    assert "beta" in baseline and "b.by" not in baseline and "depends most on" in featured
    first, _, overview = (part for part in terminal.sensitivity(found) if isinstance(part, Table))
    assert first.rows[-1][::3] == ["b.by", "–"]
    assert len(overview.rows) == len(found.summary()) / 3
