import re

import numpy as np
import pytest
from scipy import stats

import lpbound as lb
from lpbound.data.band import confidence_band
from lpbound.data.ordered import Ordered
from lpbound.data.rounding import detect_rounding

LAW = stats.lognorm(0.5)
SAMPLE = LAW.rvs(2000, random_state=np.random.default_rng(1))
PAYOFF = lb.interval(4, 5)
# A second mode at 6, far out in an exponential tail.
BUMP = np.concatenate([stats.expon.ppf(np.linspace(0, 0.99, 1700)), np.linspace(6, 6.3, 300)])


def upper(tail, payoff=PAYOFF):
    return lb.upper_bound(payoff, tail, backend="highs").value


def test_bounds_enclose_the_truth_and_widen_with_confidence():
    tail = lb.Tail.from_data(SAMPLE, 2)
    lower = lb.lower_bound(PAYOFF, tail, backend="highs")
    assert lower.proof == "exact"
    assert lower.value <= LAW.sf(4) - LAW.sf(5) <= upper(tail) < upper(lb.Tail.from_data(SAMPLE, 2, 0.99))


def test_the_automatic_threshold_is_explained():
    tail = lb.Tail.from_data(SAMPLE)
    assert tail.threshold == np.sort(SAMPLE)[-200]
    assert "200 of 2,000" in tail.source.notes[0]
    assert tail == lb.Tail.from_data(SAMPLE, tail.threshold)


def test_beyond_the_data_only_the_mass_is_capped():
    tail = lb.Tail.from_data(SAMPLE, 50)
    assert (tail.mass, tail.moments) == ((0, confidence_band(2000, 0.95).high[0]), ())
    assert "No observation" in tail.source.notes[0]


def test_the_body_is_the_sample_average_outside_the_tail():
    tail = lb.Tail.from_data(SAMPLE, 2)
    assert tail.source.body(lb.power(1), tail) == pytest.approx(np.mean(SAMPLE * (SAMPLE < 2)))


@pytest.mark.parametrize("shape", ["any", "convex"])
def test_the_lower_tail_is_the_mirror_image(shape):
    tail = lb.Tail.from_data(-SAMPLE.round(1), side="lower", shape=shape)
    expected = upper(lb.Tail.from_data(SAMPLE.round(1), shape=shape))
    assert upper(tail, lb.interval(-5, -4)) == pytest.approx(expected, rel=1e-8)
    assert tail.source.body(lb.power(0), tail) == pytest.approx(np.mean(-SAMPLE.round(1) > tail.threshold))


@pytest.mark.parametrize("step", [1e-6, 0.1, 0.25, 0.254, 500])
def test_the_resolution_is_detected(step):
    rounded = np.round(SAMPLE * max(step, 1) * 3 / step) * step
    assert lb.Tail.from_data(rounded).source.resolution == step
    assert lb.Tail.from_data(SAMPLE).source.resolution == 0


ROUNDINGS = {
    "nearest": lambda x: x.round(1),
    "down": lambda x: np.floor(x * 4) / 4,
    "up": lambda x: np.ceil(x * 4) / 4,
    "thirds": lambda x: np.round(x * 3) / 3,
    "single precision": lambda x: x.round(1).astype(np.float32).astype(float),
    "logarithmic": lambda x: np.exp(np.log(x).round(1)),
    "significant digits": lambda x: np.array([float(f"{3 * v:.2g}") for v in x]) / 3,
}


@pytest.mark.parametrize("name", ROUNDINGS)
def test_rounding_only_widens(name):
    ordered = np.sort(SAMPLE)
    recorded = ROUNDINGS[name](ordered)
    rounding = detect_rounding(Ordered(recorded))
    for rank in confidence_band(2000, 0.95).ranks:
        low, high = rounding.enclose(Ordered(recorded), float(recorded[-rank]))
        assert low <= ordered[-rank] <= high
    assert upper(lb.Tail.from_data(recorded, 1.5)) >= upper(lb.Tail.from_data(SAMPLE, 1.5))


def test_significant_digits_widen_large_values_more():
    recorded = np.sort([float(f"{v:.3g}") for v in SAMPLE**4])
    low, high = detect_rounding(Ordered(recorded)).enclose(Ordered(recorded), float(recorded[-2]))
    assert 100 < recorded[-2] < 1000
    assert high - low == pytest.approx(2)


def test_ties_contradict_convexity_only_if_declared_exact():
    rounded = np.round(SAMPLE)
    assert lb.Tail.from_data(rounded, 1.5).source.resolution == 1
    with pytest.raises(lb.InfeasibleError):
        lb.Tail.from_data(rounded, 1.5, resolution=0)


