"""A claim on a family with an unknown mode or mean, and its proof: the same claim on each cell of a cover.

`facts/cells.py` shows that the relaxations of the cells hold every distribution of the family. So a claim holds for
the family if the cells leave no gap, and each relaxation proves the claim or is empty.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any, Protocol

from numpy.typing import ArrayLike

from lpbound.base.checks import Proof, Sense, sign_of
from lpbound.base.errors import CertificateError, InputError
from lpbound.base.numbers import Rational, written
from lpbound.core.certificate.certificate import Certificate
from lpbound.core.facts.cells import Cell, at_value, relaxations, whole_range
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.piecewise import constant
from lpbound.core.problem import MomentProblem
from lpbound.wording.bounds import weakest


class Claim(Protocol):
    """A certificate of any kind: on a payoff, a ratio or a level."""

    @property
    def tail(self) -> Facts: ...

    @property
    def question(self) -> object:
        """Equal for two claims that differ only in their facts and their values."""

    @property
    def sense(self) -> Sense: ...

    @property
    def value(self) -> Rational: ...

    @property
    def proof(self) -> Proof: ...

    @property
    def assumptions(self) -> tuple[str, ...]: ...

    def verify(self) -> bool: ...


@dataclass(frozen=True)
class Cover:
    #: In order, each with a proof for each of its relaxations: of the claim, or that no distribution fits.
    cells: tuple[tuple[Cell, tuple[Claim, ...]], ...]

    def proofs(self) -> Iterator[Claim]:
        return (proof for _, own in self.cells for proof in own)

    def claims(self) -> list[Claim]:
        """The proofs on the relaxations that are not empty."""
        return [proof for proof in self.proofs() if not is_refutation(proof)]

    @property
    def proof(self) -> Proof:
        return weakest({proof.proof for proof in self.proofs()})

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(text for proof in self.proofs() for text in proof.assumptions))

    def check(self, claim: Claim) -> None:
        """Raise CertificateError unless it proves this claim on the whole family."""
        try:
            self._check_for_gaps(claim.tail)
            for cell, proofs in self.cells:
                _check_cell(cell, proofs, claim)
        except InputError as error:
            raise CertificateError(str(error)) from None

    def _check_for_gaps(self, facts: Facts) -> None:
        whole, cells = whole_range(facts), [cell for cell, _ in self.cells]
        if not cells or (cells[0].low, cells[-1].high) != whole:
            raise CertificateError(f"The cover does not reach both ends of the range of the {facts.unknown}.")
        for before, after in pairwise(cells):
            if before.high != after.low:
                raise CertificateError(f"The cover has a gap: no cell starts at {written(before.high)}.")


def _check_cell(cell: Cell, proofs: tuple[Claim, ...], claim: Claim) -> None:
    where, sign = f"The cell from {written(cell.low)} to {written(cell.high)}", sign_of(claim.sense)
    if [proof.tail for proof in proofs] != relaxations(claim.tail, cell):
        raise CertificateError(f"{where} needs one proof for each of its relaxations.")
    for proof in proofs:
        gives_claim = proof.question == claim.question and sign * proof.value <= sign * claim.value
        if not (gives_claim or is_refutation(proof)):
            raise CertificateError(f"{where} does not give the claimed {written(claim.value)}.")
        try:
            proof.verify()
        except CertificateError as error:
            raise CertificateError(f"{where}: {error}") from None


def is_refutation(proof: Claim) -> bool:
    """Whether it says that the zero payoff has an upper bound below zero, so that no distribution fits."""
    return (
        isinstance(proof, Certificate)
        and proof.sense == "upper"
        and proof.value < 0
        and constant(Fraction(0)).same_as(proof.payoff)
    )


@dataclass(frozen=True, repr=False)
class CoverCertificate(Certificate):
    """A `Certificate` by a cover. Its dual, its envelopes and its witness are those of `worst`.

    That is the certificate for the one value of the unknown, `worst_at`, which gave the best witness.
    """

    cover: Cover = field(kw_only=True)
    worst: Certificate = field(kw_only=True)
    worst_at: Rational = field(kw_only=True)

    @classmethod
    def of(
        cls, facts: Facts, value: float, cover: Cover, worst: Certificate, at: Rational
    ) -> CoverCertificate:
        same = ("payoff", "sense", "dual", "envelopes", "domains", "reached", "witness")
        shared = {name: getattr(worst, name) for name in same}
        return cls(tail=facts, value=value, cover=cover, worst=worst, worst_at=at, **shared)

    @property
    def proof(self) -> Proof:
        return weakest({self.cover.proof, self.worst.proof})

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.cover.assumptions, *self.worst.assumptions)))

    def verify(self) -> bool:
        self.cover.check(self)
        try:
            is_member = self.worst.tail == at_value(self.tail, self.worst_at)
        except InputError:
            is_member = False
        if not is_member or (self.worst.question, self.worst.reached) != (self.question, self.reached):
            raise CertificateError(f"The {self.sense} bound holds, but its witness is of another problem.")
        return self.worst.verify()

    def proves(self, value: Fraction) -> bool:
        sign = sign_of(self.sense)
        return all(
            sign * claim.value <= sign * value or (isinstance(claim, Certificate) and claim.proves(value))
            for claim in self.cover.claims()
        )

    def explain(self) -> str:
        from lpbound.core.certificate.explanation import Explanation  # with it comes python-flint

        at_worst, unknown = self.worst.explain(), self.tail.unknown
        assert isinstance(at_worst, Explanation)
        return at_worst.followed_by(
            f"That is for the worst {unknown} found, {written(self.worst_at)}. Inequalities like it, on "
            f"{len(self.cover.cells)} cells that cover every {unknown}, give {self.inequality}."
        )

    def residual(self, x: ArrayLike) -> Any:
        return self.worst.residual(x)

    def _check_form(self) -> None:
        self.worst._check_form()

    def _problem(self) -> MomentProblem:
        return self.worst._problem()
