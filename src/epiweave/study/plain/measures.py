"""Measures as instructions: "cut transmission by 43% in Colombo and Gampaha from 3 May for six weeks"."""

import math
from collections.abc import Sequence
from itertools import pairwise

from epiweave.model.expression import Expression, Name, Number, show
from epiweave.study.definition import Definition
from epiweave.study.file.fields import as_formula
from epiweave.study.measures.measure import Measure
from epiweave.study.measures.triggers import lifts_at_once
from epiweave.study.plain.amounts import figure, listed, moment, percentage, span
from epiweave.study.plain.meanings import plain_condition, scaled_by, single_value, state_of

NOTHING = "take no measure"


def plain_measures(definition: Definition, measures: Sequence[Measure]) -> str:
    """One clause, in lower case and with no full stop. Measures that change nothing are left out."""
    acting = [measure for measure in measures if not is_idle(definition, measure)]
    together: dict[tuple[str, str], list[Measure]] = {}
    for measure in acting:
        alone = "" if measure.action in ("scale", "set") else f"{id(measure)}"
        together.setdefault((_when(definition, measure), alone), []).append(measure)
    clauses = []
    for (when, _), some in together.items():
        parts = [_what(definition, some[0]) + _where(definition, some[0])]
        for before, measure in pairwise(some):
            same = measure.written.regions and measure.written.regions == before.written.regions
            parts.append(_what(definition, measure) + _where(definition, measure, there=bool(same)))
        joined = ", and ".join(parts) + "," * (len(parts) > 1 or bool(some[0].written.order))
        clauses.append(f"{joined} {when}{_vaccine(definition, some[0])}")
    return "; ".join(clauses) or NOTHING


def plain_measure(definition: Definition, measure: Measure) -> str:
    return plain_measures(definition, [measure])


def is_idle(definition: Definition, measure: Measure) -> bool:
    """Whether its own numbers show that it changes nothing within the run."""
    amount, once = measure.numbers[measure.amount], measure.instant and measure.when is None
    if measure.start > definition.timeline.days or (not once and measure.stop <= max(measure.start, 0)):
        return True
    if measure.action == "set":
        return isinstance(amount, Number) and amount.value == single_value(
            definition, measure.target, measure
        )
    return amount == Number(float(measure.action == "scale"))


UNLIKE_UNITS = (
    "A cost that adds person-days to doses or people counts each as 1. To weigh them, give each a `cost`."
)


def cost_unit(definition: Definition, measures: Sequence[Measure]) -> str:
    """What follows a number that is these measures' cost. Those of `always` cost nothing."""
    own = [measure for measure in measures if not measure.shared and measure.written.cost != 0]
    own = [measure for measure in own if not is_idle(definition, measure)] or own
    if any(measure.written.cost is not None for measure in own) or not own:
        return "cost units"
    units = {
        "scale": "person-days at full strength",
        "set": "person-days",
        "move": "people moved",
        "vaccinate": "doses",
    }
    return " plus ".join(dict.fromkeys(units[measure.action] for measure in own))


def unlike_units(unit: str) -> bool:
    """Whether a cost in this unit adds days under a measure to people reached."""
    return "person-days" in unit and any(each in unit for each in ("doses", "people moved"))


def _number(definition: Definition, formula: Expression) -> float | None:
    if isinstance(formula, Name):
        return single_value(definition, formula.name)
    return formula.value if isinstance(formula, Number) else None


def _share(definition: Definition, formula: Expression) -> str:
    value = _number(definition, formula)
    return f"the share {show(formula, 6)}" if value is None else percentage(value)


def _count(definition: Definition, formula: Expression) -> str:
    value = _number(definition, formula)
    return f"“{show(formula)}”" if value is None else figure(value)


def _what(definition: Definition, measure: Measure) -> str:
    model, target, formula = definition.model, measure.target, measure.numbers[measure.amount]
    value = _number(definition, formula)
    if measure.action in ("scale", "set"):
        own = target in definition.parameters
        layer = target.partition(".")[2].replace("_", " ")
        meaning = scaled_by(definition, target) if own else f"{layer} contacts".strip()
        meaning = "travel" if target == "mobility" and not own else meaning
        if measure.action == "scale":
            if value is None:
                return f"multiply {meaning or target} by {show(formula, 6)}"
            return _change(meaning, value) if meaning else _change(target, value, stops=False)
        usual = single_value(definition, target, measure)
        if meaning and value is not None and value >= 0 and (value == 0 or (usual or 0) > 0):
            return _change(meaning, value / (usual or 1))
        amount = show(formula) if value is None else figure(value)
        if usual is not None and value is not None:
            return f"{'raise' if value > usual else 'lower'} {target} from {figure(usual)} to {amount}"
        governs = f", which governs {meaning.partition(' (')[0]}," if meaning else ""
        return f"set {target}{governs} to {amount}"
    state = "" if measure.everyone else state_of(model, [target])
    people = f"people {state}" if state.startswith("in ") else f"{state} people".strip()
    people = target if target in model.environment else people
    some = f"{_count(definition, formula)} {people}"
    some = some.replace("people", "person") if value == 1 else some
    if measure.amount in ("share", "rate"):
        some = f"{_share(definition, formula)} of {'unvaccinated ' * measure.everyone}{people}"
    if measure.action == "vaccinate":
        return f"vaccinate {some}{' a day' * (not measure.instant)}"
    end = str(measure.written.to)
    if target not in model.infected and end in model.prevalent and measure.amount == "count":
        return f"bring in {_count(definition, formula)} infection{'s' * (value != 1)} ({end})"
    return f"move {some} to {end}"


