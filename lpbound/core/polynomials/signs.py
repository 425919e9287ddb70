"""The exact test that a polynomial is nowhere positive on an interval or a half-line.

The substitution u = 1/(1 + t) takes t ≥ 0 to 0 < u ≤ 1. If (1 + t)ⁿ p(1/(1 + t)) has no positive coefficient, then
p ≤ 0 on [0, 1]. Where that fails, the interval is cut in two. Any cut is sound, so floats may choose it.
"""

from __future__ import annotations

import math

from flint import fmpq, fmpq_poly, fmpz_poly

from lpbound.base.rationals import rational

# No cut settles a polynomial that touches zero. So its squared factors are dropped after this many parts.
_PARTS_WITH_SQUARES = 50
# After this many parts a polynomial is rejected.
_PARTS = 2000
# Newton's method looks for a peak in this many steps.
_STEPS = 10
# It has found the peak once a step is this small, relative to the position.
_SETTLED = 1e-9
# A cut nearer than this to an end would gain next to nothing.
_EDGE = 1e-6
_T_PLUS_ONE, _HALF = fmpz_poly([1, 1]), fmpq(1, 2)


def positive_at(p: fmpq_poly, left: fmpq, right: fmpq | None) -> fmpq | None:
    """None if p ≤ 0 from `left` to `right` (None: for ever). Otherwise a point at which that could not be shown."""
    if p.degree() <= 2 and (right is not None or p.degree() < 1 or p[p.degree()] < 0):
        # It is highest at its vertex, or else at an end.
        vertex = -p[1] / (2 * p[2]) if p[2] < 0 else left
        inside = left < vertex and (right is None or vertex < right)
        highest = (vertex,) if inside else (left, right)
        return next((s for s in highest if s is not None and p(s) > 0), None)
    if right is None:
        ahead = _integers(p(fmpq_poly([left, 1])))
        if max(ahead) <= 0:
            return None
        right = left + _root_bound(ahead)
        if ahead[-1] > 0:
            return right
    pending = [(left, right)]
    for count in range(_PARTS):
        if count == _PARTS_WITH_SQUARES:
            p = _without_squares(p)
        left, right = pending.pop()
        local = _integers(p(fmpq_poly([left, right - left])))
        if local[0] > 0:
            return left
        if sum(local) > 0:
            return right
        if not _plainly_nonpositive(local):
            # A cut at a peak usually settles both parts at once.
            peak = _peak(local)
            cut = left + (right - left) * (_HALF if peak is None else rational(peak))
            pending += [(cut, right), (left, cut)]
        if not pending:
            return None
    return left


def positive_at_integer(p: fmpq_poly, first: fmpq, last: fmpq | None) -> fmpq | None:
    """None if p ≤ 0 at first, first + 1, …, last (None: for ever). Otherwise one of them at which p > 0.

    Wherever p may be positive between two of them, those two are tested, and the search goes on to either side.
    """
    pending = [(first, last)]
    while pending:
        left, right = pending.pop()
        if right is not None and right < left:
            continue
        suspect = left if right == left else positive_at(p, left, right)
        if suspect is None:
            continue
        below = left + (suspect - left).floor()
        for point in (below, below + 1):
            if (right is None or point <= right) and p(point) > 0:
                return point
        pending += [(below + 2, right), (left, below - 1)]
    return None


def _without_squares(p: fmpq_poly) -> fmpq_poly:
    """A polynomial with only simple roots, which has the sign of p wherever p is not zero."""
    constant, factors = p.factor_squarefree()
    return math.prod((factor for factor, power in factors if power % 2), start=fmpq_poly([constant]))


def _integers(p: fmpq_poly) -> list[int]:
    """The coefficients of a positive multiple of p."""
    return [int(c) for c in p.numer().coeffs()]


def _root_bound(p: list[int]) -> int:
    """A power of two beyond every root. By Fujiwara's bound, none exceeds 2 max |p[j]/p[n]|^(1/(n − j))."""
    n, top = len(p) - 1, p[-1].bit_length()
    exponents = [(c.bit_length() - top + 1) // (n - j) for j, c in enumerate(p[:-1]) if c]
    return 4 << max([0, *exponents])


def _plainly_nonpositive(p: list[int]) -> bool:
    """Whether p ≤ 0 on [0, 1] shows in its coefficients, or in those after the substitution."""
    if p[0] + sum(c for c in p[1:] if c > 0) <= 0:
        return True
    return all(c <= 0 for c in fmpz_poly(p[::-1])(_T_PLUS_ONE).coeffs())


def _peak(p: list[int]) -> float | None:
    """A guess, by Newton's method, at a peak of p well within (0, 1)."""
    size = max(map(abs, p[1:]))
    derivative = [j * c / size for j, c in enumerate(p) if j]
    u = 0.5
    for _ in range(_STEPS):
        slope = bend = 0.0
        for c in reversed(derivative):
            bend = bend * u + slope
            slope = slope * u + c
        if bend >= 0:
            return None
        step = slope / bend
        u -= step
        if not _EDGE < u < 1 - _EDGE:
            return None
        if abs(step) <= _SETTLED * u:
            return u
    return None
