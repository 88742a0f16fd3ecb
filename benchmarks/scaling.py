"""Time and memory against the number of links: a year of SEIR with commuting, beside SciPy in the same run.

python benchmarks/scaling.py

Each figure is the least of three rounds. Seconds are processor time, which other
 work on the machine disturbs less than it does the clock.
"""

import multiprocessing
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

# Idle BLAS threads spin, which would be counted against SciPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.sparse import csr_array, diags_array
from scipy.spatial import KDTree

import epiweave as ew

SIZES = (3_000, 10_000, 30_000)
NEIGHBOURS, SHARE, DAYS = 40, 0.1, 365
BETA, SIGMA, GAMMA = 0.4, 0.25, 0.2
# The most that the cost of one link may grow by, from the smallest country to the largest.
IN_LINE = 2


def write_country(count: int, folder: Path) -> tuple[pd.DataFrame, csr_array]:
    """Scattered regions, each linked to its nearest. One in 50 is seeded, so that all sizes behave alike."""
    random = np.random.default_rng(0)
    points = random.uniform(0, 30, (count, 2))
    regions = pd.DataFrame(points, columns=["latitude", "longitude"]).assign(
        name=[f"r{index}" for index in range(count)],
        population=random.integers(1_000, 100_000, count),
        seeds=10 * (np.arange(count) % 50 == 0),
    )
    origin = np.repeat(np.arange(count), NEIGHBOURS)
    destination = KDTree(points).query(points, NEIGHBOURS + 1)[1][:, 1:].ravel()
    weight = np.full(len(origin), SHARE / NEIGHBOURS)
    names = regions["name"].to_numpy()
    regions.to_csv(folder / "regions.csv", index=False)
    links = pd.DataFrame({"origin": names[origin], "destination": names[destination], "weight": weight})
    links.to_csv(folder / "links.csv", index=False)
    return regions, csr_array((weight, (origin, destination)), (count, count))


def load(folder: Path, **mobility: object) -> ew.Study:
    return ew.load(
        {
            "days": DAYS,
            "model": "seir",
            "parameters": {"beta": BETA, "sigma": SIGMA, "gamma": GAMMA},
            "regions": {"file": folder / "regions.csv"},
            "initial": {"I": {"column": "seeds"}},
            "mobility": {"kind": "commuting", **mobility},
        }
    )


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the parent's peak too
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(small: Path, folder: Path) -> tuple[list[float], float]:
    """Seconds to read, to build gravity links and to run; megabytes above a tiny study; and infections."""
    gravity = {"share": SHARE, "neighbours": NEIGHBOURS}
    load(small, file=small / "links.csv").run()
    load(small, gravity=gravity)
    before, marks = peak_megabytes(), [time.process_time()]
    study = load(folder, file=folder / "links.csv")
    marks.append(time.process_time())
    load(folder, gravity=gravity)
    marks.append(time.process_time())
    result = study.run()
    marks.append(time.process_time())
    return [*np.diff(marks), peak_megabytes() - before], float(result.summary()["infections"].iloc[-1])


def with_scipy(regions: pd.DataFrame, links: csr_array) -> tuple[float, float]:
    people, seeds = regions["population"].to_numpy(float), regions["seeds"].to_numpy(float)
    out = (links + diags_array(1 - links.sum(axis=1))).tocsr()
    back = out.T.tocsr()
    present = back @ people

    def change(day: float, state: np.ndarray) -> np.ndarray:
        s, e, i, _ = state.reshape(4, -1)
        infection = BETA * s * (out @ (back @ i / present))
        return np.concatenate([-infection, infection - SIGMA * e, SIGMA * e - GAMMA * i, GAMMA * i])

    state = np.concatenate([people - seeds, 0 * seeds, seeds, 0 * seeds])
    start = time.process_time()
    end = solve_ivp(change, (0, DAYS), state, t_eval=np.arange(DAYS + 1), rtol=1e-6, atol=1e-6).y[:, -1]
    return time.process_time() - start, float((state - end)[: len(people)].sum())


def main(small: Path, folder: Path) -> bool:
    write_country(100, small)
    print(" regions      links   read s  gravity s   run s     MB  SciPy s  ratio")
    per_link = []
    for count in SIZES:
        regions, links = write_country(count, folder)
        rounds = []
        for _ in range(3):
            with multiprocessing.get_context("spawn").Pool(1) as fresh:
                costs, infections = fresh.apply(measure, (small, folder))
            peer, expected = with_scipy(regions, links)
            rounds.append([*costs, peer])
        *costs, peer = np.min(rounds, axis=0)
        if abs(infections / expected - 1) > 1e-4:
            raise SystemExit(f"{infections:,.0f} infections, where SciPy has {expected:,.0f}")
        read, gravity, run, memory = costs
        print(
            f"{count:>8,}{links.nnz:>11,}{read:>9.2f}{gravity:>11.2f}"
            f"{run:>8.2f}{memory:>7.0f}{peer:>9.2f}{run / peer:>6.1f}×"
        )
        per_link.append(np.array([read + run, memory]) / links.nnz)
    seconds, memory = per_link[-1] / per_link[0]
    print(f"Per link, largest over smallest: time to read and run {seconds:.2f}×, memory {memory:.2f}×.")
    return max(seconds, memory) <= IN_LINE


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        if not main(Path(first), Path(second)):
            sys.exit(f"The cost of a link grew more than {IN_LINE}×.")
