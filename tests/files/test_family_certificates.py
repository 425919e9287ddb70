"""Saved certificates of families: they come back whole, and both checkers refuse them once they are edited."""

import dataclasses
import json
import math
import random
import re
from collections import Counter
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest

import lpbound as lb
from lpbound import checker
from lpbound.cli import main
from tests.documents import edited, leaves
from tests.reference import SOLVE, classical, load
from tests.test_checker import TINY, function, moment, package_code, product, proves, text, variants

FORMATS = Path(__file__).parents[1] / "formats"
STANDARD = {"mean": 0, "variance": 1}
ELLIPSOID = lb.Ellipsoid(["x", "x^2"], [0, 1], [[0.01, 0], [0, 0.04]], 1)
# A payoff, a family, a sense, and the sides of its witness's escapes.
PROBLEMS = {
    "Cantelli": ("x >= 3", lb.Family(mean=1, variance=1), "upper", set()),
    "Gauss": ("abs(x) >= 2", lb.Family(**STANDARD, shape="unimodal", center=0), "upper", set()),
    "symmetric": ("x >= 7", lb.Family(variance=1, shape="symmetric", center=5), "upper", set()),
    "both shapes": ("x >= 2", lb.Family(variance=1, shape="symmetric unimodal", center=0), "upper", set()),
    "counts": ("x >= 1", lb.Family(mean=1.25, variance=2.5, support=(0, 8), integer=True), "lower", set()),
    "halves": ("x >= 3", lb.Family(variance=1, shape="symmetric", center=0.5, integer=True), "upper", set()),
    "cut by symmetry": ("x^2", lb.Family(support=(-1, 9), shape="symmetric", center=1), "upper", set()),
    "thirds": ("x > 1", lb.Family(mean=Fraction(1, 3), support=(Fraction(-1, 3), None)), "upper", set()),
    "mode at the top": (
        "x < 1",
        lb.Family(mean=2, support=(None, 3), shape="unimodal", center=3),
        "upper",
        set(),
    ),
    "one outcome": ("x^2", lb.Family(support=(1.5, 2.5), integer=True), "upper", set()),
    "only the mode": ("x^2", lb.Family(support=(2, 5), shape="symmetric unimodal", center=2), "upper", set()),
    "ellipsoid": ("x >= 2", lb.Family([ELLIPSOID]), "upper", set()),
    "to the right": ("x > 0", lb.Family(mean=1, support=(0, None)), "lower", {"right"}),
    "to the left": ("x < 0", lb.Family(mean=-1, support=(None, 0)), "lower", {"left"}),
    "to each side": ("x == 0", lb.Family([lb.Moment("abs(x)", 1)], mean=0), "upper", {"left", "right"}),
    "folded escape": ("abs(x) > 0", lb.Family(variance=1, shape="symmetric", center=0), "lower", {"both"}),
    "odd top moment": ("x >= 2", lb.Family([lb.Moment("x^3", 0)], **STANDARD), "upper", {"left"}),
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("families") / "proof.json"


@cache
def solved(name):
    payoff, family, sense, _ = PROBLEMS[name]
    return SOLVE[sense](payoff, family)


def saved(file, *results):
    lb.save_certificate(file, *results)
    return json.loads(file.read_text())


def verdict(file, document):
    """The exit code of both checkers, which must be the same. The package's is found without the plain one."""
    file.write_text(json.dumps(document))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("lpbound.files.certificates._run_plain_checker", lambda *_: None)
        code = package_code(file)
    assert checker.main([str(file)]) == code, document
    return code


def assert_comes_back(file, bound):
    document = saved(file, bound)
    side = lb.load_certificate(file)[bound.sense]
    # An envelope's horizon and caveat only guide the search, and are not saved.
    envelopes = tuple(
        e and dataclasses.replace(e, horizon=math.inf, caveat="") for e in bound.certificate.envelopes
    )
    assert side.certificate == dataclasses.replace(bound.certificate, envelopes=envelopes)
    assert side.witness == bound.witness
    assert side.certificate.tail.origin == bound.tail.origin
    assert side.worst_case == bound.worst_case
    return document


# What is saved comes back.


@pytest.mark.parametrize("case", load("whole-line"), ids=lambda case: case["name"])
def test_a_reference_case_passes_both_checkers(case, file):
    for sense in set(SOLVE) & set(case):
        bound = SOLVE[sense](*classical(case), backend="highs")
        (statement,) = checker.check(assert_comes_back(file, bound))
        assert f"E[payoff(X)] {'<=' if sense == 'upper' else '>='} {bound.value + 0.0!r}\n" in statement
        assert "No witness" not in statement


@pytest.mark.parametrize("name", PROBLEMS)
def test_each_kind_of_family_and_of_escape_comes_back(name, file):
    bound = solved(name)
    document = assert_comes_back(file, bound)
    parts = document[bound.sense]["witness"]["parts"]
    assert {part["side"] for part in parts if "escape" in part} == PROBLEMS[name][3]
    assert (document["version"], verdict(file, document)) == (3, 0)


@pytest.mark.parametrize(
    ("payoff", "family"),
    [
        ("exp(x)", lb.Family(mean=0, support=(-1, 2))),
        ("exp(-x^2)", lb.Family(mean=1, variance=1, shape="unimodal", center=0.5)),
        ("x >= 3", lb.Family([lb.Moment("exp(x)", (None, 2))], shape="symmetric", center=0)),
    ],
    ids=["Hoeffding", "unimodal", "Chernoff"],
)
def test_an_interval_proof_comes_back_and_binds_its_formula(payoff, family, file):
    document = assert_comes_back(file, lb.upper_bound(payoff, family))
    assert (document["upper"]["proof"], checker.main([str(file)])) == ("interval", 2)
    document["upper"]["witness"] = None
    (path, formula), *_ = ((p, v) for p, v in leaves(document) if p[-1] == "formula" and "exp" in v)
    sign = "+" if path[0] == "payoff" else "-"
    for place in (-0.77, 0.77):
        file.write_text(json.dumps(edited(document, path, f"{formula} {sign} exp(-1e16*(x - {place})^2)")))
        with pytest.raises(lb.CertificateError, match="enclose"):
            lb.load_certificate(file)


def test_a_file_keeps_an_origin_that_would_not_be_chosen_today(file):
    family = lb.Family(**STANDARD)
    moved = lb.upper_bound("x >= 2", family.split_at(0.75))
    assert assert_comes_back(file, moved)["family"]["origin"] == 0.75 != family.origin
    with pytest.raises(lb.InputError, match="different origins"):
        lb.save_certificate(file, moved, lb.lower_bound("x >= 2", family))


def test_a_sampled_proof_says_if_the_file_has_moved_the_samples(file):
    family = lb.Family(mean=0, support=(-1, 2))
    for origin, expected in ((0.0, False), (0.75, True)):
        lb.save_certificate(file, lb.upper_bound("exp(x)", family.split_at(origin), prove=False))
        claim = lb.load_certificate(file)["upper"].certificate
        assert claim.proof == "numerical"
        assert any("as the file asks" in line for line in claim.assumptions) is expected


def test_only_a_family_needs_version_3(file):
    of_tail = saved(file, lb.upper_bound("x > 3", lb.Tail(0, 1, 1, -1)))
    of_family = saved(file, solved("Cantelli"))
    assert of_tail["version"] == 2
    assert verdict(file, of_tail | {"version": 3}) == 0
    assert verdict(file, of_family | {"version": 2}) == 1
    assert verdict(file, of_family | {"tail": of_tail["tail"]}) == 1
    assert verdict(file, edited(of_tail, ("upper", "witness", "parts", 0, "side"), "tail")) == 1


def test_levels_come_back_and_cannot_be_tightened(file):
    family = lb.Family(**STANDARD)
    quantile, shortfall = lb.quantile_bounds(0.95, family), lb.shortfall_bound(0.95, family)
    document = saved(file, quantile, shortfall)
    claims = [side.certificate for side in lb.load_certificate(file).values()]
    assert claims == [*quantile.certificates.values(), shortfall.certificate]
    assert [claim.value for claim in claims] == pytest.approx([-(19**-0.5), 19**0.5, 19**0.5])
    assert checker.check(document)[2].startswith("The expected shortfall at level 0.95 <= 4.3588")
    for claim, step in zip(claims, (1e-6, -1e-6, -1e-6), strict=True):
        tighter = edited(document, (claim.kind, "value"), claim.value + step)
        assert verdict(file, tighter) == 1
        assert verdict(file, edited(tighter, (claim.kind, "at"), claim.at + step)) == 1
    assert [verdict(file, document | {"level": level}) for level in (0.94, 0.96)] == [1, 1]


def test_both_statements_have_every_condition(file, capsys):
    moments = [lb.Moment("x^4", (None, 9))]
    family = lb.Family(
        moments, mean=(0, 1), variance=1, support=(-4, 9), shape="symmetric", center=0.5, integer=True
    )
    (statement,) = checker.check(saved(file, lb.upper_bound("x >= 2", family)))
    conditions = ["X is an integer", "-4.0 <= X <= 9.0", "X is symmetric about 0.5", "0.0 <= E[X] <= 1.0"]
    conditions += ["Var[X] = 1.0", "E[g1(X)] <= 9.0", "each expectation in this statement exists"]
    assert [line.strip() for line in statement.splitlines()[2:9]] == conditions
    assert main(["verify", str(file)]) == 0
    assert "symmetric about 0.5, and takes whole values from -4 to 9" in capsys.readouterr().out
    assert "never rises away from 0.0" in checker.check(saved(file, solved("Gauss")))[0]


# Edits.


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("Cantelli", {"mean": 1.001}),
        ("Cantelli", {"mean": [0.999, 1]}),
        ("Cantelli", {"mean": None}),
        ("Cantelli", {"variance": 1.001}),
        ("Cantelli", {"variance": [1, None]}),
        ("Gauss", {"shape": "any"}),
        ("Gauss", {"center": 0.5}),
        ("Gauss", {"center": None}),
        ("Gauss", {"origin": 0.5}),
        ("Gauss", {"center": 0.5, "origin": 0.5}),
        ("Gauss", {"integer": True}),
        ("symmetric", {"shape": "any"}),
        ("symmetric", {"center": 5.001, "origin": 5.001}),
        ("both shapes", {"shape": "symmetric"}),
        ("both shapes", {"shape": "unimodal"}),
        ("counts", {"integer": False}),
        ("counts", {"variance": 2.501}),
        ("counts", {"mean": 1.249}),
        ("counts", {"origin": 1.5}),
        ("counts", {"origin": 9}),
        ("halves", {"integer": False}),
        ("halves", {"center": 0.25, "origin": 0.25}),
        ("halves", {"center": 1, "origin": 1}),
        ("cut by symmetry", {"support": [-1.001, 9]}),
        ("cut by symmetry", {"shape": "any"}),
        ("thirds", {"support": [-0.334, None]}),
        ("mode at the top", {"support": [None, 4]}),
        ("one outcome", {"support": [1.5, 3]}),
        ("one outcome", {"support": [2.25, 2.5]}),
        ("only the mode", {"support": [1.999, 5]}),
        ("odd top moment", {"variance": 1.001}),
    ],
    ids=str,
)
def test_the_dual_alone_does_not_prove_an_edited_family(name, changes, file):
    bound = solved(name)
    document = edited(saved(file, bound), (bound.sense, "witness"), None)
    assert verdict(file, document) == 0
    assert verdict(file, document | {"family": document["family"] | changes}) == 1


