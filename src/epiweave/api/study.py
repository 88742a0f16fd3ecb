"""A study: the one object from which every question is asked.

Each method imports what it needs when it is called, so that loading a study stays quick.
"""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from epiweave.api.calls import Names, OnProgress, warn, whole
from epiweave.errors import InputError, Place, suggestion
from epiweave.files import write_whole, written_together
from epiweave.study.definition import BASELINE, Definition, define
from epiweave.study.file.document import Document, plain, read_document
from epiweave.study.file.library import example_files
from epiweave.study.lint import lint
from epiweave.study.parameters.editing import with_values
from epiweave.study.questions.checking import check_questions

if TYPE_CHECKING:
    from epiweave.api.backtest import Backtest
    from epiweave.api.fit import Fit
    from epiweave.api.forecast import Forecast
    from epiweave.api.optimize import Optimum
    from epiweave.api.rank import Ranking
    from epiweave.api.result import Result
    from epiweave.api.sensitivity import Sensitivity
    from epiweave.simulation.run.runner import Runner


class Study:
    """A checked study. It never changes: `with_parameters` gives a new one. Make one with `epiweave.load`.

    In every method, `threads` is one for each core by default, and changes no result. `seed` fixes the random numbers.
    `progress` is told the share done, and cancels the call by raising.
    """

    def __init__(self, definition: Definition) -> None:
        check_questions(definition)
        self._definition = definition

    @property
    def title(self) -> str:
        """As written, or else the file's name."""
        return self._definition.title

    @property
    def regions(self) -> tuple[str, ...]:
        """Their names, in the study's order."""
        return self._definition.regions.names

    @property
    def scenarios(self) -> tuple[str, ...]:
        """`baseline` first."""
        return tuple(self._definition.scenarios)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Likely mistakes, each with its place."""
        return tuple(lint(self._definition))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to the study's files in reading them."""
        return tuple(dict.fromkeys(self._definition.document.notes))

    def with_parameters(self, values: Mapping[str, Any] | None = None, /, **named: Any) -> "Study":
        """The same study with other numbers: `beta=0.2`, or `{"beta.Port": 0.2, "lockdown.start": 30}`."""
        changed = Study(define(with_values(self._definition, {**(values or {}), **named})))
        warn(warning for warning in changed.warnings if warning not in self.warnings)
        return changed

    def to_dict(self) -> dict[str, Any]:
        """A copy of the study as written, which `epiweave.load` takes back."""
        return plain(self._definition.document.data)  # type: ignore[no-any-return]

    def to_yaml(self) -> str:
        """The study file's text."""
        return self._definition.document.text()

    def check(self) -> str:
        """The study as it was understood: equations, parameters, R0, and each measure's dates and length."""
        from epiweave.views.pages.check import check_text

        return check_text(self._definition)

    def run(
        self,
        scenarios: Names = None,
        *,
        method: str = "ode",
        runs: int | None = None,
        seed: int | None = None,
        leap_step: float | None = None,
        threads: int | None = None,
        cluster: Any = None,
        resume: str | os.PathLike[str] | None = None,
        progress: OnProgress = None,
    ) -> "Result":
        """Run `baseline` and the scenarios named, all by default.

        `method` is `ode`, `leap` or `exact`. With `runs` or a stochastic method the result is an `Ensemble`, which
        `seed` fixes. `leap_step` is the longest step of `leap`, in days. `cluster` is a Dask scheduler's address or
        a client. Finished blocks of runs are kept in the folder `resume` until all are done, so that an interrupted
        call goes on from there. `progress` is told the share done.
        """
        from epiweave.api.run import Request, central_values, run_ensemble, run_once

        definition = self._definition
        chosen, cautions = definition.chosen(scenarios), central_values(definition, runs)
        if method == "ode" and runs is None and leap_step is None:
            return run_once(definition, self._runner, chosen, cautions, progress)
        request = Request(method, runs, seed, leap_step, threads)
        return run_ensemble(definition, chosen, request, cautions, cluster, resume, progress)

    def sweep(
        self,
        values: Mapping[str, Any] | str | None = None,
        /,
        *,
        scenarios: Names = None,
        outcomes: Names = None,
        series: Names | bool = None,
        threads: int | None = None,
        cluster: Any = None,
        resume: str | os.PathLike[str] | None = None,
        progress: OnProgress = None,
        **named: Any,
    ) -> Any:
        """Run every combination of the values: `beta=np.linspace(0.1, 0.5, 41)`, or `{"lockdown.start": [10, 20]}`.

        This gives a `Sweep`, and so does the name of one of the study's own `sweeps`. With neither, all of those are
        run, and give `Sweeps`.

        `outcomes` are drawn, and added to the table: summary columns, `arrival_day`, `wave.2`, `final.I`, `peak.I`.
        `series` are kept over time; True keeps every compartment. `cluster` is a Dask client or a scheduler's
        address. In the folder `resume`, an interrupted sweep leaves its finished blocks for the next call.
        """
        from epiweave.api.sweep import run_sweeps, sweep_requests

        requests, alone = sweep_requests(self._definition, values, named, scenarios, outcomes, series)
        found = run_sweeps(self._definition, requests, threads, cluster, resume, progress)
        return next(iter(found.values())) if alone else found

    def fit(
        self,
        *,
        method: Literal["optimum", "mcmc", "particle"] = "optimum",
        seed: int = 0,
        threads: int | None = None,
        progress: OnProgress = None,
    ) -> "Fit[Study]":
        """Estimate the numbers under `fit` from the counts under `observed`.

        `optimum` takes intervals from the curvature at the best of several starts, and `mcmc` from the posterior.
        `particle` samples the posterior of the stochastic model, for outbreaks small enough for chance to matter.
        """
        from epiweave.api.fit import fit

        return fit(self._definition, Study, method, seed, threads, progress)

    def forecast(
        self,
        weeks: int = 4,
        *,
        scenarios: Names = None,
        week_ends: str | None = None,
        first_horizon: int = 1,
        method: Literal["optimum", "mcmc"] = "optimum",
        seed: int = 0,
        threads: int | None = None,
        progress: OnProgress = None,
        mechanistic: bool = False,
        hub: str | os.PathLike[str] | None = None,
        model: str | None = None,
        round: Any = None,
        national: str | None = None,
    ) -> "Forecast[Study]":
        """Fit the study to its weekly counts, and forecast the weeks after them.

        `scenarios` are by default the one that is fitted and then all the others. `week_ends` names a day of the week:
        Saturday by default, or that of the counts if they are weekly. `first_horizon=0` suits hubs that count from 0.
        The model's forecast is combined with statistical ones, unless `mechanistic`.

        With `hub`, the path of a hub's `tasks.json`, and `model`, a name such as `MyTeam-seir`, `save` also writes the
        file that the hub accepts. Where they are not plain, `round` gives the round's date, and `national` the hub's
        name for all the regions together.
        """
        from epiweave.api.forecast import forecast

        return forecast(
            self._definition,
            Study,
            weeks,
            scenarios,
            week_ends,
            first_horizon,
            method,
            seed,
            threads,
            progress,
            mechanistic=mechanistic,
            hub=hub,
            model=model,
            round=round,
            national=national,
        )

    def backtest(
        self,
        weeks: int = 4,
        *,
        history: int = 6,
        week_ends: str | None = None,
        first_horizon: int = 1,
        seed: int = 0,
        threads: int | None = None,
        cluster: Any = None,
        progress: OnProgress = None,
        origins: str | Sequence[Any] | None = None,
        window: int | None = None,
        mechanistic: bool = False,
    ) -> "Backtest":
        """Forecast from the end of each past week, with only what was known then, and score the forecasts.

        The first origin has `history` weeks of counts, unless `origins` gives the first and the last: as
        `"2024-10-05:2025-04-26"` or a pair, with a third part for a step in weeks. With `window`, the model starts
        so many days before each origin. `cluster` is a Dask scheduler's address or a client.
        """
        from epiweave.api.backtest import backtest

        return backtest(
            self._definition, weeks, history, week_ends, first_horizon, seed, threads, cluster, progress,
            origins=origins, window=window, mechanistic=mechanistic,
        )  # fmt: skip

    def optimize(
        self, *, runs: int = 500, seed: int = 0, threads: int | None = None, progress: OnProgress = None
    ) -> "Optimum[Study]":
        """Find the plan that the `optimize` section asks for. Where numbers are uncertain, over `runs` draws."""
        from epiweave.api.optimize import Optimum
        from epiweave.planning.optimize.solution import find_plan

        runs, seed = whole("runs", runs, 1, 20_000), whole("seed", seed, 0)
        optimum = Optimum(find_plan(self._definition, runs, seed, threads, progress), Study)
        warn(optimum.warnings)
        return optimum

    def rank(
        self,
        *,
        links: int = 300,
        leak: float = 0.1,
        threads: int | None = None,
        progress: OnProgress = None,
    ) -> "Ranking":
        """Close each region's borders alone, and each of the busiest `links`, and say what each closure averts.

        Each is run sealed, and again with the share `leak` of its travel still crossing.
        """
        from epiweave.api.rank import rank

        return rank(self._definition, links, leak, threads, progress)

    def sensitivity(
        self,
        scenarios: Names = None,
        *,
        outcomes: Names = None,
        region: str = "total",
        samples: int = 2048,
        seed: int = 0,
        threads: int | None = None,
        progress: OnProgress = None,
    ) -> "Sensitivity":
        """Sobol indices and partial rank correlations of the summary's outcomes, all of them by default.

        `samples` is rounded up to a power of two. Each scenario is run samples × (2 + the numbers varied) times.
        """
        from epiweave.api.sensitivity import Sensitivity
        from epiweave.planning.sensitivity.design import find_influences

        definition = self._definition
        asked = None if outcomes is None else [outcomes] if isinstance(outcomes, str) else list(outcomes)
        samples = 1 << (whole("samples", samples, 64) - 1).bit_length()
        chosen, seed = definition.chosen(scenarios), whole("seed", seed, 0)
        found = Sensitivity(
            find_influences(definition, chosen, asked, str(region), samples, seed, threads, progress)
        )
        warn(found.warnings)
        return found

    def export_sbml(self, path: str | os.PathLike[str], scenario: str = BASELINE) -> None:
        """Write one scenario as SBML Level 3. What cannot be expressed there raises InputError."""
        from epiweave.exchange.sbml.scenario import export_warnings, scenario_as_sbml

        definition = self._definition
        write_whole(Path(path).expanduser(), scenario_as_sbml(definition, definition.chosen([scenario])[-1]))
        warn(export_warnings(definition))

    @cached_property
    def _runner(self) -> "Runner":
        from epiweave.simulation.run.runner import Runner

        return Runner(self._definition)

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise AttributeError("a study never changes; use with_parameters(), or load an edited to_dict()")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return Study, (self._definition,)

    def __repr__(self) -> str:
        return (
            f"<Study {self.title!r}: {len(self.regions):,} region(s), scenarios {', '.join(self.scenarios)}>"
        )


