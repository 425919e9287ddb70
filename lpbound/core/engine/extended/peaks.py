"""Where a residual is positive, from its exact polynomials and their isolated roots."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from flint import fmpq, fmpq_poly

from lpbound.base.rationals import convergents, fraction, middle, rational, working_precision
from lpbound.core.certificate.duality import Stretch, integers_in
from lpbound.core.certificate.signs import positive_at, positive_at_integer
from lpbound.core.engine.support import BESIDE
from lpbound.core.problem import Branch

# Roots are found to this many bits, which tells apart contacts as close as the exchange ever brings them.
_ROOT_BITS = 160
# A simple fraction stands for a peak if r is at least this share as high there.
_NEARLY = fmpq(63, 64)


@dataclass(frozen=True)
class Peak:
    distance: fmpq
    #: r / (s + scale)^power, which is bounded, as r/w is, and ranks the peaks much as that does.
    height: fmpq


def peaks(residual: list[Stretch], branch: Branch, power: int, scale: fmpq) -> list[Peak]:
    """Points at which r > 0: at least one in each stretch that has any."""
    found: list[Peak] = []
    for stretch, following in zip_longest(residual, residual[1:]):
        left, right, r, _ = stretch
        if _at_break(stretch) > 0 and branch.holds(fraction(left)):
            found.append(Peak(left, _at_break(stretch) / (left + scale) ** power))
        if branch.integer:
            places = _integer_places(stretch, branch, power, scale, closed=following is None)
            found += [Peak(s, r(s) / (s + scale) ** power) for s in places]
            continue
        violation = None if right == left else positive_at(r, left, right)
        if violation is None:
            continue

        def height(s: fmpq, r: fmpq_poly = r) -> fmpq:
            return r(s) / (s + scale) ** power

        # With atoms, a point is most often simple as an outcome x, and not as a distance.
        origin = rational(branch.start) if branch.order == 0 else fmpq()
        places = list(_ends(stretch, following, branch.order, scale))
        for turn in _turning_points(stretch, power, scale):
            places += _simple_neighbours(turn, height, stretch, origin)
        positive = [s for s in places if r(s) > 0]
        if not positive and left < violation and violation != right and r(violation) > 0:
            positive = [violation]
        found += [Peak(s, height(s)) for s in positive]
    return found


def _integer_places(stretch: Stretch, branch: Branch, power: int, scale: fmpq, *, closed: bool) -> list[fmpq]:
    """The integers of a stretch at which r > 0, among its first, its last, and those beside its turning points."""
    first, last = integers_in(stretch, branch, closed=closed)
    violation = positive_at_integer(stretch.polynomial, first, last)
    if violation is None:
        return []
    places = {first, first if last is None else last}
    for turn in _turning_points(stretch, power, scale):
        below = first + (turn - first).floor()
        places |= {below, below + 1}
    within = (s for s in sorted(places) if first <= s and (last is None or s <= last))
    return [s for s in within if stretch.polynomial(s) > 0] or [violation]


def _at_break(stretch: Stretch) -> fmpq:
    return stretch.polynomial(stretch.left) + (stretch.spike or 0)


def _ends(stretch: Stretch, following: Stretch | None, order: int, scale: fmpq) -> Iterator[fmpq]:
    """The end of the branch, and points just inside the stretch where r is higher than at the break itself."""
    left, right, r, _ = stretch
    beside = BESIDE * (scale if right is None else min(right - left, scale))
    if r(left) > _at_break(stretch) or (order > 0 and left == 0):
        yield left + beside
    if right is not None and following is None:
        yield right
    elif right is not None and following is not None and r(right) > _at_break(following):
        yield right - beside


def _turning_points(stretch: Stretch, power: int, scale: fmpq) -> list[fmpq]:
    """Where r / (s + scale)^power is positive and level, strictly inside the stretch."""
    r = stretch.polynomial
    slope = r.derivative() * fmpq_poly([scale, 1]) - power * r if power else r.derivative()
    if slope.degree() < 1:
        return []
    with working_precision(_ROOT_BITS):
        isolated: list[Any] = slope.complex_roots()
        roots = [middle(root.real) for root, _ in isolated if root.imag.is_zero()]
    return [s for s in roots if _inside(s, stretch) and r(s) > 0]


def _inside(s: fmpq, stretch: Stretch) -> bool:
    return stretch.left < s and (stretch.right is None or s < stretch.right)


def _simple_neighbours(
    peak: fmpq, height: Callable[[fmpq], fmpq], stretch: Stretch, origin: fmpq
) -> list[fmpq]:
    """The simplest convergent of a peak at which r is positive, and the simplest at which it is nearly as high.

    Short numbers keep the exact check fast. And where only one distribution fits, the peaks close in on its
    points without ever reaching them, but their convergents do reach them.
    """
    enough, found = _NEARLY * height(peak), list[fmpq]()
    for convergent in convergents(origin + peak):
        s = convergent - origin
        if _inside(s, stretch):
            if height(s) >= enough:
                return [*found, s]
            if not found and height(s) > 0:
                found.append(s)
    return found
