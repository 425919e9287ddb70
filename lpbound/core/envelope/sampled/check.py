"""The test of a sampled envelope against fresh samples."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import CertificateError
from lpbound.base.numbers import Rational, to_float
from lpbound.core.envelope.cells import ABOVE, BELOW, EPSILON
from lpbound.core.envelope.interval.limits import limits_at_ends
from lpbound.core.envelope.probes import Probes, probe
from lpbound.core.envelope.sampled.average import Average, long_run
from lpbound.core.envelope.sampled.build import sampled_envelope
from lpbound.core.envelope.sampled.fitting import horner, points_all_over
from lpbound.core.envelope.types import MOST_EFFORT, Domain, Envelope
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.polynomials.spline import Spline

# A looser tolerance would make the fresh envelope too coarse to judge another by.
_LOOSEST_TOLERANCE = 1e-6
# The share of its size by which a function may cross a spline, as both are evaluated in floats.
_ROUNDING = 16 * EPSILON
# A piece of no more floats than this has too few inside to be sampled.
_NARROW_FLOATS = 32
# An offset's constant term must keep this share of the fresh radius, which may be all the wave's amplitude.
_AMPLITUDE_SHARE = 0.999
# Its other terms and the average must keep this share of theirs, which are margins and differ between machines.
_MARGIN_SHARE = 0.1


class _RoundedSpline(NamedTuple):
    """A Spline in floats, with a row of coefficients for each piece."""

    breaks: Floats
    coefficients: Floats
    units: Floats
    points: Floats


def check_sampled(f: Payoff, envelope: Envelope, domain: Domain) -> Envelope | None:
    """Raise CertificateError unless fresh samples of f bear the envelope out. Return a fresh one if it differs."""
    in_range = (
        0 <= domain.effort <= MOST_EFFORT
        and 0 < domain.scale < math.inf
        and 0 < domain.tolerance <= _LOOSEST_TOLERANCE
    )
    if not in_range:
        raise CertificateError(f"The envelope of {f.label} names a scale, tolerance or effort out of range.")
    fresh = sampled_envelope(f, domain)
    if envelope.lower == fresh.lower and envelope.upper == fresh.upper:
        return None
    # Another machine rounds differently, so an honest envelope need not equal ours.
    with np.errstate(all="ignore"):
        probes = probe(f, domain, limits_at_ends(f, domain), recompute=True)
        for sign, given, ours in ((BELOW, envelope.lower, fresh.lower), (ABOVE, envelope.upper, fresh.upper)):
            fault = None if given is None else _fault(probes, sign, given, ours)
            if fault is not None:
                raise CertificateError(f"The envelope does not enclose {f.label}: {fault}.")
    return fresh


def _fault(probes: Probes, sign: int, given: Spline, ours: Spline | None) -> str | None:
    """What keeps sign · given from lying above sign · f, if anything does."""
    domain = probes.domain
    if ours is None or (domain.end == math.inf and _signed_degree(given, sign) < _signed_degree(ours, sign)):
        return "the function outgrows it"
    rounded = _rounded(given)
    edges = np.union1d(rounded.breaks, np.array(ours.breaks, dtype=float))
    edges = edges[edges <= min(domain.end, probes.overflow)]
    probes = probes.including(np.concatenate((edges, points_all_over(edges))))

    if list(given.breaks) != rounded.breaks.tolist():
        return "a break is not a float"
    if not _narrow_pieces_hold(probes, sign, rounded, edges[-1]):
        return "they cross on a very narrow piece"
    crossings = _crossings(probes, sign, rounded)
    last_break = rounded.breaks[-1]
    if given.offset:
        # From there on the spline bounds only the integrals of the function.
        crossings = crossings[crossings < last_break]
    if crossings.size:
        return f"they cross {crossings[0] - domain.start:.10g} past the threshold"
    if given.offset:
        claimed = np.append(_floats(given.offset), rounded.coefficients[-1, 0])
        average = long_run(probes, edges[edges <= last_break])
        if not isinstance(average, Average) or given.growth > 0 or claimed.size != average.centres.size:
            return "the function does not settle to an average where it says"
        shares = np.append(_AMPLITUDE_SHARE, np.full(domain.order, _MARGIN_SHARE))
        if not (sign * (claimed - average.centres) >= average.radii * shares).all():
            return "it misstates the long-run average or the oscillation about it"
    return None


def _signed_degree(g: Spline, sign: int) -> int:
    """The degree of sign · g at infinity, negative if it falls."""
    if g.growth == 0:
        return 0
    leading = g.pieces[-1][-1]
    return g.growth if sign * leading > 0 else -g.growth


def _floats(values: Sequence[Rational]) -> Floats:
    return np.array([to_float(value) for value in values])


def _rounded(g: Spline) -> _RoundedSpline:
    terms = max(1, *map(len, g.pieces))
    coefficients = np.zeros((len(g.breaks), terms))
    for row, piece in zip(coefficients, g.pieces, strict=True):
        row[: len(piece)] = _floats(piece)
    return _RoundedSpline(
        breaks=_floats(g.breaks), coefficients=coefficients, units=_floats(g.units), points=_floats(g.points)
    )


def _narrow_pieces_hold(probes: Probes, sign: int, g: _RoundedSpline, last_edge: float) -> bool:
    """A piece too narrow to be sampled must be a constant that covers both its ends."""
    left, right = g.breaks[:-1], g.breaks[1:]
    few_floats = right - left <= _NARROW_FLOATS * np.spacing(np.abs(right))
    narrow = np.flatnonzero(few_floats & (right <= last_edge))
    if narrow.size == 0:
        return True
    if g.coefficients[narrow, 1:].any():
        return False
    at_ends = probes.at(np.stack((left[narrow], right[narrow])))
    clearance = sign * (g.coefficients[narrow, 0] - at_ends)
    return bool((clearance >= -_ROUNDING * probes.size).all())


def _crossings(probes: Probes, sign: int, g: _RoundedSpline) -> Floats:
    """The probes at which the function lies on the wrong side of g."""
    piece = g.breaks.searchsorted(probes.x, side="right") - 1
    u = (probes.x - g.breaks[piece]) / g.units[piece]
    # The value at a break matters only to atoms. Otherwise the function's own stands in, and passes.
    at_break = g.points[piece] if probes.domain.order == 0 else probes.y
    bound = np.where(u == 0, at_break, horner(g.coefficients[piece], u))
    holds = sign * (probes.y - bound) <= _ROUNDING * np.maximum(np.abs(probes.y), probes.size)
    crossings: Floats = probes.x[~holds]
    return crossings
