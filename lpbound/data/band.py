"""A confidence band on a sample's order statistics, as constraints on a tail.

For a continuous distribution, the probabilities above the largest, second largest, … of n observations are distributed
as the smallest, second smallest, … of n uniforms: U₁ < U₂ < …, with Uₖ ~ Beta(k, n − k + 1). The band on the Uₖ is
chosen without a look at the sample, so choosing its ranks and its limits costs no confidence.

For any distribution, P(X > xₖ) ≤ Uₖ ≤ P(X ≥ xₖ), where xₖ is the k-th largest observation. The one event that the Uₖ
keep to the band gives the constraints of every threshold, so a threshold may be chosen from the sample. Positions here
are measured outwards: a lower tail's are negated.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.numbers import Rational
from lpbound.core.facts.constraints.constraint import Moment
from lpbound.core.facts.tail import AnyTail, TailFacts
from lpbound.core.payoffs.piecewise import exceedance, piecewise
from lpbound.data.ordered import Ordered
from lpbound.data.rounding import Rounding

# Upper limits drive upper bounds, which is what most users want, so a lower limit gets less of the error.
_LOWER_SHARE = 0.1
# Rank k gets a share proportional to k to the minus this power. Limits at high ranks are narrow anyway.
_DECAY = 0.5
# The band aims at this fraction of the allowed error. The rest covers the rounding of `joint_level`,
# whose logarithms of factorials are good to about n log n × 1e-16.
_MARGIN = 1 - 1e-4
# An error this small is lost in the rounding of `joint_level`, and is shared by Bonferroni's inequality instead.
_SMALLEST_ERROR = 1e-3
# So it is for more observations than this, which only a table of counts has.
_MOST_FOR_JOINT_LEVEL = 10**8
# The total error is rescaled at most this many times.
_RESCALINGS = 12
# No one limit may be wrong with a larger probability than this.
_LARGEST_SINGLE_ERROR = 0.8
# A convolution of fewer products than this is done directly, and a longer one by FFT.
_DIRECT_PRODUCTS = 100_000


@dataclass(frozen=True)
class Band:
    """With the stated confidence, low[j] ≤ U at ranks[j] ≤ high[j] for every j at once."""

    ranks: tuple[int, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]


@lru_cache(maxsize=256)
def confidence_band(n: int, confidence: float) -> Band:
    """The band for `n` observations on ranks 1, 2, 4, … up to n/2."""
    ranks: Floats = np.array([2**j for j in range((n // 2).bit_length())], dtype=float)
    shares: Floats = ranks**-_DECAY
    shares /= shares.sum() * (1 + _LOWER_SHARE)
    allowed = (1 - confidence) * _MARGIN

    if allowed < _SMALLEST_ERROR * _MARGIN or n > _MOST_FOR_JOINT_LEVEL:
        return _limits(n, ranks, allowed * shares)

    # `safe` starts at Bonferroni's choice and only moves to totals whose level has been computed. The
    # joint error is concave in the total, near enough, so rescaling approaches the root from below.
    safe = total = allowed
    for _ in range(_RESCALINGS):
        error = 1 - joint_level(n, _limits(n, ranks, total * shares))
        if error <= allowed:
            safe = max(safe, total)
            if error >= allowed * _MARGIN:
                break
        rescaled = total * allowed * math.sqrt(_MARGIN) / error
        total = min(rescaled, _LARGEST_SINGLE_ERROR / shares[0])
    return _limits(n, ranks, safe * shares)


def _limits(n: int, ranks: Floats, errors: Floats) -> Band:
    """Beta quantiles that leave `errors` above the upper limits, and their share of that below the lower."""
    from scipy.special import betainccinv, betaincinv

    low = betaincinv(ranks, n + 1 - ranks, errors * _LOWER_SHARE)
    high = betainccinv(ranks, n + 1 - ranks, errors)
    return Band(ranks=tuple(map(round, ranks.tolist())), low=tuple(low.tolist()), high=tuple(high.tolist()))


def joint_level(n: int, band: Band) -> float:
    """The probability that the order statistics of `n` uniforms keep to `band`.

    With N(t) the number of uniforms up to t, Uₖ > l says N(l) < k, and Uₖ ≤ u says N(u) ≥ k. The uniforms
    are a Poisson process of rate n given N(1) = n, and that process has independent increments: carry the
    distribution of N from limit to limit by convolution, and strike out the counts that break each one.
    Counts too unlikely to carry are dropped, which can only lower the result.
    """
    # Each check is a point t, with the least and the most that N(t) may be.
    checks = [(t, 0, k - 1) for k, t in zip(band.ranks, band.low, strict=True)]
    checks += [(t, k, n) for k, t in zip(band.ranks, band.high, strict=True)]

    # weights[i] is the probability that every check so far holds and N(reached) = first + i.
    weights = np.ones(1)
    first = 0
    reached = 0.0
    for t, least, most in sorted(checks):
        mean_gain = n * (t - reached)
        least_gain, most_gain = _likely_counts(mean_gain)
        gains = np.arange(least_gain, most_gain + 1.0)
        weights = _convolve(weights, _poisson(gains, mean_gain))
        first += least_gain
        reached = t

        least_likely, most_likely = _likely_counts(n * t)
        start = max(first, least, least_likely)
        stop = min(first + len(weights) - 1, most, most_likely)
        if start > stop:
            return 0.0
        weights = weights[start - first : stop - first + 1]
        first = start

    # Condition on N(1) = n.
    still_to_come = n - first - np.arange(float(len(weights)))
    in_band_with_n = weights @ _poisson(still_to_come, n * (1 - reached))
    exactly_n = _poisson(np.array([float(n)]), n)[0]
    return float(in_band_with_n / exactly_n)


def _likely_counts(mean: float) -> tuple[int, int]:
    """The counts that hold all but about 1e-15 of a Poisson distribution."""
    reach = 8 * math.sqrt(mean) + 20
    return max(0, math.floor(mean - reach)), math.ceil(mean + reach)


def _poisson(counts: Floats, mean: float) -> Floats:
    from scipy.special import gammaln, xlogy

    return np.asarray(np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1)))


def _convolve(a: Floats, b: Floats) -> Floats:
    if len(a) * len(b) < _DIRECT_PRODUCTS:
        return np.convolve(a, b)
    size = len(a) + len(b) - 1
    padded = 1 << size.bit_length()
    spectrum = np.fft.rfft(a, padded) * np.fft.rfft(b, padded)
    return np.fft.irfft(spectrum, padded)[:size]


@dataclass(frozen=True)
class Limits:
    """P(X ≥ x) is at least floors[x], and P(X > x) at most caps[x]."""

    floors: dict[float, float]
    caps: dict[float, float]

    def points_between(self, start: Rational, end: Rational) -> list[float]:
        """The points strictly between these at which there is a limit, in order."""
        return [x for x in sorted({*self.floors, *self.caps}) if start < x < end]

    def constrain(self, tail: AnyTail) -> AnyTail:
        """`tail` with its mass and moments replaced by what these limits say from its threshold on."""
        start, end = tail.direction * tail.threshold, tail.direction * tail.endpoint
        least = max((p for x, p in self.floors.items() if x >= start), default=0.0)
        most = min((p for x, p in self.caps.items() if x < start), default=1.0)
        moments = []
        for x in sorted({*self.floors, *self.caps}):
            floor = self.floors.get(x) if x > start else None
            cap = self.caps.get(x) if start <= x < end else None
            # With a density, > and ≥ are one event, and one row will do. Limits that cross (a tie
            # declared exact) stay apart, for the engine to prove that they conflict.
            if tail.order > 0 and floor is not None and cap is not None and floor <= cap:
                moments.append(_moment(tail, x, (floor, cap), strict=True))
                continue
            if floor is not None:
                moments.append(_moment(tail, x, (floor, None), strict=False))
            if cap is not None:
                moments.append(_moment(tail, x, (None, cap), strict=True))
        return replace(tail, mass=(least, most), moments=moments)


def _moment(tail: TailFacts, x: float, value: tuple[float | None, float | None], *, strict: bool) -> Moment:
    """Limits on the probability beyond x, or at and beyond it unless `strict`."""
    event = exceedance(x) if strict else piecewise([x], [[1]])
    relation = ">" if strict else ">="
    if tail.side == "lower":
        event = event.mirrored()
        relation = relation.replace(">", "<")
    level = repr(tail.direction * x + 0.0)  # adding zero turns −0 into 0
    event = replace(event, label=f"x {relation} {level}")
    return Moment(event, value, name=f"P(X {relation} {level})")


def sample_limits(ordered: Ordered, confidence: float, rounding: Rounding, *, open_ranks: int) -> Limits:
    """The limits that hold jointly at `confidence`.

    The `open_ranks` most extreme observations may stand for any larger values, and so cap nothing.
    """
    band = confidence_band(len(ordered), confidence)
    floors: dict[float, float] = {}
    caps: dict[float, float] = {}
    for rank, low, high in zip(band.ranks, band.low, band.high, strict=True):
        least, most = rounding.enclose(ordered, ordered[-rank])
        if math.isfinite(least):
            floors[least] = max(low, floors.get(least, 0.0))
        if math.isfinite(most) and rank > open_ranks:
            caps[most] = min(high, caps.get(most, 1.0))
    return Limits(floors=floors, caps=caps)
