"""The sample behind a tail: what it promises, its own averages, and how far out it can bound a level."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.numbers import Rational, outward, round_up
from lpbound.core.engine.options import options_of
from lpbound.core.facts.constraints.constraint import Constraint
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Facts, moment_functions
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import exceedance
from lpbound.core.payoffs.ratio import Ratio
from lpbound.data.band import confidence_band
from lpbound.data.observations import Observations
from lpbound.data.ordered import Counts, Ordered
from lpbound.data.review import Review
from lpbound.questions.bounds import solve
from lpbound.wording import reach, samples

# A payoff is evaluated on about this many observations at a time, which caps the memory that it takes.
_BLOCK_SIZE = 2**18
# So many times further out than the last constraint, only probability that can escape is left, to about six digits.
_FAR = 2**20
# The gap of the bound on the probability that can escape.
_RTOL = 1e-6
# A band for more observations takes seconds to compute, and gives the largest much the same share of its error.
_LARGEST_BAND = 2**20
# Past the largest band, the size of the sample that is needed grows by less than this factor.
_MARGIN = 1.005


@dataclass(frozen=True, eq=False)
class SampleSource:
    """The sample behind a tail from `Tail.from_data`.

    Attributes
    ----------
    sample : numpy.ndarray
        A read-only copy of the observations, in their own order.
    confidence : float
        The probability that the true tail meets all the constraints.
    method : {"exact", "kde"}
        How the constraints were made.
    resolution : float
        The rounding step that was given or is allowed for in the tail, or 0.
    notes : tuple of str
        What was chosen, and why.
    constraints : tuple
        Those of the tail's `moments` that came from the sample.
    cap : float or None
        The value from which on the observations are treated as open-ended, if there is one.
    clustered : bool
        Whether the extremes come in clusters, so that the confidence level does not hold.
    usual_threshold : float or None
        Where the outer tenth of the sample begins, unless a threshold was given.
    counts : numpy.ndarray or None
        How often each value of `sample` was observed, if that was given.
    size : int
        The number of observations.

    Examples
    --------
    >>> import lpbound as lb
    >>> source = lb.Tail.from_data(lb.example_sample(), threshold=10).source
    >>> source.notes
    ('The values look rounded to 0.001; the bound allows for that.',)
    """

    sample: Floats = field(repr=False)
    confidence: float
    method: str
    resolution: float
    notes: tuple[str, ...]
    constraints: tuple[Constraint, ...] = field(default=(), repr=False)
    cap: float | None = None
    clustered: bool = False
    usual_threshold: float | None = None
    counts: Counts | None = field(default=None, repr=False)
    review: Review | None = field(default=None, repr=False)

    @property
    def size(self) -> int:
        return Observations(self.sample, self.counts).size

    def ordered(self, direction: int) -> Ordered:
        """The observations in order, measured outwards in the tail's direction. A calibration has sorted them."""
        return (
            self.review.calibration.ordered
            if self.review
            else Ordered.of(self.sample, self.counts, direction)
        )

    @property
    def promise(self) -> str:
        """The statistical statement, as opposed to the proof."""
        return samples.promise(self.confidence, self.method, self.size)

    @property
    def statements(self) -> tuple[str, ...]:
        """The `promise`, and then the `notes`."""
        return (self.promise, *self.notes)

    def why_infinite(self, level: Rational, tail: Facts, *, shortfall: bool) -> tuple[str, ...]:
        """Why this sample leaves the quantile, or the shortfall, at a level without an outer bound."""
        has_index, allows_index = _has_index(tail), tail.rays[0].start > 0
        remedies = reach.remedies(
            tail.direction, shortfall=shortfall, has_index=has_index, allows_index=allows_index
        )
        if shortfall:
            return reach.NO_SHORTFALL, remedies
        escaping = escaping_probability(tail)
        notes = [reach.highest_level(escaping, self.size)]
        if self._more_data_helps(escaping, tail):
            notes.append(reach.size_needed(float(level), observations_needed(level, self.confidence)))
        return *notes, remedies

    def reach_in_years(self, period: Rational, tail: Facts, per_year: float) -> list[str]:
        """The longest return period that this sample can bound, and the record that `period` would need."""
        escaping, record = escaping_probability(tail), None
        if not 0 < escaping < 1:
            return []
        if self._more_data_helps(escaping, tail):
            level = 1 - 1 / (Fraction(period) * Fraction(per_year))
            record = observations_needed(level, self.confidence) / per_year
        return [reach.longest_period(1 / (escaping * per_year), float(period), record)]

    def _more_data_helps(self, escaping: float, facts: Facts) -> bool:
        """Whether it is the band that limits the level. A pile at a cap leaves more, however large the sample."""
        if self.method != "exact" or _has_index(facts):
            return False
        return escaping <= confidence_band(self.size, self.confidence).high[0] * (1 + _RTOL)

    def body(self, payoff: Payoff, tail: Facts) -> float:
        """The part of the sample's average of the payoff that lies outside the tail.

        Parameters
        ----------
        payoff : Payoff
            The function whose expectation is wanted.
        tail : Tail
            The tail that came from this source.

        Returns
        -------
        float
            An estimate, with no confidence level. `Bound.body` reports it.
        """
        return self.average(payoff, tail, inside=False)

    def average(self, payoff: Payoff, tail: Facts, *, inside: bool) -> float:
        """The part of the sample's average of the payoff that lies inside, or outside, the tail.

        Parameters
        ----------
        payoff : Payoff
            The function whose expectation is wanted.
        tail : Tail
            The tail that came from this source.
        inside : bool
            Which part. An observation at the threshold is inside.

        Returns
        -------
        float
            The payoff's sum over that part, divided by the size of the whole sample.
            For a ratio, that of two such parts.
        """
        if isinstance(payoff, Ratio):
            above, below = (
                self.average(f, tail, inside=inside) for f in (payoff.numerator, payoff.denominator)
            )
            return above / below if below else math.nan
        chosen = np.flatnonzero(in_tail(self.sample, tail) == inside)
        total = 0.0
        for block in filter(len, np.array_split(chosen, 1 + len(self.sample) // _BLOCK_SIZE)):
            terms = payoff.values(self.sample[block])
            total += float((terms if self.counts is None else terms * self.counts[block]).sum())
        return total / self.size


def sample_source(facts: Facts) -> SampleSource | None:
    """The source of the facts, if that is a sample."""
    return facts.source if isinstance(facts.source, SampleSource) else None


def review_of(facts: Facts) -> Review | None:
    """What holds answers against the sample behind the facts, if there is one."""
    return facts.source.review if isinstance(facts.source, SampleSource) else None


def in_tail(sample: Floats, facts: Facts) -> np.ndarray:
    """Which observations the facts speak of: those at or beyond the threshold, or all if there is none."""
    if facts.threshold is None:
        return np.full(len(sample), True)
    threshold = float(facts.threshold)
    return sample >= threshold if facts.side == "upper" else sample <= threshold


def escaping_probability(facts: Facts) -> float:
    """At least the probability that can lie arbitrarily far out. Quantiles up to one minus that are bounded."""
    start = Fraction(facts.rays[0].start)
    breaks = (facts.direction * b for f in moment_functions(facts) for b in f.breakpoints if math.isfinite(b))
    lengths = [*(Fraction(b) - start for b in breaks if b > start), *map(Fraction, facts.natural_lengths)]
    beyond = exceedance(round_up(start + _FAR * max(lengths, default=abs(start) or 1)))
    payoff = beyond if facts.side == "upper" else beyond.mirrored()
    return solve(payoff, facts, "upper", options_of(facts, rtol=_RTOL)).value


def observations_needed(level: Rational, confidence: float) -> int:
    """A round number of observations from which the exact method bounds the quantile at this level.

    Beyond the largest of n it leaves the probability 1 − e^(1/n), for a share e of the error that depends little on n.
    """
    per_observation = math.log1p(float(1 / Fraction(level) - 1))  # which is −log(level), to full precision
    size = 2
    while True:
        known = min(size, _LARGEST_BAND)
        log_share = known * math.log1p(-confidence_band(known, confidence).high[0])
        least = -log_share / per_observation * (_MARGIN if size > known else 1)
        if least <= size:
            return size
        size = int(Decimal(outward(math.ceil(least), "upper", reach.SIZE_DIGITS)))


def _has_index(facts: Facts) -> bool:
    return any(isinstance(moment, TailIndex) for moment in facts.moments)
