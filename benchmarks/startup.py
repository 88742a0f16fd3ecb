"""How long the command takes, from an empty cache and afterwards, beside Python importing our main libraries.

python benchmarks/startup.py
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

COMMAND = str(Path(sys.executable).with_name("epiweave"))


def main(folder: Path) -> None:
    cache = folder / "cache"

    def seconds(*arguments: str, repeats: int = 1) -> float:
        times = []
        for _ in range(repeats):
            start = time.perf_counter()
            environment = os.environ | {"EPIWEAVE_CACHE": str(cache)}
            subprocess.run(arguments, cwd=folder, env=environment, check=True, capture_output=True)
            times.append(time.perf_counter() - start)
        return statistics.median(times)

    def cached() -> dict[Path, int]:
        return {path: path.stat().st_mtime_ns for path in cache.rglob("*.nb[ci]")}

    def tell(what: str, taken: float, target: float) -> None:
        verdict = "met" if taken <= target else "MISSED"
        print(
            f"{what:<40}{taken:>6.2f} s {taken / imports:>6.1f}× the imports (target {target:.1f} s: {verdict})"
        )

    imports = seconds(sys.executable, "-c", "import numba, pandas, xarray", repeats=5)
    print(f"{'import numba, pandas, xarray':<40}{imports:>6.2f} s")
    tell("--help", seconds(COMMAND, "--help", repeats=9), 0.3)
    tell("run sri-lanka, the first time ever", seconds(COMMAND, "run", "sri-lanka"), 20)
    warm = seconds(COMMAND, "run", "sri-lanka", repeats=5)
    tell("run sri-lanka, afterwards", warm, 3)

    before, study = cached(), folder / "sri-lanka.yaml"
    seconds(COMMAND, "examples", "sri-lanka", ".")
    text = study.read_text(encoding="utf-8").replace("0.1555", "0.2").replace("2020-11-14", "2021-03-01")
    text = text.replace(
        "\nregions:\n", "\nregions:\n  - {name: New, population: 5000, latitude: 7, longitude: 81}\n"
    )
    text = text.replace("- [", "- [0.001, ").replace("matrix:\n", "matrix:\n    - [0, 0.001, 0, 0]\n")
    study.write_text(text, encoding="utf-8")
    tell("with other numbers, regions and dates", seconds(COMMAND, "run", study.name), 3)
    print(f"{'  files compiled for that':<40}{len(cached().items() - before.items()):>6}")
    tell("a new model (sars, 14 flows)", seconds(COMMAND, "run", "sars"), warm + 4)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
