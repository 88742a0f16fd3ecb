"""What measures cost."""

import math
from contextlib import suppress

import numpy as np

from epiweave.arrays import Floats
from epiweave.engine.replay import Replay
from epiweave.errors import InputError
from epiweave.model.evaluation import evaluate
from epiweave.model.expression import Expression, names_in
from epiweave.simulation.compiling import compile_scenario
from epiweave.study.definition import Definition
from epiweave.study.measures.measure import Measure


def prices_of(definition: Definition, scenario: str) -> Floats:
    """By measure. NaN for one that has no single price."""
    prices = np.full(len(definition.scenarios[scenario]), math.nan)
    for index, measure in enumerate(definition.scenarios[scenario]):
        with suppress(InputError):
            prices[index] = price_of(definition, scenario, measure)
    return prices


def price_of(definition: Definition, scenario: str, measure: Measure) -> float:
    """What a measure costs for each person-day under it, or for each person reached."""
    if measure.shared:
        return 0.0
    if measure.written.cost is not None:
        return measure.written.cost
    return (
        abs(1 - _single(definition, scenario, measure, measure.numbers["by"]))
        if measure.action == "scale"
        else 1.0
    )


def _single(definition: Definition, scenario: str, measure: Measure, formula: Expression) -> float:
    """A formula's value at the study's own numbers, where it has just one."""
    names = names_in(formula)
    for name in sorted(definition.followed(names)):
        quantity = definition.parameters.get(name)
        changed = any(other.target == name for other in definition.scenarios[scenario])
        if not quantity or changed or quantity.dated or any(map(quantity.differs_along, (0, 1))):
            cause = f'`by` follows "{name}", which has no single value, so its cost is not |1 − by|.'
            raise InputError(cause, measure.place, "Give the measure a `cost:` for each person-day.")
    if not names:
        return float(evaluate(formula, {}))
    replay = Replay(compile_scenario(definition, scenario))
    return float(
        evaluate(formula, {name: replay.rows[replay.compiled.named_rows[name]].flat[0] for name in names})
    )