@pytest.mark.parametrize("name", PROBLEMS)
def test_an_edited_claim_dual_or_witness_is_refused(name, file):
    bound = solved(name)
    document, outwards = saved(file, bound), 1e-6 if bound.sense == "upper" else -1e-6
    witness = document[bound.sense]["witness"]
    edits = [
        (("value",), bound.witness - outwards),
        (("dual", 0), text(bound.certificate.dual[0] - Fraction(1, 10**6))),
        (("witness", "value"), bound.value + outwards),
        (("witness", "masses", 0), witness["masses"][0] + 1e-6),
        (("witness", "lengths", 0), float(Fraction(witness["lengths"][0])) - 1e-6),
        (("witness", "escaped_moment"), witness["escaped_moment"] + 1e-6),
    ]
    for i, part in enumerate(witness["parts"]):
        if "escape" in part:
            edits.append((("witness", "parts", i, "escape"), part["escape"] + 1))
        # The origin lies on either side.
        others = ["right", "left"] if part.get("ramps") != [0] else []
        edits += [
            (("witness", "parts", i, "side"), side)
            for side in [*others, "both", "origin", "tail"]
            if side != part["side"]
        ]
    codes = [verdict(file, edited(document, (bound.sense, *path), value)) for path, value in edits]
    assert len(codes) >= 8
    assert [edit for edit, code in zip(edits, codes, strict=True) if code != 1] == []


