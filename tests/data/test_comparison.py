"""The Pareto fit, the kernel method and the comparison, against theory."""

import numpy as np
import pytest
from scipy import stats

import lpbound as lb
from lpbound.data.kde import _bandwidths, _estimates, bandwidths
from lpbound.data.pareto import ParetoFit

RNG = np.random.default_rng


@pytest.mark.parametrize("shape", [-0.4, 0.0, 0.5, 2.0])
def test_the_estimate_of_a_layer_is_the_integral_of_the_fitted_tail(shape):
    from scipy.integrate import quad

    fit = ParetoFit(10.0, 0.05, shape, 7.0, 100)
    expected = quad(fit.sf, 15, 40, points=[27.5], epsabs=0)[0]
    assert fit.estimate(lb.layer(15, 25)).value == pytest.approx(expected, rel=1e-8)


def test_the_interval_has_the_width_that_repeated_samples_show():
    dist, values, halves = stats.genpareto(0.2), [], []
    for seed in range(60):
        found = lb.fit_pareto(dist.rvs(2000, random_state=RNG(seed)), 1.0).estimate("x > 5")
        values.append(found.value)
        halves.append(found.high - found.value)
    assert np.mean(values) == pytest.approx(dist.sf(5), rel=0.05)
    assert np.mean(halves) == pytest.approx(1.96 * np.std(values), rel=0.2)


def test_the_mass_alone_has_a_binomial_error():
    fit = ParetoFit(0.0, 0.1, 0.3, 1.0, 100)
    assert fit.estimate("1").high == pytest.approx(0.1 + 1.959964 * (0.1 * 0.9 / 1000) ** 0.5)
    assert fit.estimate("1", known_mass=True).high == pytest.approx(0.1)


def test_an_infinite_mean_is_refused():
    assert ParetoFit(0.0, 1.0, 0.5, 1.0, 100).estimate("x").value == pytest.approx(2)
    with pytest.raises(lb.SolverError, match="no expectation"):
        ParetoFit(0.0, 1.0, 1.1, 1.0, 100).estimate("x")


def test_the_comparison_on_either_side():
    sample = lb.example_sample()
    found = lb.compare("x > 20", lb.Tail.from_data(sample))
    mirror = lb.compare("x < -20", lb.Tail.from_data(-sample, side="lower"))
    assert found.empirical == mirror.empirical == np.mean(sample > 20)
    assert found.pareto.low < found.empirical < found.pareto.high
    assert mirror.pareto.high == pytest.approx(found.pareto.high)


@pytest.mark.parametrize(("threshold", "cause"), [(99, "at least 3"), (90, "no maximum")])
def test_a_failed_fit_is_explained(threshold, cause):
    found = lb.compare("x > 95", lb.Tail.from_data(np.arange(101.0), threshold, shape="any"))
    assert found.pareto is None
    assert cause in found.notes[0]


def test_the_comparison_needs_data():
    with pytest.raises(lb.InputError, match="needs observations"):
        lb.compare("x > 1", lb.Tail(0, 1))


def test_bandwidths_near_the_optimum_for_normal_data():
    n = 20_000
    optimum = 3 * (4 / (3 * n)) ** (1 / 5), 3 * (4 / (5 * n)) ** (1 / 7)
    assert bandwidths(RNG(0).normal(1e6, 3, n)) == pytest.approx(optimum, rel=0.05)


def test_counts_stand_for_the_resample():
    x = np.sort(RNG(1).lognormal(size=300)) - 2
    counts = RNG(2).multinomial(300, np.full(300, 1 / 300), 3)
    for row, h, g, found in zip(counts, *_bandwidths(x, counts), _estimates(x, counts).T, strict=True):
        drawn = x.repeat(row)
        assert (h, g) == pytest.approx(bandwidths(drawn), rel=1e-8)
        narrow, wide = (stats.gaussian_kde(drawn, width / drawn.std(ddof=1)) for width in (h, g))
        expected = narrow.integrate_box_1d(0, np.inf), narrow(0)[0], (wide(1e-5) - wide(-1e-5))[0] / 2e-5
        assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("x", [20, 1000])
def test_a_probability_gets_the_one_sided_clopper_pearson_limits(x):
    sample = lb.example_sample()
    found = lb.compare(lb.exceedance(x), lb.Tail.from_data(sample, 10, confidence=0.9)).textbook
    expected = stats.binomtest(int((sample > x).sum()), len(sample)).proportion_ci(0.8)
    assert (found.low, found.high) == pytest.approx(tuple(expected), rel=1e-6)


@pytest.mark.parametrize("payoff", ["2 * (x > 20)", "min(max(x - 20, 0), 1)", "exp(-x)"])
def test_any_other_payoff_gets_none(payoff):
    assert lb.compare(payoff, lb.Tail.from_data(lb.example_sample(), 10)).textbook is None


@pytest.mark.parametrize("level", [0.9, 0.99, 0.995])
def test_a_quantile_is_compared_on_either_side(level):
    sample = np.random.default_rng(3).lognormal(size=2000)
    found = lb.compare_quantile(level, lb.Tail.from_data(sample, 2))
    assert found.empirical == np.quantile(sample, level, method="inverted_cdf")
    assert found.fit.sf(found.pareto.value) == pytest.approx(1 - level)
    expected = stats.quantile_test(sample, p=level).confidence_interval(0.9)
    assert (found.textbook.low, found.textbook.high) == tuple(expected)
    mirror = lb.compare_quantile(level, lb.Tail.from_data(-sample, -2, side="lower"))
    assert (mirror.empirical, mirror.textbook.low) == (-found.empirical, -found.textbook.high)
    assert mirror.pareto.low == pytest.approx(-found.pareto.high)


def test_a_quantile_out_of_reach_is_explained():
    tail = lb.Tail.from_data(lb.example_sample(), 10)
    assert lb.compare_quantile(0.9999, tail).textbook.high == np.inf
    median = lb.compare_quantile(0.5, tail)
    assert median.pareto is None
    assert "short of that" in median.notes[0]


def test_the_interval_of_a_quantile_matches_that_of_its_probability():
    fit = ParetoFit(10.0, 0.05, 0.3, 7.0, 100)
    point = fit.quantile(0.999)
    beyond = fit.estimate(lb.exceedance(point.value))
    density = (fit.sf(point.value - 1e-4) - fit.sf(point.value + 1e-4)) / 2e-4
    assert (point.high - point.value) * density == pytest.approx(beyond.high - beyond.value, rel=1e-4)
