"""What a sweep found, in plain words."""

import numpy as np

from epiweave.arrays import Floats
from epiweave.simulation.sweep.runner import Swept
from epiweave.study.plain.meanings import plain_number
from epiweave.study.questions.sweep_values import Varied
from epiweave.views.pages.sweep.digest import cautions, shown, totals
from epiweave.views.pages.sweep.scope import usual_outcomes
from epiweave.views.wording import capital, counted, joined, sentences

_MOST_OUTCOMES = 5
_NOISE = 1e-5  # the solver's, as a share of an outcome's size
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
    failed = int((swept.failed[:, 1] == position).sum())
    return sentences(
        f"{capital(told)}.",
        f"That leaves out {counted(failed, 'run')} that failed." * bool(failed),
        "Some runs end before their epidemic does, so their figures are only those so far."
        * bool(cautions(swept)),
    )


def _varying(swept: Swept, free: list[Varied]) -> str:
    if len(free) != 1:
        return f"as {joined([varied.name for varied in free])} vary" if free else ""
    low, high = (swept.label(free[0], pick(free[0].values)) for pick in (np.min, np.max))
    return f"as {plain_number(swept.definition, free[0].name)} goes from {low} to {high}"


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
    noise = _NOISE * np.abs(values[known]).max()
    if len(free) == 1:
        along = swept.request.grid.table(known.astype(np.int32))[:, swept.request.grid.varied.index(free[0])]
        ordered = values[known][np.argsort(along, kind="stable")]
        if (np.maximum.accumulate(ordered) - ordered <= noise).all():
            return f"{noun}{partly} rises from {low} to {high}"
        if (ordered - np.minimum.accumulate(ordered) <= noise).all():
            return f"{noun}{partly} falls from {high} to {low}"

    def place(sign: int) -> str:
        signed = sign * values[known]
        ties = int((signed <= signed.min() + noise).sum()) - 1
        at = f"at {swept.where(int(known[signed.argmin()]))}"
        return at + f" and {counted(ties, 'other point')}" * bool(ties)

    return f"{noun}{partly} is lowest, {low}, {place(1)}, and highest, {high}, {place(-1)}"
