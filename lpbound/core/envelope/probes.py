"""A first look at a function: its values on a dense grid, its size, and where it is not finite.

A probe is a point at which the function has been sampled. Distances are measured from the start of the domain,
in units of its scale. A value that is not finite is put down either to overflow, and the cells then stop short of
it, or to the function, which is then refused.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational
from lpbound.core.envelope.cells import GREATEST_HEIGHT
from lpbound.core.envelope.landmarks import find_landmarks
from lpbound.core.envelope.sampler import Sampler
from lpbound.core.envelope.types import Domain
from lpbound.core.payoffs.evaluation import evaluate
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.functions import ELEMENTARY
from lpbound.core.payoffs.payoff import Combination, Function, Payoff, caller_of
from lpbound.core.payoffs.syntax import parse

#: Cells reach 2 to this power scales from the start.
REACH_OCTAVES = 60
#: That distance in scales. No cell need be narrower than a scale divided by it.
REACH = 2.0**REACH_OCTAVES
#: Each step of effort allows this many times the work.
WORK_PER_EFFORT = 4

# Numbers below this may underflow in a formula's first steps.
_UNDERFLOW = 1e-300
# No probe lies further out, which leaves room for sums below the largest float.
_FARTHEST_PROBE = 1e300
# Each entry (first, last, count) puts `count` probes in every octave from 2^first to 2^last scales.
_GEOMETRIC_PROBES = ((-50, -4, 8), (5, 12, 512), (12, 60, 32), (60, 1020, 2))
# So many scales from the start are probed evenly.
_EVEN_SCALES = 32
# The number of those even probes.
_EVEN_PROBES = 8192
# A domain that has an end gets this many more, spread over the whole of it.
_FINITE_DOMAIN_PROBES = 2048
# So many landmarks are followed for each inner expression, at the least effort.
_LANDMARKS = 128
# (√5 − 1)/2, whose multiples stay clear of every simple fraction.
_GOLDEN = 0.6180339887498949

# A function that overflows within this many scales of the start leaves nothing to enclose.
_NEAREST_OVERFLOW = 1 / 16
# So many bisections carry a bracket round an overflow down to neighbouring floats.
_BISECTIONS = 64
# A function that is this large just before an overflow is itself what overflows.
_NEAR_LARGEST = 1e290

# The bulk of the tail is taken to lie within this many scales of the start.
_BULK = 8
# One probe in so many gives a first estimate of the function's size.
_ROUGH_STRIDE = 32
# This share of a peak counts as size, so that a function which is zero in the bulk still has one.
_PEAK_SHARE = 1e-6

# A pole is looked for at these distances from a suspect point, in spacings of floats.
_POLE_OFFSETS = 4.0 ** np.arange(3, 14)
# Floats have no useful spacing at zero, so this share of the scale stands in for it.
_SPACING_AT_ZERO = 2.0**-100
# A judgement: each step towards a pole gains this share of the height, which rounding would not.
_POLE_LEAST_GAIN = 1e-4
# A judgement: each step towards a pole gains this share of what the one before did, which a finite cusp would not.
_POLE_STEADY_GAIN = 0.8


@dataclass(frozen=True)
class Probes:
    """The values of f that have been seen."""

    f: Payoff
    domain: Domain
    sampler: Sampler
    #: The values at a flat array of points, finite or not.
    values: Callable[[Floats], Floats]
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
    #: The first probe at which something overflows.
    overflow: float = math.inf
    #: The infinities, if any, that the function itself grows to there.
    infinities: tuple[float, ...] = ()

    @property
    def partly_unseen(self) -> bool:
        """Whether overflow hides a part of the domain that matters: one that cells could reach, or a mark."""
        return bool(self.overflow <= max(farthest(self.domain), self.marks.max()))

    def at(self, x: Floats) -> Floats:
        """Finite values at points of any shape."""
        y = self.values(x.ravel())
        if not np.isfinite(y).all():
            raise _not_finite_error(self.f, x.ravel(), y)
        return y.reshape(x.shape)

    def including(self, x: Floats) -> Probes:
        """These probes, and more at x."""
        extra = x.ravel()
        all_x = np.concatenate((self.x, extra))
        all_y = np.concatenate((self.y, self.at(extra)))
        distinct_x, positions = np.unique(all_x, return_index=True)
        return replace(self, x=distinct_x, y=all_y[positions])


def probe(f: Payoff, domain: Domain, limits: dict[float, float], *, recompute: bool = False) -> Probes:
    """Sample f all over the domain. Raises InputError where it is undefined or has a pole.

    `limits` replace its values at the ends that they name.
    With `recompute`, values that rounding or overflow has spoilt are computed again with more digits.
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
    for part in sampler.callables:
        caller_of(part).watch(part.direction * landmarks.isolated)
    x = np.union1d(x, landmarks.nearby)
    # A wave on one path of a callable need not go on where another path is taken.
    crowded_from = landmarks.too_many_from if isinstance(f, Formula) else math.inf

    rough_size = (
        _rough_size(sampler, domain, np.union1d(x[::_ROUGH_STRIDE], landmarks.points)) if recompute else None
    )
    values = partial(_values, sampler, domain, limits, rough_size)
    y = values(x)

    overflow = math.inf
    infinities: tuple[float, ...] = ()
    finite = np.isfinite(y)
    if not finite.all():
        first_overflow = int(finite.argmin())
        overflow = float(x[first_overflow])
        if not _is_overflow(f, domain, overflow):
            raise _not_finite_error(f, x, y)
        infinities = _infinities(values, x, y, first_overflow)
        # The stretch that is left between the cells and the overflow shows how the function grows.
        stop = min(stop, start + (x[first_overflow - 1] - start) / 2)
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
        sampler=sampler,
        values=values,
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


