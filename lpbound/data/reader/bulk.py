"""Long text files, read a block of lines at a time with NumPy.

The *shape* of a cell is its text with the digits masked: "$1,234.50" has the shape "$1,111.11". Cells of one shape
are all numbers or all not, with the same sign, decimal mark and unit, and with their digits in the same places.

The first cells of each shape go through the `ColumnReader`, which checks them, and later ones are parsed in bulk.
Every unusual line goes to the reader too, so the values and the errors are those of reading row by row.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lpbound.base.checks import Floats
from lpbound.data.reader.cells import MissingCodes, is_missing, parse_number
from lpbound.data.reader.column import Column, ColumnReader
from lpbound.data.reader.summaries import SUMMARY_WORDS, words_of
from lpbound.data.reader.table import Table
from lpbound.data.reader.text import text_rows

_BLOCK_BYTES = 1 << 18  # small enough to stay in the processor's cache
_END_BYTES = 1 << 14  # so much of each end is read row by row, since summaries stand there
_SCATTERED = 4  # if more than one line in so many is unusual, the whole block is read row by row
_MOST_SPELLINGS = 30  # of missing values that are looked for in bulk
_NOT_QUOTES = bytes(byte for byte in range(256) if byte not in b'"\n')  # deleted to count quotes

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Positions = NDArray[np.int64]

_WORD_BYTES = 8  # cells are padded to whole 64-bit words, which are compared at once
_LONGEST_CELL = 48  # bytes; a line with a longer cell counts as irregular
_COMMON_WORD = 20  # a word on more than one line in so many describes the data, and marks no summary
_NEWLINE, _QUOTE, _TAB = b'\n"\t'
_NOT_LETTERS = bytes(byte for byte in range(128) if not chr(byte).isalpha())  # deleted to find words
_TO_WORDS = bytes.maketrans(_NOT_LETTERS, b" " * len(_NOT_LETTERS))  # leaves words between spaces

_EXACT_DIGITS = 15  # a float holds so many digits exactly, so one division by a power of ten rounds correctly
_MOST_SHAPES = 200  # of one block
_ZERO, _ONE, _POINT, _COMMA = b"01.,"
_EXPONENT = re.compile(rb"[eE][-+]?\d+")  # of a number such as 1.5e-3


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
        block = _cut_block(text, table.delimiter, table.width, self.reader.index)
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
        for shape, rows in _by_shape(block.cells, np.flatnonzero(is_wanted)):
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
        text = _cell_text(cell)
        number = parse_number(text)
        codes = self.reader.codes
        if number is not None and not codes.has_number(number):
            mark = self.reader.notation.mark
            self.guessed_point |= mark is None
            self._recipes[shape] = _recipe_for(shape, mark or ".")
        elif len(self._missing_cells) < _MOST_SPELLINGS and (
            number or is_missing(text) or codes.has_text(text)
        ):
            self._missing_cells.add(cell)


@dataclass(frozen=True)
class Block:
    """Lines that each end with a line feed and close their quotation marks, with one column cut out of them."""

    text: bytes
    line_ends: Positions
    cells: Bytes  # a row of bytes for each line, padded with zeros
    is_regular: Flags  # whether a line has the table's count of cells

    def lines(self, start: int, end: int) -> bytes:
        first = self.line_ends[start - 1] + 1 if start else 0
        return self.text[first : self.line_ends[end - 1] + 1]

    def empty_lines(self, delimiter: str | None) -> Positions:
        """The lines that hold nothing at all, and so no missing value either."""
        content = self.text.translate(None, b' \t"' + (delimiter or "").encode())
        ends = np.flatnonzero(np.frombuffer(content, dtype=np.uint8) == _NEWLINE)
        return np.flatnonzero(np.diff(ends, prepend=-1) == 1)

    def labelled_lines(self, unit: str) -> Positions:
        """The lines with a word for a summary, unless that word is common in the block or the values' unit."""
        has_letters = np.frombuffer(self.text, dtype=np.uint8).max() >= ord("A")
        if has_letters and unit:
            has_letters = self.text.translate(None, _NOT_LETTERS + unit.encode()) != b""
        words = set(self.text.translate(_TO_WORDS).split()) if has_letters else set()
        places: list[int] = []
        if _names_summary(b" ".join(words)):
            for word in filter(_names_summary, words):
                if _COMMON_WORD * self.text.count(word) <= len(self.line_ends):
                    places += [match.start() for match in re.finditer(re.escape(word), self.text)]
        return np.searchsorted(self.line_ends, places)


def _names_summary(text: bytes) -> bool:
    return not SUMMARY_WORDS.keys().isdisjoint(words_of(text.decode()))


