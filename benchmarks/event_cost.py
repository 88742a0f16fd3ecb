"""What one event of `exact` costs as the network grows: python benchmarks/event_cost.py

Every region has 200 people and 10 links.
All regions are alike, and smaller networks get more runs, so the events are as many.
"""

import time

import numpy as np
import pandas as pd

import epiweave as ew

LINKS, PEOPLE, SIZES = 10, 200, (16, 160, 1_600, 16_000)


def network(kind: str, regions: int) -> ew.Study:
    random, names = np.random.default_rng(1), np.array([f"r{index}" for index in range(regions)])
    origin = np.repeat(np.arange(regions), LINKS)
    ahead = 1 + random.choice(regions - 1, LINKS, replace=False)
    links = {"origin": names[origin], "destination": names[(origin + np.tile(ahead, regions)) % regions]}
    return ew.load(
        {
            "days": 8,
            "model": "sir",
            "parameters": {"beta": 0.5, "gamma": 0.2},
            "regions": {"file": pd.DataFrame({"name": names, "population": PEOPLE})},
            "initial": {"I": 10},
            "mobility": {"kind": kind, "file": pd.DataFrame({**links, "weight": 0.005})},
        }
    )


def nanoseconds_an_event(study: ew.Study, kind: str) -> float:
    times, runs = [], SIZES[-1] // len(study.regions)
    for _ in range(2):
        start = time.process_time()
        data = study.run(method="exact", runs=runs, seed=1, threads=1).data
        times.append(time.process_time() - start)
    moves = (kind == "migration") * SIZES[-1] * PEOPLE * LINKS * 0.005 * 8
    return 1e9 * min(times) / (float(data.infection.sum() + data.recovery.sum()) + moves)


if __name__ == "__main__":
    print(f"{'regions':<12}", *(f"{size:>8,}" for size in SIZES))
    for kind in ("contact", "commuting", "migration"):
        costs = (nanoseconds_an_event(network(kind, size), kind) for size in SIZES)
        print(f"{kind:<12}", *(f"{cost:>5.0f} ns" for cost in costs), flush=True)
