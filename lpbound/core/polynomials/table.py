"""The float form of piecewise polynomials: several splines, integrated, on common cells. No proof rests on it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lpbound.base.checks import Floats
from lpbound.base.numbers import Rational, simplest_type, to_float
from lpbound.core.polynomials.spline import Spline

Ints: TypeAlias = NDArray[np.intp]

#: Stands in for the width of a cell that has none, so that nothing is divided by zero.
NO_WIDTH = 1e-300


@dataclass(frozen=True)
class Table:
    """Function i at the distance starts[c] + u · widths[c] is Σⱼ coefficients[c, i, j] uʲ.

    Distances are in units of the scale, and k-fold integrals in units of its k-th power. Each cell
    has its own coordinate, so a narrow or far piece loses no digits. On a half-line u runs to infinity
    in the last cell. With k = 0, each break is preceded by a cell of no width for the value at that point.
    """

    #: Where each cell begins, exactly, and not as a distance.
    edges: tuple[Rational, ...]
    starts: Floats
    widths: Floats
    coefficients: Floats

    def locate(self, distance: Floats) -> tuple[Ints, Floats]:
        """The cell of each distance, and its coordinate u there."""
        cell = np.maximum(self.starts.searchsorted(distance, side="right") - 1, 0)
        return cell, (distance - self.starts[cell]) / np.maximum(self.widths[cell], NO_WIDTH)

    def values(self, cell: Ints, u: Floats) -> Floats:
        """A row for each function, a column for each point."""
        powers = u[:, None] ** np.arange(float(self.coefficients.shape[2]))
        values: Floats = np.einsum("nij,nj->in", self.coefficients[cell], powers)
        return values

    def at(self, distance: Floats) -> Floats:
        """A row for each function, a column for each distance."""
        return self.values(*self.locate(distance))


def tabulate(
    splines: Sequence[Spline], order: int, *, end: Rational = math.inf, scale: float = 1.0, reach: float = 1.0
) -> Table:
    """The `order`-fold integrals of splines that share their first break.

    `reach` is the least width, in scales, given to the last cell of a half-line.
    """
    own_breaks = [[simplest_type(b) for b in g.breaks] for g in splines]
    all_breaks = {b for breaks in own_breaks for b in breaks}
    edges = sorted(b for b in all_breaks if b < end or (b == end and order == 0))
    cell_of = {edge: cell for cell, edge in enumerate(edges)}
    own_cells = [[cell_of[b] for b in breaks if b in cell_of] for breaks in own_breaks]

    places = _two_floats(edges if end == math.inf else [*edges, end])
    starts = (places[: len(edges)] - places[0]).sum(axis=1)
    widths = (places[1:] - places[:-1]).sum(axis=1)
    if end == math.inf:
        widths = np.append(widths, max(starts[-1], reach * scale))
    with np.errstate(over="ignore", invalid="ignore"):
        local = _local_pieces(splines, own_cells, places[: len(edges)], widths)
        starts, widths = starts / scale, widths / scale
        if order == 0:
            return _with_points(Table(tuple(edges), starts, widths, local), splines, own_cells, end)
        constants = np.zeros((order, len(edges), len(splines)))
        for i, (g, cells) in enumerate(zip(splines, own_cells, strict=True)):
            if len(cells) == len(g.breaks):
                for j, c in enumerate(g.offset):
                    constants[j, cells[-1] :, i] = float(c) * math.factorial(j) * scale ** (j - order)
        return Table(tuple(edges), starts, widths, _integrated(local, widths, constants))


def _two_floats(places: Sequence[Rational]) -> Floats:
    """Each place as its nearest float and what is left, so that differences of places are accurate."""
    return np.array(
        [
            (b, 0.0) if isinstance(b, float) else (to_float(b), to_float(b - Fraction(to_float(b))))
            for b in places
        ]
    )


def _local_pieces(
    splines: Sequence[Spline], own_cells: list[list[int]], places: Floats, widths: Floats
) -> Floats:
    """Each function on each cell, as a polynomial in the cell's coordinate u."""
    size = max(1, *(len(piece) for g in splines for piece in g.pieces))
    local = np.zeros((len(splines), len(places), size))
    sloping = [i for i, g in enumerate(splines) if any(len(piece) > 1 for piece in g.pieces)]
    shape = (len(sloping), len(places))
    origins, units = np.zeros(shape, dtype=np.intp), np.ones(shape)
    position = {i: j for j, i in enumerate(sloping)}
    for i, (g, cells) in enumerate(zip(splines, own_cells, strict=True)):
        for first, stop, piece, unit in zip(cells, [*cells[1:], None], g.pieces, g.units, strict=False):
            if piece:
                local[i, first:stop, : len(piece)] = [to_float(c) for c in piece]
            if len(piece) > 1:
                origins[position[i], first:stop], units[position[i], first:stop] = first, unit
    if sloping:
        # Taylor's shift from the start of each piece to the start of each cell, by Horner's scheme.
        shifted, shifts = local[sloping], (places - places[origins]).sum(axis=2) / units
        for low in range(size - 1):
            for j in range(size - 2, low - 1, -1):
                shifted[..., j] += shifts * shifted[..., j + 1]
        stretches = (widths / units)[..., None] ** np.arange(size)
        local[sloping] = np.where(shifted == 0, 0.0, shifted * stretches)
    return np.ascontiguousarray(local.swapaxes(0, 1))


def _integrated(local: Floats, widths: Floats, constants: Floats) -> Floats:
    """Integrate once for each layer of `constants`, whose layer j is added to the j-th derivative."""
    cells, functions, size = local.shape
    order = len(constants)
    table = np.zeros((cells, functions, size + order))
    table[..., :size] = local
    factors = widths[:, None, None] / np.arange(1, size + order)
    for j in reversed(range(order)):
        table[..., 1:] = table[..., :-1] * factors
        table[..., 0] = constants[j]
        gains = table[:-1, :, 1:].sum(axis=2)
        table[1:, :, 0] += gains.cumsum(axis=0)
    return table


def _with_points(table: Table, splines: Sequence[Spline], own_cells: list[list[int]], end: Rational) -> Table:
    """Put a cell of no width before each cell, for the values at its edge."""
    coefficients, widths = table.coefficients.repeat(2, axis=0), table.widths.repeat(2)
    coefficients[::2, :, 1:] = 0
    widths[::2] = 0
    for i, (g, cells) in enumerate(zip(splines, own_cells, strict=True)):
        coefficients[2 * np.array(cells), i, 0] = [to_float(value) for value in g.points[: len(cells)]]
    edges = tuple(edge for edge in table.edges for _ in range(2))
    # Nothing follows a point at the very end.
    kept = len(edges) - 1 if edges[-1] == end else len(edges)
    return Table(edges[:kept], table.starts.repeat(2)[:kept], widths[:kept], coefficients[:kept])
