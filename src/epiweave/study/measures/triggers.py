"""A trigger whose `when` and `until` set two levels on one quantity."""

from typing import NamedTuple

from epiweave.model.expression import Call, Expression, Name, Number
from epiweave.study.file.fields import as_formula
from epiweave.study.measures.measure import Measure


class Levels(NamedTuple):
    starts: Number | Name
    lifts: Number | Name
    sign: int
    """1 where it starts as the quantity rises, and −1 as it falls."""


def levels_of(measure: Measure) -> Levels | None:
    written = measure.written
    if written.when is None or written.until is None:
        return None
    for subject, starts, sign in _readings(as_formula(written.when, measure.place)):
        for other, lifts, other_sign in _readings(as_formula(written.until, measure.place)):
            if subject == other and sign == -other_sign:
                return Levels(starts, lifts, sign)
    return None


def _readings(condition: Expression) -> list[tuple[object, Number | Name, int]]:
    """Each way to take it as a quantity, a level and a direction: `I > 0.01 * N` has the level 0.01."""
    if not (isinstance(condition, Call) and condition.op in ("<", "<=", ">", ">=")):
        return []
    found: list[tuple[object, Number | Name, int]] = []
    sign = 1 if ">" in condition.op else -1
    for (subject, level), way in ((condition.args, sign), (condition.args[::-1], -sign)):
        if isinstance(level, Number | Name):
            found.append((subject, level, way))
        elif level.op == "*":
            for factor, unit in (level.args, level.args[::-1]):
                if isinstance(factor, Number | Name) and unit in (Name("N"), Name("population")):
                    found.append((Call("/", (subject, unit)), factor, way))
    return found


def lifts_at_once(measure: Measure) -> bool:
    """Whether `until` is met while `when` still is. It then adds nothing, as a trigger holds while `when` does."""
    match levels_of(measure):
        case Levels(Number(starts), Number(lifts), sign):
            return sign * lifts > sign * starts
    return False
