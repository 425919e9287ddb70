"""The constraints that a sample gives at a threshold, and whether a tail of the shape can meet them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import InfeasibleError
from lpbound.base.numbers import round_up
from lpbound.core.engine.options import options_of
from lpbound.core.facts.tail import AnyTail, TailFacts, shape_name
from lpbound.core.payoffs.piecewise import constant
from lpbound.data.band import Limits, sample_limits
from lpbound.data.kde import kde_intervals
from lpbound.data.ordered import Ordered
from lpbound.data.rounding import Rounding, Tally
from lpbound.questions.bounds import solve
from lpbound.wording import thresholds as wording
from lpbound.wording.grammar import capitalised

#: A solve that only asks whether any tail fits needs no narrow gap.
FEASIBILITY_RTOL = 1e-3
#: A shape that is ruled out at this confidence is in doubt.
DOUBTFUL_CONFIDENCE = 0.5

# A stretch of the sample is cut into this many bins in turn: few for a gentle bend, and many for a narrow bump.
_BIN_COUNTS = (3, 4, 6, 12)
# A bin spans at least this many rounding steps, as a narrower one shows the rounding and not the density.
_LEAST_STEPS = 2
# What neighbouring bins must not make negative, for a decreasing density and then for a convex one.
_CONTRASTS = (np.array([1.0, -1.0]), np.array([1.0, -2.0, 1.0]))
# A contrast speaks against the shape at this many standard errors, which chance reaches once in 740 tries.
_DEVIATIONS = 3.0


@dataclass(frozen=True)
class Calibration:
    """A sample sorted outwards, what is known of how it was recorded, and the settings of the method."""

    ordered: Ordered
    rounding: Rounding
    #: How many of the most extreme observations may be capped.
    open_ranks: int
    confidence: float
    method: str
    seed: int

    @cached_property
    def limits(self) -> Limits:
        """The limits of the exact method."""
        return sample_limits(self.ordered, self.confidence, self.rounding, open_ranks=self.open_ranks)

    def exceedances(self, tail: TailFacts) -> int:
        """How many observations lie at or beyond the tail's threshold."""
        return len(self.ordered) - self.ordered.position_of(round_up(tail.rays[0].start))

    def fit(self, blank: AnyTail) -> AnyTail:
        """`blank` with the method's constraints at its threshold. Raises InfeasibleError if no tail meets them."""
        tail = self._by_kernel(blank) if self.method == "kde" else self.limits.constrain(blank)
        error = _conflict(tail)
        if error is None:
            return tail
        message = f"{capitalised(self.contradiction(tail))}."
        if self.method == "kde":
            message = (
                f"No {shape_name(tail.order)} tail fits the kernel estimates at {float(tail.threshold):.10g}. "
                "Tied values, or a threshold at a peak, can cause that. "
                "Move the threshold, or use the default method."
            )
        raise InfeasibleError(message, error.conflict, error.certificate)

    def contradiction(self, tail: TailFacts) -> str:
        """That the limits rule out the tail's shape, as a clause."""
        shape = shape_name(tail.order) if tail.order else "possible"
        return wording.contradiction(self.confidence, shape, float(tail.threshold))

    def is_doubtful(self, tail: TailFacts) -> bool:
        """Whether the narrower limits of `DOUBTFUL_CONFIDENCE` rule out the tail's shape."""
        narrower = replace(self, confidence=min(self.confidence, DOUBTFUL_CONFIDENCE)).limits
        return _conflict(narrower.constrain(replace(tail, density=None, slope=None))) is not None

    def allows_shape(self, tail: TailFacts, up_to: float) -> bool:
        """Whether neither the limits, nor the histogram as far out as `up_to`, speak against the tail's shape."""
        start = float(tail.rays[0].start)
        # A pile at a cap is no part of the density.
        end = min(up_to, self.ordered[max(len(self.ordered) - 1 - self.open_ranks, 0)])
        resolution = max(self.rounding.resolution, self.rounding.inner_coarse)
        # The limits judge for kernel estimates too, which see only the threshold.
        return (
            not _bends_the_wrong_way(self._tally, start, end, order=tail.order, resolution=resolution)
            and _conflict(self.limits.constrain(tail)) is None
        )

    @cached_property
    def _tally(self) -> Tally:
        return Tally.of(self.ordered)

    def _by_kernel(self, tail: AnyTail) -> AnyTail:
        found = kde_intervals(
            self.ordered.written_out(), float(tail.rays[0].start), self.confidence, self.seed
        )
        return replace(
            tail,
            mass=found.mass,
            density=found.density if tail.order >= 1 else None,
            slope=found.slope if tail.order >= 2 else None,
        )


def require_feasible(tail: TailFacts) -> None:
    """Raise InfeasibleError if no tail of this shape meets the constraints."""
    solve(constant(Fraction(0)), tail, "upper", options_of(tail, rtol=FEASIBILITY_RTOL))


def _conflict(tail: TailFacts) -> InfeasibleError | None:
    """The engine's proof that no tail of this shape meets the constraints, if it finds one."""
    if not tail.moments and tail.density is None:
        return None
    try:
        require_feasible(tail)
    except InfeasibleError as error:
        return error
    return None


def _bends_the_wrong_way(tally: Tally, start: float, end: float, *, order: int, resolution: float) -> bool:
    """Whether the counts from `start` to `end` rise, or for an order of 2 or more are concave, beyond chance.

    The ranks of the exact method double, which leaves its limits blind to a density that bends the wrong way between
    the median and the outer tenth, as the normal one does. Differences between bins see that. This only helps to
    choose a threshold: no bound rests on it, and it has no confidence level.
    """
    for bins in _BIN_COUNTS:
        if (end - start) / bins < _LEAST_STEPS * resolution:
            break
        counts = _counts(tally, np.linspace(start, end, bins + 1))
        for contrast in _CONTRASTS[:order]:
            found = np.correlate(counts, contrast)
            standard_error = np.sqrt(np.correlate(counts, contrast**2))
            if np.any(found < -_DEVIATIONS * standard_error):
                return True
    return False


def _counts(tally: Tally, edges: Floats) -> Floats:
    """The observations in each bin, with each tie spread evenly over the space around it."""
    middle_ranks = tally.counts.cumsum() - tally.counts / 2
    ranks_at_edges: Floats = np.interp(edges, tally.values, middle_ranks)
    return np.maximum(np.diff(ranks_at_edges), 0.0)
