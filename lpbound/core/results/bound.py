"""A certified bound, and what is to be said beside it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal, TypeAlias

from lpbound.base.checks import Proof, Regime, Sense, shown, sign_of
from lpbound.base.errors import ConvergenceWarning, InputError, LpboundWarning, SamplingWarning
from lpbound.base.numbers import outward, round_up
from lpbound.core.certificate.certificate import Certificate
from lpbound.core.certificate.cover import CoverCertificate
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.properties import is_event, is_nonzero_outside
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.worst_case import Side, WorstCase
from lpbound.wording.bounds import ONLY_IN_LIMIT, PROOFS, TAIL_ONLY, not_converged
from lpbound.wording.markup import bullets, fragment, side_by_side

#: Newton's method from a neighbour in a sweep; the LP in floats; exchange steps in extended precision.
Stage: TypeAlias = Literal["warm", "floats", "extended"]


@dataclass(frozen=True)
class Round:
    """One round of the search. Its numbers are estimates: only those of the `Bound` are proved.

    Attributes
    ----------
    columns : int
        The size of the LP.
    value, witness : float
        The best of the stage so far, from outside and from inside; NaN while there is none.
    stage : "warm", "floats" or "extended"
    """

    columns: int
    value: float
    witness: float
    stage: Stage = "floats"


@dataclass(frozen=True, repr=False)
class Bound:
    """A bound on E[payoff(X); X in the tail], or for a family on E[payoff(X)].

    The true extreme lies between `witness` and `value`. `float(bound)` is the value.

    Attributes
    ----------
    value : float
        No tail that fits goes beyond it. It is rounded outwards.
    witness : float
        Some tail that fits, or a limit of them, goes this far. It is rounded inwards. If no such tail could be
        proved, it is infinite on the inner side, and `worst_case` is empty.
    gap, converged
        The distance between the two, and whether that met the tolerance.
    certificate : Certificate
        The proof of both.
    proof, assumptions
        "exact", "interval" or "numerical"; and what a numerical proof rests on.
    doubts : tuple of str
        Why its samples may not be trusted, and what would help. Each was issued as a SamplingWarning.
    objections : tuple of str
        What the sample behind the tail says against the bound. Each was issued as an LpboundWarning.
    worst_case : WorstCase
        The witness's tail, in floats.
    regime, escaped_mass, escaped_moments
        "light" or "heavy"; the probability that escapes to infinity; and what each named constraint loses there.
    escaped_side : "left", "right", "both" or None
        Towards which infinity that is.
    shadow_prices : dict
        ∂value/∂input by name. For an interval, the input is the end that binds.
    only_in_limit : bool
        Whether no real distribution was found to meet the constraints, but only a limit of those that nearly do.
    worst_mode, worst_mean : float or None
        If a family leaves the mode open, or the mean that its variance is about: that of the worst case.
    history : tuple of Round
    tail_only, body, total
        Whether the payoff is not zero outside the tail; an estimate of that part; and body + value.
    covers_all : bool
        Whether `value` is known to bound the whole of E[payoff(X)].
    """

    certificate: Certificate
    witness: float
    converged: bool
    worst_case: WorstCase
    escaped_moments: dict[str, float]
    shadow_prices: dict[str, float]
    history: tuple[Round, ...]
    doubts: tuple[str, ...] = ()
    only_in_limit: bool = False
    objections: tuple[str, ...] = ()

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
    def escaped_side(self) -> Side | None:
        return self.worst_case.escaped_side

    @property
    def worst_mode(self) -> float | None:
        return self._worst("mode")

    @property
    def worst_mean(self) -> float | None:
        return self._worst("mean")

    def _worst(self, unknown: str) -> float | None:
        if isinstance(self.certificate, CoverCertificate) and self.tail.unknown == unknown:
            return float(self.certificate.worst_at)
        return None

    @property
    def sense(self) -> Sense:
        return self.certificate.sense

    @property
    def payoff(self) -> Payoff:
        return self.certificate.payoff

    @property
    def tail(self) -> Facts:
        return self.certificate.tail

    @property
    def proof(self) -> Proof:
        return self.certificate.proof

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What a numerical proof rests on, and why an envelope is loose."""
        return (*self.certificate.assumptions, *_why_loose(self))

    @cached_property
    def tail_only(self) -> bool | None:
        """Whether the payoff is not zero outside the tail, so that `value` covers only part. None for a callable."""
        if self.tail.threshold is None:
            return False
        return is_nonzero_outside(self.payoff, self.tail.threshold, self.tail.direction)

    @property
    def covers_all(self) -> bool:
        """Whether the payoff is known to be zero outside the tail, or X never to lie there."""
        return self.tail_only is False or self.tail.mass_range[0] == 1

    @cached_property
    def body(self) -> float | None:
        """The expectation outside the tail, if the tail came from a distribution or a sample. Not proved."""
        if self.tail.source is None:
            return None
        return 0.0 if isinstance(self.payoff, Ratio) else self.tail.source.body(self.payoff, self.tail)

    @property
    def total(self) -> float | None:
        """body + value, rounded outwards. A probability is kept from 0 to 1."""
        if self.body is None or not math.isfinite(self.body):
            return self.body
        sign = sign_of(self.sense)
        total = sign * round_up(sign * (Fraction(self.body) + Fraction(self.value))) + 0.0
        return min(max(total, 0.0), 1.0) if is_event(self.payoff) else total

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        parts = [self.sense if self.covers_all else f"{self.sense} on the tail only", f"value={self.value!r}"]
        parts += [f"gap={self.gap:.1e}", f"converged={self.converged}"]
        # Beside a sample, "light" would be read as a statement on the data.
        confidence = getattr(self.tail.source, "confidence", None)
        parts.append(f"regime={self.regime!r}" if confidence is None else f"confidence={confidence!r}")
        parts += [f"tail_index={fact.index!r}" for fact in self.tail.moments if isinstance(fact, TailIndex)]
        parts += ["witness meets the ladder only"] if witness_caveats(self) else []
        parts += [f"escaped_side={self.escaped_side!r}"] if self.escaped_side else []
        if isinstance(self.certificate, CoverCertificate):
            parts.append(f"worst_{self.tail.unknown}={float(self.certificate.worst_at):.6g}")
        return f"Bound({', '.join(parts)}, proof={self.proof!r})"

    def _repr_html_(self) -> str:
        body = side_by_side({f"{self.sense} bound": figures(self)}) + bullets(caveats(self))
        return fragment(self.tail.quantity(self.payoff), body)


