"""The two proved sides of a problem. Whatever the searches find gets in only through the checks."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from flint import fmpq

from lpbound.base.errors import CertificateError
from lpbound.base.numbers import to_float
from lpbound.base.rationals import rational
from lpbound.core.certificate.duality import Stretch, dual_objective, first_violation, residual
from lpbound.core.certificate.mixture import Mixture
from lpbound.core.problem import MomentProblem
from lpbound.core.results.bound import Round


class RefutedError(Exception):
    """No Q meets the constraints: `dual` proves a bound below zero on the zero objective."""

    def __init__(self, dual: list[fmpq]) -> None:
        super().__init__()
        self.dual = dual


@dataclass(frozen=True)
class Outer:
    """A dual vector that passed the check, and the bound that it proves."""

    dual: list[fmpq]
    value: fmpq
    residual: list[list[Stretch]]


@dataclass(frozen=True)
class Inner:
    """A witness that passed the check, and the least that it reaches."""

    mixture: Mixture
    value: fmpq
    #: How much more it may reach, since the objective is only enclosed.
    uncertainty: float


@dataclass
class Bracket:
    problem: MomentProblem
    outer: Outer | None = None
    #: The multipliers of `outer` before they were raised to pass, which are the shadow prices.
    prices: list[float] = field(default_factory=list)
    inner: Inner | None = None
    #: The objective's size on the bulk of the tail, and the distance of the problem's last feature.
    size: float = 0.0
    reach: float = 1.0
    history: list[Round] = field(default_factory=list)
    #: Whether `inner` has an escape, and no real distribution was found to meet the constraints.
    only_in_limit: bool = False

    @property
    def gap(self) -> float:
        if self.outer is None or self.inner is None:
            return math.inf
        return to_float(self.outer.value - self.inner.value)

    def offer_duals(self, candidates: Iterable[list[fmpq]], prices: list[float]) -> None:
        """Take the first of the candidates that passes the check, if it is the best so far."""
        found = first_feasible(self.problem, candidates)
        if found is not None and (self.outer is None or found.value < self.outer.value):
            self.outer, self.prices = found, prices

    def offer_mixture(self, mixture: Mixture) -> bool:
        """Whether it passes the check. It is taken if it is also the best so far."""
        found = checked(mixture)
        if found is not None and (self.inner is None or found.value > self.inner.value):
            self.inner = found
        return found is not None


def first_feasible(problem: MomentProblem, candidates: Iterable[list[fmpq]]) -> Outer | None:
    """The first dual vector that passes the check, and the bound that it proves."""
    try:
        for dual in candidates:
            for proviso in problem.provisos:
                dual[proviso.row] = max(dual[proviso.row], rational(proviso.least))
            r = residual(problem, dual)
            if first_violation(problem, r) is None:
                return Outer(dual=dual, value=dual_objective(problem, dual), residual=r)
    except CertificateError:
        pass  # it leans on a side that has no limit, and so would the rest
    return None


def checked(mixture: Mixture) -> Inner | None:
    """The mixture with its value, if it meets every constraint and that value is finite."""
    try:
        mixture.check()
    except CertificateError:
        return None
    least, most = mixture.expect(mixture.problem.objective)
    if isinstance(least, float):
        return None
    uncertainty = most if isinstance(most, float) else to_float(most - least)
    return Inner(mixture=mixture, value=least, uncertainty=uncertainty)
