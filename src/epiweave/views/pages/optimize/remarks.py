"""What else there is to say of a plan: its rebound, its timing, its rivals and how it was found."""

import math

import numpy as np

from epiweave.planning.optimize.solution import SolvedPlan
from epiweave.study.definition import BASELINE
from epiweave.study.plain.amounts import moment
from epiweave.study.plain.measures import plain_measures
from epiweave.study.questions.optimize import PLAN, own_key
from epiweave.views.pages.optimize.answer import figures_shown, middle_range, worst_in_words, writer
from epiweave.views.pages.optimize.instructions import acting, watched_in_words
from epiweave.views.pages.optimize.tables import share_averted
from epiweave.views.wording import capital, clipped, counted, number, percent, sentences

_REBOUND = 0.01  # the rise that counts as one, as a share of the peak


def setting(finding: SolvedPlan) -> str:
    """What the study's own words mean, and what holds beside the plan."""
    planned, shared = finding.planned, finding.planned.scenarios[BASELINE]
    own = [name for name in planned.outcomes if own_key(name) in figures_shown(finding)]
    beside = clipped(plain_measures(planned, shared), 600)
    return sentences(
        *(f"“{name}” is {planned.outcomes[name].sentence}." for name in own),
        f"With and without the plan, and not in its cost: {beside}." * bool(shared),
    )


def rebound(finding: SolvedPlan) -> str:
    """The highest prevalence after the last measure lifts, where it rises again."""
    timeline, figures = finding.planned.timeline, finding.checked[PLAN].figures
    changes = [measure for measure in acting(finding) if measure.action in ("scale", "set")]
    ends = {measure.stop for measure in changes if measure.stop < timeline.days}
    after = timeline.times >= (lifted := max(ends, default=math.inf))
    if any(measure.written.repeat for measure in changes) or after.sum() < 2:
        return ""
    runs = slice(-finding.draws, None)
    curves, write = figures["prevalence"][after, runs], writer(finding, "peak")
    risen = curves - np.minimum.accumulate(curves) > _REBOUND * figures["peak"][runs]
    tops, rebounds = np.where(risen, curves, 0).argmax(axis=0), risen.any(axis=0)
    lifting = f"the {'last ' * (len(ends) > 1)}lifting on {moment(timeline, lifted)}"
    if not rebounds.any():
        return f"Within the run, there is no rebound{' in any draw' * bool(finding.draws)} after {lifting}."
    heights = curves[tops, np.arange(len(tops))][rebounds]
    if finding.draws:
        spread = middle_range(heights, write)
        reach = f"{spread} in nine of ten of those, and at most " * bool(spread) + write(heights.max())
        cut_short = " Some are still rising on the last day." * bool((tops == len(curves) - 1).any())
        return (
            f"After {lifting}, the number infected rebounds in {percent(rebounds.mean())} of the draws, reaching "
            f"{reach}. The figures count this.{cut_short}"
        )
    day = timeline.times[after][tops[0]]
    fell = (np.diff(figures["prevalence"][timeline.times <= day, 0]) < 0).any()
    return (
        f"After {lifting}, the number infected {'rebounds' if fell else 'goes on rising,'} to {write(heights[0])} "
        f"on {moment(timeline, day)}{', when the run ends' * bool(day == timeline.days)}. The figures count this."
    )


def traded_label(finding: SolvedPlan) -> str:
    if finding.traded == "worst" and finding.limit:
        draws = f", in {percent(finding.goal.section.confidence)} of draws" * bool(finding.draws)
        watched = watched_in_words(finding).removeprefix("the ")
        return f"{'Highest' if finding.limit.bounds[0].upper else 'Lowest'} {watched}{draws}"
    name = finding.traded.removeprefix(own_key(""))
    return f"Mean {name}" if finding.draws else name if name in finding.planned.outcomes else capital(name)


def timing_matters(finding: SolvedPlan) -> bool:
    outcomes = finding.shifted.outcomes
    return bool(acting(finding) and np.ptp(outcomes) > 1e-3 * np.abs(outcomes).max())


def mistiming(finding: SolvedPlan) -> str:
    if not acting(finding):
        return ""

    def write(value: float) -> str:
        return worst_in_words(finding, value) if finding.traded == "worst" else number(value)

    outcomes, shifts, scores = finding.shifted.outcomes, finding.shifts.tolist(), finding.shifted.scores
    label, planned, parts = traded_label(finding), outcomes[shifts.index(0)], []
    for shift, word in ((-7, "early"), (7, "late")):
        if shift not in shifts:
            parts.append("It cannot start a week earlier.")
            continue
        at, change = shifts.index(shift), ""
        if planned and write(outcomes[at]) != write(planned):
            change = (
                f" ({'+' * int(outcomes[at] > planned)}{percent((outcomes[at] - planned) / abs(planned))})"
            )
        breach = ", which breaks the limit" * bool(finding.allowed and scores.excess[at] >= 0)
        breach += ", over the budget" * bool(finding.allowed and scores.overspend[at] >= 0)
        parts.append(f"A week {word}: {write(outcomes[at])}{change}{breach}.")
    return sentences(f"{label}, as planned: {write(planned)}.", *parts)


def timing_caution(finding: SolvedPlan) -> list[str]:
    near = np.abs(finding.shifts) <= 7
    broken = finding.shifts[near & (finding.shifted.scores.excess >= 0)]
    if not (finding.allowed and acting(finding) and len(broken)):
        return []
    nearest = [
        int(np.abs(side).min()) if len(side) else 0 for side in (broken[broken < 0], broken[broken > 0])
    ]
    ways = [
        f"{days} day{'s' * (days > 1)} {word}"
        for days, word in zip(nearest, ("early", "late"), strict=True)
        if days
    ]
    fails = "is no longer sure enough of the limit" if finding.draws else "breaks the limit"
    return [f"Begun {' or '.join(ways)}, the plan {fails}."] * bool(ways)


def regions_harmed(finding: SolvedPlan) -> list[str]:
    averted, names = np.nan_to_num(share_averted(finding)), finding.planned.regions.names
    if len(names) == 1 or averted.min() > -0.005:
        return []
    worst, others = int(averted.argmin()), int((averted < -0.001).sum()) - 1
    also = f", and raises them in {counted(others, 'other region')}" * bool(others)
    return [f"The plan raises infections in {names[worst]} by {percent(-averted[worst])}{also}."]


def no_tradeoff(finding: SolvedPlan) -> str:
    """Why cost is not set against the outcome, where it is not."""
    if not finding.costs_differ:
        alike = "offers the same doses" if finding.splits else "costs the same, to within 1%"
        return f"Every plan tried {alike}, so no costs were compared."
    if len(finding.tradeoff.outcomes) == 1:
        return "Of the plans tried, the cheapest also does best, so there is no trade-off to draw."
    return ""


def method(finding: SolvedPlan) -> str:
    within = " by the last day" * finding.unfinished + " over these draws" * bool(finding.draws)
    if finding.exhaustive:
        limited = finding.limit is not None or finding.goal.section.budget is not None
        verdict = f"{'within the limits ' * limited}does better" if finding.allowed else "comes nearer"
        return f"Every plan allowed was run ({finding.tried:,}), so none {verdict}{within}."
    return (
        f"This is the {'best' if finding.allowed else 'nearest'} of {finding.tried:,} plans tried, with seed "
        f"{finding.seed}. A search cannot prove that none does better; another seed is a check."
    )
