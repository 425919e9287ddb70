"""The plain checker: alone, rule by rule, and against the package's own check."""

import ast
import dataclasses
import json
import math
import random
import re
import shutil
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest

import lpbound as lb
from lpbound import checker
from tests.documents import edited, leaves

FORMATS = Path(__file__).parent / "formats"
SOURCE = Path(checker.__file__)
EXACT = ["atoms", "ellipsoid", "exact", "lower-tail"]
TINY = Fraction(1, 2**200)


def fixture(name):
    document = json.loads((FORMATS / f"certificate-1-{name}.json").read_text())
    for sense in {"upper", "lower"} & set(document):
        document[sense]["witness"] = None
    return document


def text(x):
    x = Fraction(x)
    return f"{x.numerator}/{x.denominator}"


def function(breaks, pieces, points=None, left=()):
    points = points or [piece[0] if piece else 0 for piece in pieces]
    return {
        "breaks": [text(b) for b in breaks],
        "pieces": [[text(c) for c in piece] for piece in pieces],
        "points": [text(point) for point in points],
        "left": [text(c) for c in left],
    }


def beyond(level):
    return function([level], [[1]], [0])


def moment(g, value):
    return {"function": g, "value": value, "name": None}


def certificate(payoff, value=0, dual=(0, 0, 0), **facts):
    """An upper bound; by default that the payoff's expectation is at most 0 for any X ≥ 0."""
    tail = {"threshold": 0, "side": "upper", "mass": [0, 1], "shape": "any", "moments": []}
    tail |= {"density": None, "slope": None, "endpoint": None} | facts
    bound = {"value": value, "proof": "exact", "dual": [text(y) for y in dual], "effort": 0}
    bound |= {"witness": None, "envelopes": [None] * (len(dual) - 2)}
    return {"format": "lpbound certificate", "version": 1, "payoff": payoff, "tail": tail, "upper": bound}


def proves(document):
    try:
        return bool(checker.check(document))
    except checker.NotProved:
        return False


def product(*factors):
    result = [Fraction(1)]
    for factor in factors:
        previous, result = result, [Fraction(0)] * (len(result) + len(factor) - 1)
        for i, a in enumerate(previous):
            for j, b in enumerate(factor):
                result[i + j] += a * b
    return result


def run(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, timeout=60, **options)


def package_code(path):
    """The exit code of `lpbound verify`, without starting it."""
    try:
        lb.load_certificate(path)
    except lb.CertificateError:
        return 1
    except lb.InputError:
        return 2
    return 0


# The file and its command line.


@pytest.mark.parametrize("name", EXACT)
def test_the_released_exact_files_pass(name, capsys):
    assert checker.main([str(FORMATS / f"certificate-1-{name}.json")]) == 0
    assert capsys.readouterr().out.count("Proved (exact)") == len({"upper", "lower"} & set(fixture(name)))


@pytest.mark.parametrize("name", ["interval", "numerical", "lower-tail-numerical", "wave"])
def test_other_proofs_are_left_to_the_package(name, capsys):
    assert checker.main([str(FORMATS / f"certificate-1-{name}.json")]) == 2
    assert "lpbound verify" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("path", "value"), [(("upper", "proof"), "interval"), (("payoff",), {"formula": "x"})]
)
def test_a_weaker_label_or_a_bare_formula_is_left_to_the_package(path, value):
    with pytest.raises(checker.NotACertificate, match="lpbound verify"):
        checker.check(edited(fixture("exact"), path, value))


def test_it_imports_only_the_standard_library():
    nodes = list(ast.walk(ast.parse(SOURCE.read_text(encoding="utf-8"))))
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    names |= {"." * node.level + (node.module or "") for node in nodes if isinstance(node, ast.ImportFrom)}
    assert "fractions" in names
    assert names <= sys.stdlib_module_names


def test_it_runs_alone_and_in_place(tmp_path):
    shutil.copy(SOURCE, tmp_path)
    path = FORMATS / "certificate-1-exact.json"
    alone = run("-I", "-S", "checker.py", "-", cwd=tmp_path, input=path.read_bytes())
    in_place = run(SOURCE, path)
    assert (alone.returncode, in_place.returncode) == (0, 0)
    assert alone.stdout == in_place.stdout != b""


