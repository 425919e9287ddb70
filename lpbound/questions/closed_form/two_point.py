"""The analytic solver of Lam and Mottet: the best tail made of at most two ramps."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from lpbound.base.checks import Floats, Regime, Sense, one_of
from lpbound.base.errors import InfeasibleError, InputError
from lpbound.core.facts.tail import TailFacts, require_tail
from lpbound.core.payoffs.formula import Formula, PayoffLike, as_payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.results.worst_case import WorstCase
from lpbound.questions.closed_form.families import (
    RampFamily,
    evaluate,
    joined,
    pairs,
    search,
    singles,
    steepness,
)
from lpbound.questions.closed_form.panels import Panels, RampMeans, exact_panels, first_edges, sampled_panels
from lpbound.questions.closed_form.spikes import refine_at_spikes

#: A ramp this many times longer than every length of the problem only imitates an escape.
FAR = 1e4
# The share by which η² may exceed 2βν and still mean the boundary, where one tail fits. Setting up
# that equality takes a handful of float operations, each good to 2⁻⁵³.
_BOUNDARY_ALLOWANCE = Fraction(1, 2**48)
# Lengths are tried from this many octaves below the problem's shortest to as many above its longest.
_OCTAVES_BEYOND = 44
# The step between those lengths, in octaves: about twelve to a factor of ten.
_OCTAVE_STEP = 0.28
# Lengths are also tried at these shares of each panel, closely behind its start, where a jump up makes a brief peak.
_PANEL_SHARES = np.concatenate((8.0 ** np.arange(-5, -1), np.arange(1, 9) / 8))
# Values tie if they differ by this share of the best, which rounding could explain.
_TIE_OF_VALUE = 1e-13
# Values also tie if they differ by this share of the mass times the payoff's size.
_TIE_OF_SIZE = 1e-16


@dataclass(frozen=True)
class TwoPoint:
    """What `two_point` found: one feasible tail, or a limit of them, and its value.

    The value is the bound only if `exact` is true. Otherwise it may lie on the unsafe side.

    Attributes
    ----------
    value : float
        The expectation of the payoff over the tail, under `worst_case`.
    regime : {"light", "heavy"}
        "heavy" if some mass escapes to infinity, so that `value` is a limit that no tail attains.
    worst_case : WorstCase
        The ramps that make up the tail, and the mass that escapes.
    exact : bool
        Whether the theorem's assumptions hold, so that no other tail does better. For a payoff that
        is not a piecewise polynomial they are judged from samples.
    """

    value: float
    regime: Regime
    worst_case: WorstCase
    exact: bool


@dataclass(frozen=True)
class _Objective:
    """`sign` × payoff, which is to be maximised, seen moving outwards from the threshold."""

    sign: int
    means: RampMeans
    #: The ramp lengths that a search visits first, in order.
    lengths: Floats
    #: The longest length of the problem: its scale, or the distance of the payoff's last break.
    reach: float


class _Best(NamedTuple):
    """The best tail, as a member of a family."""

    family: RampFamily
    parameter: float
    value: float


def two_point(payoff: PayoffLike, tail: TailFacts, sense: Sense = "upper") -> TwoPoint:
    """Find the worst convex tail with at most two straight segments, by the closed form of Lam and Mottet.

    For a bounded payoff that rises and then falls, no other convex tail is worse. The search shares no
    numerics with the LP, so each checks the other. It carries no proof: report `upper_bound` and
    `lower_bound`.

    Parameters
    ----------
    payoff : Payoff, str or callable
        A bounded function of the outcome, such as ``"4 < x < 5"``.
    tail : Tail
        A convex tail, upper or lower, with no moments and no endpoint. Its mass and density may be
        intervals, and its density and slope may be unknown.
    sense : {"upper", "lower"}, default "upper"
        Whether to make the expectation as large or as small as possible.

    Returns
    -------
    TwoPoint
        The value, the tail that gives it, its regime, and whether the value is the exact bound.

    Raises
    ------
    InputError
        If the tail has moments, an endpoint or another shape; if its mass, density or slope can only be
        zero; if a piecewise polynomial payoff is unbounded; if the payoff cannot be integrated as far
        out as the tail reaches; or if `payoff` or `sense` is not valid.
    InfeasibleError
        If no convex tail fits, as density² exceeds 2 × mass × −slope.

    See Also
    --------
    cross_validate : Compare this value with the bound that the LP proves.

    Examples
    --------
    >>> import lpbound as lb
    >>> tail = lb.Tail(threshold=0, mass=1, density=1, slope=-1)
    >>> found = lb.two_point("1 < x < 3", tail)
    >>> round(found.value, 6), found.regime, found.exact
    (0.414214, 'light', True)

    An exceedance is worst when all the mass that can be spared escapes to infinity.

    >>> found = lb.two_point("x > 10", tail)
    >>> round(found.value, 6), found.regime, round(found.worst_case.escaped_mass, 6)
    (0.5, 'heavy', 0.5)
    """
    with np.errstate(all="ignore"):
        objective = _objective(payoff, tail, sense)
        families = pairs(tail, objective.lengths)
        one_corner = not isinstance(tail.mass, tuple) and isinstance(tail.density, float | Fraction)
        if not families or not one_corner:
            families.append(singles(tail, objective.means, objective.lengths))
        best = _best(objective, families, tail)
        lengths, masses = best.family.ramps(np.array([best.parameter]))
    worst_case = _worst_case(objective, tail, lengths.ravel(), masses.ravel())
    return TwoPoint(
        value=objective.sign * best.value + 0.0,  # adding zero turns −0 into 0
        regime="heavy" if worst_case.escaped_mass > 0 else "light",
        worst_case=worst_case,
        exact=_is_exact(objective.means, tail),
    )


def profile(payoff: PayoffLike, tail: TailFacts, sense: Sense = "upper") -> tuple[Floats, Floats]:
    """x₁, the first kink's distance from the threshold, and W(x₁). With intervals, at the best corner."""
    with np.errstate(all="ignore"):
        objective = _objective(payoff, tail, sense)
        families = pairs(tail, objective.lengths)
        if not families:
            raise InputError("W(x₁) needs a slope and a density with density² < 2 × mass × −slope.")
        best = _best(objective, families, tail)
        # The parameter is μ − x₁, so it falls from μ as x₁ rises from 0.
        parameters = np.union1d(best.family.grid, [best.parameter])[::-1]
        values = evaluate(best.family, objective.means, parameters).values
    first_kinks = parameters[0] - parameters
    known = np.isfinite(values)
    return first_kinks[known], objective.sign * values[known]


