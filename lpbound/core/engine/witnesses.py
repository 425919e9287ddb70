"""From the contact points of a search to a witness: a square system that the check can solve."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
from flint import fmpq, fmpq_mat

from lpbound.base.checks import Floats
from lpbound.base.numbers import Rational, to_float
from lpbound.base.rationals import fraction
from lpbound.core.certificate.measure import entry
from lpbound.core.certificate.mixture import Mixture, within
from lpbound.core.certificate.witness import Escape, Part, Ramp, Witness
from lpbound.core.engine.rows import CostlessLimit
from lpbound.core.problem import MomentProblem

#: A point this share of a cell from its end stands for the limit there. What that costs is far below any tolerance.
BESIDE = fmpq(1, 2**120)
#: A contact is split this far to either side, as a share of its distance. That is far more than Newton's method
#: errs by, and its square, which is what the split costs, is rounding.
SPREAD = 2.0**-26
# With no more tight rows than this, it seldom matters which contacts are split.
_FEW_ROWS = 8
# A column of size one is independent of others if this much of it is left beside them.
_INDEPENDENT = 1e-11
# Stands in for the size of a row or a column that is zero.
_TINY = 1e-300
# A spike that makes up the density has this share of the length of any other ramp, and of the mass.
_SPIKE = Fraction(1, 2**50)


@dataclass(frozen=True)
class Contact:
    """One or two parts that stand for one point of a worst case."""

    parts: tuple[Part, ...]
    #: If the point is only approximate, it may be split this far to either side.
    spread: float | None = None


@dataclass(frozen=True)
class Support:
    contacts: list[Contact]
    #: The rows that are on a limit, each with that limit; the most important first.
    tight: list[tuple[int, Rational]]
    #: The other rows, each with about its moment. They are held only if the tight ones leave a weight open.
    slack: list[tuple[int, float]] = field(default_factory=list)


def short_of_edges(problem: MomentProblem, support: Support, escapes: Sequence[Escape]) -> Support:
    """A ramp beyond the edge of a ranking is no distribution. It becomes its branch's escape, or ends at the edge."""
    contacts = []
    for contact in support.contacts:
        last = contact.parts[-1]
        ranking = problem.branches[last.branch].ranking
        if (
            ranking is not None
            and isinstance(last, Ramp)
            and last.length + (contact.spread or 0) > ranking.edge
        ):
            own = (
                escape for escape in escapes if escape.branch == last.branch and last.length > ranking.edge
            )
            contact = Contact((next(own, Ramp(last.branch, ranking.edge)),))
        if contact not in contacts:
            contacts.append(contact)
    return replace(support, contacts=contacts)


def witnesses(problem: MomentProblem, support: Support) -> Iterator[Witness]:
    """Square systems for the support, from the one that costs least to find to the one that is surely regular."""
    held = list(dict(support.tight).items())
    lacking = len(held) - sum(len(contact.parts) for contact in support.contacts)
    splittable = [i for i, contact in enumerate(support.contacts) if contact.spread]
    if lacking == 0 or (0 < lacking <= len(splittable) and len(held) <= _FEW_ROWS):
        yield Witness(groups=_groups(support, splittable[:lacking]), held=tuple(held))
    groups = _groups(support, _best_splits(problem, support, held) if splittable else [])
    if sum(map(len, groups)) == len(held):
        yield Witness(groups=groups, held=tuple(held))
    yield _regular_system(
        problem, groups, [*held, *(row for row in support.slack if row[0] not in dict(held))]
    )


def _groups(support: Support, split: list[int]) -> tuple[tuple[Part, ...], ...]:
    return tuple(
        _split(contact) if i in split else contact.parts for i, contact in enumerate(support.contacts)
    )


