"""Tables that are set out with spaces, where a blank cell or a space in a name would shift the columns."""

from __future__ import annotations

import re
from dataclasses import dataclass

from lpbound.data.reader.cells import CellValue, FileRow, is_number, label, starts_with_digit

_WORD = re.compile(r'"[^"]*"|\S+')
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_NAME_WITH_UNIT = re.compile(r"\S+(?:\s+(?:\([^)]*\)|\[[^]]*\]))*")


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


def find_grid(rows: list[FileRow]) -> Grid | None:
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


def spaced_names(text: str, width: int) -> list[str] | None:
    """The `width` names of a header whose names hold spaces, if wider gaps or brackets tell them apart."""
    for names in (_WIDE_GAP.split(text.strip()), _NAME_WITH_UNIT.findall(text)):
        if len(names) == width:
            return names
    return None
