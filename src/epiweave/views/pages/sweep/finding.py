"""What a sweep found, in plain words."""

import numpy as np

from epiweave.arrays import Floats
from epiweave.simulation.sweep.runner import Swept
from epiweave.study.plain.meanings import plain_number
from epiweave.study.questions.sweep_values import Varied
from epiweave.views.pages.sweep.digest import cautions, shown, totals
from epiweave.views.pages.sweep.scope import usual_outcomes
from epiweave.views.wording import capital, counted, joined, sentences, when

_MOST_OUTCOMES = 5
_NOISE = 1e-5  # the solver's, as a share of an outcome's size
_CHANGING = 2e-3  # the share by which the number infected moves in a day, if the epidemic is not over
_NOUNS = {
    "peak": "the peak",
    "peak_day": "the day of the peak",
    "infections": "the number of infections",
    "deaths": "the number of deaths",
    "averted": "the number of infections averted",
    "waves": "the number of waves",
    "R0": "R0",
    "arrival_day": "the day of arrival",
}


def finding(swept: Swept, briefly: bool = False) -> str:
    """How the outcomes move, in the first scenario of interest in which they do. `briefly` takes one outcome."""
    request, every = swept.request, usual_outcomes(swept)
    names = [name for name in every if name != "peak_day" or name == every[0]]
    names = names[: 1 if briefly else _MOST_OUTCOMES]
    positions = [request.scenarios.index(name) for name in request.featured]
    moving = (at for at in positions if any(_moves(totals(swept, name, at)) for name in names))
    position = next(moving, positions[0])
    free = [varied for varied in request.grid.varied if np.ptp(varied.values) > 0]
    parts = [_course(swept, name, totals(swept, name, position), free) for name in names]
    where = [f"under “{request.scenarios[position]}”"] * (len(swept.definition.scenarios) > 1)
    where += ["over all regions"] * (len(swept.definition.regions.names) > 1 and names != ["R0"])
    told = ", ".join([*filter(None, [_varying(swept, free)]), *where, "; ".join(parts)])
    first = next((name for name in names if _moves(totals(swept, name, position))), names[0])
    others = [at for at in positions if at != position]
    failed = int((swept.failed[:, 1] == position).sum())
    return sentences(
        f"{capital(told)}.",
        _strongest(swept, first, totals(swept, first, position), free) if len(free) > 1 else "",
        f"That leaves out {counted(failed, 'run')} that failed." * bool(failed),
        _elsewhere(swept, first, others) if others and not briefly else "",
        "Some runs end before their epidemic does, so their figures are only those so far."
        * bool(cautions(swept) or _unfinished(swept, names, position)),
    )


def _varying(swept: Swept, free: list[Varied]) -> str:
    if len(free) != 1:
        names = [plain_number(swept.definition, one.name) if len(free) < 4 else one.name for one in free]
        return f"as {joined(names)} vary" if free else ""
    low, high = (_value(swept, free[0], pick(free[0].values)) for pick in (np.min, np.max))
    return f"as {plain_number(swept.definition, free[0].name)} goes from {low} to {high}"


def _value(swept: Swept, varied: Varied, value: float) -> str:
    """A time that was given as a number is told as a day, with its date."""
    label, start = swept.label(varied, value), swept.definition.timeline.start
    if (
        varied.dated
        or varied.reference.kind != "measure"
        or varied.reference.key not in ("start", "end", "at")
    ):
        return label
    return f"day {label}" + (f" ({when(float(value), start.isoformat())})" if start else "")


