"""`Study.fit`, `Study.forecast` and `Study.backtest`."""

from collections.abc import Callable
from numbers import Integral
from typing import TYPE_CHECKING, Any, get_args

from epiweave.api.fit import Fit
from epiweave.api.study import warn
from epiweave.errors import InputError
from epiweave.inference.estimation import Method, Pulse, estimate, read_series, usable
from epiweave.tables.options import one_of

if TYPE_CHECKING:
    from epiweave.api.study import Study


def fit(
    self: "Study",
    *,
    method: Method = "optimum",
    seed: int = 0,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Fit:
    """Estimate the numbers under `fit` from the counts under `observed`.

    `optimum` takes intervals from the curvature at the best of several starts, and `mcmc` from the posterior.
    """
    one_of("method", method, get_args(Method))
    _whole("seed", seed, 0)
    definition, pulse = self._definition, Pulse(progress)
    series = usable(definition, read_series(definition))
    found = Fit(estimate(definition, series, method=method, seed=seed, threads=threads, pulse=pulse))
    pulse.finish()
    warn(found.warnings)
    return found


def _whole(name: str, value: Any, least: int, most: int | None = None) -> None:
    if not isinstance(value, Integral) or not least <= int(value) <= (most or int(value)):
        bounds = f"from {least} to {most}" if most else f"of at least {least}"
        raise InputError(f"`{name}` must be a whole number {bounds}, not {value!r}.")
