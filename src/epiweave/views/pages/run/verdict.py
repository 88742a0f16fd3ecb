"""What the scenarios achieve, as a lead says it: for one run or many, and no more than the numbers show."""

from collections.abc import Callable

import numpy as np

from epiweave.arrays import Floats
from epiweave.results.ensemble_statistics import mean_and_interval, spread_of
from epiweave.views.pages.run.ending import Ending
from epiweave.views.pages.run.scope import Scope
from epiweave.views.wording import joined, number, percent, quoted, sentences

_ALIKE = 1e-3  # effects within this share of each other are a tie
_MOST_LISTED, _MOST_OUTCOMES = 4, 3


class Verdict:
    def __init__(self, scope: Scope, ending: Ending) -> None:
        self._scope, self._ending, self._names = scope, ending, scope.all_scenarios
        self._reference = self._names.index(scope.reference)
        self._ranked = [self._names.index(name) for name in scope.scenarios_by_merit]
        self._many = self._runs("infections").shape[1] > 1
        self._mean = " on average" * self._many

    def told(self, course: Callable[[int], str] | None = None) -> str:
        """`course` says how a scenario's number infected goes."""
        if not self._ranked or np.isnan(self._runs("infections")).any():
            return self._outcomes(None)
        best = self._ranked[0]
        if not self._fewer("infections", best, self._reference):
            return sentences(self._none_helps(), self._deaths(None), self._outcomes(None))
        if self._ending.could_lose("infections", best):
            return sentences(self._too_early(), self._deaths(None), self._outcomes(None))
        after = f", and the number infected {course(best)}" if course else ""
        return sentences(
            self._winner(after), self._deaths(best), self._harm("infections"), self._outcomes(best)
        )

    def unjudged(self) -> str:
        """The effects by the last day, in the study's order, where nothing is known of what follows it."""
        if not self._ranked or np.isnan(self._runs("infections")).any():
            return self._outcomes(None)
        return sentences(self._listed("By then,"), self._deaths(None), self._outcomes(None))

    def _runs(self, figure: str) -> Floats:
        """The totals by (scenario, run)."""
        totals = self._scope.runs.summary[figure].isel(region=-1).transpose("scenario", ...)
        return totals.values.reshape(len(self._names), -1)

    def _fewer(self, figure: str, row: int, other: int) -> bool:
        """By enough to show, and with many runs by more than their chance."""
        saved = self._runs(figure)[other] - self._runs(figure)[row]
        mean, least, _ = mean_and_interval(saved)
        noise = 1e-6 * self._runs(figure)[other].mean()
        return bool(mean > noise and self._scope.people(mean) != "0" and not least <= 0)

    def _effect(self, figure: str, row: int) -> str:
        """`averts 1,200 infections (12%)`, or with the spread of the runs."""
        before, write = self._runs(figure)[self._reference], self._scope.people
        saved = before - self._runs(figure)[row]
        sign = 1 if saved.mean() >= 0 else -1
        if write(sign * saved.mean()) == "0":
            return f"averts no {figure}"
        said = f"{'averts' if sign > 0 else 'adds'} {write(sign * saved.mean())} {figure}"
        if not self._many:
            return said + (f" ({percent(abs(saved[0] / before[0]))})" if write(before[0]) != "0" else "")
        _, lower, upper = map(write, spread_of(sign * saved))
        return f"{said} on average" + f" (90% of runs: {lower} to {upper})" * (lower != upper)

    def _name(self, row: int) -> str:
        return f"“{self._names[row]}”"

    def _none_helps(self) -> str:
        if len(self._ranked) > 1:
            none = (
                f"By then, none of the {len(self._ranked):,} other scenarios {'clearly ' * self._many}averts"
            )
            return sentences(f"{none} any infections.", self._harm("infections"))
        name = self._name(self._ranked[0])
        if self._many:
            return (
                self._harm("infections") or f"In these runs, {name} makes no clear difference to infections."
            )
        return "By then, " + (self._harm("infections") or f"{name} leaves the number of infections as it is.")

    def _too_early(self) -> str:
        first, *rest = self._ranked
        if not rest:
            so_far = f"So far {self._name(first)} {self._effect('infections', first)}"
            return f"{so_far}, but the epidemic is not over, and they may only be delayed."
        return (
            f"It is too early to say which of the {len(self._ranked):,} other scenarios is best: the epidemic is not "
            f"over, and their order could still change. {self._listed('So far,')}"
        )

    def _listed(self, opening: str) -> str:
        rows = sorted(self._ranked)
        effects = [f"{self._name(row)} {self._effect('infections', row)}" for row in rows[:_MOST_LISTED]]
        more = f" The tables have the other {len(rows) - _MOST_LISTED:,}." * (len(rows) > _MOST_LISTED)
        return sentences(f"{opening} {joined(effects)}.{more}", self._harm("infections") * bool(more))

    def _winner(self, after: str) -> str:
        best, *rest = self._ranked
        effect, totals = self._effect("infections", best), self._runs("infections")
        if not rest:
            return f"{self._name(best)} {effect}{after}."
        margin = _ALIKE * (totals[self._reference] - totals[best]).mean()
        equals = [
            self._names[row]
            for row in rest
            if not self._fewer("infections", best, row) or (totals[row] - totals[best]).mean() < margin
        ]
        among = f"Of the {len(self._ranked):,} other scenarios,"
        if equals:
            tie = "cannot be told apart from it in these runs" if self._many else "would avert about as many"
            return f"{among} there is no single best. {self._name(best)} {effect}{after}. {quoted(equals, 3)} {tie}."
        only = " against infections" * bool(self._scope.about.dead or self._scope.about.outcomes)
        beaten = (totals[rest].min(axis=0) < totals[best]).mean()
        often = f" In {percent(beaten)} of the runs, another has fewer." * bool(beaten > 0.05)
        return f"{among} {self._name(best)} does most{only}: it {effect}{after}.{often}"

    def _harm(self, figure: str, but: int | None = None) -> str:
        harmful = [row for row in self._ranked if row != but and self._fewer(figure, self._reference, row)]
        if not harmful:
            return ""
        worst = max(harmful, key=lambda row: self._runs(figure)[row].mean())
        others = [self._names[row] for row in harmful if row != worst]
        too = f", and {quoted(others, 3)} add{'s' * (len(others) == 1)} {figure} too" * bool(others)
        return f"{self._name(worst)} {self._effect(figure, worst)}{too}."

    def _deaths(self, best: int | None) -> str:
        """Where severity differs by group, time or vaccine, the scenario that averts most may not save most."""
        if not self._scope.about.dead:
            return ""
        means, write = self._runs("deaths").mean(axis=1), self._scope.people
        safest = min(self._ranked, key=lambda row: means[row])
        yet = self._ending.could_lose("deaths", safest)
        if best is not None:
            said = f"{self._name(best)} makes no clear difference to deaths."
            if self._fewer("deaths", best, self._reference):
                said = f"{self._name(best)} also {self._effect('deaths', best)}."
            elif self._fewer("deaths", self._reference, best):
                said = f"But {self._name(best)} {self._effect('deaths', best)}."
            if self._fewer("deaths", safest, best):
                fewer = f"has fewer deaths{' so far' * yet}{self._mean}: {write(means[safest])}"
                but = "But " * (not said.startswith("But"))
                said += f" {but}{self._name(safest)} {fewer} against {write(means[best])} under {self._name(best)}."
            return sentences(said, self._harm("deaths", but=best))
        saving = [row for row in sorted(self._ranked) if self._fewer("deaths", row, self._reference)]
        if len(saving) > _MOST_LISTED:
            least, most = (write(pick(means[self._reference] - means[saving])) for pick in (np.min, np.max))
            said = f"{len(saving):,} of them avert from {least} to {most} deaths{self._mean}"
        else:
            said = joined([f"{self._name(row)} {self._effect('deaths', row)}" for row in saving])
        found = sentences(f"{'So far, ' * yet}{said}." * bool(saving), self._harm("deaths"))
        return found or f"There is no {'clear ' * self._many}difference in deaths."

    def _outcomes(self, best: int | None) -> str:
        """More of a study's own outcome may be better or worse, so its values are given and none is called best."""
        names = list(self._scope.about.outcomes)
        parts = [self._outcome(name, best) for name in names[:_MOST_OUTCOMES]]
        more = len(names) - _MOST_OUTCOMES
        return sentences(*parts, f"The study has {more:,} more outcome{'s' * (more > 1)}." * (more > 0))

    def _outcome(self, name: str, best: int | None) -> str:
        values = self._runs(name)
        means = values.mean(axis=1)

        def value(row: int) -> str:
            _, lower, upper = map(number, spread_of(values[row]))
            return number(
                means[row]
            ) + f" ({'90% of runs: ' * (row == self._reference)}{lower} to {upper})" * (lower != upper)

        if len({*map(number, means)}) == 1:
            return f"“{name}” is{self._mean} {value(self._reference)}{' in every scenario' * bool(self._ranked)}."
        ends = [int(np.nan_to_num(sign * means, nan=np.inf).argmin()) for sign in (1, -1)]
        rows = dict.fromkeys([self._reference, *([] if best is None else [best]), *ends])
        rows |= dict.fromkeys(range(len(means)) if len(means) == len(rows) + 1 else ())
        parts = [f"{value(row)} under {self._name(row)}" for row in rows]
        between = ", and within that range under the others"
        listed = ", ".join(parts) + between if len(rows) < len(means) else joined(parts)
        return f"“{name}” is{self._mean} {listed}."
