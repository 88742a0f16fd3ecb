"""A submission held against the hub's tasks, as the hub will hold it."""

from itertools import product

import numpy as np
import pandas as pd

from epiweave.errors import InputError, Place, listing
from epiweave.exchange.hubverse.calendar import END_COLUMNS
from epiweave.exchange.hubverse.tasks import ModelTask, Round


def check_submission(table: pd.DataFrame, one: Round, place: Place) -> None:
    """Every row is of a task, every required row is there, and the values are in order and within bounds."""
    placed = np.zeros(len(table), dtype=bool)
    for task in one.model_tasks:
        own = table["output_type"].isin(task.output_type).to_numpy(copy=True)
        for column in one.columns:
            allowed = task.allowed(column)
            own &= (table[column].isin(allowed) if allowed else table[column].isna()).to_numpy()
        _check_required(table[own], one, task, place)
        _check_values(table[own], one, task, place)
        placed |= own
    if not placed.all():
        row = table[~placed].iloc[0][one.columns]
        raise InputError(f"this hub has no task for {', '.join(map(str, row))}.", place)


def _check_required(rows: pd.DataFrame, one: Round, task: ModelTask, place: Place) -> None:
    """A column's required values must come with every combination of the other columns' that is there."""
    free = [
        name for name in task.task_ids if name not in (one.date_column, *END_COLUMNS) and task.allowed(name)
    ]
    needed = {name: task.task_ids[name].needed for name in free if task.task_ids[name].needed}
    kinds = [name for name, output in task.output_type.items() if output.needed]
    if rows.empty:
        # Only a target that is itself required, or a task with no choice left in it, must be given unasked.
        keys = {key for target in task.targets for key in target.target_keys or ()}
        if kinds and (needed.keys() & keys or len(needed) == len(free) > 0):
            names = listing([target.target_id for target in task.targets])
            raise InputError(f"this hub requires a forecast of {names} too.", place)
        return
    if lacking := [name for name in kinds if name not in {*rows["output_type"]}]:
        raise InputError(
            f"this hub requires the output type {listing(lacking)}, and only quantiles are made.", place
        )
    others = [name for name in free if name not in needed]
    for _, group in rows.groupby(others) if others else [((), rows)]:
        given = {*group[list(needed)].itertuples(index=False, name=None)}
        for values in product(*needed.values()) if needed else ():
            if values not in given:
                wanted = ", ".join(f"{name} {value}" for name, value in zip(needed, values, strict=True))
                fix = "The regions must cover the hub's locations, and a week that is already counted is not forecast."
                raise InputError(f"this hub requires {wanted}, which the forecast lacks.", place, fix)


def _check_values(rows: pd.DataFrame, one: Round, task: ModelTask, place: Place) -> None:
    for kind, own in rows.groupby("output_type"):
        bounds = task.output_type[str(kind)].value
        if len(outside := own[~own["value"].between(bounds.minimum, bounds.maximum)]):
            cause = (
                f"this hub takes values from {bounds.minimum:g} to {bounds.maximum:g}, and the forecast has "
                f"{outside['value'].iloc[0]:g}."
            )
            raise InputError(cause, place, "Give the counts in the hub's unit, with `scale` if need be.")
        falls = own.groupby(one.columns, dropna=False)["value"].diff() < 0
        if falls.any() or own.duplicated([*one.columns, "output_type_id"]).any():
            raise InputError("the forecast's quantiles repeat, or are out of order.", place)
