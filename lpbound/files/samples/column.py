"""The numbers of one column, under one decimal mark."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from lpbound.base.errors import InputError
from lpbound.files.samples.cells import FileRow, is_missing, label, parse_number
from lpbound.files.samples.layout import Layout

TOTAL = re.compile(r"\b((grand |sub)?totals?|sum|summe|gesamt|mean|average)\b:?", re.IGNORECASE)


def read_column(
    rows: Iterable[FileRow], layout: Layout, decimal: str | None, delimiter: str | None
) -> tuple[NDArray[np.float64], list[int], str | None]:
    """The values, the lines whose value is missing, and the decimal mark if the cells or `decimal` fix it."""
    point, comma = array("d"), array("d")
    missing: list[int] = []
    mark, settled = decimal, "decimal (--decimal)"
    either = last = None
    unit, whole = "", False
    for row in rows:
        if row.line <= layout.skip:
            continue
        if len(row.cells) > layout.width and any(cell != "" for cell in row.cells[layout.width :]):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells where the table has {layout.width}. "
                "Put quotation marks around cells that contain the delimiter."
            )
        cell = row.at(layout.index)
        number = parse_number(cell)
        if number is None and is_missing(cell):
            missing.append(row.line)
            continue
        if number is None or math.isinf(number.point) or math.isinf(number.comma):
            raise InputError(f"{_where(row, layout)} is not a finite number. Correct it or empty the cell.")
        if number.unit:
            if unit and number.unit != unit:
                raise InputError(
                    f"{_where(row, layout)} is in {number.unit}, but earlier values are in {unit}."
                )
            unit = number.unit
        needed = "." if math.isnan(number.comma) else "," if math.isnan(number.point) else None
        if needed is None:
            if number.point == number.comma:
                whole = True
            elif either is None or "," in label(cell):
                either = either if either and "," in label(either.at(layout.index)) else row
        elif mark is None:
            mark, settled = needed, f"line {row.line}"
        elif needed != mark:
            raise InputError(
                f"{_where(row, layout)} does not fit the decimal mark {mark!r} set by {settled}."
            )
        point.append(number.point)
        comma.append(number.comma)
        last = row
    if last and any(TOTAL.fullmatch(label(cell)) for cell in last.cells):
        raise InputError(f"{_where(last, layout)} is a summary of the rows above it. Delete that row.")
    # 1.234 throughout is read as programs write it, unless something hints at grouped thousands.
    if (
        mark is None
        and either
        and ("," in label(either.at(layout.index)) or whole or unit or delimiter == ";")
    ):
        raise InputError(
            f"{_where(either, layout)} may have a decimal mark or a thousands separator, and no other value "
            "tells which. Give the decimal mark, '.' or ',', with decimal (--decimal)."
        )
    return np.array(comma if mark == "," else point), missing, mark


def _where(row: FileRow, layout: Layout) -> str:
    return f"line {row.line}: {label(row.at(layout.index))[:60]!r}"
