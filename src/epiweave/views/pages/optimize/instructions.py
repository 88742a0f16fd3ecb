"""What a plan asks for, what it costs and what it must keep to, in plain words."""

from dataclasses import replace

import numpy as np

from epiweave.model.expression import Call, Expression, Name, Number, rewrite
from epiweave.planning.optimize.solution import SolvedPlan, Split
from epiweave.study.measures.measure import Measure
from epiweave.study.plain.meanings import plain_condition, plain_quantity
from epiweave.study.plain.measures import cost_unit, is_idle, plain_measures
from epiweave.study.questions.optimize import PLAN, plan_of
from epiweave.views.wording import capital, counted, joined, large, percent, sentences

_MOST_MEASURES, _MOST_SHARES = 6, 5


def acting(finding: SolvedPlan) -> list[Measure]:
    """The plan's measures, less those that change nothing, such as a trigger that never fires."""
    planned, tallies = finding.planned, finding.checked[PLAN].figures["tallies"]
    return [
        measure
        for measure, reached in zip(planned.scenarios[PLAN], tallies[:, 0], strict=True)
        if not measure.shared and not is_idle(planned, measure) and reached.any()
    ]


def instruction(finding: SolvedPlan) -> str:
    planned, rest, shared_out = finding.planned, acting(finding), []
    for split in finding.splits:
        parts = plan_of(planned)[split.measures]
        if len(parts) > 1 and any(part in rest for part in parts):
            rest = [measure for measure in rest if measure not in parts]
            shared_out.append(_split(finding, split))
    return sentences(
        f"{capital(plain_measures(planned, rest[:_MOST_MEASURES]))}." * bool(rest or not shared_out),
        *shared_out,
        f"plan.yaml has {counted(len(rest) - _MOST_MEASURES, 'more measure')}."
        * (len(rest) > _MOST_MEASURES),
    )


def supply(finding: SolvedPlan, split: Split) -> float:
    """The doses a day."""
    doses = (part.numbers["doses"] for part in plan_of(finding.planned)[split.measures])
    return sum(each.value for each in doses if isinstance(each, Number))


def _split(finding: SolvedPlan, split: Split) -> str:
    first = plan_of(finding.planned)[split.measures][0]
    whole = replace(
        first,
        numbers={**first.numbers, "doses": Number(supply(finding, split))},
        written=first.written.model_copy(update={split.among: None}),
    )
    said = plain_measures(finding.planned, [whole]).replace(" across all regions", "")
    served = [at for at in np.argsort(-split.shares, kind="stable") if split.shares[at] > 0]
    shown = served if len(served) <= _MOST_SHARES else served[: _MOST_SHARES - 2]
    parts = [f"{percent(split.shares[at])} to {split.names[at]}" for at in shown]
    parts += [f"the rest to {len(served) - len(shown):,} other {split.among}"] * (len(shown) < len(served))
    return f"{capital(said)}. Of those doses, give {joined(parts)}."


def unit(finding: SolvedPlan) -> str:
    """Of the costs of all the plans allowed, and of the budget."""
    widest = finding.goal.widest
    # At the top of its range, a `by` is often 1.
    own = [replace(measure, numbers={measure.amount: Name("")}) for measure in plan_of(widest)]
    return cost_unit(widest, own)


def priced(finding: SolvedPlan, cost: float) -> str:
    return f"{large(cost)} {unit(finding)}"


def limit_in_words(finding: SolvedPlan, verb: str = "is") -> str:
    """`the number of people in H is below 1,500 (beds)`."""
    assert finding.limit is not None
    return plain_condition(finding.planned, _by_rows(finding, finding.limit.condition), verb).replace(
        "  ", " "
    )


def watched_in_words(finding: SolvedPlan, index: int = 0) -> str:
    assert finding.limit is not None
    return plain_quantity(finding.planned, _by_rows(finding, finding.limit.bounds[index].watched))


def _by_rows(finding: SolvedPlan, formula: Expression) -> Expression:
    """In `keep`, a flow is the people moved in one `step`."""
    days, flows = finding.written.timeline.step, finding.planned.flow_names

    def counted_over(node: Expression) -> Expression | None:
        return Call("recent", (node, Number(days))) if isinstance(node, Name) and node.name in flows else None

    return formula if days == 1 else rewrite(formula, counted_over)
