"""What a result says about the study that it came from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from epiweave._version import __version__
from epiweave.engine.replay import Replay
from epiweave.model.expression import show
from epiweave.model.strains import strains_of
from epiweave.results.about import About, FlowNote, MeasureNote, StrainNote
from epiweave.simulation.compiling import compile_scenario
from epiweave.study.definition import BASELINE, MOBILITY_SCALE, Definition
from epiweave.study.descriptions import describe_measure, describe_quantity
from epiweave.study.lint import lint
from epiweave.study.measures.measure import Measure
from epiweave.study.plain.measures import cost_unit, plain_measures
from epiweave.study.questions.optimize import plain_limits


def describe(
    definition: Definition,
    scenarios: Sequence[str],
    settings: Mapping[str, Any],
    warnings: Sequence[str] = (),
) -> About:
    """`warnings` are those of the run, beyond the study's own."""
    model, mobility, start = definition.model, definition.mobility, definition.timeline.start
    parameters = {
        name: describe_quantity(definition, quantity) for name, quantity in definition.parameters.items()
    }
    parameters |= {name: parameters[name] + value for name, value in _solved(definition).items()}
    if parameters.get(MOBILITY_SCALE) == "1":
        del parameters[MOBILITY_SCALE]
    initial = {name: describe_quantity(definition, quantity) for name, quantity in definition.initial.items()}
    strains = strains_of(model)
    shared = definition.scenarios[BASELINE][: len(definition.always)]
    own = {name: definition.scenarios[name][len(shared) :] for name in scenarios}
    return About(
        title=definition.title,
        description=definition.description,
        start=None if start is None else start.isoformat(),
        compartments=list(definition.compartments),
        infected=list(model.infected),
        dead=list(model.dead),
        environment=list(model.environment),
        flows=[
            FlowNote(
                name=flow.name,
                source=flow.source,
                target=flow.target,
                rate=show(flow.written),
                stages=flow.stages,
                across=flow.across,
                infects=model.infects_people(flow),
                whole=flow.whole if flow.branch else None,
                kills=model.kills(flow),
            )
            for flow in model.flows
        ],
        outputs={name: show(formula) for name, formula in model.outputs.items()},
        equations=model.equations(),
        parameters=parameters,
        initial={model.compartments[0]: "the rest of the population", **initial},
        mobility_kind=None if mobility is None else mobility.kind,
        mobility=mobility.sentence if mobility else "No travel." * (len(definition.regions.names) > 1),
        groups=list(definition.groups.names),
        scenarios={name: [_note(definition, m) for m in definition.scenarios[name]] for name in scenarios},
        warnings=[*lint(definition), *warnings],
        notes=list(dict.fromkeys(definition.document.notes)),
        study=definition.document.text(),
        version=__version__,
        settings={"tolerance": definition.tolerance, **settings},
        strains=[
            StrainNote(name=one.name, compartments=list(one.compartments)) for one in strains if strains[1:]
        ],
        vectors=[name for name in model.infected if any(name in kin for kin in model.vectors)],
        outcomes={name: outcome.sentence for name, outcome in definition.outcomes.items()},
        ageing=definition.groups.ageing is not None,
        instructions={name: plain_measures(definition, some) for name, some in own.items() if some},
        always=plain_measures(definition, shared) if shared else "",
        cost_units={name: cost_unit(definition, some) for name, some in own.items() if some},
        limits=plain_limits(definition),
    )


def _solved(definition: Definition) -> dict[str, str]:
    """What each `for_R0` came to, on day 0 and before any measure."""
    targeted = {
        name: quantity.targets for name, quantity in definition.parameters.items() if quantity.targets
    }
    if not targeted:
        return {}
    # No scenario of a study can have this name.
    replay = Replay(compile_scenario(replace(definition, scenarios={**definition.scenarios, "": ()}), ""))
    found = {}
    for name, targets in targeted.items():
        values = replay.rows[replay.compiled.named_rows[name], ..., 0][
            np.any([at for _, at in targets], axis=0)
        ]
        ends = dict.fromkeys(f"{value:.6g}" for value in (values.min(), values.max()))
        found[name] = f", which comes to {' to '.join(ends)} on day 0"
    return found


def _note(definition: Definition, measure: Measure) -> MeasureNote:
    held = measure.cells.any(axis=1)
    end = measure.start if measure.instant and measure.when is None else measure.stop
    return MeasureNote(
        sentence=describe_measure(definition, measure),
        regions=None if held.all() else [definition.regions.names[index] for index in np.flatnonzero(held)],
        start=measure.start,
        end=end if math.isfinite(end) else None,
        ramp=measure.written.ramp,
        triggered=measure.when is not None,
        repeat=measure.written.repeat,
        shared=measure.shared,
    )


def describe_places(definition: Definition) -> xr.Dataset:
    regions, mobility = definition.regions, definition.mobility
    places = xr.Dataset({"population": ("region", regions.population)}, {"region": labels(regions.names)})
    if regions.coordinates is not None:
        places["latitude"], places["longitude"] = (("region", column) for column in regions.coordinates.T)
    if regions.shapes is not None:
        places.attrs["shapes"] = regions.shapes
    if mobility is not None:
        by_group = Replay(compile_scenario(definition, BASELINE)).weights[:, :, 0]
        weight = (by_group * definition.groups.shares[mobility.origin]).sum(axis=1)
        places.update({"origin": ("link", mobility.origin), "destination": ("link", mobility.destination)})
        places["weight"] = ("link", weight)
    return places


def labels(names: Sequence[str]) -> Any:
    """As objects, so that one long name does not pad all the others."""
    return np.array(names, dtype=object)


def day_coordinates(definition: Definition) -> dict[str, Any]:
    timeline = definition.timeline
    dates = {} if timeline.start is None else {"date": ("day", timeline.dates(timeline.times))}
    return {"day": timeline.times, **dates}
