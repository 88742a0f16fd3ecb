"""1,000 runs of an SEIR of 16 groups of 500,000, with every compartment and flow kept for each of 200 days.

The peers take steps of 0.25 days, and we take our default. The ODE's peak, for comparison, is among our figures.
"""

from collections.abc import Callable

import numpy as np

Timed = Callable[[], dict]

RUNS, DAYS, GROUPS, PEOPLE, INFECTED = 1_000, 200, 16, 500_000, 10
BETA, SIGMA, GAMMA, STEP = 0.4, 1 / 3, 0.2, 0.25
EPYDEMIX_RUNS = 10
NAMES = [f"g{index}" for index in range(GROUPS)]
_CLOSENESS = np.exp(-np.abs(np.subtract.outer(range(GROUPS), range(GROUPS))) / 3)
CONTACTS = _CLOSENESS / np.linalg.eigvalsh(_CLOSENESS)[-1]  # so that R0 is BETA / GAMMA


def statistics(exposed: np.ndarray, infectious: np.ndarray) -> dict:
    """Both arrays are by (run, day, group)."""

    def peaks() -> np.ndarray:
        return (exposed + infectious).sum(axis=2).max(axis=1)

    return {"mean peak": lambda: peaks().mean().round(), "its sd": lambda: peaks().std().round()}


def ours(threads: int) -> Timed:
    import epiweave as ew

    study = ew.load(
        {
            "days": DAYS,
            "model": "seir",
            "population": GROUPS * PEOPLE,
            "parameters": {"beta": BETA, "sigma": SIGMA, "gamma": GAMMA},
            "groups": {"names": NAMES, "shares": [1 / GROUPS] * GROUPS, "contacts": CONTACTS.tolist()},
            "initial": {"I": GROUPS * INFECTED},
        }
    )
    expected = {"the ODE's peak": round(study.run().summary()["peak"].iloc[-1])}

    def run() -> dict:
        data = study.run(method="leap", runs=RUNS, seed=1, threads=threads).data
        return statistics(*(data[name].values[0, :, :, 0] for name in "EI")) | expected

    return run


def with_numpy(threads: int) -> Timed:
    """The usual chain binomial, on all runs at once."""

    def run() -> dict:
        random = np.random.default_rng(1)
        s, e, i, r = (np.full((RUNS, GROUPS), count) for count in (PEOPLE - INFECTED, 0, INFECTED, 0))
        kept = np.zeros((DAYS + 1, 7, RUNS, GROUPS), dtype=np.int64)
        for day in range(DAYS):
            kept[day, :4] = s, e, i, r
            for _ in range(round(1 / STEP)):
                infections = random.binomial(s, -np.expm1(-STEP * BETA / PEOPLE * (i @ CONTACTS.T)))
                onsets = random.binomial(e, -np.expm1(-STEP * SIGMA))
                recoveries = random.binomial(i, -np.expm1(-STEP * GAMMA))
                s, e, i, r = s - infections, e + infections - onsets, i + onsets - recoveries, r + recoveries
                kept[day, 4:] += infections, onsets, recoveries
        kept[DAYS, :4] = s, e, i, r
        return statistics(kept[:, 1].swapaxes(0, 1), kept[:, 2].swapaxes(0, 1))

    return run


def with_epydemix(threads: int) -> Timed:
    from epydemix import EpiModel
    from epydemix.population import Population

    population = Population()
    population.add_population([PEOPLE] * GROUPS, NAMES)
    population.add_contact_matrix(CONTACTS, "all")
    model = EpiModel(compartments=list("SEIR"))
    model.set_population(population)
    model.add_transition("S", "E", "mediated", (BETA, "I"))
    model.add_transition("E", "I", "spontaneous", SIGMA)
    model.add_transition("I", "R", "spontaneous", GAMMA)
    counts = (PEOPLE - INFECTED, 0, INFECTED, 0)
    start = {name: np.full(GROUPS, count) for name, count in zip("SEIR", counts, strict=True)}
    first = np.datetime64("2021-01-01")

    def run() -> dict:
        found = model.run_simulations(
            str(first), str(first + DAYS), start, Nsim=EPYDEMIX_RUNS, dt=STEP, rng=1
        )
        kept = found.get_stacked_compartments()
        figures = statistics(*(kept[f"{name}_total"][..., None] for name in "EI"))
        return figures | {"runs timed, then scaled": EPYDEMIX_RUNS, "scale_time_by": RUNS / EPYDEMIX_RUNS}

    return run


PEERS = {"epydemix": with_epydemix, "NumPy": with_numpy}