def load(
    source: str | os.PathLike[str] | Mapping[str, Any], *, folder: str | os.PathLike[str] | None = None
) -> Study:
    """Read and check a study: a path, an example's name, or a dict whose paths start from `folder`."""
    if isinstance(source, Mapping):
        document = Document(plain(source), Path(folder or ".").absolute())
    else:
        document = _find(Path(folder or "") / source, str(source))
    study = Study(define(document))
    warn(study.warnings)
    return study


def examples() -> dict[str, str]:
    """The shipped examples' names, each with its title."""
    return {name: str(read_document(path).data["title"]) for name, path in example_files().items()}


def copy_example(name: str, folder: str | os.PathLike[str]) -> Path:
    """Write an example into a folder, to edit, and return its study file. No edited file is replaced."""
    shipped = example_files()
    if name not in shipped:
        raise InputError(f'there is no example "{name}".', fix=suggestion(name, shipped))
    source = shipped[name]
    text = source.read_text(encoding="utf-8")
    files = [*(path for path in source.parent.glob("*.csv") if path.name in text), source]
    copies = {Path(folder) / path.name: path.read_bytes() for path in files}
    for target, content in copies.items():
        if target.is_file() and target.read_bytes() != content:
            raise InputError(
                "this file exists already.", Place(str(target)), "Choose another folder, or remove it."
            )
    with written_together(Path(folder)) as draft:
        for target, content in copies.items():
            draft(target.name).write_bytes(content)
    return Path(folder) / source.name


def _find(path: Path, given: str) -> Document:
    shipped = example_files()
    if given in shipped and not path.is_file():
        return read_document(shipped[given], name=shipped[given].name)
    if not os.path.isfile(path):  # noqa: PTH113  Path.is_file raises for a name that is too long.
        nearby = [str(other) for other in Path().glob("*.y*ml")]
        raise InputError(
            f'there is no study file or example "{given}".', fix=suggestion(given, [*nearby, *shipped])
        )
    return read_document(path)