def _moves(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return bool(known.size and np.ptp(known) > _NOISE * np.abs(known).max() + 1e-9)


def _noun(swept: Swept, name: str) -> str:
    kind, _, subject = name.partition(".")
    forms = {
        "wave": f"the height of wave {subject}",
        "final": f"the final {subject}",
        "peak": f"the peak of {subject}",
    }
    return f"“{name}”" if name in swept.definition.outcomes else forms[kind] if subject else _NOUNS[name]


def _course(swept: Swept, name: str, values: Floats, free: list[Varied]) -> str:
    noun, known = _noun(swept, name), np.flatnonzero(np.isfinite(values))
    if not known.size:
        return f"{noun} has no value"
    low, high = (shown(swept, name, pick(values[known])) for pick in (np.min, np.max))
    partly = ", where it has a value," * (known.size < values.size)
    if low == high or not _moves(values):
        return f"{noun}{partly} {'stays at' if free else 'is'} {low}"
    if len(free) > 1:
        return f"{noun}{partly} ranges from {low} to {high}"
    noise, grid = _NOISE * np.abs(values[known]).max(), swept.request.grid
    along = grid.table(known.astype(np.int32))[:, grid.varied.index(free[0])]
    ordered = values[known][np.argsort(along, kind="stable")]
    if (np.maximum.accumulate(ordered) - ordered <= noise).all():
        return f"{noun}{partly} rises from {low} to {high}"
    if (ordered - np.minimum.accumulate(ordered) <= noise).all():
        return f"{noun}{partly} falls from {high} to {low}"
    lowest, highest = (_place(swept, sign * values, free) for sign in (1, -1))
    return f"{noun}{partly} is lowest, {low}, {lowest}, and highest, {high}, {highest}"


def _place(swept: Swept, values: Floats, free: list[Varied]) -> str:
    """Of the least value."""
    grid, point = swept.request.grid, np.array([np.nanargmin(values)], dtype=np.int32)
    ties = int((values <= values[point[0]] + _NOISE * np.nanmax(np.abs(values))).sum()) - 1
    parts = [
        f"{one.name} = " * (len(free) > 1) + _value(swept, one, grid.table(point)[0, grid.varied.index(one)])
        for one in free
    ]
    return f"at {joined(parts, 12)}" + f", as at {counted(ties, 'other point')}" * bool(ties)


def _strongest(swept: Swept, name: str, values: Floats, free: list[Varied]) -> str:
    """Of several numbers, the one that moves an outcome most, on average over the values of the others."""
    if not _moves(values):
        return ""
    grid, noun = swept.request.grid, capital(_noun(swept, name))
    lowest, shaped = f"lowest {_place(swept, values, free)}", values.reshape(grid.shape)
    swings = [np.ptp(shaped, axis=grid.varied.index(one)).mean() for one in free]
    second, first = np.argsort(swings)[-2:]
    if np.isnan(values).any() or swings[first] < 1.25 * swings[second]:
        return f"{noun} is {lowest}."
    return f"{noun} changes most with {free[first].name}, and is {lowest}."


def _elsewhere(swept: Swept, name: str, others: list[int]) -> str:
    values = np.concatenate([totals(swept, name, at) for at in others])
    if np.isnan(values).all():
        return ""
    low, high = (shown(swept, name, pick(values)) for pick in (np.nanmin, np.nanmax))
    which = (
        f"“{swept.request.scenarios[others[0]]}”"
        if len(others) == 1
        else f"the other {len(others):,} scenarios"
    )
    return f"Under {which}, {_noun(swept, name)} {f'is {low}' if low == high else f'ranges from {low} to {high}'}."


def _unfinished(swept: Swept, names: list[str], position: int) -> bool:
    """Whether a run whose figure is quoted ends within a wave, as it may after its peak."""
    outcomes = (totals(swept, name, position) for name in names if name != "R0")
    points = {
        pick(one) for one in outcomes if np.isfinite(one).any() for pick in (np.nanargmin, np.nanargmax)
    }
    infected, times = list(swept.definition.model.prevalent), swept.definition.timeline.times
    if not (points and infected):
        return False
    parts = swept.curves(
        swept.request.scenarios[position], infected, np.array(sorted(points), dtype=np.int32)
    )
    curves = np.sum([part[:, -1] for part in parts], axis=0)
    change, least = curves[-1] - curves[-2], _CHANGING * (times[-1] - times[-2]) * curves[-2]
    enough = curves[-1] > np.where(change > 0, 1e-6, 0.01) * curves.max(axis=0)
    return bool((enough & (np.abs(change) > least)).any())
