"""Compiling the kernels, and each model's rates, or loading them from the cache."""

import hashlib
import importlib.util
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from epiweave.engine.codegen import rates_source
from epiweave.engine.kernels import (
    derivative,
    interpreter,
    levels,
    network,
    recording,
    runge_kutta,
    stops,
    summary,
)
from epiweave.engine.kernels.compiling import compile_routine, kernel_folder
from epiweave.files import cache_folder, write_whole
from epiweave.study.arrays.plan import Plan

_ROUTINES = (
    interpreter.interpret,
    network.link_instruction,
    levels.level,
    stops.refresh,
    stops.arrive,
    derivative.derive,
    recording.record,
    summary.summarise,
    runge_kutta.load_block,
    runge_kutta.solve_blocks,
)
compiling_lock = threading.Lock()


def routines_for(plan: Plan) -> dict[str, Any]:
    with compiling_lock:
        return _shared() | {"rates": compiled_source(rates_source(plan.rates))}


@cache
def _shared() -> dict[str, Any]:
    with _second_compiler():
        return {function.__name__: compile_routine(function, kernel_folder()) for function in _ROUTINES}


@contextmanager
def _second_compiler() -> Iterator[None]:
    """The first time, another process fills the cache from the far end of the list, which nearly halves the wait.

    Nothing depends on it: whatever it has not finished is compiled here.
    """
    marker, other = kernel_folder() / "compiled", None
    if marker.exists():
        yield
        return
    if sys.stderr is not None and sys.stderr.isatty():
        print("Compiling the engine. This happens once, and takes some seconds.", file=sys.stderr)
    if (os.cpu_count() or 1) > 1 and not getattr(sys, "frozen", False):
        with suppress(OSError):
            other = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                env=os.environ | {"EPIWEAVE_CACHE": str(cache_folder())},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
    try:
        yield
        write_whole(marker, "")
    finally:
        if other is not None:
            other.kill()
            other.wait()


@cache
def compiled_source(source: str) -> Any:
    """Numba caches only what has a file, so the source is given one, named for its content."""
    name = f"epiweave_rates_{hashlib.sha256(source.encode()).hexdigest()[:20]}"
    path = kernel_folder() / f"{name}.py"
    if not path.is_file() or path.read_bytes() != source.encode():
        write_whole(path, source)
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return compile_routine(module.rates, kernel_folder())


if __name__ == "__main__":
    for _function in reversed(_ROUTINES):
        compile_routine(_function, kernel_folder())
