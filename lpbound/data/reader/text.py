"""From the bytes of a delimited text to its rows: its encoding, its comment lines and its delimiter."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from lpbound.base.errors import InputError
from lpbound.base.storage import decode
from lpbound.data.reader.cells import CellValue, FileRow, is_number, is_text, parse_number

HEAD_ROWS = 1_000  # the layout is judged from this many rows
LINE_BYTES = 1_000_000  # the limit on one line
_PIECE_BYTES = 1 << 16  # the encoding is checked in pieces of this size

MARKERS = "#%!/"  # the signs that begin a comment
# Spreadsheets write these with a number sign: #N/A, #DIV/0!, and ##### in a cell that is too narrow.
_SPREADSHEET_CELL = re.compile(rb"#(N/?A|NV|[A-Z/0]+[!?])($|[\s,;|])|#{3,}[,;|\t]", re.IGNORECASE)
_QUOTED_COMMENT = re.compile(rb'"[^"]*"[,;|\t]*')  # a comment in one cell, and then empty cells
_OPENING_QUOTE = re.compile(rb'"(?<![^\s,;|]")')  # at the start of a cell, unlike the sign for inches
# Any characters up to a line end, or whole cells in quotation marks, which may hold line ends.
_ROW = re.compile(rb'(?:(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|])|[^\n"]++|")*+\n?')
_DATED = re.compile(rb'"?(\d+[-/.]\d+[-/.]\d|(1[89]|20)\d\d(\d\d){0,2}\b)')  # begins with a date
_NUMBER_SIGN = re.compile(rb"#\d(?!\d*[-/.]\d+[-/.]\d)")  # before a number, but not a date
_TRAILING = re.compile(rb'(?m)(?<=\d) +# (?!\d)[^\n,;|\t"]*$')  # "12.5 # after the flood"
_PROBE_BYTES = 1 << 20  # the style of the comments is judged from so much of the text
_DIGIT = re.compile(rb"\d")
_ROW_WITH_DIGIT = rb"(?m)^[ \t]*+(?!%b)[^\n\d]*\d"  # %b takes the pattern of a comment's marker
_LED_BY_DIGIT = re.compile(rb"""[ \t"'(+.$-]*\d""")  # a line that begins with a number
# A line with a number in a later cell, or one cell that was too narrow for its number.
_LIKE_A_ROW = re.compile(rb"#{3,}$|.*[,;|\t ][ \"($-]*\d[\d.,]*[ \")]*($|[,;|\t])")

_DECLARATION = re.compile(rb'"?sep=([,;|\t])"?\n', re.IGNORECASE)  # a first line such as Excel reads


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


@dataclass(frozen=True)
class Comments:
    """What is kept of the comments of a text."""

    by_line: dict[int, str] = field(default_factory=dict)
    doubtful: list[int] = field(default_factory=list)  # the lines that could be rows of the table as well

    def between(self, first_line: int, last_line: int) -> dict[int, str]:
        """The comments that stand strictly between two lines."""
        return {line: text for line, text in self.by_line.items() if first_line < line < last_line}


