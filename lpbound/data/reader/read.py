"""A column of observations from a file, as people save it and agencies publish it."""

from __future__ import annotations

import hashlib
import warnings
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lpbound.base import limits
from lpbound.base.checks import shown
from lpbound.base.errors import InputError, LpboundWarning
from lpbound.base.storage import PathLike, load, source_name
from lpbound.data.annual import extremes_by_year
from lpbound.data.codes import note_on_codes
from lpbound.data.dates import When, read_dates
from lpbound.data.observations import Observations, whole_counts
from lpbound.data.ordered import Counts
from lpbound.data.reader.bulk import read_text_column
from lpbound.data.reader.cells import (
    FileRow,
    Missing,
    MissingCodes,
    folded,
    is_missing,
    listed_lines,
    missing_codes,
    quoted,
)
from lpbound.data.reader.column import Column, ColumnReader, as_percent
from lpbound.data.reader.json_text import json_rows
from lpbound.data.reader.pick import doubtful_rows, note_on_counts, notes_on_other_columns, pick_column
from lpbound.data.reader.summaries import check_summaries
from lpbound.data.reader.table import Table, find_table
from lpbound.data.reader.text import (
    HEAD_ROWS,
    Comments,
    check_line_lengths,
    find_delimiter,
    text_rows,
    to_utf8,
    without_comments,
)
from lpbound.data.reader.unpack import ZIP, unpack
from lpbound.data.reader.workbook import workbook_rows
from lpbound.wording.grammar import counted

_ROWS_SHOWN = 3  # a note shows so many rows, and so many cells of each


@dataclass(frozen=True)
class DataFile:
    """Where a sample came from. `column` is empty if it has no heading, and `sha256` is that of the file's bytes."""

    name: str
    column: str
    sha256: str
    #: What the reader left out or doubted. Each was issued as a warning.
    notes: tuple[str, ...] = ()
    #: What the observations are to the column: its values, or their annual maxima or minima.
    taken: str = "values"


def read_sample(
    path: PathLike,
    column: str | int | None = None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    missing: Missing = None,
) -> NDArray[np.float64]:
    """Read one column of numbers from delimited text, JSON or an xlsx workbook, which may be compressed.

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
    missing : str, float or list of them, optional
        Codes that mean "no value", beside the usual ones such as NA. A number matches by its value,
        so -9999 and "-9999.0" are the same code. A text matches in any letter case.

    Returns
    -------
    numpy.ndarray
        The values as floats, in the file's order.

    Raises
    ------
    InputError
        If the file cannot be read or is ambiguous, if a row is a labelled total or mean, if a second
        table follows the first, or if the column holds no numbers, or text that is neither a number
        nor a missing value.

    Warns
    -----
    LpboundWarning
        If missing values were left out, with their count; if a line that might be an observation was
        taken for a heading; or if a value that was kept looks like a total or a code for a missing value.

    Examples
    --------
    >>> import lpbound as lb
    >>> import warnings
    >>> with open("claims.csv", "w") as file:
    ...     for line in ["year;loss;paid", "2021;12,5;-9999", "2022;7,25;6,5"]:
    ...         print(line, file=file)
    >>> lb.read_sample("claims.csv", column="loss").tolist()
    [12.5, 7.25]
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     lb.read_sample("claims.csv", column="paid", missing=-9999).tolist()
    [6.5]
    >>> print(caught[0].message)
    claims.csv: 1 missing value left out (line 2); 1 read.
    """
    return _read(path, Reading(column, decimal, encoding, sheet, missing)).observed.values