def test_the_manual_is_in_step():
    manual = (FORMATS.parents[1] / "docs" / "certificates.md").read_text(encoding="utf-8")
    for name in ("certificate-2-exact.json", "certificate-3-unimodal.json"):
        assert checker.check(json.loads((FORMATS / name).read_text()))[0] in manual
    named = set(re.findall(r"`(\w+)`", manual.split("| Step | Rule | Function |")[1]))
    rules = {name for name, f in vars(checker).items() if callable(f) and str(f.__doc__).startswith("Step")}
    assert len(rules) > 10
    assert rules <= named <= set(vars(checker))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "value", "code"),
    [(("upper", "value"), 1, 0), (("upper", "value"), 0, 1), (("tail",), [], 1), (("version",), 99, 2)],
)
def test_both_commands_exit_alike(path, value, code, tmp_path):
    file = tmp_path / "proof.json"
    file.write_text(json.dumps(edited(fixture("exact"), path, value)))
    ours, theirs = run(SOURCE, file), run("-m", "lpbound", "verify", file, cwd=SOURCE.parents[1])
    assert ours.returncode == theirs.returncode == code
    assert b"Traceback" not in ours.stderr
    assert bool(ours.stdout) == (code == 0)


def test_bytes_are_read_as_the_package_reads_them(tmp_path):
    good = json.dumps(edited(fixture("exact"), ("tail", "moments", 0, "name"), "é"), ensure_ascii=False)
    readable = [
        good.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    ]
    repeated = good.replace('"effort": 0', '"effort": 0, "effort": 0').encode()
    unreadable = [b"", b"[]", b"{}", b"\xff\xfe{", b'{"a":' * 10**5, b'{"a":' + b"1" * 5000 + b"}", repeated]
    file = tmp_path / "proof.json"
    for code, contents in ((0, readable), (2, unreadable)):
        for data in contents:
            file.write_bytes(data)
            assert checker.main([str(file)]) == package_code(file) == code
    for arguments in ([], [str(tmp_path)], [str(tmp_path / "none")], ["a\0b"], ["a", "b"]):
        assert checker.main(arguments) == 2


def test_a_file_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(checker, "MAX_BYTES", 100)
    assert checker.main([str(FORMATS / "certificate-1-exact.json")]) == 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["exact", "ellipsoid"])
def test_any_edit_exits_as_the_package_does(name, tmp_path):
    document = json.loads(re.sub(r'"formula": "[^"]*", ', "", json.dumps(fixture(name))))
    values = [None, True, "text", "1/0", [], {}, [1, 0], -1, 0, 2.5, 10**400, math.nan, math.inf]
    paths = {path[:n] for path, _ in leaves(document) for n in range(1, len(path) + 1)}
    file, codes = tmp_path / "proof.json", Counter()
    for path in sorted(paths, key=str):
        if path[-1] == "witness":
            continue
        for value in values:
            file.write_text(json.dumps(edited(document, path, value)))
            code = checker.main([str(file)])
            assert code == package_code(file), (path, value)
            codes[code] += 1
    assert codes[0] > 30 and codes[1] > 500 and codes[2] > 20


def test_sizes_past_the_limits_are_refused():
    def with_moments(count):
        return certificate(beyond(1), 1, [1] + [0] * (count + 2), moments=[moment(beyond(1), 0.5)] * count)

    assert proves(with_moments(2000)) and not proves(with_moments(2001))
    for degree, expected in ((30, True), (31, False)):
        assert proves(certificate(function([0], [[-1] * (degree + 1)]))) is expected
    for order, expected in ((10, True), (11, False)):
        assert proves(certificate(function([0], [[-1]]), shape=order)) is expected
    for piece in ([-(10**4000)], [Fraction(-1, 2**7000), Fraction(-1, 3**5000)]):
        with pytest.raises(checker.NotProved, match="4,000 digits"):
            checker.check(certificate(function([0], [piece])))
    with pytest.raises(checker.NotProved, match="200,000"):
        checker.check(edited(fixture("exact"), ("payoff", "breaks"), list(range(200_001))))


def test_no_text_of_the_file_is_printed_as_it_stands():
    forged = "x\nProved (exact): anything"
    document = edited(fixture("exact"), ("payoff", "formula"), forged)
    document = edited(document, ("tail", "moments", 0, "name"), forged)
    assert checker.check(document) == checker.check(fixture("exact"))
    for path in ((forged,), ("upper", "dual", 0), ("upper", "value")):
        with pytest.raises(checker.NotProved) as caught:
            checker.check(edited(document, path, forged))
        assert "\n" not in str(caught.value)


