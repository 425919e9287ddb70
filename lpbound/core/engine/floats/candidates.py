"""From floats to exact candidates for the two checks."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain

import numpy as np
from flint import fmpq

from lpbound.base.checks import Floats
from lpbound.base.numbers import Rational, simplest_type
from lpbound.base.rationals import fraction, rational
from lpbound.core.certificate.witness import Part, Ramp
from lpbound.core.engine.bracket import raised
from lpbound.core.engine.floats.contacts import TIGHT, Atoms, costless_rows, totals
from lpbound.core.engine.floats.pricing import Priced
from lpbound.core.engine.floats.scaling import Scaled
from lpbound.core.engine.witnesses import BESIDE, SPREAD, Contact, Support

_EPSILON = 2.0**-52
# The first margin is this many rounding errors.
_FIRST_MARGIN = 4
# Multipliers such as 0 or 1 are often exactly feasible, and give a bound without noise. They lie on this grain.
_GRAIN = 2.0**-20
# They are tried if they lie within so many rounding errors of the search's own.
_NEAR_GRAIN = 8
# Numbers that differ by a smaller share differ only by rounding.
_SAME = 1e-12


def unscaled(scaled: Scaled, y: Floats) -> list[float]:
    """Multipliers of the scaled rows as those of the problem's rows. One that overflows counts as zero."""
    multipliers, units = [0.0] * len(scaled.problem.rows), scaled.units
    for row, multiplier in zip(scaled.rows.active, (y * (units[0] / units[1:])).tolist(), strict=True):
        multipliers[row.source] += multiplier if math.isfinite(multiplier) else 0.0
    return multipliers


def exact_duals(scaled: Scaled, priced: Priced) -> Iterator[list[fmpq]]:
    """Round multipliers, if the dual vector has such but for noise; and then the vector raised."""
    y, excess = priced.y, priced.excess
    rounding = _EPSILON * (float(np.abs(y).sum()) + excess or scaled.size)
    simple = np.rint(y / _GRAIN) * _GRAIN
    exactly = [simple.tolist()] if max(np.abs(simple - y).max(), excess) <= _NEAR_GRAIN * rounding else []
    margin, shrink = _FIRST_MARGIN * rounding, scaled.rows.falls_faster
    for candidate in chain(
        exactly, raised(y.tolist(), scaled.slater.tolist(), excess, margin, shrink=shrink)
    ):
        yield [rational(multiplier) for multiplier in unscaled(scaled, np.array(candidate))]


def support_of(scaled: Scaled, atoms: Atoms, y: Floats) -> Support:
    """The atoms at rational points, the heaviest first, and the rows that are on a limit."""
    contacts, seen = [], list[tuple[int, float]]()
    points = zip(atoms.weights.tolist(), atoms.points.cell.tolist(), atoms.points.u.tolist(), strict=True)
    for _, cell, u in sorted(points, reverse=True):
        # Two points that differ only by rounding are one.
        if not any(cell == other and abs(u - at) <= _SAME * u for other, at in seen):
            contacts.append(Contact(parts=(part_at(scaled, cell, u),), spread=_spread(scaled, cell, u)))
        seen.append((cell, u))

    moments, tight, slack = totals(scaled, atoms)[1:], [], []
    over_low, under_high = (moments - scaled.low).tolist(), (scaled.high - moments).tolist()
    for i, row in enumerate(scaled.rows.active):
        if not row.coupled and min(over_low[i], under_high[i]) <= TIGHT:
            # Equalities come first, then the rows that matter most.
            rank = (row.low != row.high, -abs(y[i]))
            tight.append((rank, (row.source, row.high if under_high[i] < over_low[i] else row.low)))
        else:
            slack.append((row.source, float(moments[i] * scaled.units[1 + i])))
    held = [*(row for _, row in sorted(tight)), *_tight_costless_limits(scaled, atoms)]
    return Support(contacts=contacts, tight=held, slack=slack)


def _tight_costless_limits(scaled: Scaled, atoms: Atoms) -> list[tuple[int, Rational]]:
    """The costless limits that a light tail is on. Unless they are held, rounding would call for an escape."""
    if not scaled.rows.costless or (atoms.points.cell >= scaled.cells.escapes.start).any():
        return []
    values, low, high = costless_rows(scaled, atoms.points)
    moments, tight = values @ atoms.weights, []
    for i, limit in enumerate(scaled.rows.costless):
        if limit.far and min(abs(moments[i] - low[i]), abs(moments[i] - high[i])) <= TIGHT:
            tight.append((limit.row.source, limit.row.limit))
    return tight


def part_at(scaled: Scaled, cell: int, u: float) -> Part:
    """The point exactly. At the end of a cell, that is the break itself and not its nearest float."""
    cells, table = scaled.cells, scaled.cells.table
    if cell in cells.escapes:
        return scaled.rows.escapes[cell - cells.escapes.start]
    b = int(cells.branch[cell])
    branch, is_last = scaled.problem.branches[b], cell == cells.spans[b][-1]
    distance = float(table.starts[cell] + u * table.widths[cell]) * scaled.problem.scale
    if branch.integer:
        start = Fraction(branch.start)
        return Ramp(branch=b, length=simplest_type(round(start + Fraction(distance)) - start))
    has_no_end = is_last and branch.endless
    if (u not in (0, 1) and branch.order) or (u and has_no_end):
        return Ramp(branch=b, length=min(distance, branch.length))
    left = rational(table.edges[cell]) - rational(branch.start)
    width = rational(float(table.widths[cell]) * scaled.problem.scale)
    if not has_no_end:
        width = rational(branch.end if is_last else table.edges[cell + 1]) - rational(table.edges[cell])
    if u not in (0, 1) and left < rational(distance) < left + width:
        return Ramp(branch=b, length=distance)
    share = rational(u)
    # With atoms, the ends of a cell are one-sided limits: where a function jumps, stay strictly inside.
    if branch.order == 0 and width:
        own = table.coefficients[cell]
        if u <= 0 and _jumps(own[:, 0], table.coefficients[cell - 1, :, 0]):
            share = BESIDE
        elif u >= 1:
            jumps = not is_last and _jumps(own.sum(axis=1), table.coefficients[cell + 1, :, 0])
            share = 1 - BESIDE if jumps else fmpq(1)
    return Ramp(branch=b, length=simplest_type(fraction(left + share * width)))


def _jumps(limits: Floats, values: Floats) -> bool:
    return bool((np.abs(limits - values) > _SAME * np.abs(values)).any())


def _spread(scaled: Scaled, cell: int, u: float) -> float | None:
    """How far to split a contact; None if it has no room."""
    cells = scaled.cells
    if cell in cells.escapes or scaled.problem.integer:
        return None
    b, width = cells.branch[cell], float(cells.table.widths[cell])
    branch, is_last = scaled.problem.branches[b], cell == cells.spans[b][-1]
    spread = SPREAD * (float(cells.table.starts[cell]) + u * width)
    if branch.order < 2:
        spread = min(spread, SPREAD * max(u, 1) * width, u * width / 2)
    if not (is_last and branch.endless) and (is_last or branch.order < 2):
        spread = min(spread, (1 - u) * width / 2)
    return spread * scaled.problem.scale if spread > 0 else None
