"""A first look at a function: its values on a dense grid, its size, and where floats fail it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import InputError
from lpbound.core.envelope.cells import GREATEST_HEIGHT
from lpbound.core.envelope.failures import not_finite_error, overflows, pole_error
from lpbound.core.envelope.landmarks import find_landmarks
from lpbound.core.envelope.sampler import Sampler
from lpbound.core.envelope.types import Domain
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Function, Payoff, caller_of

#: Cells reach REACH scales from the start, and none need be narrower than a scale over REACH.
REACH_OCTAVES = 60
REACH = 2.0**REACH_OCTAVES
#: Each step of effort allows this many times the work.
WORK_PER_EFFORT = 4

# No probe lies further out, which leaves room for sums below the largest float.
_FARTHEST_PROBE = 1e300
# Geometric probes: from 2^first to 2^last scales, so many to the octave.
_GEOMETRIC_PROBES = ((-50, -4, 8), (5, 12, 512), (12, 60, 32), (60, 1020, 2))
# Even probes fill the first scales, and the whole of a domain that has an end.
_EVEN_SCALES = 32
_EVEN_PROBES = 8192
_FINITE_DOMAIN_PROBES = 2048
# Landmarks followed for each inner expression, at the least effort.
_LANDMARKS = 128
# (√5 − 1)/2, whose multiples stay clear of every simple fraction.
_GOLDEN = 0.6180339887498949
# A function that overflows within this many scales of the start leaves nothing to enclose.
_NEAREST_OVERFLOW = 1 / 16

# Bisections that carry a bracket round an overflow down to neighbouring floats.
_BISECTIONS = 64
# A function that is this large just before an overflow is itself what overflows.
_NEAR_LARGEST = 1e290

# The size is a mean over this many scales, the bulk of the tail.
_BULK = 8
# One probe in so many gives a first idea of it.
_ROUGH_STRIDE = 32
# The share of a peak that counts as size, so that a function which is zero in the bulk still has one.
_PEAK_SHARE = 1e-6
# Gives the probe at the start a weight, so that the weights never sum to zero.
_JUST_BEFORE_START = -1e-300

# A pole is looked for at these distances, in spacings of floats. Zero has no spacing: a share of the
# scale stands in for it.
_POLE_RUNGS = 4.0 ** np.arange(3, 14)
_SPACING_AT_ZERO = 2.0**-100
# Judgements. Each step inwards must gain this share of the height, which rules out rounding,
_POLE_LEAST_GAIN = 1e-4
# and this share of the gain before it, which rules out a finite cusp.
_POLE_STEADY_GAIN = 0.8


@dataclass(frozen=True)
class _Source:
    """Where the values come from."""

    sampler: Sampler
    domain: Domain
    #: What rounding is measured against. None leaves the values as floats give them.
    size: float | None

    def values(self, x: Floats) -> Floats:
        """Under a density a single point has no mass, so 0/0 at one float takes the value beside it."""
        domain = self.domain
        y = self.sampler.values(x, self.size)
        lost = np.isnan(y)
        if domain.order > 0 and lost.any():
            step = np.spacing(np.maximum(np.abs(x[lost]), domain.scale / REACH))
            after, before = x[lost] + step, x[lost] - step
            y[lost] = self.sampler.values(np.where(after < domain.end, after, before), self.size)
        return y


@dataclass(frozen=True)
class Probes:
    """The values of f that have been seen."""

    f: Payoff
    domain: Domain
    source: _Source
    #: The ends of the domain, the breakpoints, and the landmarks that are no part of a wave.
    marks: Floats
    #: Points in order, and the finite values there.
    x: Floats
    y: Floats
    #: What errors are measured against where the function itself is smaller.
    size: float
    #: Cells go no further than this.
    stop: float
    #: True if `stop` is where a formula's landmarks became too many to follow.
    crowded: bool
    #: The first probe lost to overflow, and the infinities that the function grows to there.
    overflow: float = math.inf
    infinities: tuple[float, ...] = ()

    def at(self, x: Floats) -> Floats:
        """Finite values at points of any shape."""
        y = self.source.values(x.ravel())
        if not np.isfinite(y).all():
            raise not_finite_error(self.f, x.ravel(), y)
        return y.reshape(x.shape)

    def including(self, x: Floats) -> Probes:
        """These probes, and more at x."""
        extra = x.ravel()
        all_x = np.concatenate((self.x, extra))
        all_y = np.concatenate((self.y, self.at(extra)))
        distinct_x, positions = np.unique(all_x, return_index=True)
        return replace(self, x=distinct_x, y=all_y[positions])


def probe(f: Payoff, domain: Domain, *, mend: bool = False) -> Probes:
    """Sample f all over the domain. Raises InputError where it is undefined or has a pole.

    With `mend`, values that rounding or overflow has spoilt are computed again with more digits.
    """
    start, scale = domain.start, domain.scale
    if max(abs(start), scale) * REACH > _FARTHEST_PROBE:
        raise InputError(
            f"The tail's numbers are too large for {f.label} to be sampled. Use units nearer to 1."
        )
    stop = farthest(domain)
    marks = _known_marks(f, domain)
    x = _grid(domain, marks)
    sampler = Sampler.of(f, x)
    most = _LANDMARKS * WORK_PER_EFFORT**domain.effort
    landmarks = find_landmarks(sampler.programs, x[x <= stop], scale, most)
    for leaf in sampler.leaves:
        if isinstance(leaf.f, Function):
            caller_of(leaf.f).watch(leaf.f.direction * landmarks.isolated)
    x = np.union1d(x, landmarks.ladders)
    # A wave on one path of a callable need not go on where another path is taken.
    crowded_from = landmarks.horizon if isinstance(f, Formula) else math.inf

    rough_size = (
        _rough_size(sampler, domain, np.union1d(x[::_ROUGH_STRIDE], landmarks.points)) if mend else None
    )
    source = _Source(sampler=sampler, domain=domain, size=rough_size)
    y = source.values(x)

    overflow = math.inf
    infinities: tuple[float, ...] = ()
    finite = np.isfinite(y)
    if not finite.all():
        first_lost = int(finite.argmin())
        overflow = float(x[first_lost])
        if not _may_be_lost(f, domain, overflow):
            raise not_finite_error(f, x, y)
        infinities = _infinities(source, x, y, first_lost)
        # The stretch that is left between the cells and the overflow shows how the function grows.
        stop = min(stop, start + (x[first_lost - 1] - start) / 2)
        x, y = x[finite], y[finite]

    height = np.abs(y)
    covered = x <= stop
    size = _size((x[covered] - start) / scale, height[covered])
    too_high = height > GREATEST_HEIGHT * size
    if domain.end == math.inf and size > 0 and too_high[x >= stop].any():
        first_too_high = x[too_high.argmax()]
        stop = min(stop, max(first_too_high, start + scale))

    probes = Probes(
        f=f,
        domain=domain,
        source=source,
        marks=np.concatenate((marks, landmarks.isolated)),
        x=x,
        y=y,
        size=size,
        stop=float(min(stop, crowded_from)),
        crowded=crowded_from < stop,
        overflow=overflow,
        infinities=infinities,
    )
    suspects = np.concatenate((marks, landmarks.points))
    reject_poles(probes, suspects[suspects <= stop])
    return probes


def farthest(domain: Domain) -> float:
    """Where cells end at the latest."""
    return min(domain.end, domain.start + REACH * max(domain.scale, math.ulp(domain.start)))


def scattered(count: int) -> Floats:
    """A point in each of `count` equal parts of (0, 1), placed so that no period lines up with them."""
    i = np.arange(1.0, count + 1)
    shift = i * i * _GOLDEN % 1
    # Each lies in the middle nine tenths of its part.
    return (i - 0.05 - 0.9 * shift) / count


def reject_poles(probes: Probes, suspects: Floats) -> None:
    """Beside a pole, even a logarithmic one, |f| gains as much at each step inwards as at the last."""
    domain = probes.domain
    x = np.tile(suspects, 2)
    side = np.repeat([1.0, -1.0], suspects.size)
    step = side * np.where(x == 0, domain.scale * _SPACING_AT_ZERO, np.spacing(np.abs(x)))
    ladders = x[:, None] + step[:, None] * _POLE_RUNGS
    outermost = ladders[:, -1]
    inside = (domain.start < outermost) & (outermost < min(domain.end, probes.overflow))

    height = np.abs(probes.at(ladders[inside]))
    gain = -np.diff(height)
    climbs = (gain > _POLE_LEAST_GAIN * height[:, 1:]).all(axis=1)
    keeps_climbing = (gain[:, :-1] > _POLE_STEADY_GAIN * gain[:, 1:]).all(axis=1)
    poles = x[inside][climbs & keeps_climbing]
    if poles.size:
        raise pole_error(probes.f, poles.min())


def _rough_size(sampler: Sampler, domain: Domain, x: Floats) -> float:
    """The size from a few values as floats give them, leaving out all from the first that is not finite."""
    x = x[x <= farthest(domain)]
    height = np.abs(sampler.values(x, None))
    seen = np.isfinite(height)
    seen[1:] = np.logical_and.accumulate(seen[1:])
    distance = (x[seen] - domain.start) / domain.scale
    return _size(distance, height[seen]) if (distance <= _BULK).any() else 0.0


def _infinities(source: _Source, x: Floats, y: Floats, first_lost: int) -> tuple[float, ...]:
    """The infinities that f grows to. One that it leaps to from its usual values is only a step's overflow."""
    left, right, last_value = x[first_lost - 1], x[first_lost], y[first_lost - 1]
    for _ in range(_BISECTIONS):
        middle = (left + right) / 2
        value = source.values(np.array([middle]))[0]
        if np.isfinite(value):
            left, last_value = middle, value
        else:
            right = middle
    earlier = y[:first_lost][x[:first_lost] - x[0] <= (left - x[0]) / 2]
    infinities = set(y[np.isinf(y)].tolist())
    if abs(last_value) > _NEAR_LARGEST:
        return tuple(sorted({*infinities, math.copysign(math.inf, last_value)}))
    if earlier.min() <= last_value <= earlier.max():
        return ()
    return tuple(sorted(infinities))


