"""Weak duality: if r = H − Σ yᵢ Gᵢ ≤ 0 everywhere, no tail beats the most that Σ yᵢ ∫ Gᵢ dQ can be."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from lpbound.base.errors import CertificateError
from lpbound.certificate.joint import support
from lpbound.certificate.problem import Problem
from lpbound.certificate.residual import Terms
from lpbound.model.constraints import Ellipsoid


def residual_terms(problem: Problem, dual: Sequence[Fraction]) -> Terms:
    """Splines whose weighted integrals add up to at least r."""
    if problem.payoff[1] is None:
        raise CertificateError("No polynomial bounds the payoff.")
    terms = [(Fraction(1), problem.payoff[1])]
    for y, row in zip(dual, problem.rows, strict=True):
        if y:
            side = row.lower if y > 0 else row.upper
            if side is None:
                raise CertificateError(f"The dual uses {row.name!r}, which no polynomial bounds.")
            terms.append((-y, side))
    return terms


def dual_objective(problem: Problem, dual: Sequence[Fraction]) -> Fraction:
    """At least the largest y · m over the moment vectors m that the constraints allow."""
    numerator, denominator = 0, 1
    joint = {i for _, positions in problem.groups for i in positions}
    for i, (y, row) in enumerate(zip(dual, problem.rows, strict=True)):
        if y and i not in joint:
            limit = row.high if y > 0 else row.low
            if limit in (math.inf, -math.inf):
                raise CertificateError(f"The multiplier of {row.name!r} leans on a side that has no limit.")
            n, d = limit.as_integer_ratio()
            common = math.lcm(denominator, d := d * y.denominator)
            numerator, denominator = (
                numerator * (common // denominator) + n * y.numerator * (common // d),
                common,
            )
    total = Fraction(numerator, denominator)
    for constraint, positions in problem.groups:
        part = [dual[i] for i in positions]
        if isinstance(constraint, Ellipsoid):
            total += _ellipsoid_support(constraint, part)
        elif any(part):
            most = support(constraint, [problem.rows[i] for i in positions], np.array(part, dtype=float))
            if math.isinf(most):
                raise CertificateError(
                    "The dual leans on a direction in which a Joint constraint has no limit."
                )
            total += Fraction(most)
    return total


def _ellipsoid_support(ellipsoid: Ellipsoid, y: list[Fraction]) -> Fraction:
    """y · center + radius √(yᵀ covariance y), the root rounded up."""
    rows = zip(y, ellipsoid.covariance, strict=True)
    square = sum((a * Fraction(c) * b for a, row in rows for c, b in zip(row, y, strict=True)), Fraction(0))
    if square < 0:
        raise CertificateError("The ellipsoid's covariance is not positive definite.")
    root = math.isqrt(square.numerator * square.denominator << 160) + bool(square)
    middle = sum((a * Fraction(c) for a, c in zip(y, ellipsoid.center, strict=True)), Fraction(0))
    return middle + Fraction(ellipsoid.radius) * Fraction(root, square.denominator << 80)
