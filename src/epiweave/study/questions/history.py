"""The `history` section: older or related series that a forecast learns from."""

from pydantic import Field

from epiweave.study.definition import Definition
from epiweave.study.file.fields import File, Text, Texts, listed, read_section
from epiweave.study.file.yaml_text import Keys
from epiweave.study.places.table_file import DatedFile
from epiweave.tables.options import Absent, CountKind, Dated


class HistorySection(DatedFile):
    file: File = Field(description="A CSV, TSV, xlsx or Parquet file of daily or weekly values, in any unit.")
    region: Texts | None = Field(
        None, description="The column or columns of places; or `columns`, or `none`."
    )
    value: Text | None = Field(None, description="The column of values.")
    counts: CountKind = Field("new", description="What the numbers are.")
    dated: Dated | None = Field(None, description="Whether a date begins or ends its week.")
    absent: Absent | None = Field(None, description="What a date with no row means.")


def read_history(definition: Definition) -> dict[Keys, HistorySection]:
    """No file is opened."""
    document, written = definition.document, definition.document.data.get("history")
    items: dict[Keys, object] = {
        ("history", index) if isinstance(written, list) else ("history",): item
        for index, item in enumerate([] if written is None else listed(written))
    }
    return {keys: read_section(HistorySection, item, document, *keys) for keys, item in items.items()}
