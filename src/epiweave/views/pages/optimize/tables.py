"""A plan's figures: in total, by region, and for each part of a split."""

import numpy as np

from epiweave.arrays import Floats, Mask
from epiweave.planning.optimize.solution import SolvedPlan, Split
from epiweave.study.definition import BASELINE
from epiweave.study.plain.measures import UNLIKE_UNITS, unlike_units
from epiweave.study.questions.optimize import PLAN, own_key
from epiweave.views.pages.optimize.answer import (
    figures_shown,
    middle_range,
    over_runs,
    worst_in_words,
    writer,
)
from epiweave.views.pages.optimize.instructions import acting, supply, unit
from epiweave.views.printout import Table
from epiweave.views.wording import MISSING, number, percent, sentences


def comparison(finding: SolvedPlan) -> Table:
    """A row for the baseline and the plan. With draws: the mean, and the 5% and 95% points."""
    keys, limit, rows = [*figures_shown(finding), "cost"], finding.limit, []
    for scenario in (BASELINE, PLAN):
        scores, row = finding.checked[scenario].scores, [scenario]
        for name in keys:
            write, values = writer(finding, name), over_runs(finding, scenario, name)
            spread = middle_range(values, write)
            row.append(write(float(values.mean())) + f" ({spread})" * bool(spread))
        if limit and finding.draws:
            row.append(f"in {percent(scores.share_kept[0])} of draws")
        elif limit:
            worst = f" (at worst {worst_in_words(finding, scores.figures['worst'][0, 0])})"
            row.append(("holds" if scores.excess[0] < 0 else "fails") + worst * (len(limit.bounds) == 1))
        rows.append(row)
    headers = [name.removeprefix(own_key("")) for name in keys]
    return Table(["scenario", *headers, *[str(finding.goal.section.keep)] * bool(limit)], rows)


def key(finding: SolvedPlan) -> str:
    return sentences(
        "The peak is the most people infected at one time.",
        f"Cost is in {unit(finding)}.",
        UNLIKE_UNITS * unlike_units(unit(finding)),
        "Figures are means over the draws, with the middle 90% in brackets." * bool(finding.draws),
    )


def shares(finding: SolvedPlan, split: Split, most: int) -> Table:
    """The largest share first. Those with none share a row."""
    planned, write = finding.planned, writer(finding, "infections")
    first = len(planned.always) + split.measures.start
    given, doses = np.zeros(len(split.names)), supply(finding, split) * split.shares
    tallies = finding.checked[PLAN].figures["tallies"][first:, 0, -finding.draws :].mean(axis=1)
    given[split.shares > 0] = tallies[: (split.shares > 0).sum()]
    order = np.argsort(-split.shares, kind="stable")
    served = [at for at in order if split.shares[at] > 0]
    parts = [[at] for at in served[:most]] + [served[most:], list(order[len(served) :])]
    rows = [
        [
            split.names[part[0]] if len(part) == 1 else f"{len(part):,} other {split.among}",
            write(split.people[part].sum()),
            percent(split.shares[part].sum()),
            write(doses[part].sum()),
            write(given[part].sum()),
            number(round(100 * given[part].sum() / (split.people[part].sum() or np.nan), 1)),
        ]
        for part in filter(None, parts)
    ]
    columns = ["people", "share of doses", "doses a day", "doses given", "per 100 people"]
    return Table([split.among.removesuffix("s"), *columns], rows)


def regional(finding: SolvedPlan) -> Floats:
    """By (baseline or plan, infections or deaths, region). With draws, their means."""
    found = [finding.checked[name].figures["by_region"][..., -finding.draws :] for name in (BASELINE, PLAN)]
    return np.mean(found, axis=-1)


def share_averted(finding: SolvedPlan) -> Floats:
    """By region. NaN where there is next to nothing to avert."""
    before, after = regional(finding)[:, 0]
    least = min(0.5, 1e-7 * finding.planned.population.sum())
    return np.round(1 - after / np.where(before > least, before, np.nan), 5) + 0.0  # type: ignore[no-any-return]


def singled_out(finding: SolvedPlan) -> Mask:
    """The regions in which a measure acts that does not act everywhere."""
    held = [measure.cells.any(axis=1) for measure in acting(finding)]
    none = np.zeros(len(finding.planned.regions.names), dtype=bool)
    return np.any([none, *(regions for regions in held if not regions.all())], axis=0)


def by_region(finding: SolvedPlan, most: int) -> Table:
    """Those singled out come first, and then those with the most infections."""
    planned, write = finding.planned, writer(finding, "infections")
    (before, after), averted, chosen = regional(finding), share_averted(finding), singled_out(finding)
    marked, deaths = chosen.any() and not chosen.all(), bool(planned.model.dead)
    rows = [
        [
            planned.regions.names[at],
            *["yes" * bool(chosen[at])] * int(marked),
            write(planned.regions.population[at]),
            write(before[0, at]),
            write(after[0, at]),
            percent(averted[at]) if np.isfinite(averted[at]) else MISSING,
            *[write(before[1, at]), write(after[1, at])] * deaths,
        ]
        for at in np.lexsort((-before[0], ~chosen))[:most]
    ]
    columns = ["people", "infections without", "with the plan", "averted"]
    columns += ["deaths without", "with the plan"] * deaths
    return Table(["region", *["chosen"] * int(marked), *columns], rows, 1 + int(marked))
