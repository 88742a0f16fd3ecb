"""10,000 sets of a three-region SIR, with S, I and R kept for each of 365 days."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

Timed = Callable[[], dict]

BETAS, GAMMA, CONTACT = np.linspace(0.08, 0.4, 10_000), 1 / 14, 0.001
PEOPLE, INFECTED = (10_236_000.0, 5_089_000.0, 6_594_000.0), (349.0, 7.0, 93.0)
START = np.concatenate([np.subtract(PEOPLE, INFECTED), INFECTED, np.zeros(3)])
DAYS = np.arange(366.0)
COMPARED = slice(None, None, 101)


def study(tolerance: float):
    import epiweave as ew

    return ew.load(
        {
            "days": 365,
            "tolerance": tolerance,
            "model": "sir",
            "parameters": {"beta": 0.2, "gamma": GAMMA},
            "regions": [
                {"name": name, "population": people} for name, people in zip("ABC", PEOPLE, strict=True)
            ],
            "initial": {"I": dict(zip("ABC", INFECTED, strict=True))},
            "mobility": {"kind": "contact", "matrix": np.where(np.eye(3), 1, CONTACT)},
        }
    )


def ours(threads: int, tolerance: float) -> Timed:
    loaded = study(tolerance)

    def run() -> dict:
        sweep = loaded.sweep(beta=BETAS, series=["S", "I", "R"], threads=threads)

        def series() -> np.ndarray:
            kept = sweep.data[["S", "I", "R"]].isel(beta=COMPARED, scenario=0).to_dataarray()
            return kept.transpose("day", "beta", "variable", "region").values

        return {"series": series}

    return run


def _change(slope, t, y, args) -> None:
    a, b, c = y[3] / PEOPLE[0], y[4] / PEOPLE[1], y[5] / PEOPLE[2]
    met = (a + CONTACT * (b + c), b + CONTACT * (a + c), c + CONTACT * (a + b))
    for region in range(3):
        infection, recovery = args[0] * y[region] * met[region], GAMMA * y[3 + region]
        slope[region], slope[3 + region], slope[6 + region] = -infection, infection - recovery, recovery


def with_cyrk(threads: int) -> Timed:
    """Its compiled solver, called from a compiled loop."""
    import numba
    from CyRK import cyjit, nbsolve2_ivp

    change = cyjit(_change)

    @numba.njit(nogil=True)
    def solve(address, betas, start, days, out):
        for index in range(len(betas)):
            args = betas[index : index + 1].copy()
            found = nbsolve2_ivp(address, (0.0, 365.0), start, t_eval=days, args=args, rtol=1e-6, atol=1e-6)
            values = found.y.T
            for day in range(len(days)):
                for item in range(9):
                    out[index, day, item] = values[day, item]
            found.free()

    def run() -> dict:
        out = np.empty((len(BETAS), len(DAYS), 9))
        parts = zip(np.array_split(BETAS, 10 * threads), np.array_split(out, 10 * threads), strict=True)
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda part: solve(change.address, part[0], START, DAYS, part[1]), parts))
        return {"series": out[COMPARED].transpose(1, 0, 2)}

    return run


def odeint_run(beta: float, tolerance: float) -> np.ndarray:
    from scipy.integrate import odeint

    def change(y: np.ndarray, t: float) -> list[float]:
        slope = [0.0] * 9
        _change(slope, t, y.tolist(), (beta,))
        return slope

    return odeint(change, START, DAYS, rtol=tolerance, atol=tolerance)


def reference(threads: int, tolerance: float) -> Timed:
    return lambda: {"series": np.stack([odeint_run(beta, tolerance) for beta in BETAS[COMPARED]], axis=1)}


PEERS = {"CyRK": with_cyrk}
