"""Where, and on what scale, the functions of a problem are enclosed, so that results do not depend on units.

A certificate before version 4 does not hold its domains, so what `released_domains` gives must not change.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from lpbound.base.errors import InputError
from lpbound.base.numbers import is_finite, round_down, round_up, to_float
from lpbound.core.certificate.formulation import end_along, functions_of
from lpbound.core.envelope.types import Domain
from lpbound.core.facts.facts import Facts, Ray, moment_limits
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise, power
from lpbound.core.polynomials.polynomial import Polynomial

# Up to so many integers are listed one by one.
_MOST_LISTED = 2000
# Floats hold the integers below this, and their halves.
_WHOLE_FLOATS = 2.0**52
# The bulk of a distribution reaches this many lengths from its origin.
_BULK = 8
#: No power up to the 16th grows by more than this over the outer half of a range. An exponential may.
STEEPER_THAN_POWERS = 2.0**16
# A length that is a smaller share of the longest is rounding, as that from a mode of 0.05 to a mean of 1/20.
_ROUNDING = 1e-13
# A length is halved at most so often.
_HALVINGS = 60
# The distances at which a formula is compared with its limit.
_OCTAVES = 2.0 ** np.arange(-200, 201)


def domains_of(payoff: Payoff, facts: Facts, effort: int) -> tuple[Domain, ...]:
    """One for each ray. It ends where the outcomes do, and moments that are formulas have a say in its scale."""
    functions = functions_of(payoff, facts)
    if all(isinstance(f, Piecewise) for f in functions[0]):
        return _domains(functions, facts, facts.rays, [], effort)  # of which only the scale is used
    rays = [replace(ray, end=end_along(ray, facts)) for ray in facts.rays]
    return _domains(functions, facts, rays, _lengths_of_formulas(functions, facts), effort)


def released_domains(payoff: Payoff, facts: Facts, effort: int) -> tuple[Domain, ...]:
    functions = functions_of(payoff, facts)
    domains = _domains(functions, facts, facts.rays, [], effort, least_share=0.0)
    if all(isinstance(f, Piecewise) for own in functions for f in own):
        return domains
    return tuple(replace(domain, takes_limits=False) for domain in domains)


def _domains(
    functions: list[list[Payoff]],
    facts: Facts,
    rays: Sequence[Ray],
    hints: list[float],
    effort: int,
    least_share: float = _ROUNDING,
) -> tuple[Domain, ...]:
    """The `hints` are lengths in order. They count where no polynomial gives one."""
    order = envelope_order(facts)
    if facts.threshold is None:
        length, listed = _spread(functions, facts, hints, least_share), has_few_integers(facts)
        if not listed:
            length = _short_of_exponential_growth(functions, facts, length)
        return tuple(replace(_domain(ray, order, length, effort), integer=listed) for ray in rays)
    (ray,), (own,) = rays, functions
    start = round_down(ray.start)
    lengths = facts.natural_lengths or _moment_lengths(own[1:], facts, start) or hints
    length = lengths[0] if lengths else _middle_break(own, start)
    return (_domain(ray, order, length / max(order, 1), effort),)


def _lengths_of_formulas(functions: list[list[Payoff]], facts: Facts) -> list[float]:
    """In order, the first distances at which a formula has moved as far from its start as its limit lies."""
    limits, mass, lengths = moment_limits(facts), facts.mass_range[1], []
    for ray, (_, *own) in zip(facts.rays, functions, strict=True):
        for f, (low, high) in zip(own, limits, strict=True):
            limit = to_float(high if is_finite(high) else low)
            if isinstance(f, Formula) and mass and math.isfinite(limit):
                distances = _OCTAVES[to_float(ray.end - ray.start) > _OCTAVES]
                at_start, values = f(float(ray.start)), f(float(ray.start) + distances)
                with np.errstate(all="ignore"):
                    is_enough = np.abs(values - at_start) >= np.abs(limit / mass - at_start)
                if is_enough.any() and not is_enough[0]:
                    lengths.append(float(distances[is_enough.argmax()]))
    return sorted(lengths)


def typical_length(facts: Facts) -> float:
    """The scale that the facts have by themselves."""
    return max(domain.scale for domain in domains_of(power(0), facts, 0))


def envelope_order(facts: Facts) -> int:
    """Envelopes of order 0 hold at every point, so only they can be folded, or give the value at an atom."""
    return min(0 if branch.folded else branch.order for branch in facts.branches)


def _domain(ray: Ray, order: int, length: float, effort: int) -> Domain:
    start, end = round_down(ray.start), round_up(ray.end) if is_finite(ray.end) else math.inf
    scale = min(length, end - start) or length
    power_of_two = math.ldexp(1.0, min(round(math.log2(max(scale, math.ulp(0.0)))), 1023))
    return Domain(start=start, end=end, order=order, scale=power_of_two, effort=effort)


def _spread(functions: list[list[Payoff]], facts: Facts, hints: list[float], least_share: float) -> float:
    """How far the mass lies from the origin: by the moments if they say, and else by the breaks."""
    origin, limits, lengths = Fraction(facts.origin), moment_limits(facts), []
    for ray, (_, *own) in zip(facts.rays, functions, strict=True):
        for f, (low, high) in zip(own, limits, strict=True):
            limit = high if is_finite(high) else low
            if isinstance(f, Piecewise) and f.degree and is_finite(limit):
                lengths += _lengths_that_use_up(f.right_of(ray.direction * origin), Fraction(limit))
    least = least_share * max((s for s in lengths if s < math.inf), default=0.0)
    length = min((s for s in lengths if least < s < math.inf), default=hints[0] if hints else None)
    if length is None:
        pairs = zip(facts.rays, functions, strict=True)
        distances = sorted(
            b - float(ray.start) for ray, own in pairs for b in _breaks(own) if ray.start < b < ray.end
        )
        widths = [to_float(ray.end - ray.start) for ray in facts.rays if is_finite(ray.end)]
        length = (distances[len(distances) // 2] if distances else max(widths, default=0.0)) or 1.0
    return max(length, 1.0) if facts.integer else length


def has_few_integers(facts: Facts) -> bool:
    low, high = facts.outcomes
    return facts.integer and max(-low, high) < _WHOLE_FLOATS and high - low <= _MOST_LISTED


def _short_of_exponential_growth(functions: list[list[Payoff]], facts: Facts, length: float) -> float:
    """The length, halved while a function grows like an exponential over it. Its height would swamp all else."""
    enclosed = [
        (ray, f)
        for ray, own in zip(facts.rays, functions, strict=True)
        for f in own
        if not isinstance(f, Piecewise)
    ]
    for _ in range(_HALVINGS):
        if not any(_grows_exponentially(f, ray, length) for ray, f in enclosed):
            break
        length /= 2
    return length


def _grows_exponentially(f: Payoff, ray: Ray, length: float) -> bool:
    """Whether f is far higher at the edge of the bulk than halfway there, and is still rising beyond."""
    start, room = float(ray.start), to_float(ray.end - ray.start)
    edge = min(_BULK * length, room)
    try:
        halfway, at_edge, beyond = np.abs(f(start + np.array([edge / 2, edge, min(2 * edge, room)])))
    except InputError:  # the envelope will say what is wrong
        return False
    return bool((at_edge > STEEPER_THAN_POWERS * halfway > 0 or at_edge == math.inf) and beyond >= at_edge)


def _breaks(functions: list[Payoff]) -> list[float]:
    """Those of the piecewise polynomials in the functions. A plain polynomial, such as the x, has none."""
    parts = [part for f in functions for part in (f.polynomial_steps if isinstance(f, Formula) else [f])]
    return [b for f in parts if f and not (isinstance(f, Piecewise) and f.unbroken) for b in f.breakpoints]


def _lengths_that_use_up(piece: Polynomial, limit: Fraction) -> list[float]:
    """The distance at which the highest term of a polynomial makes up what its value at 0 leaves of a limit."""
    if len(piece) < 2:
        return []
    return [to_float(abs((limit - piece[0]) / piece[-1])) ** (1 / (len(piece) - 1))]


def moment_sizes(facts: Facts) -> list[float]:
    """The most that each moment function can be on average, by its limits; infinite if they do not say."""
    mass = facts.mass_range[1]
    sizes = []
    for limits in (limits for moment in facts.constraints for limits in moment.limits):
        largest = max((abs(to_float(end)) for end in limits if is_finite(end)), default=0.0)
        sizes.append(largest / mass if largest and mass else math.inf)
    return sizes


def _moment_lengths(functions: list[Payoff], facts: Facts, start: float) -> list[float]:
    """In order, the distances at which one term of a polynomial would use up its moment."""
    mass = facts.mass_range[1]
    caps = [high for moment in facts.moments for _, high in moment.limits]
    lengths = []
    for f, cap in zip(functions, caps, strict=True):
        if mass and cap and isinstance(f, Piecewise) and f.degree and f.breaks[-1] <= start:
            piece = [to_float(c) for c in f.right_of(Fraction(start))]
            spare = abs(float(cap) / mass - piece[0]) if piece else 0.0
            lengths += [(spare / abs(c)) ** (1 / j) for j, c in enumerate(piece) if j and c]
    return sorted(s for s in lengths if 0 < s < math.inf)


def _middle_break(functions: list[Payoff], start: float) -> float:
    distances = sorted(b - start for f in functions for b in f.breakpoints if start < b < math.inf)
    return distances[len(distances) // 2] if distances else abs(start) or 1.0
