"""Which rows the LP gets, and what can escape to infinity."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lpbound.base.errors import InputError, UnboundedError
from lpbound.certificate.problem import MomentProblem
from lpbound.certificate.witness import Escape
from lpbound.model.numbers import Rational, is_finite
from lpbound.model.spline import Spline


@dataclass(frozen=True)
class LpRow:
    """low ≤ ∫ spline ≤ high, which comes from the row of the problem at the position `source`."""

    source: int
    #: One for each branch.
    splines: tuple[Spline, ...]
    low: Rational
    high: Rational
    #: In a coupling; `low` and `high` are then only the box around it.
    coupled: bool = False

    def caps_growth(self, branch: int) -> bool:
        """Whether the row has a limit on the side to which its function grows."""
        leading = self.splines[branch].leading
        return bool(leading) and is_finite(self.high if leading > 0 else self.low)


@dataclass(frozen=True)
class PassiveRow:
    """A row that a vanishing amount of mass can meet, far out on a branch or at its start.

    It cannot move the bound, and its multiplier must be exactly zero. Only the witness has to mind it.
    """

    row: LpRow
    branch: int
    far: bool


@dataclass(frozen=True)
class Rows:
    active: list[LpRow]
    #: Those at the start first, then the others from the slowest growth to the fastest.
    passive: list[PassiveRow]
    #: On each branch, the fastest growth that some row caps.
    growth: list[int]
    #: The columns at infinity. There is none where the payoff falls faster than anything that is capped.
    escapes: list[Escape]
    #: Whether the payoff does so on some branch.
    outgrown: bool


def select_rows(problem: MomentProblem) -> Rows:
    """Raises UnboundedError if the payoff outgrows every row that is capped."""
    candidates = _one_sided_or_exact(problem)
    growths, escapes = [], []
    passive: dict[int, PassiveRow] = {}
    for b, branch in enumerate(problem.branches):
        objective = problem.objective[b].upper
        capped = [row.splines[b].growth for row in candidates if row.caps_growth(b)]
        growth = max(capped, default=0) if branch.endless else 0
        if objective is None or (branch.endless and objective.growth > growth and objective.leading > 0):
            raise UnboundedError("The payoff outgrows every row that is capped.", shown=False)
        growths.append(growth)
        if branch.endless and objective.growth <= growth:
            escapes.append(Escape(branch=b, degree=growth))
        steepest = min(
            _power_at_start(row.splines[b], branch.order) for row in candidates if is_finite(row.high)
        )
        for i, row in enumerate(candidates):
            if branch.endless and row.splines[b].growth > max(growth, objective.growth):
                passive[i] = PassiveRow(row, b, far=True)
            elif _power_at_start(row.splines[b], branch.order) < steepest:
                passive[i] = PassiveRow(row, b, far=False)
    for free in passive.values():
        if free.row.coupled:
            raise InputError(
                f"{problem.rows[free.row.source].name} grows faster than anything that is capped. "
                "Add an upper limit on it to the Joint constraint, however generous."
            )
    return Rows(
        active=[row for i, row in enumerate(candidates) if i not in passive],
        passive=sorted(passive.values(), key=lambda free: free.row.splines[free.branch].growth),
        growth=growths,
        escapes=escapes,
        outgrown=len(escapes) < sum(branch.endless for branch in problem.branches),
    )


def _power_at_start(g: Spline, order: int) -> int:
    """G(s) vanishes at least like this power of s. Only an offset at the very start makes it less than the order."""
    offset = g.offset if len(g.breaks) == 1 else ()
    return next((j for j, c in enumerate(offset) if c), order)


def _one_sided_or_exact(problem: MomentProblem) -> list[LpRow]:
    """The rows that have a limit. An enclosed function gives two, each from the side that relaxes it."""
    boxes = {i: limits for c in problem.couplings for i, limits in zip(c.rows, c.box, strict=True)}
    rows = []
    for i, row in enumerate(problem.rows):
        if i not in boxes and not is_finite(row.low) and not is_finite(row.high):
            continue
        below, above = (
            _complete([g.lower for g in row.integrand]),
            _complete([g.upper for g in row.integrand]),
        )
        if i in boxes:
            if below is None or above is None:
                raise InputError(
                    f"{row.name} grows faster than any polynomial, so it cannot be in a joint constraint."
                )
            rows.append(LpRow(i, below, *boxes[i], coupled=True))
        elif row.exact and below is not None:
            rows.append(LpRow(i, below, row.low, row.high))
        else:
            if below is not None and is_finite(row.high):
                rows.append(LpRow(i, below, -math.inf, row.high))
            if above is not None and is_finite(row.low):
                rows.append(LpRow(i, above, row.low, math.inf))
    return rows


def _complete(splines: Sequence[Spline | None]) -> tuple[Spline, ...] | None:
    """The splines, if there is one on every branch."""
    present = tuple(g for g in splines if g is not None)
    return present if len(present) == len(splines) else None
