"""A study's regions, and their total, among a hub's locations."""

import re
from collections.abc import Sequence

from epiweave.errors import InputError, Place, listing, suggestion
from epiweave.exchange.hubverse.tasks import Value
from epiweave.study.places.geography import Regions
from epiweave.tables.values.names import fold, is_total


def locations_of(
    regions: Regions, listed: Sequence[Value], national: str | None, place: Place
) -> tuple[dict[int, Value], list[str]]:
    """The hub's location for each position among the regions and their total; and warnings."""
    by_key, count = {_key(value): value for value in listed}, len(regions.names)
    if national is not None and _key(national) not in by_key:
        raise InputError(
            f'"{national}" is not a location of this hub.', place, suggestion(national, map(str, listed))
        )
    if regions.names == ("all",) and (national is not None or len(listed) == 1):
        return {0: listed[0] if national is None else by_key[_key(national)]}, []
    spellings = [*((name, name) for name in regions.names), *regions.aliases.items()]
    found: dict[int, Value] = {}
    for spelling, name in spellings:
        if (
            _key(spelling) in by_key
            and name in regions.position
            and by_key[_key(spelling)] not in found.values()
        ):
            found.setdefault(regions.position[name], by_key[_key(spelling)])
    if not found:
        cause = (
            f"none of the regions is among this hub's locations, which are {listing([*map(str, listed)], 5)}."
        )
        fix = "Name the regions as the hub does, or give its names as `aliases` of `regions`."
        raise InputError(
            cause, place, fix + " For the whole country, add --national (national=)." * (count == 1)
        )
    strangers = [name for at, name in enumerate(regions.names) if at not in found]
    warnings = [f"The hub has no location for {listing(strangers, 5)}."] * bool(strangers)
    left = [value for value in listed if value not in found.values()]
    whole = by_key[_key(national)] if national is not None else _national(listed, left)
    missing = [str(value) for value in left if value != whole]
    if whole in left and count > 1 and (national is not None or not missing):
        found[count] = whole
    elif whole in left:
        warnings.append(
            f'The hub\'s file has no "{whole}", as the regions lack {listing(missing, 5)}. If they make up the whole '
            f"all the same, add --national {whole} (national=)."
        )
    elif len(left) == 1:
        warnings.append(
            f'The hub\'s file has no "{left[0]}". If that is all the regions together, add --national (national=).'
        )
    return found, warnings


def _key(value: Value) -> str:
    """Spreadsheets drop a code's leading zeros."""
    text = str(value).strip()
    return str(int(text)) if text.isdecimal() else fold(text)


def _national(listed: Sequence[Value], left: Sequence[Value]) -> Value | None:
    """The location that is called a total, is all zeros, or is a country's code among others that are not."""
    codes = [value for value in listed if re.fullmatch("[A-Z]{2,3}", str(value))]
    plain = [
        value
        for value in left
        if is_total(str(value)) or _key(value) in ("0", "us", "usa") or (codes == [value] and len(listed) > 1)
    ]
    return plain[0] if len(plain) == 1 else None
