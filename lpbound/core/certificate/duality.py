"""The outer side of a bound, by weak duality.

If the residual r = H − Σ yᵢ Gᵢ is nowhere positive, then ∫ H dQ ≤ Σ yᵢ ∫ Gᵢ dQ for every Q ≥ 0. So no Q that
meets the constraints beats the most that the sum on the right can be.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from lpbound.base.errors import CertificateError
from lpbound.base.numbers import is_finite
from lpbound.base.rationals import fraction, rational
from lpbound.core.polynomials.integral import Integral
from lpbound.core.polynomials.signs import positive_at, positive_at_integer
from lpbound.core.problem import Branch, MomentProblem


class Stretch(NamedTuple):
    """From `left` to `right` (None: for ever) a sum is one polynomial. At `left` itself it is higher by `spike`."""

    left: fmpq
    right: fmpq | None
    polynomial: fmpq_poly
    #: None unless the branch has atoms, for which alone a single point matters.
    spike: fmpq | None


def residual(problem: MomentProblem, dual: Sequence[fmpq]) -> list[list[Stretch]]:
    """At least r, on each branch: of each enclosure it takes the side that makes r larger."""
    for required in problem.least_multipliers:
        if dual[required.row] < rational(required.least):
            name = problem.rows[required.row].name
            raise CertificateError(f"The multiplier of {name!r} is too small to cover the payoff far out.")
    found = []
    for b, branch in enumerate(problem.branches):
        objective = problem.objective[b].above
        if objective is None:
            raise CertificateError("No polynomial bounds the payoff.")
        terms = [(fmpq(1), objective)]
        for y, row in zip(dual, problem.rows, strict=True):
            if y:
                side = row.integrand[b].below if y > 0 else row.integrand[b].above
                if side is None:
                    raise CertificateError(f"The dual uses {row.name!r}, which no polynomial bounds.")
                terms.append((-y, side))
        found.append(weighted_sum(terms, branch))
    return found


def dual_objective(problem: MomentProblem, dual: Sequence[fmpq]) -> fmpq:
    """At least the largest y · m over the vectors m of moments that the constraints allow."""
    total = fmpq()
    coupled = {i for coupling in problem.couplings for i in coupling.rows}
    for i, (y, row) in enumerate(zip(dual, problem.rows, strict=True)):
        if y and i not in coupled:
            limit = row.high if y > 0 else row.low
            if not is_finite(limit):
                raise CertificateError(f"The multiplier of {row.name!r} leans on a side that has no limit.")
            total += y * rational(limit)
    for coupling in problem.couplings:
        part = [fraction(dual[i]) for i in coupling.rows]
        most = coupling.support(part) if any(part) else 0.0
        if not is_finite(most):
            raise CertificateError("The dual leans on a direction in which a joint constraint has no limit.")
        total += rational(most)
    return total


def first_violation(problem: MomentProblem, r: Sequence[Sequence[Stretch]]) -> tuple[int, fmpq] | None:
    """None if a residual is nowhere positive. Otherwise a branch and a distance at which that could not be shown."""
    for b, branch in enumerate(problem.branches):
        distance = find_violation(r[b], branch)
        if distance is not None:
            return b, distance
    return None


def find_violation(stretches: Sequence[Stretch], branch: Branch) -> fmpq | None:
    """None if a sum is nowhere positive on a branch. Otherwise a distance at which that could not be shown."""
    for stretch in stretches:
        left, right, r, spike = stretch
        if spike is not None and r(left) + spike > 0 and branch.holds(fraction(left)):
            return left
        if right is None and branch.ranking is not None:
            # The powers above the order stand for gauges. None may have a positive factor, and none may help.
            ahead = r(fmpq_poly([left, 1])).coeffs()
            if any(c > 0 for c in ahead[branch.order + 1 :]):
                return left
            r = fmpq_poly(ahead[: branch.order + 1])(fmpq_poly([-left, 1]))
        distance = None
        if branch.integer:
            distance = positive_at_integer(r, *integers_in(stretch, branch, closed=stretch is stretches[-1]))
        elif right is None or right > left:
            distance = positive_at(r, left, right)
        if distance is not None:
            return distance
    return None


def integers_in(stretch: Stretch, branch: Branch, *, closed: bool) -> tuple[fmpq, fmpq | None]:
    """The distances of the first and the last integer outcome after a stretch's left end and before its right one.

    If it is `closed`, as the last stretch of a branch is, the right end counts too.
    """
    start = rational(branch.start)
    first = (start + stretch.left).floor() + 1 - start
    if stretch.right is None:
        return first, None
    end = start + stretch.right
    return first, (end.floor() if closed else end.ceil() - 1) - start


def weighted_sum(terms: Sequence[tuple[fmpq, Integral]], branch: Branch) -> list[Stretch]:
    """Σ weight · G, from break to break. It is carried along as one polynomial, so the work is linear in the pieces."""
    end = None if branch.endless else rational(branch.length)
    atoms, left, stretches = branch.order == 0, fmpq(), []
    # Every function has its first break at zero.
    total = sum((g.gains[0] * weight for weight, g in terms if g.gains[0]), fmpq_poly())
    spike = sum((weight * g.spikes[0] for weight, g in terms if atoms), fmpq())
    later = [(b, weight, g, i) for weight, g in terms for i, b in enumerate(g.breaks) if i]
    for b, weight, g, i in sorted(later, key=itemgetter(0)):
        if end is not None and b > end:
            break
        if b != left:
            stretches.append(Stretch(left, b, total, spike if atoms else None))
            left, spike = b, fmpq()
        if g.gains[i]:
            total = total + g.gains[i] * weight
        if atoms:
            spike += weight * g.spikes[i]
    return [*stretches, Stretch(left, end, total, spike if atoms else None)]
