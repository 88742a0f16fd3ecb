"""Stages and vaccination, as rewrites of a model.

A compartment is held in one or more *pools*. A rate is computed on whole compartments and shared among the
pools, so neither rewrite changes the generated code.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from epiweave import limits
from epiweave.model.model import VACCINATED, WAITING, Flow, Model


@dataclass(frozen=True)
class Campaign:
    compartment: str
    waiting_stages: int
    """0 where protection is immediate."""
    all_or_nothing: bool


@dataclass(frozen=True)
class Pool:
    compartment: str
    """The compartment that rates count it in."""
    shown: str
    """The compartment that outputs count it in."""
    stage: tuple[int, ...] = ()
    campaign: int | None = None
    protected: bool = False


@dataclass(frozen=True)
class Route:
    """A flow's part from one pool: `multiple` × the flow's rate for each person × the people in the pool."""

    source: int | None
    target: int | None
    multiple: int = 1
    counted: bool = True
    """False for a step from one stage to the next."""
    leak: int | None = None
    """The campaign whose 1 − efficacy multiplies it."""


class Pools:
    def __init__(self, model: Model, campaigns: Sequence[Campaign]) -> None:
        self.model, self.campaigns = model, campaigns
        self.all: list[Pool] = []
        for name in model.compartments:
            staged = self._staged(name)
            if staged:
                stages = math.prod(flow.stages for flow in staged)
                limits.at_most(stages, limits.STAGES, f'combined stages of "{name}"', staged[-1].place)
            self.all += [Pool(name, name, s) for s in itertools.product(*(range(f.stages) for f in staged))]
        for index, campaign in enumerate(campaigns):
            name = campaign.compartment
            self.all += [Pool(name, WAITING, (stage,), index) for stage in range(campaign.waiting_stages)]
            self.all += [Pool(name, VACCINATED, (), index, protected=True)]
            self.all += [Pool(name, VACCINATED, (), index)] * campaign.all_or_nothing
        self._position = {pool: index for index, pool in enumerate(self.all)}

    def _staged(self, compartment: str) -> list[Flow]:
        return [flow for flow in self.model.flows if flow.source == compartment and flow.stages > 1]

    def counted_in(self, *compartments: str) -> list[int]:
        return [index for index, pool in enumerate(self.all) if pool.compartment in compartments]

    def shown_in(self, *compartments: str, campaign: int | None = None) -> list[int]:
        return [
            index
            for index, pool in enumerate(self.all)
            if pool.shown in compartments and campaign in (None, pool.campaign)
        ]

    def routes(self, flow: Flow) -> list[Route]:
        model = self.model
        target = None if flow.target is None else self.shown_in(flow.target)[0]
        if flow.source is None:
            return [Route(None, target)]
        routes = []
        clock = self._staged(flow.source).index(flow) if flow.stages > 1 else None
        for index in self.counted_in(flow.source):
            pool = self.all[index]
            if pool.campaign is not None:
                guarded = model.infects(flow) and pool.protected
                if guarded and self.campaigns[pool.campaign].all_or_nothing:
                    continue
                if model.infects(flow) or flow.target not in model.living:
                    routes.append(Route(index, target, leak=pool.campaign if guarded else None))
            elif clock is None or pool.stage[clock] == flow.stages - 1:
                routes.append(Route(index, target, flow.stages))
            else:
                later = tuple(stage + (axis == clock) for axis, stage in enumerate(pool.stage))
                onward = self._position[Pool(pool.compartment, pool.shown, later)]
                routes.append(Route(index, onward, flow.stages, counted=False))
        return routes