def _values(
    sampler: Sampler, domain: Domain, limits: dict[float, float], size: float | None, x: Floats
) -> Floats:
    """f at x. Under a density a single point has no mass, so 0/0 at one float takes the value beside it."""
    y = sampler.values(x, size)
    for end, limit in limits.items():
        y[np.abs(x - end) < _UNDERFLOW] = limit if math.isfinite(limit) or domain.order == 0 else math.nan
    undefined = np.isnan(y)
    if domain.order > 0 and undefined.any():
        step = np.spacing(np.maximum(np.abs(x[undefined]), domain.scale / REACH))
        after, before = x[undefined] + step, x[undefined] - step
        y[undefined] = sampler.values(np.where(after < domain.end, after, before), size)
    return y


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
    """Raise InputError if f has a pole at one of the points.

    Beside a pole, even a logarithmic one, |f| gains as much at each step inwards as at the step before.
    """
    domain = probes.domain
    x = np.tile(suspects, 2)
    side = np.repeat([1.0, -1.0], suspects.size)
    step = side * np.where(x == 0, domain.scale * _SPACING_AT_ZERO, np.spacing(np.abs(x)))
    nearby = x[:, None] + step[:, None] * _POLE_OFFSETS
    outermost = nearby[:, -1]
    inside = (domain.start < outermost) & (outermost < min(domain.end, probes.overflow))

    height = np.abs(probes.at(nearby[inside]))
    gain = -np.diff(height)
    climbs = (gain > _POLE_LEAST_GAIN * height[:, 1:]).all(axis=1)
    keeps_climbing = (gain[:, :-1] > _POLE_STEADY_GAIN * gain[:, 1:]).all(axis=1)
    poles = x[inside][climbs & keeps_climbing]
    if poles.size:
        raise _pole_error(probes.f, poles.min())


def _rough_size(sampler: Sampler, domain: Domain, x: Floats) -> float:
    """The size from a few values as floats give them, leaving out all from the first that is not finite."""
    x = x[x <= farthest(domain)]
    height = np.abs(sampler.values(x, None))
    seen = np.isfinite(height)
    seen[1:] = np.logical_and.accumulate(seen[1:])
    distance = (x[seen] - domain.start) / domain.scale
    return _size(distance, height[seen]) if (distance <= _BULK).any() else 0.0