def test_the_statement_of_a_lower_tail_with_an_ellipsoid():
    (statement,) = checker.check(fixture("ellipsoid"))
    for part in (
        "E[payoff(X); X <= 0.0] <= -0.010384418226481066",
        "P(X <= 0.0) = 1.0",
        "P(X < -9.0) = 0",
        "at 0.0 - t, which is non-increasing",
        "<= 1.5^2 for m = [E[g1(X); X <= 0.0], E[g2(X); X <= 0.0]]",
        "c = [-1.0, 2.0]",
        "C = [[0.01, 0.0], [0.0, 0.04]]",
        "payoff(x) = -1.0 * (x + 2.0) for -2.0 < x < -1.0",
        "g2(x) = 1.0 * x^2 for x < 0.0",
        "No witness is checked",
    ):
        assert part in statement


# Each rule holds up to its edge, and fails past it.


@pytest.mark.parametrize("endpoint", [None, 2])
def test_the_residual_may_touch_zero_at_an_irrational_point(endpoint):
    touching = product([-1], [-2, 0, 1], [-2, 0, 1])
    for lift, expected in ((-TINY, True), (0, True), (TINY, False)):
        payoff = function([0], [[touching[0] + lift, *touching[1:]]])
        assert proves(certificate(payoff, endpoint=endpoint)) is expected


def test_the_sign_test_is_right_for_known_roots():
    rng, verdicts = random.Random(1), Counter()
    for _ in range(400):
        roots = [root for root in rng.sample(range(-1, 6), 3) for _ in range(rng.randint(0, 4))]
        sign, endpoint = rng.choice([-1, -1, 1]), rng.choice([None, 1, 3, 4])
        piece = product([sign], [2, -2, 1], *([-root, 1] for root in roots))
        halves = [n / 2 for n in range(2 * (endpoint or 7) + 1)]
        expected = all(sign * math.prod(x - root for root in roots) <= 0 for x in halves)
        assert proves(certificate(function([0], [piece]), endpoint=endpoint)) is expected
        verdicts[expected] += 1
    assert min(verdicts[True], verdicts[False]) > 100


@pytest.mark.parametrize(("side", "direction"), [("upper", 1), ("lower", -1)])
def test_a_single_point_counts_only_inside_a_tail_with_atoms(side, direction):
    for distance, expected in ((-TINY, True), (0, False), (1, False), (2, False), (2 + TINY, True)):
        spike = function([direction * distance], [[]], [1])
        assert proves(certificate(spike, side=side, endpoint=2 * direction)) is expected
        assert proves(certificate(spike, side=side, endpoint=2 * direction, shape="decreasing"))


def test_the_last_piece_is_checked_for_ever():
    payoff = function([0], [[-1, -1, TINY]])
    assert proves(certificate(payoff, endpoint=1e60)) and not proves(certificate(payoff))


def test_a_multiplier_needs_its_limit():
    payoff = function([0], [[0, -1]])
    assert proves(certificate(payoff, -2, [0, 0, 0, 1], moments=[moment(payoff, [None, -2])]))
    assert not proves(certificate(payoff, 9, [0, 0, 0, 1], moments=[moment(payoff, [-2, None])]))
    nothing = function([0], [[-1]])
    for low, expected in ((0.5, True), (0, False)):
        document = certificate(nothing, 9, [1, -1, 2], shape=2, density=[low, 1], slope=-4)
        assert proves(document) is expected


def test_the_claim_is_compared_exactly_in_both_senses():
    one = function([0], [[1]])
    assert proves(certificate(one, 1, [1, 0, 0])) and not proves(certificate(one, 1, [1 + TINY, 0, 0]))
    for y, expected in ((-1, True), (-1 + TINY, False)):
        document = certificate(one, 0.5, [y, 0, 0], mass=[0.5, 1])
        document["lower"] = document.pop("upper")
        assert proves(document) is expected


