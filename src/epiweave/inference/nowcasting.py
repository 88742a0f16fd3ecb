"""How far recent counts fall short of their final values, as learnt from revisions.

A count's *age* at a release is the whole periods since it ended. With X its value at the age j and F its final value,

    E[X] = F × c[j] × b[line, j] × exp(shared[j] + own)

c is a ratio of sums over past releases. It is found from the oldest age down, so that counts which are still open are
completed by the older ages' c, as in the chain ladder (Mack, 1993, ASTIN Bulletin 23:213). A line, that is a place and
group, has a lasting factor b, which is shrunk to 1 by empirical Bayes. What each release then misses by, beyond the
binomial scatter of which cases happen to be in, has a part that all lines share, with a covariance over the ages, and
a part of each line's own. The window, the weights and the first guess are our own choices.
"""

from dataclasses import dataclass, replace

import numpy as np

from epiweave.arrays import Floats, Indices, Mask
from epiweave.inference.rows import SLACK, Rows

OPEN_DAYS, OPEN_PERIODS = 63, 3
"""Counts are taken as final after the longer of these."""
LEAST_COMPLETE = 0.02
"""A count that holds less than this share is left out."""
MOST_FACTORS = 3
_RELEASES, _RELEASE_DAYS = 26, 90  # the latest so many releases are learnt from, or those of so many days
_AMPLE = 100.0  # a release with more cases than this tells little more
_CUT_COUNT, _CUT_RELEASE, _FEW = 2.0, 1.3, 10  # times the final value, and cases more, that make a mistake
_GUESS = 0.3  # the first guess at a share's standard deviation, over √(c (1 − c)); it counts as one release


@dataclass(frozen=True, eq=False)
class Versions:
    """Row i is a count as it stood from the day `since[i]` up to `until[i]`."""

    rows: Rows
    since: Floats
    until: Floats

    def before(self, day: float) -> "Versions":
        known = self.since < day - SLACK
        until = np.where(self.until < day - SLACK, self.until, np.inf)
        return Versions(self.rows.take(known), self.since[known], until[known])

    def latest(self) -> Rows:
        """With what earlier revisions tell of their completeness."""
        rows = self.rows.take(np.isinf(self.until))
        if len(np.unique(self.since)) > 1:
            rows = _completed(self, rows)
        return rows.take(rows.order)


def _completed(versions: Versions, latest: Rows) -> Rows:
    ends, time = np.unique(versions.rows.end, return_inverse=True)
    period = float(np.median(np.diff(ends))) if len(ends) > 1 else 1.0
    ages, releases = max(int(OPEN_DAYS / period), OPEN_PERIODS), np.unique(versions.since)
    line, standing = versions.rows.line, np.isinf(versions.until)
    releases = releases[(releases >= releases[-_RELEASES:][0]) | (releases > releases[-1] - _RELEASE_DAYS)]

    def age(day: Floats | float, end: Floats) -> Floats:
        return np.floor((day + 1 - end) / period + SLACK).clip(0)

    final = np.full((len(ends), line.max() + 1), np.nan)
    final[time[standing], line[standing]] = versions.rows.value[standing]
    # By (date, line): the ages of the counts as they stand.
    now = np.minimum(age(_last_heard(versions, line, np.inf), ends[:, None]), ages).astype(int)
    # By (release, age, line): the counts as they stood then, and which date each was of.
    then, dates = np.full((len(releases), ages, final.shape[1]), np.nan), np.full((len(releases), ages), -1)
    for index, day in enumerate(releases.tolist()):
        ages_then = age(day, ends)
        # A date that had no count yet would take the place of the youngest that had.
        young = np.flatnonzero((ages_then < ages) & (ends <= versions.rows.end[versions.since <= day].max()))
        dates[index, ages_then[young].astype(int)] = young
        slot = np.minimum(ages_then, ages - 1).astype(int)[time]
        stood = (versions.since <= day) & (day < versions.until) & (dates[index, slot] == time)
        stood &= (slot < now[time, line]) & (_last_heard(versions, line, day) == day)[line]
        then[index, slot[stood], line[stood]] = versions.rows.value[stood]

    shares, own = np.ones((ages + 1, final.shape[1])), np.zeros(ages + 1)
    misses, scatter = np.full((len(releases), ages), np.nan), np.zeros(ages)
    for j in reversed(range(ages)):
        held = np.take_along_axis(shares, now, axis=0)[dates[:, j]]
        finals = final[dates[:, j]] / held.clip(LEAST_COMPLETE)
        paired = np.isfinite(then[:, j] + finals) & (finals > 0) & (held >= LEAST_COMPLETE)
        paired &= ~_mistaken(np.where(paired, then[:, j], 0), np.where(paired, finals, 0))
        if paired.any():
            seen, finals = np.where(paired, then[:, j].clip(0), 0), np.where(paired, finals, 0)
            shares[j], own[j], misses[:, j], scatter[j] = _at_one_age(seen, finals)
        else:
            shares[j] = shares[j + 1]
    loadings, rest = _factors(misses, scatter, shares[:ages].mean(axis=1))
    at = now[time[standing], line[standing]]
    rows = replace(
        latest,
        completeness=shares[at, line[standing]],
        own_doubt=np.sqrt(np.log1p(own + np.append(rest, 0)))[at],
        shared_doubt=np.vstack([loadings, np.zeros(loadings.shape[1])])[at],
    )
    return rows.take(rows.completeness >= LEAST_COMPLETE)


