"""Seeded payoffs made of steps, ramps, bumps, waves and sigmoids, each bounded as a formula and as a callable.

    python -m validation.payoff_study [COUNT] [FIRST_SEED] [--workers N]

A bound is unsafe if an explicit tail that fits goes beyond it. The exit status is 1 if a formula's bound is unsafe.

Those tails owe nothing to lpbound. Each mixes two or three components of lengths s: triangular densities on [0, s]
if the tail is convex, uniform ones if it is decreasing, and atoms at s otherwise. The lengths are searched for on a
grid that holds the payoff's features, the weights meet the facts in rational arithmetic, and the expectation comes
from Gauss-Legendre quadrature on panels that end at every jump and kink.

A bound is counted as "sharp" if the check would have caught it, had it been 1% further to the unsafe side.
"""

from __future__ import annotations

import argparse
import itertools
import math
import random
import statistics
import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

import lpbound as lb

Floats = NDArray[np.float64]

#: The range of positions and widths.
SMALLEST, LARGEST = 1e-3, 1e6
#: Waves are slow to bound, so only this share of the payoffs has one.
WAVE_SHARE = 0.08
#: The allowance for the truth's own error: a share of the truth, plus a share of the payoff's height.
RELATIVE_ERROR, HEIGHT_ERROR = 1e-7, 1e-11
#: The longest component. It stands in for mass that escapes to infinity.
HORIZON = 1e14
#: An endless wave is integrated over this many radians, and no component is longer.
WAVE_HORIZON = 4000
#: exp(−40) is 4e-18: after so many widths a sigmoid or a damped wave has settled.
SETTLED = 40
#: Caps on the search for a tail. Stopping early gives a less extreme tail, which still fits.
EXCHANGES, ZOOMS = 30, 1
#: Enough halvings to narrow a panel to 1e-12 of its width.
BISECTIONS = 40
NODES, NODE_WEIGHTS = np.polynomial.legendre.leggauss(10)

FORMS = ("formula", "callable")
COUNTS = (
    "total",
    "exact",
    "interval",
    "numerical",
    "unconverged",
    "refused",
    "sharp",
    "unsafe with a warning",
    "unsafe without a warning",
)


class Feature(Protocol):
    """A function with values in [−1, 1], written three times: as text, for one float, and for the quadrature."""

    def formula(self) -> str: ...

    def at(self, x: float) -> float: ...

    def on(self, x: Floats) -> Floats: ...

    def edges(self) -> Floats:
        """Points between which the function is smooth and varies slowly."""


@dataclass(frozen=True)
class Step:
    position: float

    def formula(self) -> str:
        return f"(x > {self.position})"

    def at(self, x: float) -> float:
        return x > self.position

    def on(self, x: Floats) -> Floats:
        return np.where(x > self.position, 1.0, 0.0)

    def edges(self) -> Floats:
        return around(self.position)


@dataclass(frozen=True)
class Box:
    start: float
    end: float

    def formula(self) -> str:
        return f"({self.start} < x < {self.end})"

    def at(self, x: float) -> float:
        return self.start < x < self.end

    def on(self, x: Floats) -> Floats:
        return np.where((self.start < x) & (x < self.end), 1.0, 0.0)

    def edges(self) -> Floats:
        return np.concatenate([around(self.start), around(self.end)])


@dataclass(frozen=True)
class Ramp:
    position: float
    width: float

    def formula(self) -> str:
        return f"clip((x - {self.position})/{self.width}, 0, 1)"

    def at(self, x: float) -> float:
        return min(max((x - self.position) / self.width, 0.0), 1.0)

    def on(self, x: Floats) -> Floats:
        return np.clip((x - self.position) / self.width, 0, 1)

    def edges(self) -> Floats:
        return self.position + self.width * np.linspace(0, 1, 17)


@dataclass(frozen=True)
class Gaussian:
    position: float
    width: float

    def formula(self) -> str:
        return f"exp(-((x - {self.position})/{self.width})^2)"

    def at(self, x: float) -> float:
        distance = (x - self.position) / self.width
        return math.exp(-distance * distance)

    def on(self, x: Floats) -> Floats:
        return np.exp(-(((x - self.position) / self.width) ** 2))

    def edges(self) -> Floats:
        return self.position + self.width * math.sqrt(SETTLED) * np.linspace(-1, 1, 101)


@dataclass(frozen=True)
class Sigmoid:
    position: float
    width: float

    def formula(self) -> str:
        return f"1/(1 + exp(({self.position} - x)/{self.width}))"

    def at(self, x: float) -> float:
        # math.exp raises OverflowError above 709.
        return 1 / (1 + math.exp(min((self.position - x) / self.width, 700)))

    def on(self, x: Floats) -> Floats:
        return expit((x - self.position) / self.width)

    def edges(self) -> Floats:
        return self.position + self.width * SETTLED * np.linspace(-1, 1, 161)


