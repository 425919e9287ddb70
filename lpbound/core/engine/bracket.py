"""The two proved sides of a problem, and when they are close enough. Nothing gets in but through the checks.

The tolerance is rtol × (|value| + a share of the objective's size). The size matters only when the bound is next to
zero. docs/tolerances.md lists the shares.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from flint import fmpq

from lpbound.base.errors import CertificateError
from lpbound.base.numbers import to_float
from lpbound.core.certificate.duality import Stretch, dual_objective, first_violation, residual
from lpbound.core.certificate.growth import Growth
from lpbound.core.certificate.mixture import Mixture
from lpbound.core.certificate.witness import Ramp, Witness
from lpbound.core.engine.budget import Budget
from lpbound.core.engine.options import Options
from lpbound.core.engine.rows import CostlessLimit
from lpbound.core.engine.witnesses import meeting_costless_limits
from lpbound.core.problem import MASS, MomentProblem
from lpbound.core.results.bound import Round

#: A search in floats goes on to this share of rtol, which leaves room for what the checks cost.
SEARCH_SHARE = 1 / 4
# The shares of the size: with exact functions, with an envelope, and with a coupling.
_EXACT, _ENCLOSED, _COUPLED = 1e-12, 0.1, 1.0
# An endless oscillation is resolved only so far, and its error falls like the square of that distance.
# This share is of its height times the mass.
_OSCILLATING = 5.0
# With exact functions, the stages aim at this share, which is finer than that for `converged`.
_EXACT_AIM = 1e-15
#: The size is only an estimate, which bad scaling inflates. So unless the bound may be zero, no allowance excuses
#: more of the bound than this.
MOST_EXCUSED = 1e-6
# The two sides are reported as floats, so a finer rtol than this gains nothing.
_FINEST_RTOL = 1e-16
# An envelope's breaks are floats, so it cannot place the edge of a spike more finely than a few hundred of their steps.
_RESOLUTION = 2.0**-44
# Each time a raised dual vector fails the check, its margin grows by this factor.
_MARGIN_GROWTH = 4
# After so many failures the excess was misjudged by far, and the margin grows by this factor.
_CAREFUL_MARGINS, _LATER_GROWTH = 8, 256
# So many steps take the least margin of extended precision far past the size of any scaled problem.
_MARGINS = 36
# The work that each coefficient of a residual makes.
_PER_COEFFICIENT = 15
# The work of one entry of a witness's system, and of one product in solving it.
_PER_ENTRY, _PER_SHORT_PRODUCT, _PER_LONG_PRODUCT = 6, 0.002, 0.05
# A system of up to this size is solved even when the budget is spent.
_ALWAYS_SOLVED = 100

_Number = TypeVar("_Number", float, fmpq)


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
    options: Options
    outer: Outer | None = None
    inner: Inner | None = None
    #: The multipliers of `outer` before they were raised to pass, which are the shadow prices.
    prices: list[float] = field(default_factory=list)
    #: The Slater direction, along which they were raised, for an objective of size one.
    slater: list[float] = field(default_factory=list)
    #: The objective's size on the bulk of the distribution.
    size: float = 0.0
    #: The distance of the problem's last feature.
    reach: float = 1.0
    history: list[Round] = field(default_factory=list)
    #: Whether `inner` has an escape, and no real distribution was found to meet the constraints.
    only_in_limit: bool = False

    @cached_property
    def growth(self) -> Growth:
        return Growth(self.problem)

    def offer_duals(self, candidates: Iterable[list[fmpq]], prices: list[float]) -> None:
        """Take the first of the candidates that passes the check, if it is the best so far."""
        found = first_feasible(self.problem, candidates, self.options.budget)
        if found is not None and (self.outer is None or found.value < self.outer.value):
            self.outer, self.prices = found, prices

    def offer_witnesses(
        self, candidates: Iterable[Witness], costless: Sequence[CostlessLimit] = ()
    ) -> Witness | None:
        """Likewise, each completed so that it meets the costless limits. Returns the last one that was tried."""
        witness = None
        for witness in candidates:
            work = work_of_system(self.problem, len(witness.held))
            if len(witness.held) > _ALWAYS_SOLVED and not self.options.budget.affords(work):
                break
            self.options.budget.spend(work)
            with suppress(CertificateError):
                found = _checked(meeting_costless_limits(self.problem, witness, costless))
                if self.inner is None or found.value > self.inner.value:
                    self.inner = found
                break
        return witness

    @property
    def gap(self) -> float:
        if self.outer is None or self.inner is None:
            return math.inf
        return to_float(self.outer.value - self.inner.value)

    @property
    def is_open(self) -> bool:
        """Whether the gap is still wider than the aim."""
        return self.gap > self.aim()

    def aim(self, value: float | None = None) -> float:
        """The gap at which the search stops, for the bound so far or for another `value`."""
        if value is None:
            value = 0.0 if self.outer is None else to_float(self.outer.value)
        near_zero = share_of_size(self.problem, self.size, if_exact=_EXACT_AIM) * self.size
        rtol, value = max(self.options.rtol, _FINEST_RTOL), max(abs(value), self.options.yardstick)
        most = math.inf if self._may_be_zero or not value else MOST_EXCUSED / 2 * value
        return rtol * value + min(rtol * near_zero, most)

    @property
    def _may_be_zero(self) -> bool:
        """Whether zero lies between the two sides, as far as they are known."""
        return (self.inner is None or self.inner.value <= 0) and (self.outer is None or self.outer.value >= 0)

    def converged(self, value: float, gap: float) -> bool:
        """Whether the gap between the two sides, once they are rounded to floats, is within the tolerance."""
        if self.inner is None or self.outer is None:
            return False
        if gap <= self.options.rtol * abs(value):
            return True
        if not (self._may_be_zero or gap <= MOST_EXCUSED * abs(value)):
            return False
        near_zero = share_of_size(self.problem, self.size, if_exact=_EXACT) * self.size
        return gap <= self.options.rtol * (abs(value) + near_zero) + _unresolved(self.inner.mixture)


def raised(
    y: Sequence[_Number], slater: Sequence[_Number], excess: _Number, margin: _Number, *, shrink: bool = False
) -> Iterator[list[_Number]]:
    """Candidates for a dual vector: y, moved along the Slater direction by its excess and by ever larger margins.

    That direction combines the rows into a function w > 0, so a step of ε lowers r/w by ε everywhere. Where a
    function falls faster than w rises, only a move towards y = 0 lowers r at infinity, which `shrink` adds.
    """
    for attempt in range(_MARGINS):
        shrunk = [a * (1 - margin) if margin < 1 else 0 * a for a in y] if shrink and attempt else y
        yield [a + (excess + margin) * step for a, step in zip(shrunk, slater, strict=True)]
        margin = margin * (_MARGIN_GROWTH if attempt < _CAREFUL_MARGINS else _LATER_GROWTH)


def first_feasible(problem: MomentProblem, candidates: Iterable[list[fmpq]], budget: Budget) -> Outer | None:
    """The first dual vector that passes the check, and the bound that it proves."""
    try:
        for dual in candidates:
            r = residual(problem, dual)
            budget.spend(work_of(r))
            if first_violation(problem, r) is None:
                return Outer(dual=dual, value=dual_objective(problem, dual), residual=r)
    except CertificateError:
        pass  # the candidate leans on a side that has no limit, and so would the rest
    return None


def work_of(residual: list[list[Stretch]]) -> float:
    """That of summing a residual and looking at its sign."""
    return sum(_PER_COEFFICIENT * (2 + stretch.polynomial.degree()) for own in residual for stretch in own)


def work_of_system(problem: MomentProblem, size: int) -> float:
    """That of solving exactly for so many weights. Under a density their digits grow with their number."""
    has_density = any(branch.order for branch in problem.branches)
    return _PER_ENTRY * size**2 + (_PER_LONG_PRODUCT if has_density else _PER_SHORT_PRODUCT) * size**3


def _checked(mixture: Mixture) -> Inner:
    """The mixture with its value. Raises CertificateError unless it meets every constraint, with a finite value."""
    mixture.check()
    least, most = mixture.reached()
    uncertainty = most if isinstance(most, float) else to_float(most - least)
    return Inner(mixture=mixture, value=least, uncertainty=uncertainty)


def share_of_size(problem: MomentProblem, size: float, *, if_exact: float) -> float:
    """The share of the objective's size that is added to the bound before rtol applies."""
    share = _COUPLED if problem.couplings else if_exact if problem.exact else _ENCLOSED
    for g in problem.objective:
        if g.upper is not None and g.upper.offset and size:
            height = max(abs(float(value)) for value in g.upper.points)
            share = max(share, _OSCILLATING * height * float(problem.rows[MASS].high) / size)
    return share


def _unresolved(mixture: Mixture) -> float:
    """What the resolution of floats leaves open of an enclosed objective under a witness's ramps."""
    problem, total = mixture.problem, 0.0
    for part, mass in zip(mixture.parts, mixture.masses(), strict=True):
        g, branch = problem.objective[part.branch], problem.branches[part.branch]
        if isinstance(part, Ramp) and branch.order and not g.exact and g.upper is not None:
            covered = g.upper.pieces[: bisect_right(g.upper.breaks, branch.start + part.length)]
            total += to_float(mass) * max((abs(float(piece[0])) for piece in covered if piece), default=0.0)
    return _RESOLUTION * total
