"""Several splines, integrated and tabulated in floats on common cells. No proof rests on this."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lpbound.base.checks import Floats
from lpbound.model.polynomial import to_float
from lpbound.model.spline import Rational, Spline

Ints: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True)
class Table:
    """Function i at the distance starts[c] + u · widths[c] is Σⱼ coefficients[c, i, j] uʲ.

    Distances are in units of the scale, and k-fold integrals in units of its k-th power. Each cell
    has its own coordinate, so a narrow or far piece loses no digits. On a half-line u runs to infinity
    in the last cell. With k = 0, each break is preceded by a cell of no width for the value at that point.
    """

    edges: tuple[Rational, ...]
    starts: Floats
    widths: Floats
    coefficients: Floats

    def locate(self, distance: Floats) -> tuple[Ints, Floats]:
        cell = np.maximum(self.starts.searchsorted(distance, side="right") - 1, 0)
        return cell, (distance - self.starts[cell]) / np.maximum(self.widths[cell], 1e-300)

    def values(self, cell: Ints, u: Floats) -> Floats:
        """A row for each function, a column for each point."""
        powers = u[:, None] ** np.arange(float(self.coefficients.shape[2]))
        values: Floats = np.einsum("nij,nj->in", self.coefficients[cell], powers)
        return values


def tabulate(
    splines: Sequence[Spline], order: int, start: float, end: Rational, scale: float, reach: float
) -> Table:
    """`reach` is the least width, in scales, given to the last cell of a half-line."""
    plain = [_plain(g.breaks) for g in splines]
    edges = sorted({b for breaks in plain for b in breaks if b < end or (b == end and order == 0)})
    # Each edge as a sum of two floats, so that differences of edges are accurate.
    marks = edges if end == math.inf else [*edges, end]
    head = np.array([to_float(b) for b in marks])
    rest = np.array([0.0 if isinstance(b, float) else to_float(b - Fraction(to_float(b))) for b in marks])
    starts = ((head - start) + rest)[: len(edges)] / scale
    widths = (head[1:] - head[:-1]) + (rest[1:] - rest[:-1])
    if end == math.inf:
        widths = np.concatenate((widths, [max(starts[-1], reach) * scale]))

    index = {b: i for i, b in enumerate(edges)}
    cells, size = len(edges), max(1, *(len(piece) for g in splines for piece in g.pieces))
    local = np.zeros((cells, len(splines), size))
    origins, units = np.zeros((cells, len(splines)), dtype=np.intp), np.ones((cells, len(splines)))
    constants = np.zeros((order, cells, len(splines)))
    points = []
    for i, g in enumerate(splines):
        own = [index[b] for b in plain[i] if b in index]
        pieces = [
            [to_float(c) for c in piece] + [0.0] * (size - len(piece)) for piece in g.pieces[: len(own)]
        ]
        if len(own) == 1:
            local[:, i], units[:, i] = pieces[0], g.units[0]
        else:
            which = np.array(own).searchsorted(np.arange(cells), side="right") - 1
            local[:, i], units[:, i] = np.array(pieces)[which], np.array(g.units)[which]
            origins[:, i] = np.array(own)[which]
        points.append(own)
        if len(own) == len(g.breaks):
            for j, c in enumerate(g.offset):
                constants[j, own[-1] :, i] = float(c) * math.factorial(j) * scale ** (j - order)

    with np.errstate(over="ignore", invalid="ignore"):
        if size > 1:
            by = ((head[:cells, None] - head[origins]) + (rest[:cells, None] - rest[origins])) / units
            for low in range(size - 1):
                for j in range(size - 2, low - 1, -1):
                    local[..., j] += by * local[..., j + 1]
            local = np.where(local == 0, 0.0, local * (widths[:, None] / units)[..., None] ** np.arange(size))
        widths = widths / scale
        table = np.zeros((cells, len(splines), size + order))
        table[..., :size] = local
        factors = widths[:, None, None] / np.arange(1, size + order)
        for j in reversed(range(order)):
            table[..., 1:] = table[..., :-1] * factors
            table[..., 0] = constants[j]
            table[1:, :, 0] += table[:-1, :, 1:].sum(axis=2).cumsum(axis=0)
    if order:
        return Table(tuple(edges), starts, widths, table)

    table, widths = table.repeat(2, axis=0), widths.repeat(2)
    table[::2, :, 1:], widths[::2] = 0, 0
    for i, (g, own) in enumerate(zip(splines, points, strict=True)):
        table[2 * np.array(own), i, 0] = [to_float(value) for value in g.points[: len(own)]]
    kept = 2 * cells - (edges[-1] == end)
    doubled = tuple(b for b in edges for _ in range(2))
    return Table(doubled[:kept], starts.repeat(2)[:kept], widths[:kept], table[:kept])


def _plain(breaks: Sequence[Rational]) -> list[Rational]:
    """Floats wherever that changes no value: they hash and compare much faster than fractions."""
    return [f if (f := to_float(b)).as_integer_ratio() == b.as_integer_ratio() else b for b in breaks]
