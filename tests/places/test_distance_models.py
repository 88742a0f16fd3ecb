import numpy as np
import pandas as pd
import pytest


def scattered(count, seed=1):
    random = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "name": [f"r{index}" for index in range(count)],
            "population": random.integers(100, 50_000, count),
            "latitude": random.uniform(-60, 60, count),
            "longitude": random.uniform(-180, 180, count),
        }
    )


def haversine(frame):
    latitude, longitude = np.radians(frame.latitude.to_numpy()), np.radians(frame.longitude.to_numpy())
    across = np.outer(np.cos(latitude), np.cos(latitude)) * np.sin((longitude[:, None] - longitude) / 2) ** 2
    distance = 2 * np.arcsin(np.sqrt(np.sin((latitude[:, None] - latitude) / 2) ** 2 + across))
    np.fill_diagonal(distance, np.inf)
    return distance


@pytest.mark.parametrize("neighbours", [5, 50])
def test_gravity_matches_its_formula(read, neighbours):
    frame = scattered(30)
    distance = haversine(frame)
    pull = frame.population.to_numpy() ** 0.7 / distance**1.5 * (distance.argsort().argsort() < neighbours)
    gravity = {"share": 0.1, "decay": 1.5, "attraction": 0.7, "neighbours": neighbours}
    found = read(regions=frame, mobility={"kind": "commuting", "gravity": gravity})
    assert found.matrix == pytest.approx(0.1 * pull / pull.sum(axis=1, keepdims=True))


def test_radiation_matches_its_formula_for_a_finite_country(read):
    frame = scattered(30)
    distance, people = haversine(frame), frame.population.to_numpy(float)
    between = (distance[:, None, :] < distance[:, :, None]) @ people
    home = people[:, None]
    expected = home * people / ((home + between) * (home + people + between)) / (1 - home / people.sum())
    np.fill_diagonal(expected, 0)
    found = read(regions=frame, mobility={"kind": "commuting", "radiation": {"share": 0.1}})
    assert found.matrix == pytest.approx(0.1 * expected)


@pytest.mark.parametrize("model", ["gravity", "radiation"])
def test_the_order_of_regions_on_a_grid_decides_nothing(read, model):
    frame = scattered(25).assign(latitude=np.arange(25) // 5 - 2, longitude=np.arange(25) % 5)
    order = np.random.default_rng(2).permutation(25)
    mobility = {"kind": "commuting", model: {"share": 0.1, "neighbours": 3}}
    shuffled = read(regions=frame.iloc[order], mobility=mobility).matrix
    assert shuffled == pytest.approx(read(regions=frame, mobility=mobility).matrix[np.ix_(order, order)])


@pytest.mark.parametrize("model", ["gravity", "radiation"])
def test_shares_by_region_and_an_empty_region(read, model):
    frame = scattered(4).assign(population=[10, 20, 35, 0], out=[0.1, 0.2, 0.3, 0])
    matrix = read(regions=frame, mobility={"kind": "commuting", model: {"share": {"column": "out"}}}).matrix
    assert matrix.sum(axis=1) == pytest.approx(frame.out)
    assert not matrix[:, 3].any()


def test_many_regions_stay_sparse(read):
    mobility = {"kind": "commuting", "radiation": {"share": 0.1, "neighbours": 10}}
    assert len(read(regions=scattered(30_000), mobility=mobility).mobility.origin) == 300_000


def test_faults(refusal):
    mobility = {"kind": "commuting", "gravity": {"share": 0.1}}
    assert "at the same point" in refusal(
        regions=scattered(3).assign(latitude=1, longitude=2), mobility=mobility
    )
    assert "Write 0.02 for 2%" in refusal(regions=scattered(3), mobility=mobility | {"gravity": {"share": 2}})
