"""A column of observations from a file, as people save it."""

from __future__ import annotations

import warnings
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from lpbound.base import limits
from lpbound.base.atomic import PathLike
from lpbound.base.errors import InputError, LpboundWarning
from lpbound.files.loading import load, source_name
from lpbound.files.samples.column import read_column
from lpbound.files.samples.layout import Layout, find_layout
from lpbound.files.samples.plain import read_plain_column
from lpbound.files.samples.text import HEAD_ROWS, LINE_BYTES, find_delimiter, text_rows, to_utf8
from lpbound.files.samples.workbook import workbook_rows


def read_sample(
    path: PathLike,
    column: str | int | None = None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> NDArray[np.float64]:
    """Read one column of numbers from delimited text or an xlsx workbook.

    No option is needed unless the file is ambiguous, and then the error names the one to give.

    Parameters
    ----------
    path : str or path-like
        The file; "-" is standard input.
    column : str or int, optional
        A name, in any letter case, or a position from 1.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    sheet : str or int, optional
        The sheet of a workbook: a name, in any letter case, or a position from 1.

    Returns
    -------
    numpy.ndarray
        The values as floats, in the file's order.

    Raises
    ------
    InputError
        If the file cannot be read or is ambiguous, or if the column holds no numbers, or text that
        is neither a number nor a missing value.

    Warns
    -----
    LpboundWarning
        If missing values were left out, with their count, or if a line that might be an observation
        was taken for a heading.

    Examples
    --------
    >>> import lpbound as lb
    >>> with open("claims.csv", "w") as file:
    ...     for line in ["year;loss", "2021;12,5", "2022;7,25"]:
    ...         print(line, file=file)
    >>> lb.read_sample("claims.csv", column="loss").tolist()
    [12.5, 7.25]
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal (--decimal) must be '.' or ',', not {decimal!r}.")
    if not isinstance(encoding, str | None):
        raise InputError(f"encoding (--encoding) must be a name such as 'cp1250', not {encoding!r}.")
    name = source_name(path)
    try:
        data = load(path, limits.SAMPLE_BYTES)
        if data.startswith(b"PK\x03\x04"):
            rows = workbook_rows(data, sheet)
            layout = find_layout(rows[:HEAD_ROWS], column, None)
            values, missing, _ = read_column(rows, layout, decimal, None)
            span = rows[-1].line + 1 - next((row.line for row in rows if row.line > layout.skip), 0)
        elif data.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("it is an old xls workbook, or has a password. Save it as plain xlsx or CSV.")
        elif sheet is not None:
            raise InputError("sheet (--sheet) applies only to xlsx workbooks.")
        else:
            values, missing, layout, span = _read_text(to_utf8(data, encoding), column, decimal)
        if not values.size:
            raise InputError("the column holds no numbers.")
    except InputError as error:
        raise InputError(f"Cannot read {name}: {error}") from error.__cause__
    for note in _notes(layout, missing, values.size, span):
        warnings.warn(f"{name}: {note}", LpboundWarning, stacklevel=2)
    return values


def _read_text(
    data: bytes, column: str | int | None, decimal: str | None
) -> tuple[NDArray[np.float64], list[int], Layout, int]:
    """The values, the lines whose value is missing, the layout, and the lines from the first row to the last."""
    delimiter = find_delimiter(data, decimal, column)
    head = list(islice(text_rows(data, delimiter), HEAD_ROWS))
    layout = find_layout(head, column, delimiter)
    end = len(data) - len(ending := data[-LINE_BYTES:]) + len(ending.rstrip())
    span = (
        data.count(b"\n", 0, end) + 2 - next((row.line for row in head if row.line > layout.skip), 0)
        if layout.width == 1
        else 0
    )
    if len(head) == HEAD_ROWS:
        try:
            mark = read_column(head, layout, decimal, delimiter)[2]
        except InputError:
            pass  # later rows may settle an ambiguity; if not, the full pass raises the error again
        else:
            plain = read_plain_column(data, layout, mark or ".", delimiter)
            # Whole numbers at the top leave the mark open, and a later 1.234 may then be a thousand.
            if plain is not None and (mark or "." in str(head[-1].at(layout.index)) or b"." not in data):
                return plain, [], layout, span
    values, missing, _ = read_column(text_rows(data, delimiter), layout, decimal, delimiter)
    return values, missing, layout, span


def _notes(layout: Layout, missing: list[int], count: int, span: int) -> list[str]:
    notes = []
    if row := layout.doubtful:
        notes.append(
            f"line {row.line} ({row.at(layout.index)!r}) was taken for a heading, not an observation. "
            "Name the header with column (--column) to be sure."
        )
    if missing:
        plural = "s" * (len(missing) > 1)
        lines = ", ".join(map(str, missing[:5])) + (", ..." if len(missing) > 5 else "")
        notes.append(
            f"{len(missing):,} missing value{plural} left out (line{plural} {lines}); {count:,} read."
        )
    # In a single column, an empty row is also how a spreadsheet saves a missing value.
    if layout.width == 1 and (empty := span - count - len(missing)) > 0:
        notes.append(f"{empty:,} empty row{'s' * (empty > 1)} between the values left out; {count:,} read.")
    return notes
