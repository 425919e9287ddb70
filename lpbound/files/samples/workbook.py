"""The rows of one sheet of an xlsx workbook."""

from __future__ import annotations

import io
import warnings
import zipfile
from typing import Any

from lpbound.base.errors import InputError
from lpbound.files.samples.cells import CellValue, FileRow, folded, is_number

UNPACKED_BYTES = 500_000_000
CELLS = 20_000_000


def workbook_rows(data: bytes, sheet: str | int | None) -> list[FileRow]:
    """The rows of `sheet`, or of the only sheet that holds numbers."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > UNPACKED_BYTES:
                raise InputError(f"it unpacks to more than the limit of {UNPACKED_BYTES:,} bytes.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _choose(book.worksheets, sheet)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises errors of zip, zlib, XML and plain Python
        raise InputError(f"it is not a readable xlsx workbook ({error}). Save it as xlsx or CSV.") from error


def _choose(sheets: list[Any], sheet: str | int | None) -> list[FileRow]:
    names = ", ".join(repr(each.title) for each in sheets)
    if sheet is None:
        filled = [rows for rows in map(_rows, sheets) if any(is_number(c) for r in rows for c in r.cells)]
        if len(filled) > 1:
            raise InputError(f"several sheets hold numbers. Pick one of {names} with sheet (--sheet).")
        return filled[0] if filled else []
    found = [each for each in sheets if isinstance(sheet, str) and folded(each.title) == folded(sheet)]
    found += [each for position, each in enumerate(sheets, 1) if str(position) == str(sheet)]
    if not found:
        raise InputError(f"it has no sheet {sheet!r}. Pick one of {names} with sheet (--sheet).")
    return _rows(found[0])


def _rows(sheet: Any) -> list[FileRow]:
    sheet.reset_dimensions()  # some programs declare too small a range, which would cut rows off
    rows, count = [], 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(values) + 1
        if count > CELLS:
            raise InputError(f"sheet {sheet.title!r} has more than the limit of {CELLS:,} cells.")
        cells = [_cell(value) for value in values]
        if any(cell != "" for cell in cells):
            rows.append(FileRow(line, cells))
    return rows


def _cell(value: object) -> CellValue:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