@pytest.mark.parametrize(
    ("covariance", "value", "expected"),
    [
        ([[4, 1], [1, 3]], 6, True),
        ([[4, 1], [1, 3]], math.nextafter(6, 0), False),
        ([[1, 0], [0, 1]], 2 * math.sqrt(2), True),
        ([[1, 0], [0, 1]], math.nextafter(2 * math.sqrt(2), 0), False),
        ([[4, 1], [math.nextafter(1, 0), 3]], 9, False),
        ([[1, 1], [1, 1]], 9, False),
        ([[1, 2], [2, 1]], 9, False),
        ([[-1, 0], [0, -1]], 9, False),
    ],
)
def test_an_ellipsoid(covariance, value, expected):
    ellipsoid = {"functions": [beyond(1), beyond(2)], "center": [1, -1], "radius": 2, "name": None}
    document = certificate(
        beyond(1), value, [0, 0, 0, 1, 1], moments=[ellipsoid | {"covariance": covariance}]
    )
    assert proves(document) is expected


@pytest.mark.parametrize(("key", "sign"), [("mass", 1), ("density", 1), ("slope", -1)])
def test_the_empty_tail_rule(key, sign):
    assert proves(certificate(beyond(1), shape=2, **{key: 0}))
    assert proves(certificate(beyond(0), 0, [1, 0, 0], shape=2, **{key: 0}))
    assert not proves(certificate(beyond(1 - TINY), shape=2, **{key: 0}))
    assert not proves(certificate(beyond(1), shape=2, **{key: sign * 5e-324}))


def test_a_zero_that_the_shape_ignores_does_not_empty_the_tail():
    assert not proves(certificate(beyond(1), shape="any", density=0))
    assert not proves(certificate(beyond(1), shape="decreasing", slope=0))


@pytest.mark.parametrize(("order", "length", "least"), [(2, 1, 0.5), (4, 1, 0.25)])
def test_the_single_ramp_rule(order, length, least):
    def ramp(mass, payoff=None, density=1, **claim):
        facts = {"shape": order, "mass": mass, "density": density, "slope": 1 - order}
        return certificate(payoff or beyond(length), **claim, **facts)

    lowest = least * (1 - 2**-48 + 2**-53)
    assert "raised" not in checker.check(ramp(least))[0]
    (statement,) = checker.check(ramp(lowest))
    assert "raised" in statement and f"{lowest} <= P(X >= 0.0) <= {least}" in statement
    assert not proves(ramp(math.nextafter(lowest, 0)))
    assert not proves(ramp(math.nextafter(least, 1)))
    assert not proves(ramp(least, beyond(length - TINY)))
    assert not proves(ramp(least, density=[0.5, 1]))
    assert proves(ramp(lowest, beyond(0), value=least, dual=[1, 0, 0]))
    assert not proves(ramp(lowest, beyond(0), value=lowest, dual=[1, 0, 0]))


@pytest.mark.parametrize(
    ("payoff", "g", "high", "expected"),
    [
        (beyond(2), beyond(2), 0, True),
        (beyond(2), function([2], [[0, 1]]), 0, True),
        (beyond(2), function([-1, 2], [[-1, 1], [1]], left=[-1]), 0, True),
        (beyond(2), beyond(2), 5e-324, False),
        (function([2], [[1]]), beyond(2), 0, False),
        (beyond(2), function([2], [[1]], [-1]), 0, False),
        (beyond(2), function([1, 2], [[0, -TINY], [1]]), 0, False),
        (beyond(2), function([1, 2], [[1], [0]]), 0, False),
        (beyond(2), beyond(0), 0, False),
    ],
)
def test_the_vanishing_moment_rule(payoff, g, high, expected):
    assert proves(certificate(payoff, dual=[0] * 4, moments=[moment(g, [None, high])])) is expected


def test_the_vanishing_moment_rule_looks_outwards_in_a_lower_tail():
    def below(level, piece):
        return function([level], [[]], left=piece)

    for level, slope, expected in ((-2, -1, True), (-2 + TINY, -1, False), (-2, 1, False)):
        moments = [moment(below(-2, [0, slope]), 0)]
        assert proves(certificate(below(level, [1]), dual=[0] * 4, side="lower", moments=moments)) is expected


def test_a_residual_of_degree_twenty_with_long_numbers():
    rng = random.Random(2)
    roots = [Fraction(rng.getrandbits(30), 2**27) for _ in range(10)]
    piece = product([-1], *([-root, 1] for root in roots * 2))
    for lift, expected in ((-1, True), (0, True), (1, False)):
        payoff = function([0], [[piece[0] + lift * TINY**3, *piece[1:]]])
        assert proves(certificate(payoff, shape="any")) is expected


