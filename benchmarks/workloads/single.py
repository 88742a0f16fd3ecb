"""One SIR run: N 1000, beta 0.5, gamma 0.1, 160 days."""

from collections.abc import Callable

import numpy as np

Timed = Callable[[], dict]


def ours(threads: int, tolerance: float) -> Timed:
    import epiweave as ew

    model = {"model": "sir", "parameters": {"beta": 0.5, "gamma": 0.1}, "initial": {"I": 1}}
    study = ew.load({"days": 160, "population": 1000, "tolerance": tolerance, **model})

    def run() -> dict:
        result = study.run()
        return {"series": lambda: np.column_stack([result.data[name].values.ravel() for name in "SIR"])}

    return run


def with_odeint(threads: int, tolerance: float = 1e-6) -> Timed:
    from scipy.integrate import odeint

    def change(y: np.ndarray, t: float) -> tuple[float, float, float]:
        s, i, _ = y.tolist()
        infection, recovery = 0.5 * s * i / 1000, 0.1 * i
        return -infection, infection - recovery, recovery

    days = np.arange(161.0)
    return lambda: {"series": odeint(change, (999, 1, 0), days, rtol=tolerance, atol=tolerance)}


PEERS = {"odeint": with_odeint}
reference = with_odeint
