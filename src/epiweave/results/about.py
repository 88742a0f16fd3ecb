"""A study told in plain values: what a saved result needs in order to be explained and drawn."""

from typing import Any

from pydantic import BaseModel, ConfigDict


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")


class FlowNote(_Frozen):
    name: str
    source: str | None
    target: str | None
    rate: str
    stages: int
    across: bool
    infects: bool
    """Whether it is a new infection of people, and not of a vector."""
    whole: str | None = None
    """For a branch, the flow that it is part of."""
    kills: bool | None = None
    """None in a result from before 0.2.0, where it is any flow into the dead."""


class StrainNote(_Frozen):
    name: str
    compartments: list[str]
    """Those that hold it alone, vectors' too."""


class MeasureNote(_Frozen):
    """One measure. `start` and `end` are days; `end` is None for never, and equals `start` for an instant."""

    sentence: str
    regions: list[str] | None
    start: float
    end: float | None
    ramp: float
    triggered: bool
    repeat: float | None = None
    shared: bool = False
    """Whether it holds in every scenario."""


class About(_Frozen):
    title: str
    description: str
    start: str | None
    """The date of day 0, in ISO form."""
    compartments: list[str]
    """As shown in the outputs, with `waiting` and `vaccinated` where a scenario vaccinates."""
    infected: list[str]
    dead: list[str]
    environment: list[str]
    flows: list[FlowNote]
    outputs: dict[str, str]
    equations: list[str]
    parameters: dict[str, str]
    initial: dict[str, str]
    mobility_kind: str | None
    mobility: str
    """A sentence on how regions are joined."""
    groups: list[str]
    scenarios: dict[str, list[MeasureNote]]
    warnings: list[str]
    notes: list[str]
    """What was done to the input files, such as codes joined or rows summed."""
    study: str
    """The study file's text."""
    version: str
    settings: dict[str, Any]
    strains: list[StrainNote] = []
    """Empty unless there are several."""
    vectors: list[str] = []
    """The infected compartments of a population that is not people, and whose infections count as generations."""
    outcomes: dict[str, str] = {}
    """The study's own, each in words."""
    ageing: bool = False
    instructions: dict[str, str] = {}
    """Each scenario's own measures in plain words, where it has any."""
    always: str = ""
    """The same for those that hold in every scenario."""
    cost_units: dict[str, str] = {}
    limits: dict[str, float] = {}
    """The compartments and named outputs whose totals `optimize` is to keep above or below a number."""
