"""What a user may know about a tail besides its mass, density and slope."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lpbound.base.checks import Range, number, number_or_range, probability, sequence, shown
from lpbound.base.errors import InputError
from lpbound.model.payoffs.formula import PayoffLike, as_payoff
from lpbound.model.payoffs.payoff import Payoff


def _name(name: object) -> str | None:
    if name is None or (isinstance(name, str) and name):
        return name
    raise InputError(f"name must be text that is not empty, not {shown(name)}.")


def _functions(functions: Iterable[PayoffLike]) -> tuple[Payoff, ...]:
    result = tuple(as_payoff(f, "Each of functions") for f in sequence(functions, "functions"))
    if not result:
        raise InputError("functions is empty.")
    return result


@dataclass(frozen=True, init=False)
class Moment:
    """E[function(X); X in the tail] equals `value`, or lies in (low, high); None leaves a side open."""

    function: Payoff
    value: Range
    name: str | None

    def __init__(self, function: PayoffLike, value: Range, name: str | None = None) -> None:
        payoff = as_payoff(function, "function")
        limits = number_or_range(value, f"the value of the moment {name or payoff.label}")
        vars(self).update(function=payoff, value=limits, name=_name(name))

    @property
    def functions(self) -> tuple[Payoff, ...]:
        return (self.function,)


@dataclass(frozen=True, init=False)
class Ellipsoid:
    """The vector m of the moments of `functions` has (m − center)ᵀ covariance⁻¹ (m − center) ≤ radius².

    Give `radius`, or `confidence` to take it from the chi-squared distribution.
    """

    functions: tuple[Payoff, ...]
    center: tuple[float, ...]
    covariance: tuple[tuple[float, ...], ...]
    radius: float
    name: str | None

    def __init__(
        self,
        functions: Iterable[PayoffLike],
        center: ArrayLike,
        covariance: ArrayLike,
        radius: float | None = None,
        *,
        confidence: float | None = None,
        name: str | None = None,
    ) -> None:
        payoffs = _functions(functions)
        n = len(payoffs)
        middle = tuple(number(c, "Each entry of center") for c in sequence(center, "center"))
        if len(middle) != n:
            raise InputError(f"center must have one entry for each of the {n} functions, not {len(middle)}.")
        if (radius is None) == (confidence is None):
            raise InputError("Give an ellipsoid either a radius or a confidence.")
        if confidence is not None:
            from scipy.special import chdtri

            radius = np.sqrt(chdtri(n, 1 - probability(confidence, "confidence")))
        radius = number(radius, "radius")
        if radius <= 0:
            raise InputError(f"radius must be positive, not {radius:g}.")
        matrix = _covariance(covariance, n)
        vars(self).update(
            functions=payoffs, center=middle, covariance=matrix, radius=radius, name=_name(name)
        )


def _covariance(covariance: ArrayLike, n: int) -> tuple[tuple[float, ...], ...]:
    rows = [
        [number(c, "Each entry of covariance") for c in sequence(row, "Each row of covariance")]
        for row in sequence(covariance, "covariance")
    ]
    if len(rows) != n or any(len(row) != n for row in rows):
        raise InputError(f"covariance must be a {n} × {n} matrix, one row for each function.")
    matrix = np.array(rows)
    with np.errstate(all="ignore"):
        deviations = np.sqrt(np.diag(matrix))
        correlation = matrix / deviations / deviations[:, None]
    if not np.isfinite(correlation).all() or np.linalg.eigvalsh(correlation)[0] < 1e-14:
        raise InputError("covariance must be positive definite.")
    if np.abs(correlation - correlation.T).max() > 1e-12:
        raise InputError("covariance must be symmetric.")
    return tuple(map(tuple, (matrix / 2 + matrix.T / 2).tolist()))


@dataclass(frozen=True, init=False)
class Joint:
    """Any convex constraints on the moments of `functions`.

    `constraints` takes the vector of moments as a CVXPY expression and returns CVXPY constraints,
    as in `lambda m: [cp.square(m[0]) <= m[1], m[1] <= 2]`.
    """

    functions: tuple[Payoff, ...]
    constraints: Callable[[Any], Any]
    name: str | None

    def __init__(
        self, functions: Iterable[PayoffLike], constraints: Callable[[Any], Any], name: str | None = None
    ) -> None:
        if not callable(constraints):
            raise InputError(f"constraints must be a function of the moments, not {shown(constraints)}.")
        vars(self).update(functions=_functions(functions), constraints=constraints, name=_name(name))


Constraint: TypeAlias = Moment | Ellipsoid | Joint