@dataclass(frozen=True)
class Reading:
    """The arguments of `read_sample`, and at most one second column: of counts, or of dates for annual extremes."""

    column: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    missing: Missing = None
    counts: str | int | None = None
    annual_maxima: str | int | None = None
    #: −1 for each year's least value.
    direction: int = 1

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal (--decimal) must be '.' or ',', not {self.decimal!r}.")
        if not isinstance(self.encoding, str | None):
            raise InputError(f"encoding (--encoding) must be a name such as 'cp1250', not {self.encoding!r}.")
        if self.counts is not None and self.annual_maxima is not None:
            raise InputError("Give counts or annual_maxima, not both.")
        if isinstance(self.second, bool) or not isinstance(self.second, str | int | None):
            raise InputError(
                f"counts and annual_maxima take a column's name or position, not {shown(self.second)}."
            )

    @property
    def second(self) -> str | int | None:
        return self.annual_maxima if self.counts is None else self.counts


def read_observations(path: PathLike, reading: Reading) -> tuple[Observations, DataFile]:
    """As `read_sample`, with any counts, and with where the values came from."""
    found = _read(path, reading)
    extremes = "annual maxima" if reading.direction > 0 else "annual minima"
    return found.observed, DataFile(
        name=source_name(path),
        column=found.column,
        sha256=hashlib.sha256(found.contents).hexdigest(),
        notes=found.notes,
        taken="values" if reading.annual_maxima is None else extremes,
    )


class _Read(NamedTuple):
    observed: Observations
    contents: bytes
    column: str
    notes: tuple[str, ...]


def _read(path: PathLike, reading: Reading) -> _Read:
    codes, name, column = missing_codes(reading.missing), source_name(path), reading.column
    # The name of either column shows which row is the header.
    named = reading.second if column is None else column
    try:
        contents = load(path, limits.SAMPLE_BYTES)
        source = _decode(unpack(contents), named, reading.decimal, reading.encoding, reading.sheet)
        head = _with_codes_as_missing(source.rows[:HEAD_ROWS], codes, named)
        table = find_table(head, named, source.delimiter, source.comments)
        second = None if reading.second is None else pick_column(table, reading.second)
        index = pick_column(table, column, second)
        found = _read_numbers(source, table, index, reading.decimal, codes)
        notes = notes_on_other_columns(table, index) if column is None else []
        notes += note_on_counts(table, index) if second is None else []
        notes += _notes_on_headings(doubtful_rows(table, index, column))
        notes += _notes_on_rows(found, table, source.comments)
        notes += check_summaries(found.values, found.lines, found.marks, found.leading)
        observed = Observations(found.values)
        if second is not None and reading.counts is not None:
            observed = Observations(found.values, _counts(source, table, second, found, reading))
        if code_note := note_on_codes(
            as_percent(found.values) if found.is_percent else found.values, observed.counts
        ):
            notes.append(code_note)
        if second is not None and reading.annual_maxima is not None:
            extremes = extremes_by_year(_dates(source, table, second, found), found.values, reading.direction)
            observed = Observations(extremes.values)
            notes += filter(None, [extremes.doubt])
    except InputError as error:
        raise InputError(f"Cannot read {name}: {error}") from error.__cause__
    for note in notes:
        warnings.warn(f"{name}: {note}", LpboundWarning, stacklevel=3)
    return _Read(observed=observed, contents=contents, column=table.names[index], notes=tuple(notes))


def _counts(source: _Source, table: Table, index: int, found: Column, reading: Reading) -> Counts:
    """Those on the lines of the values. A code for a missing value is an ordinary count."""
    counts = _read_numbers(source, table, index, reading.decimal, missing_codes(None))
    if len(lacking := np.setdiff1d(found.lines, counts.lines)):
        raise InputError(f"a value has no count ({listed_lines(lacking)}).")
    if counts.is_percent:
        raise InputError("the counts are percentages, which do not say how many observations there were.")
    return whole_counts(counts.values[np.isin(counts.lines, found.lines)], len(found.lines))


def _dates(source: _Source, table: Table, index: int, found: Column) -> list[When]:
    rows = source.rows if source.text is None else text_rows(source.text, table.delimiter)
    cells = ColumnReader(table, index, None, missing_codes(None)).cells(rows)
    lines = found.lines.tolist()
    if lacking := [line for line in lines if is_missing(cells[line])]:
        raise InputError(f"a value has no date ({listed_lines(lacking)}).")
    return read_dates([cells[line] for line in lines])