def without_comments(data: bytes) -> tuple[bytes, Comments]:
    """The text with its comment lines emptied, so that each line keeps its number, and those comments."""
    comments = Comments()
    marker = _marker(data)
    if marker is None:
        return data, comments
    text = b"\n" + data
    if b" # " in text:
        end = text.find(b"\n", text.rfind(b" # ")) + 1 or len(text)
        text = _TRAILING.sub(b"", text[:end]) + text[end:]
    first_digit = re.search(_ROW_WITH_DIGIT % marker, text)
    last_row = _last_row(data, marker)
    if first_digit is None or _rows_begin_with(marker, text[first_digit.start() :], last_row):
        return data, comments
    rows_start_with_digit = bool(_LED_BY_DIGIT.match(last_row) or _LED_BY_DIGIT.match(first_digit[0]))

    kept = []
    position = line = quotes = 0
    for match in re.finditer(rb"\n[ \t]*((?:%b)[^\n]*)" % marker, text):
        between = text[position : match.start() + 1]
        kept.append(between)
        line += between.count(b"\n")
        if quotes % 2 or _OPENING_QUOTE.search(between):
            quotes += between.count(b'"')
        position = match.start() + 1
        comment = match[1].rstrip()
        is_inside_cell = quotes % 2 == 1
        is_above = match.start() < first_digit.start()
        bare = comment.replace(b'"', b"") if comment.startswith(b'"') else comment
        might_be_a_row = _might_be_a_row(bare, is_above, rows_start_with_digit)
        is_path = comment.startswith(b"//") and might_be_a_row and not text.lstrip().startswith(b"//")
        if is_inside_cell or is_path or _is_data(comment, last_row):
            continue
        position = match.end()
        comments.by_line[line] = bare.decode()
        if might_be_a_row:
            comments.doubtful.append(line)
    kept.append(text[position:])
    return b"".join(kept)[1:], comments


def _is_data(line: bytes, last_row: bytes) -> bool:
    """Whether a line is a row of the table, although it begins like a comment."""
    if line.startswith(b'"'):
        return not _QUOTED_COMMENT.fullmatch(line)
    is_numbered_name = _NUMBER_SIGN.match(line) and not _LED_BY_DIGIT.match(last_row)  # "#1 Mill Lane"
    return bool(is_numbered_name or _SPREADSHEET_CELL.match(line))


def _marker(data: bytes) -> bytes | None:
    """A pattern for how comments begin. A sign other than # counts if the file begins with it."""
    markers = [b'#|"# '] if b"#" in data else []  # a spreadsheet may put a comment in quotation marks
    if opening := re.match(rb"\s*(%|!|//)", data):
        markers.append(opening[1])
    elif b"\n//" in data[:_PROBE_BYTES]:
        markers.append(b"//")
    return b"|".join(markers) or None


def _rows_begin_with(marker: bytes, text: bytes, last_row: bytes) -> bool:
    """Whether the first line of `text` is a title or a header with a digit, above rows such as "#A17,12.5"."""
    first, _, rest = text[:_PROBE_BYTES].partition(b"\n")
    if first.strip() != last_row or _LED_BY_DIGIT.match(first):
        return False
    marked = [line for line in rest.splitlines() if re.match(marker, line)]
    return sum(_might_be_a_row(line, is_above=True, rows_start_with_digit=False) for line in marked) > 1


def _last_row(data: bytes, marker: bytes) -> bytes:
    """The last line that has a digit and does not begin with the marker."""
    end = len(data)
    while end > 0:
        start = data.rfind(b"\n", 0, end) + 1
        line = data[start:end].strip()
        if _DIGIT.search(line) and not re.match(marker, line):
            return line
        end = start - 1
    return b""


def _might_be_a_row(comment: bytes, is_above: bool, rows_start_with_digit: bool) -> bool:
    """Whether a comment could be a row whose name begins with #, or a number too wide for its cell."""
    if not comment.strip(b"#"):
        return not is_above and bool(_LIKE_A_ROW.match(comment))
    content = comment.lstrip(MARKERS.encode())
    is_prose = content.startswith(b" ")
    if is_prose or _DATED.match(content) or (is_above and rows_start_with_digit):
        return False
    return bool(_LIKE_A_ROW.match(comment))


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
    texts = {number: row.decode().strip(" \n") for number, row in islice(_whole_rows(data), HEAD_ROWS)}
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


def _whole_rows(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each row that holds something, with its first line's number. A quoted cell may run over several lines."""
    position, number = 0, 1
    while position < len(data):
        row = _ROW.match(data, position)
        assert row is not None
        if row[0].strip():
            yield number, row[0]
        position, number = row.end(), number + row[0].count(b"\n")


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
