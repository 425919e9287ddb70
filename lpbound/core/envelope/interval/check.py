"""The proof that an envelope encloses a formula. It trusts nothing of how the envelope was made."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise, zip_longest
from typing import NamedTuple

from lpbound.base.errors import CertificateError
from lpbound.base.numbers import Rational, to_float
from lpbound.core.envelope.cells import ABOVE, BELOW
from lpbound.core.envelope.interval.asymptotic import HalfLine
from lpbound.core.envelope.interval.expansion import far_sides, polynomial_sides
from lpbound.core.envelope.interval.ranges import Interval, ball, precision
from lpbound.core.envelope.interval.taylor import Expander, TaylorModel
from lpbound.core.envelope.types import Domain, Envelope, FarSides
from lpbound.core.payoffs.formula import Formula
from lpbound.core.polynomials.spline import Spline

# A piece that is still undecided after this many halvings is rejected.
_MOST_HALVINGS = 64


class _Claim(NamedTuple):
    """That sign · (Σⱼ coefficients[j] ((x − origin) / unit)ʲ − f) ≥ 0."""

    sign: int
    coefficients: tuple[Rational, ...]
    origin: Rational
    unit: float

    def follows_from(self, model: TaylorModel) -> bool:
        return self.holds_for(model.minus(self.coefficients[1:], self.origin, self.unit))

    def holds_for(self, rest: Interval) -> bool:
        """Given the range of f less all the terms but the constant."""
        constant = ball(self.coefficients[0] if self.coefficients else 0.0)
        return bool(rest.high <= constant if self.sign == ABOVE else rest.low >= constant)


def check_interval(f: Formula, envelope: Envelope, domain: Domain, expander: Expander | None = None) -> None:
    """Raise CertificateError unless each side lies on its side of f, all over the domain.

    An `expander` of f saves making its models again.
    """
    with precision():
        prover = _Prover(f, domain, expander or Expander(f, domain))
        for sign, g in ((BELOW, envelope.lower), (ABOVE, envelope.upper)):
            place = None if g is None else prover.fault(g, sign)
            if place is not None:
                raise CertificateError(
                    f"The envelope could not be shown to enclose {f.label}, "
                    f"{to_float(place) - domain.start:.10g} past the threshold."
                )


def check_far_sides(f: Formula, far: FarSides, start: Rational) -> None:
    """Raise CertificateError unless each side lies, gauge by gauge, outside a sum that bounds f there."""
    if not 0 < far.distance < math.inf:
        raise CertificateError("An envelope is malformed.")
    proved = far_sides(f, start, far.distance)
    for sign, given, needed in ((BELOW, far.lower, proved.lower), (ABOVE, far.upper, proved.upper)):
        if given is None:
            continue
        stated, least = dict(given), dict(needed or ())
        outside = all(
            sign * stated.get(gauge, 0.0) >= sign * least.get(gauge, 0.0) for gauge in stated | least
        )
        if needed is None or not outside:
            raise CertificateError(f"The envelope could not be shown to enclose {f.label} far out.")


class _Prover:
    """Proves claims about one formula. The two sides of an envelope share its models."""

    def __init__(self, f: Formula, domain: Domain, expander: Expander) -> None:
        self.f = f
        self.domain = domain
        self.expander = expander

    def fault(self, g: Spline, sign: int) -> Rational | None:
        """None if sign · (g − f) ≥ 0 on the whole domain. Otherwise a place from which that was not shown."""
        if g.offset:
            # An offset rests on a long-run average, which cannot be proved here.
            return g.breaks[-1]
        end = self.domain.end
        rights: list[Rational] = [*g.breaks[1:], math.inf]
        for left, right, piece, unit, point in zip(
            g.breaks, rights, g.pieces, g.units, g.points, strict=True
        ):
            if left > end:
                break
            if not self._holds_at(_Claim(sign=sign, coefficients=(point,), origin=left, unit=1.0), left):
                return left
            if left == end or (right == math.inf and self._last_piece_holds(g, sign)):
                break
            if min(right, end) == math.inf:
                return left
            place = self._fault_inside(_Claim(sign=sign, coefficients=piece, origin=left, unit=unit), right)
            if place is not None:
                return place
        return None

    def _holds_at(self, claim: _Claim, x: Rational) -> bool:
        """Whether the claim holds at one point, or need not, as there are no atoms."""
        if self.domain.order != 0:
            return True
        if x == claim.origin:
            return claim.holds_for(self.expander.at(x))
        return claim.follows_from(
            TaylorModel(left=Fraction(x), right=Fraction(x), values=self.expander.at(x))
        )

    def _fault_inside(self, claim: _Claim, right: Rational) -> Rational | None:
        """Where the claim was not shown, strictly between its origin and `right` and within the domain."""
        left, stop = claim.origin, min(right, self.domain.end)
        all_cuts = self.expander.cuts
        cuts = all_cuts[bisect_right(all_cuts, left) : bisect_left(all_cuts, stop)]
        # Models hold on open cells, so each point between two of them is checked on its own.
        points: list[Rational] = [*cuts, stop] if stop < right else [*cuts]
        for x in points:
            if not self._holds_at(claim, x):
                return x
        pending: list[tuple[Rational, Rational]] = list(pairwise([left, *cuts, stop]))
        halvings = 0
        while pending:
            low, high = pending.pop()
            if claim.follows_from(self.expander.model(low, high)):
                continue
            if (
                not halvings
                and low > self.domain.start
                and claim.follows_from(self._model_from_growth(low, high))
            ):
                continue
            middle = (Fraction(low) + Fraction(high)) / 2
            halvings += 1
            if halvings > _MOST_HALVINGS or not self._holds_at(claim, middle):
                return low
            pending += [(middle, high), (low, middle)]
        return None

    def _model_from_growth(self, left: Rational, right: Rational) -> TaylorModel:
        """A range from rates of growth, which stays narrow on a cell of any width."""
        values = HalfLine(self.f, self.domain.start, left, right).result.values
        return TaylorModel(left=Fraction(left), right=Fraction(right), values=values)

    def _last_piece_holds(self, g: Spline, sign: int) -> bool:
        """Whether the last piece lies, term by term, outside a polynomial that bounds f there."""
        start, edge = self.domain.start, g.breaks[-1]
        if edge == start:
            return False
        of_one_power = HalfLine(self.f, start, edge).piece(sign, g.growth, g.units[-1])
        if _lies_outside(g.pieces[-1], of_one_power, sign):
            return True
        return _lies_outside(g.pieces[-1], polynomial_sides(self.f, start, edge, g.units[-1])[sign], sign)


def _lies_outside(piece: Sequence[Rational], above: list[float] | None, sign: int) -> bool:
    """Whether, term by term, sign · piece is at least a polynomial that lies above sign · f."""
    return above is not None and all(sign * a >= b for a, b in zip_longest(piece, above, fillvalue=0))
