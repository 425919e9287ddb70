"""Which stretch of the x axis a picture shows."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from lpbound.base.checks import Floats, number
from lpbound.base.errors import InputError
from lpbound.base.numbers import ends
from lpbound.core.certificate.domains import typical_length
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.family import Family
from lpbound.core.facts.tail import TailFacts
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.results.bound import Bound
from lpbound.data.distribution import DistributionSource
from lpbound.data.source import SampleSource
from lpbound.plots.canvas import set_logarithmic

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A band shows this many typical distances of a tail, and this many to either side in a family.
_TAIL_DISTANCES, _FAMILY_DISTANCES = 6, 4
# A band goes this many times as far as the last observation or mark, to show what holds beyond them.
_PAST_THE_LAST = 1.5
# A picture grows at most this many times to take in a far kink, and this many for an end of the support.
_STRETCH_FOR_KINK, _STRETCH_FOR_END = 5, 2.5
# It does not grow for a kink that has less than this share of the probability.
_NEGLIGIBLE_MASS = 1e-9
# The share of the width that is left free at an end.
_MARGIN = 0.08
# The share of the width short of a threshold: with a known density to show there, and with nothing.
_BODY, _GAP = 0.2, 0.03
# An axis is logarithmic if its far end is this many times its near end; or, around zero, the typical distance.
_LOG_RATIO, _LOG_RATIO_AROUND_ZERO = 8, 50
# A view is at least this share of its position wide, so that floats tell its points apart.
_NARROWEST = 1e-12


@dataclass(frozen=True)
class View:
    """A stretch of x, and how an axis spreads it out."""

    low: float
    high: float
    logarithmic: bool = False
    #: On a logarithmic axis that holds zero, how far from zero it is linear.
    linear_within: float | None = None

    @property
    def width(self) -> float:
        return self.high - self.low

    def holds(self, x: Floats) -> np.ndarray:
        return (self.low <= x) & (x <= self.high)

    def at(self, shares: Floats) -> Floats:
        """The points that lie at about these shares of the way along the axis."""
        if not self.logarithmic:
            x = self.low + self.width * shares
        elif self.linear_within is None:
            x = self.low * (self.high / self.low) ** shares
        else:
            first, last = np.arcsinh(np.array([self.low, self.high]) / self.linear_within)
            x = self.linear_within * np.sinh(first + (last - first) * shares)
        return np.where(shares == 1, self.high, np.where(shares == 0, self.low, x))

    def spread(self, count: int) -> Floats:
        """Points that look evenly spaced."""
        return self.at(np.linspace(0, 1, count))

    def apply(self, ax: Axes, which: Literal["x", "y"] = "x") -> None:
        """Give it to one of the axes."""
        if self.logarithmic:
            set_logarithmic(ax, which, self.low, self.high, linear_within=self.linear_within)
        elif which == "y":
            ax.set_ylim(self.low, self.high)
        else:
            ax.set_xlim(self.low, self.high)


def origin_of(tail: Facts) -> float:
    """The threshold, or the point from which a family is measured."""
    return float(tail.origin)


def outcomes_of(tail: Facts) -> tuple[float, float]:
    """The least and the most x that the facts speak of."""
    low, high = sorted(map(float, tail.outcomes if isinstance(tail, Family) else tail.limits_of_x.values()))
    return low, high


def sample_of(tail: Facts) -> Floats | None:
    return tail.source.sample if isinstance(tail.source, SampleSource) else None


def typical_distance(tail: Facts) -> float:
    """How far from the origin much of the probability lies."""
    distance = 0.0
    if isinstance(tail, Family):
        distance = math.sqrt(ends(tail.variance)[1])
    elif isinstance(tail, TailFacts) and tail.density_range[1]:
        distance = tail.mass_range[1] / tail.density_range[1]
    if not 0 < distance < math.inf:
        distance = typical_length(tail)
    return max(distance, _NARROWEST * abs(origin_of(tail)))


def band_view(tail: Facts, until: float | None = None, marks: Iterable[float] = ()) -> View:
    """For the band on P(X > x). It takes in the observations and the marks."""
    origin, distance = origin_of(tail), typical_distance(tail)
    least, most = outcomes_of(tail)
    observed = _last_observation(tail)
    points = [origin + _PAST_THE_LAST * (x - origin) for x in (*observed, *marks) if math.isfinite(x)]
    if isinstance(tail, Family):
        points += [origin - _FAMILY_DISTANCES * distance, origin + _FAMILY_DISTANCES * distance]
    else:
        points += [origin] if observed else [origin, origin + tail.direction * _TAIL_DISTANCES * distance]
    low, high = _stretched(max(min(points), least), min(max(points), most), [least, most], _STRETCH_FOR_END)
    if isinstance(tail, Family):
        # An atom can sit at an end of the support, and its step is seen only from outside.
        margin = _MARGIN * min(high - low or distance, _FAMILY_DISTANCES * distance)
        margin = max(margin, float(tail.integer))
        low, high = low - margin * (low == least), high + margin * (high == most)
    return _spread_out(*_cut(tail, low, high, until), distance, tail.direction)


def _spread_out(low: float, high: float, distance: float, direction: int) -> View:
    """On a logarithmic axis, if what lies near zero would be lost on a linear one."""
    near, far = sorted((abs(low), abs(high)))
    one_sign = low > 0 or high < 0
    leads_from_zero = direction * low > 0
    if one_sign and leads_from_zero and far > _LOG_RATIO * near and near * _LOG_RATIO_AROUND_ZERO > distance:
        return View(low, high, logarithmic=True)
    if not one_sign and far > _LOG_RATIO_AROUND_ZERO * distance:
        return View(low, high, logarithmic=True, linear_within=distance)
    return View(low, high)


def worst_case_view(bounds: Sequence[Bound], until: float | None = None) -> View:
    """For the worst cases of one problem. It is linear, since no other axis shows a convex density as convex."""
    tail = bounds[0].tail
    origin, distance = origin_of(tail), typical_distance(tail)
    least, most = outcomes_of(tail)
    around = np.clip([origin - distance, origin + distance], least, most).tolist()
    points = [*around, *_last_observation(tail), *breaks_of(bounds[0])]
    kinks = [kink for bound in bounds for kink in _weighty_kinks(bound)]
    low, high = _stretched(min(points), max(points), kinks, _STRETCH_FOR_KINK)
    low, high = _stretched(low, high, [least, most], _STRETCH_FOR_END)
    margin = _MARGIN * (high - low or distance)
    if isinstance(tail, Family):
        return View(*_cut(tail, low - margin, high + margin, until))
    low, high = _cut(tail, low - margin * (low < origin), high + margin * (high > origin), until)
    body = _body_shown(tail, high - low)
    return View(low - body, high) if tail.direction > 0 else View(low, high + body)


def breaks_of(bound: Bound) -> list[float]:
    """Where the payoff has a kink or a jump, among the possible outcomes."""
    least, most = outcomes_of(bound.tail)
    payoff = bound.payoff
    breaks = () if isinstance(payoff, Piecewise) and payoff.unbroken else payoff.breakpoints
    return [x for x in breaks if least <= x <= most]


def _weighty_kinks(bound: Bound) -> list[float]:
    masses = np.array(bound.worst_case.masses)
    return [float(kink) for kink in bound.worst_case.kinks[masses > _NEGLIGIBLE_MASS * masses.sum()]]


def _last_observation(tail: Facts) -> list[float]:
    """The outermost observation, if there is one beyond the threshold."""
    sample = sample_of(tail)
    if sample is None:
        return []
    last = float(sample.max() if tail.direction > 0 else sample.min())
    return [last] if tail.direction * (last - origin_of(tail)) > 0 else []


def _stretched(low: float, high: float, points: Iterable[float], most: float) -> tuple[float, float]:
    """Widened to those of the points that are not so far away that the rest would shrink to nothing."""
    room = (most - 1) * (high - low)
    near = [low, high, *(x for x in points if low - room <= x <= high + room)]
    return min(near), max(near)


def _cut(tail: Facts, low: float, high: float, until: float | None) -> tuple[float, float]:
    """With the outer end at `until`, if that is given."""
    if until is None:
        return low, high
    until = number(until, "until")
    start = low if tail.direction > 0 else high
    if tail.direction * (until - start) <= 0:
        name = "left end of the picture" if isinstance(tail, Family) else "threshold"
        raise InputError(f"until ({until:g}) must lie beyond the {name} ({start:g}).")
    return (low, until) if tail.direction > 0 else (until, high)


def _body_shown(tail: Facts, reach: float) -> float:
    """How far a picture goes short of the threshold. It never starts before the data or the known distribution."""
    origin, sample, gap = origin_of(tail), sample_of(tail), _GAP * reach
    if sample is not None:
        return float(np.clip((tail.direction * (origin - sample)).max(), 0, gap))
    if isinstance(tail.source, DistributionSource) and hasattr(tail.source.dist, "support"):
        return float(np.clip(origin - tail.source.dist.support()[0], 0, _BODY * reach))
    return gap