@pytest.mark.parametrize("name", ["Gauss", "halves", "to each side"])
def test_any_edit_gets_the_same_verdict_from_both(name, file):
    document = json.loads(re.sub(r'"formula": "[^"]*", ', "", json.dumps(saved(file, solved(name)))))
    values = [None, True, "left", "1/3", [], [1, 0], [0, None], -1, 0, 2.5, 10**400, math.nan, math.inf]
    paths = {path[:n] for path, _ in leaves(document, 2) for n in range(1, len(path) + 1)}
    own = [path for path in paths if (path[0] == "family" and len(path) < 4) or "parts" in path]
    codes = Counter(verdict(file, edited(document, path, value)) for path in own for value in values)
    assert codes[0] > 5 and codes[1] > 150


# Each rule holds up to its edge, and fails past it. These files are written by hand.


def by_hand(payoff, value=0, dual=(0,), rays=2, witness=None, **facts):
    """An upper bound; by default that the payoff's expectation is at most 0 for any X."""
    family = {"mean": None, "variance": None, "support": [None, None], "shape": "any", "center": None}
    family |= {"integer": False, "origin": facts.get("center", 0), "moments": []} | facts
    bound = {"value": value, "proof": "exact", "dual": [text(y) for y in dual], "effort": 0}
    bound |= {"witness": witness, "envelopes": [None] * (len(dual) * rays)}
    return {"format": "lpbound certificate", "version": 3, "payoff": payoff, "family": family, "upper": bound}


