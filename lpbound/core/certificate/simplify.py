"""A dual vector in simple fractions. The search's own carries a margin for rounding, which hides them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from lpbound.base.errors import CertificateError
from lpbound.base.numbers import is_finite
from lpbound.base.rationals import convergents, fraction, rational
from lpbound.core.certificate.duality import dual_objective, first_violation, residual
from lpbound.core.certificate.mixture import entry
from lpbound.core.certificate.witness import Ramp
from lpbound.core.problem import MASS, MomentProblem, Row

# The shares by which a multiplier may move, in the order in which they are tried.
_SHARES = tuple(Fraction(1, 10**digits) for digits in (3, 5, 7, 9, 11, 13))
# A fraction is simple if its numerator times its denominator has no more bits than this, powers of ten apart.
_SIMPLE_BITS = 44


def simple_dual(problem: MomentProblem, dual: Sequence[Fraction]) -> list[Fraction] | None:
    """Simple fractions near the multipliers that pass the exact check and prove as much; None if there are none."""
    proved = dual_objective(problem, [rational(y) for y in dual])
    for share in _SHARES:
        simple = [nearby_fraction(y, share * abs(y)) for y in without_noise(problem, dual, share)]
        exact = [rational(y) for y in simple]
        with suppress(CertificateError):
            proves_as_much = all(map(is_simple, simple)) and dual_objective(problem, exact) <= proved
            if proves_as_much and first_violation(problem, residual(problem, exact)) is None:
                return simple
    return None


def proves(problem: MomentProblem, dual: Sequence[Fraction], most: Fraction) -> bool:
    """Whether simple fractions near the multipliers prove that the objective is at most this."""
    simple = simple_dual(problem, dual)
    return simple is not None and fraction(dual_objective(problem, [rational(y) for y in simple])) <= most


def without_noise(problem: MomentProblem, dual: Sequence[Fraction], share: Fraction) -> list[Fraction]:
    """With zero for each multiplier whose term is less than this share of the largest."""
    terms = term_sizes(problem, dual)
    least = share * max(terms)
    return [y if term > least else Fraction(0) for y, term in zip(dual, terms, strict=True)]


def term_sizes(problem: MomentProblem, dual: Sequence[Fraction]) -> list[Fraction]:
    """About how much each row adds to the bound, or takes from it."""
    return [abs(y) * _size(problem, row) if y else y for y, row in zip(dual, problem.rows, strict=True)]


def _size(problem: MomentProblem, row: Row) -> Fraction:
    """The row's limit, or its moment under one typical ramp, whichever is larger."""
    typical = Ramp(branch=0, length=min(problem.scale, problem.branches[0].length))
    moment, mass = entry(row.integrand, typical).low, entry(problem.rows[MASS].integrand, typical).low
    sizes = [Fraction(limit) for limit in (row.low, row.high) if is_finite(limit)]
    if not isinstance(moment, float) and not isinstance(mass, float):
        sizes.append(fraction(moment / mass) * Fraction(problem.rows[MASS].high))
    return max(map(abs, sizes), default=Fraction(0)) or Fraction(1)


def nearby_fraction(value: Fraction, room: Fraction) -> Fraction:
    """The first convergent of the continued fraction of `value` that lies within `room` of it."""
    return next(c for c in map(fraction, convergents(rational(value))) if abs(c - value) <= room)


def is_simple(value: Fraction) -> bool:
    digits = int(str(abs(value.numerator * value.denominator)).rstrip("0") or 0)
    return digits.bit_length() <= _SIMPLE_BITS
