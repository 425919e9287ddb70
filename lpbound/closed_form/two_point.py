"""The analytic solver of Lam and Mottet: the best tail made of at most two ramps."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from lpbound.base.checks import Floats, Regime, Sense, one_of
from lpbound.base.errors import InfeasibleError, InputError
from lpbound.certificate.problem import ROUNDING
from lpbound.closed_form.families import Family, pairs, singles, steepness
from lpbound.closed_form.means import RampMeans
from lpbound.closed_form.quadrature import exact_panels, sampled_panels
from lpbound.closed_form.search import evaluate, search
from lpbound.model.payoffs.formula import PayoffLike, as_payoff
from lpbound.model.payoffs.piecewise import Piecewise
from lpbound.model.tail import TailFacts, require_tail
from lpbound.results.worst_case import WorstCase

#: A ramp this many times longer than every length of the problem only imitates an escape.
FAR = 1e4
_SHARES = np.concatenate((8.0 ** np.arange(-5, -1), np.arange(1, 9) / 8))


@dataclass(frozen=True)
class TwoPoint:
    """The value of one feasible tail, or of a limit of them. It is the bound only if `exact`."""

    value: float
    regime: Regime
    worst_case: WorstCase
    #: Whether the theorem's assumptions hold, so that no other tail does better.
    exact: bool


@dataclass(frozen=True)
class _Problem:
    """The maximisation of `sign` × payoff, seen moving outwards from the threshold."""

    sign: int
    means: RampMeans
    #: The ramp lengths that a search visits first, in order.
    lengths: Floats
    reach: float


def two_point(payoff: PayoffLike, tail: TailFacts, sense: Sense = "upper") -> TwoPoint:
    """The closed form for a bounded payoff on a convex tail with no moments and no endpoint."""
    with np.errstate(all="ignore"):
        problem = _problem(payoff, tail, sense)
        families = pairs(tail, problem.lengths)
        if not families or isinstance(tail.mass, tuple) or not isinstance(tail.density, float):
            families.append(singles(tail, problem.means, problem.lengths))
        value, family, parameter = _best(problem, families, tail.mass_range[1])
        lengths, masses = family.ramps(np.array([parameter]))
    worst_case = _worst_case(problem, tail, lengths.ravel(), masses.ravel())
    regime: Regime = "heavy" if worst_case.escaped_mass else "light"
    return TwoPoint(problem.sign * value + 0.0, regime, worst_case, _is_exact(problem.means, tail))


def profile(payoff: PayoffLike, tail: TailFacts, sense: Sense = "upper") -> tuple[Floats, Floats]:
    """x₁, the first kink's distance from the threshold, and W(x₁). With intervals, at the best corner."""
    with np.errstate(all="ignore"):
        problem = _problem(payoff, tail, sense)
        families = pairs(tail, problem.lengths)
        if not families:
            raise InputError("W(x₁) needs a slope and a density with density² < 2 × mass × −slope.")
        _, family, parameter = _best(problem, families, tail.mass_range[1])
        d = np.union1d(family.grid, [parameter])[::-1]
        values, _ = evaluate(family, problem.means, d)
    known = np.isfinite(values)
    return (d[0] - d)[known], problem.sign * values[known]


def require_covered(tail: TailFacts) -> None:
    """Raise unless the closed form applies to `tail`."""
    if require_tail(tail).order != 2 or tail.moments or math.isfinite(tail.endpoint):
        raise InputError("The closed form covers only a convex tail with no moments and no endpoint.")
    mass, (density, density_high), nu = tail.mass_range[1], tail.density_range, steepness(tail)
    if nu < math.inf and Fraction(density) ** 2 > 2 * Fraction(mass) * Fraction(nu) * (1 + ROUNDING):
        raise InfeasibleError(
            f"No convex tail fits: density² ({density * density:g}) exceeds 2 × mass × −slope "
            f"({2 * mass * nu:g}). Raise the mass or allow a steeper slope.",
            ("mass", "density", "slope"),
        )
    if 0 in (mass, density_high, nu):
        raise InputError("The closed form needs a mass, a density and a slope that may differ from zero.")


def _problem(payoff: PayoffLike, tail: TailFacts, sense: Sense) -> _Problem:
    h = as_payoff(payoff)
    sign = 1 if one_of(sense, "sense", ("upper", "lower")) == "upper" else -1
    require_covered(tail)
    h, start = (h, tail.threshold) if tail.side == "upper" else (h.mirrored(), -tail.threshold)
    breaks = np.array([b - start for b in h.breakpoints if b > start])
    mass = tail.mass_range[1]
    natural = (2 * mass / tail.density_range[1], math.sqrt(2 * mass / steepness(tail)))
    scale = max(natural) or float(breaks[0] if breaks.size else max(abs(start), 1.0))
    panels = exact_panels(h, start) if isinstance(h, Piecewise) else sampled_panels(h, start, scale)
    near, reach = float(breaks.min(initial=scale)), float(breaks.max(initial=scale))
    # Twelve lengths to a factor of ten, and a dozen to a panel: they crowd behind its start, where a
    # small jump up makes a peak that is soon over.
    octaves = np.arange(math.log2(near) - 44, math.log2(reach) + 44, 0.28)
    inside = panels.starts[:-1, None] + np.diff(panels.starts)[:, None] * _SHARES
    return _Problem(sign, RampMeans(panels, sign), np.union1d(2**octaves, inside), reach)


def _best(problem: _Problem, families: list[Family], mass: float) -> tuple[float, Family, float]:
    """The value, the family and the parameter of the best tail. A tie goes to a light one."""
    searches = [search(family, problem.means) for family in families]
    owners = np.repeat(np.arange(len(families)), [len(found[0]) for found in searches])
    parameters, values, longest = map(np.concatenate, zip(*searches, strict=True))
    # A density limit near zero calls for ramps so long that their integrals overflow.
    values = np.where(np.isfinite(values), values, -np.inf)
    if values.max() == -np.inf:
        raise InputError("The closed form cannot integrate this payoff as far out as the tail reaches.")
    tied = values >= values.max() - (1e-13 * abs(values.max()) + 1e-16 * mass * problem.means.size)
    choices = (tied & (longest <= FAR * problem.reach), tied & (longest == np.inf), tied)
    best = np.where(next(choice for choice in choices if choice.any()), values, -np.inf).argmax()
    return float(values[best]), families[owners[best]], float(parameters[best])


def _worst_case(problem: _Problem, tail: TailFacts, lengths: Floats, masses: Floats) -> WorstCase:
    ramps = [(float(s), float(m)) for s, m in zip(lengths, masses, strict=True) if m > 0 and s < math.inf]
    missing = tail.density_range[0] - sum(2 * m / s for s, m in ramps)
    if tail.slope is None and missing > 0:
        spike = float(problem.lengths[0])
        ramps.insert(0, (spike, missing * spike / 2))
    return WorstCase(
        tail.threshold,
        2,
        tuple(s for s, _ in ramps),
        tuple(m for _, m in ramps),
        float(masses[lengths == np.inf].sum()),
        direction=tail.direction,
        reach=problem.reach,
    )


def _is_exact(means: RampMeans, tail: TailFacts) -> bool:
    """A known mass lets a constant be added to h. For an interval, `families` derives the two cases."""
    low, high = tail.mass_range
    signs_allow = low == high or means.limit >= 0 or means.outline.max() <= 0
    return bool(means.quasi_concave and not math.isnan(means.limit) and signs_allow)
