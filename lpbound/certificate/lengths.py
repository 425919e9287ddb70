"""The lengths that a problem brings with it, so that results do not depend on units."""

from __future__ import annotations

import math
from fractions import Fraction

from lpbound.certificate.problem import functions_of
from lpbound.envelope.types import Domain
from lpbound.model.constraints import Moment
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.payoffs.piecewise import Piecewise
from lpbound.model.polynomial import to_float
from lpbound.model.tail import TailFacts


def natural_lengths(tail: TailFacts) -> list[float]:
    """The lengths of the single ramps that meet two of mass, density and slope; the most typical first."""
    k, (least, most) = tail.order, tail.mass_range
    if tail.slope and least:
        # No tail of this density and slope has less mass.
        least = max(least, tail.density_range[0] * (tail.density_range[0] / -tail.slope) * (k - 1) / k)
    masses = [least, most] if 1e-9 * most <= least < 1e-3 * most else [most]
    lengths = [k * mass / density for mass in masses for density in tail.density_range[::-1] if density]
    if tail.slope:
        lengths += [math.sqrt(k * (k - 1) * mass / -tail.slope) for mass in masses]
        lengths += [(k - 1) * density / -tail.slope for density in tail.density_range]
    lengths = [s for s in lengths if 0 < s < math.inf]
    return [s for s in lengths if 1e-12 < s / lengths[0] < 1e12]


def domain_of(payoff: Payoff, tail: TailFacts, effort: int) -> Domain:
    start, end = tail.direction * tail.threshold, tail.direction * tail.endpoint
    lengths = natural_lengths(tail) or _moment_lengths(payoff, tail, start)
    scale = min(lengths[0] / max(tail.order, 1), end - start)
    return Domain(start, end, tail.order, 2.0 ** round(math.log2(scale)), effort=effort)


def _moment_lengths(payoff: Payoff, tail: TailFacts, start: float) -> list[float]:
    """A typical length when density and slope give none: from a polynomial moment, or else from the breaks."""
    functions = functions_of(payoff, tail)
    values = [m.value if isinstance(m, Moment) else None for m in tail.moments for _ in m.functions]
    lengths = []
    for f, value in zip(functions[1:], values, strict=True):
        most = value[1] if isinstance(value, tuple) else value
        if isinstance(f, Piecewise) and most and tail.mass_range[1] and f.breaks[-1] <= start and f.degree:
            piece = f.right_of(Fraction(start))
            spare = abs(most / tail.mass_range[1] - to_float(piece[0])) if piece else 0.0
            lengths += [
                (spare / abs(to_float(c))) ** (1 / j) for j, c in enumerate(piece) if j and to_float(c)
            ]
    if lengths := [s for s in lengths if 0 < s < math.inf]:
        return [min(lengths)]
    breaks = sorted(b - start for f in functions for b in f.breakpoints if start < b < math.inf)
    return [breaks[len(breaks) // 2] if breaks else abs(start) or 1.0]