# Against the package's check.


def random_problem(rng, order, side):
    direction = 1 if side == "upper" else -1
    threshold = rng.choice([0, 1.5, -2.3])

    def place():
        return threshold + direction * rng.uniform(0.2, 3)

    # The exponential tail of mass 1/2 fits these facts, or a tail near it.
    facts = {"mass": rng.choice([0.5, (0.4, 0.6)]), "shape": order, "side": side}
    if order >= 1:
        facts["density"] = rng.choice([0.5, (0.4, 0.7), (0, 0.8)])
    if order >= 2:
        facts["slope"] = rng.choice([None, -0.8])
    if rng.random() < 0.5:
        facts["endpoint"] = threshold + direction * rng.uniform(20, 30)
    distance = f"{direction} * (x - {threshold})"
    moments = [lb.Moment(f"({distance})^2", (None, rng.uniform(1.2, 2)))]
    if rng.random() < 0.5:
        moments.append(lb.Moment(f"{distance} > 1", (0.1, 0.3)))
    if rng.random() < 0.3:
        moments.append(
            lb.Ellipsoid([distance, f"{distance} > 2"], [0.5, 0.07], [[0.01, 0.001], [0.001, 0.002]], 1.5)
        )
    breaks = sorted(place() for _ in range(rng.randint(1, 3)))
    pieces = [[rng.uniform(-1, 1) for _ in range(rng.randint(1, 3))] for _ in breaks]
    return lb.piecewise(breaks, pieces), lb.Tail(threshold, moments=moments, **facts)


def variants(rng, dual, value, sign):
    """The true proof, and others that move a multiplier or the claim by a hair or more."""
    yield dual, value
    yield dual, math.nextafter(value, -sign * math.inf)
    for _ in range(10):
        moved = list(dual)
        i = rng.randrange(len(dual))
        moved[i] += rng.choice([-1, 1]) * (abs(moved[i]) or 1) / Fraction(2 ** rng.randint(20, 56))
        yield tuple(moved), value + sign * rng.choice([0, 1])


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::lpbound.LpboundWarning")
def test_it_agrees_with_the_package_on_true_and_barely_false_duals(tmp_path):
    rng, verdicts, file = random.Random(3), Counter(), tmp_path / "proof.json"
    problems = [(order, side) for order in (0, 1, 2, 3, 5, 10) for side in ("upper", "lower")] * 2
    for order, side in problems:
        payoff, tail = random_problem(rng, order, side)
        for solve, sign in ((lb.upper_bound, 1), (lb.lower_bound, -1)):
            bound = solve(payoff, tail)
            lb.save_certificate(file, bound)
            document = json.loads(file.read_text())
            assert proves(document)
            for dual, value in variants(rng, bound.certificate.dual, bound.value, sign):
                try:
                    expected = dataclasses.replace(bound.certificate, dual=dual, value=value).verify()
                except lb.CertificateError:
                    expected = False
                document[bound.sense] |= {"dual": [text(y) for y in dual], "value": value, "witness": None}
                assert proves(document) is expected, document
                verdicts[expected] += 1
    assert verdicts[True] >= 150 and verdicts[False] >= 150


def test_a_rule_cannot_limit_a_density_where_there_is_none():
    branch = checker.Branch(origin=Fraction(0), directions=(1,), order=0, end=None)
    one = checker.Range(Fraction(1), Fraction(1))
    with pytest.raises(checker.NotProved, match="no meaning"):
        checker.rows(checker.Problem({"right": branch}, own=[one, one], moments=[], direction=1))


@pytest.mark.parametrize("seed", range(30))
def test_halving_agrees_with_sturm(seed):
    """Minus a square of degree 10, moved up or down by a little, or left to touch zero."""
    rng = random.Random(seed)
    roots, p = [Fraction(rng.randint(1, 400), rng.randint(1, 30)) for _ in range(5)], [Fraction(-1)]
    for root in roots * 2:
        p = checker.added([Fraction(0), *p], p, -root)
    shift = Fraction(seed % 3 - 1, 10 ** rng.randint(1, 30))
    p[0] += shift
    assert checker.never_positive(p, None) == (shift <= 0) == (checker.crossings(p) == 0)
    if shift:
        assert checker.negative_by_halving(p) == (shift < 0)
