"""What the user states about a sample's tail, and what comes of it, held against the sample itself."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from lpbound.base.numbers import ends
from lpbound.core.facts.constraints.moment import Moment
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.tail import TailFacts
from lpbound.data.diagnose import hill_estimate
from lpbound.data.source import SampleSource

# The sample is far from a fact if it misses it by the first share of their size, or by so many standard errors.
# Standard errors alone will not do: one huge loss makes them large enough to excuse anything.
_FAR_SHARE, _FAR_ERRORS = 0.2, 4
# It is outside a result's bounds if it passes them by this share.
_OUTSIDE = 0.01


@dataclass(frozen=True)
class Echo:
    """The sample's own value of a moment or an index, and a warning if that is far from what was stated."""

    value: float
    warning: str | None


def echo(moment: Moment, tail: TailFacts, source: SampleSource) -> Echo:
    in_tail = tail.direction * source.sample >= tail.direction * float(tail.threshold)
    terms = np.zeros(len(source.sample))
    terms[in_tail] = moment.function(source.sample[in_tail])
    with np.errstate(all="ignore"):
        value, error = float(terms.mean()), float(terms.std()) / math.sqrt(len(terms))
        whole = float(moment.function(source.sample).mean())
    if not _is_far(value, moment, error):
        return Echo(value=value, warning=None)
    warning = (
        f"You state that {moment.in_words([tail.quantity(moment.function)])}, far from the sample, which "
        f"has {value:.4g}. The result and its confidence level hold only if the fact does. A moment is over the tail "
        "only, and is divided by the size of the whole sample."
    )
    if math.isfinite(whole) and not _is_far(whole, moment, math.inf):
        warning += f" The average over all observations is {whole:.4g}: is that what was meant?"
    return Echo(value=value, warning=warning)


def echo_index(index: TailIndex, tail: TailFacts, source: SampleSource) -> Echo | None:
    """Hill's estimate from where the index is assumed. None if no observation lies beyond that."""
    hill = hill_estimate(tail.direction * source.sample, tail.direction * float(index.start))
    if hill is None:
        return None
    warning = (
        f"The tail index {float(index.index):.6g} assumes a lighter tail than the sample shows: from "
        f"{float(index.start):.7g} outwards, Hill's estimate is {hill:.3g}. An index that is true far out is often "
        "false nearer in, and the bounds are then too narrow. Take a smaller one, or a threshold further out."
    )
    return Echo(value=hill, warning=warning if index.index > hill else None)


def is_ruled_out(value: float, low: float, high: float) -> bool:
    """Whether the sample's own value of a quantity lies clearly outside its bounds."""
    nearest = min(max(value, low), high)
    return abs(value - nearest) > _OUTSIDE * max(abs(value), abs(nearest))


def _is_far(value: float, moment: Moment, error: float) -> bool:
    low, high = map(float, ends(moment.value))
    nearest = min(max(value, low), high)
    miss = abs(value - nearest)
    return miss > _FAR_SHARE * max(abs(value), abs(nearest)) or miss > _FAR_ERRORS * error
