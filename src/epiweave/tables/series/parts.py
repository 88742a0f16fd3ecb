"""Adding up the parts of a region, some of which may have no count."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epiweave.errors import listing
from epiweave.tables.advice import Reading, ask
from epiweave.tables.cells.grid import Flags, Floats, Indices
from epiweave.tables.options import Absent
from epiweave.tables.series.account import GRAVE_LOSS
from epiweave.tables.series.entries import Entries
from epiweave.tables.series.findings import Finding, amount, some, when

_FIRST_CASES = 5


def summed(
    entries: Entries,
    columns: list[str],
    part: Indices,
    kind: str,
    absent: Absent | None,
    findings: list[Finding],
) -> tuple[Entries, Floats]:
    """With the number of rows in each sum. `part` numbers each part of each region."""
    _, first, slot = np.unique(entries.slot, return_index=True, return_inverse=True)
    rows = np.bincount(slot).astype(np.float64)
    if rows.max() == 1:
        return entries, np.ones(len(entries.value))
    parts = _Parts(entries, columns, part, first, slot)
    split = [entries.regions[index] for index in np.unique(parts.sums.region[rows > 1])]
    where = f", for {listing(split, 8)}." if entries.by_region else "."
    findings.append(Finding("parts", None, None, f"Summed the rows that differ in {listing(columns)}{where}"))
    values = parts.totals(absent, findings) if kind == "cumulative" else parts.counts(kind, absent, findings)
    return replace(parts.sums, value=values, blank=np.bincount(slot, ~entries.blank) == 0), rows


class _Parts:
    def __init__(
        self, entries: Entries, columns: list[str], part: Indices, first: Indices, slot: Indices
    ) -> None:
        self._entries, self._columns, self._part, self._slot = entries, columns, part, slot
        self._known = ~np.isnan(entries.value)
        self.sums = replace(entries.take(first), value=np.bincount(slot, np.nan_to_num(entries.value)))
        self._given = np.bincount(slot, self._known)
        self._width = len(entries.times.values)

    def _name(self, entry: int) -> str:
        entries = self._entries
        name = ", ".join(entries.table.cells[column][int(entries.row[entry])] for column in self._columns)
        return f'"{name}"' + (f" in {entries.regions[entries.region[entry]]}" if entries.by_region else "")

    def _running(self, entries: Indices, shift: int, weights: Floats) -> Floats:
        """For each sum, the `weights` of those `entries` of its region that are `shift` or more reports earlier."""
        keys = self._entries.region[entries] * self._width + self._entries.time[entries]
        order = np.argsort(keys, kind="stable")
        running, base = np.append(0, np.cumsum(weights[order])), self.sums.region * self._width
        upto = np.searchsorted(keys[order], base + self.sums.time - shift, "right")
        return np.asarray(running[upto] - running[np.searchsorted(keys[order], base)])

    def _ends(self, among: Flags) -> tuple[Indices, Indices]:
        """The first and the last entry of each part."""
        entries = np.flatnonzero(among)
        times = pd.Series(self._entries.time[entries], entries).groupby(self._part[entries])
        return times.idxmin().to_numpy(np.int64), times.idxmax().to_numpy(np.int64)

    def _begun(self, firsts: Indices) -> Floats:
        return self._running(firsts, 0, np.ones(len(firsts)))

    def _late_starts(self, firsts: Indices) -> list[Finding]:
        """A part that opens with many was being missed before, and not merely zero."""
        entries, values = self._entries, np.nan_to_num(self._entries.value)
        opened = pd.Series(entries.time).groupby(entries.region).transform("min").to_numpy()
        large = np.bincount(self._part, values)[self._part] > GRAVE_LOSS * np.abs(values).sum()
        late = firsts[((entries.time > opened) & (values > _FIRST_CASES) & large)[firsts]]
        if not len(late):
            return []
        entry = int(late[values[late].argmax()])
        sentence = (
            f"{self._name(entry)} has no row before {when(entries.times.values[entries.time[entry]])}, and then opens "
            f"with {amount(values[entry])}. The earlier sums lack it, so the counts may seem to rise there."
        )
        return [Finding("parts", None, None, sentence, grave=True)]

    def counts(self, kind: str, absent: Absent | None, findings: list[Finding]) -> Floats:
        """A part that says "unknown" leaves the sum unknown. So does one with no row, for a level."""
        entries, sums = self._entries, self.sums
        unknown = np.bincount(self._slot, ~self._known) > 0
        firsts = self._ends(np.ones(len(self._known), bool))[0]
        short = np.bincount(self._slot) < self._begun(firsts)
        findings += self._late_starts(firsts) if absent != "zero" else []
        blanked = (unknown | (short & (kind == "current" or absent == "missing"))) & (
            absent in (None, "missing")
        )
        if (short & ~blanked).any():
            sentence = (
                f"Where a part has no row ({some(int(short.sum()), 'time')}), the sums hold "
                "only the parts that have one."
            )
            findings.append(Finding("parts", None, None, sentence))
        lost, silent = (
            float(sums.value[blanked].sum()),
            np.flatnonzero(~self._known & (self._given[self._slot] > 0)),
        )
        reason = "in sums that lack a part"
        if len(silent):
            entry = int(silent[sums.value[self._slot[silent]].argmax()])
            others = len(np.unique(self._part[silent])) - 1
            subject = (
                f"{self._name(entry)} has no count for {when(entries.times.values[entries.time[entry]])} "
                f"(line {entries.place(entry).line})"
                + f", and there are gaps in {some(others, 'other part')}"
                * bool(others)
            )
            if absent is None and kind == "new" and lost > GRAVE_LOSS * np.abs(sums.value).sum():
                readings: list[Reading] = [
                    ("the other parts are to be summed without it", {"absent": "zero"}),
                    (
                        f"such sums are unknown, and the {amount(lost)} in them are to be left out",
                        {"absent": "missing"},
                    ),
                ]
                raise ask(f"{subject}.", entries.place(entry), readings)
            outcome = "are missing" if blanked.any() else "hold only the other parts"
            findings.append(Finding("parts", None, None, f"{subject}; those sums {outcome}."))
            reason += f", such as {self._name(entry)}"
        blanked &= self._given > 0
        entries.account.add(reason, int(np.bincount(self._slot)[blanked].sum()), lost, lost=True)
        entries.account.add("with no count", int((self._given[self._slot] == 0).sum()), 0, lost=False)
        return np.where(blanked | (self._given == 0), np.nan, sums.value)

    def totals(self, absent: Absent | None, findings: list[Finding]) -> Floats:
        """A part that misses a report leaves that total unknown. One that stops for good need not end its region."""
        entries, sums = self._entries, self.sums
        firsts, lasts = self._ends(self._known)
        if not len(firsts):
            return np.full(len(sums.value), np.nan)
        held = entries.value[lasts]
        self._doubt_late_starts(firsts, lasts, findings)
        ended = self._running(lasts, 1, np.ones(len(lasts)))
        whole = self._given >= self._begun(firsts) - ended
        total = np.where(whole & (self._given > 0), sums.value + self._running(lasts, 1, held), np.nan)
        if absent in ("zero", "carried"):
            total = np.where(self._given > 0, self._standing(), np.nan)
        final = pd.Series(sums.time[self._given > 0]).groupby(sums.region[self._given > 0]).max()
        reports_left = final[entries.region[lasts]].to_numpy() - entries.time[lasts]
        stopped = lasts[reports_left > 0]
        # A part that ends on a total of 0 has nothing to carry on.
        holding = lasts[(reports_left > 0) & (held != 0)]
        blanked = np.where(self._running(holding, 1, np.ones(len(holding))) > 0, np.nan, total)
        kept = total if absent in ("zero", "carried") else blanked
        lost = float(held.sum() - self._last(kept))
        reason = "in totals that lack a part"
        if len(stopped):
            entry = int(stopped[np.abs(entries.value[stopped]).argmax()])
            subject = (
                f"{self._name(entry)} stops on {when(entries.times.values[entries.time[entry]])} "
                f"(line {entries.place(entry).line}), at a total of {amount(entries.value[entry])}"
                + f", and so do {some(len(stopped) - 1, 'other part')}"
                * (len(stopped) > 1)
            )
            late = (reports_left[held != 0] <= 1).all()  # only the last report is not in yet
            if absent is None and len(holding) and not late and lost > GRAVE_LOSS * held.sum():
                readings: list[Reading] = [
                    ("its total stands, with no new cases", {"absent": "zero"}),
                    (
                        f"its region is unknown from then on, and {amount(lost)} are to be left out",
                        {"absent": "missing"},
                    ),
                ]
                raise ask(f"{subject}.", entries.place(entry), readings)
            stands = kept is total or not len(holding)
            outcome = "the last total stands" if stands else "its region has no total from then on"
            findings.append(Finding("parts", None, None, f"{subject}; {outcome}."))
            reason += f", such as {self._name(entry)}"
        if abs(lost) > 1e-6:
            entries.account.stranded[reason] = lost
        unused = np.isnan(kept)[self._slot]
        entries.account.add(
            "on dates when a part has no total",
            int(unused.sum()),
            float(np.nansum(entries.value[unused])),
            lost=False,
        )
        return kept

    def _doubt_late_starts(self, firsts: Indices, lasts: Indices, findings: list[Finding]) -> None:
        """A part often joins with its first cases. One that joins with far more brings older ones."""
        entries = self._entries
        first, last = entries.value[firsts], entries.value[lasts]
        usual = (last - first) / np.maximum(1, entries.time[lasts] - entries.time[firsts])
        late = self._running(firsts, 1, np.ones(len(firsts)))[self._slot[firsts]] > 0
        large = late & (first >= 20) & (first > 4 * usual)
        if first[large].sum() > GRAVE_LOSS * last.sum():
            entry = int(firsts[large][first[large].argmax()])
            time = entries.times.values[entries.time[entry]]
            sentence = (
                f"{self._name(entry)} begins on {when(time)} (line {entries.place(entry).line}) at a total of "
                f"{amount(entries.value[entry])}, which all count as new on that date. If it had another name "
                "until then, they are counted twice: give it one name. Otherwise they may be older cases."
            )
            findings.append(Finding("parts", None, time, sentence, grave=True))

    def _standing(self) -> Floats:
        """The sum of each part's latest total."""
        entries = np.flatnonzero(self._known)
        entries = entries[np.lexsort((self._entries.time[entries], self._part[entries]))]
        values, again = self._entries.value[entries], np.diff(self._part[entries], prepend=-1) == 0
        return np.round(self._running(entries, 0, values - np.where(again, np.roll(values, 1), 0)), 6)

    def _last(self, totals: Floats) -> float:
        """The sum over the regions of the last of these that is known. Sums are in order of time."""
        return float(pd.Series(totals).groupby(self.sums.region).last().sum())
