"""The words, charts and page of `sensitivity`."""

from typing import Any

from epiweave.planning.sensitivity.design import INDICES, Influences
from epiweave.study.plain.meanings import plain_number
from epiweave.views.charts.bars import Bar, bar_chart
from epiweave.views.charts.chart import Chart
from epiweave.views.charts.theme import Axis
from epiweave.views.html import Block, Folded, Items, Section, Warnings, figures_table, page
from epiweave.views.wording import capital, joined, number, percent, sentences

_NOUNS = {
    "peak": "the peak",
    "peak_day": "the day of the peak",
    "averted": "infections averted",
    "waves": "the number of waves",
}
_MOST_BARS, _MOST_CHARTED, _MOST_TOLD = 25, 40, 3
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
        value, lower, upper = (round(getattr(row, name + end), 2) + 0.0 for end in ("", "_lower", "_upper"))
        return f"{value:.2f} ({lower:.2f} to {upper:.2f})".replace("-", "−")

    rows = [
        [row.parameter, *(with_interval(row, name) for name in INDICES)]
        for row in _rows(found, scenario, outcome)
    ]
    return ["parameter", "first-order", "total", "partial rank correlation"], rows


def sensitivity_lead(found: Influences) -> str:
    """The first outcome, and in its scenario the deaths and the study's own."""
    first, *rest = found.spreads
    own = ("deaths", *found.definition.outcomes)
    others = [key for key in rest if key[0] == first[0] and key[1] in own][:_MOST_TOLD]
    early = "Some runs end before their epidemic does, so with more days the order could change."
    return sentences(*(sensitivity_answer(found, *key) for key in (first, *others)), early * found.cut_short)


def sensitivity_answer(found: Influences, scenario: str, outcome: str) -> str:
    (first, *rest), noun = _rows(found, scenario, outcome), subject(found, scenario, outcome)
    low, _, high = map(number, found.spreads[scenario, outcome])
    spread = f"Nine runs in ten put {noun} " + (f"at {low}." if low == high else f"between {low} and {high}.")
    name = plain_number(found.definition, first.parameter)
    way = ""
    if (
        min(abs(first.prcc_lower), abs(first.prcc_upper)) > _CLEAR_DIRECTION
        and first.prcc_lower * first.prcc_upper > 0
    ):
        way = f", and a higher {first.parameter} tends to mean a {'higher' if first.prcc > 0 else 'lower'} figure"
    if not rest:
        return f"{spread} Only {name} was varied{way}."
    if rivals := [row.parameter for row in rest if row.total_upper >= first.total_lower]:
        names = joined([first.parameter, *rivals])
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
    bars = [Bar(row.parameter, row.prcc, "", row.prcc_lower, row.prcc_upper) for row in rows]
    title = f"Which way each number moves {subject(found, scenario, outcome)}"
    return bar_chart(bars, title=title, x=Axis("Partial rank correlation"), note=_note(found))


def _note(found: Influences) -> str:
    cut = f"The first {_MOST_BARS} of {len(found.inputs)}." * (len(found.inputs) > _MOST_BARS)
    return sentences("Lines are 95% intervals.", cut)


def sensitivity_page(found: Influences) -> str:
    sections: dict[str, list[Block]] = {}
    for key in list(found.spreads)[:_MOST_CHARTED]:
        table = figures_table(*index_table(found, *key))
        detail = Folded("Directions and figures", [prcc_chart(found, *key), table])
        own = found.definition.outcomes.get(key[1])
        title = key[1] if own else key[1].replace("_", " ").capitalize()
        sections.setdefault(title, [f"This is {own.sentence}."] if own else []).extend(
            [sensitivity_answer(found, *key), sobol_chart(found, *key), detail]
        )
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
    parts += [Section(title, blocks) for title, blocks in sections.items()]
    return page(found.definition.title, sensitivity_lead(found), parts, subtitle="Which numbers matter")
