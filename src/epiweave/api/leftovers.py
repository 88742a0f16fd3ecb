"""Files of an earlier run that a newer one leaves in its folder."""

from collections.abc import Iterable
from pathlib import Path

from epiweave.api.study import warn


def warn_of_leftovers(folder: Path, unwritten: Iterable[str]) -> None:
    """They are not removed, as they may be the only copy."""
    warn(
        f"{folder / name} is from an earlier run, and may not match the new files beside it."
        for name in unwritten
        if (folder / name).is_file()
    )
