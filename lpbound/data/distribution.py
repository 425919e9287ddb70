"""The tail of a known SciPy distribution."""

from __future__ import annotations

import ast
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lpbound.base import limits
from lpbound.base.checks import Floats, number, shown, suggestion
from lpbound.base.errors import InputError, LpboundWarning
from lpbound.base.numbers import Rational, round_up
from lpbound.core.facts.tail import AnyTail, TailFacts
from lpbound.core.payoffs.payoff import Payoff

# The relative error that the quadrature of the body aims at.
_BODY_TARGET = 1e-11
# The body gets a warning if its estimated error is more than this share of its size.
_BODY_RTOL = 1e-6
# A body near zero may be off by this much with no warning.
_BODY_ATOL = 1e-13
# A survival function that is computed as 1 − cdf may be off by this much.
_MASS_ROUNDING = 2.0**-50
# A density shifts and scales its argument, which may move it by this share of the numbers involved.
_ARGUMENT_ROUNDING = 2.0**-52
# A slope that changes the density by less than this fraction over the tail's own length is zero.
_FLAT = 1e-10
# A jump at the end of the support is looked for this fraction of the way back from there.
_NEAR_END = 1e-9
# The density ends in a jump if near its end it still has this fraction of its height at the threshold.
_JUMP_HEIGHT = 1e-6
# Convexity is sampled out to where this fraction of the tail's mass is left.
_LAST_SHARE = 1e-12
# A density this little above a chord, relative to its height, is taken for rounding.
_CHORD_SLACK = 1e-12

# The relative rounding error allowed for in a value of the density.
_VALUE_ROUNDING = 2e-15
# The step of a numerical derivative is halved this many times.
_HALVINGS = 28
# At most this many differences are extrapolated together.
_MOST_ORDER = 8
# The error of an extrapolation is taken to be this many times its distance from its neighbours in the table.
_SAFETY = 2.0


def _method(dist: Any, frozen: str, new_style: str) -> Any:
    """SciPy's two kinds of distribution name the same function differently."""
    return getattr(dist, frozen, None) or getattr(dist, new_style, None)


def survival_function(dist: Any) -> Any:
    """The function that gives P(X > x), or None if `dist` has none."""
    return _method(dist, "sf", "ccdf")


@dataclass(frozen=True)
class DistributionSource:
    """The distribution behind a tail from `Tail.from_distribution`.

    Attributes
    ----------
    dist : continuous SciPy distribution
        As it was given.
    statements : tuple of str
        Empty: a known distribution needs no statistical statement.
    """

    dist: Any
    statements: tuple[str, ...] = ()

    def pdf(self, x: ArrayLike) -> Any:
        """The density of the distribution, inside or outside the tail.

        Parameters
        ----------
        x : array_like
            The points.

        Returns
        -------
        float or numpy.ndarray
            Of the shape of `x`.

        Examples
        --------
        >>> import lpbound as lb
        >>> from scipy.stats import expon
        >>> float(lb.Tail.from_distribution(expon(), 1).source.pdf(0))
        1.0
        """
        return self.dist.pdf(np.asarray(x, dtype=float))

    def body(self, payoff: Payoff, tail: TailFacts) -> float:
        """E[payoff(X); X < threshold], by quadrature over probability, which has no unit of length.

        Parameters
        ----------
        payoff : Payoff
            The function whose expectation is wanted.
        tail : Tail
            The tail that came from this source.

        Returns
        -------
        float
            An estimate, with no proof. `Bound.body` reports it.

        Warns
        -----
        LpboundWarning
            If the quadrature does not converge.
        """
        from scipy.integrate import quad

        quantile = _method(self.dist, "ppf", "icdf")
        top = float(self.dist.cdf(float(tail.threshold)))
        breaks = self.dist.cdf(np.array([b for b in payoff.breakpoints if b < tail.threshold]))
        edges = np.unique([0.0, *breaks, top])

        def integrand(p: float) -> Any:
            return payoff(quantile(p))

        integrals, errors = [], []
        for low, high in pairwise(edges):
            # With full_output, quad gives no warning of its own.
            integral, error, *_ = quad(
                integrand, low, high, epsabs=0, epsrel=_BODY_TARGET, limit=200, full_output=1
            )
            integrals.append(integral)
            errors.append(error)
        converged = sum(errors) <= _BODY_RTOL * sum(map(abs, integrals)) + _BODY_ATOL
        if not converged:
            warnings.warn(
                f"The expectation of {payoff.label} below the threshold did not converge, "
                "so body and total are unreliable.",
                LpboundWarning,
                stacklevel=2,
            )
        return math.fsum(integrals)


