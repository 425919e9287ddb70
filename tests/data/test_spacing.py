import numpy as np
import pytest
from scipy import stats

import lpbound as lb
from lpbound.data.band import confidence_band
from lpbound.data.ordered import Ordered
from lpbound.data.rounding import detect_rounding
from tests.data.recorded import draw, noted

KNOT = 1852 / 3600
WIND, LOSS = stats.weibull_min(2, scale=6), stats.lognorm(1, scale=200)


def to_step(x, step):
    return np.round(x / step) * step


def mixed(x, coarse, fine):
    return np.where(np.arange(len(x)) % 2, to_step(x, coarse), to_step(x, fine))


# Each has the distribution, how it is recorded, and the true step.
RECORDS = {
    "knots": (WIND, lambda x: to_step(x, KNOT).round(1), KNOT),
    "knots, cut off": (WIND, lambda x: (np.floor(x / KNOT) * KNOT).round(1), KNOT),
    "knots in single precision": (WIND, lambda x: to_step(x, KNOT).round(1).astype("f4").astype(float), KNOT),
    "knots as whole km/h": (stats.weibull_min(2, scale=22), lambda x: to_step(x, 1.852).round(), 1.852),
    "Fahrenheit": (stats.norm(-5, 6), lambda x: ((np.round(1.8 * x + 32) - 32) / 1.8).round(1), 1 / 1.8),
    "tenths of an inch": (stats.gamma(0.7, scale=9), lambda x: to_step(x, 2.54).round(1), 2.54),
    "a currency": (LOSS, lambda x: to_step(x, 9.137).round(2), 9.137),
    "whole and tenths": (WIND, lambda x: mixed(x, 1, 0.1), 1),
    "hundreds and cents": (LOSS, lambda x: mixed(x, 100, 0.01), 100),
    "few heaps": (stats.lognorm(0.5), lambda x: mixed(x, 1, 0.001), 1),
}


@pytest.mark.parametrize("n", [1000, 50_000])
@pytest.mark.parametrize("shift", [0, -1000])
@pytest.mark.parametrize("name", RECORDS)
def test_the_true_order_statistics_are_enclosed(name, shift, n):
    law, record, step = RECORDS[name]
    true = draw(law, n)
    recorded, true = np.sort(record(true) + shift), np.sort(true + shift)
    rounding = detect_rounding(Ordered(recorded))
    assert 0.95 * step <= rounding.resolution <= 2.5 * step
    for rank in confidence_band(n, 0.95).ranks:
        low, high = rounding.enclose(Ordered(recorded), float(recorded[-rank]))
        assert low <= true[-rank] <= high


@pytest.mark.parametrize("side", ["upper", "lower"])
def test_a_large_sample_of_converted_units_bounds_its_quantiles(side):
    sign = 1 if side == "upper" else -1
    sample = sign * to_step(draw(WIND, 200_000), KNOT).round(1)
    tail = lb.Tail.from_data(sample, side=side)
    assert noted(tail, "change of units")
    assert tail.source.resolution == 0.7
    for level in (0.95, 0.99):
        found = lb.quantile_bounds(level, tail)
        assert found.lower <= sign * WIND.ppf(level) <= found.upper


@pytest.mark.parametrize("body", [[0.0], [9.99, 19.99, 49.99], [250.0]], ids=["zeros", "prices", "flat fee"])
def test_ties_in_the_body_leave_a_tail_in_cents_alone(body):
    rng = np.random.default_rng(2)
    sample = np.where(rng.random(5000) < 0.8, rng.choice(body, 5000), draw(LOSS, 5000).round(2))
    detected, given = (lb.Tail.from_data(sample, 800, resolution=step) for step in (None, 0.01))
    assert detected.source.resolution == 0.01
    assert detected.moments[-6:] == given.moments[-6:]


@pytest.mark.parametrize(("law", "step"), [(WIND, 1), (WIND, 0.1), (WIND, 0.01), (LOSS, 1), (LOSS, 0.01)])
def test_a_plain_grid_is_not_taken_for_a_coarser_one(law, step):
    samples = (np.sort(to_step(draw(law, n, seed), step)) for n in (300, 5000) for seed in range(10))
    found = [detect_rounding(Ordered(sample)) for sample in samples]
    assert {(rounding.resolution, rounding.irregular) for rounding in found} == {(step, False)}


def test_a_grid_that_widens_falls_back_on_the_neighbours():
    beaufort = (0.836 * np.round((draw(WIND, 2000) / 0.836) ** (2 / 3)) ** 1.5).round(1)
    assert noted(lb.Tail.from_data(beaufort), "between its neighbours")


def test_huge_values_do_not_overflow():
    with pytest.warns(lb.LpboundWarning, match="code for a missing value"):
        assert lb.Tail.from_data([-1e308, 1e308, 0, 5], shape="any").threshold == 5