def _change(what: str, factor: float, stops: bool = True) -> str:
    if factor == 0:
        return f"stop all {what.removeprefix('the rate of ').rstrip(',')}" if stops else f"set {what} to 0"
    if factor >= 2:
        return f"raise {what} {figure(factor)}-fold"
    return f"{'cut' if factor < 1 else 'raise'} {what} by {percentage(abs(1 - factor))}"


def _where(definition: Definition, measure: Measure, there: bool = False) -> str:
    written, travel = measure.written, measure.target == "mobility"
    names = written.groups or ()
    groups = f" for the group{'s' * (len(names) > 1)} {listed(names)}" if names else ""
    if names and written.one_way is False and not written.links:
        groups = groups.replace(" for ", " with and among ", 1)
    if written.order:
        groups = f", {written.order[0]} first" + "".join(f", then {name}" for name in written.order[1:])
    if written.links:
        way = "from {} to {}" if written.one_way else "between {} and {}"
        pairs = [way.format(*pair) for pair in written.links]
        more = f", and on {len(pairs) - 4:,} more links" * (len(pairs) > 4)
        return f" {', and '.join(pairs[:4])}{more}{groups}"
    each = measure.amount == "count" or (
        measure.amount == "doses" and definition.has_regional_supply(measure, ())
    )
    if written.regions and len(definition.regions.names) > 1:
        if there and not each:
            return f" {'in and out' if travel else 'there'}{groups}"
        word = "to and from" if travel else "in each of" if each and len(written.regions) > 1 else "in"
        return f" {word} {listed(written.regions)}{groups}"
    if len(definition.regions.names) == 1 or (measure.when is not None and measure.amount != "doses"):
        return groups
    everywhere = "in each region" if each else "across all regions" if measure.amount == "doses" else ""
    return f" {everywhere or ('between all regions' if travel else 'everywhere')}{groups}"


def _when(definition: Definition, measure: Measure) -> str:
    timeline, written = definition.timeline, measure.written
    every = f"every {span(written.repeat).removeprefix('one ')}" if written.repeat else ""
    start = moment(timeline, measure.start)
    if measure.instant and measure.when is None:
        return f"on {start}" + f" and {every} after" * bool(every)
    text = f"from {start}" if measure.start > 0 else "from the start"
    if math.isfinite(measure.stop):
        length = span(measure.stop - (measure.start if every else max(measure.start, 0)))
        text = f"for {length} {every}, {text}" if every else f"{text} for {length}"
    elif measure.start > 0:
        text += " onwards"
    if measure.when is not None:
        text = _trigger(definition, measure) + f" (in force {text})" * (text != "from the start")
    return text + f", phased in and out over {span(written.ramp)}" * (written.ramp > 0)


def _trigger(definition: Definition, measure: Measure) -> str:
    written = measure.written
    place = "in any region where" if len(definition.regions.names) > 1 else "whenever"
    text = f"{place} {plain_condition(definition, as_formula(written.when, measure.place))}"
    if written.until is not None and not lifts_at_once(measure):
        until = plain_condition(definition, as_formula(written.until, measure.place))
        subject = text.removeprefix(f"{place} ").partition(" is ")[0]
        same = until.startswith(f"{subject} is ") and text.count(" is ") == 1
        until = "it" + until.removeprefix(subject) if same else until
        text += f", and not again until {until}" if measure.instant else f", until {until}"
    text += f", for at least {span(written.hold)} each time" * (written.hold > 0)
    return text + f", with a delay of {span(written.lag)}" * (written.lag > 0)


def _vaccine(definition: Definition, measure: Measure) -> str:
    if measure.action != "vaccinate":
        return ""
    numbers, text = measure.numbers, ""
    if "coverage" in numbers:
        text = f", until {_share(definition, numbers['coverage'])} are covered"
    if "then.after" in numbers:
        after = _number(definition, numbers["then.after"])
        text += ", with a second dose" + (f" after {span(after)}" if after else "")
    efficacy = _number(definition, numbers.get("then.efficacy", numbers["efficacy"]))
    delay, waning = (_number(definition, numbers[key]) for key in ("delay", "waning"))
    traits = [] if efficacy in (None, 1) else [f"{percentage(efficacy or 0)} effective against infection"]
    traits += [f"protecting after {span(delay)}"] if delay else []
    traits += [f"lasting {span(round(1 / waning, 1))} on average"] if waning else []
    return text + f" ({', '.join(traits)})" * bool(traits)
