"""Delimited text: its encoding, its delimiter and its rows."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from lpbound.base.errors import InputError
from lpbound.files.loading import decode
from lpbound.files.samples.cells import CellValue, FileRow, is_number, is_text, parse_number

HEAD_ROWS = 1_000  # the layout is judged from this many rows
LINE_BYTES = 1_000_000
_DECLARATION = re.compile(rb'"?sep=([,;|\t])"?\n', re.IGNORECASE)


def to_utf8(data: bytes, encoding: str | None) -> bytes:
    """The text in UTF-8, with no byte-order mark and with line feeds for line ends."""
    if encoding is not None or not data.isascii() or b"\0" in data:
        data = _decode(data, encoding).encode(errors="replace")
    if b"\0" in data:
        raise InputError("it is not text. Save it as CSV or xlsx, or name its encoding (--encoding).")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # A line of twice the step holds a whole window, wherever it starts.
    step = LINE_BYTES // 2
    for start in range(0, len(data) - step, step):
        if data.find(b"\n", start, start + step) < 0:
            end = data.find(b"\n", start)
            if (len(data) if end < 0 else end) - data.rfind(b"\n", 0, start) - 1 > LINE_BYTES:
                raise InputError(f"a line is longer than the limit of {LINE_BYTES:,} bytes.")
    return data.rstrip(b"\x1a")


def _decode(data: bytes, encoding: str | None) -> str:
    try:
        return decode(data, encoding)
    except InputError as error:
        raise InputError(f"{error} Save it as CSV or xlsx, or name its encoding (--encoding).") from error


def text_rows(data: bytes, delimiter: str | None) -> Iterator[FileRow]:
    """The rows that hold something. A delimiter of None leaves each line whole."""
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8")
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter or "\0", skipinitialspace=True)
    line = 1
    try:
        for fields in reader:
            cells: list[CellValue] = [field.strip() for field in fields]
            if reader.line_num > line and _swallows_rows(fields, delimiter):
                raise InputError(f"line {line} opens a quotation mark that runs over the rows below it.")
            if any(cells):
                yield FileRow(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line} is malformed: {error}. Is a quotation mark left open?") from error


def _swallows_rows(fields: list[str], delimiter: str | None) -> bool:
    """Whether a cell of several lines holds what looks like a row of the table."""
    inner = (line.split(delimiter or "\0") for field in fields for line in field.split("\n")[1:])
    return any(len(cells) >= len(fields) and any(is_number(c.strip()) for c in cells) for cells in inner)


def find_delimiter(data: bytes, decimal: str | None, column: str | int | None) -> str | None:
    """What separates the columns, or None if there is only one."""
    if declared := _DECLARATION.match(data):
        return declared[1].decode()
    lines = [line.decode().strip(" \n") for line in islice(filter(bytes.strip, io.BytesIO(data)), HEAD_ROWS)]
    for delimiter in "\t;|, ":
        split = [(line, _split(line, delimiter)) for line in lines]
        body = [(line, cells) for line, cells in split if any(map(is_number, cells)) or is_number(line)]
        wide = [(line, cells) for line, cells in body if len(cells) > 1]
        if 2 * len(wide) <= len(body):
            continue
        if delimiter not in ", ":
            return delimiter
        # A comma or a space may also sit inside a number: 1,5 and 1 234.
        readings = [parse_number(line.strip()) for line, _ in wide]
        width = Counter(len(cells) for _, cells in wide).most_common(1)[0][0]
        above = split[: split.index(body[0])]
        header = above[-1][1] if above else None
        if 2 * readings.count(None) > len(wide):
            return delimiter
        if header is not None and len(header) == 1:
            continue
        if None in readings:
            return delimiter
        if any(len(cells) != width for _, cells in body) or (decimal == "," == delimiter):
            continue
        if any(is_text(cell) for _, cells in wide for cell in cells) or any(r and r.unit for r in readings):
            continue
        if header is not None:
            if len(header) == width:
                return delimiter
        elif column is not None:
            return delimiter
        elif decimal is None:
            raise InputError(
                f"{wide[0][0]!r} may be one number or {width} columns. For one number, give the decimal mark "
                "with decimal (--decimal); for columns, pick one by position with column (--column)."
            )
    return None


def _split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, with quoted text masked unless it is a number."""
    pieces = line.split('"')
    pieces[1::2] = ["0" if is_number(piece.strip()) else "text" for piece in pieces[1::2]]
    masked = "".join(pieces)
    cells = re.split("[ \t]+", masked) if delimiter == " " else masked.split(delimiter)
    return [cell.strip() for cell in cells]
