"""Comment lines, which are taken out of a text before its table is looked for."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

MARKERS = "#%!/"
# Spreadsheets write these with a number sign: #N/A, #DIV/0!, and ##### in a cell that is too narrow.
_SPREADSHEET_CELL = re.compile(rb"#(N/?A|NV|[A-Z/0]+[!?])($|[\s,;|])|#{3,}[,;|\t]", re.IGNORECASE)
_QUOTED_COMMENT = re.compile(rb'"[^"]*"[,;|\t]*')
_OPENING_QUOTE = re.compile(rb'"(?<![^\s,;|]")')  # at the start of a cell, unlike the sign for inches
_DATED = re.compile(rb'"?(\d+[-/.]\d+[-/.]\d|(1[89]|20)\d\d(\d\d){0,2}\b)')
_NUMBER_SIGN = re.compile(rb"#\d(?!\d*[-/.]\d+[-/.]\d)")  # before a number, but not a date
_TRAILING = re.compile(rb'(?m)(?<=\d) +# (?!\d)[^\n,;|\t"]*$')  # "12.5 # after the flood"
_PROBE_BYTES = 1 << 20  # the style of the comments is judged from so much of the text
_DIGIT = re.compile(rb"\d")
_ROW_WITH_DIGIT = rb"(?m)^[ \t]*+(?!%b)[^\n\d]*\d"
_LED_BY_DIGIT = re.compile(rb"""[ \t"'(+.$-]*\d""")
_LIKE_A_ROW = re.compile(rb"#{3,}$|.*[,;|\t ][ \"($-]*\d[\d.,]*[ \")]*($|[,;|\t])")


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
        if is_inside_cell or _is_data(comment, last_row):
            continue
        if comment.startswith(b'"'):
            comment = comment.replace(b'"', b"")
        position = match.end()
        comments.by_line[line] = comment.decode()
        is_above = match.start() < first_digit.start()
        if _might_be_a_row(comment, is_above, rows_start_with_digit):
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
