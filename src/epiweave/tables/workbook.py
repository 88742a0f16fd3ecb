"""The sheets of a workbook as grids of cells."""

import io
import zipfile
from collections.abc import Iterator

import numpy as np
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from epiweave import limits
from epiweave.errors import InputError, Place, suggestion
from epiweave.tables.cells import Grid, cells_of
from epiweave.tables.names import Names


class Workbook:
    def __init__(self, raw: bytes, label: str) -> None:
        self._place = Place(label)
        try:
            if raw.startswith(b"PK"):
                unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(raw)).infolist())
                limits.at_most(unpacked, limits.TABLE_BYTES, "bytes when unpacked", self._place)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        except (CalamineError, zipfile.BadZipFile) as error:
            raise self._unreadable(error) from None
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        sheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
        self.names = [sheet.name for sheet in sheets]

    def grids(self, only: str | None) -> Iterator[tuple[str, Grid]]:
        """The sheet named, or else each in turn with the hidden ones last."""
        names = self.names
        if only is not None:
            if (found := Names(names).find(only)) is None:
                raise InputError(f'there is no sheet "{only}".', self._place, suggestion(only, names))
            names = [names[found]]
        for name in names:
            try:
                yield name, self._grid(self._book.get_sheet_by_name(name))
            except CalamineError as error:
                raise self._unreadable(error) from None

    def _grid(self, sheet: CalamineSheet) -> Grid:
        top, left = sheet.start or (0, 0)
        limits.within_memory(100 * sheet.height * sheet.width, "This sheet", "Save it as CSV.", self._place)
        rows = sheet.to_python() if sheet.start else []
        # A name merged down several rows belongs to each of them. A merged number is counted once.
        for (first, column), (last, _) in getattr(sheet, "merged_cell_ranges", None) or ():
            if 0 <= first - top < len(rows) and 0 <= column - left < sheet.width:
                value = rows[first - top][column - left]
                for row in rows[first - top : last - top + 1] if not isinstance(value, int | float) else ():
                    row[column - left] = value
        starts = np.arange(len(rows) + 1) * (len(rows[0]) if rows else 0)
        return Grid(cells_of([cell for row in rows for cell in row]), starts, np.arange(len(rows)) + top + 1)

    def _unreadable(self, error: Exception) -> InputError:
        return InputError(
            f"this cannot be read as a workbook ({error}).",
            self._place,
            "If it is a zip archive, unpack it. If it has a password or is damaged, save a plain copy.",
        )
