"""The words, charts and page of `sensitivity`."""

import math
from typing import Any

from epiweave.planning.sensitivity.design import INDICES, Influences
from epiweave.study.parameters.references import find_reference
from epiweave.study.plain.meanings import plain_number
from epiweave.views.charts.bars import Bar, bar_chart
from epiweave.views.charts.chart import Chart
from epiweave.views.charts.theme import Axis
from epiweave.views.html import Block, Folded, Items, Section, Warnings, figures_table, page
from epiweave.views.wording import MISSING, capital, joined, number, people, percent, sentences

_NOUNS = {
    "peak": "the peak",
    "peak_day": "the day of the peak",
    "averted": "infections averted",
    "waves": "the number of waves",
}
_MOST_BARS, _MOST_CHARTED, _MOST_TOLD = 25, 40, 3
_FEW = 6  # outcomes in scenarios, up to which each is given in full
_CLEAR_DIRECTION = 0.5  # the least partial rank correlation that is put into words


def _rows(found: Influences, scenario: str, outcome: str) -> list[Any]:
    table = found.table
    return list(table[(table.scenario == scenario) & (table.outcome == outcome)].itertuples())


def subject(found: Influences, scenario: str, outcome: str) -> str:
    where = f" in {found.region}" * (found.region != "total")
    several = {name for name, _ in found.spreads} != {"baseline"}
    noun = f"“{outcome}”" if outcome in found.definition.outcomes else _NOUNS.get(outcome, outcome)
    return noun + where + f" ({scenario})" * several


def index_table(found: Influences, scenario: str, outcome: str) -> tuple[list[str], list[list[str]]]:
    def with_interval(row: Any, name: str) -> str:
        if name == "prcc" and _is_idle(row):
            return MISSING
        value, lower, upper = (round(getattr(row, name + end), 2) + 0.0 for end in ("", "_lower", "_upper"))
        return f"{value:.2f} ({lower:.2f} to {upper:.2f})".replace("-", "−")

    rows = [
        [row.parameter, *(with_interval(row, name) for name in INDICES)]
        for row in _rows(found, scenario, outcome)
    ]
    return ["parameter", "first-order", "total", "partial rank correlation"], rows


def _is_idle(row: Any) -> bool:
    """A number that changed no run has a correlation only by chance."""
    return bool(row.total_upper < 1e-9)


def _leaders(found: Influences, scenario: str, outcome: str) -> list[Any]:
    """The numbers that may matter most. Total indices add up to 1 or more, so the greatest of k is at least 1 / k."""
    rows = _rows(found, scenario, outcome)
    if len(rows) == 1:
        return rows
    least = max(rows[0].total_lower, 1 / len(rows))
    return [row for row in rows if row.total_upper >= least] if rows[0].total_upper >= least else []


def overview(found: Influences) -> tuple[list[str], list[list[str]]]:
    """A row for each outcome and scenario."""
    order, rows = list(dict.fromkeys(outcome for _, outcome in found.spreads)), []
    for key in sorted(found.spreads, key=lambda key: order.index(key[1])):
        low, high = _ends(found, *key)
        most = _either([row.parameter for row in _leaders(found, *key)]) or "cannot tell"
        rows.append([_title(found, key[1]), key[0], most, low if low == high else f"{low} to {high}"])
    return ["outcome", "scenario", "depends most on", "nine runs in ten"], rows


def _ends(found: Influences, scenario: str, outcome: str) -> tuple[str, str]:
    low, _, high = found.spreads[scenario, outcome].tolist()
    if outcome == "waves":
        return number(math.floor(low)), number(math.ceil(high))
    write = people if outcome in ("peak", "infections", "deaths", "averted") else number
    # A study in shares of a population has no whole people.
    write = write if max(-low, high) >= 10 else number
    return write(low), write(high)


def _either(names: list[str]) -> str:
    return " or ".join(joined(names).rsplit(" and ", 1)) if len(names) > 1 else "".join(names)


def _title(found: Influences, outcome: str) -> str:
    return outcome if outcome in found.definition.outcomes else outcome.replace("_", " ").capitalize()


def _featured(found: Influences) -> list[str]:
    """The first scenario, and another if it is the only one or has a number that is varied."""
    first, *rest = dict.fromkeys(scenario for scenario, _ in found.spreads)
    owners = {find_reference(found.definition, name).scenario for name in found.inputs}
    return [first, *[name for name in rest if name in owners or len(rest) == 1][:1]]


def _leading(found: Influences) -> list[tuple[str, str]]:
    """The first outcome in the featured scenarios, and in the first of them the deaths and the study's own."""
    first, *rest = found.spreads
    own = ("deaths", *found.definition.outcomes)
    others = [key for key in rest if key[0] == first[0] and key[1] in own][:_MOST_TOLD]
    return [first, *others, *(key for key in rest if key[1] == first[1] and key[0] in _featured(found))]


def detailed(found: Influences) -> list[tuple[str, str]]:
    """Those whose indices the terminal prints."""
    return list(found.spreads) if len(found.spreads) <= _FEW else _leading(found)


def sensitivity_lead(found: Influences) -> str:
    early = "Some runs end before their epidemic does, so with more days the order could change."
    return sentences(*(sensitivity_answer(found, *key) for key in _leading(found)), early * found.cut_short)


