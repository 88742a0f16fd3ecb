"""`Study.fit`, and its outcome."""

import os
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Generic, get_args

import pandas as pd

from epiweave.api.calls import OnProgress, StudyT, warn, whole
from epiweave.api.saving import protect_inputs, saving
from epiweave.inference import estimates
from epiweave.inference.chance import reintroductions, small_counts
from epiweave.inference.diagnosis import converged, doubts, unsettled
from epiweave.inference.estimation import Estimate, FitMethod, Progress, estimate, read_series, usable
from epiweave.inference.fitted_study import draws_table, fitted_document, posterior_dataset
from epiweave.inference.goodness import goodness_table, misfits, too_few_to_tell, what_to_try
from epiweave.study.definition import Definition, define
from epiweave.study.file.portable import write_portable
from epiweave.tables.options import one_of
from epiweave.tables.writing import write_csv
from epiweave.views.charts.chart import Chart
from epiweave.views.pages.fit.charts import FitView
from epiweave.views.pages.fit.page import fit_page

if TYPE_CHECKING:
    import xarray as xr


FILES = (
    "estimates.csv",
    "residuals.csv",
    "noise.csv",
    "goodness.csv",
    "draws.csv",
    "fitted.yaml",
    "posterior.nc",
    "report.html",
)


class Fit(Generic[StudyT]):
    """Estimates with 90% intervals, and the study that they make."""

    def __init__(self, estimate: Estimate, make_study: Callable[[Definition], StudyT]) -> None:
        self._estimate, self._make_study = estimate, make_study
        self._offers_particle = False

    @property
    def converged(self) -> bool:
        """Whether the search, and any chains, settled."""
        return converged(self._estimate)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Reasons to doubt the fit."""
        found, missed = self._estimate, self._misfit
        small = small_counts(found) if self._offers_particle and not missed else ()
        return (
            *unsettled(found),
            *([missed] if missed else too_few_to_tell(found)),
            *(() if found.outbreaks else reintroductions(found, self.rt)),
            *small,
            *doubts(found),
        )

    @cached_property
    def _misfit(self) -> str:
        missed = list(misfits(self._estimate))
        return " ".join([*missed, what_to_try(self._estimate)]) if missed else ""

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the counts."""
        return tuple(f"{one.label}: {note}" for one in self._estimate.problem.series for note in one.notes)

    def estimates(self) -> pd.DataFrame:
        """The table of `estimates.csv`."""
        return estimates.estimates_table(self._estimate)

    def residuals(self) -> pd.DataFrame:
        """The table of `residuals.csv`: each count beside the model's."""
        return self._residuals.copy()

    def noise(self) -> pd.DataFrame:
        """The table of `noise.csv`: each series' spread, and its day-of-week factors."""
        return estimates.noise_table(self._estimate)

    def goodness(self) -> pd.DataFrame:
        """The table of `goodness.csv`: the log-likelihood, the unknowns that the counts decide, and the AIC."""
        return goodness_table(self._estimate)

    def rt(self) -> pd.DataFrame:
        """The effective reproduction number by region and day."""
        return self._rt.copy()

    def summary(self) -> pd.DataFrame:
        """Each scenario's peak, infections, infections averted and `outcomes` on the fitted model, with intervals."""
        return self._summary.copy()

    @cached_property
    def _summary(self) -> pd.DataFrame:
        return estimates.scenarios_table(self._estimate)

    @cached_property
    def _residuals(self) -> pd.DataFrame:
        return estimates.comparison_table(self._estimate)

    @cached_property
    def _rt(self) -> pd.DataFrame:
        return estimates.rt_table(self._estimate)

    @property
    def posterior(self) -> "xr.Dataset":
        """The draws, by chain and draw, as in `posterior.nc`."""
        return posterior_dataset(self._estimate)

    @cached_property
    def study(self) -> StudyT:
        """The study of `fitted.yaml`. `run()` uses the estimates, and `run(runs=200)` their uncertainty."""
        document = fitted_document(self._estimate)
        return self._make_study(
            define(document.edited(document.data | {"draws": draws_table(self._estimate)}))
        )

    @property
    def _view(self) -> FitView:
        return FitView(self._estimate, self.estimates(), self.residuals, self.rt)

    def plot(self, name: str = "fit", *, of: str | None = None) -> Chart:
        """`fit`, `sums` or `residuals`, `of` a series; `rt`; `prior`, `of` a number; or `parameter`, `of` one
        that changes over time."""
        return self._view.chart(name, of)

    def report(self) -> str:
        """The text of `report.html`."""
        return fit_page(self._view, self.summary, self._misfit, self.warnings, self.notes)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> None:
        """Write the tables, `fitted.yaml` with all that it reads, `posterior.nc` and `report.html`."""
        from epiweave.results.storage import write_netcdf

        protect_inputs(self._estimate.problem.written.document, folder, FILES)
        document = fitted_document(self._estimate)
        with saving(folder, self.report if report else None) as draft:
            write_csv(self.estimates(), draft("estimates.csv"))
            write_csv(self._residuals, draft("residuals.csv"))
            write_csv(self.noise(), draft("noise.csv"))
            write_csv(self.goodness(), draft("goodness.csv"))
            write_csv(draws_table(self._estimate), draft("draws.csv"))
            write_portable(
                document, document.data | {"draws": "draws.csv"}, "fitted.yaml", draft, ["draws.csv"]
            )
            write_netcdf({"posterior": self.posterior}, draft("posterior.nc"))

    def __repr__(self) -> str:
        problem = self._estimate.problem
        sizes = f"{problem.reference_count:,} numbers to {len(problem.counts):,} counts"
        return f"<Fit of {problem.written.title!r}: {sizes}>"


def fit(
    definition: Definition,
    make_study: Callable[[Definition], StudyT],
    method: FitMethod,
    seed: int,
    threads: int | None,
    progress: OnProgress,
) -> Fit[StudyT]:
    one_of("method", method, get_args(FitMethod))
    whole("seed", seed, 0)
    tracker = Progress(progress)
    series = usable(definition, read_series(definition))
    found = Fit(
        estimate(definition, series, method=method, seed=seed, threads=threads, tracker=tracker), make_study
    )
    found._offers_particle = method != "particle"  # and a forecast never does
    tracker.finish()
    warn(found.warnings)
    return found
