"""Which rows the LP gets, and what can escape to infinity."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from lpbound.base.errors import InputError, UnboundedError
from lpbound.base.numbers import Rational, is_finite
from lpbound.core.certificate.witness import Escape
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import Branch, MomentProblem

# On a branch of more than this many scales, floats need the caps as much as on one that has no end.
_LONG = 2.0**20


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


@dataclass(frozen=True)
class PassiveRow:
    """One limit of a row that a vanishing amount of mass can meet, far out on a branch or at its start.

    It cannot move the bound, and no multiplier may lean on it. Only the witness has to mind it.
    """

    row: LpRow
    branch: int
    far: bool

    @property
    def growth(self) -> int:
        return self.row.splines[self.branch].growth


class Cap(NamedTuple):
    """A row that limits how much mass can go far out on a branch."""

    row: LpRow
    branch: int


@dataclass(frozen=True)
class Rows:
    active: list[LpRow]
    #: Those at the start first, then the others from the slowest growth to the fastest.
    passive: list[PassiveRow]
    #: On each branch, the fastest growth that some row caps.
    growth: list[int]
    #: The rows that do so, and those that would on a long branch. Each may rest on those before it.
    caps: list[Cap]
    #: The columns at infinity. There is none where the payoff or an active row outgrows all that is capped.
    escapes: list[Escape]
    #: Whether that is so on some branch.
    outgrown: bool


def select_rows(problem: MomentProblem) -> Rows:
    """Raises UnboundedError if the payoff outgrows every row that is capped."""
    active = _one_sided_or_exact(problem)
    endless = _longer_than(problem, math.inf)
    caps, growths = _caps(problem, active, endless)
    objectives, passive = [], []
    for b, branch in enumerate(problem.branches):
        objective = problem.objective[b].upper
        if objective is None or (branch.endless and objective.growth > growths[b] and objective.leading > 0):
            raise UnboundedError("The payoff outgrows every row that is capped.", shown=False)
        objectives.append(objective)
        active, free = _without_passive(active, b, branch, max(growths[b], objective.growth))
        passive += free
    for row in (free.row for free in passive if free.row.coupled):
        remedy = "Add an upper limit on it to the Joint constraint, however generous."
        if problem.two_sided:
            remedy = "On the whole line, add an upper limit on a higher even moment, however generous."
        raise InputError(
            f"{problem.rows[row.source].name} grows faster than anything that is capped. {remedy}"
        )
    long = _longer_than(problem, _LONG * problem.scale)
    if long != endless:
        caps += _caps(problem, active, long)[0]
    escapes = [
        Escape(branch=b, degree=growths[b])
        for b in endless
        if all(g.growth <= growths[b] for g in (objectives[b], *(row.splines[b] for row in active)))
    ]
    return Rows(
        active=active,
        passive=sorted(passive, key=lambda free: free.growth),
        growth=growths,
        caps=caps,
        escapes=escapes,
        outgrown=len(escapes) < len(endless),
    )


def capped_growth(problem: MomentProblem) -> list[int]:
    """On each branch, the fastest growth that some row caps."""
    return _caps(problem, _one_sided_or_exact(problem), _longer_than(problem, math.inf))[1]


def _longer_than(problem: MomentProblem, length: float) -> list[int]:
    return [
        b for b, branch in enumerate(problem.branches) if branch.endless or branch.end - branch.start > length
    ]


def _caps(problem: MomentProblem, rows: list[LpRow], branches: list[int]) -> tuple[list[Cap], list[int]]:
    """The rows that cap ever faster growth on some branches, and the fastest on each.

    A row that grows in opposite ways on two branches, as x³ does, is a cap on one only once the other is capped.
    """
    caps: list[Cap] = []
    growths = [0] * len(problem.branches)

    def can_cancel(row: LpRow, b: int) -> bool:
        rises = row.splines[b].leading > 0
        uncapped = (row.splines[other] for other in branches if row.splines[other].growth > growths[other])
        return any((g.leading > 0) != rises for g in uncapped)

    while faster := [
        Cap(row, b)
        for b in branches
        for row in rows
        if row.splines[b].growth > growths[b] and row.caps_growth(b) and not can_cancel(row, b)
    ]:
        caps.append(max(faster, key=lambda cap: cap.row.splines[cap.branch].growth))
        row, b = caps[-1]
        growths[b] = row.splines[b].growth
    return caps, growths


def _without_passive(
    rows: list[LpRow], b: int, branch: Branch, growth: int
) -> tuple[list[LpRow], list[PassiveRow]]:
    """The rows without the limits that are passive on a branch, and those. Growth up to `growth` has a cost there."""
    steepest = min(_power_at_start(row.splines[b], branch.order) for row in rows if is_finite(row.high))
    active, passive = [], []
    for row in rows:
        g = row.splines[b]
        if branch.endless and g.growth > growth:
            only_low, only_high = replace(row, high=math.inf), replace(row, low=-math.inf)
            free, kept = (only_low, only_high) if g.leading > 0 else (only_high, only_low)
            passive += [PassiveRow(free, b, far=True)] if free.has_limit or row.coupled else []
            active += [kept] if kept.has_limit else []
        elif _power_at_start(g, branch.order) < steepest:
            passive.append(PassiveRow(row, b, far=False))
        else:
            active.append(row)
    return active, passive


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
