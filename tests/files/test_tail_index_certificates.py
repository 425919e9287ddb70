"""A saved tail index: both checkers accept what follows from it, and nothing else."""

import json
from collections import Counter
from fractions import Fraction

import pytest

import lpbound as lb
from lpbound import checker
from lpbound.core.facts.constraints import tail_index
from tests.documents import edited
from tests.test_checker import beyond, certificate, package_code, text

INDEX = ("tail", "moments", 0)


@pytest.fixture
def verdict(tmp_path):
    """The exit code on which both checkers agree."""

    def both(document):
        file = tmp_path / "proof.json"
        file.write_text(json.dumps(document))
        code = checker.main([str(file)])
        assert code == package_code(file)
        return code

    return both


def by_hand(**changes):
    """With index 2 from 1, P(X > 4) is at most 0.26², by two rungs of which no ladder of lpbound's is made."""
    index = {"index": 2, "rungs": [1, 2, 4], "factors": ["13/50", "13/50"], "excess": [1], "name": None}
    dual = [Fraction(13, 50) ** 2, 0, 0, Fraction(13, 50), 1, 0]
    document = certificate(beyond(4), 0.0677, dual, threshold=1, moments=[index | changes])
    return document | {"version": 2}


def solved(side, shape):
    sign = 1 if side == "upper" else -1
    tail = lb.Tail(sign * Fraction(7, 3), 0.1, shape=shape, moments=[lb.TailIndex(1.25)], side=side)
    return lb.upper_bound(f"max({sign} * x - 5, 0)", tail)


@pytest.mark.parametrize(("side", "shape"), [("upper", "any"), ("lower", "any"), ("lower", "convex")])
def test_a_saved_bound_is_exact_and_states_the_index(side, shape, tmp_path):
    bound, file = solved(side, shape), tmp_path / "proof.json"
    lb.save_certificate(file, bound)
    saved = lb.load_certificate(file)["upper"].certificate
    assert bound.proof == "exact"
    assert saved.tail == bound.certificate.tail
    assert "Pareto tail of index 1.25" in saved.statement
    assert "follow from the tail index 1.25" in checker.check(json.loads(file.read_text()))[0]


def test_a_saved_quantile_passes_both_checkers(verdict, tmp_path):
    tail, file = lb.Tail(1, 1, shape="any", moments=[lb.TailIndex(1.25)]), tmp_path / "level.json"
    lb.save_certificate(file, lb.quantile_bounds(0.999, tail))
    document = json.loads(file.read_text())
    assert verdict(document) == 0
    assert verdict(edited(document, (*INDEX, "index"), 1.2499)) == 1


def test_a_file_keeps_its_own_ladder(verdict):
    assert verdict(by_hand()) == 0
    assert verdict(edited(by_hand(), ("upper", "value"), 0.0675)) == 1


@pytest.mark.parametrize(
    "changes",
    [
        {"index": 1.9},
        {"index": 0},
        {"index": 1e6},
        {"factors": ["13/50", 0.2499999999]},
        {"factors": ["13/50", text(Fraction(1, 4) - Fraction(1, 10**60))]},
        {"factors": ["13/50", 0]},
        {"factors": ["13/50", -1]},
        {"factors": ["13/50"]},
        {"rungs": [1, 1.9, 4]},
        {"rungs": [0.5, 2, 4]},
        {"rungs": [0.99, 2, 4]},
        {"rungs": [-1, -2, -4]},
        {"rungs": [1, 4, 2]},
        {"rungs": [0, 2, 4]},
        {"rungs": []},
        {"excess": [0.9999999999]},
    ],
    ids=str,
)
def test_what_does_not_follow_is_refused(changes, verdict):
    assert verdict(by_hand(**changes)) == 1


def test_a_power_as_high_as_the_index_is_refused(verdict):
    document = by_hand(excess=[1, 1e300])
    document["upper"]["dual"].append(0)
    document["upper"]["envelopes"].append(None)
    assert verdict(document) == 1
    assert verdict(edited(document, (*INDEX, "index"), 2.001)) == 0


def test_the_wrong_side_or_version_is_refused(verdict):
    assert verdict(edited(by_hand(), ("tail", "side"), "lower")) == 1
    assert verdict(by_hand(factors=[0.26, 0.26]) | {"version": 1}) == 1


def test_any_edit_gets_one_verdict(verdict):
    values = [
        None,
        True,
        "text",
        "1/0",
        "5/2",
        [],
        {},
        [1, 0],
        [[1]],
        -1,
        0,
        0.255,
        2.5,
        10**400,
        float("inf"),
    ]
    paths = [(key,) for key in lb.TailIndex.KEYS] + [
        ("rungs", 0),
        ("rungs", 2),
        ("factors", 1),
        ("excess", 0),
    ]
    codes = Counter(verdict(edited(by_hand(), INDEX + path, value)) for path in paths for value in values)
    assert codes[0] >= 5 and codes[1] > 100


@pytest.mark.parametrize("log_below", [checker.log_below, tail_index._log_below])
def test_logarithms_are_rounded_down_and_no_further(log_below):
    from flint import arb, fmpq

    from lpbound.base.rationals import working_precision

    near_one = Fraction(1, 10**45)
    for x in [Fraction(1, 3), Fraction(2), 1 + near_one, 1 - near_one, Fraction(7, 10**3000), Fraction(1.1)]:
        with working_precision(400):
            true = arb(fmpq(*x.as_integer_ratio())).log()
            shortfall = true - fmpq(*log_below(x).as_integer_ratio())
            assert 0 < shortfall < (1 + abs(true)) * 1e-37
