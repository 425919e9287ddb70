"""Growth at infinity: how fast a function may grow on each branch before the rows no longer cap its moment.

A row *caps* the degree d on a branch if its function grows like sᵈ there, and the row has a limit on that side.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational, is_finite
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import Integrand, MomentProblem


@dataclass(frozen=True)
class LpRow:
    """low ≤ ∫ spline ≤ high, which follows from the row of the problem at the position `source`."""

    source: int
    #: One for each branch.
    splines: tuple[Spline, ...]
    low: Rational
    high: Rational
    #: In a coupling; `low` and `high` are then only the box around it.
    coupled: bool = False

    @property
    def has_limit(self) -> bool:
        return is_finite(self.low) or is_finite(self.high)

    @property
    def limit(self) -> Rational:
        """Of a row that has only one."""
        return self.high if is_finite(self.high) else self.low

    def caps_growth(self, branch: int) -> bool:
        """Whether the row has a limit on the side to which its function grows."""
        leading = self.splines[branch].leading
        return bool(leading) and is_finite(self.high if leading > 0 else self.low)


class Cap(NamedTuple):
    """A row that limits how much mass can go far out on a branch."""

    row: LpRow
    branch: int


class Growth:
    """What the rows of a problem cap, and where its objective outgrows that."""

    def __init__(self, problem: MomentProblem) -> None:
        self.problem = problem
        self.rows = _lp_rows(problem)
        self.endless = [b for b, branch in enumerate(problem.branches) if branch.endless]
        #: The rows that cap ever higher degrees, each resting on those before it; and the highest on each branch.
        self.caps, self.capped = self.caps_among(self.rows, self.endless)
        #: Unless this is empty, no multiple of the caps makes the residual negative far out.
        self.rising = self.rising_degrees(problem.objective)

    def caps_among(self, rows: list[LpRow], branches: list[int]) -> tuple[list[Cap], list[int]]:
        """`caps` and `capped` for some rows, if mass can go far out on these branches.

        A row that grows in opposite ways on two branches, as x³ does, caps one only once the other is capped.
        """
        caps: list[Cap] = []
        capped = [0] * len(self.problem.branches)
        while True:
            faster = []
            for row in rows:
                uncapped = [b for b in branches if row.splines[b].growth > capped[b]]
                if not _cancels(row, uncapped):
                    faster += [Cap(row, b) for b in uncapped if row.caps_growth(b)]
            if not faster:
                return caps, capped
            fastest = max(faster, key=lambda cap: (cap.row.splines[cap.branch].growth, -cap.branch))
            caps.append(fastest)
            capped[fastest.branch] = fastest.row.splines[fastest.branch].growth

    def rising_degrees(self, objective: Integrand) -> dict[int, float]:
        """By branch, the degree of an objective that rises faster than all that is capped there.

        It is infinite where no polynomial lies above the objective.
        """
        degrees: dict[int, float] = {}
        for b, h in enumerate(g.upper for g in objective):
            if h is None:
                degrees[b] = math.inf
            elif b in self.endless and h.leading > 0 and h.growth > self.capped[b]:
                degrees[b] = h.growth
        return degrees


def _cancels(row: LpRow, branches: list[int]) -> bool:
    """Whether the row's function rises on one of the branches and falls on another."""
    return len({row.splines[b].leading > 0 for b in branches}) > 1


def growth_on_one_branch(problem: MomentProblem, b: int) -> Growth:
    """What each row would cap by its own limits, if there were no other branch on which it could cancel."""
    rows = tuple(replace(row, integrand=(row.integrand[b],)) for row in problem.rows)
    return Growth(
        MomentProblem(branches=(problem.branches[b],), objective=(problem.objective[b],), rows=rows)
    )


def most_capped(problem: MomentProblem, b: int) -> float:
    """At least the highest degree that the true functions cap on a branch, where `Growth` gives at most that.

    So each enclosure gives the side that tightens its row, and a coupled row counts as limited both ways.
    """
    rows = []
    for row in problem.with_limits(dict.fromkeys(problem.boxes, (0.0, 0.0))).rows:
        g = row.integrand[b]
        if (is_finite(row.high) and g.upper is None) or (is_finite(row.low) and g.lower is None):
            return math.inf
        rows.append(
            replace(row, integrand=tuple(replace(g, lower=g.upper, upper=g.lower) for g in row.integrand))
        )
    return growth_on_one_branch(replace(problem, rows=tuple(rows)), b).capped[0]


def _lp_rows(problem: MomentProblem) -> list[LpRow]:
    """The rows that have a limit. An enclosed function gives two, each from the side that relaxes it."""
    rows = []
    for i, row in enumerate(problem.rows):
        if i not in problem.boxes and not row.has_limit:
            continue
        below = _complete([g.lower for g in row.integrand])
        above = _complete([g.upper for g in row.integrand])
        if i in problem.boxes:
            if below is None or above is None:
                raise InputError(
                    f"{row.name} grows faster than any polynomial, so it cannot be in a joint constraint."
                )
            rows.append(LpRow(i, below, *problem.boxes[i], coupled=True))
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
