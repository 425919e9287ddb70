"""The Pareto fit, the kernel method and the comparison, against theory."""

import numpy as np
import pytest
from scipy import stats

import lpbound as lb
from lpbound.calibration.kde import _bandwidths, _estimates, bandwidths
from lpbound.calibration.pareto import ParetoFit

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