def _best_splits(problem: MomentProblem, support: Support, held: list[tuple[int, Rational]]) -> list[int]:
    """The contacts whose splitting lets the most rows be held. Each time, the one that adds most is taken."""
    parts = [part for contact in support.contacts for part in contact.parts]
    splittable = [i for i, contact in enumerate(support.contacts) if contact.spread]
    left, right = (
        _matrix(problem, held, [_split(support.contacts[i])[side] for i in splittable]) for side in (0, 1)
    )
    # A split adds the direction of its contact's derivative.
    columns = np.hstack((_in_floats(_matrix(problem, held, parts)), _in_floats(right - left) / SPREAD))
    columns /= np.maximum(np.abs(columns).max(axis=0, initial=0.0), _TINY)
    columns /= np.maximum(np.abs(columns).max(axis=1, keepdims=True), _TINY)
    chosen, rank = [], 0
    for step in range(columns.shape[1]):
        if rank == len(held):
            break  # whatever is left of the columns is rounding, which nearly parallel ones magnify
        lengths = np.linalg.norm(columns, axis=0)
        j = step if step < len(parts) else len(parts) + int(lengths[len(parts) :].argmax())
        if lengths[j] > _INDEPENDENT:
            direction = columns[:, j] / lengths[j]
            columns -= np.outer(direction, direction @ columns)
            rank += 1
            chosen += [splittable[j - len(parts)]] if j >= len(parts) else []
    return chosen


def _in_floats(matrix: fmpq_mat) -> Floats:
    values: Floats = np.nan_to_num([to_float(value) for value in matrix.entries()])
    return values.reshape(matrix.nrows(), matrix.ncols())


def _regular_system(
    problem: MomentProblem, groups: tuple[tuple[Part, ...], ...], rows: list[tuple[int, Rational]]
) -> Witness:
    """As many independent rows as the parts can hold, the first ones first; and as many independent parts."""
    parts = [part for group in groups for part in group]
    held = [rows[i] for i in _independent_columns(_matrix(problem, rows, parts).transpose())]
    if len(held) < len(parts):
        kept = {parts[j] for j in _independent_columns(_matrix(problem, held, parts))}
        groups = tuple(tuple(part for part in group if part in kept) for group in groups)
    return Witness(groups=tuple(filter(None, groups)), held=tuple(held))


def _split(contact: Contact) -> tuple[Part, ...]:
    (ramp,) = contact.parts
    assert isinstance(ramp, Ramp) and contact.spread
    spread = contact.spread if isinstance(ramp.length, float) else Fraction(contact.spread)
    return Ramp(ramp.branch, ramp.length - spread), Ramp(ramp.branch, ramp.length + spread)


def _matrix(problem: MomentProblem, held: list[tuple[int, Rational]], parts: list[Part]) -> fmpq_mat:
    """The lower side of each held row at each part. If that is not finite, the check will refuse the row."""
    sides = (entry(problem.rows[i].integrand, part).low for i, _ in held for part in parts)
    return fmpq_mat(len(held), len(parts), [0 if isinstance(side, float) else side for side in sides])


def _independent_columns(matrix: fmpq_mat) -> list[int]:
    """The columns that are no combination of the columns before them."""
    echelon, rank = matrix.rref()
    return [next(j for j in range(i, matrix.ncols()) if echelon[i, j]) for i in range(rank)]


def meeting_costless_limits(
    problem: MomentProblem, witness: Witness, costless: Sequence[CostlessLimit]
) -> Mixture:
    """The witness, with an escape or a spike wherever it misses a costless limit. Raises as `Mixture` does."""
    mixture = Mixture(problem, witness)
    for limit in costless:
        if not within(mixture.moment(limit.row.source), limit.row.low, limit.row.high):
            far = Escape(limit.branch, limit.growth)
            part = far if limit.far else _spike(problem, mixture, limit)
            held = (limit.row.source, limit.row.limit)
            if witness.groups[-1:] == ((part,),):
                # Two rows grow alike, and this one asks for more.
                witness = replace(witness, held=(*witness.held[:-1], held))
            else:
                witness = replace(witness, groups=(*witness.groups, (part,)), held=(*witness.held, held))
            mixture = Mixture(problem, witness)
    return mixture


def _spike(problem: MomentProblem, mixture: Mixture, limit: CostlessLimit) -> Ramp:
    """A ramp so short that it makes up the density at the start with next to no mass."""
    lengths = [part.length for part in mixture.parts if isinstance(part, Ramp)]
    # A ramp of this length would take all the mass to meet the row.
    longest = fraction(sum(mixture.masses(), fmpq())) / Fraction(limit.row.low)
    return Ramp(
        limit.branch, _SPIKE * min(longest or Fraction(problem.scale), Fraction(problem.scale), *lengths)
    )
