"""How far `leap` is from theory at its default step: python benchmarks/leap_accuracy.py"""

import math

import epiweave as ew

RUNS = 40_000
CASES = (("sir", 1.2, 5), ("sir", 2, 1), ("sir", 4, 1), ("seir", 2, 1))


def study(model: str, r0: float, first: int, days: int, **more: float) -> ew.Study:
    parameters = {"beta": r0 / 5, "gamma": 1 / 5} | ({"sigma": 1 / 3} if model == "seir" else {})
    return ew.load(
        {
            "model": model,
            "days": days,
            "population": 1e8,
            "parameters": parameters,
            "initial": {"I": first},
            **more,
        }
    )


if __name__ == "__main__":
    print("model  R0   first cases  early extinction: leap, theory   mean peak against the ODE")
    for model, r0, first in CASES:
        days = math.ceil(30 / (r0 - 1)) * (2 if model == "seir" else 1)
        early = study(model, r0, first, days, step=days).run(method="leap", runs=RUNS, seed=1).outcomes()
        large = study(model, r0, 10_000, 400)
        peak = (
            large.run(method="leap", runs=200, seed=1).summary().peak.mean()
            / large.run().summary().peak.mean()
        )
        chances = f"{early.chance_extinct.iloc[-1]:.3f}, {r0**-first:.3f}"
        print(f"{model:<7}{r0:<5}{first:<13}{chances:<33}{peak - 1:+.3%}")
    print(f"The chances have a standard error of at most {0.5 / math.sqrt(RUNS):.4f}.")
