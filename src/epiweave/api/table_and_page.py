"""Saving an answer that is one table and one page."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from epiweave.files import written_together
from epiweave.tables.writing import write_csv

if TYPE_CHECKING:
    import pandas as pd


def save_table_and_page(
    folder: str | os.PathLike[str], name: str, table: "pd.DataFrame", page: str | None
) -> None:
    with written_together(Path(folder)) as draft:
        write_csv(table, draft(name))
        if page is not None:
            draft("report.html").write_text(page, encoding="utf-8")