def test_any_shape_allows_atoms():
    counts = np.repeat([0, 1, 2], [500, 300, 200])
    tail = lb.Tail.from_data(counts, 1, resolution=0, shape="any")
    payoff = lb.expression("x >= 2")
    assert 0 < lb.lower_bound(payoff, tail, backend="highs").value <= 0.2 <= upper(tail, payoff)


def test_a_contradiction_names_a_threshold_that_works():
    with pytest.raises(lb.InfeasibleError, match="contradicts a convex density beyond 1") as caught:
        lb.Tail.from_data(BUMP, 1)
    assert caught.value.certificate.verify()
    named = float(re.search(r"from threshold (\S+) on", str(caught.value))[1])
    with pytest.warns(lb.LpboundWarning, match="contradicts that at 50%"):
        assert upper(lb.Tail.from_data(BUMP, named), lb.exceedance(7)) > 0


def test_the_automatic_threshold_moves_past_a_contradiction():
    sample = np.concatenate([np.linspace(0, 1, 9000), np.linspace(1, 5, 800), np.linspace(9, 9.1, 200)])
    with pytest.warns(lb.LpboundWarning, match="was moved"):
        tail = lb.Tail.from_data(sample)
    assert tail.threshold >= 9
    assert "contradicts" in tail.source.notes[0]


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_columns_and_lists_give_the_same_tail(library):
    module = pytest.importorskip(library)
    expected = lb.Tail.from_data(SAMPLE)
    for sample in (SAMPLE.tolist(), iter(SAMPLE), module.Series(SAMPLE), module.DataFrame({"x": SAMPLE})):
        assert lb.Tail.from_data(sample) == expected
    with pytest.raises(lb.InputError, match="missing"):
        lb.Tail.from_data(module.Series([1.0, None, 3.0]))


def test_kde_gives_seeded_intervals_on_either_side():
    tail = lb.Tail.from_data(SAMPLE[:300], 2, method="kde")
    mirror = lb.Tail.from_data(-SAMPLE[:300], -2, method="kde", side="lower")
    assert (mirror.mass, mirror.density, mirror.slope) == (tail.mass, tail.density, tail.slope)
    assert tail.mass[0] < (SAMPLE[:300] > 2).mean() < tail.mass[1]
    assert tail != lb.Tail.from_data(SAMPLE[:300], 2, method="kde", seed=1)


@pytest.mark.parametrize(
    ("sample", "options", "message"),
    [
        ([], {}, "at least 2"),
        ([3, 3, 3], {}, "Every value"),
        ([1, np.inf, 2], {}, "position 1"),
        (["1", "2"], {}, "real numbers"),
        ([1j, 2], {}, "real numbers"),
        ([[1, 2], [3, 4]], {}, "one column"),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), {}, "masked"),
        ("losses.csv", {}, "read_sample"),
        (SAMPLE, {"confidence": 95}, "confidence"),
        (SAMPLE, {"method": "evt"}, "method"),
        (SAMPLE, {"threshold": np.nan}, "threshold"),
        (SAMPLE, {"resolution": -1}, "resolution"),
        (SAMPLE, {"seed": -1}, "seed"),
        (SAMPLE, {"side": "left"}, "side"),
        (SAMPLE, {"endpoint": 3}, "beyond the endpoint"),
    ],
)
def test_bad_input(sample, options, message):
    with pytest.raises(lb.InputError, match=message):
        lb.Tail.from_data(sample, **options)


def test_the_example_is_what_it_says():
    sample = lb.example_sample()
    assert sample.shape == (2000,)
    assert stats.kstest(sample, stats.lognorm(1, scale=np.e).cdf).pvalue > 0.01


def test_diagnose_finds_where_convexity_starts():
    inside, outside = lb.diagnose(BUMP, lb.exceedance(7), thresholds=[1, 6.29])
    assert (inside.convex, inside.upper, inside.exceedances) == (False, None, np.sum(BUMP >= 1))
    assert outside.convex
    assert outside.upper == pytest.approx(upper(lb.Tail.from_data(BUMP, 6.29), lb.exceedance(7)), rel=1e-5)


@pytest.mark.slow
def test_diagnose_moves_outwards_on_either_side():
    rows, mirrored = lb.diagnose(SAMPLE), lb.diagnose(-SAMPLE, side="lower")
    assert (rows[0].exceedances, rows[-1].exceedances, rows[-1].upper) == (1000, 5, None)
    assert [(-r.threshold, r.exceedances) for r in mirrored] == [(r.threshold, r.exceedances) for r in rows]


def test_diagnose_reports_an_infinite_bound():
    assert lb.diagnose(SAMPLE, "x", thresholds=[2])[0].upper == np.inf


def test_kde_on_tied_counts_points_to_the_exact_method():
    with pytest.raises(lb.InfeasibleError, match="Tied values"):
        lb.Tail.from_data(np.random.default_rng(0).poisson(2, 3000), method="kde")
