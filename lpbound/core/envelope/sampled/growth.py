"""The last piece of an envelope, from the range or the growth of far samples. The thresholds are judgements."""

from __future__ import annotations

import math

import numpy as np

from lpbound.base import limits
from lpbound.base.checks import Floats
from lpbound.core.envelope.cells import ABOVE, STEEPEST_FALL, LastPiece, unit_for
from lpbound.core.envelope.probes import Probes
from lpbound.core.payoffs.payoff import Function, Payoff

# The relative margin for the rounding of a sample, and of each power that it is divided by.
_ROUNDING = 1e-12
# A line is fitted only to samples that change by this share, so that its slope is not rounding.
_LINE_LEAST_CHANGE = 0.1
# Samples lie on a line if they miss it by less than this share.
_LINE_TOLERANCE = 1e-12
# The relative margin for the rounding of the line itself.
_LINE_ROUNDING = 1e-15
# The spread of this many highest samples shows how far a peak between samples may rise above them.
_RUNNERS_UP = 16
# Such a peak is allowed for by this multiple of that spread.
_PEAK_MARGIN = 4
# To see a rise, the samples are cut into this many blocks.
_BLOCKS = 12
# Only so many of the last blocks are compared.
_LAST_BLOCKS = 8
# The samples rise if so many blocks in a row at the end each set a record.
_RECORDS_IN_A_ROW = 4
# A record must be higher by this share, which is more than rounding.
_RECORD_MARGIN = 1e-11
# A function is seen to level off only in samples that span this many octaves.
_LEVEL_OCTAVES = 64


def last_piece(probes: Probes, since: float, edge: float, sign: int) -> LastPiece | None:
    """A polynomial on one side of f beyond `edge`, judged by the probes from `since` on; or None."""
    unit = unit_for(edge - probes.domain.start)
    coefficients = _polynomial_above(probes, since, edge, unit, sign)
    if coefficients is None:
        return None
    return LastPiece(coefficients=tuple(sign * c for c in coefficients), unit=unit)


def _polynomial_above(
    probes: Probes, since: float, edge: float, unit: float, sign: int
) -> tuple[float, ...] | None:
    """The coefficients in (x − edge) / unit of a polynomial above sign · f."""
    domain = probes.domain
    far = probes.x >= since
    x, y = probes.x[far], sign * probes.y[far]
    declared = _declared_bound(probes.f, sign)
    reaches_infinity = sign * math.inf in probes.infinities
    sampled_to_the_end = domain.end <= probes.x[-1] and probes.overflow == math.inf
    if sampled_to_the_end:
        return (min(_ceiling(y), declared),)
    if declared < math.inf and (reaches_infinity or probes.partly_unseen or _rising(y)):
        return (declared,)
    line = _line((x - edge) / unit, y)
    if line is not None:
        return line

    # Compare with powers of t = (x − start) / reach, which is 1 at the edge.
    reach = edge - domain.start
    log_t = np.log2(np.maximum(x - domain.start, reach / 2)) - math.log2(reach)
    if _rising(y) and not _levels_off(y, log_t):
        degree = _degree_of_rise(y, log_t)
    elif reaches_infinity:
        degree = None
    else:
        degree = _degree_of_fall(y, log_t)
    if degree is None:
        return None
    if degree == 0:
        return (min(_ceiling(y), declared),)
    factor = _ceiling(_over_power(y, log_t, degree))
    factor += _ROUNDING * degree * abs(factor)
    return tuple(factor * math.comb(degree, j) * (unit / reach) ** j for j in range(degree + 1))


def _declared_bound(f: Payoff, sign: int) -> float:
    """The most that the user says sign · f can be."""
    if not isinstance(f, Function) or f.bounds is None:
        return math.inf
    low, high = f.bounds
    return high if sign == ABOVE else -low


def _over_power(y: Floats, log_t: Floats, degree: int) -> Floats:
    """y / t^degree from the binary logarithm of t, although the power itself may overflow."""
    exponent = degree * log_t
    whole = np.floor(exponent)
    ratio: Floats = np.ldexp(y, -whole.astype(int)) / 2.0 ** (exponent - whole)
    return ratio


def _degree_of_rise(y: Floats, log_t: Floats) -> int | None:
    """The least power of t that the samples do not outgrow, if there is one."""
    for degree in range(1, limits.DEGREE + 1):
        ratio = _over_power(y, log_t, degree)
        if (not _rising(ratio) or _levels_off(ratio, log_t)) and ratio[-1] != math.inf:
            return degree
    return None


def _degree_of_fall(y: Floats, log_t: Floats) -> int:
    """The steepest falling power of t that the samples stay below; 0 unless they fall without bound."""
    for degree in range(STEEPEST_FALL):
        ratio = _over_power(y, log_t, degree + 1)
        stays_clear_of_zero = _ceiling(ratio) < 0 and not _rising(-np.log(-ratio))
        if not stays_clear_of_zero:
            return degree
    return STEEPEST_FALL


def _line(u: Floats, y: Floats) -> tuple[float, float] | None:
    """The line in u that the samples lie on, if they do, raised by its error."""
    change = y[-1] - y[0]
    if not abs(change) > _LINE_LEAST_CHANGE * abs(y[0]):
        return None
    slope = change / (u[-1] - u[0])
    height = y[0] - slope * u[0]
    miss = np.abs(y - height - slope * u)
    error = (miss / (abs(height) + np.abs(slope * u))).max()
    if not error < _LINE_TOLERANCE:
        return None
    margin = 2 * error + _LINE_ROUNDING
    return float(height + margin * abs(height)), float(slope + margin * abs(slope))


def _ceiling(y: Floats) -> float:
    """The largest sample, raised by several times the amount by which the runners-up miss it."""
    if y.size > _RUNNERS_UP and (y[1:] <= y[:-1]).all():
        # Samples that only ever fall have missed no peak.
        return float(y[0] + _ROUNDING * abs(y[0]))
    highest = np.sort(y)[-_RUNNERS_UP:]
    return float(highest[-1] + _PEAK_MARGIN * (highest[-1] - highest[0]))


def _levels_off(y: Floats, log_t: Floats) -> bool:
    """Whether the last quarter of many octaves is no higher than the one before.

    Samples may crowd into an earlier rise, and make it look as if it lasted to the end.
    """
    octaves = log_t[-1] - log_t[0]
    if octaves < _LEVEL_OCTAVES:
        return False
    place = (log_t - log_t[0]) / octaves
    third, last = y[(place > 1 / 2) & (place <= 3 / 4)], y[place > 3 / 4]
    return bool(third.size and last.max() <= third.max() + _ROUNDING * abs(third.max()))


def _rising(y: Floats) -> bool:
    """Whether the maxima of successive blocks still set records at the end, or leap there."""
    blocks = np.array_split(y, min(_BLOCKS, y.size))[-_LAST_BLOCKS:]
    if len(blocks) == 1:
        return False
    tops = np.array([block.max() for block in blocks])
    best_before = np.maximum.accumulate(tops)[:-1]
    records = tops[1:] - best_before > _RECORD_MARGIN * np.abs(tops[1:])
    if records[-_RECORDS_IN_A_ROW:].all():
        return True
    # A leap is a last block that tops the first five sixths of the samples by more than their whole range.
    earlier = y[: y.size - y.size // 6]
    leaps = tops[-1] - earlier.max() > np.ptp(earlier) + _RECORD_MARGIN * abs(tops[-1])
    return bool(leaps and records[-1])