def require_covered(tail: TailFacts) -> None:
    """Raise unless the closed form applies to `tail`."""
    if require_tail(tail).order != 2 or tail.moments or math.isfinite(tail.endpoint):
        raise InputError("The closed form covers only a convex tail with no moments and no endpoint.")
    _, mass = tail.mass_range
    density, density_high = tail.density_range
    nu = steepness(tail)
    if nu < math.inf:
        largest_square = 2 * Fraction(mass) * Fraction(nu) * (1 + _BOUNDARY_ALLOWANCE)
        if Fraction(density) ** 2 > largest_square:
            raise InfeasibleError(
                f"No convex tail fits: density² ({density * density:g}) exceeds 2 × mass × −slope "
                f"({2 * mass * nu:g}). Raise the mass or allow a steeper slope.",
                ("mass", "density", "slope"),
            )
    if 0 in (mass, density_high, nu):
        raise InputError("The closed form needs a mass, a density and a slope that may differ from zero.")


def _objective(payoff: PayoffLike, tail: TailFacts, sense: Sense) -> _Objective:
    h = as_payoff(payoff)
    sign = 1 if one_of(sense, "sense", ("upper", "lower")) == "upper" else -1
    require_covered(tail)
    start = float(tail.threshold)
    if tail.side == "lower":
        h, start = h.mirrored(), -start
    breaks = np.array([b - start for b in h.breakpoints if b > start])
    scale = _scale(tail, breaks)
    if isinstance(h, Piecewise):
        panels = exact_panels(h, start)
    else:
        edges = first_edges(breaks, scale)
        if isinstance(h, Formula):
            edges = refine_at_spikes(h, start, edges, scale)
        panels = sampled_panels(h, start, edges)
    nearest = float(breaks.min(initial=scale))
    reach = float(breaks.max(initial=scale))
    return _Objective(
        sign=sign, means=RampMeans(panels, sign), lengths=_first_lengths(panels, nearest, reach), reach=reach
    )


