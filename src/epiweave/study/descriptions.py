"""A study's parts in words, for `check` and for the reports."""

import math

import numpy as np

from epiweave.model.expression import Expression, Number, show
from epiweave.study.definition import Definition
from epiweave.study.measures.measure import Measure
from epiweave.study.measures.triggers import lifts_at_once
from epiweave.study.parameters.quantities import Quantity
from epiweave.study.plain.amounts import listed


def describe_quantity(definition: Definition, quantity: Quantity) -> str:
    texts = np.full(quantity.numbers.shape, "", dtype=object)
    for formula, cells in quantity.formulas:
        texts[cells] = show(formula)
    for distribution, cells in quantity.draws:
        texts[cells] = str(distribution)
    for dated, cells in quantity.dated:
        values = dated.values[:, cells]
        texts[cells] = f"{values.min():.6g} to {values.max():.6g}, by date"
    plain = texts == ""
    distinct = np.unique(quantity.numbers[plain])
    if len(distinct) > 8:
        return "; ".join(
            [f"{distinct[0]:,.6g} to {distinct[-1]:,.6g}, by place", *dict.fromkeys(texts[~plain])][:8]
        )
    for value in distinct:
        texts[plain & (quantity.numbers == value)] = (
            f"{value:,.10g}" if value == round(value) else f"{value:.6g}"
        )

    regions, groups = definition.regions.names, definition.groups.names
    if (texts == texts[:, :1]).all():
        labels, texts = list(regions), texts[:, :1]
    elif (texts == texts[:1]).all():
        labels, texts = list(groups), texts[:1]
    else:
        labels = [f"{region} ({group})" for region in regions for group in groups]
    places: dict[str, list[str]] = {}
    for label, text in zip(labels, texts.ravel(), strict=True):
        places.setdefault(text, []).append(label)
    if len(places) == 1:
        return next(iter(places))
    commonest = max(places, key=lambda text: len(places[text]))
    rest = [f"{commonest} elsewhere"] if len(places[commonest]) > 2 and places.pop(commonest) else []
    return "; ".join([*(f"{text} in {listed(where, 4)}" for text, where in list(places.items())[:8]), *rest])


def describe_measure(definition: Definition, measure: Measure) -> str:
    return f"{_what(measure)}{_where(definition, measure)}, {_when(definition, measure)}{_vaccine(measure)}."


def _what(measure: Measure) -> str:
    number, target = measure.numbers[measure.amount], measure.target
    amount = f"{number.value:,.6g}" if isinstance(number, Number) else show(number, 6)
    if isinstance(number, Number) and measure.amount in ("count", "doses") and number.value >= 1e5:
        amount = f"{number.value:,.0f}"
    share = _share(number)
    match measure.action, measure.amount:
        case "scale", _:
            return f"Multiply {target} by {amount}"
        case "set", _:
            return f"Set {target} to {amount}"
        case "move", key:
            return f"Move {f'{amount} from' if key == 'count' else f'{share} of'} {target} to {measure.written.to}"
        case _, "doses":
            return f"Give {amount} doses a day to {target}"
    return f"Vaccinate {share} of {target}{' a day' * (measure.amount == 'rate')}"


def _where(definition: Definition, measure: Measure) -> str:
    written = measure.written
    # "For 1" would read as a duration.
    aged = "the group " * (len(written.groups or ()) == 1 and (written.groups or [""])[0].isdigit())
    groups = f" for {aged}{listed(written.groups)}" if written.groups else ""
    if written.groups and written.one_way is False:
        groups = f" wherever either person is in {listed(written.groups)}"
    if written.order:
        groups = f", first to {', then to '.join(written.order)}"
    own = measure.amount == "doses" and definition.has_regional_supply(measure, ())
    if written.links:
        pairs = [f"{a} {'→' if written.one_way else '↔'} {b}" for a, b in written.links]
        return f" on {listed(pairs)}{groups}"
    each = "each of " * ((measure.amount == "count" or own) and len(written.regions or ()) > 1)
    if written.regions:
        return f" {'to and from' if measure.target == 'mobility' else 'in'} {each}{listed(written.regions)}{groups}"
    everywhere = " on every link" if measure.target == "mobility" else " in every region"
    everywhere = " over all regions" if measure.amount == "doses" and not own else everywhere
    return everywhere * (len(definition.regions.names) > 1) + groups


def _days(count: float) -> str:
    return f"{count:g} day{'s' * (count != 1)}"


def _when(definition: Definition, measure: Measure) -> str:
    label, written = definition.timeline.label, measure.written
    again = f", and again every {_days(written.repeat)}" if written.repeat else ""
    if measure.instant and measure.when is None:
        return f"on {label(measure.start)}{again}"
    text = f"from {label(measure.start)}"
    if math.isfinite(measure.stop):
        text += f" until just before {label(measure.stop)}: {_days(measure.stop - measure.start)}{again}"
    else:
        text += " on"
    if measure.when is not None:
        lifted = "until that no longer holds"
        if written.until is not None and not lifts_at_once(measure):
            lifted = f"until {written.until}"
        text += f", whenever {written.when} in a region and {lifted}"
        text += f", for at least {_days(written.hold)}" * (written.hold > 0)
        text += f", with a lag of {_days(written.lag)}" * (written.lag > 0)
    return text + f", phased in and out over {_days(written.ramp)}" * (written.ramp > 0)


def _vaccine(measure: Measure) -> str:
    if measure.action != "vaccinate":
        return ""
    delay, efficacy, waning = (show(measure.numbers[key]) for key in ("delay", "efficacy", "waning"))
    parts = [f"efficacy {efficacy}" + ", all or nothing" * measure.written.all_or_nothing]
    parts += _cuts(measure, "reduces.")
    parts += [f"protection after {delay} days on average"] * (delay != "0")
    parts += [f"waning at {waning} a day"] * (waning != "0")
    if after := measure.numbers.get("then.after"):
        second = [
            f"efficacy {show(number)}" for key, number in measure.numbers.items() if key == "then.efficacy"
        ]
        second += _cuts(measure, "then.reduces.")
        parts += [", ".join([f"a second dose after {show(after)} days on average", *second])]
    if coverage := measure.numbers.get("coverage"):
        parts += [
            f"until {_share(coverage)} of each {'such ' * (not measure.cells.any(axis=0).all())}group is covered"
        ]
    return f" ({'; '.join(parts)})"


def _share(number: Expression) -> str:
    return f"{100 * number.value:.6g}%" if isinstance(number, Number) else f"the share {show(number, 6)}"


def _cuts(measure: Measure, prefix: str) -> list[str]:
    cuts = {
        key.removeprefix(prefix): number for key, number in measure.numbers.items() if key.startswith(prefix)
    }
    return [f"{name} cut by {_share(number)}" for name, number in cuts.items()]
