"""What `optimize` and `rank` print."""

from typing import TYPE_CHECKING

from epiweave.views.printout import Printout, Table, filled

if TYPE_CHECKING:
    from epiweave.api.optimize import Optimum
    from epiweave.api.rank import Ranking


def optimize(optimum: "Optimum") -> Printout:
    from epiweave.views.pages.optimize import answer

    finding = optimum._finding
    yield from (filled(str(optimum)), "", Table(*answer.comparison(finding)), "")
    remarks = answer.rebound(finding), answer.mistiming(finding), answer.method(finding)
    yield from map(filled, filter(None, remarks))


def rank(ranked: "Ranking") -> Printout:
    from epiweave.views.pages.rank import KINDS, ranking

    yield filled(str(ranked))
    for kind in KINDS.values():
        if (table := Table(*ranking(ranked._closures, kind, 10))).rows:
            yield from ("", table)
