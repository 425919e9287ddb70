"""The proof that an envelope encloses a formula. It trusts nothing of how the envelope was made."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import pairwise, zip_longest

from lpbound.base.errors import CertificateError
from lpbound.envelope.interval.asymptotic import HalfLine
from lpbound.envelope.interval.ranges import Range, precision
from lpbound.envelope.interval.taylor import Expander, Model
from lpbound.envelope.types import Domain, Envelope
from lpbound.model.payoffs.formula import Formula
from lpbound.model.polynomial import to_float
from lpbound.model.spline import Rational, Spline

# A piece that is still undecided after this many halvings is rejected.
_HALVINGS = 64


def check_interval(f: Formula, envelope: Envelope, domain: Domain) -> None:
    """Raise CertificateError unless each side lies on its side of f, all over the domain."""
    with precision():
        expander = Expander(f)
        model = cache(expander.model)
        for sign, g in ((-1, envelope.lower), (1, envelope.upper)):
            if g is not None and (x := _fault(f, expander, model, g, sign, domain)) is not None:
                raise CertificateError(
                    f"The envelope could not be shown to enclose {f.label}, "
                    f"{to_float(x) - domain.start:.10g} past the threshold."
                )


def _fault(
    f: Formula, expander: Expander, model: Callable[..., Model], g: Spline, sign: int, domain: Domain
) -> Rational | None:
    """A place from which sign · (g − f) ≥ 0 was not shown."""
    if g.offset:
        return g.breaks[-1]

    def holds(excess: Range) -> bool:
        return bool(excess.high <= 0 if sign > 0 else excess.low >= 0)

    rights: list[Rational] = [*g.breaks[1:], math.inf]
    for left, right, piece, unit, point in zip(g.breaks, rights, g.pieces, g.units, g.points, strict=True):
        if left > domain.end:
            break
        if domain.order == 0 and not holds(_at(expander, left).minus([point], left, 1.0)):
            return left
        if left == domain.end or (right == math.inf and _beyond(f, g, sign, domain.start)):
            break
        if (stop := min(right, domain.end)) == math.inf:
            return left
        cuts = expander.cuts[bisect_right(expander.cuts, left) : bisect_left(expander.cuts, stop)]
        for x in [*cuts, *[stop] * (stop < right)] if domain.order == 0 else ():
            if not holds(_at(expander, x).minus(piece, left, unit)):
                return x
        pending, spare = list(pairwise([Fraction(left), *cuts, Fraction(stop)])), _HALVINGS
        while pending:
            a, b = pending.pop()
            if not holds(model(a, b).minus(piece, left, unit)):
                middle, spare = (a + b) / 2, spare - 1
                if spare < 0 or (
                    domain.order == 0 and not holds(_at(expander, middle).minus(piece, left, unit))
                ):
                    return a
                pending += [(middle, b), (a, middle)]
    return None


def _at(expander: Expander, x: Rational) -> Model:
    return Model(Fraction(x), Fraction(x), expander.at(x))


def _beyond(f: Formula, g: Spline, sign: int, start: float) -> bool:
    """Whether the last piece lies, term by term, outside a polynomial that bounds f there."""
    if g.breaks[-1] == start:
        return False
    ours = HalfLine(f, start, g.breaks[-1]).piece(sign, g.growth, g.units[-1])
    return ours is not None and all(sign * c >= d for c, d in zip_longest(g.pieces[-1], ours, fillvalue=0))
