"""Which column of a table holds the sample."""

from __future__ import annotations

import re
from itertools import pairwise

from lpbound.base.errors import InputError
from lpbound.data.reader.cells import (
    CellValue,
    FileRow,
    Formula,
    folded,
    is_missing,
    is_number,
    is_text,
    label,
    parse_number,
    quoted,
    starts_with_digit,
)
from lpbound.data.reader.headings import UNSAVED_FORMULA, is_unit, number_columns
from lpbound.data.reader.table import KEY_NAME, Table, counts_up
from lpbound.data.reader.text import MARKERS

# An amount such as "25K" or "1.2 million".
ABBREVIATED = re.compile(
    r"[-+($€£ ]*\d[\d.,]* ?(k|m|b|t|mn|mm|bn|tn|mio\.?|mrd\.?|thousand|[mb]illion)[) $€£]*", re.IGNORECASE
)
# A number with a unit, a flag or an unknown currency: "12.5 ft", "<0.5", "3.25*", "MXN 12.50".
_WITH_UNIT = re.compile(
    r"([<>~≈]=? ?|[A-Z]{3} )-?\d+[.,][\d.,]+"
    r"|-?\d[\d.,]*[.,]\d+ ?[^\d\s.,/:-]\S{0,4}"
    r"|-?\d+ ?(?!st|nd|rd|th|am|pm)([a-z°][a-z/²³]{1,3}|°[CF]|(?<= )[A-Z]{3}|(?<= )m)"
)
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")  # as in 20240131
_AMOUNT = r"[$€£]?\d[\d.,' ]*[kKmM]?"
_BAND = re.compile(rf"{_AMOUNT} ?(-|–|to|bis|-<|to <) ?{_AMOUNT}|[(\[]{_AMOUNT}[,;] ?{_AMOUNT}[)\]]")
# A span of years, or a month as in 2001-05 and 05-2001, or a day as in 31-12.
_YEARS = re.compile(r"(1[789]|20)\d\d ?[-–] ?((1[789]|20)\d\d|\d\d?)|\d\d?-(1[789]|20)\d\d|0\d-\d\d|\d\d-0\d")
_COUNT_NAME = re.compile(r"(.* )?(n|counts?|freq\w*|number|anzahl|häufigkeit|weights?)|(number|no\.?) of .*")
_NAMES_SHOWN = 12  # of the columns, in a message


def pick_column(table: Table, column: str | int | None, taken: int | None = None) -> int:
    """The position, from 0, of the column that is asked for, or else of the only one with values but that `taken`."""
    index = _only_column(table, taken) if column is None else _given_column(table, column)
    if index == taken:
        raise InputError("one column cannot hold the values and their counts or dates too.")
    return index


def _given_column(table: Table, column: str | int) -> int:
    names = table.names
    if isinstance(column, str) and table.names_fit:
        bare = folded(column.lstrip(MARKERS))
        found = [i for i, name in enumerate(names) if name == column]
        found = found or [i for i, name in enumerate(names) if folded(name) == folded(column)]
        found = found or [i for i, name in enumerate(names) if folded(name.lstrip(MARKERS)) == bare]
        if len(found) > 1:
            raise InputError(
                f"several columns are named {column!r}. Give column (--column) a position from 1."
            )
        if found:
            return found[0]
    for i in range(table.width):
        if str(column) == str(i + 1):
            return i
    if not table.names_fit:
        row = table.body[0]
        raise InputError(
            f"the header does not have one name for each of the {len(row.cells)} cells of line {row.line}, so "
            f"it is not clear which is {column!r}. Give column (--column) a position from 1."
        )
    garbled = "" if "".join(names).isascii() else " If the names look garbled, set encoding (--encoding)."
    raise InputError(
        f"it has no column {column!r}. Give column (--column) a name or a position from 1: "
        f"{_listed(names, [])}.{garbled}"
    )


def _only_column(table: Table, taken: int | None) -> int:
    names = table.names
    columns = [[row.at(i) for row in table.body] for i in range(table.width)]
    numeric = [i for i in number_columns(table.body) if i < table.width and i != taken]
    filled = {i for row in table.body for i, cell in enumerate(row.cells) if cell != ""}
    if len(numeric) == 1 and filled - {taken} == set(numeric):
        is_key_of_empty_columns = sum(map(bool, names)) > 1 and KEY_NAME.fullmatch(folded(names[numeric[0]]))
        if not is_key_of_empty_columns:
            return numeric[0]
    has_row_names = names[0] == "" and any(names) and len(numeric) > 1
    values = [i for i in numeric if not (has_row_names and i == 0) and not _is_key(names[i], columns[i])]
    values = values or [
        i for i in range(table.width) if i not in numeric and _mostly(ABBREVIATED, columns[i])
    ]
    values = values or [i for i in range(table.width) if _has_formula(columns[i])]
    if len(values) == 1:
        return values[0]
    if taken is not None and any(map(_are_bands, columns)):
        raise InputError(
            "its rows are bands, and counts need single values. Give each band its top as "
            "the value, and the width of the widest as resolution (--resolution)."
        )
    cause = (
        "several columns hold numbers"
        if values
        else "no column holds numbers other than dates or row numbers"
    )
    has_counts = taken is None and any(_COUNT_NAME.fullmatch(folded(name)) for name in names)
    advice = (
        " If one says how often each value was seen, name it with counts (--counts)." if has_counts else ""
    )
    raise InputError(f"{cause}. Pick one with column (--column): {_listed(names, values)}.{advice}")