def _cut_block(text: bytes, delimiter: str | None, width: int, index: int) -> Block:
    """Cut the cell at `index` out of each line of a table that is `width` cells wide."""
    characters = np.frombuffer(text, dtype=np.uint8)
    is_border = characters == _NEWLINE
    if delimiter is not None:
        is_border |= characters == ord(delimiter)
    if delimiter == " ":
        is_border |= characters == _TAB
    if b'"' in text:
        _unmark_quoted(is_border, characters == _QUOTE)

    if delimiter == " ":
        # Any run of spaces is one border. An empty cell at the end keeps the arrays from being empty.
        edges = np.flatnonzero(np.diff(is_border, prepend=True))
        starts, ends = np.append(edges[::2], 0), np.append(edges[1::2], 0)
        line_ends = np.flatnonzero(characters == _NEWLINE)
        cells_so_far = np.searchsorted(ends[:-1], line_ends, side="right")
    else:
        ends = np.flatnonzero(is_border)
        starts = np.append(0, ends[:-1] + 1)
        last_cells = np.flatnonzero(characters[ends] == _NEWLINE)
        line_ends = ends[last_cells]
        cells_so_far = last_cells + 1

    chosen = np.maximum(cells_so_far - width + index, 0)
    starts = starts[chosen]
    lengths = ends[chosen] - starts
    is_regular = (np.diff(cells_so_far, prepend=0) == width) & (lengths <= _LONGEST_CELL)
    cells = _padded_cells(text, starts, lengths * is_regular)
    return Block(text=text, line_ends=line_ends, cells=cells, is_regular=is_regular)


def _unmark_quoted(is_border: Flags, is_quote: Flags) -> None:
    """Take back the borders that follow an odd count of quotation marks."""
    places = np.flatnonzero(is_border | is_quote)
    is_quoted = np.logical_xor.accumulate(is_quote[places])
    is_border[places.compress(is_quoted)] = False


def _padded_cells(text: bytes, starts: Positions, lengths: Positions) -> Bytes:
    size = _WORD_BYTES * max(1, -(-int(lengths.max()) // _WORD_BYTES))
    # The `size` bytes from each position of the text, as one item.
    windows = np.ndarray(len(text), dtype=f"V{size}", buffer=text + bytes(size), strides=1)
    cells: Bytes = windows[starts].view(np.uint8).reshape(-1, size)
    masks = np.tri(size + 1, size, k=-1, dtype=np.uint8)  # row n has n ones
    cells *= masks.take(lengths, axis=0)
    return cells


def _cell_text(cell: bytes) -> str:
    """A cell of a block as a row would hold it: without padding and quotation marks."""
    text = cell.rstrip(b"\0").decode().lstrip(" ").rstrip()
    if text.startswith('"') and text.endswith('"'):
        text = text[1:-1]
    return text.strip()


def _by_shape(cells: Bytes, rows: Positions) -> Iterator[tuple[bytes, Positions]]:
    """The shapes among the `rows` of `cells`, each with its rows. Past a limit, the rest are left out."""
    shapes = _masked(cells)
    words = [column[rows] for column in shapes.view(np.uint64).T]
    for _ in range(_MOST_SHAPES):
        if len(rows) == 0:
            return
        is_alike = np.logical_and.reduce([column == column[0] for column in words])
        yield shapes[rows[0]].tobytes().rstrip(b"\0"), rows.compress(is_alike)
        rest = np.flatnonzero(~is_alike)
        rows = rows[rest]
        words = [column[rest] for column in words]


def _masked(characters: Bytes) -> Bytes:
    """Each digit as 1, but for a leading 0, which rules out a thousands separator after it."""
    offsets = characters - _ZERO
    is_digit = offsets < 10
    continues_number = np.roll(is_digit | (characters == _POINT) | (characters == _COMMA), 1)
    continues_number[:, 0] = False
    is_masked = is_digit & (continues_number | (characters != _ZERO))
    masked: Bytes = characters - (offsets - 1) * is_masked
    return masked


@dataclass(frozen=True)
class Recipe:
    """How to get the values of the cells of one shape."""

    digits: list[int]  # their places, without those of an exponent
    exponent: list[int]  # the places of the "e" and what follows it
    decimals: int
    sign: float

    def values(self, cells: Bytes) -> Floats:
        if self.exponent or len(self.digits) > _EXACT_DIGITS:
            return self.sign * self._parsed(cells)
        powers = np.array([float(10**power) for power in reversed(range(len(self.digits)))])
        whole: Floats = (cells[:, self.digits] - _ZERO).astype(float) @ powers
        return whole / (self.sign * float(10**self.decimals))

    def _parsed(self, cells: Bytes) -> Floats:
        """The sizes of the values, from the cells written out plainly."""
        point = len(self.digits) - self.decimals
        plain = np.insert(cells[:, self.digits + self.exponent], point, _POINT, axis=1)
        texts = np.ascontiguousarray(plain).view(f"S{plain.shape[1]}").ravel().tolist()
        return np.fromiter(map(float, texts), dtype=float, count=len(texts))


def _recipe_for(shape: bytes, mark: str) -> Recipe | None:
    """The recipe for a shape, if it gives the same value as `parse_number` for the shape itself."""
    number = parse_number(_cell_text(shape))
    if number is None:
        return None
    exponent = _EXPONENT.search(shape)
    end = exponent.start() if exponent else len(shape)
    fraction = re.search(rb"[%b](\d+)" % mark.encode(), shape[:end])
    recipe = Recipe(
        digits=[place for place in range(end) if shape[place] in (_ZERO, _ONE)],
        exponent=list(range(*exponent.span())) if exponent else [],
        decimals=(len(fraction[1]) if fraction else 0) + (2 if number.unit == "%" else 0),
        sign=math.copysign(1, number.under(mark)),
    )
    is_written_out = bool(recipe.exponent) or len(recipe.digits) > _EXACT_DIGITS
    if is_written_out and recipe.decimals > len(recipe.digits):
        return None
    as_cells = np.frombuffer(shape, dtype=np.uint8).reshape(1, -1)
    return recipe if recipe.values(as_cells)[0] == number.under(mark) else None
