"""A plan's own instructions, run on `Split`s: every rate as a linear map of the infected."""

from functools import cached_property

import numpy as np

from epiweave.model.expression import Call, Expression, Name
from epiweave.results.generations.maps import AtEnd, Links, Mix, Term
from epiweave.results.generations.moments import Moments
from epiweave.results.generations.secants import TRACE, Split, operate
from epiweave.study.arrays.plan import Op, Program
from epiweave.study.geography import Floats, Indices

_SPELLED = {
    Op.ADD: "+",
    Op.SUBTRACT: "-",
    Op.MULTIPLY: "*",
    Op.DIVIDE: "/",
    Op.POWER: "**",
    Op.NEGATE: "neg",
    Op.LESS: "<",
    Op.AT_MOST: "<=",
    Op.EQUAL: "==",
    Op.UNEQUAL: "!=",
}
_UNARY = (Op.NEGATE, Op.ABS, Op.EXP, Op.LOG, Op.SQRT, Op.SIN, Op.COS, Op.NOT)


class SplitRates:
    """`N` and the parameters are held at their present values."""

    def __init__(self, moments: Moments) -> None:
        self.moments, plan = moments, moments.plan
        mobility, infected = plan.definition.mobility, plan.definition.model.infected
        self.infected = plan.pools.counted_in(*infected)
        self.regions = moments.state.shape[3]
        nowhere: Indices = np.zeros(0, dtype=np.int32)
        self.origin, self.destination = (
            (mobility.origin, mobility.destination) if mobility else (nowhere, nowhere)
        )
        self._rows: dict[int, Split] = {}
        self.by_link: list[Split] = []
        """The rates of the flows that run along links."""
        self._run(Program.FORCES)
        for flow, (rate, across) in enumerate(plan.rates):
            if across:
                self.by_link.append(self._rate(rate, across))
            else:
                self._rows[flow] = self._rate(rate, across)
        self._run(Program.HAZARDS)

    def row(self, row: int) -> Split:
        return self._rows.get(row) or Split(self.moments.rows[row])

    def people(self, pool: int) -> Floats:
        return self.moments.state[pool] + TRACE * (pool in self.infected)  # type: ignore[no-any-return]

    @cached_property
    def outward(self) -> Links:
        return Links(self.origin, self.destination, self.moments.weights, self.regions)

    @cached_property
    def inward(self) -> Links:
        return Links(self.destination, self.origin, self.moments.weights, self.regions)

    def _rate(self, rate: Expression, across: bool) -> Split:
        match rate:
            case Name("link"):
                return Split(self.moments.weights[..., None])
            case Name(row):
                return self.row(int(row)).mapped(AtEnd(self.origin)) if across else self.row(int(row))
            case Call("there", (Name(row),)):
                return self.row(int(row)).mapped(AtEnd(self.destination))
            case Call(op, args):
                return operate(op, *(self._rate(arg, across) for arg in args))
        raise ValueError("numbers are rows by now")

    def _run(self, program: Program) -> None:
        plan = self.moments.plan
        for op, out, a, b in plan.instructions[plan.programs[program] : plan.programs[program + 1]].tolist():
            self._rows[out] = self._result(Op(op), a, b)

    def _result(self, op: Op, a: int, b: int) -> Split:
        plan, cells = self.moments.plan, self.moments.state.shape[1:]
        match op:
            case Op.COUNT:
                pools = tuple(plan.lists[a + 1 : a + 1 + plan.lists[a]].tolist())
                people = sum(map(self.people, pools), np.zeros(cells))
                infected = pools and pools[0] in self.infected
                return Split(np.zeros(cells), people, (Term(pools),)) if infected else Split(people)
            case Op.CONSTANT:
                return Split(np.full(cells, plan.numbers[a]))
            case Op.COPY:
                return self.row(a)
            case Op.TOTAL:  # Only doses are shared out within these programs, and over all cells.
                return Split(self.row(a).now.sum(axis=(1, 2), keepdims=True) * np.ones(cells))
            case Op.MIX:
                return self.row(a).mapped(Mix(plan.reals[b + 1 :][: cells[1] ** 2].reshape(cells[1], -1)))
            case Op.OUTWARD | Op.INWARD:
                return self.row(a).mapped(self.outward if op == Op.OUTWARD else self.inward)
        rows = (a,) if op in _UNARY else (a, b)
        return operate(_SPELLED.get(op, op.name.lower()), *map(self.row, rows))
