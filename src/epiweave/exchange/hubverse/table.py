"""Forecasts as the hubverse's table of quantiles."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from epiweave.forecasting.quantiles import LEVELS, QuantileForecast
from epiweave.inference.observations import place_names
from epiweave.study.definition import Definition
from epiweave.study.timeline import Timeline


def hub_table(definition: Definition, made: Sequence[QuantileForecast], first_horizon: int) -> pd.DataFrame:
    """With `first_horizon` 0, the reference date is the end of the first week that is forecast."""
    names, parts = np.array(place_names(definition), dtype=object), []
    for outlook in made:
        place, week, level = np.indices(outlook.quantiles.shape).reshape(3, -1)
        reference = outlook.origin - 1 + 7 * (1 - first_horizon)
        columns = {
            "reference_date": as_dates(definition.timeline, np.full(len(week), reference)),
            "target": outlook.series,
            "horizon": week + first_horizon,
            "target_end_date": as_dates(definition.timeline, outlook.origin + 6 + 7 * week),
            "location": names[outlook.places[place]],
            "output_type": "quantile",
            "output_type_id": LEVELS[level],
            "value": outlook.quantiles.ravel(),
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def as_dates(timeline: Timeline, days: Any) -> Any:
    """Day numbers stay as they are in a study without a start."""
    return timeline.dates(days) if timeline.start else days
