"""Days, dates and output times."""

import datetime
import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epiweave.errors import InputError, Place
from epiweave.study.file.fields import as_number, described
from epiweave.tables.values.months import MONTHS

_LIKE_A_DATE = re.compile(r"\d+ ?([-/.]) ?\w+ ?\1 ?\d+|\d{4}-\d{2}$|\d{1,2} [A-Za-z]{3}|[A-Za-z]{3,}\.? \d")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})(?:[T ]00:00(?::00)?Z?)?")
_DAY_THEN_MONTH = re.compile(r"(?P<day>\d{1,2})[- ](?P<month>[A-Za-z]{3,})[-., ]+(?P<year>\d{4})")
_MONTH_THEN_DAY = re.compile(r"(?P<month>[A-Za-z]{3,})\.? (?P<day>\d{1,2}),? (?P<year>\d{4})")


def as_date(value: Any, place: Place) -> datetime.date:
    """The year comes first, or the month is named: 01/02/2021 could be either of two days."""
    text = str(value).strip()
    try:
        if found := _YEAR_FIRST.fullmatch(text):
            return datetime.date(*map(int, found.groups()))
        found = _DAY_THEN_MONTH.fullmatch(text) or _MONTH_THEN_DAY.fullmatch(text)
        if found and (month := MONTHS.get(found["month"].lower())):
            return datetime.date(int(found["year"]), month, int(found["day"]))
    except ValueError as error:
        raise InputError(f"{described(value)} is not a date: {error}.", place) from None
    raise InputError(f"cannot read {described(value)} as a date.", place, "Write the year first: 2021-02-01.")


@dataclass(frozen=True)
class Timeline:
    start: datetime.date | None
    days: float
    step: float

    @cached_property
    def times(self) -> NDArray[np.float64]:
        """The output times. The last is `days`, also where `step` does not divide it."""
        count = max(1, math.ceil(self.days / self.step - 1e-9))
        times = np.append(np.round(np.arange(count) * self.step, 12), self.days)
        times.flags.writeable = False
        return times

    @property
    def daily(self) -> "Timeline":
        """With an output at least every day, and these output times among them."""
        return replace(self, step=self.step / math.ceil(self.step))

    def day(self, value: Any, place: Place) -> float:
        """The day number of a time in a study. A date must never be taken for a subtraction."""
        if not (isinstance(value, str) and _LIKE_A_DATE.match(value.strip())):
            return as_number(value, place)
        date = as_date(value, place)
        if self.start is None:
            fix = "Add `start:` with the date of day 0, or give a day number."
            raise InputError(f"{date} is a date, but the study has no start date.", place, fix)
        return float((date - self.start).days)

    def dates(self, days: Any) -> NDArray[np.datetime64]:
        seconds = np.round(np.asarray(days, dtype=float) * 86400).astype("timedelta64[s]")
        return np.asarray(np.datetime64(self.start, "s") + seconds)

    def short_label(self, day: float) -> str:
        """The date alone, or the day's number where there is none."""
        return self.label(day).split(" (")[0]

    def label(self, day: float) -> str:
        if self.start is None or abs(day) > 400_000:
            return f"day {day:g}"
        moment = str(self.dates(day)).removesuffix("T00:00:00").replace("T", " ")
        return f"{moment} (day {day:g})"