def at_worst_value(bound: Bound) -> Bound:
    """For a bound over an unknown mode or mean, the one for the worst value alone. Any other stays as it is."""
    certificate = bound.certificate
    return (
        replace(bound, certificate=certificate.worst) if isinstance(certificate, CoverCertificate) else bound
    )


def _why_loose(bound: Bound) -> list[str]:
    """What each envelope that is loose says of itself."""
    return list(dict.fromkeys(e.caveat for e in bound.certificate.envelopes if e and e.caveat))


def warnings_on(bound: Bound) -> dict[str, type[LpboundWarning]]:
    """Every cause to doubt the bound, with the class of warning that it is in Python."""
    found: dict[str, type[LpboundWarning]] = {ONLY_IN_LIMIT: LpboundWarning} if bound.only_in_limit else {}
    found |= dict.fromkeys(bound.objections, LpboundWarning)
    found |= dict.fromkeys(bound.doubts, SamplingWarning)
    if not bound.converged:
        loose = not_converged(bound.sense, bound.value, bound.gap, bound.tail.NOUN, _why_loose(bound))
        found[loose] = ConvergenceWarning
    return found


def witness_caveats(bound: Bound) -> list[str]:
    """Where the witness meets less than the facts say."""
    found = (moment.witness_caveat for moment in bound.tail.moments if math.isfinite(bound.witness))
    return list(dict.fromkeys(filter(None, found)))


def caveats(bound: Bound) -> list[str]:
    """What the numbers rest on, besides the constraints."""
    texts = [*bound.objections, *bound.assumptions, *bound.doubts]
    texts += [moment.caveat for moment in bound.tail.moments if moment.caveat]
    texts += witness_caveats(bound)
    texts += [ONLY_IN_LIMIT] if bound.only_in_limit else []
    texts += [TAIL_ONLY] if bound.tail_only else []
    return texts if bound.tail.source is None else [*texts, *bound.tail.source.statements]


def figures(bound: Bound) -> dict[str, str]:
    """The numbers of a bound as text, by name, rounded to the safe side."""
    results = {
        "value" if bound.covers_all else "value, over the tail only": outward(bound.value, bound.sense, 8),
        "witness": outward(bound.witness, "lower" if bound.sense == "upper" else "upper", 8),
        "gap": f"{bound.gap:.1e}" + ("" if bound.converged else " (not converged: valid, but may be loose)"),
        "proof": PROOFS[bound.proof],
        "worst case": "only approached" if bound.regime == "heavy" else "attained, to within the gap",
        "rounds": str(len(bound.history)),
    }
    if math.isinf(bound.witness):
        results |= {"witness": "none was proved", "worst case": "not known"}
    elif bound.escaped_mass:
        results["escaped mass"] = f"{bound.escaped_mass:.5g}"
    elif bound.regime == "heavy":
        results |= {f"escaped {name}": f"{amount:.5g}" for name, amount in bound.escaped_moments.items()}
    if bound.escaped_side:
        results["escapes to"] = "both sides" if bound.escaped_side == "both" else f"the {bound.escaped_side}"
    if isinstance(bound.certificate, CoverCertificate):
        results[f"worst {bound.tail.unknown}"] = f"{float(bound.certificate.worst_at):.6g}"
        results["cells"] = str(len(bound.certificate.cover.cells))
    if bound.body and bound.total is not None:
        results["outside the tail (not proved)"] = f"{bound.body:.8g}"
        results["total"] = outward(bound.total, bound.sense, 8)
    return results


def require_bound(bound: object, name: str) -> Bound:
    if not isinstance(bound, Bound):
        raise InputError(f"{name} must be a Bound, not {shown(bound)}.")
    return bound


def are_opposite(one: Bound, other: Bound) -> bool:
    """Whether these are the two sides of one problem."""
    return one.sense != other.sense and one.payoff == other.payoff and one.tail == other.tail


def require_sides(upper: object, lower: object) -> tuple[Bound, ...]:
    """One bound, or the two sides of one problem."""
    first = require_bound(upper, "upper")
    if lower is None:
        return (first,)
    second = require_bound(lower, "lower")
    if not are_opposite(first, second):
        raise InputError("upper and lower must be the two bounds on one payoff and one tail.")
    return first, second
