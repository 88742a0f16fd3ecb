"""What each command prints of its outcome. Each function imports its own page, so that none waits for another's."""

from epiweave.fronts.terminal.counts import count_findings, reading_counts, write_counts
from epiweave.fronts.terminal.fits import estimates, fitted_scenarios
from epiweave.fronts.terminal.folders import check_fit_folder, check_folder, resumable
from epiweave.fronts.terminal.forecasts import backtest, forecast
from epiweave.fronts.terminal.plans import optimize, rank
from epiweave.fronts.terminal.runs import run, sensitivity, sweep, sweep_extent

__all__ = [
    "backtest",
    "check_fit_folder",
    "check_folder",
    "count_findings",
    "estimates",
    "fitted_scenarios",
    "forecast",
    "optimize",
    "rank",
    "reading_counts",
    "resumable",
    "run",
    "sensitivity",
    "sweep",
    "sweep_extent",
    "write_counts",
]