def _scale(tail: TailFacts, breaks: Floats) -> float:
    """The length of the shortest ramp that holds all the mass; failing that, any length of the problem."""
    _, mass = tail.mass_range
    _, density = tail.density_range
    shortest_ramp = max(2 * mass / density, math.sqrt(2 * mass / steepness(tail)))
    if shortest_ramp > 0:
        return shortest_ramp
    if breaks.size:
        return float(breaks[0])
    return max(abs(float(tail.threshold)), 1.0)


def _first_lengths(panels: Panels, nearest: float, reach: float) -> Floats:
    octaves = np.arange(
        math.log2(nearest) - _OCTAVES_BEYOND, math.log2(reach) + _OCTAVES_BEYOND, _OCTAVE_STEP
    )
    in_panels = panels.starts[:-1, None] + np.diff(panels.starts)[:, None] * _PANEL_SHARES
    return np.union1d(2**octaves, in_panels)


def _best(objective: _Objective, families: list[RampFamily], tail: TailFacts) -> _Best:
    """A tie goes to a light tail, and then to a true escape before a ramp that only imitates one."""
    searches = [search(family, objective.means) for family in families]
    owners = np.repeat(np.arange(len(families)), [found.parameters.size for found in searches])
    trials = joined(searches)
    # A density limit near zero calls for ramps so long that their integrals overflow.
    values = np.where(np.isfinite(trials.values), trials.values, -np.inf)
    highest = values.max()
    if highest == -np.inf:
        raise InputError("The closed form cannot integrate this payoff as far out as the tail reaches.")
    _, mass = tail.mass_range
    rounding = _TIE_OF_VALUE * abs(highest) + _TIE_OF_SIZE * mass * objective.means.size
    tied = values >= highest - rounding
    light = tied & (trials.longest <= FAR * objective.reach)
    escaping = tied & (trials.longest == np.inf)
    preferred = next(choice for choice in (light, escaping, tied) if choice.any())
    best = np.where(preferred, values, -np.inf).argmax()
    return _Best(
        family=families[owners[best]], parameter=float(trials.parameters[best]), value=float(values[best])
    )


def _worst_case(objective: _Objective, tail: TailFacts, lengths: Floats, masses: Floats) -> WorstCase:
    stays = (masses > 0) & (lengths < np.inf)
    ramps = list(zip(lengths[stays].tolist(), masses[stays].tolist(), strict=True))
    least_density, _ = tail.density_range
    missing_density = least_density - sum(2 * mass / length for length, mass in ramps)
    if tail.slope is None and missing_density > 0:
        # With no limit on the slope, a very short ramp makes up the density with next to no mass.
        shortest = float(objective.lengths[0])
        ramps.insert(0, (shortest, missing_density * shortest / 2))
    return WorstCase(
        threshold=tail.threshold,
        order=2,
        lengths=tuple(length for length, _ in ramps),
        masses=tuple(mass for _, mass in ramps),
        escaped_moment=float(masses[lengths == np.inf].sum()),
        direction=tail.direction,
        reach=objective.reach,
    )


def _is_exact(means: RampMeans, tail: TailFacts) -> bool:
    """A known mass lets a constant be added to h. For an interval, `families` derives the two cases."""
    low, high = tail.mass_range
    signs_allow = low == high or means.limit >= 0 or means.outline.max() <= 0
    return bool(means.quasi_concave and not math.isnan(means.limit) and signs_allow)
