"""From the contact points of a search to a witness: a square system that the check can solve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from flint import fmpq, fmpq_mat

from lpbound.base.rationals import fraction
from lpbound.certificate.mixture import Mixture, entry
from lpbound.certificate.problem import MomentProblem
from lpbound.certificate.witness import Escape, Part, Ramp, Witness
from lpbound.engine.rows import PassiveRow
from lpbound.model.numbers import Rational, is_finite

#: A point this share of a cell from its end stands for the limit there. What that costs is far below any tolerance.
BESIDE = fmpq(1, 2**120)
#: A contact is split this far to either side, as a share of its distance. That is far more than Newton's method
#: errs by, and its square, which is what the split costs, is rounding.
SPREAD = 2.0**-26
# A spike that makes up the density is this much shorter than any other ramp, and takes that little mass.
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


def witnesses(problem: MomentProblem, support: Support) -> Iterator[Witness]:
    """The square system that mere counting suggests, if any; then, at more cost, one that is surely regular."""
    held = tuple(dict(support.tight).items())
    lacking = len(held) - sum(len(contact.parts) for contact in support.contacts)
    splittable = [i for i, contact in enumerate(support.contacts) if contact.spread]
    if 0 <= lacking <= len(splittable):
        groups = (_split(c) if i in splittable[:lacking] else c.parts for i, c in enumerate(support.contacts))
        yield Witness(groups=tuple(groups), held=held)
    yield _regular_system(problem, support)


def _regular_system(problem: MomentProblem, support: Support) -> Witness:
    """As many independent parts and rows as can be had. A contact is split where that holds one more tight row."""
    held = list(dict(support.tight).items())
    groups = [contact.parts for contact in support.contacts]
    parts = [part for group in groups for part in group]
    splittable = [i for i, contact in enumerate(support.contacts) if contact.spread]

    # A point beside a contact stands for its derivative.
    pairs = [_split(support.contacts[i]) for i in splittable]
    independent = _independent_columns(_matrix(problem, held, [*parts, *(pair[1] for pair in pairs)]))
    for j in independent:
        if j >= len(parts):
            groups[splittable[j - len(parts)]] = pairs[j - len(parts)]
    parts = [part for group in groups for part in group]

    held += [(i, moment) for i, moment in support.slack if i not in dict(support.tight)]
    held = [held[i] for i in _independent_columns(_matrix(problem, held, parts).transpose())]
    kept = {parts[j] for j in _independent_columns(_matrix(problem, held, parts))}
    groups = [tuple(part for part in group if part in kept) for group in groups]
    return Witness(groups=tuple(filter(None, groups)), held=tuple(held))


def _split(contact: Contact) -> tuple[Part, ...]:
    (ramp,) = contact.parts
    assert isinstance(ramp, Ramp) and contact.spread
    spread = contact.spread if isinstance(ramp.length, float) else Fraction(contact.spread)
    return Ramp(ramp.branch, ramp.length - spread), Ramp(ramp.branch, ramp.length + spread)


def _matrix(problem: MomentProblem, held: list[tuple[int, Rational]], parts: list[Part]) -> fmpq_mat:
    """With one side of each entry. If that is not finite, the check will refuse the row."""
    sides = (entry(problem.rows[i].integrand, part).low for i, _ in held for part in parts)
    return fmpq_mat(len(held), len(parts), [0 if isinstance(side, float) else side for side in sides])


def _independent_columns(matrix: fmpq_mat) -> list[int]:
    """Those that are no combination of the columns before them."""
    echelon, rank = matrix.rref()
    return [next(j for j in range(i, matrix.ncols()) if echelon[i, j]) for i in range(rank)]


def meeting_passive_rows(problem: MomentProblem, witness: Witness, passive: list[PassiveRow]) -> Mixture:
    """The witness, with an escape or a spike wherever a passive row falls short. Raises as `Mixture` does."""
    mixture = Mixture(problem, witness)
    for free in passive:
        if not mixture.meets(free.row.source):
            far = Escape(free.branch, free.row.splines[free.branch].growth)
            part = far if free.far else _spike(problem, mixture, free)
            held = (free.row.source, free.row.high if is_finite(free.row.high) else free.row.low)
            if witness.groups[-1:] == ((part,),):
                # Two rows grow alike, and this one asks for more.
                witness = Witness(groups=witness.groups, held=(*witness.held[:-1], held))
            else:
                witness = Witness(groups=(*witness.groups, (part,)), held=(*witness.held, held))
            mixture = Mixture(problem, witness)
    return mixture


def _spike(problem: MomentProblem, mixture: Mixture, free: PassiveRow) -> Ramp:
    lengths = [part.length for part in mixture.parts if isinstance(part, Ramp)]
    # A ramp of this length would take all the mass to meet the row.
    longest = fraction(sum(mixture.masses(), fmpq())) / Fraction(free.row.low)
    return Ramp(
        free.branch, _SPIKE * min(longest or Fraction(problem.scale), Fraction(problem.scale), *lengths)
    )
