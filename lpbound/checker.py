"""Check an "exact" lpbound certificate: python checker.py proof.json, or - for standard input.

This file stands alone and needs only the standard library. Read it beside docs/certificates.md, whose
steps and letters it uses. It exits with 0 if the file proves its claims, 1 if not, and 2 if it cannot say.

At distance t into the tail, a density of order k is ∫ (s − t)₊ᵏ⁻¹/(k−1)! Q(ds) for a measure Q ≥ 0; for
k = 0, Q is the distribution of the distance. So E[g(X); tail] = ∫ G dQ, with G the k-fold integral of g.
A tail is one such branch. A whole distribution is up to three, from one origin, and E[g(X)] is their sum.
"""

from __future__ import annotations

import json
import math
import os
import re
import sys
from bisect import bisect_left, bisect_right
from collections import abc, defaultdict
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from functools import partial
from itertools import accumulate, islice, pairwise, zip_longest
from typing import Any, Protocol, TypeGuard, TypeVar

FORMAT, VERSION = "lpbound certificate", 4
SENSES = {"upper": 1, "lower": -1}  # the sign of a bound, and the direction of a tail
LEVEL_CLAIMS = ("quantile_lower", "quantile_upper", "shortfall")
SHAPES = {"any": 0, "decreasing": 1, "convex": 2}
FAMILY_SHAPES = ("any", "unimodal", "symmetric", "symmetric unimodal")
MASS_ROUNDING = Fraction(1, 2**48)  # the share by which step 4 may raise the mass
ROOT_BITS = 256  # an irrational square root is rounded up by a relative 2⁻²⁵⁶ at most
LOG_DIGITS = 40  # to which a logarithm is correctly rounded
HALVING_DEGREE, HALVINGS = 8, 5_000  # above that degree, so many halvings are tried before Sturm's theorem
SUMMARY_TOLERANCE = 1e-9  # the share by which a witness's floats may differ from its exact weights
LARGEST_DOUBLE, SMALLEST_DOUBLE = int(sys.float_info.max), Fraction(math.ulp(0.0))
ZERO, ONE = Fraction(0), Fraction(1)

# The limits of docs/limits.md.
MAX_BYTES = 200_000_000
MAX_DIGITS = 4_000
MAX_DEGREE = 30
MAX_PIECES = 200_000
MAX_CONSTRAINTS = 2_000
MAX_PARTS = 20_000
MAX_CELLS = 10_000
MAX_SHAPE = 10
MAX_EFFORT = 3
LEAST_INDEX, MOST_INDEX = 0.01, 10_000
TOO_LARGE = 10**MAX_DIGITS


class NotProved(Exception):
    """The file calls itself a certificate, but is malformed or does not prove its claim."""


class NotACertificate(Exception):
    """The file is unreadable, no certificate, or of a version or kind that this checker does not read."""


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise NotProved(complaint)


# Polynomials: coefficients from the constant up, with no zero at the end.

Polynomial = list[Fraction]
Number = TypeVar("Number", int, Fraction)


def trimmed(p: Polynomial) -> Polynomial:
    while p and p[-1] == 0:
        p = p[:-1]
    return p


def added(p: Polynomial, q: Polynomial, weight: Fraction = ONE) -> Polynomial:
    """p + weight × q."""
    return trimmed([a + weight * b for a, b in zip_longest(p, q, fillvalue=ZERO)])


def evaluated(p: Polynomial, t: Fraction) -> Fraction:
    total = ZERO
    for coefficient in reversed(p):
        total = total * t + coefficient
    return total


def shifted(p: list[Number], step: Number) -> list[Number]:
    """t → p(t + step), by Horner's rule once for each coefficient."""
    q = list(p)
    for done in range(len(q)):
        for j in reversed(range(done, len(q) - 1)):
            q[j] += step * q[j + 1]
    return q


def stretched(p: Polynomial, factor: Fraction) -> Polynomial:
    """t → p(factor × t)."""
    return [coefficient * factor**j for j, coefficient in enumerate(p)]