def polynomial(*coefficients):
    return function([0], [coefficients], left=coefficients)


def spike(x):
    return function([x], [[]], [1])


@pytest.mark.parametrize(
    ("facts", "possible", "impossible"),
    [
        ({"support": [-1, 2]}, [-1, 0, 0.5, 2], [-1 - TINY, 2 + TINY]),
        ({"support": [-1.5, 2.5], "integer": True}, [-1, 0, 1, 2], [-2, -1.5, 0.5, 1 + TINY, 2.5, 3]),
        ({"support": [-1, 9], "shape": "symmetric", "center": 1}, [-1, 1, 3], [-1 - TINY, 3 + TINY]),
        (
            {"support": [-9, 2.75], "shape": "symmetric", "center": 0.5, "integer": True},
            [-1, 0, 1, 2],
            [-2, 0.5, 2.5],
        ),
        ({"shape": "unimodal", "center": 1}, [1], [0, 1 + TINY]),
        ({"shape": "symmetric unimodal", "center": 1}, [1], [0, 1 + TINY]),
        ({"shape": "unimodal", "center": 1, "support": [None, 1], "rays": 1}, [1], [0, 2]),
        ({"support": [1, 1], "origin": 1, "rays": 1}, [1], [0, 2]),
    ],
    ids=str,
)
def test_a_single_point_counts_just_where_there_can_be_an_atom(facts, possible, impossible, file):
    codes = [verdict(file, by_hand(spike(x), **facts)) for x in possible + impossible]
    assert codes == [1] * len(possible) + [0] * len(impossible)


