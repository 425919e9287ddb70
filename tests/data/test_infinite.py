"""The figures with which an infinite end explains itself, against real solves."""

import math
import re

import numpy as np
import pytest

import lpbound as lb
from lpbound.data import source
from lpbound.data.band import confidence_band
from lpbound.data.source import observations_needed
from lpbound.questions.quantiles import _advice


def why_infinite(level, tail, shortfall=False):
    return _advice(level, tail, shortfall=shortfall)


def is_bounded(level, tail):
    found = lb.quantile_bounds(level, tail)
    return math.isfinite(found.upper if tail.side == "upper" else found.lower)


def exponential(size, **options):
    sign = -1 if options.get("side") == "lower" else 1
    return lb.Tail.from_data(sign * np.random.default_rng(size).exponential(size=size), sign * 0.5, **options)


@pytest.mark.parametrize(
    "options", [{}, {"side": "lower", "confidence": 0.99}, {"shape": "any"}, {"method": "kde"}], ids=str
)
def test_the_highest_level_is_bounded_and_a_higher_one_is_not(options):
    tail = exponential(65, **options)
    level = float(re.search(r"can bound is ([\d.]+),", why_infinite(0.999, tail)[0])[1])
    assert is_bounded(level, tail)
    assert not is_bounded(1 - 0.98 * (1 - level), tail)


@pytest.mark.parametrize(("level", "confidence"), [(0.99, 0.95), (0.999, 0.8)])
def test_the_observations_needed_suffice_and_a_tenth_fewer_do_not(level, confidence):
    sentence = why_infinite(level, exponential(65, confidence=confidence))[1]
    needed = int(re.search(r"about ([\d,]+) observations", sentence)[1].replace(",", ""))
    assert is_bounded(level, exponential(needed, confidence=confidence))
    assert not is_bounded(level, exponential(needed * 9 // 10, confidence=confidence))


def test_a_size_past_the_largest_band_still_suffices(monkeypatch):
    monkeypatch.setattr(source, "_LARGEST_BAND", 2**16)
    needed = observations_needed(1 - 1e-5, 0.95)
    assert needed > 2**16
    assert 0.95e-5 < confidence_band(needed, 0.95).high[0] <= 1e-5


def test_a_size_is_named_only_where_the_band_is_the_limit():
    tail = exponential(65)
    floors_only = [lb.Moment(m.function, (m.limits[0][0], None)) for m in tail.moments if m.limits[0][0] > 0]
    uncapped = lb.Tail(tail.threshold, tail.mass, moments=floors_only, source=tail.source)
    assert "needs about" in " ".join(why_infinite(0.99, tail))
    assert "needs about" not in " ".join(why_infinite(0.99, uncapped))


def test_the_remedies_name_their_flags():
    finding, remedies = why_infinite(0.9, exponential(65), shortfall=True)
    assert "at any level" in finding
    assert all(word in remedies for word in ("index above 1", "--tail-index", "--endpoint", "--moment"))
    below_zero = lb.Tail.from_data(exponential(65).source.sample - 9)
    assert "from a positive threshold" in why_infinite(0.999, below_zero)[-1]


def test_without_a_sample_there_is_nothing_to_say():
    assert why_infinite(0.999, lb.Tail(0, 1, 1, -1)) == ()
    (note,) = lb.quantile_bounds(0.999, lb.Tail(0, 1, 1, -1)).notes
    assert "sample" not in note
