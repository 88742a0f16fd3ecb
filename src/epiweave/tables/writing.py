"""Writing CSV: quickly, to full precision, and with users' text kept from running as a formula."""

import datetime as dt
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from epiweave.files import written_together

_CELLS_AT_ONCE = 500_000
# The reader takes one apostrophe off again, so text that begins with one before such a sign gets another.
_FORMULA = re.compile(r"'*\s*[-=+@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"-\d+(\.\d+)?")


def write_csv(frame: pd.DataFrame, target: Path | str | TextIO) -> None:
    """Write the columns, without the index. A file is UTF-8, and appears whole or not at all."""
    if isinstance(target, Path | str):
        path = Path(target)
        with written_together(path.parent) as draft, draft(path.name).open("wb") as file:
            file.writelines(_blocks(frame))
    else:
        for block in _blocks(frame):
            target.write(block.decode())


def _blocks(frame: pd.DataFrame) -> Iterator[bytes]:
    yield (",".join(_cell(name) for name in frame.columns) + "\n").encode()
    step = max(1, _CELLS_AT_ONCE // max(1, frame.shape[1]))
    for start in range(0, len(frame) if frame.shape[1] else 0, step):
        columns = [_column(column) for _, column in frame.iloc[start : start + step].items()]
        # A lone empty cell is quoted, or its row would be taken for a blank line.
        rows = pc.binary_join_element_wise(
            *columns, ",", null_handling="replace", null_replacement="" if columns[1:] else '""'
        )
        block = pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\n")
        yield block[0].as_buffer().to_pybytes() + b"\n"


def _column(column: "pd.Series[Any]") -> pa.Array:
    if column.dtype.kind in "iu":
        return pa.array(column.to_numpy(np.int64, na_value=0), mask=column.isna().to_numpy()).cast(
            pa.string()
        )
    if column.dtype.kind == "f":
        values = column.to_numpy(float, na_value=np.nan) + 0.0  # adding zero turns -0 into 0
        missing = np.isnan(values)
        known = np.where(missing, 0, values)
        if (known == np.rint(known)).all() and np.abs(known).max() < 2**53:
            return pa.array(known.astype(np.int64), mask=missing).cast(pa.string())
        return pa.array(values, mask=missing).cast(pa.string())
    rows, distinct = pd.factorize(column)
    return pa.array([_cell(value) for value in distinct], pa.string()).take(pa.array(rows, mask=rows < 0))


def _cell(value: object) -> str:
    if isinstance(value, dt.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    text = str(value)
    if isinstance(value, str) and _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text):
        text = "'" + text
    # Semicolons and tabs are quoted too: a spreadsheet may split on them, and begin a cell after one.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
