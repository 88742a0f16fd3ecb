"""How things stand on the last day: what is still rising, and what could yet change the order of the scenarios."""

import numpy as np

from epiweave.arrays import Floats, Mask
from epiweave.results.record import LATER
from epiweave.views.pages.run.scope import RunsScope, Scope
from epiweave.views.wording import joined, quoted

# A curve that gains less than this share of itself in a day has levelled off.
RISING = 1e-5
# After a peak it must gain more, or every ripple about an endemic level would be a new wave.
RISING_AGAIN = 2e-3
_NOISY_DAYS = 14  # over which the mean of runs by chance is judged
_MOST_LISTED = 4


class Ending:
    def __init__(self, scope: Scope) -> None:
        self._scope, days = scope, scope.days
        self._by_chance = scope.about.settings.get("method", "ode") != "ode"
        back = int(np.searchsorted(days, days[-1] - _NOISY_DAYS)) if self._by_chance else len(days)
        back = max(min(back, len(days) - 2), 0)
        course = scope.record.course["prevalence"].transpose("day", "scenario", "region").values
        before, self._last, self._peak = course[back], course[-1], course.max(axis=0)
        self._at_peak = self._last == self._peak
        least = np.where(self._at_peak & (not self._by_chance), RISING, RISING_AGAIN) * (
            days[-1] - days[back]
        )
        # The floor keeps the solver's noise around zero from counting as growth.
        floor = (1e-2 if self._by_chance else 1e-6) * self._peak
        self.rising: Mask = (self._last - before > least * before) & (self._last > floor)
        """By (scenario, region and total)."""

    def _later(self, figure: str) -> Floats | None:
        """By scenario, what the total would come to if the run went on."""
        summary = self._scope.record.summary
        if LATER + figure not in summary:
            return None
        goes_on = self._last[:, -1] > 0 if self._by_chance else True
        return self._scope.outcome(figure)[:, -1] + goes_on * summary[LATER + figure].values  # type: ignore[no-any-return]

    def could_lose(self, figure: str, row: int) -> bool:
        """Whether the scenario with the fewest `infections` or `deaths` might not have them after the last day."""
        scope, later = self._scope, self._later(figure)
        # Over many years a curve is as likely to be rising as not, and running on tells more.
        if self.rising[row, -1] and (later is None or self._at_peak[row, -1] or not scope.time.years):
            return True
        if later is not None:
            return bool(later[row] > later.min() + 1e-3 * np.ptp(later) + 1e-6 * later[row])
        last = scope.days[-1]
        ends = [measure.end for measure in scope.about.scenarios[scope.all_scenarios[row]]]
        lifts_late = any(end is not None and end > 0.9 * last for end in ends)
        still_going = self._last[row, -1] > 0.01 * self._peak[row, -1]
        return bool(still_going or lifts_late or self.rising[row].any())

    def cautions(self) -> list[str]:
        scope, rising, last = self._scope, self.rising[:, -1], self._last[:, -1]
        end, reference = scope.when(scope.days[-1]), scope.all_scenarios.index(scope.reference)
        # Falling, but with enough still infected to eat into what was averted.
        behind = (
            ~rising
            & (scope.outcome("averted")[:, -1] > 0)
            & (last - last[reference] > 0.05 * self._peak[:, -1])
        )
        put_off = ", and infections counted as averted may only be delayed" * (len(last) > 1)
        mean, found = "mean " * (isinstance(scope, RunsScope) and scope.count > 1), []
        if rising.any():
            found.append(
                f"The {mean}number infected{self._under(rising)} is still rising when the run ends. "
                f"A higher peak may come after {end}{put_off}."
            )
        if behind.any():
            found.append(
                f"On {end}, more people are infected{self._under(behind)} than under {scope.reference}. "
                "Some infections counted as averted may only be delayed."
            )
        return found + self._if_run_on(reference)

    def _if_run_on(self, reference: int) -> list[str]:
        scope, later = self._scope, self._later("infections")
        if later is None:
            return []
        now, then = scope.outcome("averted")[:, -1], later[reference] - later
        shrinks = np.sign(now) * then < 0.75 * np.abs(now)
        moved = shrinks & (
            np.abs(now) > 0.01 * np.abs(now).max() + 1e-3 * scope.outcome("infections")[reference, -1]
        )
        rivals = {int(now.argmax()), int(then.argmax())} - {reference}
        rows = list(dict.fromkeys([*sorted(rivals) * (len(rivals) > 1), *np.flatnonzero(moved).tolist()]))[
            :_MOST_LISTED
        ]
        if not rows or not (moved.any() or self.could_lose("infections", int(now.argmax()))):
            return []
        parts = [
            f"“{scope.all_scenarios[row]}” would {'avert' if then[row] >= 0 else 'add'} about "
            f"{scope.people(float(f'{abs(then[row]):.2g}'))}{' infections' * (row == rows[0])}"
            for row in rows
        ]
        day = scope.when(float(scope.record.summary[LATER + "day"]))
        return [f"Were the run to go on to {day}, {joined(parts)}. Raise `days` to compare them that far."]

    def _under(self, chosen: Mask) -> str:
        if chosen.all():
            return " in every scenario" if len(chosen) > 1 else ""
        return " under " + quoted(
            [name for name, yes in zip(self._scope.all_scenarios, chosen, strict=True) if yes]
        )