def _known_marks(f: Payoff, domain: Domain) -> Floats:
    """The ends of the domain and the breakpoints between them."""
    last = min(domain.end, _FARTHEST_PROBE)
    later = [mark for mark in (*f.breakpoints, domain.end) if domain.start < mark <= last]
    return np.array([domain.start, *later])


def _grid(domain: Domain, marks: Floats) -> Floats:
    """The standard probes, and one at, just after and between the marks."""
    start, end = domain.start, domain.end
    just_after = np.nextafter(marks, math.inf)
    middles = (marks[1:] + marks[:-1]) / 2
    parts = [start + domain.scale * _distances(), marks, just_after, middles]
    if end < math.inf:
        parts.append(start + (end - start) * scattered(_FINITE_DOMAIN_PROBES))
    x = np.concatenate(parts)
    return np.unique(x[x <= min(end, _FARTHEST_PROBE)])


@cache
def _distances() -> Floats:
    """In scales: even steps through the bulk of the tail, geometric ones before and after it."""
    parts = [_EVEN_SCALES * scattered(_EVEN_PROBES)]
    for first, last, per_octave in _GEOMETRIC_PROBES:
        octaves = last - first
        parts.append(2.0 ** (first + octaves * scattered(octaves * per_octave)))
    return np.sort(np.concatenate(parts))


def _may_be_lost(f: Payoff, domain: Domain, x: float) -> bool:
    """Whether a value that is not finite can be put down to floats, and not to the function."""
    if x - domain.start < domain.scale * _NEAREST_OVERFLOW:
        return False
    return x > farthest(domain) or overflows(f, x)


def _size(distance: Floats, height: Floats) -> float:
    """The mean height in the bulk of the tail, or a share of what lies further out if that is more."""
    bulk = distance <= _BULK
    widths = np.diff(distance[bulk], prepend=_JUST_BEFORE_START)
    mean = np.average(height[bulk], weights=widths)
    discounted = height / (1 + distance) ** 2
    # A peak in the last two octaves means that the function outgrows the discount, and has no peak.
    if distance[discounted.argmax()] > distance[-1] / 4:
        discounted = discounted[bulk]
    return float(max(mean, _PEAK_SHARE * discounted.max()))
