"""1,000 runs, event by event, of an SIR of 10,000 people, with S, I and R kept for each of 160 days."""

from collections.abc import Callable

import numpy as np

Timed = Callable[[], dict]

RUNS, DAYS, PEOPLE, INFECTED, BETA, GAMMA = 1_000, 160, 10_000, 10, 0.5, 0.1


def statistics(infected: np.ndarray, recovered: np.ndarray) -> dict:
    """Both arrays are by (run, day)."""
    return {
        "mean peak": lambda: infected.max(axis=1).mean().round(),
        "its sd": lambda: infected.max(axis=1).std().round(),
        "mean final size": lambda: recovered[:, -1].mean().round(),
    }


def ours(threads: int) -> Timed:
    import epiweave as ew

    parameters = {"beta": BETA, "gamma": GAMMA}
    study = ew.load(
        {
            "days": DAYS,
            "model": "sir",
            "population": PEOPLE,
            "parameters": parameters,
            "initial": {"I": INFECTED},
        }
    )

    def run() -> dict:
        data = study.run(method="exact", runs=RUNS, seed=1, threads=threads).data
        return statistics(data["I"].values[0, :, :, 0], data["R"].values[0, :, :, 0])

    return run


def _system():
    import rebop

    system = rebop.Gillespie()
    system.add_reaction(BETA / PEOPLE, ["S", "I"], ["I", "I"])
    system.add_reaction(GAMMA, ["I"], ["R"])
    return system, {"S": PEOPLE - INFECTED, "I": INFECTED}


def with_rebop(threads: int) -> Timed:
    """Its public call, which has no threads."""
    system, start = _system()

    def run() -> dict:
        runs = [system.run(start, tmax=DAYS, nb_steps=DAYS, rng=seed) for seed in range(RUNS)]
        return statistics(*(np.array([one[name].values for one in runs]) for name in "IR"))

    return run


def with_its_core(threads: int) -> Timed:
    """rebop's compiled loop, without the labelled dataset that it builds for each run."""
    system, start = _system()
    core = system.gillespie
    core.set_init(start)

    def run() -> dict:
        runs = [
            core.run(DAYS, DAYS, params={}, seed=seed, sparse=None, var_names=None)[1] for seed in range(RUNS)
        ]
        return statistics(*(np.array([one[name] for one in runs]) for name in "IR"))

    return run


PEERS = {"rebop": with_rebop, "its Rust core": with_its_core}
