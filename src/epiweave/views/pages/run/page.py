"""The report of a run: the answer first, then the evidence, then what it rests on."""

from collections.abc import Mapping, Sequence

from epiweave.model.model import YEAR
from epiweave.results.record import Record
from epiweave.views.html import Block, Section, page, within_budget
from epiweave.views.pages.run import assumptions, attack_rates, long_run, strains, transmission, waves
from epiweave.views.pages.run.answer import RunAnswer
from epiweave.views.pages.run.brief import brief
from epiweave.views.pages.run.registry import KINDS, charts
from epiweave.views.pages.run.scope import Scope
from epiweave.views.wording import clipped, counted, number, people, when

MOST_BYTES = 9_900_000


def report(record: Record, extra_sections: Sequence[Section] = ()) -> str:
    """The page's HTML. `extra_sections` come after the answer, before the charts."""
    scope = Scope(record)
    return within_budget(charts(record), lambda blocks: _page(scope, blocks, extra_sections), MOST_BYTES)


def _page(scope: Scope, blocks: Mapping[str, Block], extra_sections: Sequence[Section]) -> str:
    about = scope.about
    answer = RunAnswer(scope)
    drawn: dict[str, list[Block]] = {kind.section: [] for kind in KINDS.values()}
    for name, block in blocks.items():
        drawn.setdefault(KINDS[name].section, []).extend([block] * (name != "total"))
    drawn[strains.SECTION][:0] = strains.tables(scope)
    if "Rt" in scope.record.analysis:
        drawn[transmission.SECTION][:0] = transmission.tables(scope)
        drawn[transmission.SECTION] += long_run.tables(scope)
        drawn[waves.SECTION][:0] = waves.tables(scope)
    drawn["Model"].extend(assumptions.model_tables(about))
    if "flows" not in blocks and about.flows:
        drawn["Model"].insert(0, "This model is too large for a legible diagram. The table has every flow.")
    first = brief(scope, blocks["total"], [*answer.cautions(), *assumptions.few(about.warnings)])
    description = [clipped(about.description, 5000)] if about.description else []
    sections = [
        Section("Outcomes", [*description, *answer.tables()]),
        Section("By region", answer.regional_tables()),
        Section(attack_rates.SECTION, attack_rates.tables(scope)),
        Section("Scenarios", assumptions.scenario_tables(scope)),
        *extra_sections,
        *(Section(title, blocks) for title, blocks in drawn.items()),
        Section("Assumptions", assumptions.input_tables(about)),
    ]
    return page(about.title, answer.lead(), sections, subtitle=extent_of(scope), brief=first)


def extent_of(scope: Scope) -> str:
    first, last, start = scope.days[0], scope.days[-1], scope.about.start
    counts = {
        "region": len(scope.all_regions),
        "group": len(scope.about.groups),
        "scenario": len(scope.all_scenarios),
    }
    length = f"{number((last - first) / YEAR)} years" if scope.time.years else f"{number(last - first)} days"
    return " · ".join(
        [
            f"{when(first, start)} to {when(last, start)}" if start else length,
            f"population {people(float(scope.record.places['population'].values.sum()))}",
            *(counted(count, noun) for noun, count in counts.items() if count > 1),
        ]
    )
