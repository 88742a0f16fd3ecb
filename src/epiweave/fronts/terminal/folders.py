"""Where a command's work is kept."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from epiweave.api.study import Study


def resumable() -> AbstractContextManager[None]:
    """Within it, finished blocks of runs are kept until the results are saved too."""
    from epiweave.engine.jobs.blocks import kept_until_done

    return kept_until_done()


def check_folder(study: "Study", folder: Path, names: Sequence[str]) -> None:
    """Refuse, before the work, to write files of these names over the study's own."""
    from epiweave.api.saving import protect_inputs

    protect_inputs(study._definition.document, folder, names)


def check_fit_folder(study: "Study", folder: Path) -> None:
    from epiweave.api.fit import FILES

    check_folder(study, folder, FILES)
