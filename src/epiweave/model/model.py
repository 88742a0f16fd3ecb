"""Compartments and flows: the one description from which everything else is derived."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from epiweave.errors import Place
from epiweave.model.expression import Expression, show

WAITING = "waiting"
VACCINATED = "vaccinated"


def count_names(compartments: Iterable[str]) -> frozenset[str]:
    """Every name that stands for an amount, not a parameter."""
    return frozenset({*compartments, WAITING, VACCINATED, "N", "population"})


@dataclass(frozen=True)
class Flow:
    name: str
    source: str | None
    target: str | None
    rate: Expression
    """With named outputs written out, and divisions by counts made safe."""
    written: Expression
    stages: int = 1
    across: bool = False
    place: Place = field(default_factory=Place)


@dataclass(frozen=True)
class Model:
    compartments: tuple[str, ...]
    infected: tuple[str, ...]
    dead: tuple[str, ...]
    environment: tuple[str, ...]
    flows: tuple[Flow, ...]
    outputs: Mapping[str, Expression]
    """Named outputs, in terms of compartments and parameters alone."""

    @property
    def living(self) -> tuple[str, ...]:
        return tuple(name for name in self.compartments if name not in self.dead + self.environment)

    @property
    def prevalent(self) -> tuple[str, ...]:
        """The compartments whose sum is prevalence."""
        return tuple(name for name in self.infected if name in self.living)

    @property
    def counts(self) -> frozenset[str]:
        return count_names(self.compartments)

    def infects(self, flow: Flow) -> bool:
        return flow.source is not None and flow.source not in self.infected and flow.target in self.infected

    def kills(self, flow: Flow) -> bool:
        return flow.target in self.dead and flow.source not in self.dead

    def equations(self) -> list[str]:
        lines = []
        for name in self.compartments:
            gains = [
                f"+ {flow.name}{' (arriving)' * flow.across}" for flow in self.flows if flow.target == name
            ]
            losses = [f"− {flow.name}" for flow in self.flows if flow.source == name]
            lines.append(f"{name}' = {' '.join(gains + losses).removeprefix('+ ') or 0}")
        for flow in self.flows:
            remark = ", summed over the links" * flow.across + f", in {flow.stages} stages" * (
                flow.stages > 1
            )
            lines.append(f"{flow.name} = {show(flow.written)}{remark}")
        return lines
