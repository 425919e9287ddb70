"""The outer side of a bound, by weak duality.

If the residual r = H − Σ yᵢ Gᵢ is nowhere positive, then ∫ H dQ ≤ Σ yᵢ ∫ Gᵢ dQ for every Q ≥ 0. So no Q that
meets the constraints beats the most that the sum on the right can be.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpq_poly

from lpbound.base.errors import CertificateError
from lpbound.base.rationals import fraction, rational
from lpbound.certificate.integral import Integral
from lpbound.certificate.problem import Branch, MomentProblem
from lpbound.certificate.signs import positive_at
from lpbound.model.numbers import is_finite

#: Σ weight · G, on one branch.
Terms: TypeAlias = Sequence[tuple[fmpq, Integral]]


class Stretch(NamedTuple):
    """From `left` to `right` (None: for ever) a sum is one polynomial. At `left` itself it is higher by `spike`."""

    left: fmpq
    right: fmpq | None
    polynomial: fmpq_poly
    spike: fmpq


def dual_violation(problem: MomentProblem, dual: Sequence[fmpq]) -> tuple[int, fmpq] | None:
    """None if r ≤ 0 everywhere. Otherwise a branch, and a distance on it at which that could not be shown."""
    for position, branch in enumerate(problem.branches):
        distance = find_violation(residual_terms(problem, dual, position), branch)
        if distance is not None:
            return position, distance
    return None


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


def residual_terms(problem: MomentProblem, dual: Sequence[fmpq], branch: int) -> Terms:
    """Terms that add up to at least r: of each enclosure, the side that makes r larger."""
    objective = problem.objective[branch].above
    if objective is None:
        raise CertificateError("No polynomial bounds the payoff.")
    terms = [(fmpq(1), objective)]
    for y, row in zip(dual, problem.rows, strict=True):
        if y:
            side = row.integrand[branch].below if y > 0 else row.integrand[branch].above
            if side is None:
                raise CertificateError(f"The dual uses {row.name!r}, which no polynomial bounds.")
            terms.append((-y, side))
    return terms


def find_violation(terms: Terms, branch: Branch) -> fmpq | None:
    """None if the sum is at most zero all along the branch. Otherwise a distance at which that could not be shown."""
    for left, right, r, spike in stretches(terms, branch):
        if branch.order == 0 and r(left) + spike > 0:
            return left
        if right is None or right > left:
            distance = positive_at(r, left, right)
            if distance is not None:
                return distance
    return None


def stretches(terms: Terms, branch: Branch) -> Iterator[Stretch]:
    """The sum, from break to break. It is carried along as one polynomial, so the work is linear in the pieces."""
    end = None if branch.endless else rational(branch.length)
    changes = [(b, weight, g, i) for weight, g in terms for i, b in enumerate(g.breaks)]
    changes.sort(key=itemgetter(0))
    left, total, spike = fmpq(), fmpq_poly(), fmpq()
    for b, weight, g, i in changes:
        if end is not None and b > end:
            break
        if b > left:
            yield Stretch(left, b, total, spike)
            left, spike = b, fmpq()
        total = total + weight * g.gains[i]
        if branch.order == 0:
            spike += weight * g.spikes[i]
    yield Stretch(left, end, total, spike)
