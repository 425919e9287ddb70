"""The last piece of an envelope, from the range or the growth of far samples."""

from __future__ import annotations

import math

import numpy as np

from lpbound.base import limits
from lpbound.base.checks import Floats
from lpbound.envelope.probes import Probes
from lpbound.model.payoffs.payoff import Function


def last_piece(probes: Probes, since: float, edge: float, unit: float, sign: int) -> tuple[float, ...] | None:
    """A polynomial in (x − edge) / unit above sign · f, judged by the probes from `since` on; or None."""
    domain, f = probes.domain, probes.f
    x, y = probes.x[probes.x >= since], sign * probes.y[probes.x >= since]
    declared = sign * f.bounds[sign > 0] if isinstance(f, Function) and f.bounds else math.inf
    infinite = sign * math.inf in probes.infinities
    if domain.end <= probes.x[-1] and probes.overflow == math.inf:
        return (min(_ceiling(y), declared),)
    if declared < math.inf and (infinite or _rising(y)):
        return (declared,)
    if (line := _line((x - edge) / unit, y)) is not None:
        return line

    # Against the ratio of distances raised to n, which is 1 at the edge.
    reach = edge - domain.start
    logarithm = np.log2(np.maximum(x - domain.start, reach / 2)) - math.log2(reach)

    def ratio(n: int) -> Floats:
        whole = np.floor(n * logarithm)
        scaled: Floats = np.ldexp(y, -whole.astype(int)) / 2.0 ** (n * logarithm - whole)
        return scaled

    def power(n: int) -> tuple[float, ...]:
        c = _ceiling(ratio(n))
        c += 1e-12 * n * abs(c)
        return tuple(c * math.comb(n, j) * (unit / reach) ** j for j in range(n + 1))

    if _rising(y):
        degrees = range(1, limits.DEGREE + 1)
        return next((power(n) for n in degrees if not _rising(ratio(n)) and ratio(n)[-1] != math.inf), None)
    if infinite:
        return None
    # A function that falls without bound stays below a falling power: take the steepest, within reason.
    n = 0
    while n < 8 and _ceiling(ratio(n + 1)) < 0 and not _rising(-np.log(-ratio(n + 1))):
        n += 1
    return power(n) if n else (min(_ceiling(y), declared),)


def _line(t: Floats, y: Floats) -> tuple[float, float] | None:
    """The line that the samples lie on, if they do, raised by its error."""
    slope = (y[-1] - y[0]) / (t[-1] - t[0])
    if not abs(y[-1] - y[0]) > 0.1 * abs(y[0]):
        return None
    height = y[0] - slope * t[0]
    error = (np.abs(y - height - slope * t) / (abs(height) + np.abs(slope * t))).max()
    pad = 2 * error + 1e-15
    return (float(height + pad * abs(height)), float(slope + pad * abs(slope))) if error < 1e-12 else None


def _ceiling(y: Floats) -> float:
    """The largest sample, raised by several times the amount by which the runners-up miss it."""
    if y.size > 16 and (y[1:] <= y[:-1]).all():
        # Samples that only ever fall have missed no peak.
        return float(y[0] + 1e-12 * abs(y[0]))
    top = np.sort(y)[-16:]
    return float(top[-1] + 4 * (top[-1] - top[0]))


def _rising(y: Floats) -> bool:
    """Whether the maxima of successive blocks still set records at the end, or leap there."""
    tops = np.array([block.max() for block in np.array_split(y, min(12, y.size))])[-8:]
    records = tops[1:] - np.maximum.accumulate(tops)[:-1] > 1e-11 * np.abs(tops[1:])
    earlier = y[: y.size - y.size // 6]
    leap = tops[-1] - earlier.max() > np.ptp(earlier) + 1e-11 * abs(tops[-1])
    return bool(records.size and (records[-4:].all() or (leap and records[-1])))
