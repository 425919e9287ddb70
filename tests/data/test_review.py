"""Answers from data, held against their own sample."""

import json
import warnings

import numpy as np
import pytest

import lpbound as lb
from lpbound.cli import main

RNG = np.random.default_rng(1)
LATENCY = np.where(RNG.random(2000) < 0.03, RNG.uniform(150, 200, 2000), 100 + RNG.exponential(3, 2000))
LOSSES = np.random.default_rng(0).lognormal(5, 0.9, 2000).round(2)
CAPPED = np.minimum(LOSSES, 1000)


def said(ask, *args, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        ask(*args, **options)
    assert all(warning.filename == __file__ for warning in caught)
    return "\n".join(str(warning.message) for warning in caught)


@pytest.fixture
def run(capsys, tmp_path):
    def command(sample, name, *flags):
        np.savetxt(tmp_path / "sample.csv", sample, fmt="%.4f", header="loss", comments="")
        assert main([name, str(tmp_path / "sample.csv"), *flags]) == 0
        return capsys.readouterr()

    return command


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "ask",
    [
        lambda tail, s: lb.quantile_bounds(0.99, tail),
        lambda tail, s: lb.return_level(1, tail, per_year=100),
        lambda tail, s: lb.shortfall_bound(0.99, tail.with_moments(lb.Moment("x^2", (None, 1e4)))),
        lambda tail, s: lb.upper_bound(f"{s} * x > 180", tail),
        lambda tail, s: lb.lower_bound(f"P({s} * x > 180 | {s} * x > 140)", tail),
        lambda tail, s: lb.cross_validate(f"{s} * x > 180", tail, claim=1),
        lambda tail, s: lb.sweep([f"{s} * x > 170", f"{s} * x > 180"], tail),
    ],
)
def test_every_answer_warns_of_a_false_shape(ask, sign):
    tail = lb.Tail.from_data(sign * LATENCY, side="upper" if sign > 0 else "lower")
    text = said(ask, tail, sign)
    assert text.count("speaks against a convex density") == 1 and "--shape any" in text


def test_the_warning_gives_the_range_that_its_option_gives():
    free = lb.quantile_bounds(0.99, lb.Tail.from_data(LATENCY, shape="any"))
    assert free.lower < 183.3 < free.upper
    with pytest.warns(lb.LpboundWarning, match="is from 116.35 to 195.39"):
        found = lb.quantile_bounds(0.99, lb.Tail.from_data(LATENCY))
    assert found.upper < 183.3 and "speaks against" in found.notes[0]
    assert (free.lower, free.upper) == pytest.approx((116.35, 195.39), abs=0.01)


def test_the_own_value_speaks_where_the_limits_do_not():
    sample = np.random.default_rng([1, 2000]).beta(2, 1.3, 2000)
    texts = [
        said(
            lb.quantile_bounds,
            0.99,
            lb.Tail.from_data(np.random.default_rng([seed, 2000]).beta(2, 1.3, 2000)),
        )
        for seed in range(8)
    ]
    assert any("its own value" in text for text in texts)
    assert not said(lb.quantile_bounds, 0.99, lb.Tail.from_data(sample, shape="any"))


@pytest.mark.parametrize("payoff", ["150 xs 50", "x > 58.3", "x > 59", "40 < x < 41", "x > 20"])
def test_a_convex_sample_is_silent_even_where_it_has_barely_reached(payoff):
    tail = lb.Tail.from_data(lb.example_sample())
    assert not said(lb.upper_bound, payoff, tail) + said(lb.lower_bound, payoff, tail)


def test_a_stated_fact_is_blamed_where_the_shape_is_not_at_fault():
    tail = lb.Tail.from_data(lb.example_sample(), 10).with_moments(lb.Moment("x > 20", (None, 0.012)))
    assert "check the facts that were stated" in said(lb.upper_bound, "x > 20", tail)


def test_only_an_answer_that_goes_beyond_a_cap_warns_of_it():
    tail = lb.Tail.from_data(CAPPED)
    assert "before that cap" in said(lb.quantile_bounds, 0.99, tail)
    assert "before that cap" in said(lb.upper_bound, "500 xs 800", tail)
    assert not said(lb.upper_bound, "200 xs 600", tail) + said(lb.quantile_bounds, 0.93, tail)


def test_a_chance_tie_at_the_extreme_is_no_plain_cap():
    sample = np.append(LOSSES, LOSSES.max())
    assert not said(lb.upper_bound, "x > 5000", lb.Tail.from_data(sample))


@pytest.mark.parametrize(
    ("flags", "headline"),
    [
        ([], "The 99% quantile, for X before the cap at 1000, is from"),
        (["--endpoint", "1000"], "The 99% quantile, if X had no pile at its endpoint 1000, is from"),
        (["--endpoint", "1000", "--shape", "any"], "The 99% quantile is from"),
    ],
)
def test_a_headline_says_what_it_is_about(run, flags, headline):
    out, err = run(CAPPED, "quantile", "--level", "0.99", *flags)
    assert out.startswith(headline) and bool(err) == ("any" not in flags)


@pytest.mark.parametrize(
    "limits", [(50e3, 100e3, 250e3, 500e3), (50e3, 100e3), (50e3, 100e3, 150e3), (50e3, 100e3, np.inf)]
)
def test_piles_at_several_limits_are_not_called_rounding(limits):
    rng = np.random.default_rng(2)
    paid = np.minimum(rng.lognormal(10, 1.3, 3000).round(2), rng.choice(limits, 3000))
    with pytest.warns(lb.LpboundWarning, match="look like policy limits.*do not hold for the loss before"):
        tail = lb.Tail.from_data(paid, shape="any")
    assert tail.source.resolution == 0.01


@pytest.mark.parametrize("step", [5, 50, 100, 500])
def test_heaps_from_rounding_are_not_called_limits(step):
    heaped = np.where(np.arange(2000) % 2, LOSSES, step * np.round(LOSSES / step))
    assert "policy limits" not in said(lb.Tail.from_data, heaped, shape="any")


def test_a_comparison_and_a_report_show_the_range_with_no_shape(run, tmp_path):
    free = lb.Tail.from_data(LOSSES, shape="any")
    ends = lb.lower_bound("x > 900", free).value, lb.upper_bound("x > 900", free).value
    assert lb.compare("x > 900", lb.Tail.from_data(LOSSES)).no_shape == pytest.approx(ends, rel=1e-6)
    assert lb.compare("x > 900", free).no_shape is None
    assert "With no shape assumed" in run(LOSSES, "bound", "--payoff", "x > 900", "--compare").out
    found = json.loads(run(LOSSES, "bound", "--payoff", "x > 900", "--compare", "--json").out)
    assert found["comparison"]["no_shape"] == pytest.approx(ends, rel=1e-6)
    run(LATENCY, "quantile", "--level", "0.99", "--report", str(tmp_path / "page.html"))
    page = (tmp_path / "page.html").read_text()
    assert "with no shape" in page and '<p class="warning">The sample speaks against' in page


def test_many_answers_warn_of_a_cap_and_hills_estimate_allows_for_it():
    losses = 10 * (1 + np.random.default_rng(0).pareto(2.5, 20_000))
    paid = np.minimum(losses, 50)
    with pytest.warns(lb.LpboundWarning, match="before that cap"):
        (row,) = lb.diagnose(paid, "x > 60", thresholds=[40])
    assert row.hill == pytest.approx(2.5, rel=0.15)
    with pytest.warns(lb.LpboundWarning, match="before that cap"):
        lb.sweep("x > k", lb.Tail.from_data(paid, 40), over={"k": [45, 60]})
