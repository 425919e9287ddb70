"""Claims on a quantile or an expected shortfall. Each follows from one bound on an expectation.

With p = 1 − level, the quantile q of an upper tail is the least x with P(X > x) ≤ p, and the shortfall is the
mean of the outermost p of outcomes. A lower tail is their mirror image, and a family counts as an upper tail.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal, TypeAlias

from lpbound.base.checks import Proof, Sense, sign_of
from lpbound.base.errors import CertificateError
from lpbound.base.numbers import Rational, written
from lpbound.core.certificate.certificate import Certificate
from lpbound.core.certificate.cover import Cover
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.piecewise import Piecewise, exceedance, layer, piecewise

Kind: TypeAlias = Literal["quantile_lower", "quantile_upper", "shortfall"]
KINDS: tuple[Kind, ...] = ("quantile_lower", "quantile_upper", "shortfall")


def is_inner(kind: Kind, facts: Facts) -> bool:
    """Whether this is the end of the quantile that is nearer to the threshold."""
    return kind == ("quantile_lower" if facts.side == "upper" else "quantile_upper")


def question_behind(kind: Kind, facts: Facts, at: Rational) -> tuple[Piecewise, Sense]:
    """The payoff that starts at the point `at`, and which of its bounds a claim of this kind needs."""
    outwards = facts.direction * at
    beyond = ">" if facts.side == "upper" else "<"
    if kind == "shortfall":
        payoff = layer(outwards, float("inf"))
        label = f"max(x - {written(at)}, 0)" if facts.side == "upper" else f"max({written(at)} - x, 0)"
    elif is_inner(kind, facts):
        payoff, label = piecewise([outwards], [[1]]), f"x {beyond}= {written(at)}"
    else:
        payoff, label = exceedance(outwards), f"x {beyond} {written(at)}"
    payoff = replace(payoff if facts.side == "upper" else payoff.mirrored(), label=label)
    return payoff, "lower" if is_inner(kind, facts) else "upper"


@dataclass(frozen=True, repr=False)
class LevelCertificate:
    """The claim that a quantile or an expected shortfall does not pass `value`, and its proof.

    Attributes
    ----------
    kind : "quantile_lower", "quantile_upper" or "shortfall"
    level : number
    value : number
    at : number
        Where the payoff of `bound` starts. For a quantile that is `value`.
    bound : Certificate
        On the probability from `at` outwards; for a shortfall, on the mean excess over `at`.
    """

    kind: Kind
    level: Rational
    value: Rational
    at: Rational
    bound: Certificate

    @property
    def tail(self) -> Facts:
        """What is known."""
        return self.bound.tail

    @property
    def question(self) -> tuple[Kind, Rational]:
        """What is bounded."""
        return self.kind, self.level

    @property
    def sense(self) -> Sense:
        """Whether the claim is an upper or a lower bound."""
        if self.kind == "shortfall":
            return self.tail.side
        return "upper" if self.kind == "quantile_upper" else "lower"

    @property
    def reason(self) -> str:
        """What the claim follows from."""
        return self.bound.inequality

    @property
    def proof(self) -> Proof:
        """The kind of proof of `bound`."""
        return self.bound.proof

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What a numerical proof rests on."""
        return self.bound.assumptions

    @property
    def inequality(self) -> str:
        """The claim without its conditions."""
        name = "expected shortfall" if self.kind == "shortfall" else "quantile"
        owner = f"{self.tail.side} tail's " if self.tail.threshold is not None else ""
        return (
            f"The {owner}{name} at level {self.level} {'<=' if self.sense == 'upper' else '>='} {self.value}"
        )

    @property
    def statement(self) -> str:
        """The claim in words, with every constraint."""
        return f"{self.inequality}\n{self.tail.conditions()}"

    def verify(self) -> bool:
        """Check the claim from scratch. Returns True, or raises CertificateError."""
        facts = self.tail
        payoff, sense = question_behind(self.kind, facts, self.at)
        if not payoff.same_as(self.bound.payoff) or sense != self.bound.sense:
            raise CertificateError(f"The claim needs the {sense} bound on {payoff.label}.")
        short_of_tail = facts.threshold is not None and facts.direction * self.at < facts.rays[0].start
        if not 0 < self.level < 1 or short_of_tail:
            raise CertificateError("The level must lie between 0 and 1, and the point in the tail.")
        self.bound.verify()
        p, proved = 1 - Fraction(self.level), self.bound.value
        if self.kind == "shortfall":
            # The shortfall is the least over t of t + E(X − t)₊/p.
            follows = facts.direction * (Fraction(self.value) - Fraction(self.at)) * p >= proved
        else:
            follows = self.value == self.at and (proved > p if sense == "lower" else proved <= p)
        if not follows:
            raise CertificateError(f"{self.bound.inequality} does not give the claimed {self.value}.")
        return True

    def __repr__(self) -> str:
        return f"<LevelCertificate ({self.proof}): {self.inequality}>"


@dataclass(frozen=True, repr=False)
class CoveredLevel(LevelCertificate):
    """A `LevelCertificate` by a cover of an unknown mode or mean. `at` and `bound` are those of its outermost cell."""

    facts: Facts
    cover: Cover

    @classmethod
    def of(cls, facts: Facts, value: Rational, cover: Cover) -> CoveredLevel:
        claims = [claim for claim in cover.claims() if isinstance(claim, LevelCertificate)]
        if not claims:
            raise CertificateError("No cell of the cover has a claim.")
        outermost = max(claims, key=lambda claim: sign_of(claim.sense) * claim.value)
        return cls(outermost.kind, outermost.level, value, outermost.at, outermost.bound, facts, cover)

    @property
    def tail(self) -> Facts:
        return self.facts

    @property
    def reason(self) -> str:
        return f"that holds on each of {len(self.cover.cells)} cells, which cover every {self.facts.unknown}"

    @property
    def proof(self) -> Proof:
        return self.cover.proof

    @property
    def assumptions(self) -> tuple[str, ...]:
        return self.cover.assumptions

    def verify(self) -> bool:
        self.cover.check(self)
        return True
