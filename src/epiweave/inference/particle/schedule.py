"""When a filter meets each count: at the first output time by which all that it covers has happened."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from epiweave.arrays import Indices, Mask
from epiweave.inference.expectation import Expectation


@dataclass(frozen=True, eq=False)
class Share:
    """One series' part of a stage."""

    times: slice
    """The rows of its values that have become known."""
    sums: sparse.csr_array
    """From those values by (time, place) to the counts that are open or now close."""
    carried: Indices
    """Where, among those counts, are the ones that the last stage left open."""
    closing: Mask
    rows: Indices
    """The series' rows that close."""


@dataclass(frozen=True, eq=False)
class Stage:
    last_time: int
    shares: list[Share]


def stages_of(expectation: Expectation) -> list[Stage]:
    count, spans = len(expectation.definition.timeline.times), list[tuple[Indices, Indices, int, Any, int]]()
    for one, sums in zip(expectation.series, expectation.sums, strict=True):
        # A flow is known only once its step has ended.
        times, lag = sums.indices // (sums.shape[1] // count), int(not one.observed.current)
        first, last = (end.reduceat(times, sums.indptr[:-1]) + lag for end in (np.minimum, np.maximum))
        spans.append((first, last, lag, sums.tocsc(), sums.shape[1] // count))
    stages, before = [], -1
    for time in np.unique(np.concatenate([last for _, last, *_ in spans])).tolist():
        shares = []
        for first, last, lag, sums, places in spans:
            active = np.flatnonzero((first <= time) & (last > before)).astype(np.int32)
            known, closing = slice(max(before + 1 - lag, 0), time + 1 - lag), last[active] == time
            own = sparse.csr_array(sums[:, known.start * places : known.stop * places])[active]
            carried = np.flatnonzero(first[active] <= before).astype(np.int32)
            shares.append(Share(known, own, carried, closing, active[closing]))
        stages.append(Stage(time, shares))
        before = time
    return stages
