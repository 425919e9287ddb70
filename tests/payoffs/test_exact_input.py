"""Exact input stays exact, in Python, in flags and in files."""

import json
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import lpbound as lb
from tests.formats.interface import run

THIRD, SIXTH = Fraction(1, 3), Fraction(1, 6)
MARKOV = lb.Tail(0, 1, shape="any", endpoint=THIRD, moments=[lb.Moment("x", SIXTH)])


@pytest.mark.parametrize("given", [THIRD, Decimal("0.1"), 2**53 + 1, np.int64(2**53 + 1)])
def test_a_number_that_no_float_holds_is_a_fraction(given):
    exact = Fraction(int(given)) if isinstance(given, np.integer) else Fraction(given)
    kept = [
        lb.Tail(given, 1).threshold,
        lb.Tail(0, 1, (given, None)).density[0],
        lb.Moment("x", given).value,
        lb.Ellipsoid(["x"], [given], [[1]], 1).center[0],
        lb.exceedance(given).breaks[0],
        lb.interval(given, math.inf).breaks[0],
        lb.layer(0, given).points[1],
        lb.piecewise([0], [[given]]).points[0],
        (lb.power(0) * given).points[0],
        1 / (lb.power(0) / given).points[0],
    ]
    assert all(type(value) is Fraction and value == exact for value in kept)


@pytest.mark.parametrize("given", [Fraction(1, 4), Decimal("0.25"), 2**60, np.float32(0.1), 0.1])
def test_a_number_that_a_float_holds_is_a_float(given):
    assert type(lb.Tail(given, 1).threshold) is type(lb.Moment("x", given).value) is float


@pytest.mark.parametrize(
    "given", [Decimal("NaN"), Decimal("sNaN"), Decimal("1e-999999999"), 10**400, Fraction(1, 3**20000)]
)
def test_a_number_past_the_limits_is_named(given):
    with pytest.raises(lb.InputError, match="threshold"):
        lb.Tail(given, 1)


def test_a_long_integer_in_a_formula_is_exact():
    assert lb.expression(f"x > {2**53 + 1}").breaks == (2**53 + 1,)


def test_a_released_certificate_still_rounds_such_an_integer(tmp_path):
    lb.save_certificate(tmp_path / "c.json", lb.upper_bound(lb.exceedance(2**53), lb.Tail(0, 1, 1, -1)))
    document = json.loads((tmp_path / "c.json").read_text()) | {"version": 1}
    document["upper"]["witness"], document["payoff"]["formula"] = None, f"x > {2**53 + 1}"
    (tmp_path / "c.json").write_text(json.dumps(document))
    assert lb.load_certificate(tmp_path / "c.json")["upper"].certificate.payoff.breaks == (2**53,)


def test_an_atom_at_a_rational_endpoint(tmp_path):
    bound = lb.upper_bound("x >= 1/3", MARKOV)
    assert bound.witness == 0.5 <= bound.value < 0.5 + 1e-14
    lb.save_certificate(tmp_path / "c.json", bound)
    assert lb.load_certificate(tmp_path / "c.json")["upper"].certificate.tail == MARKOV


def test_ratios_in_flags_and_files(tmp_path):
    flags = '--threshold 0 --mass 3/3 --shape any --endpoint 1/3 --moment "x == 1/6" --payoff "x >= 1/3"'
    (tmp_path / "p.toml").write_text(
        'version = 1\nthreshold = "0/7"\nmass = ["1/3", 1]\nshape = "any"\nendpoint = "1/3"\n'
        'moments = [{function = "x", value = "1/6"}]\npayoffs = [{breaks = ["1/3"], pieces = [[1]]}]\n'
    )
    assert json.loads(run(f"bound {flags} --json")[1])["upper"]["witness"] == 0.5
    assert (
        json.loads(run(f"solve {tmp_path.as_posix()}/p.toml --json")[1])["bounds"][0]["upper"]["witness"]
        == 0.5
    )
    for bad in ("--endpoint 1/0", '--moment "x <= 1/0"', "--slope 1/2/3"):
        assert run(f"bound {flags} {bad}")[0] == 2


@pytest.mark.parametrize("side", ["upper", "lower"])
def test_fractions_work_everywhere(side, tmp_path):
    sign = 1 if side == "upper" else -1
    exact = lb.Tail(sign * THIRD, (THIRD, 2 * THIRD), 2 * THIRD, -4 * THIRD, side=side)
    rounded = lb.Tail(sign / 3, (1 / 3, 2 / 3), 2 / 3, -4 / 3, side=side)
    for payoff, options in [
        (f"1 < {sign} * x < 2", {}),
        ("exp(-abs(x))", {}),
        ("exp(-abs(x))", {"prove": True}),
    ]:
        check = lb.cross_validate(payoff, exact, **options)
        assert check.verdict == "agree"
        assert check.lp.value == pytest.approx(lb.upper_bound(payoff, rounded).value, rel=1e-9)
        assert check.lp.worst_case.expect(payoff) == pytest.approx(check.lp.value, rel=1e-8)
        lb.save_certificate(tmp_path / "c.json", check.lp)
        assert lb.load_certificate(tmp_path / "c.json")["upper"].witness == check.lp.witness
    lb.plots.save_report(tmp_path / "r.html", check.lp)
    assert lb.sweep(payoff, exact)[0].threshold == sign / 3
    assert lb.quantile_bounds(Fraction(9, 10), exact).certificates
    from_data = lb.Tail.from_data(sign * lb.example_sample(), sign * 20 * THIRD, side=side)
    assert from_data.threshold == sign * 20 * THIRD
    assert lb.compare(f"{sign} * x > 30", from_data).empirical == 0.006
