"""A generalised Pareto fit by maximum likelihood: the usual estimate, for comparison with the bounds."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from statistics import NormalDist
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from lpbound.base.checks import Floats, number, one_of, probability
from lpbound.base.errors import InputError, SolverError
from lpbound.base.numbers import Rational, exact_number
from lpbound.core.payoffs.formula import PayoffLike, as_payoff
from lpbound.core.payoffs.payoff import Payoff
from lpbound.data.observations import observations
from lpbound.data.ordered import Ordered
from lpbound.wording import comparisons as wording

_FEW = 30  # exceedances below which the normal approximation is poor
_STEP = 1e-5  # of the central differences in the shape and the logarithm of the scale
_LAST_PANEL_SHARE = 1e-7  # of an integral, above which it has not converged where the panels end
_FIT_TOLERANCE = 1e-7  # of the search, on the parameters and on the log-likelihood


@dataclass(frozen=True)
class Estimate:
    """A point estimate and its two-sided interval, from a `ParetoFit`. It is not a bound.

    Attributes
    ----------
    value : float
        The point estimate.
    low, high : float
        The ends of the interval. It is symmetric, so that of a probability can reach below zero.
    notes : tuple of str
        Why the interval may be unreliable.
    """

    value: float
    low: float
    high: float
    notes: tuple[str, ...]


@dataclass(frozen=True)
class ParetoFit:
    """A generalised Pareto tail, from `fit_pareto`.

    The probability beyond a distance t into the tail is mass · (1 + shape · t / scale)^(−1 / shape).

    Attributes
    ----------
    threshold : float
        Where the tail begins.
    mass : float
        The share of the sample that lies strictly beyond the threshold.
    shape, scale : float
        The maximum-likelihood estimates.
    tail_index : float or None
        1 / shape, if the shape is positive. It is this, and not the shape, that compares with a `TailIndex`.
    exceedances : int
        How many observations lie strictly beyond the threshold.
    direction : int
        1 for an upper tail, −1 for a lower one.
    """

    threshold: float
    mass: float
    shape: float
    scale: float
    exceedances: int
    direction: int = 1

    @property
    def tail_index(self) -> float | None:
        return 1 / self.shape if self.shape > 0 else None

    def sf(self, x: ArrayLike) -> Any:
        """The fitted probability beyond x.

        Parameters
        ----------
        x : array_like
            Points in the tail.

        Returns
        -------
        float or numpy.ndarray
            P(X > x), or P(X < x) for a lower tail.

        Examples
        --------
        >>> import lpbound as lb
        >>> fit = lb.fit_pareto(lb.example_sample(), threshold=10)
        >>> fit.sf([10, 30]).round(3).tolist()
        [0.094, 0.006]
        """
        from scipy.stats import genpareto

        excess = self.direction * (np.asarray(x, dtype=float) - self.threshold)
        return self.mass * genpareto.sf(excess, self.shape, scale=self.scale)

    def estimate(self, payoff: PayoffLike, confidence: float = 0.95, *, known_mass: bool = False) -> Estimate:
        """E[payoff(X); X in the tail] under the fit, with a delta-method interval.

        Parameters
        ----------
        payoff : Payoff, str or callable
            The function whose expectation is wanted.
        confidence : float, default 0.95
            The level of the two-sided interval.
        known_mass : bool, default False
            Whether to leave out the sampling error of the mass, as Lam and Mottet do.

        Returns
        -------
        Estimate
            Its `notes` warn of fewer than 30 exceedances, and of a shape of −0.5 or less.

        Raises
        ------
        InputError
            If an argument is malformed.
        SolverError
            If the expectation under the fit is infinite, or cannot be computed.

        Examples
        --------
        >>> import lpbound as lb
        >>> fit = lb.fit_pareto(lb.example_sample(), threshold=10)
        >>> found = fit.estimate("x > 30")
        >>> round(found.low, 4), round(found.value, 4), round(found.high, 4)
        (0.0032, 0.0059, 0.0086)
        """
        confidence = probability(confidence, "confidence")
        payoff = as_payoff(payoff)
        mean = self._mean(payoff, self.shape, self.scale)
        variance = self._variance_from_fit(partial(self._mean, payoff))
        if not known_mass:
            variance += (1 - self.mass) * mean * mean
        half_width = self._half_width(variance, confidence)
        return Estimate(
            value=self.mass * mean,
            low=self.mass * (mean - half_width),
            high=self.mass * (mean + half_width),
            notes=self._notes,
        )

    def quantile(self, level: Rational, confidence: float = 0.95) -> Estimate:
        """The point beyond which the fit has the probability 1 − level, with a delta-method interval.

        Parameters
        ----------
        level : number
            Between 0 and 1, such as 0.995.
        confidence : float, default 0.95
            The level of the two-sided interval, which includes the sampling error of the mass.

        Returns
        -------
        Estimate
            With the same `notes` as from `estimate`.

        Raises
        ------
        InputError
            If an argument is malformed, or the point lies short of the threshold.
        SolverError
            If the point is too large for a float.

        Examples
        --------
        >>> import lpbound as lb
        >>> found = lb.fit_pareto(lb.example_sample(), threshold=10).quantile(0.999)
        >>> round(found.low), round(found.value), round(found.high)
        (36, 51, 65)
        """
        from scipy.special import exprel

        probability(level, "level")
        confidence = probability(confidence, "confidence")
        depth = math.log(self.mass / float(1 - Fraction(exact_number(level, "level"))))
        if depth < 0:
            raise InputError(
                f"The Pareto fit covers only the outermost {self.mass:.3g} of the sample, "
                f"and the level {float(level):.6g} lies short of that."
            )

        def distance(shape: float, scale: float) -> float:
            return scale * depth * float(exprel(shape * depth))

        with np.errstate(all="ignore"):
            by_log_mass = self.scale * np.exp(self.shape * depth)
            variance = self._variance_from_fit(distance) + float((1 - self.mass) * by_log_mass**2)
        if not math.isfinite(variance):
            raise SolverError(
                f"The Pareto fit, of shape {self.shape:.3g}, puts that level too far out for floats."
            )
        value = self.threshold + self.direction * distance(self.shape, self.scale)
        half_width = self._half_width(variance, confidence)
        return Estimate(value=value, low=value - half_width, high=value + half_width, notes=self._notes)

    def _half_width(self, variance: float, confidence: float) -> float:
        """Of the two-sided interval, from the variance for one exceedance."""
        return NormalDist().inv_cdf((1 + confidence) / 2) * math.sqrt(variance / self.exceedances)

    @property
    def _notes(self) -> tuple[str, ...]:
        notes = []
        if self.exceedances < _FEW:
            notes.append(wording.few_exceedances(self.exceedances))
        if self.shape <= -0.5:
            notes.append(wording.irregular_shape(self.shape))
        return tuple(notes)

    def _variance_from_fit(self, f: Callable[[float, float], float]) -> float:
        """The variance that the errors of shape and scale give f(shape, scale), for one exceedance."""
        by_shape = f(self.shape + _STEP, self.scale) - f(self.shape - _STEP, self.scale)
        by_scale = f(self.shape, self.scale * (1 + _STEP)) - f(self.shape, self.scale * (1 - _STEP))
        gradient = np.array([by_shape, by_scale]) / (2 * _STEP)
        # The inverse Fisher information of (shape, log scale) is c [[c, −1], [−1, 2]].
        c = 1 + self.shape
        variance = c * float(gradient @ np.array([[c, -1], [-1, 2]]) @ gradient)
        return max(variance, 0.0)

    def _mean(self, payoff: Payoff, shape: float, scale: float) -> float:
        """E[payoff(X) | X in the tail], by Gauss–Legendre panels in s = −log(the probability beyond)."""
        from scipy.special import exprel, roots_legendre

        # The panels are cut at those of the payoff's breaks that lie within the support.
        breaks = self.direction * (np.array(payoff.breakpoints) - self.threshold) / scale
        breaks = breaks[(breaks > 0) & (shape * breaks > -1)]
        breaks = np.log1p(shape * breaks) / shape if shape else breaks
        # x grows like exp(shape · s), so the panels of a heavy tail end sooner.
        last = 600 / max(1.0, shape * 4)
        edges = np.concatenate((np.linspace(0, 30, 601), np.geomspace(30, 600, 60), breaks))
        edges = np.unique(np.minimum(edges, last))
        roots, weights = roots_legendre(8)
        half = np.diff(edges)[:, None] / 2
        s = edges[:-1, None] + half * (1 + roots)
        with np.errstate(all="ignore"):
            x = self.threshold + self.direction * scale * s * exprel(shape * s)
            parts = (payoff(x) * np.exp(-s) * half) @ weights
        size = np.abs(parts).sum()
        converged = math.isfinite(size) and abs(parts[-1]) <= _LAST_PANEL_SHARE * size
        if not converged:
            raise SolverError(
                f"The Pareto fit, of shape {self.shape:.3g}, gives {payoff.label} no expectation that is "
                "finite and can be computed."
            )
        return float(parts.sum())


def fit_pareto(
    sample: Any, threshold: float, *, side: Literal["upper", "lower"] = "upper", counts: Any = None
) -> ParetoFit:
    """Fit a generalised Pareto distribution to the excesses over `threshold`, by maximum likelihood.

    Parameters
    ----------
    sample : array_like
        One column of observations, with none missing.
    threshold : float
        Only the observations strictly beyond it are fitted.
    side : {"upper", "lower"}, default "upper"
        With "lower" the tail is X < threshold.
    counts : array_like, optional
        How often each value of `sample` was observed.

    Returns
    -------
    ParetoFit
        The fitted tail. What it gives are estimates, not bounds.

    Raises
    ------
    InputError
        If an argument is malformed, or fewer than 3 different values lie beyond the threshold.
    SolverError
        If the likelihood has no maximum.

    Examples
    --------
    >>> import lpbound as lb
    >>> fit = lb.fit_pareto(lb.example_sample(), threshold=10)
    >>> fit.exceedances, round(fit.shape, 2), round(fit.scale, 1)
    (188, 0.21, 5.4)
    """
    from scipy.optimize import fmin
    from scipy.stats import genpareto

    direction = 1 if one_of(side, "side", ("upper", "lower")) == "upper" else -1
    threshold = number(threshold, "threshold")
    values, counts = observations(sample, counts)
    ordered = Ordered.of(values - threshold, counts, direction)
    beyond = ordered.beyond(0.0)
    excess, firsts = np.unique(beyond.values, return_index=True)
    count = len(excess)
    if count < 3:
        raise InputError(
            f"A Pareto fit needs at least 3 different observations beyond the threshold, and has {count}."
        )
    unit = (beyond[(len(beyond) - 1) // 2] + beyond[len(beyond) // 2]) / 2
    shares = np.diff(beyond.position_of_value(firsts), append=len(beyond)) / len(beyond)

    def minus_log_likelihood(parameters: Floats) -> float:
        shape, scale = parameters
        return -float(shares @ genpareto.logpdf(excess / unit, shape, scale=scale)) if scale > 0 else math.inf

    with np.errstate(all="ignore"):
        # The search starts from a shape of 0.1, and the median excess as the scale.
        shape, scale = fmin(
            minus_log_likelihood, [0.1, 1], xtol=_FIT_TOLERANCE, ftol=_FIT_TOLERANCE, disp=False
        )
    if not shape > -1:
        raise SolverError(
            "The Pareto fit failed: the excesses end so abruptly that their likelihood has no maximum. "
            "Move the threshold in."
        )
    return ParetoFit(
        threshold=threshold,
        mass=len(beyond) / len(ordered),
        shape=float(shape),
        scale=float(scale * unit),
        exceedances=len(beyond),
        direction=direction,
    )
