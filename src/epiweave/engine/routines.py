"""Compiling the kernels, and each model's rates, or loading them from the cache."""

import hashlib
import importlib.util
import sys
import threading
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
from epiweave.files import write_whole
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
_compiling = threading.Lock()


def routines_for(plan: Plan) -> dict[str, Any]:
    with _compiling:
        return _shared() | {"rates": _rates(rates_source(plan.rates))}


@cache
def _shared() -> dict[str, Any]:
    return {function.__name__: compile_routine(function, kernel_folder()) for function in _ROUTINES}


@cache
def _rates(source: str) -> Any:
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
