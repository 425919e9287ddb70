"""What separates the columns of a text."""

from __future__ import annotations

import io
import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from lpbound.base.errors import InputError
from lpbound.data.reader.cells import is_number, is_text, parse_number
from lpbound.data.reader.comments import MARKERS, Comments
from lpbound.data.reader.text import HEAD_ROWS

_DECLARATION = re.compile(rb'"?sep=([,;|\t])"?\n', re.IGNORECASE)


class _Line(NamedTuple):
    number: int
    text: str
    cells: list[str]


def find_delimiter(
    data: bytes, comments: Comments, decimal: str | None, column: str | int | None
) -> str | None:
    """The delimiter, or None if there is only one column."""
    if declared := _DECLARATION.match(data):
        return declared[1].decode()
    filled = ((number, line) for number, line in enumerate(io.BytesIO(data), 1) if line.strip())
    texts = {number: line.decode().strip(" \n") for number, line in islice(filled, HEAD_ROWS)}
    for delimiter in "\t;|, ":
        lines = [_Line(number, text, _split(text, delimiter)) for number, text in texts.items()]
        body = [line for line in lines if any(map(is_number, line.cells)) or is_number(line.text)]
        wide = [line for line in body if len(line.cells) > 1]
        if 2 * len(wide) <= len(body):
            continue
        if delimiter not in ", ":
            return delimiter
        header = _header(lines[: lines.index(body[0])], body[0], comments, delimiter)
        if _separates(delimiter, body, header, decimal, column):
            return delimiter
    return None


def _header(above: list[_Line], first: _Line, comments: Comments, delimiter: str) -> list[str] | None:
    """The cells of the line above the `first` with a number. That may be a comment, if it fits or stands alone."""
    remarks = comments.between(above[-1].number if above else 0, first.number)
    if remarks:
        cells = _split(remarks[max(remarks)].lstrip(MARKERS + " "), delimiter)
        if not above or len(cells) == len(first.cells):
            return cells
    return above[-1].cells if above else None


def _separates(
    sign: str, body: list[_Line], header: list[str] | None, decimal: str | None, column: str | int | None
) -> bool:
    """Whether a comma or a space separates columns, as it may also sit inside a number: 1,5 and 1 234."""
    wide = [line for line in body if len(line.cells) > 1]
    as_one_number = [parse_number(line.text.strip()) for line in wide]
    width = Counter(len(line.cells) for line in wide).most_common(1)[0][0]
    if 2 * as_one_number.count(None) > len(wide):
        return True
    if header is not None and len(header) == 1:
        return False
    if None in as_one_number:
        return True
    if any(len(line.cells) != width for line in body) or decimal == "," == sign:
        return False
    has_text = any(is_text(cell) for line in wide for cell in line.cells)
    if has_text or any(number and number.unit for number in as_one_number):
        return False
    if header is not None:
        return len(header) == width
    if column is None and decimal is None:
        raise InputError(
            f"{wide[0].text!r} may be one number or {width} columns. For one number, give the decimal mark "
            "with decimal (--decimal); for columns, pick one by position with column (--column)."
        )
    return column is not None


def _split(text: str, delimiter: str) -> list[str]:
    """The cells of one line, with quoted text masked unless it is a number."""
    pieces = text.split('"')
    pieces[1::2] = ["0" if is_number(piece.strip()) else "text" for piece in pieces[1::2]]
    masked = "".join(pieces)
    cells = re.split("[ \t]+", masked) if delimiter == " " else masked.split(delimiter)
    return [cell.strip() for cell in cells]
