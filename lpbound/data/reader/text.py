"""Delimited text: its encoding and its rows."""

from __future__ import annotations

import codecs
import csv
import io
from collections.abc import Iterator

from lpbound.base.errors import InputError
from lpbound.base.storage import decode
from lpbound.data.reader.cells import CellValue, FileRow, is_number

HEAD_ROWS = 1_000  # the layout is judged from this many rows
LINE_BYTES = 1_000_000
_PIECE_BYTES = 1 << 16


def to_utf8(data: bytes, encoding: str | None) -> bytes:
    """The text in UTF-8, with no byte-order mark and with line feeds for line ends."""
    if encoding is not None or not _is_plain_utf8(data):
        data = _decode(data, encoding).encode(errors="replace")
    if b"\0" in data:
        raise InputError("it is not text. Save it as CSV or xlsx, or name its encoding (--encoding).")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")


def _is_plain_utf8(data: bytes) -> bool:
    """Whether the data can stay as they are. Checking a piece at a time spares a large file two copies."""
    if b"\0" in data or data.startswith(codecs.BOM_UTF8):
        return False
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _PIECE_BYTES):
            decoder.decode(data[start : start + _PIECE_BYTES], final=start + _PIECE_BYTES >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def check_line_lengths(data: bytes) -> None:
    # A line of twice the step holds a whole window, wherever it starts.
    step = LINE_BYTES // 2
    for start in range(0, len(data) - step, step):
        if data.find(b"\n", start, start + step) < 0:
            end = data.find(b"\n", start)
            if (len(data) if end < 0 else end) - data.rfind(b"\n", 0, start) - 1 > LINE_BYTES:
                raise InputError(f"a line is longer than the limit of {LINE_BYTES:,} bytes.")


def _decode(data: bytes, encoding: str | None) -> str:
    try:
        return decode(data, encoding)
    except InputError as error:
        raise InputError(f"{error} Save it as CSV or xlsx, or name its encoding (--encoding).") from error


def text_rows(data: bytes, delimiter: str | None, first_line: int = 1) -> Iterator[FileRow]:
    """The rows that hold something. A delimiter of None leaves each line whole."""
    written = ""

    def lines() -> Iterator[str]:
        nonlocal written
        for written in io.TextIOWrapper(io.BytesIO(data), encoding="utf-8"):
            yield written.replace("\t", " ").strip() + "\n" if delimiter == " " else written

    reader = csv.reader(lines(), delimiter=delimiter or "\0", skipinitialspace=True)
    line = first_line
    try:
        for fields in reader:
            cells: list[CellValue] = [field.strip() for field in fields]
            next_line = first_line + reader.line_num
            if next_line > line + 1 and _swallows_rows(fields, delimiter):
                raise InputError(f"line {line} opens a quotation mark that runs over the rows below it.")
            if any(cells):
                yield FileRow(line, cells, written)
            line = next_line
    except csv.Error as error:
        raise InputError(f"line {line} is malformed: {error}. Is a quotation mark left open?") from error


def _swallows_rows(fields: list[str], delimiter: str | None) -> bool:
    """Whether a cell of several lines holds what looks like a row of the table."""
    inner = (line.split(delimiter or "\0") for field in fields for line in field.split("\n")[1:])
    return any(len(cells) >= len(fields) and any(is_number(c.strip()) for c in cells) for cells in inner)
