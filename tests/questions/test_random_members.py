"""A random distribution, with a random mode, lies inside the bounds that its own facts give."""

from fractions import Fraction

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import lpbound as lb
from tests.seeded import seeded

pytestmark = pytest.mark.filterwarnings("ignore::lpbound.ConvergenceWarning")

EIGHTHS = st.integers(-40, 40).map(lambda n: Fraction(n, 8))


@st.composite
def humps(draw):
    """By Khinchine's theorem: a mixture of uniform distributions from the mode, as (probability, low, high)."""
    mode = draw(EIGHTHS)
    parts = draw(
        st.lists(st.tuples(st.integers(1, 9), EIGHTHS), min_size=2, max_size=4, unique_by=lambda p: p[1])
    )
    total = sum(weight for weight, _ in parts)
    return mode, [(Fraction(weight, total), *sorted((mode, end))) for weight, end in parts]


def above(parts, c, power):
    """E[X^power; X > c], exactly."""
    total = Fraction(0)
    for weight, low, high in parts:
        if high > c:
            start, n = max(low, c), power + 1
            total += weight * (high**power if low == high else (high**n - start**n) / n / (high - low))
    return total


def moments(parts):
    mean = above(parts, -9, 1)
    return mean, above(parts, -9, 2) - mean**2


def assert_inside(value, payoff, facts):
    for solve, sign in ((lb.upper_bound, 1), (lb.lower_bound, -1)):
        bound = solve(payoff, facts, backend="highs", rtol=1e-4 if facts.unknown else 1e-9)
        assert sign * (bound.value - value) >= 0
        assert bound.certificate.verify()


def facts_of(kind, mode, parts, slack):
    mean, variance = moments(parts)
    return {
        "any": lb.Family(mean=mean, variance=variance, support=(-5, 5)),
        "its mode": lb.Family(mean=mean, variance=variance, support=(-5, 5), shape="unimodal", center=mode),
        "any mode": lb.Family(
            mean=mean, variance=(variance * 7 / 8, variance), support=(-6, 6), shape="unimodal"
        ),
        "any mean": lb.Family(mean=(mean - slack, mean + 1), variance=variance, support=(-6, 6)),
    }[kind]


@seeded(12)
@given(humps(), EIGHTHS, st.sampled_from(["any mode", "any mean"]), st.sampled_from([0, 1]))
def test_a_cover(hump, c, kind, power):
    facts = facts_of(kind, *hump, slack=abs(c))
    assert_inside(above(hump[1], c, power), lb.expression("x^n * (x > c)", n=power, c=c), facts)


@seeded(20)
@given(humps(), EIGHTHS, EIGHTHS, st.sampled_from(["any", "its mode", "any mode", "any mean"]), st.booleans())
def test_a_ratio(hump, c, d, kind, is_probability):
    _, parts = hump
    assume(above(parts, c, 0))
    numerator = above(parts, max(c, d), 0) if is_probability else above(parts, c, 1)
    payoff = lb.expression("P(X > d | X > c)" if is_probability else "E[X | X > c]", c=c, d=d)
    assert_inside(numerator / above(parts, c, 0), payoff, facts_of(kind, *hump, slack=abs(d)))


@seeded(5)
@given(humps(), st.sampled_from([0.1, 0.5, 0.9]))
def test_a_quantile_over_every_mode(hump, level):
    _, parts = hump
    mean, variance = moments(parts)
    found = lb.quantile_bounds(level, lb.Family(mean=mean, variance=variance, shape="unimodal"), rtol=1e-3)
    just_short = Fraction(found.lower) - Fraction(1, 10**20)
    assert above(parts, Fraction(found.upper), 0) <= 1 - Fraction(level) < above(parts, just_short, 0)
