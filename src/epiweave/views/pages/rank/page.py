"""The tables, charts and page of `rank`."""

import numpy as np

from epiweave.planning.rank import Closures
from epiweave.study.plain.amounts import moment
from epiweave.views.charts.bars import Bar, bar_chart
from epiweave.views.charts.chart import Chart
from epiweave.views.charts.theme import Axis
from epiweave.views.html import Block, Brief, Folded, Section, figures_table, page
from epiweave.views.pages.rank.answer import (
    LEAST_SHARE,
    border,
    count,
    effects,
    in_days,
    mattering,
    measure_of,
    rank_answer,
)
from epiweave.views.printout import Table
from epiweave.views.wording import capital, counted, number, percent, sentences

KINDS = {"regions": "region", "links": "link"}
_MOST_BARS, _BRIEF_ROWS, _MOST_ROWS = 12, 8, 200


def ranking(closures: Closures, kind: str, most: int) -> Table:
    """With the border that leaks."""
    regional, rows = kind == "region", effects(closures, kind)[:most]
    columns = ["spares others", "share of theirs", "days gained for them", "averts in all"]
    return Table(
        [kind, *(columns if regional else ["averts", "share", "days gained"])],
        [
            [
                label,
                count(closures, gain),
                percent(share),
                in_days(days),
                *[count(closures, averted)] * regional,
            ]
            for label, gain, share, days, averted in rows[
                ["label", "gain", "share", "days", "leaky_averted"]
            ].to_numpy()
        ],
    )


def _sealed(closures: Closures, kind: str) -> Table:
    rows = effects(closures, kind).sort_index()[:_MOST_ROWS]
    shown = rows[["label", "averted", "spared", "days_gained", "peak", "peak_delay"]].to_numpy()
    return Table(
        [kind, "averts in all", "of them elsewhere", "days gained", "peak", "peak later by, days"],
        [
            [
                label,
                count(closures, averted),
                count(closures, spared),
                in_days(days),
                count(closures, peak),
                number(delay),
            ]
            for label, averted, spared, days, peak, delay in shown
        ],
    )


def key(closures: Closures) -> str:
    whole_run = np.isinf(closures.table.filter(like="days_gained").to_numpy()).any()
    return sentences(
        f"Figures are infections, with {border(closures)}.",
        "Days gained is how much later half of the baseline's infections are reached.",
        '"Whole run" means that they are not reached within it.' * bool(whole_run),
    )


def rank_chart(closures: Closures, name: str) -> Chart:
    kind = KINDS[name]
    rows = effects(closures, kind)
    measure = measure_of(rows) or "gain"
    shown = mattering(rows, measure)
    others = kind == "region"
    title = {
        "gain": "Infections that the other regions are spared" if others else "Infections averted",
        "days": "Days gained" + " for the other regions" * others,
    }[measure]
    least = (
        f"{percent(LEAST_SHARE)} of {'their' if others else 'all'} infections"
        if measure == "gain"
        else "half a day"
    )
    note = sentences(
        f"With {border(closures)}.",
        f"The first {_MOST_BARS} of {len(shown):,} that matter." * (len(shown) > _MOST_BARS),
        f"Left out: {counted(len(rows) - len(shown), kind)} whose closure changes less than {least}."
        * (len(shown) < len(rows)),
    )
    bars = [Bar(label, value) for label, value in shown[["label", measure]].to_numpy()[:_MOST_BARS]]
    x = Axis("Infections" if measure == "gain" else "Days")
    return bar_chart(bars, title=f"{title}, by closing one {kind}", x=x, note=note)


def _drawn(closures: Closures, name: str) -> Block:
    if measure_of(effects(closures, KINDS[name])):
        return rank_chart(closures, name)
    return f"The differences among the {name} are too small to matter, so they are not charted."


def rank_page(closures: Closures) -> str:
    definition = closures.definition
    halfway = moment(definition.timeline, round(closures.halfway))
    left = f"cuts travel by {percent(1 - closures.leak)}" if closures.leak else "stops all travel"
    meaning = sentences(
        f"A closure {left} to and from one region, or both ways along one link, for the whole run. Contact within "
        f"regions goes on. With none, there are {count(closures, closures.infections)} infections, half of them by "
        f"{halfway}.",
        "The measures of `always` hold throughout." * bool(definition.always),
    )
    sealed = (
        "A sealed region that starts with no infection stays free of it, which no real border achieves. "
        "What it averts in all then includes all of its own infections."
    )
    sections = [Section("What is compared", [meaning])]
    for name, kind in KINDS.items():
        if not (size := len(effects(closures, kind))):
            continue
        rest = "rank.csv has the rest." * (size > _MOST_ROWS)
        table = figures_table(*ranking(closures, kind, _MOST_ROWS), note=sentences(key(closures), rest))
        blocks: list[Block] = [_drawn(closures, name)] * (kind == "link")
        if kind == "link" or size > _BRIEF_ROWS:
            blocks.append(table if size <= 30 else Folded(f"The {name} in order", [table]))
        unreal = figures_table(*_sealed(closures, kind), note=sentences(sealed * (kind == "region"), rest))
        sections.append(Section(name.capitalize(), [*blocks, Folded("If the border were sealed", [unreal])]))
    regions = len(definition.regions.names)
    note = sentences(
        key(closures), f"The first {_BRIEF_ROWS} of {regions:,} regions." * (regions > _BRIEF_ROWS)
    )
    cautions = [
        *map(capital, closures.warnings),
        "Each closure is judged alone, and lasts the whole run. The effects of several do not add up.",
        "Here infection travels in fractions of a person. Where few travel, chance may keep it out for longer.",
    ]
    table = figures_table(*ranking(closures, "region", _BRIEF_ROWS), note=note)
    return page(
        definition.title,
        rank_answer(closures),
        sections,
        subtitle="Regions and links, closed one at a time",
        brief=Brief(_drawn(closures, "regions"), table, cautions),
    )
