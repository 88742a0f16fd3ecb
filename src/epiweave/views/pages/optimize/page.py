"""The page of an answered `optimize`."""

from epiweave.planning.optimize.solution import SolvedPlan
from epiweave.study.descriptions import describe_measure
from epiweave.study.file.yaml_text import write_yaml
from epiweave.study.questions.optimize import PLAN
from epiweave.views.html import Block, Brief, Code, Folded, Items, Section, figures_table, page
from epiweave.views.pages.optimize import answer, remarks, tables
from epiweave.views.pages.optimize.charts import limits_prevalence, plan_charts
from epiweave.views.pages.optimize.instructions import acting
from epiweave.views.wording import capital, clipped, sentences

_MOST_ROWS = 200
_PRICING = (
    "Unless a measure has its own `cost`, a day under a full stop costs one person-day for each person, a cut by "
    "half costs half of that, and a dose or a move costs one."
)


def plan_page(finding: SolvedPlan) -> str:
    planned, draw, acts = finding.planned, plan_charts(finding), bool(acting(finding))
    over_time = ["limit"] * ("limit" in draw and not limits_prevalence(finding)) + ["curves"]
    table = figures_table(*tables.comparison(finding), note=tables.key(finding))
    splits = [
        figures_table(*tables.shares(finding, split, _MOST_ROWS), title=f"The doses, by {split.among[:-1]}")
        for split in finding.splits
    ]
    # The lead has the totals, and only this table has the whole of the instruction.
    first, *other_tables = [*splits, table] if acts else [table]
    cautions = [
        *map(capital, answer.cautions(finding)),
        *remarks.timing_caution(finding),
        *remarks.regions_harmed(finding),
    ]
    cautions += [rebound] if (rebound := remarks.rebound(finding)).startswith("After") else []
    cautions.append("These figures follow from the model and its numbers. They are not a forecast.")
    about = [
        remarks.setting(finding),
        rebound * (rebound not in cautions),
        clipped(planned.description, 5000),
    ]
    timing = [remarks.mistiming(finding), draw["timing"](finding) if remarks.timing_matters(finding) else ""]
    sections = [
        Section(
            "Outcomes" if other_tables or over_time[1:] else "The study",
            [*other_tables, *filter(None, about), *(draw[name](finding) for name in over_time[1:])],
        ),
        Section("By region", _by_region(finding, "map" in draw) if acts else []),
        Section("Cost and outcome", [remarks.no_tradeoff(finding) or draw["tradeoff"](finding), _PRICING]),
        Section("Starting early or late", list(filter(None, timing))),
        Section("The plan, exactly", _exactly(finding)),
    ]
    minimized = finding.goal.section.minimize
    aim = {"cost": "least cost", "peak": "lowest peak"}.get(minimized, f"fewest {minimized}")
    aim = f"lowest “{minimized}”" if minimized in planned.outcomes else aim
    brief = Brief(draw[over_time[0]](finding), first, cautions)
    return page(
        planned.title, answer.plan_answer(finding), sections, subtitle=f"Aiming for the {aim}", brief=brief
    )


def _by_region(finding: SolvedPlan, mapped: bool) -> list[Block]:
    count = len(finding.planned.regions.names)
    if count == 1:
        return []
    note = sentences(
        "Figures are means over the draws." * bool(finding.draws),
        f"This shows {_MOST_ROWS} of {count:,} regions; running plan.yaml gives all." * (count > _MOST_ROWS),
        "With shapes or coordinates for the regions, there would be a map." * (not mapped),
    )
    table = figures_table(*tables.by_region(finding, _MOST_ROWS), note=note)
    return [plan_charts(finding)["map"](finding), table] if mapped else [table]


def _exactly(finding: SolvedPlan) -> list[Block]:
    planned, data = finding.planned, finding.planned.document.data
    return [
        Items([describe_measure(planned, measure) for measure in acting(finding)[:_MOST_ROWS]]),
        remarks.method(finding),
        Code(write_yaml({"scenarios": {PLAN: data["scenarios"][PLAN]}}), "As in plan.yaml, ready to run"),
        Folded("The question", [Code(write_yaml({"optimize": data["optimize"]}))]),
    ]
