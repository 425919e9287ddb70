"""The reference cases, as lpbound objects. Their values come from an independent 80-digit solver."""

import json
import math
from fractions import Fraction
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import lpbound as lb

SOLVE = {"upper": lb.upper_bound, "lower": lb.lower_bound}
#: For tests that meet the same problem many times. A repeated call issues no warning.
SOLVE_ONCE = {sense: cache(solve) for sense, solve in SOLVE.items()}


def load(name):
    return json.loads((Path(__file__).parent / "cases" / f"{name}.json").read_text())


def named(name, case):
    return next(found for found in load(name) if found["name"] == case)


def payoff_of(spec):
    return lb.expression(spec["expression"]) if "expression" in spec else lb.piecewise(**spec)


def tail_of(spec):
    moments = [lb.Moment(payoff_of(m["function"]), m["value"]) for m in spec.get("moments", ())]
    return lb.Tail(**{**spec, "moments": moments})


def exactly(value):
    return Fraction(value) if isinstance(value, str) else value


def classical(case):
    """A case whose functions are formulas, and whose strings are exact rationals."""
    spec = dict(case.get("tail") or case["family"])
    moments = [lb.Moment(formula, exactly(value)) for formula, value in spec.pop("moments")]
    if "family" in case:
        return case["payoff"], lb.Family(moments, **spec)
    return case["payoff"], lb.Tail(
        **spec | {"endpoint": exactly(spec.get("endpoint", math.inf))}, moments=moments
    )


def senses(cases):
    """Each case with each of the bounds that it gives."""
    pairs = [(case, sense) for case in cases for sense in SOLVE if sense in case]
    return pytest.mark.parametrize(
        ("case", "sense"), pairs, ids=[f"{case['name']}, {sense}" for case, sense in pairs]
    )


def assert_sharp(bound, reference, rtol=2e-9):
    """Both sides are proved, and the reference lies between them, up to its own rounding."""
    low, high = sorted((bound.value, bound.witness))
    assert bound.converged
    assert bound.proof in ("exact", "interval")
    assert low - 1e-15 * abs(reference) <= reference <= high + 1e-15 * abs(reference)
    assert abs(bound.value - reference) <= rtol * abs(reference) + 1e-12


def problem_of(case):
    return payoff_of(case["payoff"]), tail_of(case["tail"])


def exponential_within(share, points):
    """P(X > c) lies within this share of exp(−c) at each point."""
    return [
        lb.Moment(lb.exceedance(c), ((1 - share) * math.exp(-c), (1 + share) * math.exp(-c))) for c in points
    ]


def _band(sample):
    """The sorted sample, and the least and the most P(X > x) at each of its values."""
    n = len(sample)
    beyond, half_width = 1 - np.arange(1, n + 1) / n, 1.36 / math.sqrt(n)
    return np.sort(sample), np.maximum(beyond - half_width, 0), np.minimum(beyond + half_width, 1)


def kolmogorov_band(sample, **known):
    """On the outcomes from 0 to 20."""
    moments = [lb.Moment(lb.exceedance(x), (low, high)) for x, low, high in zip(*_band(sample), strict=True)]
    return lb.Family(moments, support=(0, 20), **known)


def most_in_band(payoff, sample):
    """For a continuous payoff that never falls, the worst case lies along the upper edge of the band."""
    points, _, high = _band(sample)
    return math.fsum(-np.diff([1, *high, 0]) * payoff(np.append(points, 20)))
