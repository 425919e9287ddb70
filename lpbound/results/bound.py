"""A certified bound."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from lpbound.certificate.certificate import Certificate
from lpbound.model.checks import Proof, Regime, Sense
from lpbound.model.outside import pays_outside
from lpbound.model.payoff import Payoff
from lpbound.model.polynomial import round_up
from lpbound.model.tail import Tail
from lpbound.results.worst_case import WorstCase


@dataclass(frozen=True)
class Round:
    """The size of the LP in one round, and the best estimates so far from outside and inside (or NaN)."""

    columns: int
    value: float
    witness: float


@dataclass(frozen=True, repr=False)
class Bound:
    """A bound on E[payoff(X); X in the tail]. The true extreme lies between `witness` and `value`."""

    certificate: Certificate
    #: The expectation under `worst_case`.
    witness: float
    #: Whether `gap` met the tolerance.
    converged: bool
    worst_case: WorstCase
    #: How much of each named constraint is carried off to infinity; only those that lose something.
    escaped_moments: dict[str, float]
    #: ∂value/∂input by name. For an interval, the input is the end that binds.
    shadow_prices: dict[str, float]
    history: tuple[Round, ...]

    @property
    def value(self) -> float:
        """The proved bound."""
        return self.certificate.value

    @property
    def gap(self) -> float:
        return abs(self.value - self.witness)

    @property
    def regime(self) -> Regime:
        """ "heavy" if the bound is only approached, by tails that send something ever further out."""
        return "heavy" if self.worst_case.escaped_moment > 0 else "light"

    @property
    def escaped_mass(self) -> float:
        return self.worst_case.escaped_mass

    @property
    def sense(self) -> Sense:
        return self.certificate.sense

    @property
    def payoff(self) -> Payoff:
        return self.certificate.payoff

    @property
    def tail(self) -> Tail:
        return self.certificate.tail

    @property
    def proof(self) -> Proof:
        return self.certificate.proof

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What a numerical proof rests on, and why an envelope is loose."""
        caveats = (envelope.caveat for envelope in self.certificate.envelopes if envelope and envelope.caveat)
        return tuple(dict.fromkeys((*self.certificate.assumptions, *caveats)))

    @cached_property
    def tail_only(self) -> bool | None:
        """Whether the payoff is not zero outside the tail, so that `value` covers only part. None for a callable."""
        return pays_outside(self.payoff, self.tail.threshold, self.tail.direction)

    @cached_property
    def body(self) -> float | None:
        """The expectation outside the tail, if the tail came from a distribution or a sample. Not proved."""
        return None if self.tail.source is None else self.tail.source.body(self.payoff, self.tail)

    @property
    def total(self) -> float | None:
        """body + value, rounded outwards."""
        if self.body is None or not math.isfinite(self.body):
            return self.body
        sign = 1 if self.sense == "upper" else -1
        return sign * round_up(sign * (Fraction(self.body) + Fraction(self.value))) + 0.0

    def __repr__(self) -> str:
        return (
            f"Bound({self.sense}, value={self.value!r}, gap={self.gap:.1e}, converged={self.converged}, "
            f"regime={self.regime!r}, proof={self.proof!r})"
        )

    def _repr_html_(self) -> str:
        from lpbound.plots.notebook import bound_html

        return bound_html(self)
