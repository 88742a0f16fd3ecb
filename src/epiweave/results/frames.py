"""A record as the tables of `series.csv` and `summary.csv`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epiweave.results.record import TOTAL

SUMMARY_COLUMNS = ("peak", "peak_day", "infections", "deaths", "averted", "waves", "R0")


def long_table(data: xr.Dataset, axes: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    """A row for each point of those `axes` that the data has. Labels are categories, to keep it small."""
    present = [axis for axis in axes if axis in data.dims]
    shape = [data.sizes[axis] for axis in present]
    table: dict[str, Any] = {}
    for position, axis in enumerate(present):
        along = np.arange(shape[position], dtype=np.int32).reshape([-1] + [1] * (len(shape) - position - 1))
        codes, values = np.broadcast_to(along, shape).ravel(), data[axis].to_numpy()
        table[axis] = (
            pd.Categorical.from_codes(codes, pd.Index(values))
            if values.dtype.kind in "OUT"
            else values[codes]
        )
        if axis == "day" and "date" in data.coords:
            table["date"] = data["date"].to_numpy()[codes]
    sizes = dict(zip(present, shape, strict=True))
    table |= {
        name: data[name].variable.set_dims(sizes).transpose(*present).to_numpy().ravel()  # type: ignore[no-untyped-call]
        for name in columns
    }
    return pd.DataFrame(table, copy=False)


def series_table(series: xr.Dataset) -> pd.DataFrame:
    return long_table(
        series, ("scenario", "run", "day", "region", "group"), [str(name) for name in series.data_vars]
    )


def summary_table(summary: xr.Dataset, first_axes: Sequence[str] = ()) -> pd.DataFrame:
    table = long_table(summary, (*first_axes, "scenario", "run", "region"), SUMMARY_COLUMNS)
    table["R0"] = table["R0"].where(table["region"] == TOTAL)
    if table["waves"].notna().all():
        table["waves"] = table["waves"].astype(int)
    return table
