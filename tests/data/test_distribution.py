import math
import re

import pytest
from scipy import stats

import lpbound as lb
from lpbound.data.distribution import parse_distribution


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("dist", "threshold", "log_slope"),
    [
        (stats.lognorm(0.5), 3.1, -(1 + 4 * math.log(3.1)) / 3.1),
        (stats.pareto(1), 1, -2),
        (stats.gamma(2, scale=1e9), 3e9, -2e-9 / 3),
        (stats.expon(scale=1e-9), 0, -1e9),
        (stats.laplace(), 0, -1),
        (stats.triang(0), 0.5, -2),
        (stats.Normal(), 6, -6),
    ],
)
def test_the_slope_matches_theory(dist, threshold, log_slope):
    tail = lb.Tail.from_distribution(dist, threshold)
    assert tail.slope / tail.density == pytest.approx(log_slope, rel=1e-10, abs=0)


@pytest.mark.parametrize(("dist", "inflection"), [(stats.norm(), 1), (stats.gamma(2, loc=-0.6), 1.4)])
def test_the_warning_says_where_convexity_starts(dist, inflection):
    with pytest.warns(lb.LpboundWarning, match="not convex") as caught:
        lb.Tail.from_distribution(dist, 0.5)
    start = float(re.search(r"about (\S+) on", str(caught[0].message))[1])
    assert start == pytest.approx(inflection, abs=1e-3)


def test_a_density_that_ends_in_a_jump_is_not_convex():
    with pytest.warns(lb.LpboundWarning, match="no convex tail"):
        lb.Tail.from_distribution(stats.truncexpon(3), 1)


@pytest.mark.parametrize(
    ("dist", "threshold", "cause"),
    [
        (stats.norm(), -1, "rises"),
        (stats.poisson(2), 1, "continuous"),
        (stats.lognorm, 3, "parameters"),
        (stats.lognorm(-1), 3, "parameters"),
        (stats.expon(), -1, "threshold"),
    ],
)
def test_refusals(dist, threshold, cause):
    with pytest.raises(lb.InputError, match=cause):
        lb.Tail.from_distribution(dist, threshold)


def test_the_body():
    tail = lb.Tail.from_distribution(stats.expon(), 2)
    assert tail.source.body(lb.expression("exp(-x)"), tail) == pytest.approx(-math.expm1(-4) / 2, rel=1e-10)
    assert tail.source.body(lb.interval(1, 5), tail) == pytest.approx(math.exp(-1) - math.exp(-2), rel=1e-10)


def test_parsing():
    assert parse_distribution(" gamma(2, loc=-1, scale=3)").mean() == 5
    assert parse_distribution("expon").mean() == 1


@pytest.mark.parametrize(
    "text", ["", "lognormal(1)", "lognorm()", "lognorm(-1)", "norm(abs(1))", "norm('1')", "norm().pdf(1)"]
)
def test_malformed_text(text):
    with pytest.raises(lb.InputError):
        parse_distribution(text)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "dist",
    [stats.triang(0.3), stats.beta(1, 2), stats.trapezoid(0.1, 0.3, -700, 700), stats.triang(0, 1e4, 3)],
)
@pytest.mark.parametrize("share", [0.31, 0.5, 0.77, 0.9, 0.99, 0.9999])
def test_a_linear_tail_is_feasible(dist, share):
    low, high = dist.support()
    threshold = low + share * (high - low)
    tail, middle = lb.Tail.from_distribution(dist, threshold), (threshold + high) / 2
    least, most = (bound(lb.exceedance(middle), tail).value for bound in (lb.lower_bound, lb.upper_bound))
    truth = dist.pdf(middle) * (high - middle) / 2
    assert least * (1 - 1e-7) <= truth <= most * (1 + 1e-7)
    assert most - least <= 0.01 * truth


@pytest.mark.parametrize("loc", [0, 1e4, 1e8, -1e8, 1e10])
@pytest.mark.parametrize("scale", [1, 0.37])
def test_the_slope_errs_on_the_steep_side(loc, scale):
    tail = lb.Tail.from_distribution(stats.expon(loc, scale), loc + 1)
    assert 1 <= -tail.slope * scale / tail.density <= 1 + 1e-10 + 1e-12 * abs(loc) / scale