def tail_from_distribution(kind: type[AnyTail], dist: Any, given: Rational) -> AnyTail:
    """The mass, density and slope of `dist` at the threshold that is given."""
    threshold = number(given, "threshold")
    survival = survival_function(dist)
    if survival is None or not hasattr(dist, "pdf") or isinstance(dist, type):
        raise InputError(
            f"dist must be a continuous SciPy distribution, such as lognorm(s=0.5), not {shown(dist)}."
        )
    with np.errstate(all="ignore"):
        try:
            mass, density = survival(threshold), dist.pdf(threshold)
        except TypeError as error:
            raise InputError("dist lacks its parameters: write lognorm(s=0.5), not lognorm.") from error
        if np.ndim(mass) or np.isnan(mass):
            raise InputError("The parameters of dist must be single numbers within their allowed ranges.")
        if not (mass > 0 and 0 < density < math.inf):
            raise InputError(
                f"threshold must lie where dist has a finite, positive density and some mass beyond; "
                f"at {threshold:g} the density is {density:g} and the mass {mass:g}."
            )
        mass, density = float(mass), float(density)
        grain = _ARGUMENT_ROUNDING * (abs(threshold) + abs(float(dist.median())))
        slope = _steepest_slope(dist, threshold, mass / density, grain)
        start = _convex_from(dist, threshold, mass, grain)
    advice = "It has no convex tail." if start == math.inf else f"It is convex from about {start:.6g} on."
    if slope > 0:
        raise InputError(f"The density of dist still rises at the threshold {threshold:g}. {advice}")
    if start > threshold:
        warnings.warn(
            f"The density is not convex beyond the threshold {threshold:g}, so the bounds "
            f"need not hold for this distribution. {advice}",
            LpboundWarning,
            stacklevel=3,
        )
    else:
        mass, slope = _made_consistent(mass, density, slope)
    return kind(given, mass=mass, density=density, slope=slope, source=DistributionSource(dist))


def _steepest_slope(dist: Any, x: float, length: float, grain: float) -> float:
    """The right derivative of the density, less its error: a steeper slope only widens the bounds."""
    slope, error = _right_derivative(dist.pdf, x, length, grain)
    if not math.isfinite(error):
        raise InputError(
            f"Floats are too coarse at the threshold {x:g} to find the slope of dist. "
            "Shift the distribution towards zero, or state the numbers in a Tail."
        )
    return 0.0 if abs(slope) * length < _FLAT * dist.pdf(x) else slope - error


def _made_consistent(mass: float, density: float, slope: float) -> tuple[float, float]:
    """The mass and the slope of a convex tail, which has 2 · mass · |slope| ≥ density².

    A linear tail has equality, so the least rounding can leave no tail that fits.
    """
    least_product = Fraction(density) ** 2 / 2
    if Fraction(mass) * Fraction(-slope) >= least_product:
        return mass, slope
    least_mass = round_up(least_product / Fraction(-slope)) if slope else math.inf
    if least_mass <= min(mass + _MASS_ROUNDING, 1.0):
        return least_mass, slope
    return mass, -round_up(least_product / Fraction(mass))


def _convex_from(dist: Any, threshold: float, mass: float, grain: float) -> float:
    """The point beyond which no sampled density lies above the chord of its neighbours."""
    shares = np.concatenate([np.linspace(1, 0.01, 200)[1:], np.geomspace(0.01, _LAST_SHARE, 100)[1:]])
    inverse_survival = _method(dist, "isf", "iccdf")
    x = np.append(inverse_survival(mass * shares), threshold)
    x = np.unique(x[np.isfinite(x) & (x >= threshold)])
    end = float(dist.support()[1])
    if math.isfinite(end):
        near_end = end - _NEAR_END * (end - threshold)
        if dist.pdf(near_end) > _JUMP_HEIGHT * dist.pdf(threshold):
            return math.inf  # the density ends in a jump
        past_end = 2 * end - threshold
        x = np.append(x[x < end], past_end)
    start = threshold
    # Each pass looks more closely at the outermost point that breaks convexity.
    for _ in range(3):
        concave = _above_chord(x, dist.pdf(x), grain)
        if not concave.size:
            break
        last = concave[-1]
        start = float(x[last + 1])
        if start > end:
            return math.inf
        x = np.linspace(x[last - 1], x[last + 1], 21)
    return start