@dataclass(frozen=True)
class Wave:
    """cos(x/width), damped over the length `decay`. It is endless if that is infinite."""

    width: float
    decay: float

    def formula(self) -> str:
        damping = "" if math.isinf(self.decay) else f"exp(-x/{self.decay})*"
        return f"{damping}cos(x/{self.width})"

    def at(self, x: float) -> float:
        return math.exp(-x / self.decay) * math.cos(x / self.width)

    def on(self, x: Floats) -> Floats:
        return np.exp(-x / self.decay) * np.cos(x / self.width)

    def edges(self) -> Floats:
        return np.arange(0, min(SETTLED * self.decay, WAVE_HORIZON * self.width), self.width)


def around(jump: float) -> Floats:
    """A jump, and a point on each side that stays there however the jump's decimal is rounded."""
    return jump * np.array([1 - 1e-13, 1, 1 + 1e-13])


@dataclass(frozen=True)
class Case:
    """A payoff that is the "sum", "max" or "product" of terms (height, feature), with a tail and a sense.

    The tail has mass 1 from 0 on. If convex, it has the density and slope of an exponential with mean `scale`.
    Otherwise `scale` is its mean. `horizon` is how far the quadrature reaches.
    """

    terms: tuple[tuple[float, Feature], ...]
    combination: str
    shape: str
    scale: float
    sense: str
    horizon: float = HORIZON

    @property
    def sign(self) -> int:
        return 1 if self.sense == "upper" else -1

    @property
    def height(self) -> float:
        """A cap on the payoff's magnitude."""
        return self._combine([abs(height) for height, _ in self.terms])

    def formula(self) -> str:
        texts = [f"{height}*{feature.formula()}" for height, feature in self.terms]
        if self.combination == "max":
            return f"max({', '.join(texts)})"
        if self.combination == "product":
            return " * ".join(f"({text})" for text in texts)
        return " + ".join(texts).replace("+ -", "- ")

    def at(self, x: float) -> float:
        return self._combine([height * feature.at(x) for height, feature in self.terms])

    def terms_on(self, x: Floats) -> Floats:
        return np.array([height * feature.on(x) for height, feature in self.terms])

    def on(self, x: Floats) -> Floats:
        combine = {"sum": np.sum, "max": np.max, "product": np.prod}[self.combination]
        return combine(self.terms_on(x), axis=0)

    def tail(self) -> lb.Tail:
        if self.shape == "convex":
            return lb.Tail(0, 1, 1 / self.scale, -1 / self.scale**2)
        return lb.Tail(0, 1, shape=self.shape, moments=[lb.Moment("x", self.scale)])

    def _combine(self, values: list[float]) -> float:
        return {"sum": sum, "max": max, "product": math.prod}[self.combination](values)


def random_length(rng: random.Random, unit: float, low: float, high: float) -> float:
    """A number of three digits, from 10^low to 10^high units but within the study's range."""
    length = min(max(unit * 10 ** rng.uniform(low, high), SMALLEST), LARGEST)
    return float(f"{length:.3g}")


def random_feature(rng: random.Random, scale: float) -> Feature:
    """Any feature but a wave. Most lie where the tail has its mass, and the rest anywhere."""
    near = rng.random() < 0.75
    position = random_length(rng, scale, -1, 1.5) if near else random_length(rng, 1, -3, 6)
    width = random_length(rng, position, rng.choice([-1.5, -1.5, -5]), 0.3)
    box = Box(position, float(f"{position + width:.12g}"))
    return rng.choice(
        [Step(position), box, Ramp(position, width), Gaussian(position, width), Sigmoid(position, width)]
    )


def random_case(seed: int) -> Case:
    rng = random.Random(seed)
    # A power of two makes the tail's facts exact as floats.
    scale = 2.0 ** rng.choice([0, rng.randint(-9, 19), rng.randint(-9, 19)])
    features = [random_feature(rng, scale) for _ in range(rng.randint(1, 3))]
    horizon = HORIZON
    if rng.random() < WAVE_SHARE:
        width = random_length(rng, scale, -1, 0.7)
        decay = rng.choice([math.inf, random_length(rng, width, 0, 1.7)])
        features[0] = Wave(width, decay)
        horizon = WAVE_HORIZON * width if math.isinf(decay) else HORIZON
    return Case(
        terms=tuple((rng.choice([1, 1, 2.5, 0.3, -1, -0.5]), feature) for feature in features),
        combination=rng.choice(["sum", "sum", "sum", "max", "product"]) if len(features) > 1 else "sum",
        shape=rng.choices(["convex", "decreasing", "any"], [70, 15, 15])[0],
        scale=scale,
        sense=rng.choice(["upper", "upper", "lower"]),
        horizon=horizon,
    )


