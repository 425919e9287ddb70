"""The numbers of one column, read row by row under one decimal mark."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import InputError
from lpbound.data.reader.cells import (
    CellValue,
    FileRow,
    Formula,
    Lines,
    MissingCodes,
    Number,
    is_missing,
    is_number,
    label,
    parse_number,
    quoted,
)
from lpbound.data.reader.headings import (
    UNSAVED_FORMULA,
    is_all_words,
    is_date_or_number,
    is_word,
    number_columns,
)
from lpbound.data.reader.pick import ABBREVIATED
from lpbound.data.reader.summaries import Mark, summary_kind
from lpbound.data.reader.table import Table

_YEAR = re.compile(r"(1[89]|2[01])\d\d")  # from 1800 to 2199
_DIGIT = re.compile(r"\d")
_RULE = re.compile(r"[-=_]{4,}")  # a line that is drawn across a table
_PERIOD = re.compile(r"\d{4} ?[-–] ?\d{4}")  # a span of years
_NO_KEY = re.compile(r"#|[^\W\d]\D*$|[^\W\d]{2,} ")  # a comment or a word, but no code such as A17
_PERCENT_DECIMALS = 9  # more than a code has, and few enough to undo the rounding of a division by 100
_KEY_COLUMNS = 3  # a row is told by its first few cells, such as a year, a month and a day


@dataclass(frozen=True)
class Column:
    """The values of a column with their lines, and what was seen beside them."""

    values: Floats
    is_percent: bool  # whether they were written with a per cent sign
    lines: Lines
    missing: Lines  # the lines whose value is missing
    short: list[int]  # the lines with too few cells, where it is not clear which are blank
    new_table: int | None  # the first line where another table may start
    marks: list[Mark]
    leading: int  # so many of the first values were read row by row, so none of their marks was missed


def as_percent(values: Floats) -> Floats:
    """The values as they stood before their per cent signs, where a code such as -99.99% shows."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.round(100 * values, _PERCENT_DECIMALS)


class Notation:
    """The decimal mark and the unit that the cells of a column have shown so far."""

    def __init__(self, decimal: str | None) -> None:
        self.mark = decimal
        self.unit = ""
        self._set_by = "decimal (--decimal)"
        self._has_whole_number = False
        self._unclear: dict[str, str] = {}  # the first cell like 1,234 and the first like 1.234, by that sign

    def admit(self, number: Number, line: int, cell: CellValue) -> None:
        """Learn from a cell, or raise an error if it contradicts those before it."""
        if number.unit:
            if self.unit and number.unit != self.unit:
                raise InputError(
                    f"{_where(line, cell)} is in {number.unit}, but earlier values are in {self.unit}."
                )
            self.unit = number.unit
        needed = number.mark
        if needed is None and number.point == number.comma:
            self._has_whole_number = True
        elif needed is None:
            sign = "," if "," in label(cell) else "."
            if sign not in self._unclear:
                self._unclear[sign] = _where(line, cell)
        elif self.mark is None:
            self.mark = needed
            self._set_by = f"line {line}"
        elif needed != self.mark:
            raise InputError(
                f"{_where(line, cell)} does not fit the decimal mark {self.mark!r} set by {self._set_by}."
            )

    def check_settled(self, delimiter: str | None) -> None:
        """1.234 throughout is read as programs write it, unless something hints at grouped thousands."""
        if self.mark is not None or not self._unclear:
            return
        if "," in self._unclear or self._has_whole_number or self.unit or delimiter == ";":
            raise InputError(
                f"{self._unclear.get(',') or self._unclear['.']} may have a decimal mark or a thousands separator, "
                "and no other value tells which. Give the decimal mark, '.' or ',', with decimal (--decimal)."
            )