def _above_chord(x: Floats, f: Floats, grain: float) -> Any:
    """The positions at which f lies above the chord of its neighbours, even if x is off by `grain`."""
    share = (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    chord = f[:-2] + share * (f[2:] - f[:-2])
    steepness = np.abs(np.diff(f) / np.diff(x))
    slack = _CHORD_SLACK * f[:-2] + 2 * grain * np.maximum(steepness[:-1], steepness[1:])
    return 1 + np.flatnonzero(f[1:-1] - chord > slack)


def parse_distribution(text: str) -> Any:
    """A frozen SciPy distribution from text such as "lognorm(s=0.5)". Nothing in it is executed."""
    from scipy import stats

    malformed = InputError(
        f"A distribution is a SciPy name with plain numbers, such as lognorm(s=0.5), not {shown(text)}."
    )
    if len(text) > limits.FORMULA_LENGTH:
        raise malformed
    try:
        node = ast.parse(text.strip(), mode="eval").body
        call = node if isinstance(node, ast.Call) else ast.Call(node, [], [])
        args = [ast.literal_eval(arg) for arg in call.args]
        keywords = {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in call.keywords}
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        raise malformed from None
    if not isinstance(call.func, ast.Name) or len(keywords) < len(call.keywords):
        raise malformed
    name = call.func.id
    families = {key: value for key, value in vars(stats).items() if isinstance(value, stats.rv_continuous)}
    if name not in families:
        raise InputError(
            f"SciPy has no continuous distribution named {shown(name)}.{suggestion(name, families)}"
        )
    family = families[name]
    args = [number(value, f"Each parameter of {name}") for value in args]
    keywords = {key: number(value, f"The parameter {key} of {name}") for key, value in keywords.items()}
    try:
        dist = family(*args, **keywords)
    except TypeError:
        takes = f"{family.shapes} and, optionally," if family.shapes else "only"
        raise InputError(f"{name} takes {takes} loc and scale; got {shown(text)}.") from None
    if np.isnan(dist.support()[0]):
        raise InputError(f"A parameter in {shown(text)} is outside its allowed range.")
    return dist


def _right_derivative(
    f: Callable[[Floats], Floats], x: float, length: float, grain: float
) -> tuple[float, float]:
    """The derivative and its error, by Neville's extrapolation of differences to a step of zero.

    f changes over about `length`, and may round its argument by `grain`. The error is infinite if floats
    have too few points within that length.
    """
    longest = math.ldexp(0.5, math.frexp(length)[1])
    points = np.unique(x + longest * 0.5 ** np.arange(_HALVINGS))
    points = points[points > x]
    # These are the steps that floats took, which far from zero differ from those that were asked for.
    steps = points - x
    start, values = f(np.array([x])), f(points)
    estimates = (values - start) / steps
    rounding = 2 * (_VALUE_ROUNDING * np.maximum(start, values) + grain * np.abs(estimates)) / steps
    best, least_error = math.nan, math.inf
    for order in range(1, min(_MOST_ORDER, len(steps) - 1)):
        weight = steps[:-order] / (steps[order:] - steps[:-order])
        finer, coarser = estimates[:-1], estimates[1:]
        estimates = finer + weight * (finer - coarser)
        rounding = (1 + weight) * rounding[:-1] + weight * rounding[1:]
        # Two estimates can agree by chance, so each is compared with the order before and with longer steps.
        spread = np.maximum(np.abs(estimates - finer)[:-1], np.abs(np.diff(estimates)))
        errors = np.nan_to_num(_SAFETY * spread + rounding[:-1], nan=np.inf, posinf=np.inf)
        # Past the end of its support a density is flat, which says nothing of its slope at x.
        errors[~(values[order + 1 :] > 0)] = np.inf
        if errors.min() < least_error:
            best, least_error = float(estimates[errors.argmin()]), float(errors.min())
    return best, least_error
