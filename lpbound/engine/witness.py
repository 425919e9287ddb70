"""The worst-case tail: ties settled in favour of a light one, and put in the user's units."""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import SolverError
from lpbound.certificate.problem import DENSITY
from lpbound.engine.backends.highs import HighsLp
from lpbound.engine.loop import FEASIBLE, Search, misses, refined
from lpbound.engine.pricing import CONTACT
from lpbound.engine.reduction import SHORTEST, Points, Reduced
from lpbound.model.spline import Spline
from lpbound.model.table import tabulate
from lpbound.results.worst_case import WorstCase

# A scaled weight below this is rounding noise.
_NOISE = 1e-13


def worst_case(best: Search, slack: float, direction: int) -> tuple[WorstCase, float]:
    """The tail and its value, which a plainer tail may lower by `slack`."""
    reduced = best.reduced
    slack /= reduced.units[0]
    assert best.atoms is not None
    kept = best.weights > _NOISE / 100
    atoms, weights = best.atoms[kept], best.weights[kept]
    reach = _reach(reduced)
    if reach < reduced.reach and (far := reduced.distance(atoms) > 1e5 * reach).any():
        # A ramp this long only imitates an escape, if the escape does as well.
        moved = Points(np.where(far, reduced.nodes.cell[-1], atoms.cell), np.where(far, math.inf, atoms.u))
        escaping = moved, refined(reduced, reduced.columns(moved)[1:], weights)
        atoms, weights = (
            escaping if _as_good(reduced, (atoms, weights), escaping, slack) else (atoms, weights)
        )
    if weights[atoms.u == math.inf].sum() > _NOISE or reduced.rows.passive:
        atoms, weights = _lighten(best, atoms, weights, slack, reach)
    atoms, weights = _widen(reduced, atoms, weights, slack)
    values, masses = reduced.columns(atoms)[:2] * weights * reduced.units[:2, None]
    return _meet_passive(reduced, _in_units(reduced, atoms, weights, masses, direction)), float(values.sum())


def _reach(reduced: Reduced) -> float:
    """The distance of the problem's last feature. An envelope has breaks far beyond that."""
    sides = [reduced.problem.payoff, *((row.lower, row.upper) for row in reduced.problem.rows)]
    if reduced.infinity is None or all(lower is upper for lower, upper in sides):
        return reduced.reach
    # Past a feature at distance d, columns near their limit like d/s.
    unsettled = np.abs(reduced.at_nodes - reduced.infinity[:, None]).max(axis=0) > 1e-3
    return min(reduced.reach, float(reduced.distance(reduced.nodes)[unsettled].max(initial=100)) / 100)


def _integrals(reduced: Reduced, splines: list[Spline], atoms: Points) -> Floats:
    """Other functions' columns at finite atoms."""
    problem = reduced.problem
    table = tabulate(splines, problem.order, problem.start, math.inf, reduced.scale, 1.0)
    values = table.values(*table.locate(reduced.distance(atoms)))
    return np.divide(values, reduced.table.values(atoms.cell, atoms.u)[-1:])


def _as_good(reduced: Reduced, old: tuple[Points, Floats], new: tuple[Points, Floats], slack: float) -> bool:
    before, after = (reduced.columns(atoms) @ weights for atoms, weights in (old, new))
    return bool(after[0] >= before[0] - slack and misses(reduced, after[1:]).max() <= FEASIBLE)


def _lighten(
    best: Search, atoms: Points, weights: Floats, slack: float, reach: float
) -> tuple[Points, Floats]:
    """An equally good tail from which nothing escapes, if the finite points where r = 0 hold one."""
    reduced = best.reduced
    assert best.dual is not None
    y, passive = best.dual.y, reduced.rows.passive
    multipliers = np.concatenate(([1.0], -y))
    points = reduced.nodes + best.dual.peaks + atoms[atoms.u < math.inf]
    columns = reduced.columns(points)
    # r/w tends to zero far out whenever something escapes, so there r is measured against w at the reach,
    # unless r vanishes on the whole last cell.
    last = reduced.table.coefficients[-1]
    flat = (
        np.abs(multipliers @ last[:-1]) <= CONTACT * (np.abs(multipliers) @ np.abs(last[:-1])).max()
    ).all()
    distance = reduced.distance(points)
    nearby = distance <= (1e7 if flat else 1e3) * reach
    growth = 1 if flat else np.maximum(distance / reach, 1) ** (reduced.problem.order + reduced.rows.growth)
    touching = nearby & ((multipliers @ columns) * growth >= -CONTACT)
    if not touching.any() or (not passive and not flat and np.ptp(distance[touching]) < 1e-9):
        return atoms, weights
    points, columns = points[touching], columns[:, touching]
    moments = reduced.columns(atoms)[1:] @ weights
    binding = (np.abs(y) > CONTACT) | [row.joint for row in reduced.rows.active]
    low, high = np.where(binding, moments, reduced.low), np.where(binding, moments, reduced.high)
    # Among the ties, the shortest ramps; but a point that only nearly touches pays for what it lacks.
    columns[0] = np.minimum(multipliers @ columns, 0) / CONTACT * 100 - np.log1p(distance[touching]) / 64
    if passive:
        extra = _integrals(reduced, [row.spline for row in passive], points)
        ends = np.array([(float(row.low), float(row.high)) for row in passive])
        size = np.abs(np.where(np.isfinite(ends), ends, 0)).max(axis=1)
        size = np.where(size > 0, size, np.abs(extra[:, 0]) + 1e-300)
        columns = np.vstack((columns, extra / size[:, None]))
        low, high = np.append(low, ends[:, 0] / size), np.append(high, ends[:, 1] / size)
    usable = np.abs(columns).max(axis=0) < 1e9
    try:
        solution = HighsLp(low, high).solve(columns[:, usable]) if usable.any() else None
    except SolverError:
        solution = None
    if solution is None:
        return atoms, weights
    used = points[usable][solution[0] > 0]
    light = used, refined(reduced, reduced.columns(used)[1:], solution[0][solution[0] > 0])
    return light if _as_good(reduced, (atoms, weights), light, slack) else (atoms, weights)


