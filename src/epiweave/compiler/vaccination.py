"""Campaigns as channels: doses to the unvaccinated, the waits after them, and waning.

Where a campaign has a `coverage`, an `order` or a supply for each region, a cell with U unvaccinated, N living and V
covered still wants W = min(U, coverage × N − V) doses. Those who share a supply s get min(s / ΣW, CATCH_UP) × W a
day, and what they leave goes to the next group in order. So the last doses taper off, and the rates have no jump.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epiweave.arrays import Indices
from epiweave.compiler.flows import ChannelLine, run_dry
from epiweave.compiler.parameters import write_cuts, write_number
from epiweave.compiler.rates import Protected
from epiweave.compiler.scenario import CATCH_UP, NONE, Form, Op, Program, Rule
from epiweave.compiler.tape import Tape, at
from epiweave.model.expression import Expression, Name, Number, call
from epiweave.model.model import DOSES
from epiweave.model.pools import Campaign, Pools, Protection, Status
from epiweave.study.definition import Definition
from epiweave.study.measures.measure import Measure

_ONE, _ZERO = Number(1.0), Number(0.0)
_SHORTEST_WAIT = Number(1e-6)

Shares = list[tuple[Status, Expression]]
"""Where people go, with the share who go each way."""


def pools_of(definition: Definition, measures: Sequence[Measure]) -> Pools:
    campaigns = [
        Campaign(
            None if m.everyone else m.target,
            m.written.stages * (m.numbers["delay"] != _ZERO),
            m.written.all_or_nothing,
            m.written.stages * (m.written.then is not None),
        )
        for m in measures
        if m.action == "vaccinate"
    ]
    moves = [(m.target, str(m.written.to)) for m in measures if m.action == "move"]
    return Pools(definition.model, campaigns, moves)


class Vaccination:
    """It also gives out the counters that follow those of the flows."""

    def __init__(self, tape: Tape, definition: Definition, pools: Pools, measures: Sequence[Measure]) -> None:
        self.tape, self.definition, self.pools, self.measures = tape, definition, pools, measures
        self.channels: list[ChannelLine] = []
        self.protected: dict[Protection, Protected] = {}
        self.counters = len(pools.model.flows)
        self._campaigns = 0
        # A scenario with no campaign has the output `doses` too, where another has one.
        idle = DOSES in pools.model.added and DOSES in definition.flow_names and not pools.campaigns
        self.dose_counters = [self.new_counter()] if idle else []

    def new_counter(self) -> int:
        self.counters += 1
        return len(self.pools.all) + self.counters - 1

    def counters_of(self, flow: str) -> list[int]:
        parts = self.pools.model.flow_parts
        return [len(self.pools.all) + part for part in parts[flow]] if flow in parts else self.dose_counters

    def write_campaign(self, index: int, measure: Measure, rule: Indices) -> None:
        tape, pools = self.tape, self.pools
        numbers = {key: self._number(index, measure, key) for key in measure.numbers}
        rule[Rule.AMOUNT] = int(numbers[measure.amount].name)
        rule[Rule.COUNTER], _ = counter, _ = self.new_counter(), self.new_counter()
        rule[Rule.SECOND] = self.new_counter() if measure.written.then else NONE
        self.dose_counters += [int(row) for row in rule[[Rule.COUNTER, Rule.SECOND]] if row != NONE]
        firsts = self._write_course(measure, numbers, int(rule[Rule.SECOND]))

        sources = pools.unvaccinated(*(pools.model.living if measure.everyone else [measure.target]))
        shares = [(status, self._keep(share)) for status, share in firsts]
        ways = [
            [item for status, row in shares for item in (pools.with_status(pool, status), row)]
            for pool in sources
        ]
        rule[Rule.SOURCES] = tape.list_of(sources)
        rule[Rule.DESTINATIONS] = tape.list_of([item for way in ways for item in (tape.list_of(way), False)])
        if measure.instant:
            return
        with tape.writing(Program.PARAMETERS):
            rule[Rule.LEVEL] = tape.emit(Op.LEVEL, tape.new_row(), index)
        supply = _Supply(tape, self.definition, pools, measure, numbers, rule)
        if measure.amount == "doses":
            hazard = supply.of_doses(self.definition.has_regional_supply(measure, self.measures))
            self.channels.append(ChannelLine(Form.WHOLE, int(rule[Rule.AMOUNT]), counter=counter + 1))
        else:
            hazard = supply.at_rate()
        program = Program.HAZARDS if {"doses", "coverage"} & numbers.keys() else Program.PARAMETERS
        for status, share in shares:
            row = tape.keep(call("*", hazard, at(share)), program)
            self.channels += [
                ChannelLine(Form.EACH, row, NONE, 1, pool, pools.with_status(pool, status), counter)
                for pool in sources
            ]

    def _number(self, index: int, measure: Measure, key: str) -> Name:
        with self.tape.writing(Program.PARAMETERS):
            return at(write_number(self.tape, index, measure, key, self.tape.new_row()))

    def _keep(self, expression: Expression) -> int:
        return self.tape.keep(expression, Program.PARAMETERS)

    def _onward(self, status: Status, later: Status | None, rate: int, counter: int = NONE) -> None:
        """In every compartment and stage that can hold the status."""
        self.channels += [
            ChannelLine(
                Form.EACH, rate, source=index, target=self.pools.with_status(index, later), counter=counter
            )
            for index in self.pools.holding(status)
        ]

    def _write_course(self, measure: Measure, numbers: dict[str, Name], second_counter: int) -> Shares:
        """Add the channels from one status to the next, and return where a first dose takes people."""
        index, self._campaigns = self._campaigns, self._campaigns + 1
        campaign, delay, efficacy = self.pools.campaigns[index], numbers["delay"], numbers["efficacy"]
        failure = self._write_protection((index, 1), numbers, [""])
        firsts: Shares = [(Status(index, 1), _ONE)]
        if campaign.all_or_nothing:
            firsts = [(Status(index, 1), efficacy), (Status(index, 1, failed=True), failure)]
        for status in campaign.statuses(index):
            if status.doses:
                self._onward(status, None, int(numbers["waning"].name))
        if stages := campaign.second_stages:
            later_failure = self._write_protection((index, 2), numbers, ["", "then."])
            wait = call("-", numbers["then.after"], delay)
            with self.tape.writing(Program.PARAMETERS):
                cause = "the second dose must come `after` more days than the `delay`"
                self.tape.require(call("-", wait, _SHORTEST_WAIT), cause, measure.place)
                if campaign.all_or_nothing:
                    cause = "an all-or-nothing vaccine cannot have less `efficacy` after its second dose"
                    self.tape.require(call("-", failure, later_failure), cause, measure.place)
            still = call("per", later_failure, failure)
            for first, _ in firsts:
                seconds: Shares = [(Status(index, 2), call("-", _ONE, still) if first.failed else _ONE)]
                seconds += [(Status(index, 2, failed=True), still)] * first.failed
                self._write_wait(first, stages, wait, seconds, second_counter)
        if not campaign.waiting_stages:
            return firsts
        self._write_wait(Status(index, 0), campaign.waiting_stages, delay, firsts)
        # A delay may be 0 in some runs of a batch and not in others.
        at_once = [(status, call("*", call("==", delay, _ZERO), share)) for status, share in firsts]
        return [(Status(index, 0), call(">", delay, _ZERO)), *at_once]

    def _write_wait(
        self, first: Status, stages: int, mean: Expression, ends: Shares, counter: int = NONE
    ) -> None:
        """An Erlang wait."""
        pace = self._keep(call("per", Number(stages), mean))
        for stage in range(stages - 1):
            self._onward(first._replace(stage=stage), first._replace(stage=stage + 1), pace)
        for end, share in ends:
            self._onward(
                first._replace(stage=stages - 1), end, self._keep(call("*", at(pace), share)), counter
            )

    def _write_protection(self, protection: Protection, numbers: dict[str, Name], doses: list[str]) -> Name:
        """Return 1 − efficacy. `doses` are the prefixes of their keys; a later one overrides an earlier."""
        own = {
            key.removeprefix(dose): row
            for dose in doses
            for key, row in numbers.items()
            if key.startswith(dose)
        }
        cuts = {key.removeprefix("reduces."): row for key, row in own.items() if key.startswith("reduces.")}
        failure = self._keep(call("-", _ONE, own["efficacy"]))
        self.protected[protection] = Protected(
            failure, write_cuts(self.tape, self.definition, self.measures, cuts)
        )
        return at(failure)


@dataclass(frozen=True)
class _Supply:
    """Each method gives an unvaccinated person's daily chance of a dose, and fills in the rule."""

    tape: Tape
    definition: Definition
    pools: Pools
    measure: Measure
    numbers: dict[str, Name]
    rule: Indices

    def at_rate(self) -> Expression:
        hazard = call("*", self.numbers["rate"], self._level)
        if "coverage" not in self.numbers:
            return hazard
        return call("min", hazard, call("*", self._catch_up(), self._share_wanted()))

    def of_doses(self, regional: bool) -> Expression:
        level, groups = self._level, self.measure.cells.shape[1]
        summed = "total" if regional else "everywhere"
        mean_level = call("per", call(summed, level), call(summed, call(">", level, _ZERO)))
        offered = at(self.tape.keep(call("*", self.numbers["doses"], mean_level), Program.PARAMETERS))
        in_all = call("everywhere", call("/", offered, Number(groups))) if regional else offered
        self.rule[Rule.AMOUNT] = self.tape.keep(in_all, Program.PARAMETERS)
        if (
            regional
            or self.measure.supply_by_group
            or self.measure.written.order
            or "coverage" in self.numbers
        ):
            self.rule[Rule.REMAINING] = self.tape.keep(_ONE, Program.PARAMETERS)
            return self._in_turn(offered, regional)
        eligible = self._hazard(
            call("everywhere", call("*", level, self._count(int(self.rule[Rule.SOURCES]))))
        )
        remaining = self._hazard(
            call(">", eligible, at(self.tape.keep(run_dry(offered), Program.PARAMETERS)))
        )
        self.rule[Rule.REMAINING] = int(remaining.name)
        return call("per", call("*", remaining, call("*", offered, level)), eligible)

    def _in_turn(self, offered: Expression, regional: bool) -> Expression:
        tape, names, catch_up = self.tape, self.definition.groups.names, self._catch_up()
        share = self._hazard(call("*", self._level, self._share_wanted()))
        wanted = self._hazard(call("*", share, self._count(int(self.rule[Rule.SOURCES]))))
        order = list(names) if self.measure.supply_by_group else self.measure.written.order or []
        turn = np.array([order.index(name) if name in order else 0 for name in names or [""]])
        alongside: Expression
        earlier: Expression
        before: Expression
        if regional or len(self.measure.cells) == 1:
            with tape.writing(Program.HAZARDS):
                alongside, earlier = (
                    at(
                        tape.emit(
                            Op.MIX, tape.new_row(), int(wanted.name), tape.reals_of(matrix.astype(float))
                        )
                    )
                    for matrix in (turn[:, None] == turn, turn[:, None] > turn)
                )
        else:
            alongside = earlier = before = _ZERO
            for position in range(turn.max() + 1):
                with tape.writing(Program.PARAMETERS):
                    cells = np.broadcast_to(turn == position, self.measure.cells.shape)
                    own = at(tape.emit(Op.LOAD, tape.new_row(), tape.slot(cells)))
                together = self._hazard(call("everywhere", call("*", own, wanted)))
                alongside = self._hazard(call("+", alongside, call("*", own, together)))
                earlier = self._hazard(call("+", earlier, call("*", own, before)))
                before = self._hazard(call("+", before, together))
        earlier = _ZERO if self.measure.supply_by_group else earlier
        left = call("max", call("-", offered, call("*", catch_up, earlier)), _ZERO)
        return self._hazard(call("*", share, call("min", call("per", left, alongside), catch_up)))

    def _share_wanted(self) -> Expression:
        """W / U."""
        if "coverage" not in self.numbers:
            return _ONE
        living, covered = (
            self._count(self.tape.list_of(pools))
            for pools in (self.pools.counted_in(*self.pools.model.living), self.pools.covered)
        )
        gap = call("max", call("-", call("*", self.numbers["coverage"], living), covered), _ZERO)
        return call("min", call("per", gap, self._count(int(self.rule[Rule.SOURCES]))), _ONE)

    @property
    def _level(self) -> Name:
        return at(int(self.rule[Rule.LEVEL]))

    def _catch_up(self) -> Name:
        with self.tape.writing(Program.PARAMETERS):
            return at(self.tape.emit(Op.CONSTANT, self.tape.new_row(), self.tape.slot(CATCH_UP, "catch_up")))

    def _count(self, listed: int) -> Name:
        with self.tape.writing(Program.HAZARDS):
            return at(self.tape.emit(Op.COUNT, self.tape.new_row(), listed))

    def _hazard(self, expression: Expression) -> Name:
        return at(self.tape.keep(expression, Program.HAZARDS))
