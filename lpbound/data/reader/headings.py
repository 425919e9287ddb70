"""Where the rows of data begin: below the titles, a station's details, the header and its row of units."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from lpbound.base.errors import InputError
from lpbound.data.reader.cells import (
    CellValue,
    FileRow,
    Formula,
    folded,
    has_number,
    is_missing,
    is_number,
    is_text,
    label,
    quoted,
    starts_with_digit,
)

UNSAVED_FORMULA = "is a formula with no saved result. Open the workbook in a spreadsheet program and save it."
_TITLE_ROWS = 200  # the header is looked for among this many rows
_ROWS_UNDER_HEADER = 4  # of units, formats, tickers and the like
_AMOUNT = re.compile(r"\d[.,]\d")  # a number with decimals, anywhere in a text
# What was meant for a value, but is none: "12.5x", "<3", "#DIV/0!".
_SPOILED_NUMBER = re.compile(
    r"[-+<>~≈$€£ ]*(\d[\d.,]*(\S{0,3}| (k|m|mn|bn|mio\.?|[mb]illion))|inf(inity)?)|#[A-Z/0]+[!?]",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d+[-/.:]\w+([-/.:]\d+.*)?")  # or a time
_DATED = re.compile(r"^\d|\d{3}")  # a label that begins with a digit, or has a year or a serial number in it
_FORMAT = re.compile(r"\d+[sdn]")  # the width and the type of a column, in the RDB files of river gauges
# A cell in a row of units, or in a rule under the header.
_UNIT = re.compile(
    r"[(\[].*[)\]]|\S+/\S+|[°%$€£].{0,3}|[kcm]?m[23²³]?|deg\w*|in|ft|cfs|kg|h?pa|mb|kts?|[kmg]wh?|s|sec"
    r"|usd|eur|gbp|chf|dkk|[-=_+:]{3,}",
    re.IGNORECASE,
)
# The name of a detail above the data, such as "Elevation" or "Source:".
_DETAIL = re.compile(
    r".*[:=]|(station|site|gauge|elevation|altitude|latitude|longitude|lat|lon|datum)( (id|no\.?|number|\(.*\)))?"
)


@dataclass(frozen=True)
class Heading:
    """Positions among the first rows: of the header if there is one, and of the first row of data."""

    header: int | None
    start: int


def usual_width(rows: list[FileRow]) -> int:
    """The most common count of cells among the rows with a number."""
    counts = Counter(len(row.cells) for row in rows if has_number(row))
    if counts:
        return counts.most_common(1)[0][0]
    for row in rows:
        for cell in row.cells:
            if isinstance(cell, Formula):
                raise InputError(f"line {row.line}: {quoted(cell)} {UNSAVED_FORMULA}")
    found = f" Line {rows[-1].line} reads {quoted(rows[-1].at(0))}." if rows else ""
    raise InputError(f"it holds no column of numbers.{found}")


def number_columns(rows: list[FileRow]) -> list[int]:
    """The columns that hold numbers. A fifth is enough: values with text among them must not lose to a neighbour."""
    found = []
    for index in range(max((len(row.cells) for row in rows), default=0)):
        cells = [row.at(index) for row in rows if not is_missing(row.at(index))]
        if cells and 5 * sum(map(is_number, cells)) >= len(cells):
            found.append(index)
    return found


def is_word(cell: CellValue) -> bool:
    """Whether a cell is text that could head a column, as opposed to a date or a spoiled number such as 12.5x."""
    if not is_text(cell) or isinstance(cell, Formula):
        return False
    return not _SPOILED_NUMBER.fullmatch(label(cell)) and not _DATE.fullmatch(label(cell))


def _is_plain_name(cell: CellValue) -> bool:
    return is_word(cell) and not _DATED.search(label(cell))


def is_date_or_number(cell: CellValue) -> bool:
    return is_number(cell) or bool(_DATE.fullmatch(label(cell)))


def is_all_words(row: FileRow) -> bool:
    return any(map(is_word, row.cells)) and all(is_word(cell) or is_missing(cell) for cell in row.cells)


def is_unit(cell: CellValue) -> bool:
    return bool(_UNIT.fullmatch(label(cell)) or _FORMAT.fullmatch(label(cell)))


def first_table(head: list[FileRow], column: str | int | None) -> list[FileRow]:
    """The rows down to a second header, so that a table below has no say in the layout of the first."""
    has_header, rows_of_data = False, 0
    for position, row in enumerate(head):
        if is_all_words(row) and len(row.cells) > 1:
            is_named_above = (
                any(has_name(above, column) for above in head[:position]) if rows_of_data > 1 else False
            )
            if rows_of_data > 1 and (is_named_above or not isinstance(column, str)):
                return head[:position]
            has_header, rows_of_data = True, 0
        elif has_header and has_number(row) and starts_with_digit(row.at(0)):
            rows_of_data += 1
    return head


def find_heading(head: list[FileRow], column: str | int | None) -> Heading:
    """The header and the first row of data. A row that names `column` is the header."""
    finder = _Finder(head)
    start = finder.below_headings()
    header = finder.header_above(start)
    named = _named_row(head, column, start)
    if named is not None:
        header, start = named, named + 1
    if header is not None:
        start = finder.below_units(header, start)
    return Heading(header=header, start=finder.below_details(start, is_under_header=header == start - 1))


def has_name(row: FileRow, column: str | int | None) -> bool:
    """Whether a row holds the name `column`, as a cell or as several words that are set apart together."""
    if not isinstance(column, str):
        return False
    if folded(column) in map(folded, row.cells):
        return True
    words = folded(column).split()
    cells = list(map(folded, row.cells))
    return len(words) > 1 and any(cells[n : n + len(words)] == words for n in range(len(cells)))


def _named_row(head: list[FileRow], column: str | int | None, start: int) -> int | None:
    found = [position for position, row in enumerate(head[:_TITLE_ROWS]) if has_name(row, column)]
    if not found or not isinstance(column, str):
        return None
    is_position = column.isdecimal() and int(column[:9]) <= max(len(head[n].cells) for n in (0, found[0]))
    if is_position:
        return None
    # A title may repeat the name of the column below it.
    above = [position for position in found if position < start]
    above = [position for position in above if column in head[position].cells] or above
    if above:
        return above[-1]
    return found[0] + 1 if found[0] + 1 in found else found[0]


class _Finder:
    """The first rows of a file, with what is usual for those that hold numbers."""

    def __init__(self, head: list[FileRow]) -> None:
        self.head = head
        self.width = usual_width(head)
        first_number = next(n for n, row in enumerate(head) if has_number(row))
        self.columns = number_columns(head[first_number:])
        with_value = (n for n, row in enumerate(head) if any(is_number(row.at(i)) for i in self.columns))
        self.first = next(with_value, first_number)

    def below_headings(self) -> int:
        """The position after the last row that heads the columns of numbers."""
        start = max((n + 1 for n in range(self.first) if self._heads_numbers(self.head[n])), default=0)
        if self._is_spoiled_value(start - 1):
            return start - 1
        if self.width == 1:
            return start
        is_headed = start > 0 and self._spans_table(self.head[start - 1])
        header = self._header_below_details(is_headed)
        if header is not None:
            return header + 1
        if is_headed:
            return start
        if self._header_holds_numbers():
            return self.first + 1
        # With no header, rows that do not fill the table's width are titles.
        while start < self.first and is_text(self.head[start].at(0)) and not any(self.head[start].cells[1:]):
            start += 1
        return start

    def _heads_numbers(self, row: FileRow) -> bool:
        cells = [row.at(i) for i in self.columns if is_text(row.at(i)) and not isinstance(row.at(i), Formula)]
        return any(not _SPOILED_NUMBER.fullmatch(label(cell)) for cell in cells)

    def _spans_table(self, row: FileRow) -> bool:
        return len(row.cells) >= self.width - 1 and (self.width == 1 or row.at(1) != "")

    def _is_spoiled_value(self, position: int) -> bool:
        """Whether a row between a heading and the values has text with a number in it, such as "about 12.5"."""
        if position < 1:
            return False
        above, row = self.head[position - 1 : position + 1]
        is_set_apart = (
            above.line + 1 < row.line or row.line + 1 < self.head[min(position + 1, len(self.head) - 1)].line
        )
        if is_set_apart or re.search("[:=]", label(row.at(0))):
            return False
        return any(is_text(above.at(i)) and _AMOUNT.search(label(row.at(i))) for i in self.columns)

    def _header_below_details(self, is_headed: bool) -> int | None:
        """The header below details with numbers ("Year,2024"), which are narrower, set apart or unlike the data."""
        for n in range(self.first + 1, min(_TITLE_ROWS, len(self.head) - 1)):
            row, above = self.head[n], self.head[:n]
            if not all(is_text(row.at(i)) for i in range(self.width)):
                continue
            are_named = not any(starts_with_digit(each.at(0)) for each in above)
            if are_named and is_all_words(row) and self._has_dated_rows(self._below_words(n)):
                return self._below_words(n) - 1
            is_set_apart = row.line > above[-1].line + 1
            are_narrower = all(each.at(self.width - 1) == "" for each in above)
            if not is_headed and (is_set_apart or are_narrower):
                return n
            is_one_record = (
                sum(map(has_number, above)) == 1
            )  # a station's details under a header of their own
            if is_one_record and is_set_apart and self._has_dated_rows(n + 1):
                return n
        return None

    def _below_words(self, header: int) -> int:
        """The position after `header` and the rows of words, such as units, that follow it."""
        position = header + 1
        end = min(position + _ROWS_UNDER_HEADER, len(self.head) - 1)
        while position < end and is_all_words(self.head[position]):
            position += 1
        return position

    def _has_dated_rows(self, start: int) -> bool:
        """Whether the rows with numbers from `start` on begin with a date or a number, but for a few at the end."""
        is_dated = [starts_with_digit(row.at(0)) for row in self.head[start:] if has_number(row)]
        count = sum(is_dated)
        return count > 1 and all(is_dated[:count]) and 2 * count > len(is_dated)

    def _header_holds_numbers(self) -> bool:
        """Whether the first row with a number is like "date,2024": it has no digit above dates or row numbers."""
        rows = self.head[self.first :]
        for i in range(self.width):
            has_digit = [any(map(str.isdigit, label(row.at(i)))) for row in rows]
            is_heading = is_text(rows[0].at(i)) or i == 0
            if len(rows) > 2 and is_heading and not has_digit[0] and all(has_digit[1:]):
                return True
        return False

    def header_above(self, start: int) -> int | None:
        """The row that names the columns: the last before `start` that is no row of units, tickers or data."""
        header = start - 1
        while header > 0 and self._spans_table(self.head[header - 1]) and self._is_under_header(header):
            header -= 1
        return header if start else None

    def _is_under_header(self, position: int) -> bool:
        row = self.head[position]
        if has_number(self.head[position - 1]) or self.head[position - 1].line + 1 != row.line:
            return False
        cells = [row.at(i) for i in self.columns if is_text(row.at(i))]
        is_one_ticker = len(cells) > 1 and len(set(cells)) == 1
        return is_one_ticker or 2 * sum(map(is_unit, cells)) >= len(cells) or self._is_dated(row)

    def _is_dated(self, row: FileRow) -> bool:
        return any(_DATE.fullmatch(label(cell)) for i, cell in enumerate(row.cells) if i not in self.columns)

    def below_units(self, header: int, start: int) -> int:
        """The position after the rows of units, formats or tickers that follow the header."""
        position = header + 1
        while position < min(header + 1 + _ROWS_UNDER_HEADER, len(self.head) - 1):
            row = self.head[position]
            if has_number(row) or self._is_dated(row) or self._is_spoiled_value(position):
                break
            is_formats = self.width > 1 and all(_FORMAT.fullmatch(label(cell)) for cell in row.cells)
            is_over_dates = self.width > 1 and is_word(row.at(0)) and self._has_dated_rows(position + 1)
            if not (position < start or is_formats or is_over_dates or self._heads_numbers(row)):
                break
            position += 1
        return position

    def below_details(self, start: int, is_under_header: bool) -> int:
        """The position after rows such as "Elevation,312.5" on top of the data.

        A row with a number is data if it is labelled as its neighbours are, as "c. 1890" is among years.
        """
        end = start
        while end < len(self.head) and _is_plain_name(self.head[end].at(0)):
            end += 1
        if end == start or self.width == 1:
            return start
        above = self.head[start - 1]
        is_headed = is_under_header and self._spans_table(above) and not has_number(above)
        named = list(takewhile(self._is_detail, self.head[start:end]))
        if self._has_dated_rows(end):
            return end if not is_headed or any(map(self._is_detail, self.head[start:end])) else start
        # Among other names, a detail's name may be an observation's: under a header, or if it has several values.
        are_pairs = all(sum(cell != "" for cell in row.cells) <= 2 for row in named)
        below = start + len(named)
        return below if are_pairs and not is_headed and any(map(has_number, self.head[below:])) else start

    def _is_detail(self, row: FileRow) -> bool:
        return bool(_DETAIL.fullmatch(folded(row.at(0)))) or (
            not has_number(row) and self._heads_numbers(row)
        )
