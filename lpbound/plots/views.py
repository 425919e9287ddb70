"""Which stretch of the x axis a picture shows."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from lpbound.base.checks import Floats, number
from lpbound.base.errors import InputError
from lpbound.base.numbers import ends
from lpbound.core.certificate.domains import typical_length
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.results.bound import Bound
from lpbound.data.ordered import Ordered
from lpbound.data.source import review_of
from lpbound.plots.canvas import CURVE_POINTS, set_logarithmic

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A band shows this many typical distances of a tail.
_TAIL_DISTANCES = 6
# A band shows this many typical distances to either side of the origin of a whole distribution.
_WHOLE_DISTANCES = 4
# A band goes this many times as far as the last observation or mark, to show what holds beyond them.
_PAST_THE_LAST = 1.5
# A picture grows at most this many times to take in a far kink.
_STRETCH_FOR_KINK = 5
# A picture grows at most this many times to take in an end of the support.
_STRETCH_FOR_END = 2.5
#: Less than this share of the probability is the solver's rounding, and a picture leaves it out.
NEGLIGIBLE_MASS = 1e-9
# A jump is drawn through points this share of the picture's width to its sides.
_BESIDE_JUMP = 1e-9
# The share of the width that is left free at an end.
_MARGIN = 0.15
# An axis of one sign is logarithmic if its far end is this many times its near end.
_LOG_RATIO = 8
# An axis that holds zero is logarithmic if its far end is this many times the typical distance.
_LOG_RATIO_AROUND_ZERO = 50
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
    #: Whether only whole numbers may have ticks.
    integer: bool = False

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

    def curve(self, jumps: Iterable[float] = ()) -> Floats:
        """The points through which to draw a curve: across the view, and at and around each place where it may jump."""
        at = np.array(list(jumps), dtype=float)
        beside = _BESIDE_JUMP * (abs(at) + (self.linear_within or 0) if self.logarithmic else self.width)
        x = np.unique(np.concatenate([self.spread(CURVE_POINTS), at - beside, at, at + beside]))
        return np.compress(self.holds(x), x)

    def apply(self, ax: Axes, which: Literal["x", "y"] = "x") -> None:
        """Give it to one of the axes."""
        if self.logarithmic:
            set_logarithmic(ax, which, self.low, self.high, linear_within=self.linear_within)
            return
        ax.set(**{f"{which}lim": (self.low, self.high)})
        if self.integer:
            ax.locator_params(axis=which, integer=True, min_n_ticks=1)


def origin_of(facts: Facts) -> float:
    """The threshold, or the point from which a whole distribution is measured."""
    return float(facts.origin)


def outcomes_of(facts: Facts) -> tuple[float, float]:
    """The least and the most x that the facts speak of."""
    low, high = facts.outcomes
    return float(low), float(high)


def sample_of(facts: Facts) -> Ordered | None:
    """The observations, measured outwards."""
    review = review_of(facts)
    return None if review is None else review.calibration.ordered


def typical_distance(facts: Facts) -> float:
    """How far from the origin much of the probability lies: by a variance or a density, where one is stated."""
    variance, density = (float(ends(getattr(facts, name, None))[1]) for name in ("variance", "density"))
    distance = facts.mass_range[1] / density if 0 < density < math.inf else math.sqrt(variance)
    if not 0 < distance < math.inf:
        distance = typical_length(facts)
    return max(distance, _NARROWEST * abs(origin_of(facts)))


def band_view(facts: Facts, until: float | None = None, marks: Iterable[float] = ()) -> View:
    """For P(X > x). It takes in the observations and the marks, and ends where the support does."""
    origin, distance = origin_of(facts), typical_distance(facts)
    least, most = outcomes_of(facts)
    observed = _last_observation(facts)
    points = [origin + _PAST_THE_LAST * (x - origin) for x in (*observed, *marks) if math.isfinite(x)]
    if facts.threshold is None:
        points += [origin - _WHOLE_DISTANCES * distance, origin + _WHOLE_DISTANCES * distance]
    else:
        points += [origin] if observed else [origin, origin + facts.direction * _TAIL_DISTANCES * distance]
    low, high = _stretched(max(min(points), least), min(max(points), most), [least, most], _STRETCH_FOR_END)
    return spread_out(facts, *_cut(facts, low, high if high > low else low + distance, until), distance)


def spread_out(facts: Facts, low: float, high: float, distance: float) -> View:
    """On a logarithmic axis, if what lies within `distance` of zero would be lost on a linear one."""
    view = View(low, high, integer=facts.integer)
    near, far = sorted((abs(low), abs(high)))
    leads_from_zero = min(facts.direction * low, facts.direction * high) > 0
    if leads_from_zero and near * _LOG_RATIO_AROUND_ZERO > distance:
        return replace(view, logarithmic=far > _LOG_RATIO * near)
    if low <= 0 <= high and far > _LOG_RATIO_AROUND_ZERO * distance:
        return replace(view, logarithmic=True, linear_within=max(distance, float(facts.integer)))
    return view


def linear_view(bound: Bound, until: float | None = None) -> View:
    """For a density or for atoms. It takes in the payoff's breaks, and the kinks near enough."""
    facts = bound.tail
    origin, distance = origin_of(facts), typical_distance(facts)
    least, most = outcomes_of(facts)
    around = np.clip([origin - distance, origin + distance], least, most).tolist()
    points = [*around, *breaks_of(bound)]
    masses = np.array(bound.worst_case.masses)
    kinks = bound.worst_case.kinks[masses > NEGLIGIBLE_MASS * masses.sum()].tolist()
    low, high = _stretched(min(points), max(points), kinks, _STRETCH_FOR_KINK)
    low, high = _stretched(low, high, [least, most], _STRETCH_FOR_END)
    margin = max(_MARGIN * (high - low or distance), float(facts.integer))
    if high > low:
        low, high = max(low - margin, least), min(high + margin, most)
    else:
        low, high = low - margin, high + margin
    return View(*_cut(facts, low, high, until), integer=facts.integer)


def breaks_of(bound: Bound) -> list[float]:
    """Where the payoff has a kink or a jump, among the possible outcomes."""
    least, most = outcomes_of(bound.tail)
    payoff = bound.payoff
    breaks = () if isinstance(payoff, Piecewise) and payoff.unbroken else payoff.breakpoints
    return [x for x in breaks if least <= x <= most]


def _last_observation(facts: Facts) -> list[float]:
    """The outermost observation, if there is one beyond the threshold."""
    sample = sample_of(facts)
    if sample is None:
        return []
    last = facts.direction * sample[-1]
    return [last] if facts.direction * (last - origin_of(facts)) > 0 else []


def _stretched(low: float, high: float, points: Iterable[float], most: float) -> tuple[float, float]:
    """Widened to those of the points that are not so far away that the rest would shrink to nothing."""
    room = (most - 1) * (high - low)
    near = [low, high, *(x for x in points if low - room <= x <= high + room)]
    return min(near), max(near)


def _cut(facts: Facts, low: float, high: float, until: float | None) -> tuple[float, float]:
    """With the outer end at `until`, if that is given."""
    if until is None:
        return low, high
    until = number(until, "until")
    start = low if facts.direction > 0 else high
    if facts.direction * (until - start) <= 0:
        name = "left end of the picture" if facts.threshold is None else "threshold"
        raise InputError(f"until ({until:g}) must lie beyond the {name} ({start:g}).")
    return (low, until) if facts.direction > 0 else (until, high)
