"""`epiweave examples`."""

from pathlib import Path
from typing import Annotated

import typer

from epiweave.cli.common import print_table


def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to copy.")] = None,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to copy it.")] = Path(),
) -> None:
    """List the examples, or copy one to edit."""
    from epiweave.api import study

    if name is None:
        print_table(("example", "title"), list(study.examples().items()), left=2)
    else:
        print(study.copy_example(name, folder))