def _widen(reduced: Reduced, atoms: Points, weights: Floats, slack: float) -> tuple[Points, Floats]:
    """The limit at the threshold, dropped if it only takes up slack, or else made the widest ramp that will do."""
    spike = (atoms.cell == 0) & (atoms.u == reduced.nodes.u[0])
    if reduced.problem.order and spike.any():
        options = [(atoms[~spike], weights[~spike])]
        for share in 2.0 ** -np.arange(1, 56, 3):
            options.append(
                (Points(atoms.cell, np.where(spike, atoms.u * share / SHORTEST, atoms.u)), weights)
            )
        return next(
            (new for new in options if _as_good(reduced, (atoms, weights), new, slack)), (atoms, weights)
        )
    return atoms, weights


def _in_units(reduced: Reduced, atoms: Points, weights: Floats, masses: Floats, direction: int) -> WorstCase:
    problem, table, n = reduced.problem, reduced.table, reduced.rows.growth
    k, far = problem.order, atoms.u == math.inf
    escaped = 0.0
    if weights[far].sum() > _NOISE:
        # xⁿ integrates to scaleⁿ n!/(n+k)! sⁿ⁺ᵏ, and s = width · u far out in the last cell.
        leading = reduced.scale**n * table.widths[-1] ** (n + k) / math.perm(n + k, k)
        escaped = float(weights[far].sum() * leading / table.coefficients[-1, -1, n + k])
    finite, masses = atoms[~far], masses[~far]
    lengths: list[float | Fraction] = (reduced.distance(finite) * reduced.scale).tolist()
    if k == 0:
        edges = [*table.edges, problem.end]
        for i, (cell, u) in enumerate(zip(finite.cell.tolist(), finite.u.tolist(), strict=True)):
            # The ends of a cell are one-sided limits: keep the atom strictly inside.
            width = Fraction(float(table.widths[cell]) * reduced.scale)
            place = Fraction(edges[cell]) + width * Fraction(max(u, SHORTEST))
            if width and edges[cell + 1] < math.inf:
                place = min(place, Fraction(edges[cell + 1]) - width * Fraction(SHORTEST))
            lengths[i] = place - Fraction(problem.start)
    merged: dict[float | Fraction, float] = {}
    for length, mass in sorted(zip(lengths, masses.tolist(), strict=True)):
        merged[length] = merged.get(length, 0.0) + mass
    return WorstCase(
        *(direction * problem.start, k, tuple(merged), tuple(merged.values())),
        *(escaped, n if escaped else 0, direction, reduced.reach * reduced.scale),
    )


def _meet_passive(reduced: Reduced, tail: WorstCase) -> WorstCase:
    """Make up what the passive rows lack, with a spike at the threshold or a moment that escapes."""
    problem, k = reduced.problem, reduced.problem.order
    for row in sorted(reduced.rows.passive, key=lambda row: row.spline.growth):
        s = np.array(tail.lengths, dtype=float)
        table = tabulate([row.spline], k, problem.start, math.inf, 1.0, 1.0)
        reached = float(table.values(*table.locate(s))[0] * math.factorial(k) / s**k @ np.array(tail.masses))
        short = min(max(reached, float(row.low)), float(row.high)) - reached
        if abs(short) <= FEASIBLE * abs(reached):
            continue
        if row.source == DENSITY:
            length = 1e-14 * min(k * reduced.units[1] / short, s.min(initial=math.inf))
            tail = replace(tail, lengths=(length, *tail.lengths), masses=(short * length / k, *tail.masses))
        elif not tail.escaped_moment:
            n = row.spline.growth
            amount = short * row.spline.units[-1] ** n / float(row.spline.pieces[-1][-1])
            tail = replace(tail, escaped_moment=amount, escaped_degree=n)
    return tail
