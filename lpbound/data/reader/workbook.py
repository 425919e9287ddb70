"""The rows of one sheet of an xlsx workbook."""

from __future__ import annotations

import io
import re
import zipfile
from typing import Any

from lpbound.base import limits
from lpbound.base.errors import InputError
from lpbound.base.quiet import ignoring_warnings_of
from lpbound.data.reader.cells import CellValue, FileRow, Formula, folded, has_number

CELLS = 20_000_000  # the limit on one sheet
_FORMULA_END = re.compile(rb"</(\w+:)?f>")  # in a sheet's XML
_TO_BE_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')  # in a workbook's settings


def workbook_rows(data: bytes, sheet: str | int | None) -> list[FileRow]:
    """The rows of `sheet`, or of the only sheet that holds numbers."""
    try:
        with ignoring_warnings_of("openpyxl"):  # about styles and extensions
            return _choose(_Workbook(data), sheet)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises errors of zip, zlib, XML and plain Python
        raise InputError(f"it is not a readable xlsx workbook ({error}). Save it as xlsx or CSV.") from error


class _Workbook:
    """openpyxl gives either the saved results or the formulas, so a workbook with formulas is opened twice."""

    def __init__(self, data: bytes) -> None:
        import openpyxl

        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
                raise InputError(f"it unpacks to more than the limit of {limits.UNPACKED_BYTES:,} bytes.")
            names = archive.namelist()
            has_formulas = any(_FORMULA_END.search(archive.read(name)) for name in names if "sheets/" in name)
            settings = b"".join(archive.read(name) for name in names if name.endswith("workbook.xml"))
        self._to_be_calculated = bool(_TO_BE_CALCULATED.search(settings))
        self._results = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        self._formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
        self.titles: list[str] = [sheet.title for sheet in self._results.worksheets]

    def rows(self, title: str) -> list[FileRow]:
        sheet = self._results[title]
        sheet.reset_dimensions()  # some programs declare too small a range, which would cut rows off
        table, count = [], 0
        for cells in sheet.iter_rows():
            count += len(cells) + 1
            if count > CELLS:
                raise InputError(f"sheet {title!r} has more than the limit of {CELLS:,} cells.")
            table.append([_saved_value(cell) for cell in cells])
        self._mark_unsaved(table, title)
        rows = []
        for line, values in enumerate(table, 1):
            if any(value not in (None, "") for value in values):
                rows.append(FileRow(line, ["" if value is None else value for value in values]))
        return rows

    def _mark_unsaved(self, table: list[list[CellValue | None]], title: str) -> None:
        """Put each formula that has no saved result into its place in `table`."""
        if self._formulas is None:
            return
        sheet = self._formulas[title]
        sheet.reset_dimensions()
        formulas = {
            (row, column): cell.value
            for row, cells in enumerate(sheet.iter_rows())
            for column, cell in enumerate(cells)
            if cell.data_type == "f"
        }
        # Some programs save 0 for every formula, and ask the spreadsheet to calculate when it opens the file.
        placeholders = self._to_be_calculated and all(table[row][column] == 0 for row, column in formulas)
        for (row, column), formula in formulas.items():
            if placeholders or table[row][column] is None:
                table[row][column] = Formula(getattr(formula, "text", formula))


def _saved_value(cell: Any) -> CellValue | None:
    """What a cell shows, or None if nothing is saved in it."""
    if cell.value is None:
        return "" if cell.data_type == "str" else None  # a formula may give empty text
    if isinstance(cell.value, int | float) and not isinstance(cell.value, bool):
        return float(cell.value)
    return str(cell.value).strip()


def _choose(book: _Workbook, sheet: str | int | None) -> list[FileRow]:
    names = ", ".join(map(repr, book.titles))
    if sheet is None:
        sheets = [rows for rows in map(book.rows, book.titles) if rows]
        filled = [rows for rows in sheets if any(map(has_number, rows))]
        if len(filled) > 1:
            raise InputError(f"several sheets hold numbers. Pick one of {names} with sheet (--sheet).")
        return next(iter(filled + sheets), [])
    found = [title for title in book.titles if isinstance(sheet, str) and folded(title) == folded(sheet)]
    found += [title for position, title in enumerate(book.titles, 1) if str(position) == str(sheet)]
    if not found:
        raise InputError(f"it has no sheet {sheet!r}. Pick one of {names} with sheet (--sheet).")
    return book.rows(found[0])
