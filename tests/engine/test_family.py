"""Whole distributions: the reference cases, closed forms, and random distributions of each shape."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest

import lpbound as lb
from tests.reference import SOLVE, assert_sharp, classical, load, senses
from tests.seeded import EFFORT
from validation.family_study import KINDS, random_case, verdict

STANDARD = lb.Family(mean=0, variance=1)
SKEWED = STANDARD.with_moments(lb.Moment("x^3", 0.5))
MEAN_ONLY = lb.Family(mean=0.5)


@pytest.mark.parametrize("backend", ["cvxpy", "highs"])
@senses(load("whole-line"))
def test_the_reference_cases(case, sense, backend):
    bound = SOLVE[sense](*classical(case), backend=backend)
    assert_sharp(bound, case[sense])
    assert bound.certificate.verify()
    assert bound.tail_only is False


@pytest.mark.parametrize(
    ("payoff", "family", "sense", "truth", "side"),
    [
        ("abs(x) >= 2", lb.Family(mean=0, variance=1, shape="unimodal", center=0), "upper", 1 / 9, None),
        ("x == 0", lb.Family(variance=1, shape="symmetric unimodal", center=0), "upper", 1, "both"),
        ("x >= 4", lb.Family(mean=1, support=(0, math.inf)), "upper", 1 / 4, None),
        ("x <= -4", lb.Family(mean=-1, support=(None, 0)), "upper", 1 / 4, None),
        ("x >= 3", lb.Family(variance=1, shape="symmetric", center=0.5, integer=True), "upper", 1 / 16, None),
        ("x > 0", lb.Family(support=(1, 3), shape="symmetric unimodal", center=1), "lower", 1, None),
        ("x", lb.Family(support=(0.5, 1.5), integer=True), "upper", 1, None),
        # An odd top moment caps nothing.
        ("x > 1", MEAN_ONLY, "upper", 1, "left"),
        ("x > 1", MEAN_ONLY, "lower", 0, None),
        ("x > 0", MEAN_ONLY, "lower", 0, "right"),
        ("max(x, 0)", MEAN_ONLY, "lower", 0.5, None),
        ("x + (x > 0)", MEAN_ONLY, "lower", 0.5, "right"),
        ("3*x", lb.Family(mean=(1, 2)), "upper", 6, None),
        ("3*x", lb.Family(mean=(1, 2)), "lower", 3, None),
        ("x >= 2", SKEWED, "upper", 1 / 5, "left"),
        ("x^4", SKEWED, "lower", 1.25, None),
        ("max(x, 0)^2", SKEWED, "upper", 1, "left"),
        ("x < -2", lb.Family([lb.Moment("max(x, 0)", (None, 1))], mean=0), "upper", 1 / 2, None),
        # Hoeffding, Chernoff and Jensen.
        ("exp(x)", lb.Family(mean=0, support=(-1, 2)), "upper", (2 / math.e + math.e**2) / 3, None),
        (
            "x >= 3",
            lb.Family([lb.Moment("exp(x)", (None, 2))], support=(0, None)),
            "upper",
            1 / math.expm1(3),
            None,
        ),
        ("exp(x)", lb.Family(mean=25), "lower", math.exp(25), None),
        ("exp(x)", lb.Family(mean=40, support=(0, 100)), "lower", math.exp(40), None),
        ("2^x", lb.Family(mean=2.5, support=(0, None), integer=True), "lower", 6, None),
        ("log(1 + exp(x))", lb.Family(mean=0), "lower", math.log(2), None),
        # A few integers are listed, so nothing between them matters.
        ("2^x", lb.Family(mean=20, support=(0, 100), integer=True), "lower", 2**20, None),
        ("(-1)^x", lb.Family(mean=0.25, support=(0, 5), integer=True), "lower", 0.5, None),
        ("1/(x - 1/2)", lb.Family(mean=2, support=(0, 5), integer=True), "upper", 14 / 9, None),
        ("x % 2 == 0", lb.Family(mean=3, variance=0.5, support=(0, 20), integer=True), "upper", 0.5, None),
        ("exp(-x)", MEAN_ONLY, "lower", math.exp(-0.5), None),
        ("exp(-x^2)", lb.Family(variance=1, shape="symmetric", center=0), "lower", 1 / math.e, None),
    ],
    ids=str,
)
def test_closed_forms_and_the_side_of_an_escape(payoff, family, sense, truth, side):
    bound = SOLVE[sense](payoff, family, backend="highs")
    assert_sharp(bound, truth)
    assert bound.certificate.verify()
    assert bound.escaped_side == side


def test_a_payoff_that_outgrows_polynomials_on_both_sides():
    family = lb.Family([lb.Moment("cosh(x)", (None, 2))])
    assert_sharp(lb.upper_bound("cosh(x/2)", family), math.sqrt(1.5), rtol=1e-6)


@pytest.mark.parametrize(
    ("shape", "mean", "truth"), [("any", 40, math.exp(40)), ("decreasing", 20, math.expm1(40) / 40)]
)
def test_a_steep_payoff_is_not_excused_by_its_height_at_the_endpoint(shape, mean, truth):
    tail = lb.Tail(0, 1, shape=shape, endpoint=100, moments=[lb.Moment("x", mean)])
    assert_sharp(lb.lower_bound("exp(x)", tail), truth)


def test_a_payoff_with_a_value_of_its_own_at_an_end_is_proved():
    positive = lb.Family(mean=1, variance=1, support=(0, None))
    bound = lb.upper_bound("where(x > 0, x*log(x), 0)", positive)
    assert bound.proof == "interval"
    assert bound.value >= math.log(2)  # half at 0 and half at 2
    assert bound.value == pytest.approx(math.log(2), rel=1e-9)


def test_a_table_of_values_on_a_few_integers():
    table = {0: 1, 1: 5, 2: 0, 3: 2}
    bound = lb.upper_bound(lambda k: table[k], lb.Family(mean=2, support=(0, 3), integer=True))
    assert (bound.value, bound.worst_case.expect(bound.payoff)) == pytest.approx((3.5, 3.5))
    assert bound.certificate.verify()


@pytest.mark.parametrize("payoff", ["(1 - exp(-x)) * x^-1", "x * log(abs(x))"])
def test_a_formula_must_be_defined_at_each_integer(payoff):
    counts = lb.Family(mean=1, support=(-1, 10), integer=True)
    with pytest.raises(lb.InputError, match="NaN at x = 0"):
        lb.upper_bound(payoff, counts)
    assert lb.upper_bound(f"where(x > 0, {payoff}, 1)", counts).converged


@pytest.mark.parametrize(("payoff", "prove"), [("exp(x)", None), ("exp(x)", False), (math.exp, None)])
@pytest.mark.parametrize("shape", ["any", "symmetric unimodal"])
def test_a_support_of_one_point_takes_any_function(payoff, prove, shape):
    point = lb.Family(support=(2.5, 2.5), shape=shape, center=2.5)
    for bound in (lb.upper_bound(payoff, point, prove=prove), lb.lower_bound(payoff, point, prove=prove)):
        assert bound.converged
        assert bound.value == pytest.approx(math.exp(2.5), rel=1e-12)
        assert bound.certificate.verify()


@pytest.mark.parametrize("payoff", ["exp(x)", math.exp])
def test_an_envelope_on_one_point_is_checked(payoff):
    certificate = lb.upper_bound(payoff, lb.Family(support=(2.5, 2.5))).certificate
    (envelope,) = certificate.envelopes
    lowered = replace(envelope, upper=replace(envelope.upper, points=(12.0,)))
    with pytest.raises(lb.CertificateError, match="enclose"):
        replace(certificate, envelopes=(lowered,)).verify()


def test_an_envelope_on_the_integers_is_checked(tmp_path):
    certificate = lb.upper_bound("2^x", lb.Family(mean=2, support=(0, 5), integer=True)).certificate
    right, left = certificate.envelopes[0], certificate.envelopes[2]
    lowered = replace(right, upper=replace(right.upper, points=(*right.upper.points[:-1], 31.0)))
    with pytest.raises(lb.CertificateError, match="every integer"):
        replace(certificate, envelopes=(lowered, None, left, None)).verify()
    with pytest.raises(lb.CertificateError, match="only at the integers"):
        replace(certificate, tail=replace(certificate.tail, integer=False)).verify()
    lb.save_certificate(tmp_path / "proof.json", lb.upper_bound("2^x", certificate.tail))
    assert lb.load_certificate(tmp_path / "proof.json")["upper"].certificate.value == certificate.value


def test_a_bound_of_zero_that_is_only_approached_is_heavy():
    assert lb.lower_bound("abs(x)", STANDARD).regime == "heavy"


def test_facts_that_only_a_limit_meets_are_pointed_out():
    with pytest.warns(lb.LpboundWarning, match="may conflict"):
        assert lb.upper_bound("x >= 2", lb.Family(mean=0, variance=1, support=(0, None))).only_in_limit


def test_a_tiny_bound_is_not_taken_for_zero():
    assert lb.cross_validate("x >= 1e6", STANDARD, solver=lambda *problem: 0).verdict == "conflict"


def test_a_callable_and_a_joint_constraint_on_the_integers():
    family = lb.Family([lb.Ellipsoid(["x", "x^2"], [1, 3], [[0.01, 0], [0, 0.04]], 1)], integer=True)
    bound = lb.upper_bound(lambda x: x >= 3, family)
    # The best polynomial above the payoff at the integers is x(x + 1)/12.
    assert bound.value == pytest.approx((4 + math.sqrt(0.05)) / 12, rel=1e-6)
    assert bound.converged
    assert bound.worst_case.kinks.tolist() == [-1, 0, 3]


@pytest.mark.parametrize("reach", [1e3, 1e12, 1e30])
def test_a_very_wide_support_is_as_sharp(reach):
    family = lb.Family([lb.Moment("x", 1.25), lb.Moment("x*(x - 1)", 3)], support=(-reach, reach))
    assert_sharp(lb.upper_bound("max(x - 3, 0)", family), (math.sqrt(2.6875 + 1.75**2) - 1.75) / 2)


@pytest.mark.parametrize("payoff", ["abs(x)", "max(x - 1, 0)", "x^2", "exp(x)"])
def test_a_mean_alone_leaves_these_infinite(payoff):
    with pytest.raises(lb.UnboundedError, match="is infinite") as caught:
        lb.upper_bound(payoff, MEAN_ONLY)
    assert caught.value.shown


@pytest.mark.parametrize(
    ("family", "conflict"),
    [
        (
            lb.Family([lb.Moment("x^4", (None, 9))], mean=0.5, variance=0.1, integer=True),
            {"mean", "variance"},
        ),
        (lb.Family(mean=2, variance=1, shape="unimodal", center=0), {"mean", "variance"}),
        (lb.Family(mean=1, variance=4, shape="symmetric", center=0), {"mean"}),
        (STANDARD.with_moments(lb.Moment("x^4", 0.9, "kurtosis")), {"mean", "variance", "kurtosis"}),
    ],
)
def test_a_conflict_is_explained(family, conflict):
    with pytest.raises(lb.InfeasibleError, match="No distribution") as caught:
        lb.upper_bound("x > 1", family)
    assert set(caught.value.conflict) == conflict
    assert caught.value.certificate.verify()


def test_shadow_prices_are_derivatives():
    def cantelli(mean, variance):
        return variance / (variance + (3 - mean) ** 2)

    prices, step = lb.upper_bound("x >= 3", lb.Family(mean=1, variance=2)).shadow_prices, 1e-6
    by_mean = (cantelli(1 + step, 2) - cantelli(1 - step, 2)) / (2 * step)
    by_variance = (cantelli(1, 2 + step) - cantelli(1, 2 - step)) / (2 * step)
    assert prices == pytest.approx({"mean": by_mean, "variance": by_variance}, rel=1e-6)


@pytest.mark.parametrize("seed", [*range(10 * len(KINDS) * EFFORT), 294])
def test_a_random_distribution_lies_inside_its_own_bounds(seed):
    assert {verdict(random_case(seed), sense) for sense in SOLVE} <= {"sharp", "infinite"}


@pytest.mark.parametrize("seed", range(1000, 1000 + 3 * len(KINDS) * EFFORT))
def test_shifting_scaling_and_mirroring_change_nothing(seed):
    case = random_case(seed)
    factor = Fraction(1) if "integer" in case.kind else Fraction(1000, 7) ** (1 if seed % 4 < 2 else -1)
    moves = [(0, 1), (Fraction(123_456), 1), (0, -1), (-17, -factor)]
    first, *others = (lb.upper_bound(*case.problem(*move), backend="highs") for move in moves)
    for moved in others:
        assert moved.converged
        assert moved.value == pytest.approx(first.value, rel=2e-9, abs=1e-12)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"shape": "unimodal", "mean": (0, 1), "variance": 1}, "cannot be combined with an unknown mode"),
        ({"shape": "symmetric", "mean": (0, 1)}, "needs a center"),
        ({"shape": "convex"}, "must be one of"),
        ({"shape": "unimodal", "center": 5, "support": (0, 1)}, "within the support"),
        ({"shape": "unimodal", "center": 0, "integer": True}, "about a density"),
        ({"shape": "symmetric", "center": 0.3, "integer": True}, "whole number or a half"),
        ({"support": (0.2, 0.8), "integer": True}, "holds no integer"),
        ({"support": (2, 1)}, "reversed"),
        ({"support": 3}, "must be a pair"),
        ({"variance": 1}, "needs a mean"),
        ({"mean": (0, None), "variance": 1}, "needs a mean within finite limits"),
        ({"mean": 0, "variance": -1}, "not be negative"),
        ({"integer": "yes"}, "True or False"),
        ({"mean": 0, "moments": [lb.Moment("x", 0, "mean")]}, "used by two"),
        ({"moments": [lb.TailIndex(2)]}, "needs a Tail"),
    ],
)
def test_bad_input_is_named(keywords, message):
    with pytest.raises(lb.InputError, match=message):
        lb.Family(**keywords)


def test_a_tail_points_to_family():
    for make in (lambda: lb.Tail(-math.inf, 1), lambda: lb.Tail(0, 1, shape="unimodal")):
        with pytest.raises(lb.InputError, match="Family"):
            make()


def test_a_sweep_over_families():
    table = lb.sweep("x >= 2", [lb.Family(mean=0, variance=v) for v in (1, 4)], progress=False)
    assert [row.value for row in table] == pytest.approx([1 / 5, 1 / 2], rel=1e-9)
    assert [row.threshold for row in table] == [None, None]


@pytest.mark.parametrize(
    ("claimed", "expected"), [(Fraction(1, 5), "agree"), (0.25, "conflict"), (0.19, "conflict")]
)
def test_a_formula_of_ones_own(claimed, expected):
    check = lb.cross_validate("x >= 2", STANDARD, solver=lambda payoff, family, sense: claimed)
    assert (check.verdict, check.closed_form.value) == (expected, float(claimed))


def test_the_closed_form_asks_for_a_solver():
    with pytest.raises(lb.InputError, match="solver"):
        lb.cross_validate("x >= 2", STANDARD)
