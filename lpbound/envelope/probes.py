"""A first look at a function: its values on a dense grid, its size, and where floats fail it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import InputError
from lpbound.envelope.landmarks import landmarks
from lpbound.envelope.types import Domain
from lpbound.model.payoffs.formula import Formula, evaluate
from lpbound.model.payoffs.payoff import Function, Payoff, _Combination
from lpbound.model.payoffs.syntax import parse

#: Cells reach this many scales from the start.
REACH = 2.0**60


@dataclass(frozen=True)
class Probes:
    f: Payoff
    domain: Domain
    #: Points in order, and the finite values there.
    x: Floats
    y: Floats
    #: What errors are measured against where the function itself is smaller.
    size: float
    #: Cells go no further than this.
    stop: float
    #: True if `stop` is where a formula's landmarks became too many to follow.
    crowded: bool
    #: The first probe lost to overflow, and the infinities met from there on.
    overflow: float = math.inf
    infinities: tuple[float, ...] = ()

    def at(self, x: Floats) -> Floats:
        """Finite values at points of any shape."""
        y = values(self.f, x.ravel(), self.domain)
        if not np.isfinite(y).all():
            raise _not_finite(self.f, x.ravel(), y)
        return y.reshape(x.shape)

    def including(self, x: Floats) -> Probes:
        x, first = np.unique(np.concatenate((self.x, extra := x.ravel())), return_index=True)
        return replace(self, x=x, y=np.concatenate((self.y, self.at(extra)))[first])


def values(f: Payoff, x: Floats, domain: Domain) -> Floats:
    """Under a density a single point has no mass, so 0/0 at one float takes the value beside it."""
    y = f.values(x)
    if domain.order and (lost := np.isnan(y)).any():
        step = np.spacing(np.maximum(np.abs(x[lost]), domain.scale / REACH))
        y[lost] = f.values(x[lost] + np.where(x[lost] + step < domain.end, step, -step))
    return y


def scattered(count: int) -> Floats:
    """A point in each of `count` equal parts of (0, 1), placed so that no period lines up with them."""
    i = np.arange(1.0, count + 1)
    return (i - 0.05 - 0.9 * (i * i * 0.6180339887498949 % 1)) / count


@cache
def _distances() -> Floats:
    """In scales: even steps through the bulk of the tail, geometric ones before and after it."""
    octaves = ((-50, -4, 8), (5, 12, 512), (12, 60, 32), (60, 1020, 2))
    parts = [2.0 ** (low + (high - low) * scattered((high - low) * each)) for low, high, each in octaves]
    return np.sort(np.concatenate((*parts, 32 * scattered(8192))))


def farthest(domain: Domain) -> float:
    """Where cells end at the latest."""
    return min(domain.end, domain.start + REACH * max(domain.scale, math.ulp(domain.start)))


def probe(f: Payoff, domain: Domain) -> Probes:
    start, end, scale = domain.start, domain.end, domain.scale
    if max(abs(start), scale) * REACH > 1e300:
        raise InputError(
            f"The tail's numbers are too large for {f.label} to be sampled. Use units nearer to 1."
        )
    stop = farthest(domain)
    marks = np.array([start, *(b for b in (*f.breakpoints, end) if start < b <= min(end, 1e300))])
    x = np.concatenate(
        (start + scale * _distances(), marks, np.nextafter(marks, math.inf), (marks[1:] + marks[:-1]) / 2)
    )
    if end < math.inf:
        x = np.concatenate((x, start + (end - start) * scattered(2048)))
    x = np.unique(x[x <= min(end, 1e300)])
    crowd = math.inf
    if isinstance(f, Formula):
        found, ladders, crowd = landmarks(f, x[x <= stop], scale, 128 * 4**domain.effort)
        x, marks = np.union1d(x, ladders), np.concatenate((marks, found))
    y = values(f, x, domain)

    overflow, infinities = math.inf, ()
    if not (finite := np.isfinite(y)).all():
        first = int(finite.argmin())
        if x[first] - start < scale / 16 or not (x[first] > stop or _overflows(f, float(x[first]))):
            raise _not_finite(f, x, y)
        overflow, infinities = float(x[first]), tuple(np.unique(y[np.isinf(y)]).tolist())
        # The stretch that is left between the cells and the overflow shows how the function grows.
        stop = min(stop, start + (x[first - 1] - start) / 2)
        x, y = x[finite], y[finite]
    size = _size((x[x <= stop] - start) / scale, np.abs(y[x <= stop]))
    if end == math.inf and np.abs(y[x >= stop]).max(initial=0) > 1e60 * size > 0:
        # The engine must be able to multiply the pieces by powers of the distance.
        stop = min(stop, max(x[(np.abs(y) > 1e60 * size).argmax()], start + scale))
    probes = Probes(f, domain, x, y, size, float(min(stop, crowd)), crowd < stop, overflow, infinities)
    reject_poles(probes, marks[marks <= stop])
    return probes


def _size(distance: Floats, height: Floats) -> float:
    """The mean height in the bulk of the tail, or a share of what lies further out if that is more."""
    bulk = distance <= 8
    mean = np.average(height[bulk], weights=np.diff(distance[bulk], prepend=-1e-300))
    weighted = height / (1 + distance) ** 2
    if distance[weighted.argmax()] > distance[-1] / 4:
        weighted = weighted[bulk]
    return float(max(mean, 1e-6 * weighted.max()))


def _overflows(f: Payoff | float, x: float) -> bool:
    """Whether something passes the largest float on the way to f(x)."""
    if isinstance(f, Function) and isinstance(f.f, _Combination):
        return any(_overflows(part, f.direction * x) for part in (f.f.left, f.f.right))
    if isinstance(f, Formula):
        steps = evaluate(f.program, np.float64(x))
        return any(
            np.isinf(value) and step.op not in ("log", "log1p") and all(steps[i] != 0 for i in step.args)
            for step, value in zip(f.program, steps, strict=True)
            if all(np.isfinite(steps[i]) for i in step.args)
        )
    if isinstance(f, Function):
        for argument in (np.float64(f.direction * x), np.full(2, f.direction * x)):
            try:
                with np.errstate(all="ignore", over="raise"):
                    f.f(argument)
            except (OverflowError, FloatingPointError):
                return True
            except Exception:  # a callable may take only numbers, or only arrays
                continue
    return False


def reject_poles(probes: Probes, x: Floats) -> None:
    """Beside a pole, even a logarithmic one, |f| gains as much at each step inwards as at the last."""
    domain = probes.domain
    x, sides = np.tile(x, 2), np.repeat([1.0, -1.0], x.size)
    steps = sides * np.where(x == 0, domain.scale * 2.0**-100, np.spacing(np.abs(x)))
    ladders = x[:, None] + steps[:, None] * 4.0 ** np.arange(3, 14)
    inside = (domain.start < ladders[:, -1]) & (ladders[:, -1] < min(domain.end, probes.overflow))
    height = np.abs(probes.at(ladders[inside]))
    gain = -np.diff(height)
    pole = (gain > 1e-4 * height[:, 1:]).all(axis=1) & (gain[:, :-1] > 0.8 * gain[:, 1:]).all(axis=1)
    if pole.any():
        raise _pole(probes.f, x[inside][pole].min())


def shown_at(f: Payoff, x: float) -> str:
    """A point as the user knows it, although f may have been mirrored for a lower tail."""
    if isinstance(f, Formula):
        x = x if f.program == parse(f.text) else -x
    return f"x = {(f.direction * x if isinstance(f, Function) else x) + 0.0:.10g}"


def _pole(f: Payoff, x: float) -> InputError:
    return InputError(
        f"The function {f.label} is infinite at or next to {shown_at(f, x)}. "
        "Cap it with min or max, or keep that point out of the tail."
    )


def _not_finite(f: Payoff, x: Floats, y: Floats) -> InputError:
    first = np.where(np.isfinite(y), math.inf, x).argmin()
    if np.isinf(y[first]):
        return _pole(f, x[first])
    return InputError(
        f"The function {f.label} is NaN at {shown_at(f, x[first])}. It must be defined on the whole tail."
    )