def panel_nodes(edges: Floats) -> Floats:
    """The nodes of the quadrature, with a row for each panel."""
    return edges[:-1, None] + np.diff(edges)[:, None] * (NODES + 1) / 2


def crossings(case: Case, edges: Floats) -> Iterator[Floats]:
    """The points at which two terms cross, so that their maximum may have a kink."""
    points = np.union1d(edges, panel_nodes(edges))
    values = case.terms_on(points)
    for first, second in itertools.combinations(range(len(case.terms)), 2):
        ahead = values[first] > values[second]
        changes = np.flatnonzero(ahead[:-1] != ahead[1:])
        left, right = points[changes], points[changes + 1]
        for _ in range(BISECTIONS):
            middle = (left + right) / 2
            terms = case.terms_on(middle)
            like_left = (terms[first] > terms[second]) == ahead[changes]
            left, right = np.where(like_left, middle, left), np.where(like_left, right, middle)
        yield right


def grid(case: Case) -> Floats:
    """The edges of the panels, which are also the lengths that components may have."""
    pieces = [
        case.scale * np.arange(0, 8, 1 / 32),
        np.geomspace(SMALLEST**2, case.horizon, 600),
        *(feature.edges() for _, feature in case.terms),
    ]
    edges = np.unique(np.clip(np.concatenate(pieces), 0, case.horizon))
    if case.combination == "max":
        return np.unique(np.concatenate([edges, *crossings(case, edges)]))
    return edges


def component_values(case: Case, edges: Floats) -> Floats:
    """V(s) at each edge, such that the payoff h has the expectation E V(S) if the lengths are distributed as S.

    V(s) is h(s) for atoms, ∫₀ˢ h(x) dx / s for uniform densities, and ∫₀ˢ (s − x) h(x) dx / scale² for triangles.
    """
    if case.shape == "any":
        return case.on(edges)
    widths = np.diff(edges)
    weighted = case.on(panel_nodes(edges)) * NODE_WEIGHTS / 2
    once = np.append(0, np.cumsum(widths * weighted.sum(axis=1)))
    if case.shape == "decreasing":
        return np.append(case.on(edges[:1]), once[1:] / edges[1:])
    within_panel = widths**2 * (weighted @ ((1 - NODES) / 2))
    return np.append(0, np.cumsum(widths * once[:-1] + within_panel)) / case.scale**2


def mixing_weights(case: Case, lengths: Sequence[float]) -> list[Fraction]:
    """The weights with which components of these lengths meet the facts. They are a tail if none is negative.

    A convex tail needs E S = scale and E S² = 2 scale², a decreasing one E S = 2 scale, and any other E S = scale.
    Each weight is the expectation of a Lagrange polynomial.
    """
    scale = Fraction(case.scale)
    exact = [Fraction(length) for length in lengths]
    if case.shape == "convex":
        rotations = (exact[i:] + exact[:i] for i in range(3))
        return [((scale - b) * (scale - c) + scale**2) / ((a - b) * (a - c)) for a, b, c in rotations]
    mean = 2 * scale if case.shape == "decreasing" else scale
    return [(mean - b) / (a - b) for a, b in (exact, exact[::-1])]


def mixture_value(case: Case, lengths: Floats, values: Floats) -> float:
    """The expectation under the tail with these components, or −∞ if no such tail fits."""
    weights = mixing_weights(case, lengths.tolist())
    if min(weights) < 0:
        return -math.inf
    return math.fsum(float(weight) * value for weight, value in zip(weights, values, strict=True))


def interpolant(lengths: Floats, values: Floats, edges: Floats) -> Floats:
    """The polynomial through (lengths, values), at the edges."""
    total = np.zeros_like(edges)
    for length, value in zip(lengths, values, strict=True):
        others = lengths[lengths != length, None]
        total += value * np.prod((edges - others) / (length - others), axis=0)
    return total


def best_mixture(case: Case, edges: Floats, start: Floats) -> tuple[Floats, float]:
    """Lengths among the edges and their signed expectation, improved from `start` one exchange at a time."""
    values = case.sign * component_values(case, edges)
    growth = (1 + edges / case.scale) ** (len(start) - 1)
    chosen = np.searchsorted(edges, start)
    best = mixture_value(case, edges[chosen], values[chosen])
    for _ in range(EXCHANGES):
        gain = (values - interpolant(edges[chosen], values[chosen], edges)) / growth
        gain[chosen] = -math.inf
        entering = np.argmax(gain)
        trials = [np.where(chosen == leaving, entering, chosen) for leaving in chosen]
        results = [mixture_value(case, edges[trial], values[trial]) for trial in trials]
        if max(results) <= best:
            break
        chosen, best = trials[np.argmax(results)], max(results)
    return edges[chosen], best


