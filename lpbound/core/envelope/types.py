"""What is asked of an envelope, and what it promises."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from lpbound.base.checks import Proof
from lpbound.base.numbers import Rational, is_finite, round_down
from lpbound.core.gauge import Gauge
from lpbound.core.polynomials.spline import Spline

#: The highest `Domain.effort` that the engine asks for, and that a certificate may name.
MOST_EFFORT = 3
#: At the least effort, the cells of a formula that grows for ever end after this many scales.
FIRST_REACH = 2.0**24


@dataclass(frozen=True)
class Domain:
    """Where and how finely a function is to be enclosed."""

    start: float
    #: Nothing is promised beyond `end`, and the function need not be defined there.
    end: float
    #: The number k of integrations from `start` that the envelope will go through.
    order: int
    #: A typical distance of the tail's mass from `start`.
    scale: float
    #: The half-width aimed at, relative to the size of the function.
    tolerance: float = 1e-12
    #: From 0 to MOST_EFFORT. Each step up allows several times the work, which moves the envelope's horizon out.
    effort: int = 0
    #: Whether only the integers of the domain matter, and they are few enough to be listed.
    integer: bool = False
    #: Whether a formula takes its limit at an end. In a file before version 4 it has what floats make of it.
    takes_limits: bool = True

    @property
    def inwards(self) -> dict[Rational, int]:
        """Each finite end, with the direction of the inside. A single point has no inside."""
        ends: dict[Rational, int] = {self.start: 1, self.end: -1}
        return {
            x: way for x, way in ends.items() if self.takes_limits and self.start < self.end and is_finite(x)
        }

    @property
    def listed(self) -> list[float] | None:
        """All the points that matter, if they are few: the integers, or a single point."""
        if self.integer:
            return [float(n) for n in range(math.ceil(self.start), math.floor(self.end) + 1)]
        return [self.start] if self.start == self.end and self.order == 0 else None


#: A sum of gauges, each with its factor.
Terms: TypeAlias = tuple[tuple[Gauge, float], ...]


@dataclass(frozen=True)
class FarSides:
    """Sums of gauges below and above a function, where t = (x − start)/distance exceeds 1. None is not known."""

    distance: float
    lower: Terms | None
    upper: Terms | None


@dataclass(frozen=True)
class Envelope:
    """Splines whose k-fold integrals from the start lie below and above those of a function.

    That holds on the whole domain. Before its last break each spline bounds the function itself.
    A side is None when no polynomial bounds the function there, as above exp(x).
    """

    lower: Spline | None
    upper: Spline | None
    proof: Proof
    #: What the envelope rests on, as remarks of the kind "assumption". Empty unless the proof is "numerical".
    assumptions: tuple[str, ...] = ()
    #: The sides are within the tolerance of the function up to here, and may be loose beyond.
    horizon: float = math.inf
    #: Why the envelope is loose, as a remark of the kind "note"; empty if it is tight everywhere.
    caveat: str = ""
    #: If a side is None, an envelope with both sides on `near_domain`, so that a witness can still be valued.
    near: Envelope | None = None
    #: Remarks of the kind "doubt", each with what would help. They are issued as warnings.
    doubts: tuple[str, ...] = ()
    #: Where whole powers cannot tell the growth of a branch's formulas apart, these take over far out.
    far: FarSides | None = None
    #: What it took to make, in the units of `engine/budget.py`.
    work: float = field(default=0.0, compare=False)

    @property
    def edge(self) -> Rational | None:
        """Where its cells end. If it has no side at all, that is where those of `near` do."""
        side = self.lower or self.upper
        return side.breaks[-1] if side else None if self.near is None else self.near.edge


def near_domain(envelope: Envelope, domain: Domain) -> Domain | None:
    """The domain up to the last break, if the envelope lacks a side."""
    edge = envelope.edge
    if (envelope.lower and envelope.upper) or edge is None or edge <= domain.start:
        return None
    return replace(domain, end=min(domain.end, round_down(edge)))
