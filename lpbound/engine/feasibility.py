"""Why no tail fits: a smallest set of constraints in conflict, with a Farkas certificate."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from lpbound.base.errors import InfeasibleError
from lpbound.certificate.certificate import Certificate
from lpbound.certificate.problem import Problem
from lpbound.model.constraints import Constraint, Moment
from lpbound.model.tail import TailFacts
from lpbound.model.wording import shape_name

#: The Farkas certificate of a tail, or None if none was found.
Refute = Callable[[TailFacts], Certificate | None]

# The search for a smaller conflict tries at most this many subsets.
_SUBSETS = 150


def plain_conflict(problem: Problem) -> tuple[Fraction, ...] | None:
    """A Farkas vector if mass, density and slope conflict by themselves, however narrowly.

    It is the combination sᵏ⁻²(s − μ)²/k! ≥ 0 of their rows, with μ = (k−1)η/ν, whose limit is β − μη/k.
    """
    k, (mass, density, slope) = problem.order, problem.rows[:3]
    if density.low <= 0 or not 0 < slope.high < math.inf:
        return None
    # Most tails are far from the boundary, which floats show sooner than fractions.
    if 1e-300 < density.low / slope.high * density.low * (k - 1) / k < 0.999 * mass.high:
        return None
    length = (k - 1) * Fraction(density.low) / Fraction(slope.high)
    if length * Fraction(density.low) / k <= mass.high:
        return None
    return (Fraction(1), -2 * length / k, length**2 / (k * (k - 1))) + (Fraction(0),) * (
        len(problem.rows) - 3
    )


def explain(tail: TailFacts, certificate: Certificate, refute: Refute) -> InfeasibleError:
    """Drop constraints while the rest still conflict, then try every smaller set if there are few."""
    names = [name for name in ("mass", "density", "slope") if getattr(tail, name) is not None] + list(
        tail.names
    )
    conflict = _used(certificate)
    if (found := refute(_only(tail, conflict))) is None:
        conflict = names
    certificate = found or certificate
    for name in list(conflict):
        rest = [other for other in conflict if other != name]
        if found := refute(_only(tail, rest)):
            conflict, certificate = rest, found
    if sum(math.comb(len(names), size) for size in range(1, len(conflict))) <= _SUBSETS:
        smaller = (list(subset) for size in range(1, len(conflict)) for subset in combinations(names, size))
        for subset in smaller:
            if not set(subset) <= set(conflict) and (found := refute(_only(tail, subset))):
                conflict, certificate = subset, found
                break
    return InfeasibleError(_message(tail, conflict), tuple(conflict), certificate)


def _used(certificate: Certificate) -> list[str]:
    tail = certificate.tail
    owners = ["mass", "density", "slope"]
    owners += [name for name, moment in zip(tail.names, tail.moments, strict=True) for _ in moment.functions]
    values = [tail.mass_range[1], max(filter(math.isfinite, tail.density_range)), tail.slope or 0.0]
    values += [_size(moment) for moment in tail.moments for _ in moment.functions]
    worth = [
        abs(y * Fraction(value)) if value else math.inf * bool(y)
        for y, value in zip(certificate.dual, values, strict=True)
    ]
    most = max((w for w in worth if w < math.inf), default=0)
    return list(dict.fromkeys(name for name, w in zip(owners, worth, strict=True) if w * 10**7 > most))


def _size(moment: object) -> float:
    value = moment.value if isinstance(moment, Moment) else 0.0
    return max(abs(end or 0.0) for end in value) if isinstance(value, tuple) else value


def _only(tail: TailFacts, names: list[str]) -> TailFacts:
    """The tail with only the named constraints. The shape, the endpoint and mass ≤ 1 always stay."""
    return replace(
        tail,
        mass=tail.mass if "mass" in names else (0.0, 1.0),
        density=tail.density if "density" in names else None,
        slope=tail.slope if "slope" in names else None,
        moments=[
            _named(moment, name)
            for name, moment in zip(tail.names, tail.moments, strict=True)
            if name in names
        ],
    )


def _named(moment: Constraint, name: str) -> Constraint:
    copy = object.__new__(type(moment))
    vars(copy).update(vars(moment), name=name)
    return copy


def _message(tail: TailFacts, conflict: list[str]) -> str:
    kind = f"{shape_name(tail.order)} " if tail.order else ""
    density, mass = tail.density_range[0], tail.mass_range[1]
    if tail.order == 2 and tail.slope is not None and set(conflict) <= {"mass", "density", "slope"}:
        square, most = density * density, 2 * mass * -tail.slope + 0.0
        if square > most:
            digits = next((d for d in range(6, 17) if f"{square:.{d}g}" != f"{most:.{d}g}"), 17)
            return (
                f"No convex tail fits: density² ({square:.{digits}g}) exceeds 2 × mass × −slope ({most:.{digits}g}). "
                "Raise the mass or allow a steeper slope."
            )
    values = {"mass": tail.mass, "density": tail.density, "slope": tail.slope}
    values |= {
        name: m.value for name, m in zip(tail.names, tail.moments, strict=True) if isinstance(m, Moment)
    }
    listed = "; ".join(f"{name} = {values[name]}" if name in values else name for name in conflict)
    ending = f" that ends by {tail.endpoint:g}" if math.isfinite(tail.endpoint) else ""
    return f"No {kind}tail from {tail.threshold:g}{ending} meets all of: {listed}. Widen or drop one of them."