def truth(case: Case) -> float:
    """The expectation under the most extreme tail found. The true extreme is at least as far out."""
    edges = grid(case)
    start = case.scale * np.array([0, 1, 4] if case.shape == "convex" else [0, 4])
    lengths, best = best_mixture(case, edges, start)
    for _ in range(ZOOMS):
        chosen = np.searchsorted(edges, lengths)
        before, after = edges[np.maximum(chosen - 1, 0)], edges[np.minimum(chosen + 1, len(edges) - 1)]
        edges = np.union1d(edges, np.linspace(before, after, 64))
        lengths, best = best_mixture(case, edges, lengths)
    return case.sign * best


@dataclass(frozen=True)
class Outcome:
    """One bound: which of `COUNTS` it adds to, truth/bound unless the bound is about zero, and a line to print."""

    form: str
    labels: tuple[str, ...]
    ratio: float | None = None
    complaint: str | None = None


def judge(case: Case, form: str, reached: float) -> Outcome:
    """Bound the payoff in one of its `FORMS`, and compare with the expectation that an explicit tail reached."""
    solve = lb.upper_bound if case.sense == "upper" else lb.lower_bound
    payoff = case.formula() if form == "formula" else case.at
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            bound = solve(payoff, case.tail(), backend="highs")
        except lb.LpboundError as error:
            return Outcome(form=form, labels=("total", "refused"), complaint=f"refused ({error!r})")
    tolerance = RELATIVE_ERROR * abs(reached) + HEIGHT_ERROR * case.height
    excess = case.sign * (reached - bound.value)
    labels = ["total", bound.proof]
    complaint = None
    if not bound.converged:
        labels.append("unconverged")
    if excess > tolerance:
        warned = any(issubclass(warning.category, lb.LpboundWarning) for warning in caught)
        labels.append("unsafe with a warning" if warned else "unsafe without a warning")
        complaint = f"{labels[-1]} (bound {bound.value:.10g}, truth {reached:.10g})"
    elif excess + abs(bound.value) / 100 > tolerance:
        labels.append("sharp")
    ratio = reached / bound.value if abs(bound.value) > 100 * tolerance else None
    return Outcome(form=form, labels=tuple(labels), ratio=ratio, complaint=complaint)


def outcomes(seed: int) -> list[Outcome]:
    case = random_case(seed)
    reached = truth(case)
    try:
        return [judge(case, form, reached) for form in FORMS]
    except Exception as error:
        error.add_note(describe(seed))
        raise


def describe(seed: int) -> str:
    case = random_case(seed)
    return f"seed {seed}: {case.sense} bound, {case.shape} tail of scale {case.scale}, {case.formula()}"


def outcomes_by_seed(seeds: Sequence[int], workers: int) -> Iterator[list[Outcome]]:
    if workers == 1:
        yield from map(outcomes, seeds)
    else:
        with ProcessPoolExecutor(workers) as pool:
            yield from pool.map(outcomes, seeds)


def study(seeds: Sequence[int], workers: int = 1) -> list[Outcome]:
    """The outcomes of all seeds. Those that are unsafe or refused are printed as they come."""
    found: list[Outcome] = []
    for seed, pair in zip(seeds, outcomes_by_seed(seeds, workers), strict=True):
        for outcome in pair:
            if outcome.complaint:
                print(f"{describe(seed)}\n    {outcome.form} {outcome.complaint}", flush=True)
        found += pair
    return found


def tally(found: Sequence[Outcome], form: str) -> Counter[str]:
    return Counter(label for outcome in found if outcome.form == form for label in outcome.labels)


def median_ratio(found: Sequence[Outcome], form: str) -> float:
    ratios = [outcome.ratio for outcome in found if outcome.form == form and outcome.ratio is not None]
    return statistics.median(ratios) if ratios else math.nan


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description="Look for unsafe bounds among seeded payoffs.")
    parser.add_argument("count", nargs="?", type=int, default=2000, help="how many payoffs (default 2000)")
    parser.add_argument("first_seed", nargs="?", type=int, default=0, help="the first seed (default 0)")
    parser.add_argument("--workers", type=int, default=1, help="how many processes (default 1)")
    options = parser.parse_args(arguments)
    if options.count < 1 or options.workers < 1:
        parser.error("count and --workers must be at least 1")

    found = study(range(options.first_seed, options.first_seed + options.count), options.workers)
    counts = {form: tally(found, form) for form in FORMS}
    print(f"{'':26}" + "".join(f"{form:>12}" for form in FORMS))
    for label in COUNTS:
        print(f"{label:26}" + "".join(f"{counts[form][label]:12}" for form in FORMS))
    print(f"{'median truth/bound':26}" + "".join(f"{median_ratio(found, form):12.8f}" for form in FORMS))
    return int(any(label.startswith("unsafe") for label in counts["formula"]))


if __name__ == "__main__":
    sys.exit(main())
