"""Which rows the LP gets, and which columns at infinity."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from lpbound.base.errors import InputError
from lpbound.base.numbers import is_finite
from lpbound.core.certificate.growth import Cap, Growth, LpRow
from lpbound.core.certificate.witness import Escape
from lpbound.core.polynomials.spline import Spline
from lpbound.core.problem import Branch

# On a branch of more than this many scales, floats need the caps as much as on one that has no end.
_LONG = 2.0**20


@dataclass(frozen=True)
class CostlessLimit:
    """One limit of a row that a vanishing amount of mass can meet, far out on a branch or else at its start.

    It cannot move the bound, and no multiplier may lean on it. Only the witness has to mind it.
    """

    row: LpRow
    branch: int
    far: bool

    @property
    def growth(self) -> int:
        return self.row.splines[self.branch].growth


@dataclass(frozen=True)
class Rows:
    active: list[LpRow]
    #: Those at the start first, then the others from the slowest growth to the fastest.
    costless: list[CostlessLimit]
    #: On each branch, the highest degree that some row caps.
    capped: list[int]
    #: The rows that do so, and those that would on a long branch. Each may rest on those before it.
    caps: list[Cap]
    #: The columns at infinity, one for each endless branch on which every function keeps within the caps.
    escapes: list[Escape]
    #: Whether on some other endless branch the objective, or an active row, falls faster than the caps rise.
    falls_faster: bool


def select_rows(growth: Growth) -> Rows:
    """For a problem whose objective rises no faster than its caps."""
    problem, active, costless = growth.problem, growth.rows, []
    objectives = [g.upper for g in problem.objective if g.upper is not None]
    for b, (branch, objective) in enumerate(zip(problem.branches, objectives, strict=True)):
        active, on_branch = _without_costless(active, b, branch, max(growth.capped[b], objective.growth))
        costless += on_branch
    for row in (limit.row for limit in costless if limit.row.coupled):
        remedy = "Add an upper limit on it to the Joint constraint, however generous."
        if problem.two_sided:
            remedy = "On the whole line, add an upper limit on a higher even moment, however generous."
        raise InputError(
            f"{problem.rows[row.source].name} grows faster than anything that is capped. {remedy}"
        )
    caps = growth.caps
    long = [
        b
        for b, branch in enumerate(problem.branches)
        if branch.endless or branch.length > _LONG * problem.scale
    ]
    if long != growth.endless:
        caps = caps + growth.caps_among(active, long)[0]
    escapes = [
        Escape(branch=b, degree=growth.capped[b])
        for b in growth.endless
        if all(g.growth <= growth.capped[b] for g in (objectives[b], *(row.splines[b] for row in active)))
    ]
    return Rows(
        active=active,
        costless=sorted(costless, key=lambda limit: limit.growth),
        capped=growth.capped,
        caps=caps,
        escapes=escapes,
        falls_faster=len(escapes) < len(growth.endless),
    )


def _without_costless(
    rows: list[LpRow], b: int, branch: Branch, growth: int
) -> tuple[list[LpRow], list[CostlessLimit]]:
    """The rows less the limits that cost nothing on a branch, and those limits. Degrees up to `growth` have a cost."""
    # On a very short ramp, a row that vanishes more slowly than every capped one can be raised for free.
    capped_power = min(_power_at_start(row.splines[b], branch.order) for row in rows if is_finite(row.high))
    active, costless = [], []
    for row in rows:
        g = row.splines[b]
        if branch.endless and g.growth > growth:
            only_low, only_high = replace(row, high=math.inf), replace(row, low=-math.inf)
            dropped, kept = (only_low, only_high) if g.leading > 0 else (only_high, only_low)
            costless += [CostlessLimit(dropped, b, far=True)] if dropped.has_limit or row.coupled else []
            active += [kept] if kept.has_limit else []
        elif _power_at_start(g, branch.order) < capped_power:
            costless.append(CostlessLimit(row, b, far=False))
        else:
            active.append(row)
    return active, costless


def _power_at_start(g: Spline, order: int) -> int:
    """G(s) vanishes at least like this power of s. Only an offset at the very start makes it less than the order."""
    offset = g.offset if len(g.breaks) == 1 else ()
    return next((j for j, c in enumerate(offset) if c), order)
