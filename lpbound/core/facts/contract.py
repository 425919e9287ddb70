"""What the formulation takes for granted about the rays, branches and own rows of a kind of facts.

A kind that broke one of these rules would get a verified bound on some other problem than it meant. So it is refused.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from lpbound.base.errors import InputError
from lpbound.core.facts.facts import CELL, Facts, Ray
from lpbound.core.problem import MASS, Branch, Row


def checked_own_rows(facts: Facts) -> list[Row]:
    """The own rows, once the facts are seen to keep every rule."""
    if facts.unknown:
        raise InputError(f"These facts are no single moment problem, since the {facts.unknown} is unknown.")
    rays, branches, rows = facts.rays, facts.branches, facts.own_rows
    fault = (
        _fault_in_rays(rays)
        or _fault_in_branches(branches, rays, facts.order)
        or _fault_in_rows(rows, branches, rays, facts.order)
    )
    if fault:
        raise InputError(f"{type(facts).__name__} is not a valid kind of facts: {fault}.")
    return rows


def _fault_in_rays(rays: Sequence[Ray]) -> str | None:
    if [ray.direction for ray in rays] not in ([1], [-1], [1, -1]):
        return "it needs one ray, or one to the right and then one to the left"
    if len({ray.direction * ray.start for ray in rays}) > 1:
        return "its rays must share their origin, and the start of a left ray is a value of -x"
    return None


def _fault_in_branches(branches: Sequence[Branch], rays: Sequence[Ray], order: int) -> str | None:
    by_direction = {ray.direction: ray for ray in rays}
    if {direction for branch in branches for direction in branch.directions} != set(by_direction):
        return "its branches must lie in the directions of its rays, and in each of them"
    if len({branch.side for branch in branches}) < len(branches):
        return "each branch needs a `side` of its own"
    for branch in branches:
        if branch.directions not in ((1,), (-1,), (1, -1)):
            return "the directions of a branch must be (1,), (-1,) or (1, -1)"
        ray = by_direction[branch.directions[0]]
        if not ray.start == branch.start <= branch.end <= ray.end:
            return "a branch must start where its ray does, and end on it"
        if branch.folded and branch.length > replace(branch, start=rays[1].start, end=rays[1].end).length:
            return "a folded branch must fit on both rays"
        may_hold_atoms = branch.end == branch.start or (branch.side == CELL and not branch.folded)
        if branch.order != order and (branch.order != 0 or not may_hold_atoms):
            return "a branch must have the order of the facts, unless it is an atom at the origin or a cell"
        if branch.integer and branch.order != 0:
            return "only a branch of order 0 can be held to the integers"
    return None


def _fault_in_rows(
    rows: Sequence[Row], branches: Sequence[Branch], rays: Sequence[Ray], order: int
) -> str | None:
    if not rows or rows[MASS].name != "mass" or not rows[MASS].high <= 1:
        return 'its first own row must be "mass", with a high limit of at most 1'
    has_atom_or_fold = any(branch.order != order or branch.folded for branch in branches)
    for row in rows:
        if len(row.integrand) != len(rays):
            return f"the row {row.name!r} needs a function on each ray"
        for g, ray in zip(row.integrand, rays, strict=True):
            if g.upper is None or not g.exact or g.order != order or g.upper.breaks[0] != ray.start:
                return f"the row {row.name!r} needs exact functions of the facts' order, from the start of each ray"
            if g.upper.offset and has_atom_or_fold:
                return (
                    f"the row {row.name!r} has an offset, which means nothing on an atom or a folded branch"
                )
    return None