def test_symmetry_cancels_only_what_is_odd_about_the_center(file):
    for center, code in ((0, 0), (-1, 0), (text(TINY), 1)):
        assert verdict(file, by_hand(polynomial(0, 1), shape="symmetric", center=center)) == code
    assert verdict(file, by_hand(polynomial(0, 1), shape="unimodal", center=0)) == 1


def test_the_variance_is_taken_about_the_mean_and_not_the_origin(file):
    square = polynomial(9, -6, 1)
    for mean, code in ((3, 0), ([3, 3], 0), (0, 1), ([3, 3.5], 1)):
        assert verdict(file, by_hand(square, 2, [0, 0, 1], mean=mean, variance=2)) == code
    for center, code in ((3, 0), (2, 1)):
        assert verdict(file, by_hand(square, 2, [0, 1], variance=2, shape="symmetric", center=center)) == code


def test_the_sign_test_at_integers_is_right_for_known_roots(file):
    rng, verdicts = random.Random(4), Counter()
    for _ in range(100):
        far = rng.choice([0, 0, 0, 0, 10**6, -(10**6)])
        gaps = [far + rng.randint(-5, 5) for _ in range(rng.randint(1, 3))]
        roots = [gap + end for gap in gaps for end in (0, rng.choice([1, 1, 1, Fraction(1, 2), 1 + TINY, 2]))]
        expected = all(math.prod(x - root for root in roots) >= 0 for x in range(far - 6, far + 9))
        payoff = polynomial(*product([-1], *([-root, 1] for root in roots)))
        assert (verdict(file, by_hand(payoff, integer=True)) == 0) is expected
        verdicts[expected] += 1
    assert min(verdicts[True], verdicts[False]) > 25
    assert verdict(file, by_hand(polynomial(-1, 0, -1, TINY), integer=True)) == 1


def escaping(**changes):
    """An atom at 0, and one unit of E|X| far out on each side."""
    parts = [{"side": "right", "ramps": [0]}, {"side": "right", "escape": 1}, {"side": "left", "escape": 1}]
    witness = {"value": 0, "parts": parts, "held": [[0, 1], [1, 0], [2, 2]], "lengths": [0], "masses": [1]}
    return witness | {"escaped_moment": 2, "escaped_degree": 1, "reach": 1} | changes


@pytest.mark.parametrize(
    ("power", "limits", "code"),
    [(2, [0, None], 0), (2, [None, 9], 1), (3, [None, None], 0), (3, [0, None], 1), (3, [None, 0], 1)],
)
def test_opposite_infinities_meet_no_limit(power, limits, code, file):
    moments = [moment(function([0], [[0, 1]], left=[0, -1]), 2), moment(polynomial(*[0] * power, 1), limits)]
    document = by_hand(polynomial(0), dual=[0] * 4, witness=escaping(), mean=0, moments=moments)
    assert verdict(file, document) == code


def test_a_witness_keeps_to_the_integers(file):
    for length, code in ((1, 0), (0.5, 1)):
        atom = {"parts": [{"side": "left", "ramps": [length]}], "held": [[0, 1]], "lengths": [-length]}
        witness = escaping(**atom, escaped_moment=0, escaped_degree=0)
        assert verdict(file, by_hand(polynomial(0), witness=witness, integer=True)) == code


