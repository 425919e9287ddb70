"""Long text files, read a block at a time.

The first cells of each shape go through the `ColumnReader`, which checks them, and later ones are parsed in bulk.
Every unusual line goes to the reader too, so the values and the errors are those of reading row by row.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from lpbound.base.checks import Floats
from lpbound.data.reader.blocks import Block, Flags, cut_block
from lpbound.data.reader.cells import is_missing, parse_number
from lpbound.data.reader.column import Column, ColumnReader
from lpbound.data.reader.missing import MissingCodes
from lpbound.data.reader.shapes import Recipe, by_shape, cell_text, recipe_for
from lpbound.data.reader.table import Table
from lpbound.data.reader.text import text_rows

_BLOCK_BYTES = 1 << 18  # small enough to stay in the processor's cache
_END_BYTES = 1 << 14  # so much of each end is read row by row, since summaries stand there
_SCATTERED = 4  # if more than one line in so many is unusual, the whole block is read row by row
_MOST_SPELLINGS = 30  # of missing values that are looked for in bulk
_NOT_QUOTES = bytes(byte for byte in range(256) if byte not in b'"\n')


def read_text_column(
    data: bytes, table: Table, index: int, decimal: str | None, codes: MissingCodes
) -> Column:
    """One column of a text, as the `ColumnReader` would give it from all the rows."""
    reader = ColumnReader(table, index, decimal, codes)
    start = _end_of_lines(data, table.first_line - 1)
    if table.is_ragged or not _quotes_pair_up(data, start):
        reader.read(text_rows(data, table.delimiter), table.first_line)
        return reader.column()
    parser = _BlockParser(reader)
    line = table.first_line
    for block, is_at_end in _blocks(data, start):
        if is_at_end:
            reader.read(text_rows(block, table.delimiter, line), line)
            line += block.count(b"\n")
        else:
            line += parser.read(block, line)
        if parser.guessed_point and reader.notation.mark == ",":
            return read_text_column(data, table, index, ",", codes)
    return reader.column()


def _end_of_lines(data: bytes, count: int) -> int:
    position = 0
    for _ in range(count):
        position = data.find(b"\n", position) + 1 or len(data)
    return position


def _quotes_pair_up(data: bytes, start: int) -> bool:
    """Whether each line is a row of its own, since no quoted cell runs on to the next."""
    if data.find(b'"', start) < 0:
        return True
    return b'"' not in data[start:].translate(None, _NOT_QUOTES).replace(b'""', b"")


def _blocks(data: bytes, start: int) -> Iterator[tuple[bytes, bool]]:
    """Whole lines at a time, each block with whether it is the first or the last."""
    last = data.rfind(b"\n", 0, max(0, len(data) - _END_BYTES)) + 1
    position = data.find(b"\n", start + _END_BYTES, last) + 1
    if not position:
        yield data[start:], True
        return
    yield data[start:position], True
    size = _END_BYTES  # the first blocks are short, because their shapes are new
    while position < last:
        end = data.find(b"\n", position + size, last) + 1 or last
        yield data[position:end], False
        position = end
        size = min(2 * size, _BLOCK_BYTES)
    yield data[last:], True


class _BlockParser:
    """Hands the lines of a block to a reader: the usual ones as values, the others as rows."""

    def __init__(self, reader: ColumnReader) -> None:
        self.reader = reader
        self.guessed_point = False  # whether cells were parsed before any had shown the decimal mark
        self._recipes: dict[bytes, Recipe | None] = {}
        self._missing_cells: set[bytes] = set()

    def read(self, text: bytes, first_line: int) -> int:
        """Take a block of whole lines, and return their count."""
        table = self.reader.table
        block = cut_block(text, table.delimiter, table.width, self.reader.index)
        is_usual, is_absent = self._usual_lines(block)
        values, new_shapes = self._parse(block, is_usual & ~is_absent)
        is_parsed = np.isfinite(values)
        by_row = ~(is_parsed | is_absent)
        if _SCATTERED * np.count_nonzero(by_row) > len(by_row):
            self.reader.read(text_rows(text, table.delimiter, first_line), first_line)
        else:
            self._read_rows(block, by_row, first_line)
            parsed = np.flatnonzero(is_parsed)
            self.reader.add_parsed(
                first_line + parsed, values[parsed], first_line + np.flatnonzero(is_absent)
            )
        for shape, cell in new_shapes.items():
            self._learn(shape, cell)
        return len(by_row)

    def _usual_lines(self, block: Block) -> tuple[Flags, Flags]:
        """Which lines need no closer look than at their one cell, and which of those have a missing value."""
        is_absent = np.zeros(len(block.cells), dtype=bool)
        written = block.cells.view(f"S{block.cells.shape[1]}").ravel()
        for cell in self._missing_cells:
            is_absent |= written == cell
        is_usual = block.is_regular.copy()
        if is_absent.any() or not block.cells[:, 0].all():
            is_usual[block.empty_lines(self.reader.table.delimiter)] = False
        if self.reader.table.width > 1:
            is_usual[1:] &= is_usual[:-1].copy()  # another table may start after a gap
            is_usual[block.labelled_lines(self.reader.notation.unit)] = False
        return is_usual, is_absent & is_usual

    def _parse(self, block: Block, is_wanted: Flags) -> tuple[Floats, dict[bytes, bytes]]:
        """The values of the wanted lines that have a recipe, with NaN elsewhere, and a cell of each new shape."""
        values = np.full(len(block.cells), np.nan)
        new_shapes = {}
        for shape, rows in by_shape(block.cells, np.flatnonzero(is_wanted)):
            if shape not in self._recipes:
                new_shapes[shape] = block.cells[rows[0]].tobytes().rstrip(b"\0")
            elif recipe := self._recipes[shape]:
                values[rows] = recipe.values(block.cells.take(rows, axis=0))
        return values, new_shapes

    def _read_rows(self, block: Block, by_row: Flags, first_line: int) -> None:
        """Hand each run of unusual lines to the reader."""
        edges = np.flatnonzero(np.diff(by_row, prepend=False, append=False)).tolist()
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            line = first_line + start
            self.reader.read(text_rows(block.lines(start, end), self.reader.table.delimiter, line), line)

    def _learn(self, shape: bytes, cell: bytes) -> None:
        """Decide on a new shape, now that the reader has accepted `cell`, which has it."""
        text = cell_text(cell)
        number = parse_number(text)
        codes = self.reader.codes
        if number is not None and not codes.has_number(number):
            mark = self.reader.notation.mark
            self.guessed_point |= mark is None
            self._recipes[shape] = recipe_for(shape, mark or ".")
        elif len(self._missing_cells) < _MOST_SPELLINGS and (
            number or is_missing(text) or codes.has_text(text)
        ):
            self._missing_cells.add(cell)
