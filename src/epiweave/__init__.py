"""Epidemics across connected regions. The names here are the public ones; all others may change."""

import importlib
from typing import TYPE_CHECKING, Any

from epiweave._version import __version__
from epiweave.errors import InputError, StudyWarning

if TYPE_CHECKING:
    from epiweave.api.counts import read_counts
    from epiweave.api.result import Result, open_result
    from epiweave.api.study import Study, copy_example, examples, load
    from epiweave.views.chart import Chart

__all__ = [
    "Chart",
    "InputError",
    "Result",
    "Study",
    "StudyWarning",
    "__version__",
    "copy_example",
    "examples",
    "load",
    "open_result",
    "read_counts",
]

_HOMES = {
    "api.counts": ("read_counts",),
    "api.result": ("Result", "open_result"),
    "api.study": ("Study", "copy_example", "examples", "load"),
    "views.chart": ("Chart",),
}


def __getattr__(name: str) -> Any:
    """Each name is imported on first use, so that `epiweave --help` is instant."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"epiweave.{module}"), name)
    raise AttributeError(f"module 'epiweave' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