def test_a_near_envelope_that_stops_short_of_the_mode_is_not_read_there(file):
    """X is 1/3, so E[exp(-X)] is 0.717. The float below 1/3 is all that `near` is checked on."""
    breaks = [1 / 3, text((Fraction(1 / 3) + Fraction(1, 3)) / 2)]

    def steps(*values):
        pieces = [[value] for value in values]
        return {"breaks": breaks, "pieces": pieces, "units": [1, 1], "points": values, "offset": []}

    near = {"proof": "interval", "lower": steps(-2, -5), "upper": steps(2, -5)}
    envelope = {"proof": "interval", "lower": None, "upper": steps(2, 2), "near": near}
    for value, code in ((2, 0), (-5, 1)):
        facts = {"shape": "unimodal", "center": "1/3", "support": ["1/3", "1/3"]}
        document = by_hand({"formula": "exp(-x)"}, value, [value], **facts)
        document["upper"] |= {"proof": "interval", "envelopes": [envelope]}
        file.write_text(json.dumps(document))
        assert package_code(file) == code


# Against the package's check.


def random_problem(rng, shape, integer):
    center = rng.choice([0, 3, -2.5] if shape == "symmetric" or not integer else [0, 3])
    low, high = (rng.choice([None, center + side * rng.uniform(4, 9)]) for side in (-1, 1))
    facts = {"mean": center if "symmetric" in shape else center + rng.uniform(-0.3, 0.3)}
    facts["variance"] = rng.choice([2, (1, 3), (None, 2)])
    moments = [lb.Moment(f"x > {center + 1}", (0.05, 0.3))] if rng.random() < 0.5 else []
    if rng.random() < 0.3:
        moments.append(lb.Moment(f"(x - {center})^3", (-1, 1)))
    breaks = sorted(center + n / 2 for n in rng.sample(range(-6, 7), rng.randint(1, 3)))
    pieces = [[rng.uniform(-1, 1) for _ in range(rng.randint(1, 3))] for _ in breaks]
    family = lb.Family(moments, support=(low, high), shape=shape, center=center, integer=integer, **facts)
    return lb.piecewise(breaks, pieces), family


KINDS = [(shape, False) for shape in checker.FAMILY_SHAPES] + [("any", True), ("symmetric", True)]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lpbound.LpboundWarning")
def test_the_checkers_agree_on_true_and_barely_false_duals(file):
    rng, verdicts = random.Random(5), Counter()
    for shape, integer in KINDS * 2:
        payoff, family = random_problem(rng, shape, integer)
        for sense, sign in checker.SENSES.items():
            bound = SOLVE[sense](payoff, family, backend="highs")
            document = saved(file, bound)
            assert proves(document)
            for dual, value in variants(rng, bound.certificate.dual, bound.value, sign):
                try:
                    expected = dataclasses.replace(bound.certificate, dual=dual, value=value).verify()
                except lb.CertificateError:
                    expected = False
                document[sense] |= {"dual": [text(y) for y in dual], "value": value, "witness": None}
                assert proves(document) is expected, document
                verdicts[expected] += 1
    assert verdicts[True] >= 60 and verdicts[False] >= 60


def test_outcomes_must_follow_from_a_moment(file):
    family = lb.Family([lb.Moment("x > 2.5", 0), lb.Moment("x < -1", (0, 0.5))], mean=1)
    document = saved(file, lb.upper_bound("x > 2", family))
    document = json.loads(re.sub(r'"formula": "[^"]*", ', "", json.dumps(document)))
    assert (document["family"]["outcomes"], verdict(file, document)) == ([None, 2.5], 0)
    for outcomes in ([None, 2.25], [None, 3.0], [-1.0, 2.5], 2.5, None, [2.5, None]):
        assert verdict(file, edited(document, ("family", "outcomes"), outcomes)) == 1
    assert verdict(file, edited(document, ("family", "moments", 0, "value"), [0, 0.01])) == 1
    assert verdict(file, edited(document, ("family", "moments", 0, "function", "left"), [-1.0])) == 1
    assert verdict(file, document | {"version": 3}) == 1