def _last_heard(versions: Versions, line: Indices, day: float) -> Floats:
    """By line, its last release up to `day`. One that has the newest date is up to date, even with nothing new."""
    known = versions.since <= day
    heard, reached = np.full((2, line.max() + 1), -np.inf)
    np.maximum.at(heard, line[known], versions.since[known])
    np.maximum.at(reached, line[known], versions.rows.end[known])
    return np.asarray(np.where(reached > reached.max() - SLACK, heard.max(), heard))


def _mistaken(seen: Floats, final: Floats) -> Mask:
    """By (release, line): counts, and whole releases, that were later cut right back, unless that is usual.

    They were errors, and tell nothing of late reports.
    """
    sums = final.sum(axis=1, keepdims=True)
    over = (seen > _CUT_COUNT * final + _FEW) | (seen.sum(axis=1, keepdims=True) > _CUT_RELEASE * sums + _FEW)
    over &= final > 0
    return np.asarray(over & (2 * over.sum() <= (final > 0).sum()))


def _at_one_age(seen: Floats, final: Floats) -> tuple[Floats, float, Floats, float]:
    """From counts by (release, line): each line's share, and the relative variance that is a line's own.

    Then each release's relative miss, and the mean of the variance that chance alone gives that.
    """
    sums = final.sum(axis=1)
    weights = 1 / (sums + _AMPLE)
    share = float(weights @ seen.sum(axis=1) / (weights @ sums))
    if share < LEAST_COMPLETE:
        return np.full(seen.shape[1], share), 0.0, np.full(len(seen), np.nan), 0.0
    binomial, used = max(1 - share, 0), sums > 0
    misses = np.where(used, seen.sum(axis=1) / (share * sums + ~used) - 1, np.nan)
    scatter = float(np.mean(binomial / (share * sums[used])))
    if seen.shape[1] == 1:
        return np.array([share]), 0.0, misses, scatter
    expected = final * share * (1 + np.nan_to_num(misses))[:, None]
    paired = expected > 0
    apart, weight = np.where(paired, seen / (expected + ~paired) - 1, 0), expected / (expected + _AMPLE)
    sizes = weight.sum(axis=0).clip(SLACK)
    lasting = (weight * apart).sum(axis=0) / sizes
    freedom = 1 - (weight / sizes)[paired]
    squares, chance = ((apart - lasting) ** 2)[paired], binomial / expected[paired]
    own = max(float(weight[paired] @ (squares - freedom * chance) / max(weight[paired] @ freedom, SLACK)), 0)
    errors = (weight**2 * (own + binomial / (expected + ~paired))).sum(axis=0) / sizes**2
    between = max(float(sizes @ (lasting**2 - errors) / sizes.sum()), 0)
    trust = between / (between + errors + SLACK**2) * (paired.sum(axis=0) > 1)
    unlearnt = between * float(np.mean(1 - trust))
    return share * (1 + trust * lasting), own + unlearnt, misses, scatter


def _factors(misses: Floats, scatter: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """By (age, factor), the loadings of the shared part; and by age, the variance that they leave."""
    known, filled = np.isfinite(misses), np.nan_to_num(misses)
    counts = known.sum(axis=0)
    guess = _GUESS * np.sqrt(np.abs(1 - shares) / shares.clip(LEAST_COMPLETE)) * np.abs(1 - shares) ** 0.5
    squares = filled.T @ filled - np.diag(np.maximum(counts - 1, 0) * scatter) + np.outer(guess, guess)
    # A mean was taken from these releases, and is itself unsure.
    scale = np.sqrt((1 + 1 / counts.clip(1)) / counts.clip(1))
    covariance = squares * np.outer(scale, scale)
    # A miss counts as far as its count does.
    weight = np.sqrt(shares.clip(LEAST_COMPLETE, 1))
    sizes, directions = np.linalg.eigh(covariance * np.outer(weight, weight))
    chosen = [at for at in np.argsort(-sizes)[:MOST_FACTORS] if sizes[at] > max(1e-6, 0.02 * sizes.max())]
    loadings = directions[:, chosen] * np.sqrt(sizes[chosen]) / weight[:, None]
    loadings *= np.where(loadings.sum(axis=0) < 0, -1, 1)
    relative = (loadings**2).sum(axis=1)
    rest = (np.diag(covariance) - relative).clip(0)
    return loadings * np.sqrt(np.log1p(relative) / relative.clip(SLACK**2))[:, None], rest
