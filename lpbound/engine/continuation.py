"""A bound from its neighbour's, with no LP: Newton's method from the same contact points, then the exact check.

The checker does the work of pricing. If the contacts or the binding rows have changed, the dual fails it or the
gap stays open, and the caller solves the problem afresh.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from lpbound.base.errors import CertificateError
from lpbound.certificate.certificate import Certificate
from lpbound.certificate.duality import dual_objective, residual_terms
from lpbound.certificate.problem import MASS, SLOPE, Problem, functions_of, moment_problem
from lpbound.certificate.residual import find_violation
from lpbound.engine.loop import FEASIBLE
from lpbound.engine.newton import newton
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.payoffs.piecewise import Piecewise
from lpbound.model.polynomial import round_up, shift
from lpbound.model.spline import Spline
from lpbound.model.tail import TailFacts
from lpbound.results.bound import Bound
from lpbound.results.worst_case import WorstCase

# With more pieces than this, the vectorised search is faster.
_PIECES = 200


class _Integral:
    """The k-fold integral of a spline in plain floats, against the distance from its start."""

    def __init__(self, g: Spline | None, k: int) -> None:
        assert g is not None
        self.starts = [0.0, *(float(b - g.breaks[0]) for b in g.breaks[1:])]
        self.pieces: list[list[float]] = []
        for i, piece in enumerate(g.pieces):
            lower = shift(self.pieces[-1], self.starts[i] - self.starts[i - 1], k) if i else [0.0] * k
            self.pieces.append(lower + [float(c) / math.perm(j + k, k) for j, c in enumerate(piece)])
        for j, c in enumerate(g.offset):
            self.pieces[-1][j] += float(c)

    def around(self, s: float) -> list[float]:
        """Taylor coefficients at s, at least three."""
        i = bisect_right(self.starts, s) - 1
        return [*shift(self.pieces[i], s - self.starts[i]), 0.0, 0.0]

    def far(self, degree: int) -> float:
        """The limit of G(s) / s^degree."""
        last = self.pieces[-1]
        return last[degree] if len(last) == degree + 1 else 0.0 if len(last) <= degree else math.inf


@dataclass
class _Ramp:
    """An atom at length s, in a column scaled by its first size. What escapes has s = ∞ and a degree."""

    functions: list[tuple[_Integral, float]]
    s: float
    end: float
    free: bool
    degree: int = 0
    size: float = 1.0

    def value(self, g: _Integral) -> float:
        return g.far(self.degree) if self.s == math.inf else g.around(self.s)[0]

    def derivatives(self) -> list[list[float]]:
        if not self.free:
            zeros = [0.0] * len(self.functions)
            return [[self.value(g) / unit / self.size for g, unit in self.functions], zeros, zeros]
        columns = [(g.around(self.s), unit * self.size) for g, unit in self.functions]
        factors = enumerate((1.0, self.s, 2 * self.s * self.s))
        return [[taylor[j] * factor / unit for taylor, unit in columns] for j, factor in factors]

    def move(self, step: float) -> bool:
        self.s *= 1 + step
        return self.s < self.end


def continued(neighbour: Bound, payoff: Payoff, tail: TailFacts, rtol: float) -> Bound | None:
    """The proved bound in the neighbour's sense, within `rtol`; or None if it takes a search."""
    functions, old = functions_of(payoff, tail), neighbour.tail
    if not (
        tail.order == old.order >= 2
        and tail.linear
        and (tail.side, len(tail.moments)) == (old.side, len(old.moments))
        and neighbour.converged
        and neighbour.value
        and neighbour.proof == "exact"
        and all(isinstance(f, Piecewise) and len(f.breaks) <= _PIECES for f in functions)
    ):
        return None
    try:
        with np.errstate(all="raise", under="ignore"):
            return _continue(neighbour, payoff, tail, rtol)
    except (ArithmeticError, ValueError, CertificateError):
        return None