class ColumnReader:
    """Collects one column of a table from its rows, or from values that were parsed in bulk."""

    def __init__(self, table: Table, index: int, decimal: str | None, codes: MissingCodes) -> None:
        self.table = table
        self.index = index
        self.codes = codes
        self.notation = Notation(decimal)
        self._lines, self._missing = array("q"), array("q")
        self._point, self._comma = array("d"), array("d")
        self._parsed: list[tuple[Lines, Floats]] = []
        self._short: list[int] = []
        self._section_has_header = False
        self._new_table: int | None = None

        self._marks: list[Mark] = []
        self._number_columns = number_columns(table.body)
        self._keys = _key_columns(table, index)
        self._has_years = 2 * sum(_is_year(row.at(0)) for row in table.body) > len(table.body)
        self._has_codes = 2 * sum(bool(_DIGIT.search(label(row.at(0)))) for row in table.body) > len(
            table.body
        )
        self._section: int | None = None  # the first line after a gap, while only words have followed it

    def read(self, rows: Iterable[FileRow], first_line: int) -> None:
        """Take the rows of a stretch of the file that begins at `first_line`."""
        previous = first_line - 1
        for row in rows:
            if row.line < self.table.first_line:
                continue
            if row.line > previous + 1 and self._section is None:
                self._section = row.line
            previous = row.line
            self._take(self._in_columns(row))

    def add_parsed(self, lines: Lines, values: Floats, missing: Lines) -> None:
        """Take values that are written like those of rows which were read, and lines whose value is missing."""
        if len(lines):
            self._parsed.append((lines, values))
        self._missing.frombytes(missing.tobytes())
        self._section = None

    def cells(self, rows: Iterable[FileRow]) -> dict[int, CellValue]:
        """The column as it is written, by line. It need not hold numbers."""
        below = (row for row in rows if row.line >= self.table.first_line)
        return {row.line: self._in_columns(row).at(self.index) for row in below}

    def _in_columns(self, row: FileRow) -> FileRow:
        """The row with each cell in its column, which spaces alone do not ensure."""
        table = self.table
        if table.delimiter != " " or (len(row.cells) == table.width and not table.is_ragged):
            return row
        cells = table.grid.cut(row.text) if table.grid else None
        if cells is not None and len(cells) == table.width:
            return row._replace(cells=cells)
        if len(row.cells) < table.width and is_number(row.at(self.index)) and self._may_be_shifted(row):
            self._short.append(row.line)
        return row

    def _may_be_shifted(self, row: FileRow) -> bool:
        """Whether the value of a short row could belong to a later column of numbers."""
        if self.index == 0 and not row.text[:1].isspace():
            return False
        blanks = self.table.width - len(row.cells)
        return any(self.index < other <= self.index + blanks for other in self._number_columns)

    def _take(self, row: FileRow) -> None:
        cell = row.at(self.index)
        number = parse_number(cell)
        is_too_long = len(row.cells) > self.table.width and any(
            c != "" for c in row.cells[self.table.width :]
        )
        if number is None or is_too_long:
            self._refuse_second_table(row)
        if is_too_long:
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells where the table has {self.table.width}. "
                "Put quotation marks around cells that contain the delimiter, and delete rows that are no data."
            )
        if number is None:
            if not is_missing(cell) and not self.codes.has_text(cell):
                _refuse_cell(row, cell)
            self._missing.append(row.line)
            return
        if self._section is not None:
            self._note_new_table(row, self._section)
            self._section = None
        if self.codes.numbers and self.codes.has_number(number):
            self._missing.append(row.line)
            return
        if math.isinf(number.point) or math.isinf(number.comma):
            _refuse_cell(row, cell)
        self.notation.admit(number, row.line, cell)
        self._lines.append(row.line)
        self._point.append(number.point)
        self._comma.append(number.comma)
        self._mark(row)

    def _refuse_second_table(self, row: FileRow) -> None:
        """Raise an error at a header: words over the columns of numbers, after a gap or unlike the rows of data."""
        cell = row.at(self.index)
        if not self._lines or self.codes.has_text(cell):
            return
        if is_missing(cell):
            # This may be a note below the table, which does no harm unless values follow it.
            heads_numbers = any(is_word(row.at(i)) for i in self._number_columns if i > 0)
            is_title = row.line == self._section and self._is_labelled_otherwise(row)
            self._section_has_header |= self._section is not None and (heads_numbers or is_title)
            return
        header = self.table.header
        repeats_header = header is not None and row.cells == header.cells
        if not repeats_header and not is_all_words(row):
            return
        words = [i for i, each in enumerate(row.cells) if is_word(each)]
        heads_numbers = any(i in self._number_columns for i in words)
        heads_dates = any(self._keys.get(i) for i in words) and self.index in words
        if repeats_header or heads_dates or (self._section is not None and heads_numbers):
            start = self._section or row.line
            raise InputError(
                f"{_where(row.line, cell)} is not a number. A second table, or a note, seems "
                f"to start at line {start}. Delete the lines from there on, or save each table in a file of its own."
            )

    def _note_new_table(self, row: FileRow, start: int) -> None:
        """Remember a gap if a header follows it, or if the next row with a value is labelled in another way."""
        if not self._lines or self._new_table is not None:
            return
        first = self.table.body[0]
        is_dated_otherwise = self._keys.get(0) and _date_form(row.at(0)) != _date_form(first.at(0))
        heads_years = (
            is_word(row.at(0)) and _is_year(row.at(self.index)) and not label(first.at(self.index)).isdigit()
        )
        if is_dated_otherwise or heads_years or self._is_labelled_otherwise(row) or self._section_has_header:
            self._new_table = start

    def _is_labelled_otherwise(self, row: FileRow) -> bool:
        """Whether a row begins with words, where the table's rows begin with codes such as C17, or with "Name:"."""
        if self.index == 0 or not is_word(row.at(0)):
            return False
        text, usual = label(row.at(0)), label(self.table.body[0].at(0))
        return (self._has_codes and not _DIGIT.search(text)) or (
            text.endswith(":") and not usual.endswith(":")
        )

    def _mark(self, row: FileRow) -> None:
        for index, cell in enumerate(row.cells):
            if index == self.index or isinstance(cell, float):
                continue
            holds_dates = self._keys.get(index)
            is_period = index == 0 and self._has_years and bool(_PERIOD.fullmatch(cell))
            if holds_dates and cell[:1].isdigit() and " " not in cell and not is_period:
                continue
            is_gap = holds_dates is not None and cell == ""
            is_name = bool(_NO_KEY.match(cell)) and not is_missing(cell)
            is_among_dates = bool(holds_dates) and (is_name or is_period)
            if is_gap or is_among_dates or summary_kind(cell):
                self._marks.append(Mark(row.line, index, cell, is_among_dates))

    def column(self) -> Column:
        """All that was taken, in the order of the file."""
        self.notation.check_settled(self.table.delimiter)
        lines = np.array(self._lines, dtype=np.int64)
        values = np.array(self._comma if self.notation.mark == "," else self._point)
        if self._parsed:
            parsed_lines = np.concatenate([part[0] for part in self._parsed])
            places = np.searchsorted(parsed_lines, lines)
            values = np.insert(np.concatenate([part[1] for part in self._parsed]), places, values)
            lines = np.insert(parsed_lines, places, lines)
        missing = np.array(self._missing, dtype=np.int64)
        is_percent = self.notation.unit == "%"
        is_code = self.codes.among(values)
        if is_percent:
            is_code |= self.codes.among(as_percent(values))
        if is_code.any():
            missing = np.append(missing, lines[is_code])
            lines, values = lines[~is_code], values[~is_code]
        return Column(
            values=values,
            is_percent=is_percent,
            lines=lines,
            missing=np.sort(missing),
            short=self._short,
            new_table=self._new_table,
            marks=self._marks,
            leading=int(np.searchsorted(lines, self._parsed[0][0][0])) if self._parsed else len(lines),
        )