def sensitivity_answer(found: Influences, scenario: str, outcome: str) -> str:
    leaders, noun = _leaders(found, scenario, outcome), subject(found, scenario, outcome)
    low, high = _ends(found, scenario, outcome)
    spread = f"Nine runs in ten put {noun} " + (f"at {low}." if low == high else f"between {low} and {high}.")
    if not leaders:
        return f"{spread} These runs cannot tell what it depends on."
    first, *rivals = leaders
    name = plain_number(found.definition, first.parameter)
    way = ""
    if (
        min(abs(first.prcc_lower), abs(first.prcc_upper)) > _CLEAR_DIRECTION
        and first.prcc_lower * first.prcc_upper > 0
    ):
        way = f", and a higher {first.parameter} tends to mean a {'higher' if first.prcc > 0 else 'lower'} figure"
    if len(found.inputs) == 1:
        return f"{spread} Only {name} was varied{way}."
    if rivals:
        names = _either([plain_number(found.definition, row.parameter) for row in leaders])
        return f"{spread} That depends most on {names}, and these runs cannot tell which matters more."
    alone = percent(round(min(max(first.first_order, 0), 1), 2))
    return (
        f"{spread} That depends most on {name}{way}. Knowing it would remove about {alone} of the variance."
    )


def sobol_chart(found: Influences, scenario: str, outcome: str) -> Chart:
    def bar(row: Any, name: str, label: str) -> Bar:
        # An estimate just under 0 would stretch the axis to shares that cannot be.
        value, lower, upper = (
            min(max(0.0, getattr(row, name + end)), 1.0) for end in ("", "_lower", "_upper")
        )
        return Bar(row.parameter, value, label, lower, upper)

    bars = [
        bar(row, name, label)
        for row in _rows(found, scenario, outcome)[:_MOST_BARS]
        for name, label in (("total", "total, with interactions"), ("first_order", "first-order, alone"))
    ]
    title = f"What drives {subject(found, scenario, outcome)}"
    return bar_chart(bars, title=title, x=Axis("Share of the variance", percent=True), note=_note(found))


def prcc_chart(found: Influences, scenario: str, outcome: str) -> Chart:
    rows = sorted(_rows(found, scenario, outcome), key=lambda row: -abs(row.prcc))[:_MOST_BARS]
    rows = [row for row in rows if not _is_idle(row)] or rows
    bars = [Bar(row.parameter, row.prcc, "", row.prcc_lower, row.prcc_upper) for row in rows]
    title = f"Which way each number moves {subject(found, scenario, outcome)}"
    return bar_chart(bars, title=title, x=Axis("Partial rank correlation"), note=_note(found))


def _note(found: Influences) -> str:
    cut = f"The first {_MOST_BARS} of {len(found.inputs)}." * (len(found.inputs) > _MOST_BARS)
    return sentences("Lines are 95% intervals.", cut)


def _section(found: Influences, outcome: str, scenarios: list[str]) -> Section:
    """With many outcomes and scenarios, the overview stands for most of them in print."""
    few, own = len(found.spreads) <= _FEW, found.definition.outcomes.get(outcome)

    def blocks(scenario: str) -> list[Block]:
        key = scenario, outcome
        if not _leaders(found, *key):
            return [sensitivity_answer(found, *key)]
        figures: list[Block] = [prcc_chart(found, *key), figures_table(*index_table(found, *key))]
        detail = Folded("Directions and figures", figures, printed=key in detailed(found))
        return [sensitivity_answer(found, *key), sobol_chart(found, *key), detail]

    shown = [name for name in scenarios if few or name in _featured(found)] or scenarios[:1]
    folded = [
        Folded(f"Under “{name}”", blocks(name), printed=False) for name in scenarios if name not in shown
    ]
    meaning: list[Block] = [f"This is {own.sentence}."] if own else []
    return Section(
        _title(found, outcome), [*meaning, *(one for name in shown for one in blocks(name)), *folded]
    )


def sensitivity_page(found: Influences) -> str:
    by_outcome: dict[str, list[str]] = {}
    for scenario, outcome in list(found.spreads)[:_MOST_CHARTED]:
        by_outcome.setdefault(outcome, []).append(scenario)
    cautions = [capital(text) for text in found.warnings]
    cautions += [f"Only {_MOST_CHARTED} outcomes are drawn; sensitivity.csv has all."] * (
        len(found.spreads) > _MOST_CHARTED
    )
    method = (
        f"Each number varies on its own, as listed, in {found.samples * (len(found.inputs) + 2):,} runs of each "
        f"scenario (seed {found.seed}). A wider range makes a number matter more. A partial rank correlation can miss "
        "a number that is best at some middle value, as a start often is; the Sobol indices do not."
    )
    varied = Items([f"{name}: {law}" for name, law in found.inputs.items()])
    parts = [Section("What was varied", [varied, method, Warnings(cautions)])]
    parts += [Section("At a glance", [figures_table(*overview(found), 3)])] * (len(found.spreads) > 1)
    parts += [_section(found, *each) for each in by_outcome.items()]
    return page(found.definition.title, sensitivity_lead(found), parts, subtitle="Which numbers matter")
