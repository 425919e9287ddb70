"""Several moments in an ellipsoid, such as a confidence region."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from lpbound.base.checks import probability, sequence
from lpbound.base.errors import CertificateError, InputError
from lpbound.base.numbers import Rational, exact_number
from lpbound.core.facts.constraints.constraint import (
    CoupledConstraint,
    Decoder,
    checked_functions,
    checked_name,
)
from lpbound.core.payoffs.formula import PayoffLike
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.problem import Box

# A correlation matrix with a smaller eigenvalue is singular as far as floats can tell.
_LEAST_EIGENVALUE = 1e-14
# Correlations that differ by more than this from their mirror image are a mistake, and not rounding.
_ASYMMETRY = 1e-12
# The search keeps away from the edge by more than a conic solver errs, so that its worst case lies truly inside:
# by this share of the radius, which is a tenth of `LEAST_RTOL`.
_ERROR_IN_RADIUS = 1e-8
# It also keeps away by this share of each moment, which counts for more in a small ellipsoid.
_ERROR_IN_MOMENTS = 1e-10
# Square roots are rounded up at this many bits, well past those of a float.
_ROOT_BITS = 256


@dataclass(frozen=True, init=False)
class Ellipsoid(CoupledConstraint):
    """The fact that a vector m of moments has (m − center)ᵀ covariance⁻¹ (m − center) ≤ radius².

    Parameters
    ----------
    functions : list of payoffs, formulas or callables
        m holds E[f(X); X in the tail] for each of them.
    center : list of numbers
    covariance : symmetric, positive definite matrix
        Any array-like, such as a data frame's `cov()`. Like `center`, it is read by position, and not by label.
    radius : number, optional
    confidence : float, optional
        Instead of `radius`: take it from the chi-squared distribution at this level.
    name : str, optional
        What the constraint is called in conflicts.

    Raises
    ------
    InputError
        If the sizes differ, the covariance is not positive definite, or there is not exactly one of
        `radius` and `confidence`.

    Examples
    --------
    >>> import lpbound as lb
    >>> near = lb.Ellipsoid(["x", "x^2"], [1, 2], [[0.01, 0.03], [0.03, 0.16]], radius=1)
    >>> bound = lb.upper_bound("x > 4", lb.Tail(0, 1, 1, -1, moments=[near]))
    >>> round(bound.value, 3), bound.proof
    (0.041, 'exact')
    """

    functions: tuple[Payoff, ...]
    center: tuple[Rational, ...]
    covariance: tuple[tuple[Rational, ...], ...]
    radius: Rational
    name: str | None

    KEYS = ("functions", "center", "covariance", "radius", "name")
    LEAST_RTOL = 1e-7

    def __init__(
        self,
        functions: Iterable[PayoffLike],
        center: ArrayLike,
        covariance: ArrayLike,
        radius: Rational | None = None,
        *,
        confidence: float | None = None,
        name: str | None = None,
    ) -> None:
        payoffs = checked_functions(functions)
        n = len(payoffs)
        middle = tuple(exact_number(c, "Each entry of center") for c in sequence(center, "center"))
        if len(middle) != n:
            raise InputError(f"center must have one entry for each of the {n} functions, not {len(middle)}.")
        vars(self).update(
            functions=payoffs,
            center=middle,
            radius=_radius(radius, confidence, n),
            covariance=_covariance(covariance, n),
            name=checked_name(name),
        )

    def support(self, y: Sequence[Fraction], possible: Box) -> Rational:
        """y · center + radius √(yᵀ covariance y), by the Cauchy–Schwarz inequality. The root is rounded up."""
        square = _dot(y, [_dot(row, y) for row in self.covariance])
        if square < 0:
            raise CertificateError("The ellipsoid's covariance is not positive definite.")
        return _dot(y, self.center) + Fraction(self.radius) * _root_above(square)

    def contains(self, moments: Sequence[tuple[Fraction, Fraction]]) -> bool:
        """By the triangle inequality, in the norm whose unit ball is the ellipsoid of radius 1."""
        from lpbound.base.rationals import inverse

        precision = inverse(self.covariance)
        away = [(low + high) / 2 - Fraction(c) for (low, high), c in zip(moments, self.center, strict=True)]
        square = _dot(away, [_dot(row, away) for row in precision])
        spread = sum((high - low) / 2 * _root_above(precision[j][j]) for j, (low, high) in enumerate(moments))
        room = Fraction(self.radius) - spread
        return room >= 0 and square <= room**2

    def cvxpy_form(self, moments: Any) -> list[Any]:
        import cvxpy as cp

        center, radius = np.array(self.center, dtype=float), float(self.radius)
        whiten = np.linalg.inv(np.linalg.cholesky(np.array(self.covariance, dtype=float)))
        error = _ERROR_IN_MOMENTS * float(np.linalg.norm(np.abs(whiten) @ np.abs(center)))
        margin = min(_ERROR_IN_RADIUS * radius + error, radius / 2)
        return [cp.norm(whiten @ (moments - center)) <= radius - margin]

    def in_words(self, moments: Sequence[str]) -> str:
        matrix = _listed(_listed(row) for row in self.covariance)
        size = f"radius {self.radius} and covariance {matrix}"
        return f"{_listed(moments)} is in the ellipsoid around {_listed(self.center)} with {size}"

    @classmethod
    def from_json(cls, spec: dict[str, Any], decoder: Decoder, where: str) -> Self:
        listed = enumerate(sequence(spec["functions"], "functions"))
        functions = [decoder.function(f, f"{where}.functions[{i}]") for i, f in listed]
        numbers = {key: decoder.numbers(spec[key], key) for key in ("center", "covariance", "radius")}
        return cls(functions, **numbers, name=spec["name"])


def _listed(items: Iterable[object]) -> str:
    return f"({', '.join(map(str, items))})"


def _dot(a: Iterable[Rational], b: Iterable[Rational]) -> Fraction:
    return sum((Fraction(p) * Fraction(q) for p, q in zip(a, b, strict=True)), Fraction(0))


def _root_above(square: Fraction) -> Fraction:
    """At least √square, from √(n/d) = √(nd)/d."""
    whole = (square.numerator * square.denominator) << (2 * _ROOT_BITS)
    root = math.isqrt(whole)
    if root * root < whole:
        root += 1
    return Fraction(root, square.denominator << _ROOT_BITS)


def _radius(radius: Rational | None, confidence: float | None, n: int) -> Rational:
    if (radius is None) == (confidence is None):
        raise InputError("Give an ellipsoid either a radius or a confidence.")
    if confidence is not None:
        from scipy.special import chdtri

        radius = np.sqrt(chdtri(n, 1 - probability(confidence, "confidence")))
    radius = exact_number(radius, "radius")
    if radius <= 0:
        raise InputError(f"radius must be positive, not {float(radius):g}.")
    return radius


def _covariance(covariance: ArrayLike, n: int) -> tuple[tuple[Rational, ...], ...]:
    rows = [
        [exact_number(c, "Each entry of covariance") for c in sequence(row, "Each row of covariance")]
        for row in sequence(covariance, "covariance")
    ]
    if len(rows) != n or any(len(row) != n for row in rows):
        raise InputError(f"covariance must be a {n} × {n} matrix, one row for each function.")
    matrix = np.array(rows, dtype=float)
    with np.errstate(all="ignore"):
        deviations = np.sqrt(np.diag(matrix))
        correlation = matrix / deviations / deviations[:, None]
    if not np.isfinite(correlation).all() or np.linalg.eigvalsh(correlation)[0] < _LEAST_EIGENVALUE:
        raise InputError("covariance must be positive definite.")
    if np.abs(correlation - correlation.T).max() > _ASYMMETRY:
        raise InputError("covariance must be symmetric.")
    averaged = (matrix / 2 + matrix.T / 2).tolist()
    return tuple(
        tuple(rows[i][j] if rows[i][j] == rows[j][i] else averaged[i][j] for j in range(n)) for i in range(n)
    )
