"""The table in a file: the names of its columns and its rows of data, judged from the first rows.

One that is set out with spaces is cut along a `Grid`, since a blank cell or a space in a name would shift its columns.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from lpbound.data.reader.cells import (
    CellValue,
    FileRow,
    folded,
    has_number,
    is_number,
    label,
    parse_number,
    starts_with_digit,
)
from lpbound.data.reader.headings import (
    Heading,
    find_heading,
    first_table,
    has_name,
    is_unit,
    is_word,
    usual_width,
)
from lpbound.data.reader.text import MARKERS, Comments, text_rows

_WORD = re.compile(r'"[^"]*"|\S+')  # or a quoted cell
_WIDE_GAP = re.compile(r"\s{2,}|\t")  # sets apart names that hold single spaces
_NAME_WITH_UNIT = re.compile(r"\S+(?:\s+(?:\([^)]*\)|\[[^]]*\]))*")  # as in "flow (m3/s)"

_FLAG_LENGTH = 2  # of a mark of quality after a value, such as A or Ae
# The name of a column that numbers or dates the rows.
KEY_NAME = re.compile(
    r"(.* )?(id|no\.?|nr\.?)|#|index|idx|row|obs|unnamed: 0|year|month|day|week|quarter|date|timestamp"
    r"|jahr|datum|année|año|fecha"
)


@dataclass(frozen=True)
class Grid:
    """The range of character positions that each column takes."""

    spans: list[tuple[int, int]]

    def cut(self, text: str) -> list[CellValue] | None:
        """The cells of a line, or None unless each word stands under one column and each number stands alone."""
        columns: list[list[str]] = [[] for _ in self.spans]
        for word in _WORD.finditer(text.expandtabs()):
            under = [
                i for i, (start, end) in enumerate(self.spans) if word.start() < end and start < word.end()
            ]
            if len(under) != 1:
                return None
            columns[under[0]].append(word[0].strip('"'))
        if any(len(words) > 1 and all(map(starts_with_digit, words[:2])) for words in columns):
            return None
        return [" ".join(words) for words in columns]


def _find_grid(rows: list[FileRow]) -> Grid | None:
    """The columns between the positions that are blank in every row, if the rows line up."""
    words = sorted({word.span() for row in rows for word in _WORD.finditer(row.text.expandtabs())})
    spans: list[tuple[int, int]] = []
    for start, end in words:
        if spans and start <= spans[-1][1]:
            spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
        else:
            spans.append((start, end))
    grid = Grid(spans)
    cut_rows = [grid.cut(row.text) for row in rows]
    table = [cells for cells in cut_rows if cells is not None]
    if len(table) < len(rows):
        return None
    # The first row may be the header.
    return None if any(map(_joins_columns, zip(*table[1:], strict=True))) else grid


def _joins_columns(cells: tuple[CellValue, ...]) -> bool:
    """Whether a column of the grid is really several that do not line up, unlike names such as "Gate 4"."""
    columns = [label(cell).split() for cell in cells if cell != ""]
    with_number = [words for words in columns if len(words) > 1 and any(map(is_number, words))]
    has_plain_name = any(not any(map(is_number, words)) for words in columns)
    has_decimals = any("." in word and is_number(word) for words in with_number for word in words)
    return bool(with_number) and (has_decimals or not has_plain_name)


def _spaced_names(text: str, width: int) -> list[str] | None:
    """The `width` names of a header whose names hold spaces, if wider gaps or brackets tell them apart."""
    for names in (_WIDE_GAP.split(text.strip()), _NAME_WITH_UNIT.findall(text)):
        if len(names) == width:
            return names
    return None


@dataclass(frozen=True)
class Table:
    """The data are the rows from line `first_line` on, which have at most as many cells as there are names."""

    names: list[str]  # "" for a column without one
    first_line: int
    body: list[FileRow]  # the first rows of data
    above: list[FileRow]  # the rows before them
    header: FileRow | None
    delimiter: str | None
    names_fit: bool = True  # False if it is not clear which name belongs to which column
    grid: Grid | None = None  # where the columns stand, if spaces line them up
    is_ragged: bool = False  # whether cells hold spaces, so that only the grid tells them apart

    @property
    def width(self) -> int:
        return len(self.names)


def find_table(
    head: list[FileRow], column: str | int | None, delimiter: str | None, comments: Comments
) -> Table:
    """The table among the first rows. One of the `comments` above it may be its header."""
    head = first_table(head, column)
    heading = find_heading(head, None)
    header = _commented_header(head, heading, column, delimiter, comments)
    if header is None or (isinstance(column, str) and not has_name(header, column.lstrip(MARKERS))):
        heading = find_heading(head, column)
        header = header if heading.header is None else head[heading.header]
    start = heading.start
    while header is not None and start < len(head) and head[start].line < header.line:
        start += 1  # titles above a header in a comment
    body = head[start:]
    width = usual_width(body)
    table = Table(
        names=[label(cell) for cell in header.cells] if header else [],
        first_line=head[start - 1].line + 1 if start else 1,
        body=body,
        above=head[:start],
        header=header,
        delimiter=delimiter,
    )
    if delimiter == " ":
        table = _lined_up(table, width)
    elif delimiter is not None and len(table.names) == width - 1 > 0:
        table = _with_a_name_less(table, width)
    return _padded(table)


def _commented_header(
    head: list[FileRow], heading: Heading, column: str | int | None, delimiter: str | None, comments: Comments
) -> FileRow | None:
    """A header among the comments above the data, unless a row above them serves as well."""
    body = [row for row in head[heading.start :] if has_number(row)]
    if not body:
        return None
    width = usual_width(body)
    above = None if heading.header is None else head[heading.header]
    first_row = next(row for row in body if len(row.cells) <= width)
    remarks = comments.between(above.line if above else 0, first_row.line)
    header = _header_in_comments(remarks, column, delimiter, width)
    if header is None or above is None:
        return header
    if isinstance(column, str):
        return None if any(has_name(row, column) for row in head[: heading.start]) else header
    return None if len(above.cells) == width else header


def _header_in_comments(
    comments: dict[int, str], column: str | int | None, delimiter: str | None, width: int
) -> FileRow | None:
    """The comment that names the columns, as numpy.savetxt and many agencies write one."""
    fitting = []
    for line, comment in comments.items():
        bare = comment.lstrip(MARKERS)
        in_place = " " * (len(comment) - len(bare)) + bare
        for text in (in_place, comment):
            if text.count('"') % 2:
                continue
            row = next(text_rows(text.encode(), delimiter, first_line=line), None)
            if row and (len(row.cells) == width or (delimiter == " " and _spaced_names(text, width))):
                fitting.append(row)
                break
    if isinstance(column, str):
        name = column.lstrip(MARKERS)
        named = [row for row in fitting if name in row.cells] or [
            row for row in fitting if has_name(row, name)
        ]
        if named:
            return named[-1]
    worded = [row for row in fitting if not has_number(row)]
    without_units = [row for row in worded if not any(map(is_unit, row.cells))]
    return (without_units or worded)[-1] if worded else None


def _lined_up(table: Table, width: int) -> Table:
    """A table split at spaces, with its names and its cells in their columns."""
    rows = [row for row in table.body if has_number(row)]
    if table.header is None:
        return _on_grid(table, _find_grid(rows))
    is_even = all(len(row.cells) == width for row in rows)
    if is_even and len(table.names) > width and (names := _spaced_names(table.header.text, width)):
        return _on_grid(replace(table, names=names), _find_grid(rows))
    lacks_a_name = len(table.names) == width - 1 > 0
    grid = _find_grid([table.header, *rows])
    headings = grid.cut(table.header.text) if grid else None
    # Names that are padded to stand over their columns show which column has none.
    is_padded = "  " in table.header.text.strip() and headings == [*table.header.cells, ""]
    if is_even and lacks_a_name and not is_padded and (named := _with_a_name_less(table, width)).names_fit:
        return named
    is_settled = is_even and len(table.names) == width
    if is_settled and grid:
        # The count of words fits, so the grid overrules it only if the two agree on the header and on most rows.
        agreeing = sum(grid.cut(row.text) == row.cells for row in rows)
        headings = headings if headings == table.header.cells and 2 * agreeing >= len(rows) else None
    if headings:
        return _on_grid(replace(table, names=list(map(label, headings))), grid)
    if is_settled:
        return replace(table, grid=_find_grid(rows))
    widest = max(len(row.cells) for row in rows)
    if len(table.names) in (width, widest):
        return table
    if lacks_a_name:
        return _with_a_name_less(table, width)
    names = _spaced_names(table.header.text, widest)
    return replace(table, names=names) if names else replace(table, names_fit=False)


def _on_grid(table: Table, grid: Grid | None) -> Table:
    """The table with its rows cut along the grid, if there is one."""
    if grid is None:
        return table
    body = []
    is_ragged = False
    for row in table.body:
        cells = (grid.cut(row.text) if has_number(row) else None) or row.cells
        # A row that only lacks cells shows that by its count of words. One with a space in a cell may not.
        is_ragged |= any(cell != "" and cell not in row.cells for cell in cells)
        body.append(row._replace(cells=cells))
    return replace(table, grid=grid, is_ragged=is_ragged, body=body)


def _with_a_name_less(table: Table, width: int) -> Table:
    """A table whose header is one cell short."""
    rows = [row for row in table.body if len(row.cells) == width]
    has_row_names = _has_row_names(rows, table.names[0], table.delimiter)
    if has_row_names:
        return replace(table, names=["", *table.names])
    return replace(table, names_fit=has_row_names is not None)


def _has_row_names(rows: list[FileRow], first_name: str, delimiter: str | None) -> bool | None:
    """Whether the unnamed column is the first, as R writes its row names, or the last. None if that is not clear."""
    first, second, last = ([label(row.cells[i]) for row in rows] for i in (0, 1, -1))
    if not any(last):
        return False  # each row ends with the delimiter
    are_distinct = len(set(first)) == len(first)
    if are_distinct and all(row.text.lstrip().startswith('"') and not _is_all_quoted(row) for row in rows):
        return True
    if delimiter == ",":
        return False  # an unquoted 1,5 is likelier, and is reported as a row with too many cells
    is_spaced = delimiter in (" ", "\t")
    ends_with_numbers = any(map(is_number, last))
    is_key_name = bool(KEY_NAME.fullmatch(folded(first_name)))
    if is_spaced and ends_with_numbers and not any(map(is_number, first)):
        if is_key_name and any(map(is_number, second)):
            return False if any(map(_has_decimals, second)) else None  # 1200 may be a value or a time
        return True  # names or dates of rows, or a date and a time under one name
    if not are_distinct or any(map(_has_decimals, first)):
        return False
    if is_key_name:
        if any(map(_has_decimals, second)) or not any(map(is_number, first)):
            return False  # the name of a key fits the first column, and not the second
        return True if counts_up(first) and first[0] in ("0", "1") else None
    ends_with_flags = not ends_with_numbers and max(map(len, last)) <= _FLAG_LENGTH
    if ends_with_flags and not counts_up(first):
        return False
    is_usual_in_r = counts_up(first) or (ends_with_numbers and (is_spaced or all(map(is_word, first))))
    return True if is_usual_in_r else None


def _is_all_quoted(row: FileRow) -> bool:
    return row.text.count('"') == 2 * len(row.cells)


def _has_decimals(cell: str) -> bool:
    return is_number(cell) and ("." in cell or "," in cell)


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are three or more whole numbers that rise by one."""
    values = [number.point for number in map(parse_number, cells) if number]
    return len(values) > 2 and values[0].is_integer() and all(b - a == 1 for a, b in pairwise(values))


def _padded(table: Table) -> Table:
    """The table with a name, or "", for each of its columns."""
    if table.delimiter == "," and len(table.names) > 1:
        return table  # so that an unquoted 1,5 is an error, not two cells
    if table.delimiter is None:
        width = max(len(row.cells) for row in table.above + table.body)
    else:
        width = usual_width(table.body)
    if table.delimiter == " " and not table.names_fit:
        return replace(table, names=[""] * width)
    return replace(table, names=table.names + [""] * (width - len(table.names)))
