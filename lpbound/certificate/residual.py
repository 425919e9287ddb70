"""The exact test that a weighted sum of integrated splines is nowhere positive.

Everything runs in integers. Lengths are multiplied by a common denominator of the breaks, and values
by one of the coefficients. The sum is carried from break to break as one polynomial, so the work is
linear in the total number of pieces. A piece's integral joins it at the piece's start. At the piece's end the
terms of degree ≥ order leave again, and the lower ones stay: they are the integral's value and derivatives.
A brief piece, which spans no other break, is kept apart, so that only those lower terms need computing.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise, zip_longest

from lpbound.model.polynomial import shift
from lpbound.model.spline import Rational, Spline

Terms = Sequence[tuple[Fraction, Spline]]

# A polynomial that is still undecided after this many halvings of one piece is rejected.
_HALVINGS = 2000


def find_violation(terms: Terms, order: int, start: float, end: Rational) -> Fraction | None:
    """None if Σ weight · (order-fold integral of spline) ≤ 0 on [start, end]; else a distance where that fails."""
    limit = [] if end == math.inf else [end]
    grain = math.lcm(*{b.as_integer_ratio()[1] for _, g in terms for b in (start, *limit, *g.breaks)})

    def position(x: Rational) -> int:
        numerator, denominator = x.as_integer_ratio()
        return numerator * (grain // denominator)

    scaled = [_integer_pieces(g, order, grain) for _, g in terms]
    weights = [(w.numerator, w.denominator * d) for (w, _), (_, _, d) in zip(terms, scaled, strict=True)]
    common = math.lcm(*{d for _, d in weights})
    origin, last = position(start), position(end) if limit else None
    own = [[position(b) for b in g.breaks] for _, g in terms]
    places = sorted({place for breaks in own for place in breaks})
    following = dict(pairwise(places))
    jumps: dict[int, list[int]] = defaultdict(list)
    brief: dict[int, list[int]] = defaultdict(list)
    atoms: dict[int, Fraction] = defaultdict(Fraction)
    for (weight, g), breaks, (pieces, offset, _), (numerator, denominator) in zip(
        terms, own, scaled, weights, strict=True
    ):
        factor = numerator * (common // denominator)
        _add(jumps[breaks[-1]], offset, factor)
        for place, stop, piece in zip(breaks, [*breaks[1:], None], pieces, strict=True):
            if stop is not None and stop == following[place]:
                _add(brief[place], piece, factor)
            elif len(piece) > order:
                _add(jumps[place], piece, factor)
                if stop is not None:
                    _add(jumps[stop], [0] * order + shift(piece, stop - place)[order:], -factor)
        if order == 0:
            for place, point, given in zip(breaks, g.points, g.pieces, strict=True):
                atoms[place] += weight * common * (Fraction(point) - Fraction(given[0] if given else 0))

    places = [place for place in places if last is None or place <= last]
    carried: list[int] = []
    for place, stop in zip(places, [*places[1:], last], strict=True):
        r = _add(list(_add(carried, jumps[place])), brief[place])
        if order == 0 and atoms[place] + (r[0] if r else 0) > 0:
            return Fraction(place - origin, grain)
        if stop != place:
            width = None if stop is None else stop - place
            if (found := _positive_at(r, width)) is not None:
                return (place - origin + found) / grain
            carried = _add(shift(carried, width or 0), shift(brief[place], width or 0, order))
    return None


def _add(total: list[int], p: list[int], factor: int = 1) -> list[int]:
    """Add factor · p to `total`, in place, and leave no trailing zero."""
    total[:] = [a + factor * b for a, b in zip_longest(total, p, fillvalue=0)]
    while total and not total[-1]:
        total.pop()
    return total


def _integer_pieces(g: Spline, order: int, grain: int) -> tuple[list[list[int]], list[int], int]:
    """Each piece's integral from its own break, and the offset, in v = grain · distance; over one denominator."""
    degree = max(map(len, g.pieces))
    ratios = [[c.as_integer_ratio() for c in piece] for piece in g.pieces]
    offset = [c.as_integer_ratio() for c in g.offset]
    units = [unit.as_integer_ratio() for unit in g.units]
    coefficients = math.lcm(*{d for piece in (*ratios, offset) for _, d in piece})
    widest = math.lcm(*{n for n, _ in units})
    factorial = math.factorial(degree + order)
    base = coefficients * factorial * (widest * grain) ** degree
    # c (distance/unit)ʲ integrates to c j!/(j+k)! vʲ⁺ᵏ / (unitʲ grainʲ⁺ᵏ).
    factors = {
        (n, d): [
            factorial
            // math.perm(j + order, order)
            * (widest // n * d) ** j
            * (widest * grain) ** (degree - j)
            for j in range(degree)
        ]
        for n, d in set(units)
    }
    pieces = [
        [0] * order + [n * (coefficients // d) * f for (n, d), f in zip(piece, factors[unit], strict=False)]
        for piece, unit in zip(ratios, units, strict=True)
    ]
    return (
        pieces,
        [n * (base // d) * grain ** (order - j) for j, (n, d) in enumerate(offset)],
        base * grain**order,
    )


def _positive_at(p: list[int], width: int | None) -> Fraction | None:
    """None if p ≤ 0 on [0, width] (None: the half-line); else a point at which that could not be shown."""
    if all(c <= 0 for c in p):
        return None
    if width is None:
        # Fujiwara's bound: no root lies beyond 2 max |p[j]/p[n]|^(1/(n−j)).
        n, top = len(p) - 1, p[-1].bit_length()
        width = 4 << max([0, *((c.bit_length() - top + 1) // (n - j) for j, c in enumerate(p[:-1]) if c)])
        if p[-1] > 0:
            return Fraction(width)
    unit = [c * width**j for j, c in enumerate(p)]
    if unit[0] + sum(c for c in unit[1:] if c > 0) <= 0:
        return None
    # A polynomial on [0, 1] lies below its largest Bernstein coefficient, and meets the first and last.
    n = len(p) - 1
    control = [
        c * math.factorial(j) * math.factorial(n - j) for j, c in enumerate(shift(unit[::-1], 1)[::-1])
    ]
    # Each part runs from low / 2^depth to high / 2^depth.
    pending = [(control, 0, 1, 0)]
    for _ in range(_HALVINGS):
        if not pending:
            return None
        control, low, high, depth = pending.pop()
        if control[0] > 0 or control[-1] > 0:
            return Fraction(width * (low if control[0] > 0 else high), 1 << depth)
        if max(control) > 0:
            # Any cut is sound. One at a peak usually settles both parts at once; otherwise halve.
            cut = _peak(unit, low / (1 << depth), high / (1 << depth)) if depth < 120 else None
            cut, bits = (cut, 53) if cut else (1, 1)
            left, right = _split(control, cut, bits)
            low, middle, high = low << bits, (low << bits) + cut * (high - low), high << bits
            pending += [(right, middle, high, depth + bits), (left, low, middle, depth + bits)]
    return Fraction(width * low, 1 << depth)


def _split(control: list[int], cut: int, bits: int) -> tuple[list[int], list[int]]:
    """De Casteljau's algorithm at the share cut / 2^bits, times a positive constant."""
    left, right, rest = [], control, (1 << bits) - cut
    for level in range(len(control) - 1, -1, -1):
        left.append(right[0] << level * bits)
        for i in range(level):
            right[i] = rest * right[i] + cut * right[i + 1]
        right[level] <<= level * bits
    return left, right


def _peak(p: list[int], low: float, high: float) -> int | None:
    """A guess by Newton's method at a peak of p well within (low, high), as a share of the way times 2⁵³."""
    size = max(map(abs, p[1:]))
    slope, t = [j * c / size for j, c in enumerate(p) if j][::-1], (low + high) / 2
    for _ in range(10):
        first = second = 0.0
        for c in slope:
            first, second = first * t + c, second * t + first
        if second >= 0 or not low < (t := t - (step := first / second)) < high:
            return None
        if abs(step) <= 1e-9 * t:
            share = (t - low) / (high - low)
            return int(share * 2**53) if 1e-6 < share < 1 - 1e-6 else None
    return None
