"""The public `Tail`: the facts of the model, with the constructors that calibrate them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Literal, Self

from lpbound.base.numbers import Rational
from lpbound.core.facts.tail import TailFacts
from lpbound.core.payoffs.formula import PayoffLike
from lpbound.data.distribution import tail_from_distribution
from lpbound.data.source import tail_from_data
from lpbound.data.threshold import Question


class Tail(TailFacts):
    """What is known about X from `threshold` on.

    State the numbers yourself, or get them from `Tail.from_data` or `Tail.from_distribution`.
    A tail is frozen, and has its parameters as attributes.

    Parameters
    ----------
    threshold : float
        Where the tail begins.
    mass : float or (low, high)
        P(X ≥ threshold). None leaves an end of a range open.
    density : float or (low, high), optional
        The density at the threshold. It needs a shape other than "any".
    slope : float, optional
        The steepest slope that the density may have at the threshold, so it is not positive.
        It needs the shape "convex", or an integer of 2 or more.
    shape : {"convex", "decreasing", "any"} or int, default "convex"
        The shape of the density; an integer k means k-monotone. It holds on the whole half-line,
        on which the density is zero beyond `endpoint`.
    endpoint : float, optional
        The most extreme value that X can take. By default there is none.
    moments : sequence of Moment, Ellipsoid or Joint, optional
        Further constraints, on expectations over the tail.
    side : {"upper", "lower"}, default "upper"
        With "lower" the tail is X ≤ threshold. Payoffs, moments and `endpoint` stay in terms of X;
        `slope` and `shape` describe the density moving outwards, to the left.
    source : SampleSource or DistributionSource, optional
        Where the numbers came from. `from_data` and `from_distribution` set it.

    Raises
    ------
    InputError
        If an argument is malformed, or has no meaning with this shape. Numbers that contradict one
        another are found only when a bound is asked for, and raise `InfeasibleError` then.

    Examples
    --------
    The largest P(1 < X < 2) under a convex density that starts as exp(−x) does:

    >>> import lpbound as lb
    >>> tail = lb.Tail(threshold=0, mass=1, density=1, slope=-1)
    >>> round(lb.upper_bound("1 < x < 2", tail).value, 4)
    0.309

    Markov's inequality, from a mean and no shape:

    >>> tail = lb.Tail(0, 1, shape="any", moments=[lb.Moment("x", 1)])
    >>> round(lb.upper_bound("x >= 4", tail).value, 4)
    0.25
    """

    # With these as its own, it is this class that a certificate's tail is read as.
    KEYS = TailFacts.KEYS

    @classmethod
    def from_distribution(cls, dist: Any, threshold: Rational) -> Self:
        """The convex upper tail with the mass, density and slope of a SciPy distribution at `threshold`.

        Parameters
        ----------
        dist : continuous SciPy distribution
            With its parameters, such as `scipy.stats.lognorm(s=0.5)` or `scipy.stats.Normal()`.
        threshold : float
            Where the tail begins.

        Returns
        -------
        Tail
            Its `source` is a `DistributionSource`. The slope is found by numerical differentiation.

        Raises
        ------
        InputError
            If `dist` is not such a distribution, has no mass beyond the threshold, or has a density
            there that is zero, infinite or rising.

        Warns
        -----
        LpboundWarning
            If the density is seen not to be convex beyond the threshold.

        Examples
        --------
        >>> import lpbound as lb
        >>> from scipy.stats import expon
        >>> tail = lb.Tail.from_distribution(expon(), threshold=1)
        >>> round(tail.mass, 4), round(tail.density, 4), round(tail.slope, 4)
        (0.3679, 0.3679, -0.3679)
        """
        return tail_from_distribution(cls, dist, threshold)

    @classmethod
    def from_data(
        cls,
        sample: Any,
        threshold: Rational | None = None,
        confidence: float = 0.95,
        method: str = "exact",
        seed: int = 0,
        *,
        side: Literal["upper", "lower"] = "upper",
        resolution: float | None = None,
        shape: str | int = "convex",
        endpoint: Rational = math.inf,
        capped: bool | None = None,
        payoffs: Iterable[PayoffLike] | PayoffLike = (),
        levels: Iterable[Rational] | Rational = (),
    ) -> Self:
        """Constraints that the true tail meets with probability `confidence`.

        Parameters
        ----------
        sample : array_like
            One column of independent observations, with none missing.
        threshold : float, optional
            Where the tail begins. By default, where the outer tenth of the sample begins, or further
            in if `payoffs` or `levels` need that.
        confidence : float, default 0.95
            The probability that all the constraints hold together.
        method : {"exact", "kde"}, default "exact"
            "exact" uses order statistics, and its level holds at every sample size. "kde" bootstraps
            kernel estimates, and its level is approximate.
        seed : int, default 0
            For the bootstrap of "kde".
        side : {"upper", "lower"}, default "upper"
            With "lower" the tail is X ≤ threshold.
        resolution : float, optional
            The step to which the values were rounded, or 0 for none. By default it is detected.
            For "exact" only.
        shape : {"convex", "decreasing", "any"} or int, default "convex"
            The shape that the density is assumed to have beyond the threshold.
        endpoint : float, optional
            The most extreme value that X can take. By default there is none.
        capped : bool, optional
            Whether the most extreme value may stand for more extreme ones, as a policy limit does. By
            default it is taken to if it occurs more than once or is a strikingly round number, and so is
            a large pile just short of it. Only "exact" allows for a cap.
        payoffs : sequence of Payoff, str or callable, optional
            What the tail is wanted for. A default threshold moves in to where the first of them starts
            to be other than zero, but not past the sample's median, nor to where the sample contradicts
            `shape`. A given `threshold` never moves.
        levels : sequence of float, optional
            The levels of the quantiles that are wanted. A default threshold moves in, within the same
            limits, until their bounds on the side of the body are finite.

        Returns
        -------
        Tail
            Its `source` is a `SampleSource`, whose `notes` say what was chosen and why.

        Raises
        ------
        InputError
            If an argument is malformed, the sample has fewer than two different values, or an
            observation lies beyond `endpoint`.
        InfeasibleError
            If the sample contradicts `shape` beyond the threshold.

        Warns
        -----
        LpboundWarning
            If the extremes come in clusters, if a default threshold had to move out for the shape to
            fit, if values pile up on `endpoint`, or if no observation lies beyond the threshold of "kde".

        Examples
        --------
        >>> import lpbound as lb
        >>> tail = lb.Tail.from_data(lb.example_sample(), threshold=10)
        >>> [round(end, 3) for end in tail.mass]
        [0.046, 0.152]
        >>> round(lb.upper_bound("x > 50", tail).value, 4)
        0.0029

        The default threshold follows the question:

        >>> lb.Tail.from_data(lb.example_sample()).threshold
        9.667
        >>> lb.Tail.from_data(lb.example_sample(), payoffs=["x > 5"]).threshold
        5.0
        """
        return tail_from_data(
            cls,
            sample,
            threshold,
            confidence,
            method,
            seed,
            side=side,
            resolution=resolution,
            shape=shape,
            endpoint=endpoint,
            capped=capped,
            question=Question.of(payoffs, levels),
        )
