"""Why a sample leaves a quantile or a shortfall without an outer bound, and what would give it one."""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction
from typing import Protocol, runtime_checkable

from lpbound.base.checks import Floats
from lpbound.base.digits import outward
from lpbound.base.numbers import Rational, round_up
from lpbound.core.engine.options import options_of
from lpbound.core.engine.solve import solve
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Facts, moment_functions
from lpbound.core.payoffs.piecewise import exceedance
from lpbound.data.band import confidence_band

# So many times further out than the last constraint, only probability that can escape is left, to about six digits.
_FAR, _RTOL = 2**20, 1e-6
# A probability is shown with this many digits, and a sample size with this many.
_PROBABILITY_DIGITS, _SIZE_DIGITS = 3, 2
# A larger band takes seconds to compute. Its share of the error for the largest observation hardly changes any more,
# and the size that is needed grows by less than this margin.
_LARGEST_BAND, _MARGIN = 2**20, 1.005


@runtime_checkable
class _Sample(Protocol):
    """What is needed of a `SampleSource`."""

    @property
    def sample(self) -> Floats: ...
    @property
    def confidence(self) -> float: ...
    @property
    def method(self) -> str: ...


def why_infinite(level: Rational, tail: Facts, *, shortfall: bool = False) -> tuple[str, ...]:
    """Sentences on an outer quantile or a shortfall that was found infinite; none without a sample."""
    source = tail.source
    if not isinstance(source, _Sample):
        return ()
    if shortfall:
        finding = (
            "No sample bounds the expected shortfall at any level, however many observations it has: "
            "the probability that it leaves beyond the most extreme one may lie arbitrarily far out."
        )
        return finding, _remedies(tail, shortfall=True)
    escaping = escaping_probability(tail)
    sentences = [_highest_level_in_words(escaping, len(source.sample))]
    if _more_data_helps(escaping, tail, source):
        needed = observations_needed(level, source.confidence)
        sentences.append(f"The level {float(level):.15g} needs about {needed:,} observations.")
    return *sentences, _remedies(tail, shortfall=False)


def reach_in_years(period: Rational, tail: Facts, per_year: float) -> list[str]:
    """The same for a return level that was found infinite, as one sentence in years."""
    source, escaping = tail.source, escaping_probability(tail)
    if not isinstance(source, _Sample) or not 0 < escaping < 1:
        return []
    longest = outward(1 / (escaping * per_year), "lower", _PROBABILITY_DIGITS)
    sentence = f"In years, the longest return period that this sample can bound is {longest}"
    if _more_data_helps(escaping, tail, source):
        needed = (
            observations_needed(1 - 1 / (Fraction(period) * Fraction(per_year)), source.confidence) / per_year
        )
        record = outward(needed, "upper", _SIZE_DIGITS)
        sentence += f", and that of {float(period):.10g} needs a record of about {record}"
    return [f"{sentence}."]


def escaping_probability(tail: Facts) -> float:
    """At least the probability that can lie arbitrarily far out. Quantiles up to one minus that are bounded."""
    start = Fraction(tail.rays[0].start)
    breaks = (tail.direction * b for f in moment_functions(tail) for b in f.breakpoints if math.isfinite(b))
    lengths = [*(Fraction(b) - start for b in breaks if b > start), *map(Fraction, tail.natural_lengths)]
    beyond = exceedance(round_up(start + _FAR * max(lengths, default=abs(start) or 1)))
    payoff = beyond if tail.side == "upper" else beyond.mirrored()
    return solve(payoff, tail, "upper", options_of(tail, rtol=_RTOL)).value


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
        size = int(Decimal(outward(math.ceil(least), "upper", _SIZE_DIGITS)))


def _more_data_helps(escaping: float, tail: Facts, source: _Sample) -> bool:
    """Whether it is the band that limits the level. A pile at a cap leaves more, however large the sample."""
    if source.method != "exact" or _has_index(tail):
        return False
    return escaping <= confidence_band(len(source.sample), source.confidence).high[0] * (1 + _RTOL)


def _has_index(tail: Facts) -> bool:
    return any(isinstance(moment, TailIndex) for moment in tail.moments)


def _highest_level_in_words(escaping: float, size: int) -> str:
    # The step up keeps the level safe once it is read back as a float.
    probability = Decimal(outward(escaping + math.ulp(1.0), "upper", _PROBABILITY_DIGITS))
    if probability >= 1:
        return f"This sample of {size:,} observations bounds no quantile from this threshold."
    return (
        f"The highest level that this sample of {size:,} observations can bound is {1 - probability:f}, "
        f"which is exceeded by about one observation in {1 / float(probability):,.{0 if probability < 0.1 else 1}f}."
    )


def _remedies(tail: Facts, *, shortfall: bool) -> str:
    for_quantile = "a larger tail index" if _has_index(tail) else "a tail index"
    index = "a tail index above 1" if shortfall else for_quantile
    if tail.rays[0].start <= 0:
        index += f" from a {'positive' if tail.side == 'upper' else 'negative'} threshold"
    return (
        f"Knowledge from elsewhere would make it finite: {index} (TailIndex, --tail-index), the most extreme value "
        "that is possible (endpoint, --endpoint), or a limit on the mean or a higher moment (Moment, --moment)."
    )
