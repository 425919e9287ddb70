"""Cells that differ only in their digits, parsed together.

The *shape* of a cell is its text with the digits masked: "$1,234.50" has the shape "$1,111.11". Cells of one shape
are all numbers or all not, with the same sign, decimal mark and unit, and with their digits in the same places.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lpbound.base.checks import Floats
from lpbound.data.reader.blocks import Bytes, Positions
from lpbound.data.reader.cells import parse_number

_EXACT_DIGITS = 15  # a float holds so many digits exactly, so one division by a power of ten rounds correctly
_MOST_SHAPES = 200  # of one block
_ZERO, _ONE, _POINT, _COMMA = b"01.,"
_EXPONENT = re.compile(rb"[eE][-+]?\d+")


def cell_text(cell: bytes) -> str:
    """A cell of a block as a row would hold it: without padding and quotation marks."""
    text = cell.rstrip(b"\0").decode().lstrip(" ").rstrip()
    if text.startswith('"') and text.endswith('"'):
        text = text[1:-1]
    return text.strip()


def by_shape(cells: Bytes, rows: Positions) -> Iterator[tuple[bytes, Positions]]:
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


def recipe_for(shape: bytes, mark: str) -> Recipe | None:
    """The recipe for a shape, if it gives the same value as `parse_number` for the shape itself."""
    number = parse_number(cell_text(shape))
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
