"""`epiweave check`."""

import warnings

from epiweave.cli.common import Settings, StudyArgument, load_study
from epiweave.errors import StudyWarning


def check(study: StudyArgument, settings: Settings = None) -> None:
    """Print a study as understood: equations, R0, measures and warnings."""
    with warnings.catch_warnings():
        # Here the warnings are part of the result.
        warnings.simplefilter("ignore", StudyWarning)
        print(load_study(study, settings).check())
