"""The sweep's 10,000 sets, keeping only each region's peak and infections."""

import numpy as np
from workloads.sweep import BETAS, COMPARED, START, Timed, odeint_run, study


def ours(threads: int, tolerance: float) -> Timed:
    loaded = study(tolerance)

    def run() -> dict:
        sweep = loaded.sweep(beta=BETAS, threads=threads)

        def figures() -> np.ndarray:
            table = sweep.summary().query("region != 'total'")[["peak", "infections"]].to_numpy()
            return table.reshape(len(BETAS), 3, 2)[None, COMPARED]

        return {"series": figures}

    return run


def _figures(betas: np.ndarray, tolerance: float) -> np.ndarray:
    runs = (odeint_run(beta, tolerance) for beta in betas.tolist())
    return np.array([np.column_stack([run[:, 3:6].max(axis=0), START[:3] - run[-1, :3]]) for run in runs])


def with_odeint(threads: int) -> Timed:
    return lambda: {"series": _figures(BETAS, 1e-6)[None, COMPARED]}


def reference(threads: int, tolerance: float) -> Timed:
    return lambda: {"series": _figures(BETAS[COMPARED], tolerance)[None]}


PEERS = {"odeint loop": with_odeint}
