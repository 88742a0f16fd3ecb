"""Names of regions and groups that would be ambiguous."""

from collections.abc import Callable, Sequence

from epiweave.errors import InputError, Place

_LABELS = {"total": "the sum over all regions", "default": "every region or group that a map leaves out"}
_KEYS = {"file": "values from a file", "column": "values from a column"}


def check_names(names: Sequence[str], what: str, place: Callable[[int], Place]) -> None:
    seen = set()
    for index, name in enumerate(names):
        if not name:
            raise InputError(f"a {what} has no name.", place(index))
        if meaning := _LABELS.get(name.casefold()) or _KEYS.get(name):
            cause = f'a {what} cannot be called "{name}": that word stands for {meaning}.'
            raise InputError(cause, place(index), "Choose another name.")
        if name in seen:
            raise InputError(
                f'there are two {what}s called "{name}".', place(index), "Give each its own name."
            )
        seen.add(name)
