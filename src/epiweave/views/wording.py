"""Numbers, days and lists as a reader expects them."""

import math
from collections.abc import Sequence
from datetime import date, timedelta

MISSING = "–"
CENTRAL = "this study has uncertain numbers, and this run used their central values. To draw them, give --runs (runs=)."
# Spelt out, as strftime would follow the machine's language.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def number(value: float) -> str:
    """Three significant digits, but never fewer than the whole part: 12,346 or 0.0123."""
    if math.isnan(value):
        return MISSING
    text = f"{value:,.0f}" if abs(value) >= 99.95 else f"{value + 0.0:.3g}"
    return text.replace("-", "−").replace("inf", "∞")


def large(value: float) -> str:
    """As `number`, but 22.5 million."""
    short = float(f"{value:.3g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if size <= abs(short) < math.inf and abs(value) >= 1e6:
            return f"{number(short / size)} {word}"
    return number(value)


def people(value: float) -> str:
    """A count of people: whole, with one decimal under ten."""
    return number(round(value, 1 if abs(value) < 10 else 0))


def percent(share: float) -> str:
    """A share that is only nearly none or nearly all does not read as 0% or 100%."""
    if not math.isfinite(share):
        return MISSING
    if 0 < abs(share) < 0.0005:
        return "<0.1%" if share > 0 else "≈0%"
    if 0.9995 <= share < 1:
        return ">99.9%"
    digits = 1 if abs(share) < 0.1 or 0.99 < share < 1 else 0
    return f"{share * 100 + 0.0:,.{digits}f}".removesuffix(".0").replace("-", "−") + "%"


def reproduction(value: float) -> str:
    """With a third decimal near 1, where the side that it is on matters."""
    near = 0.0005 < abs(value - 1) < 0.05
    return f"{value:.{3 if near else 2}f}" if math.isfinite(value) else number(value)


def when(day: float, start: str | None) -> str:
    """`3 Feb 2021` where there is a start date, or else `day 30`."""
    if not math.isfinite(day):
        return MISSING
    if start is None:
        return f"day {day:,.6g}"
    found = date.fromisoformat(start[:10]) + timedelta(days=math.floor(day + 1e-9))
    return f"{found.day} {_MONTHS[found.month - 1]} {found.year}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(names: Sequence[str], most: int = 6) -> str:
    """`A, B and C`, cut short where there are many."""
    parts = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))


def clipped(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def capital(text: str) -> str:
    """Unless it begins with a name, such as a file's."""
    return text[:1].upper() + text[1:] if text.partition(" ")[0].rstrip(",:;.").isalpha() else text


def quoted(names: Sequence[str], most: int = 6) -> str:
    return joined([f"“{name}”" for name in names], most)


def sentences(*parts: str) -> str:
    """Those that are not empty, as one paragraph."""
    return " ".join(filter(None, parts))
