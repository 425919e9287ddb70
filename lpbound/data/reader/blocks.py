"""A block of whole lines as NumPy arrays: where its cells are, and which of its lines are unusual."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lpbound.data.reader.labels import SUMMARY_WORDS, words_of

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Positions = NDArray[np.int64]

WORD_BYTES = 8  # cells are padded to whole 64-bit words, which are compared at once
_LONGEST_CELL = 48  # bytes; a line with a longer cell counts as irregular
_COMMON_WORD = 20  # a word on more than one line in so many describes the data, and marks no summary
_NEWLINE, _QUOTE, _TAB = b'\n"\t'
_NOT_LETTERS = bytes(byte for byte in range(128) if not chr(byte).isalpha())
_TO_WORDS = bytes.maketrans(_NOT_LETTERS, b" " * len(_NOT_LETTERS))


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


def cut_block(text: bytes, delimiter: str | None, width: int, index: int) -> Block:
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
    size = WORD_BYTES * max(1, -(-int(lengths.max()) // WORD_BYTES))
    # The `size` bytes from each position of the text, as one item.
    windows = np.ndarray(len(text), dtype=f"V{size}", buffer=text + bytes(size), strides=1)
    cells: Bytes = windows[starts].view(np.uint8).reshape(-1, size)
    masks = np.tri(size + 1, size, k=-1, dtype=np.uint8)  # row n has n ones
    cells *= masks.take(lengths, axis=0)
    return cells