def _key_columns(table: Table, index: int) -> dict[int, bool]:
    """The first other columns that are mostly filled, each with whether it holds dates or numbers, not names."""
    keys = {}
    for other in [i for i in range(table.width) if i != index][:_KEY_COLUMNS]:
        filled = [row.at(other) for row in table.body if row.at(other) != ""]
        if 2 * len(filled) > len(table.body):
            keys[other] = 2 * sum(map(is_date_or_number, filled)) >= len(filled)
    return keys


def _is_year(cell: CellValue) -> bool:
    return bool(_YEAR.fullmatch(label(cell)))


def _date_form(cell: CellValue) -> str:
    """What days, months and years differ in: the signs between their parts, and the length of 200101 or 2001."""
    text = label(cell)
    if re.fullmatch(r"(1[89]|20)\d\d(\d\d){0,2}", text):
        return "1" * len(text)
    return re.sub(r"\w+", "0", text)


def _refuse_cell(row: FileRow, cell: CellValue) -> NoReturn:
    where = _where(row.line, cell)
    if isinstance(cell, Formula):
        raise InputError(f"{where} {UNSAVED_FORMULA}")
    if ABBREVIATED.fullmatch(label(cell)):
        raise InputError(f"{where} is an abbreviated amount. Write the column out in full, as 25000 for 25K.")
    if _RULE.fullmatch(label(cell)):
        raise InputError(f"{where} is a rule. Delete it, with any total that stands below it.")
    if summary_kind(label(cell)):
        raise InputError(
            f"{where} is not a number, and seems to head a summary such as a total. Delete that."
        )
    advice = "Correct it, or if it stands for a missing value, name it with missing (--missing)."
    if is_all_words(row):
        advice += " If a second table starts there, save each table in a file of its own."
    raise InputError(f"{where} is not a finite number. {advice}")


def _where(line: int, cell: CellValue) -> str:
    return f"line {line}: {quoted(cell)}"
