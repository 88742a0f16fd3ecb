"""How kernels are compiled and cached, and the two tricks that they rely on: raw pointers and calls by address.

With raw pointers there is no reference counting, and no test for a negative index to keep a loop from SIMD.
With calls by address each routine is optimised once, not again within each of its callers.
"""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numba
from llvmlite import ir
from numba.extending import intrinsic

from epiweave.files import cache_folder
from epiweave.study.arrays import plan

Function = TypeVar("Function", bound=Callable[..., Any])
Pointer = TypeVar("Pointer")

# NaN and infinity keep their meaning, since a fault must reach the error test.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


@cache
def kernel_folder(*more: Path) -> Path:
    """Numba sees a change only in a routine's own file, so the cache is named for all of them."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.version}".encode())
    sources = [path for folder in (Path(__file__).parent, *more) for path in sorted(folder.glob("*.py"))]
    for path in (Path(plan.__file__), *sources):
        digest.update(path.read_bytes())
    return cache_folder() / "kernels" / digest.hexdigest()[:16]


def helper(function: Function) -> Function:
    """A function that routines call directly."""
    return numba.njit(**_OPTIONS | _INNER)(function)  # type: ignore[no-any-return]


def ordered_helper(function: Function) -> Function:
    """A helper whose sums stay in the order written."""
    return numba.njit(**_OPTIONS | _INNER | {"fastmath": {"contract"}})(function)  # type: ignore[no-any-return]


def compile_routine(function: Callable[[int, int, float], float], folder: Path) -> Any:
    """A routine takes a workspace's address, a whole number and a time. Call `.ctypes`, or `invoke` `.address`."""
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.cfunc("float64(int64, int64, float64)", cache=True, _nrt=False, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = before


if TYPE_CHECKING:

    def shift(pointer: Pointer, count: int) -> Pointer: ...
    def invoke(routine: int, address: int, number: int, time: float) -> float: ...
    def size_rank(value: float) -> int: ...
    def from_size_rank(rank: int) -> float: ...

else:

    @intrinsic
    def shift(_, pointer, count):
        return pointer(pointer, numba.int64), lambda context, builder, _, args: builder.gep(
            args[0], [args[1]]
        )

    @intrinsic
    def invoke(_, routine, address, number, time):
        def generate(context, builder, _, args):
            shape = ir.FunctionType(ir.DoubleType(), [ir.IntType(64), ir.IntType(64), ir.DoubleType()])
            return builder.call(builder.inttoptr(args[0], shape.as_pointer()), args[1:])

        return numba.float64(numba.int64, numba.int64, numba.int64, numba.float64), generate

    @intrinsic
    def size_rank(_, value):
        """Orders numbers by size, with NaN last. A maximum of these is SIMD; one of floats is not."""

        def generate(context, builder, _, args):
            return builder.and_(builder.bitcast(args[0], ir.IntType(64)), ir.IntType(64)(2**63 - 1))

        return numba.int64(numba.float64), generate

    @intrinsic
    def from_size_rank(_, rank):
        return numba.float64(numba.int64), lambda context, builder, _, args: builder.bitcast(
            args[0], ir.DoubleType()
        )
