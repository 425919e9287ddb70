"""The bound, the exceedances and the evidence for convexity, threshold by threshold."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from lpbound.base.checks import Floats, number, one_of, probability, sequence
from lpbound.base.digits import percent
from lpbound.base.errors import InfeasibleError, InputError, UnboundedError
from lpbound.core.engine.solve import upper_bound
from lpbound.core.payoffs.formula import PayoffLike, as_payoff
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.properties import pays_outside
from lpbound.data.indices import hill_estimate, largest_index
from lpbound.data.tail import Tail

# Convexity that fails only in the narrower band of this confidence is reported as doubtful.
_DOUBTFUL_CONFIDENCE = 0.5
# There are at most this many default thresholds, and the outermost is the observation of this rank.
_DEFAULT_THRESHOLDS = 10
_OUTERMOST_RANK = 5
# A row's bound is for comparing thresholds, so a wider gap than the solver's default will do.
_RTOL = 1e-6


@dataclass(frozen=True)
class ThresholdRow:
    """What `diagnose` found at one threshold.

    Attributes
    ----------
    threshold : float
        Where the tail begins.
    exceedances : int
        How many observations lie at or beyond it.
    upper : float or None
        The upper bound on the tail's part of the payoff. It is None without a payoff or a convex
        tail, and infinite where nothing bounds it.
    convex : bool
        False if the sample contradicts convexity from the threshold on.
    evidence : str
        "not contradicted", "doubtful: contradicted at 50%", or "contradicted at" the confidence.
    tail_only : bool or None
        Whether `upper` leaves out a part of the payoff that lies short of the threshold. None if
        there is no `upper`, or the payoff is a callable.
    largest_index : float or None
        The largest `TailIndex` that the sample does not contradict from the threshold on; infinite if it
        contradicts none. No sample can confirm an index. None without a convex tail, or if the threshold is
        not positive (for a lower tail, not negative).
    hill : float or None
        Hill's estimate of the index, from the observations beyond the threshold. It is no bound. None if there
        are none, or the threshold has the wrong sign.
    """

    threshold: float
    exceedances: int
    upper: float | None
    convex: bool
    evidence: str
    tail_only: bool | None = None
    largest_index: float | None = None
    hill: float | None = None


def diagnose(
    sample: Any,
    payoff: PayoffLike | None = None,
    *,
    thresholds: Iterable[float] | None = None,
    confidence: float = 0.95,
    side: Literal["upper", "lower"] = "upper",
    resolution: float | None = None,
    capped: bool | None = None,
) -> tuple[ThresholdRow, ...]:
    """The bound, the evidence for convexity and the tail index at several thresholds, by the exact method.

    Take the outermost threshold short of where the payoff starts, not the one with the smallest bound.

    Parameters
    ----------
    sample : array_like
        One column of independent observations, with none missing.
    payoff : Payoff, str or callable, optional
        The function whose expectation is bounded. Without one the rows have no bound.
    thresholds : iterable of float, optional
        By default up to ten, from the median out to the fifth most extreme observation.
    confidence : float, default 0.95
        It holds for all rows at once.
    side : {"upper", "lower"}, default "upper"
        With "lower" the tails are X ≤ threshold.
    resolution : float, optional
        The step to which the values were rounded, or 0 for none. By default it is detected.
    capped : bool, optional
        Whether the values were cut at a limit. By default that is detected.

    Returns
    -------
    tuple of ThresholdRow
        One for each threshold, in their order.

    Raises
    ------
    InputError
        If an argument is malformed, or `thresholds` is empty.
    SolverError
        If the solver fails at a threshold.

    Examples
    --------
    >>> import lpbound as lb
    >>> for row in lb.diagnose(lb.example_sample(), "x > 50", thresholds=[10, 30]):
    ...     print(row.threshold, row.exceedances, round(row.upper, 4), row.evidence)
    10.0 188 0.0029 not contradicted
    30.0 12 0.0029 not contradicted
    """
    confidence = probability(confidence, "confidence")
    side = one_of(side, "side", ("upper", "lower"))
    payoff = None if payoff is None else as_payoff(payoff)
    sample = list(sample) if isinstance(sample, Iterator) else sample
    # Any shape fits any sample, so this call only validates it.
    direction = Tail.from_data(sample, side=side, shape="any", capped=capped).direction
    values = np.sort(np.asarray(sample, dtype=float).ravel())
    outwards = direction * values[::direction]
    calibrated = partial(Tail.from_data, values, side=side, resolution=resolution, capped=capped)
    if thresholds is None:
        thresholds = direction * _default_thresholds(outwards)
    starts = [number(start, "Each of thresholds") for start in sequence(thresholds, "thresholds")]
    if not starts:
        raise InputError("thresholds is empty.")

    rows = []
    for start in starts:
        exceedances = len(values) - int(np.searchsorted(outwards, direction * start))
        tail = _convex_tail(calibrated, start, confidence)
        if tail is None:
            evidence = f"contradicted at {percent(confidence)}"
        elif (
            confidence > _DOUBTFUL_CONFIDENCE
            and _convex_tail(calibrated, start, _DOUBTFUL_CONFIDENCE) is None
        ):
            evidence = f"doubtful: contradicted at {_DOUBTFUL_CONFIDENCE:.0%}"
        else:
            evidence = "not contradicted"
        upper = tail_only = None
        if tail is not None and payoff is not None:
            upper = _upper_or_infinity(payoff, tail)
            tail_only = pays_outside(payoff, start, direction)
        row = ThresholdRow(
            threshold=start,
            exceedances=exceedances,
            upper=upper,
            convex=tail is not None,
            evidence=evidence,
            tail_only=tail_only,
            largest_index=largest_index(tail) if tail is not None and direction * start > 0 else None,
            hill=hill_estimate(outwards, direction * start),
        )
        rows.append(row)
    return tuple(rows)


def _default_thresholds(outwards: Floats) -> Floats:
    """Observations whose ranks fall geometrically from the median's, in a sample sorted outwards."""
    median_rank = max(len(outwards) // 2, 1)
    last_rank = min(_OUTERMOST_RANK, median_rank)
    ranks = np.geomspace(median_rank, last_rank, _DEFAULT_THRESHOLDS).round().astype(int)
    return np.unique(outwards[-ranks])


def _convex_tail(calibrated: Callable[[float, float], Tail], start: float, confidence: float) -> Tail | None:
    try:
        return calibrated(start, confidence)
    except InfeasibleError:
        return None


def _upper_or_infinity(payoff: Payoff, tail: Tail) -> float:
    try:
        return upper_bound(payoff, tail, rtol=_RTOL, backend="highs").value
    except UnboundedError:
        return float("inf")
