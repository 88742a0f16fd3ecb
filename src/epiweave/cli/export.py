"""`epiweave export`."""

from pathlib import Path
from typing import Annotated

import typer

from epiweave.cli.common import Settings, StudyArgument, load_study, say
from epiweave.errors import InputError, Place


def export(
    study: StudyArgument,
    sbml: Annotated[Path, typer.Option(metavar="FILE", help="The SBML file to write.")],
    scenario: Annotated[str, typer.Option(metavar="NAME", help="The scenario to write.")] = "baseline",
    settings: Settings = None,
) -> None:
    """Write one scenario as SBML, for other tools."""
    if sbml.suffix.lower() in (".yaml", ".yml"):
        raise InputError(
            "this is a study's name, and SBML is XML.", Place(str(sbml)), "End the name in .xml."
        )
    load_study(study, settings).export_sbml(sbml, scenario)
    say(f'Wrote the scenario "{scenario}" to {sbml}')
