"""What `optimize` and `rank` print."""

from typing import TYPE_CHECKING

from epiweave.views.printout import MOST_ROWS, Printout, filled

if TYPE_CHECKING:
    from epiweave.api.optimize import Optimum
    from epiweave.api.rank import Ranking


def optimize(optimum: "Optimum") -> Printout:
    from epiweave.views.pages.optimize import remarks, tables

    finding = optimum._finding
    yield from (filled(str(optimum)), "", tables.comparison(finding), "")
    for split in finding.splits:
        yield from (tables.shares(finding, split, MOST_ROWS), "")
    said = tables.key(finding), remarks.rebound(finding), remarks.mistiming(finding), remarks.method(finding)
    yield from map(filled, filter(None, said))


def rank(ranked: "Ranking") -> Printout:
    from epiweave.views.pages.rank.page import KINDS, key, ranking

    yield filled(str(ranked))
    for kind in KINDS.values():
        if (table := ranking(ranked._closures, kind, 10)).rows:
            yield from ("", table)
    yield from ("", filled(key(ranked._closures)))
