"""Where the header ends and which column holds the sample, judged from a table's first rows."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from lpbound.base.errors import InputError
from lpbound.files.samples.cells import (
    CellValue,
    FileRow,
    folded,
    is_missing,
    is_number,
    is_text,
    label,
    parse_number,
)

_TITLE_ROWS = 30
_KEY_NAME = re.compile(
    r"(.* )?(id|no\.?|nr\.?)|#|index|idx|row|obs|unnamed: 0|year|month|day|week|quarter|date|timestamp"
    r"|jahr|datum|année|año|fecha"
)
_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d")
_AMOUNT = re.compile(r"\d[.,]\d")
_SPOILED_NUMBER = re.compile(r"[-+<>~≈$€£ ]*(\d[\d.,]*\S{0,3}|inf(inity)?)|#[A-Z/0]+[!?]", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """The sample is cell `index` of the rows after line `skip`, which have at most `width` cells."""

    skip: int
    index: int
    width: int
    doubtful: FileRow | None  # left out as a heading, though it might be an observation


def find_layout(head: list[FileRow], column: str | int | None, delimiter: str | None) -> Layout:
    numeric = [row for row in head if any(map(is_number, row.cells))]
    if not numeric:
        found = f" Line {head[-1].line} reads {label(head[-1].cells[0])[:60]!r}." if head else ""
        raise InputError(f"it holds no column of numbers.{found}")
    width = Counter(len(row.cells) for row in numeric).most_common(1)[0][0]
    rows = head[head.index(numeric[0]) :]
    candidates = [i for i in range(max(len(row.cells) for row in rows)) if _holds_numbers(rows, i)]
    start = _named_header(head, column) or _body_start(head, candidates, width)
    body = head[start:]
    names = [label(cell) for cell in head[start - 1].cells] if start else []
    if delimiter in (" ", "\t") and len(names) == width - 1 and _is_key("", [row.at(0) for row in body]):
        names.insert(0, "")  # R's write.table leaves the row names without a heading
    if names[:1] == ["#"] and len(names) == width + 1:
        del names[0]  # numpy.savetxt writes the header as a comment
    if delimiter == "," and len(names) > 1:
        width = len(names)  # so that an unquoted 1,5 is an error, not two cells
    elif delimiter is None:
        width = max(len(row.cells) for row in head)
    width = max(width, len(names))
    names += [""] * (width - len(names))
    candidates = [i for i in candidates if i < width and _holds_numbers(body, i)]
    index = _only_column(names, candidates, body) if column is None else _given_column(names, column)
    doubtful = next((row for row in head[:start] if is_number(row.at(index))), None)
    if start > 1 and not isinstance(column, str):
        above, header = head[start - 2 : start]
        if above.line + 1 == header.line and all(is_text(above.at(i)) for i in range(width)):
            doubtful = doubtful or header
    if isinstance(column, str) and folded(names[index]) == folded(column) and doubtful == head[start - 1]:
        doubtful = None
    return Layout(head[start - 1].line if start else 0, index, width, doubtful)


def _holds_numbers(rows: list[FileRow], index: int) -> bool:
    """A fifth is enough: a column of values with text in it must not lose to its neighbour."""
    cells = [row.at(index) for row in rows if not is_missing(row.at(index))]
    return bool(cells) and 5 * sum(map(is_number, cells)) >= len(cells)


def _named_header(head: list[FileRow], column: str | int | None) -> int:
    """The position after the row that names `column`, or 0."""
    if not isinstance(column, str):
        return 0
    rows = head[:1] if column.isdecimal() and int(column[:9]) <= len(head[0].cells) else head[:_TITLE_ROWS]
    found = [n for n, row in enumerate(rows, 1) if folded(column) in map(folded, row.cells)]
    if not found or (column.isdecimal() and int(column[:9]) <= len(head[found[0] - 1].cells)):
        return 0
    first = found[0]
    # A title may repeat the name of the column below it.
    return first + 1 if first + 1 in found else first


def _body_start(head: list[FileRow], candidates: list[int], width: int) -> int:
    def is_heading(row: FileRow) -> bool:
        cells = [label(row.at(i)) for i in candidates if is_text(row.at(i))]
        return any(not _SPOILED_NUMBER.fullmatch(cell) for cell in cells)

    first = next(n for n, row in enumerate(head) if any(map(is_number, row.cells)))
    first = next((n for n, row in enumerate(head) if any(is_number(row.at(i)) for i in candidates)), first)
    start = max((n + 1 for n in range(first) if is_heading(head[n])), default=0)
    # Text with a number in it, between a heading and the values, is a spoiled value ("about 12.5").
    if start > 1 and head[start - 2].line + 1 == head[start - 1].line:
        above, last = head[start - 2 : start]
        if any(is_text(above.at(i)) and _AMOUNT.search(label(last.at(i))) for i in candidates):
            return start - 1
    if width == 1:
        return start
    if start and len(head[start - 1].cells) >= width - 1 and head[start - 1].at(1) != "":
        return start
    # A preamble may hold numbers ("Year,2024"). It is narrower than the header, or set apart from it.
    for n in range(first + 1, min(_TITLE_ROWS, len(head) - 1)):
        apart = head[n].line > head[n - 1].line + 1 or all(row.at(width - 1) == "" for row in head[:n])
        if apart and all(is_text(head[n].at(i)) for i in range(width)):
            return n + 1
    # A header may hold numbers ("date,2024"): it has no digit above a column of dates or row numbers.
    for i in range(width):
        has_digit = [any(map(str.isdigit, label(row.at(i)))) for row in head[first:]]
        top = head[first].at(i)
        if len(has_digit) > 2 and not has_digit[0] and all(has_digit[1:]) and (is_text(top) or i == 0):
            return first + 1
    # With no header, rows that do not fill the table's width are titles.
    while start < first and all(cell == "" for cell in head[start].cells[1:]) and is_text(head[start].at(0)):
        start += 1
    return start


def _is_key(name: str, cells: list[CellValue]) -> bool:
    """Whether a column numbers or dates the rows."""
    texts = [label(cell) for cell in cells if not is_missing(cell)]
    values = [number.point for number in map(parse_number, cells) if number]
    if not all(value.is_integer() for value in values):
        return folded(name) in ("date", "timestamp")
    counts = len(values) > 2 and all(b - a == 1 for a, b in pairwise(values))
    return counts or bool(_KEY_NAME.fullmatch(folded(name))) or all(map(_DATE.fullmatch, texts)) or not values


def _only_column(names: list[str], candidates: list[int], body: list[FileRow]) -> int:
    if len(candidates) == 1 and not any(
        c != "" for r in body for i, c in enumerate(r.cells) if i != candidates[0]
    ):
        return candidates[0]
    row_names = [0] if names[0] == "" and any(names) and len(candidates) > 1 else []
    values = [i for i in candidates if i not in row_names and not _is_key(names[i], [r.at(i) for r in body])]
    if len(values) == 1:
        return values[0]
    cause = (
        "several columns hold numbers"
        if values
        else "no column holds numbers other than dates or row numbers"
    )
    raise InputError(f"{cause}. Pick one with column (--column): {_listed(names, values)}.")


def _given_column(names: list[str], column: str | int) -> int:
    if isinstance(column, str):
        found = [i for i, name in enumerate(names) if name == column] or [
            i for i, name in enumerate(names) if folded(name.removeprefix("#")) == folded(column)
        ]
        if len(found) > 1:
            raise InputError(
                f"several columns are named {column!r}. Give column (--column) a position from 1."
            )
        if found:
            return found[0]
    for i in range(len(names)):
        if str(column) == str(i + 1):
            return i
    garbled = "" if "".join(names).isascii() else " If the names look garbled, set encoding (--encoding)."
    raise InputError(
        f"it has no column {column!r}. Give column (--column) a name or a position from 1: "
        f"{_listed(names, [])}.{garbled}"
    )


def _listed(names: list[str], indices: list[int]) -> str:
    shown = [repr(names[i][:60]) if names[i] else str(i + 1) for i in indices or range(len(names))]
    return ", ".join(shown[:12]) + (f" and {len(shown) - 12} more" if len(shown) > 12 else "")