def primitive(p: Polynomial) -> Polynomial:
    """The positive multiple of p whose coefficients are the smallest whole numbers."""
    denominator = math.lcm(*(c.denominator for c in p))
    divisor = math.gcd(*(c.numerator for c in p))
    return [Fraction(c.numerator // divisor * (denominator // c.denominator)) for c in p]


def remainder(p: Polynomial, q: Polynomial) -> Polynomial:
    """A positive multiple of the remainder of p by q. Not dividing keeps whole numbers whole, and fast."""
    sign = 1 if q[-1] > 0 else -1
    while len(p) >= len(q):
        aligned = [ZERO] * (len(p) - len(q)) + q
        scaled = [c * abs(q[-1]) for c in p]
        p = added(scaled, aligned, -sign * p[-1])
    return p


def sturm_chain(p: Polynomial) -> list[Polynomial]:
    """p, p′, and then minus the remainder of the last two, up to positive factors. It ends in gcd(p, p′)."""
    chain = [primitive(p)]
    following = [j * c for j, c in enumerate(p)][1:]
    while following:
        chain.append(primitive(following))
        following = [-c for c in remainder(chain[-2], chain[-1])]
    return chain


def sign_changes(values: list[Fraction]) -> int:
    signs = [value > 0 for value in values if value != 0]
    return sum(before != after for before, after in pairwise(signs))


def crossings(p: Polynomial) -> int:
    """The number of positive roots of odd multiplicity, given that p(0) ≠ 0.

    Sturm: p has as many distinct positive roots as its chain loses sign changes from 0 to ∞. In gcd(p, p′)
    each multiplicity is one less, so the roots that are odd there are those that are even in p.
    """
    if len(p) == 1:
        return 0
    chain = sturm_chain(p)
    at_zero = sign_changes([q[0] for q in chain])
    at_infinity = sign_changes([q[-1] for q in chain])
    return at_zero - at_infinity - crossings(chain[-1])


def negative_by_halving(p: Polynomial) -> bool:
    """True only if p(u) ≤ 0 for all u > 0. It is far quicker than a long Sturm chain, unless p touches zero.

    No positive coefficient shows it. Otherwise u = 1 + 2v covers u ≥ 1, and the same for the reversed p covers u ≤ 1.
    """
    pending = [[int(c) for c in primitive(p)]]
    for _ in range(HALVINGS):
        if not pending or max(pending[-1][0], pending[-1][-1]) > 0:
            break
        q = pending.pop()
        if max(q) > 0:
            pending += [[c << j for j, c in enumerate(shifted(half, 1))] for half in (q, q[::-1])]
    return not pending


def never_positive(p: Polynomial, width: Fraction | None) -> bool:
    """Whether p(t) ≤ 0 for all 0 < t < width, where None is infinity.

    t = width/(1 + u) maps u > 0 onto that interval, and (1 + u)ⁿ p(t) is a polynomial in u of the same sign.
    A polynomial that ends up negative is nowhere positive on u > 0 exactly if it crosses zero nowhere there.
    """
    if width is not None:
        reciprocal = stretched(p, width)[::-1]
        p = trimmed(shifted(reciprocal, ONE))
    if all(c <= 0 for c in p):
        return True
    while p[0] == 0:  # dividing by the variable changes no sign
        p = p[1:]
    if len(p) > HALVING_DEGREE + 1 and negative_by_halving(p):
        return True
    return p[-1] < 0 and crossings(p) == 0


def never_positive_at_integers(p: Polynomial, last: int | None) -> bool:
    """Whether p(n) ≤ 0 for n = 0, 1, …, last, where None is infinity.

    A run of integers is settled if p ≤ 0 on all of its interval. Otherwise its first is tested and the rest is
    cut in two. Only a run near a root is cut again and again, and beyond the last root the sign of p is fixed.
    """
    pending = [(0, last)]
    while pending:
        low, high = pending.pop()
        if high is not None and high < low:
            continue
        if evaluated(p, Fraction(low)) > 0:
            return False
        width = None if high is None else Fraction(high - low)
        if width != 0 and not never_positive(shifted(p, Fraction(low)), width):
            middle = 2 * low if high is None else (low + high) // 2
            pending += [(middle + 1, high), (low + 1, middle)]
    return True


# The problem, as the file states it.


@dataclass(frozen=True)
class Piecewise:
    """pieces[i](x − breaks[i]) after breaks[i], points[i] at it, and left(x − breaks[0]) before the first."""

    breaks: list[Fraction]
    pieces: list[Polynomial]
    points: list[Fraction]
    left: Polynomial

    def after(self, x: Fraction) -> Polynomial:
        """The piece just beyond x, in powers of the distance from x."""
        i = bisect_right(self.breaks, x) - 1
        if i < 0:
            return shifted(self.left, x - self.breaks[0])
        return shifted(self.pieces[i], x - self.breaks[i])

    def before(self, i: int) -> Polynomial:
        """The piece that ends at breaks[i], in powers of x − breaks[i]."""
        if i == 0:
            return self.left
        return shifted(self.pieces[i - 1], self.breaks[i] - self.breaks[i - 1])

    def at(self, x: Fraction) -> Fraction:
        i = bisect_right(self.breaks, x) - 1
        if i < 0:
            return evaluated(self.left, x - self.breaks[0])
        return self.points[i] if x == self.breaks[i] else evaluated(self.pieces[i], x - self.breaks[i])


@dataclass(frozen=True)
class Ratio:
    numerator: Piecewise
    denominator: Piecewise


@dataclass(frozen=True)
class Range:
    """None is an open side."""

    low: Fraction | None
    high: Fraction | None


@dataclass(frozen=True)
class Moment:
    functions: list[Piecewise]  # just one
    value: Range
    index: tuple[Fraction, Fraction] | None = None  # the tail index that it follows from, and its first rung


@dataclass(frozen=True)
class Ellipsoid:
    functions: list[Piecewise]
    center: list[Fraction]
    covariance: list[list[Fraction]]
    radius: Fraction


class Facts(Protocol):
    """What the checks ask of a kind of facts. `Reader.facts` lists the kinds."""

    @property
    def threshold(self) -> Fraction | None:
        """None if the facts speak of every outcome."""

    @property
    def direction(self) -> int:
        """The side of quantiles and shortfalls: 1 for the upper one."""

    @property
    def moments(self) -> list[Moment | Ellipsoid]: ...

    def formulated(self) -> Problem:
        """Steps 3 and 4, which are its rule: the branches, and the limits of the rows."""

    def stated(self) -> tuple[list[str], list[str]]:
        """Its conditions in words, and any notes on them."""


@dataclass(frozen=True)
class Tail:
    threshold: Fraction
    direction: int
    order: int
    endpoint: Fraction | None
    mass: Range
    density: Range
    steepness: Range  # of minus the slope
    moments: list[Moment | Ellipsoid]

    def formulated(self) -> Problem:
        mass, end = shortened(self)
        branch = Branch(origin=self.threshold, directions=(self.direction,), order=self.order, end=end)
        own = [mass, self.density, self.steepness]
        return Problem({"tail": branch}, own=own, moments=self.moments, direction=self.direction)

    def stated(self) -> tuple[list[str], list[str]]:
        (mass, _), tail, notes = shortened(self), self, index_lines(self)
        if (mass.high or ZERO) > (self.mass.high or ZERO):
            tail = replace(self, mass=mass)
            notes.append(
                "The high end of mass is raised, by a relative 2^-48 at most: no tail fits the file's."
            )
        return [*tail_lines(tail), *moment_lines(tail)], notes


@dataclass(frozen=True)
class Family:
    origin: Fraction  # with a shape, its center if that is known
    support: Range
    outcomes: Range  # the part of the support that the proof looks at
    symmetric: bool
    unimodal: bool
    integer: bool
    mean: Range | None
    variance: Range | None
    moments: list[Moment | Ellipsoid]
    unknown: str | None = (
        None  # "mode", or the "mean" that its variance is about: then only a cover has a proof
    )
    cell: Branch | None = None  # in a relaxation for an unknown mode: where any measure may be added
    threshold = None
    direction = 1  # a quantile or a shortfall is that of the upper tail

    def formulated(self) -> Problem:
        require(self.unknown is None, f"A claim on a family with an unknown {self.unknown} needs a cover.")
        moments = [*mean_and_variance(self), *self.moments]
        for direction in (1, -1):
            check_outcomes(self, moments, direction)
        return Problem(family_branches(self), own=[Range(ONE, ONE)], moments=moments, direction=1)

    def stated(self) -> tuple[list[str], list[str]]:
        return [*family_lines(self), *moment_lines(self), "each expectation in this statement exists"], []


def functions_in(moments: list[Moment | Ellipsoid]) -> list[Piecewise]:
    return [g for moment in moments for g in moment.functions]


# What is derived from it, and the proof.


@dataclass(frozen=True)
class Branch:
    """Q lives on the distances from 0 to `end`, which is S, or None for infinity."""

    origin: Fraction
    directions: tuple[int, ...]  # 1 is to the right of the origin; two directions have equal shares
    order: int
    end: Fraction | None
    integer: bool = False

    def allows(self, distance: Fraction) -> bool:
        """Under `integer`, twice the origin is whole. So if the point to the right is an integer, both are."""
        return not self.integer or (self.origin + distance).denominator == 1


@dataclass(frozen=True)
class Problem:
    """All that steps 5 to 12 know of a tail or a family. The branches share their rows, and so one dual."""

    branches: dict[str, Branch]  # by the name of their side
    own: list[Range]  # of mass, then density, then minus the slope: a kind may stop after any of these
    moments: list[Moment | Ellipsoid]
    direction: int  # in which a witness's floats count a length as positive


Row = dict[str, Piecewise]  # one function's G, on each branch


@dataclass(frozen=True)
class Ramps:
    side: str
    lengths: list[Fraction]  # one, or two that are shown as one
    weights: list[Fraction | None]  # None where it is not stated


@dataclass(frozen=True)
class Escape:
    side: str
    degree: int  # of the moment that it carries to infinity
    weights: list[Fraction | None]  # just one


@dataclass(frozen=True)
class Witness:
    """Q is a mixture of ramps and escapes. The weights that are not stated put each held row on its target."""

    value: Fraction
    ramps: list[Ramps]
    escapes: list[Escape]
    stated: list[Fraction | None]  # the weight of each length, and then of each escape
    held: dict[int, Fraction]
    floats: list[Fraction]  # the file's lengths, masses, escaped_moment and escaped_degree


@dataclass(frozen=True)
class Claim:
    sign: int  # 1 for an upper bound, −1 for a lower one
    value: Fraction
    dual: list[Fraction]
    witness: Witness | None


# The rules.


def mirrored(g: Piecewise) -> Piecewise:
    """Step 1: x → g(−x). E[g(X); X ≤ a] = E[g(−Y); Y ≥ −a] for Y = −X, so a lower tail is an upper one."""
    backwards = range(len(g.breaks))[::-1]
    return Piecewise(
        breaks=[-g.breaks[i] for i in backwards],
        pieces=[stretched(g.before(i), -ONE) for i in backwards],
        points=g.points[::-1],
        left=stretched(g.pieces[-1], -ONE),
    )


def outwards(g: Piecewise, origin: Fraction, direction: int) -> Piecewise:
    """Step 2: g as a function of the distance t ≥ 0 from a threshold or an origin."""
    if direction < 0:
        g = mirrored(g)
    start = direction * origin
    first = bisect_right(g.breaks, start)
    return Piecewise(
        breaks=[ZERO, *(b - start for b in g.breaks[first:])],
        pieces=[g.after(start), *g.pieces[first:]],
        points=[g.at(start), *g.points[first:]],
        left=[],
    )


def integrated(g: Piecewise, order: int) -> Piecewise:
    """Step 3: G, the k-fold integral from 0 of a function of the distance.

    Cauchy's formula is G(s) = ∫ g(t) (s − t)₊ᵏ⁻¹/(k−1)! dt, so E[g; tail] = ∫ G dQ by Fubini's theorem.
    """
    for _ in range(order):
        pieces: list[Polynomial] = []
        points: list[Fraction] = []
        for i, piece in enumerate(g.pieces):
            so_far = evaluated(pieces[-1], g.breaks[i] - g.breaks[i - 1]) if i else ZERO
            pieces.append(trimmed([so_far, *(c / (j + 1) for j, c in enumerate(piece))]))
            points.append(so_far)
        g = replace(g, pieces=pieces, points=points)
    return g


def integral_on(branch: Branch, g: Piecewise) -> Piecewise:
    """Step 3: the G of a function of x, on one branch. With two directions, g is folded first.

    If X is symmetric about c, then g(X) and g(2c − X) have one distribution. So if E[g(X)] exists, it is the
    expectation of (g(c + t) + g(c − t))/2 at t = |X − c|.
    """
    views = [outwards(g, branch.origin, direction) for direction in branch.directions]
    folded = weighted_sum([(ONE / 2, view) for view in views]) if len(views) == 2 else views[0]
    return integrated(folded, branch.order)


def row_of(g: Piecewise, problem: Problem) -> Row:
    return {side: integral_on(branch, g) for side, branch in problem.branches.items()}


def log_below(x: Fraction) -> Fraction:
    """At most ln x. `decimal` rounds a logarithm correctly, so it is off by less than a unit of its last digit."""
    context = Context(prec=LOG_DIGITS, rounding=ROUND_FLOOR, traps=[])
    logarithm = Fraction(context.ln(context.divide(x.numerator, x.denominator)))
    return logarithm - abs(logarithm) * Fraction(10) ** (1 - LOG_DIGITS)


def index_step_rule(index: Fraction, near: Fraction, far: Fraction, factor: Fraction) -> Piecewise:
    """Step 3: g = (x ≥ far) − factor (x > near), for which a tail index gives E[g] ≤ 0.

    The index says P(X > x) ≤ (x/near)^−index P(X > near). As x rises to `far`, the left side falls to P(X ≥ far).
    """
    require(0 < near < far, "The rungs of a tail index must move outwards, away from zero.")
    follows = factor > 0 and log_below(factor) + index * log_below(far / near) >= 0
    require(follows, f"The factor {written(factor)} does not follow from the tail index.")
    pieces = [[-factor], trimmed([1 - factor])]
    return Piecewise(breaks=[near, far], pieces=pieces, points=[ZERO, 1 - factor], left=[])


def index_excess_rule(index: Fraction, last: Fraction, power: int, cap: Fraction) -> Piecewise:
    """Step 3: g = (x/last − 1)ᵐ − cap where x > last, for m = `power`, for which a tail index α gives E[g] ≤ 0.

    E(X/last − 1)₊ᵐ = ∫ m uᵐ⁻¹ P(X > last (1 + u)) du is at most P(X > last) ∫ m uᵐ⁻¹ (1 + u)^−α du.
    For m < α that beta integral is m!/((α − 1)⋯(α − m)).
    """
    follows = power < index and cap >= math.prod(m / (index - m) for m in range(1, power + 1))
    require(follows, f"The excess {written(cap)} does not follow from the tail index.")
    piece = [-cap, *[ZERO] * (power - 1), last**-power]
    return Piecewise(breaks=[last], pieces=[piece], points=[ZERO], left=[])


def rows(problem: Problem) -> list[Row]:
    """Step 3: the G of each multiplier, as a function of the length s.

    A ramp (s − t)₊ᵏ⁻¹/(k−1)! has mass sᵏ/k!, and at t = 0 the height sᵏ⁻¹/(k−1)! and the slope −sᵏ⁻²/(k−2)!.
    """
    for limits in problem.own[min(b.order for b in problem.branches.values()) + 1 :]:
        require(limits.high is None and not limits.low, "The shape gives a density or a slope no meaning.")
    one = Piecewise(breaks=[ZERO], pieces=[[ONE]], points=[ONE], left=[])
    zero = Piecewise(breaks=[ZERO], pieces=[[]], points=[ZERO], left=[])
    own = [
        {side: integrated(one, b.order - i) if b.order >= i else zero for side, b in problem.branches.items()}
        for i in range(len(problem.own))
    ]
    return own + [row_of(g, problem) for g in functions_in(problem.moments)]


def empty_tail_rule(tail: Tail) -> tuple[Range, Fraction] | None:
    """Step 4: if the high end of mass, density or minus the slope is 0, the new mass and a length for S.

    That row's G is positive for s > 0, so Q = 0: it has no mass, and any S will do. This needs k ≥ 1 for
    a density and k ≥ 2 for a slope, on which `Reader` insists.
    """
    if 0 not in (tail.mass.high, tail.density.high, tail.steepness.high):
        return None
    mass = Range(ZERO, ZERO) if tail.mass.low == 0 else tail.mass
    return mass, ONE


def single_ramp_rule(tail: Tail) -> tuple[Range, Fraction] | None:
    """Step 4: if mass is at most the least that density and slope allow, the new mass and a length for S.

    By Cauchy–Schwarz (∫ sᵏ⁻¹ dQ)² ≤ ∫ sᵏ dQ ∫ sᵏ⁻² dQ, so mass ≥ μη/k, with equality only if Q sits at μ.
    Raising β to μη/k admits more tails, so the claim for the raised β implies that for the file's.
    """
    k, most = tail.order, tail.mass.high
    density, steepness = tail.density.low, tail.steepness.high
    if k < 2 or not density or not steepness or not most:
        return None
    length = (k - 1) * density / steepness
    least = length * density / k
    if not most <= least <= most * (1 + MASS_ROUNDING):
        return None
    return Range(tail.mass.low, least), length


def vanishing_moment_rule(moment: Moment, tail: Tail) -> Fraction | None:
    """Step 4: a length for S, if E[g] ≤ 0 for a g with no negative coefficient and a last piece not zero.

    Then g ≥ 0 in the tail and g > 0 beyond its last break. So is G, and ∫ G dQ ≤ 0 leaves Q nothing there.
    """
    if moment.value.high != 0:
        return None
    g = outwards(moment.functions[0], tail.threshold, tail.direction)
    never_negative = all(c >= 0 for numbers in (g.points, *g.pieces) for c in numbers)
    if never_negative and g.pieces[-1] and g.breaks[-1] > 0:
        return g.breaks[-1]
    return None


def shortened(tail: Tail) -> tuple[Range, Fraction | None]:
    """Step 4: the range of mass, and S or None for infinity. A ramp longer than S would pass the endpoint."""
    mass = tail.mass
    lengths = [vanishing_moment_rule(m, tail) for m in tail.moments if isinstance(m, Moment)]
    if tail.endpoint is not None:
        lengths.append(abs(tail.endpoint - tail.threshold))
    if found := empty_tail_rule(tail) or single_ramp_rule(tail):
        mass, length = found
        lengths.append(length)
    return mass, min((length for length in lengths if length is not None), default=None)


def power_about(point: Fraction, degree: int) -> Piecewise:
    p = [*[ZERO] * degree, ONE]
    return Piecewise(breaks=[point], pieces=[p], points=[ZERO], left=p)


def known_mean(family: Family) -> Fraction | None:
    """The mean, if it is stated as one number or is the center of symmetry."""
    if family.mean is not None and family.mean.low is not None and family.mean.low == family.mean.high:
        return family.mean.low
    return family.origin if family.symmetric else None


def mean_and_variance(family: Family) -> list[Moment]:
    """Step 3, for a family: the rows of its mean and its variance, if it states them.

    The variance is E[(X − m)²] for the mean m. That is linear in the distribution only if m is known.
    """
    found = [] if family.mean is None else [Moment([power_about(ZERO, 1)], family.mean)]
    if family.variance is not None:
        if (middle := known_mean(family)) is None:
            raise NotProved("A variance needs a mean that is one number, or a symmetric shape.")
        found.append(Moment([power_about(middle, 2)], family.variance))
    return found


def check_outcomes(family: Family, moments: list[Moment | Ellipsoid], direction: int) -> None:
    """Step 4, for a family: `outcomes` ends where the support does, or sooner at a point that X cannot pass.

    If E[g] ≤ 0 for a g that is never negative, and is positive beyond its last break, X never lies there.
    """
    stated, given = (r.high if direction > 0 else r.low for r in (family.outcomes, family.support))
    if stated == given:
        return
    last_breaks: list[Fraction] = []
    for moment in (m for m in moments if isinstance(m, Moment) and m.value.high == 0):
        g = moment.functions[0]
        numbers = (g.points, stretched(g.left, -ONE), *g.pieces)
        if all(c >= 0 for own in numbers for c in own) and (g.pieces[-1] if direction > 0 else g.left):
            last_breaks.append(g.breaks[-1] if direction > 0 else g.breaks[0])
    follows = (
        stated is not None and stated in last_breaks and (given is None or direction * (given - stated) > 0)
    )
    require(follows, "family.outcomes follows neither from the support nor from a moment.")


def room(family: Family, direction: int) -> Fraction | None:
    """Step 4, for a family: S, the distance from the origin to the last possible outcome in one direction.

    A symmetric X goes no further to one side than it may to the other. An integer X stops at the last integer.
    """
    ends = {1: family.outcomes.high, -1: family.outcomes.low}
    sides = (1, -1) if family.symmetric else (direction,)
    distances = [side * (end - family.origin) for side in sides if (end := ends[side]) is not None]
    if not distances:
        return None
    start, distance = direction * family.origin, min(distances)
    if family.integer:
        distance = math.floor(start + distance) - start
    require(distance >= 0, "The support must hold the origin, and a possible outcome at it or to each side.")
    return distance


def family_branches(family: Family) -> dict[str, Branch]:
    """Step 4, for a family: branches that together hold every distribution of its shape, and no other.

    With no mode, X is a measure on each side of the origin. A unimodal X is an atom at the mode and a density
    that falls away from it on each side, which has order 1 (Khinchine). A symmetric X has one measure for both
    sides. A side with no room holds only the origin, which another branch holds too.
    """
    sides = {"both": (1, -1)} if family.symmetric else {"right": (1,), "left": (-1,)}
    branches = {}
    for side, directions in sides.items():
        end = room(family, directions[0])
        if end != 0:
            branches[side] = Branch(family.origin, directions, int(family.unimodal), end, family.integer)
    if family.unimodal or not branches:
        branches["origin"] = Branch(family.origin, directions=(1,), order=0, end=ZERO)
    return branches if family.cell is None else branches | {"cell": family.cell}


def range_of_unknown(family: Family) -> Range:
    """Step 16: a mode lies among the outcomes. A mean lies in the support, and within its own limits."""
    if family.unknown == "mode":
        return family.outcomes
    limits = family.mean or Range(None, None)

    def within_limits(end: Fraction | None, if_open: Fraction | None) -> Fraction | None:
        if end is None:
            return if_open
        end = end if limits.low is None else max(end, limits.low)
        return end if limits.high is None else min(end, limits.high)

    return Range(
        within_limits(family.support.low, limits.low), within_limits(family.support.high, limits.high)
    )


def check_cells(cells: list[Range], whole: Range) -> None:
    """Step 16: each cell starts where the one before ends, from one end of the range to the other."""
    require(
        (cells[0].low, cells[-1].high) == (whole.low, whole.high), "The cover does not span the whole range."
    )
    for before, after in pairwise(cells):
        require(before.high is not None and before.high == after.low, "The cover has a gap.")


def mode_cell_rule(family: Family, cell: Range) -> list[Family]:
    """Step 17: families that together hold every distribution that has a mode in the cell [a, b].

    On the cell the density is nowhere below the lower of its values beside a and b. Level it off at that height: it
    is then unimodal about a or about b, and what was taken off lies in the cell. So X is a unimodal part about one
    end, plus any measure on the cell. Towards an infinite end the density tends to zero, so the other end serves.
    """
    length = None if cell.low is None or cell.high is None else cell.high - cell.low
    if length == 0 and cell.low is not None:
        return [replace(family, origin=cell.low, unknown=None)]
    return [
        replace(family, origin=end, unknown=None, cell=Branch(end, (inwards,), order=0, end=length))
        for end, inwards in ((cell.low, 1), (cell.high, -1))
        if end is not None
    ]


def mean_cell_rule(family: Family, cell: Range) -> list[Family]:
    """Step 17: one family that holds every distribution whose mean lies in the cell, from m − h to m + h.

    E(X − m)² = Var X + (EX − m)², and the last term lies from 0 to h².
    """
    if cell.low is None or cell.high is None or family.variance is None:
        raise NotProved("A variance needs a mean within finite limits.")
    middle, half, most = (cell.low + cell.high) / 2, (cell.high - cell.low) / 2, family.variance.high
    spread = Moment(
        [power_about(middle, 2)], Range(family.variance.low, None if most is None else most + half**2)
    )
    return [replace(family, mean=cell, variance=None, moments=[spread, *family.moments], unknown=None)]


def relaxations(family: Family, cell: Range, origins: list[Fraction]) -> list[Family]:
    """Step 17, each from the origin that its proof names. For a cell of one point, nothing is relaxed."""
    found = (mode_cell_rule if family.unknown == "mode" else mean_cell_rule)(family, cell)
    require(
        0 < len(found) == len(origins), "A cell needs a finite end, and a proof for each of its relaxations."
    )
    for relaxation, origin in zip(found, origins, strict=True):
        require(origin == relaxation.origin or not family.unimodal, "The origin of a proof must be its mode.")
        require(origin.denominator == 1 or not family.integer, "The origin of a proof must be an integer.")
    return [replace(relaxation, origin=origin) for relaxation, origin in zip(found, origins, strict=True)]


def weighted_sum(terms: list[tuple[Fraction, Piecewise]]) -> Piecewise:
    """Σ weight × G for functions that start at 0. At a break only the terms that break there are touched."""
    jumps: dict[Fraction, Polynomial] = defaultdict(list)  # the piece after, less the piece before
    spikes: dict[Fraction, Fraction] = defaultdict(Fraction)  # the point, less the limit from the right
    for weight, g in terms:
        for i, start in enumerate(g.breaks):
            jump = added(g.pieces[i], g.before(i), -ONE)
            jumps[start] = added(jumps[start], jump, weight)
            spikes[start] += weight * (g.points[i] - evaluated(g.pieces[i], ZERO))
    breaks = sorted(jumps)
    pieces = [jumps[ZERO]]
    for previous, start in pairwise(breaks):
        continued = shifted(pieces[-1], start - previous)
        pieces.append(added(continued, jumps[start]))
    points = [evaluated(piece, ZERO) + spikes[start] for start, piece in zip(breaks, pieces, strict=True)]
    return Piecewise(breaks=breaks, pieces=pieces, points=points, left=[])


def holds_between(p: Polynomial, start: Fraction, stop: Fraction | None, branch: Branch) -> bool:
    """Step 5: whether p(s − start) ≤ 0 wherever Q may lie strictly between two distances.

    An integer X puts nothing between the integers, so the sign of r there does not matter.
    """
    if not branch.integer:
        return never_positive(p, None if stop is None else stop - start)
    first = math.floor(branch.origin + start) + 1
    last = None if stop is None else math.ceil(branch.origin + stop) - 1
    from_first = shifted(p, first - (branch.origin + start))
    return never_positive_at_integers(from_first, None if last is None else last - first)


def check_residual(residual: Piecewise, side: str, branch: Branch) -> None:
    """Step 5: r = H − Σ yᵢ Gᵢ ≤ 0 from 0 to S. As Q ≥ 0 lives there, ∫ H dQ ≤ Σ yᵢ ∫ Gᵢ dQ."""
    end, where = branch.end, "" if side == "tail" else f', on the side "{side}"'
    starts = [start for start in residual.breaks if end is None or start < end]
    for i, (start, stop) in enumerate(zip(starts, [*starts[1:], end], strict=False)):
        at_start = residual.points[i] <= 0 or not branch.allows(start)
        if not at_start or not holds_between(residual.pieces[i], start, stop, branch):
            raise NotProved(
                f"The residual is positive on the piece from the distance {roughly(start)}{where}."
            )
    require(end is None or residual.at(end) <= 0, f"The residual is positive at the end of the range{where}.")


def most_in_range(y: Fraction, limits: Range) -> Fraction:
    """Step 6: the most that y m can be for low ≤ m ≤ high. It grows with m if y > 0, and falls if y < 0."""
    if y == 0:
        return ZERO
    limit = limits.high if y > 0 else limits.low
    if limit is None:
        raise NotProved("A multiplier leans on a side that has no limit.")
    return y * limit


def check_covariance(matrix: list[list[Fraction]]) -> None:
    """A symmetric matrix is positive definite exactly if its corner and the corner's Schur complement are.

    Complete the square: with corner c and first row (c, b), the form is c (u + b·v/c)² + vᵀ(D − bbᵀ/c)v.
    """
    transposed = [list(column) for column in zip(*matrix, strict=True)]
    require(matrix == transposed, "A covariance is not symmetric.")
    while matrix:
        (corner, *top), *below = matrix
        require(corner > 0, "A covariance is not positive definite.")
        matrix = []
        for first, *row in below:
            if factor := first / corner:
                row = [entry - factor * above for entry, above in zip(row, top, strict=True)]
            matrix.append(row)


def dot(u: list[Fraction], v: list[Fraction]) -> Fraction:
    return sum((a * b for a, b in zip(u, v, strict=True) if a != 0), ZERO)


def most_in_ellipsoid(y: list[Fraction], ellipsoid: Ellipsoid) -> Fraction:
    """Step 6: y · center + radius √(yᵀCy) for the covariance C, with the root rounded up.

    For d = m − center, Cauchy–Schwarz in the inner product of C gives y · d ≤ √(yᵀCy) √(dᵀC⁻¹d).
    """
    square = dot(y, [dot(row, y) for row in ellipsoid.covariance])
    scale = square.denominator * 2**ROOT_BITS
    whole_square = int(square * scale**2)
    root = math.isqrt(whole_square)
    if root**2 < whole_square:
        root += 1
    return dot(y, ellipsoid.center) + ellipsoid.radius * Fraction(root, scale)


def dual_bound(dual: list[Fraction], problem: Problem) -> Fraction:
    """Step 6: B ≥ Σ yᵢ ∫ Gᵢ dQ for every Q that fits, as each constraint's share is at most its maximum."""
    multipliers = iter(dual)
    total = ZERO
    for limits in problem.own:
        total += most_in_range(next(multipliers), limits)
    for moment in problem.moments:
        if isinstance(moment, Moment):
            total += most_in_range(next(multipliers), moment.value)
        else:
            total += most_in_ellipsoid(list(islice(multipliers, len(moment.functions))), moment)
    return total


def check_claim(claim: Claim, bound: Fraction) -> None:
    """Step 7: with h = sign × payoff, steps 5 and 6 give sign × E[payoff] = ∫ H dQ ≤ B."""
    if claim.sign * claim.value < bound:
        proved = roughly(claim.sign * bound)
        raise NotProved(f"The dual proves about {proved}, not the claimed {written(claim.value)}.")


def far_out(g: Piecewise, degree: int, order: int) -> Fraction | float:
    """Step 8: what ∫ G dQ gains as ever longer ramps carry one unit of E[|X|^degree] away. A float is infinite.

    Far out, the k-fold integral of |x|ⁿ is sⁿ⁺ᵏ n!/(n + k)! to leading order. So this is the limit of G(s) over that.
    """
    last, power = g.pieces[-1], degree + order
    if len(last) > power + 1:
        return math.inf if last[-1] > 0 else -math.inf
    return last[power] * math.perm(power, order) if len(last) == power + 1 else ZERO


def entries(row: Row, witness: Witness, problem: Problem) -> list[Fraction | float]:
    """Step 8: what one unit of each part adds to ∫ G dQ, for the parts whose weights are not stated."""
    stated = iter(witness.stated)
    ramps = [row[part.side].at(s) for part in witness.ramps for s in part.lengths if next(stated) is None]
    escapes = [
        far_out(row[part.side], part.degree, problem.branches[part.side].order)
        for part in witness.escapes
        if next(stated) is None
    ]
    return [*ramps, *escapes]


def finite(values: list[Fraction | float]) -> list[Fraction]:
    require(
        not any(isinstance(value, float) for value in values), "The witness makes a needed moment infinite."
    )
    return [Fraction(value) for value in values]


def solved(matrix: list[list[Fraction]], right: list[Fraction]) -> list[Fraction]:
    """The x with matrix · x = right, by Gaussian elimination."""
    system = [[*row, value] for row, value in zip(matrix, right, strict=True)]
    for j in range(len(system)):
        pivot = next((i for i in range(j, len(system)) if system[i][j] != 0), None)
        if pivot is None:
            raise NotProved("The witness's held rows do not determine its weights.")
        system[j], system[pivot] = system[pivot], system[j]
        pivot_row = [(column, value) for column, value in enumerate(system[j]) if value != 0]
        for row in system[j + 1 :]:
            if row[j] != 0:
                factor = row[j] / system[j][j]
                for column, value in pivot_row:
                    row[column] -= factor * value
    x: list[Fraction] = []
    for j, row in reversed(list(enumerate(system))):
        x.insert(0, (row[-1] - dot(row[j + 1 : -1], x)) / row[j])
    return x


class Measure:
    """The parts of a witness with weights. Running sums of weight × lengthᵖ integrate a whole piece at once."""

    def __init__(self, witness: Witness, weights: list[Fraction], problem: Problem) -> None:
        remaining = iter(weights)
        self.problem = problem
        self.ramps: dict[str, dict[Fraction, Fraction]] = {
            side: defaultdict(Fraction) for side in problem.branches
        }
        for part in witness.ramps:
            for length in part.lengths:
                self.ramps[part.side][length] += next(remaining)
        self.escapes = [pair for pair in zip(witness.escapes, remaining, strict=True) if pair[1] != 0]
        self.lengths = {side: sorted(own) for side, own in self.ramps.items()}
        self.running: dict[tuple[str, int], list[Fraction]] = {}

    def power_sum(self, side: str, power: int, first: int, stop: int) -> Fraction:
        """Σ weight × length^power, over the ramps of a side from the position `first` up to `stop`."""
        if (side, power) not in self.running:
            terms = (self.ramps[side][length] * length**power for length in self.lengths[side])
            self.running[side, power] = list(accumulate(terms, initial=ZERO))
        return self.running[side, power][stop] - self.running[side, power][first]

    def on_ramps(self, g: Piecewise, side: str) -> Fraction:
        lengths, total = self.lengths[side], ZERO
        for i, (start, piece) in enumerate(zip(g.breaks, g.pieces, strict=True)):
            total += self.ramps[side].get(start, ZERO) * g.points[i]
            first = bisect_right(lengths, start)
            stop = bisect_left(lengths, g.breaks[i + 1]) if i + 1 < len(g.breaks) else len(lengths)
            if first < stop:
                in_length = enumerate(shifted(piece, -start))
                total += sum(c * self.power_sum(side, power, first, stop) for power, c in in_length if c != 0)
        return total

    def moment(self, row: Row) -> Fraction | float:
        """Step 10: ∫ G dQ. An escape of a lower degree than G makes it infinite, which only an open side allows.

        If two escapes make it infinite with opposite signs, the sum is NaN, which keeps to no limit.
        """
        total, infinite = sum((self.on_ramps(g, side) for side, g in row.items()), ZERO), set()
        for escape, weight in self.escapes:
            each = far_out(row[escape.side], escape.degree, self.problem.branches[escape.side].order)
            if isinstance(each, float):
                infinite.add(each)
            else:
                total += weight * each
        return sum(infinite) if infinite else total


def witness_weights(witness: Witness, integrals: list[Row], problem: Problem) -> list[Fraction]:
    """Step 9: weights that are not negative, on parts that lie in range, make a measure Q ≥ 0 or a limit of them.

    How the weights are found does not matter to the proof, since step 10 tests every row again.
    """
    for part in witness.ramps:
        branch = problem.branches[part.side]
        for length in part.lengths:
            require(length > 0 or (length == 0 and branch.order == 0), "A ramp of the witness has no length.")
            require(branch.end is None or length <= branch.end, "The witness passes the end of the range.")
            require(branch.allows(length), "The witness has an outcome that is no integer.")
    for escape in witness.escapes:
        require(problem.branches[escape.side].end is None, "The witness escapes from a range that ends.")
    matrix = [finite(entries(integrals[i], witness, problem)) for i in witness.held]
    known = Measure(witness, [weight or ZERO for weight in witness.stated], problem)
    so_far = finite([known.moment(integrals[i]) for i in witness.held])
    found = iter(solved(matrix, [t - m for t, m in zip(witness.held.values(), so_far, strict=True)]))
    weights = [next(found) if weight is None else weight for weight in witness.stated]
    require(all(weight >= 0 for weight in weights), "The witness has a negative weight.")
    return weights


def in_range(moment: Fraction | float, limits: Range) -> bool:
    return (limits.low is None or moment >= limits.low) and (limits.high is None or moment <= limits.high)


def in_ellipsoid(moments: list[Fraction], ellipsoid: Ellipsoid) -> bool:
    """Step 10: whether dᵀC⁻¹d ≤ radius² for d = m − center."""
    away = [moment - middle for moment, middle in zip(moments, ellipsoid.center, strict=True)]
    return dot(away, solved(ellipsoid.covariance, away)) <= ellipsoid.radius**2


def check_moments(moments: list[Fraction | float], problem: Problem) -> None:
    """Step 10: the witness meets every constraint, so its distribution fits, or others fit in the limit."""
    remaining = iter(moments)
    met = [in_range(next(remaining), limits) for limits in problem.own]
    for moment in problem.moments:
        own = list(islice(remaining, len(moment.functions)))
        met.append(
            in_range(own[0], moment.value)
            if isinstance(moment, Moment)
            else in_ellipsoid(finite(own), moment)
        )
    require(all(met), "The witness misses a constraint.")


def check_reached(claim: Claim, witness: Witness, reached: Fraction) -> None:
    """Step 11: the witness goes as far as it claims. So the true extreme lies between that and the bound.

    With an escape, that is the extreme over distributions that miss the constraints by as little as one likes.
    """
    if claim.sign * witness.value > claim.sign * reached:
        raise NotProved(
            f"The witness reaches about {roughly(reached)}, not the claimed {written(witness.value)}."
        )


def check_shown(witness: Witness, weights: list[Fraction], mass_row: Row, problem: Problem) -> None:
    """Step 12: the floats that describe the worst case are those of the witness. No bound rests on them."""
    remaining, ramps = iter(weights), []
    for part in witness.ramps:
        masses = [next(remaining) * mass_row[part.side].at(length) for length in part.lengths]
        if mass := sum(masses, ZERO):
            length = problem.direction * dot(masses, part.lengths) / mass
            ends = {direction * length for direction in problem.branches[part.side].directions}
            ramps += [(end, mass / len(ends)) for end in ends]
    ramps.sort()
    escaped: dict[int, Fraction] = defaultdict(Fraction)
    for escape, weight in zip(witness.escapes, remaining, strict=True):
        if weight != 0:
            escaped[escape.degree] += weight
    degree = min(escaped, default=0)
    exact = [*(end for end, _ in ramps), *(mass for _, mass in ramps), escaped[degree], Fraction(degree)]
    same = len(exact) == len(witness.floats) and all(map(nearly_equal, exact, witness.floats))
    require(same, "The witness's floats are not those of its parts.")


def nearly_equal(a: Fraction, b: Fraction) -> bool:
    return abs(a - b) <= Fraction(SUMMARY_TOLERANCE) * max(abs(a), abs(b)) + SMALLEST_DOUBLE


def check_bound(claim: Claim, payoff: Piecewise | Ratio, problem: Problem) -> None:
    """Steps 5 to 12, for one bound on one payoff; or with step 15, on a ratio.

    Step 15: E[f − value × g] ≤ 0 gives E f / E g ≤ value wherever 0 < E g < ∞, and likewise from below.
    """
    integrals, sign = rows(problem), Fraction(claim.sign)
    if isinstance(payoff, Ratio):
        objective, denominator = row_of(payoff.numerator, problem), row_of(payoff.denominator, problem)
        terms = [(sign, objective), (-sign * claim.value, denominator)]
    else:
        objective, denominator = row_of(payoff, problem), None
        terms = [(sign, objective)]
    terms += [(-y, row) for y, row in zip(claim.dual, integrals, strict=True) if y != 0]
    for side, branch in problem.branches.items():
        check_residual(weighted_sum([(weight, row[side]) for weight, row in terms]), side, branch)
    if denominator is None:
        check_claim(claim, dual_bound(claim.dual, problem))
    else:
        require(
            dual_bound(claim.dual, problem) <= 0, f"The dual does not prove the ratio {written(claim.value)}."
        )
    if (witness := claim.witness) is not None:
        weights = witness_weights(witness, integrals, problem)
        measure = Measure(witness, weights, problem)
        check_moments([measure.moment(row) for row in integrals], problem)
        reached, divisor = finite(
            [measure.moment(objective), ONE if denominator is None else measure.moment(denominator)]
        )
        require(divisor > 0, "The witness's denominator is not positive.")
        check_reached(claim, witness, reached / divisor)
        check_shown(witness, weights, integrals[0], problem)


def payoff_behind(kind: str, at: Fraction, direction: int) -> tuple[Piecewise, str]:
    """Step 13: the payoff, zero short of the point `at`, and the bound on it that a claim of this kind needs."""
    inner = kind == ("quantile_lower" if direction > 0 else "quantile_upper")
    piece = [ZERO, ONE] if kind == "shortfall" else [ONE]
    payoff = Piecewise(breaks=[direction * at], pieces=[piece], points=[ONE if inner else ZERO], left=[])
    return payoff if direction > 0 else mirrored(payoff), "lower" if inner else "upper"


def check_level(kind: str, value: Fraction, at: Fraction, claim: Claim, p: Fraction, facts: Facts) -> None:
    """Step 14, for an upper tail or a family, and p = 1 − level. The quantile q is the least x with P(X > x) ≤ p.

    So P(X > t) ≤ p gives q ≤ t, and P(X ≥ t) > p gives q ≥ t. On any event of probability p, X ≤ t + (X − t)₊
    makes the mean of X at most t + E(X − t)₊/p. If t lies in a tail, these payoffs are zero outside it.
    """
    if facts.threshold is not None:
        require(facts.direction * (at - facts.threshold) >= 0, f"{kind}.at must lie in the tail.")
    if kind == "shortfall":
        follows = facts.direction * (value - at) * p >= claim.value
    else:
        outer_end = claim.sign > 0  # which takes an upper bound
        follows = value == at and (claim.value <= p if outer_end else claim.value > p)
    require(follows, f"The bound in {kind} does not give the claimed value.")


# Reading. Of a file's own text, only what `shown` has escaped is ever printed.


def shown(value: object) -> str:
    return ascii(value[:40]) if isinstance(value, str) else f"a value of type {type(value).__name__}"


def table(value: Any, where: str, keys: str, optional: str = "") -> None:
    require(isinstance(value, dict), f"{where} must be a table.")
    for key in value:
        require(key in f"{keys} {optional}".split(), f"{where} has the unknown key {shown(key)}.")
    for key in keys.split():
        require(key in value, f"{where} lacks the key {key!r}.")


def listed(value: Any, where: str, least: int, most: int) -> list[Any]:
    size = least if least == most else f"{least} to {most:,}"
    require(isinstance(value, list) and least <= len(value) <= most, f"{where} must list {size} entries.")
    return list(value)


def whole(value: Any, where: str, most: int) -> int:
    fits = type(value) in (int, float) and value in range(most + 1)
    require(fits, f"{where} must be a whole number from 0 to {most}.")
    return int(value)


def signed(word: Any, where: str) -> int:
    require(word in list(SENSES), f'{where} must be "upper" or "lower".')
    return SENSES[word]


def not_exact(reason: str) -> NotACertificate:
    return NotACertificate(f"{reason}, and this checker reads only exact proofs. Use `lpbound verify`.")


class Reader:
    """Turns JSON values into the records above, and keeps their common denominator within the limit."""

    def __init__(self, version: int) -> None:
        self.version = version
        self.denominator = 1

    def number(self, value: Any, where: str) -> Fraction:
        """One of the problem's numbers. In version 1 they are all doubles."""
        return self.rational(value, where) if self.version > 1 else self.double(value, where)

    def double(self, value: Any, where: str) -> Fraction:
        require(type(value) in (int, float), f"{where} must be a number, not {shown(value)}.")
        try:
            return Fraction(float(value))
        except (OverflowError, ValueError):
            raise NotProved(f"{where} must be a finite double.") from None

    def numbers(self, value: Any, where: str, count: int) -> list[Fraction]:
        return [self.number(item, where) for item in listed(value, where, count, count)]

    def rational(self, value: Any, where: str) -> Fraction:
        if not isinstance(value, str):
            return self.double(value, where)
        match = re.fullmatch(r"-?([0-9]+)/([1-9][0-9]*)", value)
        if match is None:
            raise NotProved(f'{where} must be a number or read like "1/3", not {shown(value)}.')
        require(max(map(len, match.groups())) <= MAX_DIGITS, f"{where} passes {MAX_DIGITS:,} digits.")
        self.denominator = math.lcm(self.denominator, int(match[2]))
        require(self.denominator < TOO_LARGE, f"The common denominator passes {MAX_DIGITS:,} digits.")
        return Fraction(value)

    def rationals(self, value: Any, where: str, least: int, most: int) -> list[Fraction]:
        return [self.rational(item, where) for item in listed(value, where, least, most)]

    def polynomial(self, value: Any, where: str) -> Polynomial:
        return trimmed(self.rationals(value, where, 0, MAX_DEGREE + 1))

    def range(self, value: Any, where: str) -> Range:
        first, second = listed(value, where, 2, 2) if isinstance(value, list) else [value, value]
        require(value is not None, f"{where} must be a number or a pair.")
        low = None if first in (None, -math.inf) else self.number(first, where)
        high = None if second in (None, math.inf) else self.number(second, where)
        require(low is None or high is None or low <= high, f"{where} is reversed.")
        return Range(low, high)

    def function(self, spec: Any, where: str) -> Piecewise:
        table(spec, where, "", optional="formula breaks pieces points left")
        require(isinstance(spec.get("formula", ""), str), f"{where}.formula must be text.")
        if list(spec) == ["formula"]:
            raise not_exact(f"{where} has no pieces")
        table(spec, where, "breaks pieces points left", optional="formula")
        breaks = self.rationals(spec["breaks"], f"{where}.breaks", 1, MAX_PIECES)
        require(all(a < b for a, b in pairwise(breaks)), f"{where}.breaks must increase.")
        count = len(breaks)
        pieces = listed(spec["pieces"], f"{where}.pieces", count, count)
        return Piecewise(
            breaks=breaks,
            pieces=[self.polynomial(piece, f"A piece of {where}") for piece in pieces],
            points=self.rationals(spec["points"], f"{where}.points", count, count),
            left=self.polynomial(spec["left"], f"{where}.left"),
        )

    def payoff(self, spec: Any) -> Piecewise | Ratio:
        if self.version < 4 or not (isinstance(spec, dict) and "numerator" in spec):
            return self.function(spec, "payoff")
        table(spec, "payoff", "numerator denominator", optional="formula")
        require(isinstance(spec.get("formula", ""), str), "payoff.formula must be text.")
        return Ratio(*(self.function(spec[key], f"payoff.{key}") for key in ("numerator", "denominator")))

    def moment(self, spec: Any, where: str) -> Moment:
        table(spec, where, "function value name")
        function = self.function(spec["function"], f"{where}.function")
        return Moment([function], self.range(spec["value"], f"{where}.value"))

    def ellipsoid(self, spec: Any, where: str) -> Ellipsoid:
        table(spec, where, "functions center covariance radius name")
        functions = listed(spec["functions"], f"{where}.functions", 1, MAX_CONSTRAINTS)
        count = len(functions)
        matrix = listed(spec["covariance"], f"{where}.covariance", count, count)
        ellipsoid = Ellipsoid(
            functions=[self.function(g, f"{where}.functions[{i}]") for i, g in enumerate(functions)],
            center=self.numbers(spec["center"], f"{where}.center", count),
            covariance=[self.numbers(row, f"A row of {where}.covariance", count) for row in matrix],
            radius=self.number(spec["radius"], f"{where}.radius"),
        )
        require(ellipsoid.radius > 0, f"{where}.radius must be positive.")
        check_covariance(ellipsoid.covariance)
        return ellipsoid

    def tail_index(self, spec: Any, where: str, threshold: Fraction, direction: int) -> list[Moment]:
        table(spec, where, "index rungs factors excess name")
        require(self.version > 1, "A file of version 1 cannot hold a tail index.")
        index = self.rational(spec["index"], f"{where}.index")
        require(
            LEAST_INDEX <= index <= MOST_INDEX, f"{where}.index must lie from {LEAST_INDEX} to {MOST_INDEX}."
        )
        rungs = [direction * b for b in self.rationals(spec["rungs"], f"{where}.rungs", 1, MAX_CONSTRAINTS)]
        require(rungs[0] >= direction * threshold, f"{where}.rungs must not start short of the threshold.")
        require(rungs[0] > 0, "A tail index needs a positive threshold, or a negative one for a lower tail.")
        factors = self.numbers(spec["factors"], f"{where}.factors", len(rungs) - 1)
        excess = self.rationals(spec["excess"], f"{where}.excess", 0, MAX_DEGREE)
        steps = zip(pairwise(rungs), factors, strict=True)
        functions = [index_step_rule(index, near, far, factor) for (near, far), factor in steps]
        functions += [index_excess_rule(index, rungs[-1], m, cap) for m, cap in enumerate(excess, 1)]
        origin = index, direction * rungs[0]
        return [Moment([g if direction > 0 else mirrored(g)], Range(None, ZERO), origin) for g in functions]

    def moments(
        self, value: Any, owner: str, taken: list[str], tail: Tail | None
    ) -> list[Moment | Ellipsoid]:
        """`taken` has the names of the other rows."""
        moments: list[Moment | Ellipsoid] = []
        names, count = {"", *taken}, 0
        for i, spec in enumerate(listed(value, f"{owner}.moments", 0, MAX_CONSTRAINTS)):
            where, keys = f"{owner}.moments[{i}]", spec if isinstance(spec, dict) else {}
            found: list[Moment | Ellipsoid]
            if "index" in keys and tail is not None:
                found = [*self.tail_index(spec, where, tail.threshold, tail.direction)]
            else:
                found = [self.ellipsoid(spec, where) if "functions" in keys else self.moment(spec, where)]
            moments += found
            count += len(functions_in(found))
            require(count <= MAX_CONSTRAINTS, f"{owner}.moments passes {MAX_CONSTRAINTS:,} functions.")
            if (name := spec["name"]) is not None:
                require(isinstance(name, str) and name not in names, f"{where} needs a name of its own.")
                names.add(name)
        return moments

    def mass(self, value: Any) -> Range:
        given = self.range(value, "tail.mass")
        mass = Range(given.low or ZERO, ONE if given.high is None else given.high)
        require(all(0 <= (end or 0) <= 1 for end in (mass.low, mass.high)), "tail.mass must lie in [0, 1].")
        return mass

    def density(self, value: Any, order: int) -> Range:
        if value is None:
            return Range(None, None)
        require(order >= 1, 'tail.density has no meaning with the shape "any".')
        given = self.range(value, "tail.density")
        require(all((end or 0) >= 0 for end in (given.low, given.high)), "tail.density is negative.")
        return Range(given.low or None, given.high)

    def steepness(self, value: Any, order: int) -> Range:
        if value is None:
            return Range(None, None)
        require(order >= 2, "tail.slope has no meaning unless the tail is convex.")
        slope = self.number(value, "tail.slope")
        require(slope <= 0, "tail.slope is positive.")
        return Range(None, -slope)

    def tail(self, spec: Any) -> Tail:
        table(spec, "tail", "threshold side mass density slope shape endpoint moments")
        threshold = self.number(spec["threshold"], "tail.threshold")
        direction = signed(spec["side"], "tail.side")
        shape = spec["shape"]
        order = SHAPES[shape] if shape in list(SHAPES) else whole(shape, "tail.shape", MAX_SHAPE)
        endpoint = None
        if spec["endpoint"] not in (None, math.inf, direction * math.inf):
            endpoint = self.number(spec["endpoint"], "tail.endpoint")
            require(direction * (endpoint - threshold) > 0, "tail.endpoint must lie beyond the threshold.")
        tail = Tail(
            threshold=threshold,
            direction=direction,
            order=order,
            endpoint=endpoint,
            mass=self.mass(spec["mass"]),
            density=self.density(spec["density"], order),
            steepness=self.steepness(spec["slope"], order),
            moments=[],
        )
        moments = self.moments(spec["moments"], "tail", ["mass", "density", "slope"], tail)
        return replace(tail, moments=moments)

    def origin(self, spec: Any) -> Fraction:
        """Any outcome would do for a family with no shape. The file says which one its witness starts from."""
        origin = self.rational(spec["origin"], "family.origin")
        center = None if spec["center"] is None else self.rational(spec["center"], "family.center")
        has_none = spec["shape"] == "any" or (
            spec["shape"] == "unimodal" and center is None and self.version > 3
        )
        require(has_none or origin == center, "A shape needs a center, which is the origin.")
        if spec["integer"]:
            require("unimodal" not in spec["shape"], "An integer family has no density to be unimodal.")
            steps = 2 * origin if spec["shape"] == "symmetric" else origin
            require(steps.denominator == 1, "family.origin must be an integer, or with symmetry a half.")
        return origin

    def family(self, spec: Any) -> Family:
        keys = "mean variance support shape center integer origin moments"
        table(spec, "family", keys, optional="outcomes" if self.version > 3 else "")
        require(spec["shape"] in FAMILY_SHAPES, f"family.shape must be one of {', '.join(FAMILY_SHAPES)}.")
        require(isinstance(spec["integer"], bool), "family.integer must be true or false.")
        given = {
            key: self.range(spec[key], f"family.{key}")
            for key in ("mean", "variance")
            if spec[key] is not None
        }
        if variance := given.get("variance"):
            require(min(variance.low or 0, variance.high or 0) >= 0, "family.variance is negative.")
        moments = self.moments(spec["moments"], "family", ["mass", *given], tail=None)
        count = len(given) + len(functions_in(moments))
        require(count <= MAX_CONSTRAINTS, f"The family passes {MAX_CONSTRAINTS:,} functions.")
        support, outcomes = (
            self.range(listed(spec.get(key, spec["support"]), f"family.{key}", 2, 2), f"family.{key}")
            for key in ("support", "outcomes")
        )
        family = Family(
            origin=self.origin(spec),
            support=support,
            outcomes=outcomes,
            symmetric="symmetric" in spec["shape"],
            unimodal="unimodal" in spec["shape"],
            integer=spec["integer"],
            mean=given.get("mean"),
            variance=variance,
            moments=moments,
        )
        if family.unimodal and spec["center"] is None:
            return replace(family, unknown="mode")
        if variance is not None and known_mean(family) is None and self.version > 3:
            return replace(family, unknown="mean")
        return family

    def cell(self, spec: Any) -> tuple[Range, list[Any]]:
        """The interval, and the entry for each of its proofs."""
        table(spec, "A cell", "cell proofs")
        proofs = listed(spec["proofs"], "The proofs of a cell", 1, 2)
        for proof in proofs:
            table(
                proof,
                "A proof",
                "origin empty" if isinstance(proof, dict) and "empty" in proof else "origin claim",
            )
        return self.range(listed(spec["cell"], "cell", 2, 2), "cell"), proofs

    def facts(self, document: Any, keys: str, optional: str) -> Facts:
        """The facts of a file that has these other keys."""
        # Each kind by its entry, with the first version that has it and its reader.
        kinds: dict[str, tuple[int, abc.Callable[[Any], Facts]]] = {
            "tail": (1, self.tail),
            "family": (3, self.family),
        }
        stated = [kind for kind, (since, _) in kinds.items() if kind in document and self.version >= since]
        kind = stated[-1] if stated else "tail"
        table(document, "The certificate", f"format version {keys} {kind}", optional)
        _, read = kinds[kind]
        return read(document[kind])

    def claim(self, spec: Any, sense: str, problem: Problem, payoffs: int = 1) -> Claim:
        """A ratio has two `payoffs`, each with its envelopes."""
        table(
            spec,
            sense,
            "value proof dual envelopes effort witness",
            optional="domains" if self.version > 3 else "",
        )
        if spec["proof"] in ("interval", "numerical"):
            raise not_exact(f"The {sense} bound's proof is {spec['proof']}")
        require(spec["proof"] == "exact", f'{sense}.proof must be "exact", "interval" or "numerical".')
        whole(spec["effort"], f"{sense}.effort", MAX_EFFORT)
        count = len(functions_in(problem.moments))
        directions = {
            direction for b in problem.branches.values() if b.end != 0 for direction in b.directions
        }
        envelope_count, row_count = (count + payoffs) * max(len(directions), 1), count + len(problem.own)
        for envelope in listed(spec["envelopes"], f"{sense}.envelopes", envelope_count, envelope_count):
            if envelope is not None:  # beside pieces it is ignored
                table(envelope, "An envelope", "proof lower upper")
        return Claim(
            sign=SENSES[sense],
            value=self.double(spec["value"], f"{sense}.value"),
            dual=self.rationals(spec["dual"], f"{sense}.dual", row_count, row_count),
            witness=self.witness(spec["witness"], row_count, list(problem.branches)),
        )

    def part(self, spec: Any, sides: list[str]) -> Ramps | Escape:
        """A tail has only one side, which its parts do not name."""
        kind = "escape" if isinstance(spec, dict) and "escape" in spec else "ramps"
        keys = kind if sides == ["tail"] else f"{kind} side"
        table(spec, "A part of the witness", keys, optional="weights" if self.version > 3 else "")
        side = spec.get("side", "tail")
        require(side in sides, f"The side of a part of the witness must be {' or '.join(sides)}.")
        if kind == "escape":
            degree = whole(spec["escape"], "The degree of the witness's escape", MAX_DEGREE)
            return Escape(side, degree, self.weights(spec, 1))
        lengths = self.rationals(spec["ramps"], "The witness's ramps", 1, 2)
        return Ramps(side, lengths, self.weights(spec, len(lengths)))

    def weights(self, part: Any, count: int) -> list[Fraction | None]:
        given = listed(part.get("weights", [None] * count), "The weights of a part", count, count)
        return [None if weight is None else self.rational(weight, "A weight") for weight in given]

    def witness(self, spec: Any, row_count: int, sides: list[str]) -> Witness | None:
        if spec is None or self.version == 1:  # which has only floats
            return None
        table(spec, "witness", "value lengths masses escaped_moment escaped_degree reach parts held")
        most = MAX_PARTS if self.version > 3 else row_count
        parts = [self.part(part, sides) for part in listed(spec["parts"], "witness.parts", 0, most)]
        ramps = [part for part in parts if isinstance(part, Ramps)]
        escapes = [part for part in parts if isinstance(part, Escape)]
        in_order: list[Ramps | Escape] = [*ramps, *escapes]
        stated = [weight for part in in_order for weight in part.weights]
        size, unstated, held = len(stated), stated.count(None), {}
        for pair in listed(spec["held"], "witness.held", unstated, unstated):
            row, target = listed(pair, "Each of witness.held", 2, 2)
            held[whole(row, "A row in witness.held", row_count - 1)] = self.rational(target, "witness.held")
        require(len(held) == unstated, "The witness holds a row twice.")
        lengths = self.rationals(spec["lengths"], "witness.lengths", 0, 2 * size)
        floats = [
            *listed(spec["masses"], "witness.masses", len(lengths), len(lengths)),
            spec["escaped_moment"],
        ]
        degree = whole(spec["escaped_degree"], "witness.escaped_degree", MAX_DEGREE)
        self.double(spec["reach"], "witness.reach")
        return Witness(
            value=self.double(spec["value"], "witness.value"),
            ramps=ramps,
            escapes=escapes,
            stated=stated,
            held=held,
            floats=[
                *lengths,
                *(self.double(value, "A float of the witness") for value in floats),
                Fraction(degree),
            ],
        )


# The statement.


def written(x: Fraction) -> str:
    """x exactly: as the decimal that stands for it if it is a double, otherwise as n/d."""
    if abs(x) <= LARGEST_DOUBLE and float(x) == x:
        return repr(float(x))
    return f"{x.numerator}/{x.denominator}"


def roughly(x: Fraction) -> str:
    return repr(float(x)) if abs(x) <= LARGEST_DOUBLE else "(too large for a float)"


def range_text(quantity: str, limits: Range) -> str:
    if limits.low is not None and limits.low == limits.high:
        return f"{quantity} = {written(limits.low)}"
    low = "" if limits.low is None else f"{written(limits.low)} <= "
    high = "" if limits.high is None else f" <= {written(limits.high)}"
    return f"{low}{quantity}{high}" if low or high else f"{quantity} is free"


def vector_text(numbers: list[Fraction]) -> str:
    return f"[{', '.join(map(written, numbers))}]"


def polynomial_text(p: Polynomial, origin: Fraction) -> str:
    base = f"(x {'-' if origin > 0 else '+'} {written(abs(origin))})" if origin else "x"
    powers = ["", f" * {base}", *(f" * {base}^{j}" for j in range(2, len(p)))]
    return " + ".join(written(c) + power for c, power in zip(p, powers, strict=False) if c) or "0.0"


def function_lines(name: str, g: Piecewise) -> list[str]:
    lines = [f"{name}(x) = {polynomial_text(g.left, g.breaks[0])} for x < {written(g.breaks[0])}"]
    stops = [*map(written, g.breaks[1:]), "infinity"]
    for start, stop, piece, point in zip(g.breaks, stops, g.pieces, g.points, strict=True):
        lines.append(f"{name}(x) = {written(point)} for x = {written(start)}")
        lines.append(f"{name}(x) = {polynomial_text(piece, start)} for {written(start)} < x < {stop}")
    return lines


def expectation_text(name: str, facts: Facts) -> str:
    if facts.threshold is None:
        return f"E[{name}(X)]"
    return f"E[{name}(X); {event_text(facts.threshold, facts.direction)}]"


def tail_lines(tail: Tail) -> list[str]:
    event = event_text(tail.threshold, tail.direction)
    lines = [range_text(f"P({event})", tail.mass)]
    if tail.endpoint is not None:
        lines.append(f"P(X {'>' if tail.direction > 0 else '<'} {written(tail.endpoint)}) = 0")
    if tail.order > 0:
        position = f"{written(tail.threshold)} {'+' if tail.direction > 0 else '-'} t"
        shape = {1: "non-increasing", 2: "convex"}.get(tail.order, f"{tail.order}-monotone")
        lines.append(f"on {event}, X has a density f(t) at {position}, which is {shape} on all of t > 0")
        lines.append(range_text("f(0+)", tail.density))
    if tail.steepness.high is not None:
        lines.append(f"f'(0+) >= {written(-tail.steepness.high)}")
    return lines


def family_lines(family: Family) -> list[str]:
    lines = ["X is an integer" if family.integer else "X is a real number"]
    if family.support != Range(None, None):
        lines.append(range_text("X", family.support))
    center = written(family.origin)
    if family.symmetric:
        lines.append(f"X is symmetric about {center}")
    if family.unimodal:
        mode, there = ("some mode", "there") if family.unknown == "mode" else (center, f"at {center}")
        lines.append(f"X has a density that never rises away from {mode}, and perhaps an atom {there}")
    given = {"E[X]": family.mean, "Var[X]": family.variance}
    return lines + [range_text(quantity, limits) for quantity, limits in given.items() if limits is not None]


def moment_lines(facts: Facts) -> list[str]:
    lines = []
    count = len(functions_in(facts.moments))
    expectations = (expectation_text(f"g{i}", facts) for i in range(1, count + 1))
    for moment in facts.moments:
        quantities = ", ".join(islice(expectations, len(moment.functions)))
        if isinstance(moment, Moment):
            lines.append(range_text(quantities, moment.value))
        else:
            lines.append(f"(m - c)' C^-1 (m - c) <= {written(moment.radius)}^2 for m = [{quantities}],")
            lines.append(f"  c = {vector_text(moment.center)},")
            lines.append(f"  C = [{', '.join(map(vector_text, moment.covariance))}]")
    return lines


def index_lines(tail: Tail) -> list[str]:
    """Which of the conditions each tail index implies. They are weaker than it, and a witness meets only them."""
    implied = defaultdict(list)
    owners = (moment for moment in tail.moments for _ in moment.functions)
    for i, moment in enumerate(owners, 1):
        if isinstance(moment, Moment) and moment.index is not None:
            implied[tuple(map(written, moment.index))].append(f"g{i}")
    beyond = ">" if tail.direction > 0 else "<"
    return [
        f"The conditions on {', '.join(names)} follow from the tail index {index}: P(X {beyond} tx) <= "
        f"t^-{index} P(X {beyond} x) for x {beyond}= {start} and t >= 1."
        for (index, start), names in implied.items()
    ]


def event_text(threshold: Fraction, direction: int) -> str:
    return f"X {'>=' if direction > 0 else '<='} {written(threshold)}"


def statement(headline: str, facts: Facts, functions: dict[str, Piecewise], remark: str) -> str:
    """A claim with every condition, and the pieces of each function in it."""
    conditions, notes = facts.stated()
    notes += [remark, "Each decimal stands for the double nearest to it. Formulas are not checked."]
    named = functions | {f"g{i}": g for i, g in enumerate(functions_in(facts.moments), 1)}
    lines = [
        headline,
        "for every distribution such that",
        *(f"  {line}" for line in conditions),
        "where" if named else "",
        *(f"  {line}" for name, g in named.items() for line in function_lines(name, g)),
        *notes,
    ]
    return "\n".join(filter(None, lines))


def sharpness_text(claim: Claim) -> str:
    if claim.witness is None:
        return "No witness is checked, so the bound may be loose."
    reached = written(claim.witness.value)
    if claim.witness.escapes:
        return f"Distributions that meet these conditions in the limit, as mass moves out, reach {reached}."
    return f"A distribution that meets these conditions reaches {reached}."


# The whole check.


def check(document: Any) -> list[str]:
    """The statements that a certificate proves, the upper bound first. `document` is its parsed JSON.

    Raises NotProved if it is malformed or a claim does not follow, and NotACertificate if it is something
    else, of another version, or not exact.
    """
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise NotACertificate(f'It is not a certificate, which is JSON with "format": "{FORMAT}".')
    version: Any = document.get("version")
    if type(version) not in (int, float) or version not in range(1, VERSION + 1):
        raise NotACertificate(
            f"Its version is not from 1 to {VERSION}. A later version needs a newer checker."
        )
    reader = Reader(int(version))
    about_levels = "level" in document and version > 1
    statements = check_levels(document, reader) if about_levels else check_payoff(document, reader)
    require(statements, "It has neither an upper nor a lower bound.")
    return statements


def check_payoff(document: Any, reader: Reader) -> list[str]:
    facts = reader.facts(document, "payoff", optional="upper lower")
    payoff = reader.payoff(document["payoff"])
    functions = vars(payoff) if isinstance(payoff, Ratio) else {"payoff": payoff}
    quantity = " / ".join(expectation_text(name, facts) for name in functions)

    def checked(sense: str, spec: Any, known: Facts) -> Claim:
        problem = known.formulated()
        claim = reader.claim(spec, sense, problem, len(functions))
        check_bound(claim, payoff, problem)
        return claim

    def covered(sense: str, spec: Any, family: Family) -> Claim:
        table(spec, sense, "value worst cover")
        value = reader.double(spec["value"], f"{sense}.value")
        check_cover(
            spec["cover"], family, SENSES[sense], value, lambda *cell: checked(sense, *cell).value, reader
        )
        return replace(checked(sense, *worst_member(spec["worst"], family, reader)), value=value)

    statements = []
    for sense in (sense for sense in SENSES if sense in document):
        spec = document[sense]
        claim = covered(sense, spec, facts) if has_unknown(facts) else checked(sense, spec, facts)
        headline = f"{quantity} {'<=' if claim.sign > 0 else '>='} {written(claim.value)}"
        if isinstance(payoff, Ratio):
            headline += f", wherever 0 < {expectation_text('denominator', facts)} < infinity,"
        statements.append(statement(headline, facts, functions, sharpness_text(claim)))
    return statements


def check_levels(document: Any, reader: Reader) -> list[str]:
    facts = reader.facts(document, "level", optional=" ".join(LEVEL_CLAIMS))
    level = reader.rational(document["level"], "level")
    owner = (
        f"The {'upper' if facts.direction > 0 else 'lower'} tail's" if facts.threshold is not None else "The"
    )

    def checked(kind: str, spec: Any, known: Facts) -> Fraction:
        table(spec, kind, "value at bound")
        value, at = (reader.rational(spec[key], f"{kind}.{key}") for key in ("value", "at"))
        (payoff, sense), problem = payoff_behind(kind, at, known.direction), known.formulated()
        claim = reader.claim(spec["bound"], sense, problem)
        check_bound(claim, payoff, problem)
        check_level(kind, value, at, claim, 1 - level, known)
        return value

    require(0 < level < 1, "The level must lie between 0 and 1.")
    statements = []
    for kind in (kind for kind in LEVEL_CLAIMS if kind in document):
        spec, name = document[kind], "expected shortfall" if kind == "shortfall" else "quantile"
        at_most = facts.direction > 0 if kind == "shortfall" else kind == "quantile_upper"
        if has_unknown(facts):
            table(spec, kind, "value cover")
            value = reader.rational(spec["value"], f"{kind}.value")
            check_cover(spec["cover"], facts, 1 if at_most else -1, value, partial(checked, kind), reader)
        else:
            value = checked(kind, spec, facts)
        headline = f"{owner} {name} at level {written(level)} {'<=' if at_most else '>='} {written(value)}"
        statements.append(statement(headline, facts, {}, ""))
    return statements


def has_unknown(facts: Facts) -> TypeGuard[Family]:
    return isinstance(facts, Family) and facts.unknown is not None


def check_cover(
    spec: Any,
    family: Family,
    sign: int,
    value: Fraction,
    checked: abc.Callable[[Any, Facts], Fraction],
    reader: Reader,
) -> None:
    """Steps 16 to 18: a claim holds for the family if it holds on each relaxation that is not empty.

    `checked` checks the claim on one relaxation, and returns its value. A bound below 0 on E[0] shows one to be empty.
    """
    cells = [reader.cell(item) for item in listed(spec, "cover", 1, MAX_CELLS)]
    check_cells([cell for cell, _ in cells], range_of_unknown(family))
    for cell, proofs in cells:
        origins = [reader.rational(proof["origin"], "origin") for proof in proofs]
        for relaxation, proof in zip(relaxations(family, cell, origins), proofs, strict=True):
            if "empty" in proof:
                problem = relaxation.formulated()
                claim = reader.claim(proof["empty"], "upper", problem)
                require(claim.value < 0, "The proof that a cell is empty must have a value below zero.")
                check_bound(claim, Piecewise(breaks=[ZERO], pieces=[[]], points=[ZERO], left=[]), problem)
            else:
                within = sign * checked(proof["claim"], relaxation) <= sign * value
                require(within, f"A cell does not give the claimed {written(value)}.")


def worst_member(spec: Any, family: Family, reader: Reader) -> tuple[Any, Family]:
    """Step 19: the entry for the witness, and the part of the family whose unknown has one value."""
    table(spec, "worst", "at origin claim")
    at, origin = (reader.rational(spec[key], f"worst.{key}") for key in ("at", "origin"))
    require(in_range(at, range_of_unknown(family)), "worst.at lies outside the range of the unknown.")
    (member,) = relaxations(family, Range(at, at), [origin])
    return spec["claim"], member


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A repeated key would show one value to a reader and another to the program."""
    found = dict(pairs)
    if len(found) < len(pairs):
        raise ValueError("a key is repeated")
    return found


def load(path: str) -> Any:
    """The JSON in a file: in UTF-8, 16 or 32, with or without a byte-order mark, or else in Windows-1252."""
    try:
        with open(0 if path == "-" else path, "rb", closefd=path != "-") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise NotACertificate(f"It is larger than the limit of {MAX_BYTES:,} bytes.")
        try:
            return json.loads(data, object_pairs_hook=unique_keys)
        except UnicodeDecodeError:
            return json.loads(data.decode("cp1252", errors="replace"), object_pairs_hook=unique_keys)
    except (OSError, ValueError, RecursionError) as error:
        raise NotACertificate(f"It cannot be read as JSON: {error}.") from None


def main(arguments: list[str]) -> int:
    if len(arguments) != 1 or arguments[0] in ("-h", "--help"):
        print("usage: python checker.py FILE, or - for standard input", file=sys.stderr)
        return 2
    try:
        statements = check(load(arguments[0]))
        print("\n\n".join(f"Proved (exact): {text}" for text in statements), flush=True)
    except NotProved as error:
        print(f"error: The file does not prove its claim. {error}", file=sys.stderr)
        return 1
    except (NotACertificate, MemoryError) as error:
        print(f"error: Cannot check the file. {str(error) or 'Memory ran out.'}", file=sys.stderr)
        return 2
    except OSError as error:
        # Python flushes standard output again at exit, which would print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        print(f"error: Cannot print the statement: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