@dataclass(frozen=True)
class _Source:
    """All the rows of a workbook or a JSON document, or the first rows of a text together with that text."""

    rows: list[FileRow]
    text: bytes | None = None
    delimiter: str | None = None
    comments: Comments = field(default_factory=Comments)


def _decode(
    data: bytes, column: str | int | None, decimal: str | None, encoding: str | None, sheet: str | int | None
) -> _Source:
    if data.startswith(ZIP):
        return _Source(rows=workbook_rows(data, sheet))
    if sheet is not None:
        raise InputError("sheet (--sheet) applies only to xlsx workbooks.")
    text = to_utf8(data, encoding)
    items = json_rows(text)
    if items is not None:
        return _Source(rows=items)
    check_line_lengths(text)
    text, comments = without_comments(text)
    delimiter = find_delimiter(text, comments, decimal, column)
    head = list(islice(text_rows(text, delimiter), HEAD_ROWS))
    return _Source(rows=head, text=text, delimiter=delimiter, comments=comments)


def _with_codes_as_missing(
    rows: list[FileRow], codes: MissingCodes, column: str | int | None
) -> list[FileRow]:
    """The rows with the user's texts for a missing value as NA, so that none is taken for a heading."""
    name = folded(str(column))
    return [
        row._replace(
            cells=["NA" if codes.has_text(cell) and folded(cell) != name else cell for cell in row.cells]
        )
        for row in rows
    ]


def _read_numbers(
    source: _Source, table: Table, index: int, decimal: str | None, codes: MissingCodes
) -> Column:
    if source.text is None:
        reader = ColumnReader(table, index, decimal, codes)
        reader.read(source.rows, table.first_line)
        found = reader.column()
    else:
        found = read_text_column(source.text, table, index, decimal, codes)
    if not found.values.size:
        raise InputError("the column holds no numbers.")
    return found


def _notes_on_headings(rows: list[FileRow]) -> list[str]:
    if not rows:
        return []
    shown = "; ".join(
        ", ".join(quoted(cell) for cell in row.cells[:_ROWS_SHOWN]) for row in rows[:_ROWS_SHOWN]
    )
    return [
        f"{counted(len(rows), 'row')} left out ({listed_lines([row.line for row in rows])}: {shown}), taken for a "
        "heading or for details above the table, not for data. Name the header with column (--column) to be sure."
    ]


def _notes_on_rows(found: Column, table: Table, comments: Comments) -> list[str]:
    """What was left out of the table, or may have been taken from the wrong place."""
    notes = []
    read = f"{len(found.values):,} read"
    if len(found.missing):
        notes.append(
            f"{counted(len(found.missing), 'missing value')} left out ({listed_lines(found.missing)}); {read}."
        )
    # In a single column, an empty row is also how a spreadsheet saves a missing value.
    if table.width == 1 and (empty := _empty_rows(found, comments)):
        notes.append(f"{counted(empty, 'empty row')} between the values left out; {read}.")
    if comments.doubtful:
        notes.append(
            f"{counted(len(comments.doubtful), 'row')} left out as comments ({listed_lines(comments.doubtful)}); "
            f"{read}. If such a row is data, put its first cell in quotation marks."
        )
    if found.new_table is not None:
        notes.append(
            f"a second table may start at line {found.new_table}, and was read with the first. "
            "If so, save each table in a file of its own."
        )
    if found.short:
        notes.append(
            f"{counted(len(found.short), 'row')} with too few cells ({listed_lines(found.short)}) read as if the last "
            "cells were blank, so a value may come from another column. Write NA in the blank cells."
        )
    return notes


def _empty_rows(found: Column, comments: Comments) -> int:
    ends = [found.lines[0], found.lines[-1], *found.missing[:1], *found.missing[-1:]]
    first, last = int(min(ends)), int(max(ends))
    commented = len(comments.between(first, last))
    return last + 1 - first - len(found.lines) - len(found.missing) - commented
