"""Each workload through the public API and through its peers, in one run: `make bench`.

python benchmarks/against_peers.py PEERS_PYTHON [WORKLOAD ...]

Peers solve ODEs at rtol = atol = 1e-6. We take the loosest tolerance at which our worst error, against a
solution at 1e-11, is no larger than theirs. Every contender has a process of its own, and its time is a warm
median. They take turns for three rounds and keep their best, since a shared machine's speed drifts.
"""

import importlib
import os
import pickle
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

TARGETS = {
    "single": {"odeint": 1},
    "sweep": {"CyRK": 3},
    "summaries": {"odeint loop": 40},
    "network": {"SciPy RK45": 2},
    "counties": {"SciPy RK45": 2},
    "leap": {"epydemix": 100, "NumPy": 3},
    "exact": {"rebop": 5},
}
BATCHES = ("sweep", "summaries", "leap", "exact")
TOLERANCES = [10 ** (-exponent / 16) for exponent in range(64, 161)]
ROUNDS, SLOW_SECONDS = 3, 30
"""A peer slower than that has one round."""
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def values_of(outputs: dict) -> dict:
    return {name: np.array(value() if callable(value) else value) for name, value in outputs.items()}


def error_of(values: dict, exact: dict) -> float:
    """The worst error in any series, as a share of that series' largest value."""
    found, wanted = (part["series"].reshape(len(part["series"]), -1) for part in (values, exact))
    return float((np.abs(found - wanted) / np.maximum(np.abs(wanted).max(axis=0), 1)).max())


def median_seconds(call) -> tuple[float, dict]:
    times, began = [], time.perf_counter()
    while len(times) < 2 or (time.perf_counter() - began < 2.5 and len(times) < 3_000):
        outputs = None
        start = time.perf_counter()
        outputs = call()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:]), values_of(outputs)


def contend(workload: str, contender: str, threads: int, exact: dict | None, tolerance: float) -> dict:
    """In the contender's own process."""
    module = importlib.import_module(f"workloads.{workload}")
    if contender == "reference":
        return values_of(module.reference(1, 1e-11)())
    if contender == "tolerance":
        allowed = tolerance
        return next(
            {"tolerance": t} for t in TOLERANCES if error_of(values_of(module.ours(1, t)()), exact) <= allowed
        )
    note = f" at tolerance {tolerance:.1e}" if contender == "ours" else ""
    if contender != "ours":
        call = module.PEERS[contender](threads)
    else:
        call = module.ours(threads) if exact is None else module.ours(threads, tolerance)
    seconds, values = median_seconds(call)
    seconds *= float(values.pop("scale_time_by", 1))
    if exact is None:
        return {
            "seconds": seconds,
            "error": 0,
            "note": ", ".join(f"{key} {value}" for key, value in values.items()),
        }
    error = error_of(values, exact)
    return {"seconds": seconds, "error": error, "note": f"error {error:.1e}{note}"}


def apart(python: str, *arguments: object) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        mailbox = Path(folder, "mailbox")
        mailbox.write_bytes(pickle.dumps(arguments))
        subprocess.run([python, __file__, "--contend", mailbox], check=True, env=os.environ | ONE_THREAD)
        return pickle.loads(mailbox.read_bytes())


def quicker(before: dict | None, now: dict) -> dict:
    return now if before is None or now["seconds"] < before["seconds"] else before


def compare(workload: str, peers_python: str) -> None:
    module = importlib.import_module(f"workloads.{workload}")
    print(f"\n{workload}: {module.__doc__.splitlines()[0]}", flush=True)
    if not getattr(module, "NEEDS", Path()).is_dir():
        print("  skipped: its data is absent")
        return
    exact = apart(peers_python, workload, "reference", 1, None, 0) if hasattr(module, "reference") else None
    peers = {name: apart(peers_python, workload, name, 1, exact, 0) for name in module.PEERS}
    allowed = min(peer["error"] for peer in peers.values())
    tolerance = apart(sys.executable, workload, "tolerance", 1, exact, allowed)["tolerance"] if exact else 0
    ours: dict[int, dict] = {}
    for turn in range(ROUNDS):
        for threads in (1, 2) if workload in BATCHES else (1,):
            ours[threads] = quicker(
                ours.get(threads), apart(sys.executable, workload, "ours", threads, exact, tolerance)
            )
        for name in (
            [name for name in peers if peers[name]["seconds"] < SLOW_SECONDS] if turn < ROUNDS - 1 else ()
        ):
            peers[name] = quicker(peers[name], apart(peers_python, workload, name, 1, exact, 0))
    own = ours[1]
    print(f"  {'epiweave':<18}{own['seconds']:>10.4g} s  {own['note']}")
    for name, peer in peers.items():
        ratio = peer["seconds"] / own["seconds"]
        target = next(
            (target for key, target in TARGETS[workload].items() if key.lower() in name.lower()), None
        )
        verdict = "" if target is None else f" (target {target}×: {'met' if ratio >= target else 'MISSED'})"
        print(f"  {name:<18}{peer['seconds']:>10.4g} s  {peer['note']}; we are {ratio:.3g}× as fast{verdict}")
    if workload in BATCHES:
        seconds = ours[2]["seconds"]
        gain = own["seconds"] / seconds
        verdict = "met" if gain >= 1.7 else "MISSED"
        print(f"  {'on two threads':<18}{seconds:>10.4g} s  {gain:.2f}× (target 1.7×: {verdict})")


if __name__ == "__main__":
    if sys.argv[1] == "--contend":
        mailbox = Path(sys.argv[2])
        mailbox.write_bytes(pickle.dumps(contend(*pickle.loads(mailbox.read_bytes()))))
    else:
        for name in sys.argv[2:] or TARGETS:
            compare(name, sys.argv[1])