def _is_key(name: str, cells: list[CellValue]) -> bool:
    """Whether a column numbers or dates the rows."""
    texts = [label(cell) for cell in cells if is_number(cell)]
    numbers = [number for number in map(parse_number, texts) if number]
    if not all(number.point.is_integer() for number in numbers):
        return folded(name) in ("date", "timestamp")
    return (
        counts_up(texts) or bool(KEY_NAME.fullmatch(folded(name))) or all(map(_COMPACT_DATE.fullmatch, texts))
    )


def _mostly(pattern: re.Pattern[str], cells: list[CellValue]) -> bool:
    texts = [label(cell) for cell in cells if not is_missing(cell)]
    return 2 * sum(bool(pattern.fullmatch(text)) for text in texts) > len(texts)


def _has_formula(cells: list[CellValue]) -> bool:
    return any(isinstance(cell, Formula) for cell in cells)


def _listed(names: list[str], indices: list[int]) -> str:
    shown = [quoted(names[i]) if names[i] else str(i + 1) for i in indices or range(len(names))]
    more = f" and {len(shown) - _NAMES_SHOWN} more" if len(shown) > _NAMES_SHOWN else ""
    return ", ".join(shown[:_NAMES_SHOWN]) + more


def notes_on_other_columns(table: Table, index: int) -> list[str]:
    """A note for each column that may hold the sample, though it holds no plain numbers."""
    notes = []
    for other in range(table.width):
        cells = [row.at(other) for row in table.body if not is_missing(row.at(other))]
        if other == index or not cells or KEY_NAME.fullmatch(folded(table.names[other])):
            continue
        read, passed = _listed(table.names, [index]), _listed(table.names, [other])
        choice = f"column {read} was read, and not {passed}, where {quoted(cells[0])}"
        if isinstance(cells[0], Formula):
            notes.append(f"{choice} {UNSAVED_FORMULA}")
        elif _mostly(_WITH_UNIT, cells) or _mostly(ABBREVIATED, cells):
            notes.append(
                f"{choice} is not a plain number. Name the column with column (--column) to be sure."
            )
    return notes


def note_on_counts(table: Table, index: int) -> list[str]:
    """That the column seems to count what another one lists: bands of values, or values that go up by one."""
    numbers = [parse_number(row.at(index)) for row in table.body]
    if not all(
        number.under(number.mark).is_integer() or number.comma.is_integer() for number in numbers if number
    ):
        return []
    for other in (i for i in range(table.width) if i != index):
        cells, name = [row.at(other) for row in table.body], folded(table.names[other])
        lists_values = name and not KEY_NAME.fullmatch(name) and counts_up(list(map(label, cells)))
        if _are_bands(cells) or (lists_values and _COUNT_NAME.fullmatch(folded(table.names[index]))):
            return [
                f"column {_listed(table.names, [index])} was read as the values, but seems to hold counts, of what "
                f"{_listed(table.names, [other])} lists. If so, name it with counts (--counts), beside single values."
            ]
    return []


def _are_bands(cells: list[CellValue]) -> bool:
    """Whether most cells are ranges such as 1000-2000, each one different, and are no spans of years."""
    bands = [
        label(cell) for cell in cells if _BAND.fullmatch(label(cell)) and not _YEARS.fullmatch(label(cell))
    ]
    return 2 * len(bands) > len(cells) > 2 and len(set(bands)) == len(bands)


def doubtful_rows(table: Table, index: int, column: str | int | None) -> list[FileRow]:
    """The rows above the data that might be observations."""
    is_named = isinstance(column, str) and folded(table.names[index]) == folded(column)
    sure_header = table.header if is_named else None
    doubtful = [row for row in table.above if is_number(row.at(index)) and row is not sure_header]
    # Of several rows of words on top of each other, all but the first may be data.
    for above, row in reversed(list(pairwise(table.above))):
        is_under_header = table.header is not None and table.header.line < row.line
        is_under_words = above.line + 1 == row.line and all(is_text(above.at(i)) for i in range(table.width))
        is_title = (
            table.header is not None and row.line < table.header.line and table.header not in table.above
        )
        if row is sure_header or is_title or not (is_under_header or is_under_words):
            break
        if is_text(row.at(index)) and _is_like_data(row, table, index):
            doubtful.append(row)
    return sorted(doubtful, key=lambda row: row.line)


def _is_like_data(row: FileRow, table: Table, index: int) -> bool:
    """Whether a row of words could be an observation whose value is a word, such as "pending"."""
    first = table.body[0]
    others = [i for i in range(table.width) if i != index]
    heads_digits = any(starts_with_digit(first.at(i)) and not starts_with_digit(row.at(i)) for i in others)
    return not heads_digits and not all(is_unit(cell) or is_missing(cell) for cell in row.cells)