def _infinities(
    values: Callable[[Floats], Floats], x: Floats, y: Floats, first_overflow: int
) -> tuple[float, ...]:
    """The infinities that f grows to. If it jumps there from its usual values, only an inner step overflowed."""
    left, right, last_value = x[first_overflow - 1], x[first_overflow], y[first_overflow - 1]
    for _ in range(_BISECTIONS):
        middle = (left + right) / 2
        value = values(np.array([middle]))[0]
        if np.isfinite(value):
            left, last_value = middle, value
        else:
            right = middle
    earlier = y[:first_overflow][x[:first_overflow] - x[0] <= (left - x[0]) / 2]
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


def _is_overflow(f: Payoff, domain: Domain, x: float) -> bool:
    """Whether a value that is not finite can be put down to floats, and not to the function."""
    if x - domain.start < domain.scale * _NEAREST_OVERFLOW:
        return False
    return x > farthest(domain) or overflows(f, x)


def _size(distance: Floats, height: Floats) -> float:
    """The mean height in the bulk of the tail, or a share of what lies further out if that is more."""
    bulk = distance <= _BULK
    # The probe at the start gets a tiny width, so that the weights never sum to zero.
    widths = np.diff(distance[bulk], prepend=-1e-300)
    mean = np.average(height[bulk], weights=widths)
    discounted = height / (1 + distance) ** 2
    # A peak in the last two octaves means that the function outgrows the discount, and has no peak.
    if distance[discounted.argmax()] > distance[-1] / 4:
        discounted = discounted[bulk]
    return float(max(mean, _PEAK_SHARE * discounted.max()))


def overflows(f: Payoff | Rational, x: float) -> bool:
    """Whether something passes the largest float on the way to f(x)."""
    if isinstance(f, Formula):
        return _formula_overflows(f, x)
    if not isinstance(f, Function):
        return False
    if isinstance(f.f, Combination):
        return any(overflows(part, f.direction * x) for part in (f.f.left, f.f.right))
    return _callable_overflows(f, x)


def _formula_overflows(f: Formula, x: float) -> bool:
    """Whether a step makes an infinity of finite arguments, other than at a pole such as 1/0 or log 0."""
    results = evaluate(f.program, np.float64(x))
    for step, result in zip(f.program, results, strict=True):
        arguments = [results[i] for i in step.args]
        becomes_infinite = np.isinf(result) and all(np.isfinite(argument) for argument in arguments)
        poles = (0, *ELEMENTARY[step.op].domain) if step.op in ELEMENTARY else (0,)
        at_pole = any(argument in poles for argument in arguments)
        if becomes_infinite and not at_pole:
            return True
    return False


def _callable_overflows(f: Function, x: float) -> bool:
    point = f.direction * x
    for argument in (np.float64(point), np.full(2, point)):
        try:
            with np.errstate(all="ignore", over="raise"):
                f.f(argument)
        except (OverflowError, FloatingPointError):
            return True
        except Exception:  # a callable may take only numbers, or only arrays
            continue
    return False


def shown_at(f: Payoff, x: float) -> str:
    """A point as the user knows it, although f may have been mirrored for a lower tail."""
    if isinstance(f, Formula) and f.program != parse(f.text):
        x = -x
    elif isinstance(f, Function):
        x = f.direction * x
    return f"x = {x + 0.0:.10g}"  # adding zero turns −0 into 0


def _pole_error(f: Payoff, x: float) -> InputError:
    return InputError(
        f"The function {f.label} is infinite at or next to {shown_at(f, x)}. "
        "Cap it with min or max, or keep that point out of the tail."
    )


def _not_finite_error(f: Payoff, x: Floats, y: Floats) -> InputError:
    """Names the leftmost of the points x at which the value y is not finite."""
    first = np.where(np.isfinite(y), math.inf, x).argmin()
    if np.isinf(y[first]):
        return _pole_error(f, x[first])
    return InputError(
        f"The function {f.label} is NaN at {shown_at(f, x[first])}. It must be defined on the whole tail. "
        "At a single point, where() can give it a value."
    )