def _continue(neighbour: Bound, payoff: Payoff, tail: TailFacts, rtol: float) -> Bound | None:
    sign, envelopes = 1 if neighbour.sense == "upper" else -1, (None,) * (len(tail.moments) + 1)
    problem = moment_problem(payoff, tail, neighbour.sense, envelopes)
    k, rows, unit = problem.order, problem.rows, abs(neighbour.value)
    y = [
        sign * neighbour.shadow_prices.get(name, 0.0)
        for name in ("mass", "density", "slope", *neighbour.tail.names)
    ]
    y[SLOPE] = -y[SLOPE]
    active = {
        i: float(row.high if y[i] > 0 else row.low)
        for i, row in enumerate(rows)
        if y[i] or row.low == row.high
    }
    if not active or not all(0 < abs(limit) < math.inf for limit in active.values()):
        return None

    objective, integrals = _Integral(problem.payoff[1], k), [_Integral(row.upper, k) for row in rows]
    scaled = [(objective, unit), *((integrals[i], limit) for i, limit in active.items())]
    ramps, weights = _ramps(neighbour.worst_case, scaled, float(problem.end - problem.start))
    start = np.array([y[i] * limit / unit for i, limit in active.items()])
    if not ramps or (found := newton(ramps, np.array(weights), start, np.ones(len(active)))) is None:
        return None
    if found[0].min() < 1e-6:
        return None  # an atom is about to leave
    amounts: list[float] = [weight / ramp.size for weight, ramp in zip(found[0].tolist(), ramps, strict=True)]
    for (i, limit), multiplier in zip(active.items(), found[1].tolist(), strict=True):
        y[i] = multiplier * unit / limit

    def expect(g: _Integral) -> float:
        return sum(amount * ramp.value(g) for amount, ramp in zip(amounts, ramps, strict=True))

    reached, doubt = expect(objective), 0.0
    for i, (row, g) in enumerate(zip(rows, integrals, strict=True)):
        if not (miss := max(row.low - (moment := expect(g)), moment - row.high, 0.0)) <= FEASIBLE * abs(
            moment
        ):
            return None
        doubt += abs(y[i]) * (miss + 1e-15 * abs(moment))
    heavy = ramps[-1].s == math.inf
    terms = [(objective, 1.0), *((integrals[i], -y[i]) for i in active)]
    if heavy and not _no_other_contact(terms, ramps, k, unit / float(rows[MASS].high)):
        return None
    degree = neighbour.worst_case.escaped_degree
    proved = _proved(problem, y, max(doubt, 1e-15 * unit), degree)
    if proved is None or not abs(proved[1] - reached) + doubt <= rtol / 4 * abs(reached):
        return None

    finite = sorted(
        (r.s, a * r.s**k / math.factorial(k)) for a, r in zip(amounts, ramps, strict=True) if r.s < math.inf
    )
    worst = replace(
        neighbour.worst_case,
        threshold=tail.threshold,
        lengths=tuple(s for s, _ in finite),
        masses=tuple(mass for _, mass in finite),
        escaped_moment=amounts[-1] / math.perm(degree + k, k) if heavy else 0.0,
    )
    y[SLOPE] = -y[SLOPE]
    domain = replace(neighbour.certificate.domain, start=problem.start, end=tail.direction * tail.endpoint)
    certificate = Certificate(payoff, tail, neighbour.sense, sign * proved[1], proved[0], envelopes, domain)
    prices = {row.name: sign * price for row, price in zip(rows, y, strict=True)}
    return Bound(certificate, sign * reached, True, worst, {}, prices, ())


def _ramps(
    worst: WorstCase, scaled: list[tuple[_Integral, float]], end: float
) -> tuple[list[_Ramp], list[float]]:
    """The neighbour's worst case as atoms and weights. A spike at the threshold and a ramp to the end stay put."""
    k, degree = worst.order, worst.order + worst.escaped_degree
    amounts = {
        float(s): m * math.factorial(k) / float(s) ** k
        for s, m in zip(worst.lengths, worst.masses, strict=True)
    }
    if worst.escaped_moment:
        if end < math.inf:
            return [], []
        amounts[math.inf] = worst.escaped_moment * math.perm(degree, k)

    def size(ramp: _Ramp) -> float:
        return max(abs(ramp.value(g) / unit) for g, unit in scaled)

    ramps, weights = [], []
    for s, amount in amounts.items():
        ramp = _Ramp(scaled, s, end, 1e-6 * worst.reach <= s < end * (1 - 1e-12), degree)
        weights.append(amount * size(ramp))
        if not ramp.free:
            ramp.s = 2.0**-60 * worst.reach if s < 1e-6 * worst.reach else end
        ramp.size = size(ramp)
        ramps.append(ramp)
    return ramps, weights


def _proved(
    problem: Problem, y: list[float], margin: float, degree: int
) -> tuple[tuple[Fraction, ...], float] | None:
    """The dual, raised for rounding along mass, density, slope and any moment that escapes, and what it proves."""
    lift = [
        1 / float(row.high)
        if 0 < row.high < math.inf and (i <= SLOPE or (row.upper and row.upper.growth == degree > 0))
        else 0.0
        for i, row in enumerate(problem.rows)
    ]
    for share in (4 * margin, 256 * margin):
        dual = tuple(Fraction(value + share * step) for value, step in zip(y, lift, strict=True))
        if find_violation(residual_terms(problem, dual), problem.order, problem.start, problem.end) is None:
            return dual, round_up(dual_objective(problem, dual))
    return None


def _no_other_contact(
    terms: list[tuple[_Integral, float]], ramps: list[_Ramp], k: int, height: float
) -> bool:
    """Whether r is clearly below zero away from the atoms, so that no tail from which nothing escapes can tie.

    Only pieces of degree three or less are examined. Their peaks solve a quadratic.
    """
    if any(len(piece) > 4 for g, _ in terms for piece in g.pieces):
        return False

    def taylor(s: float) -> list[float]:
        parts = [(weight, [*g.around(s), 0.0]) for g, weight in terms]
        return [sum(weight * c[j] for weight, c in parts) for j in range(4)]

    def clear(r: float, s: float) -> bool:
        return r < -1e-7 * height * s**k

    atoms = [ramp.s for ramp in ramps[:-1]]
    breaks = sorted({s for g, _ in terms for s in g.starts})
    far = 1e3 * max(*breaks, *atoms)
    places = [1e-6 * min([far, *breaks[1:]]), *breaks[1:], far / 100, far]
    for left, right in pairwise([*breaks, far]):
        _, b, c, d = taylor(left)
        # r′ = b + 2ct + 3dt² falls through zero at t = −(c + √(c² − 3bd)) / 3d, which is rearranged for c < 0.
        if (square := c * c - 3 * b * d) >= 0 and (c < 0 or d):
            t = b / (math.sqrt(square) - c) if c < 0 else -(c + math.sqrt(square)) / (3 * d)
            places += [left + t] if 0 < t < right - left else []
    return all(clear(taylor(s)[2] * s * s, s) for s in atoms) and all(
        clear(taylor(s)[0], s) or any(abs(s - atom) < 1e-3 * atom for atom in atoms) for s in places
    )
