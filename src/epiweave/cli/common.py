"""What the commands share: their options, and how they speak."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epiweave.errors import InputError

if TYPE_CHECKING:
    from epiweave.api.study import Study

StudyArgument = Annotated[str, typer.Argument(metavar="STUDY", help="A study file, or an example's name.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Where to write. By default, a folder named for the study.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Skip the HTML page.")]
Scenarios = Annotated[
    list[str] | None, typer.Option("--scenario", metavar="NAME", help="Only this scenario, beside baseline.")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a number, as in beta=0.2.")
]
Seed = Annotated[int | None, typer.Option(min=0, help="Fixes the random numbers.")]
Threads = Annotated[int | None, typer.Option(min=1, help="By default, one for each core.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]


def say(message: str) -> None:
    """To standard error, which leaves standard output for the results."""
    print(message, file=sys.stderr)


def pairs(items: Sequence[str] | None, flag: str, example: str) -> dict[str, str]:
    """NAME=VALUE options as a map."""
    found: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in item.rpartition("="))
        if not (name and equals and value):
            raise InputError(f'cannot read "{flag} {item}".', fix=f"Write it as {flag} {example}.")
        if name in found:
            raise InputError(f'{flag} names "{name}" twice.')
        found[name] = value
    return found


def load_study(source: str, settings: Sequence[str] | None = None) -> "Study":
    from epiweave.api.study import load

    values = pairs(settings, "--set", "beta=0.2")
    study = load(source)
    for note in study.notes:
        say(f"note: {note}")
    try:
        return study.with_parameters(values) if values else study
    except InputError as error:
        raise InputError(f"with --set {', '.join(settings or ())}: {error.cause}", fix=error.fix) from None


def out_folder(out: Path | None, source: str, ending: str = "results") -> Path:
    """Each command has a folder of its own, since several write files of the same name."""
    return out or Path(f"{Path(source).stem}-{ending}")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the share done. Without a terminal, a line is written every few seconds."""
    import time

    from rich.console import Console
    from rich.progress import Progress

    if sys.stderr.isatty():
        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=1)
            yield lambda share: bar.update(task, completed=share)
        return
    last = time.monotonic()

    def tell(share: float) -> None:
        nonlocal last
        if time.monotonic() - last > 2:
            last = time.monotonic()
            say(f"{label}: {share:.0%}")

    yield tell


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """Plain text that never wraps, whatever the terminal. The first `left` columns are names, the rest numbers."""
    from rich.cells import cell_len

    lines = [
        ["".join(c if c.isprintable() else " " for c in cell) for cell in line] for line in (header, *rows)
    ]
    widths = [max(cell_len(line[column]) for line in lines) for column in range(len(header))]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [
            cell + pad if i < left else pad + cell
            for i, (cell, pad) in enumerate(zip(line, pads, strict=True))
        ]
        print("  ".join(cells).rstrip())
