"""Numbers, days and lists, as they are said aloud."""

import datetime
import math
from collections.abc import Sequence

from epiweave.study.timeline import Timeline

# Spelt out, as strftime would follow the machine's language.
_MONTHS = "January February March April May June July August September October November December"
_SMALL = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


def listed(names: Sequence[str], most: int = 6) -> str:
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def figure(value: float) -> str:
    """Three significant digits, but never fewer than the whole part, and no exponent."""
    digits = max(0, 2 - math.floor(math.log10(abs(value)))) if value and math.isfinite(value) else 0
    text = f"{value:,.{digits}f}"
    return text.rstrip("0").rstrip(".") if digits else text


def percentage(share: float) -> str:
    """Whole from 10% up, but never 100% for what is not all."""
    value = 100 * share
    if 99 < value < 100:
        return f"{100 - float(f'{100 - value:.1g}'):.12g}%"
    return f"{figure(round(value) if value >= 10 else float(f'{value:.2g}'))}%"


def span(days: float) -> str:
    for length, unit in ((365.25, "year"), (365, "year"), (7, "week"), (1, "day")):
        count = round(days / length)
        if count and abs(days - count * length) < 1e-6 and (unit != "week" or count <= 26):
            return f"{_SMALL[count] if count < len(_SMALL) else f'{count:,}'} {unit}{'s' * (count != 1)}"
    return f"{figure(days)} days"


def moment(timeline: Timeline, day: float) -> str:
    """The year is left out where the run has each date only once."""
    if timeline.start is None or abs(day) > 400_000:
        return f"day {round(day, 2) + 0.0:,.10g}"
    whole, hour = divmod(round(24 * day), 24)
    date = timeline.start + datetime.timedelta(days=whole)
    year = "" if 0 <= day < 365 and timeline.days <= 366 else f" {date.year}"
    return f"{date.day} {_MONTHS.split()[date.month - 1]}{year}" + f" at {hour:02}:00" * bool(hour)
