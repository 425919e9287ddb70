"""Hundreds of limits: the sparse LP, and witnesses that state their weights."""

import json
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

import lpbound as lb
from lpbound import checker
from lpbound.base.rationals import rational
from lpbound.core.certificate.certificate import moment_problem
from lpbound.core.certificate.growth import Growth
from lpbound.core.certificate.measure import Measure, entry, sum_of, weighted
from lpbound.core.certificate.witness import Escape, Ramp
from lpbound.core.engine.floats.scaling import scale
from lpbound.core.engine.options import options_of
from lpbound.core.engine.posed import pose
from tests.documents import edited
from tests.reference import SOLVE, assert_sharp, exponential_within, kolmogorov_band, most_in_band

SAMPLE = np.random.default_rng(0).exponential(size=300)
POINTS = np.linspace(0.01, 10, 250).tolist()
CALLS = [lb.Moment(f"max(x - {c}, 0)", (0.98 * math.exp(-c), 1.02 * math.exp(-c))) for c in POINTS]
CLOSED = [lb.Moment(f"x >= {c}", (0.9 * math.exp(-c), 1.1 * math.exp(-c))) for c in POINTS]


@pytest.mark.slow
def test_1500_limits_on_a_convex_tail():
    tail = lb.Tail(0, 1, moments=exponential_within(0.05, np.linspace(0.01, 10, 1500)))
    bound = lb.upper_bound(lb.layer(8, 5), tail)
    assert bound.converged and bound.gap <= 1e-9 * bound.value
    assert bound.value == pytest.approx(0.000438750, abs=5e-10)


@pytest.mark.parametrize("size", [300, pytest.param(1000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("payoff", ["x", "max(x - 3, 0)", "sqrt(x)"])
def test_a_kolmogorov_band(size, payoff):
    sample = np.random.default_rng(size).exponential(size=size)
    bound = lb.upper_bound(payoff, kolmogorov_band(sample))
    assert bound.converged
    assert bound.value == pytest.approx(most_in_band(lb.expression(payoff), sample), rel=1e-9)
    assert sum(bound.worst_case.masses) == pytest.approx(1, abs=1e-12)


KINDS = {
    "convex": lb.Tail(0, 1, 1, -1, moments=exponential_within(0.05, POINTS)),
    "closed events": lb.Tail(0, 1, shape="any", moments=CLOSED),
    "calls": lb.Family(CALLS, mean=1, support=(0, None)),
    "a mode": kolmogorov_band(SAMPLE, shape="unimodal", center=0.25),
    "a mean": kolmogorov_band(SAMPLE, mean=1, variance=1),
}


@pytest.mark.parametrize("name", KINDS)
def test_the_sparse_form_has_the_columns_of_the_dense_one(name):
    scaled = scale(Growth(pose(lb.layer(2, 3), KINDS[name], "upper", options_of(KINDS[name])).problem))
    form, points, rows = scaled.sparse_form, scaled.nodes.points[::7], 1 + len(scaled.low)
    columns, sums = form.columns(points), form.columns_of_sums
    through_knots = columns[:rows] - sums[:rows] @ spsolve(sums[rows:].tocsc(), columns[rows:].tocsc())
    assert through_knots.toarray() == pytest.approx(scaled.columns(points), rel=1e-9, abs=1e-11)
    assert columns.nnz < len(points) * len(scaled.low) / 4


@pytest.mark.parametrize("sense", SOLVE)
@pytest.mark.parametrize("name", KINDS)
def test_the_sparse_lp_agrees_with_the_dense_one(name, sense, monkeypatch):
    bound = SOLVE[sense](lb.layer(2, 3), KINDS[name])
    assert bound.converged and bound.certificate.verify()
    monkeypatch.setattr("lpbound.core.engine.floats.sparse._FEW_BREAKS", 0)
    assert SOLVE[sense](lb.layer(2, 3), KINDS[name], backend="highs").value == pytest.approx(
        bound.value, rel=2e-9
    )


@pytest.mark.slow
def test_more_than_500_equalities_are_held():
    points = np.arange(1, 601) / 64
    tail = lb.Tail(0, 1, shape="any", moments=[lb.Moment(lb.exceedance(c), math.exp(-c)) for c in points])
    bound = lb.upper_bound("min(x, 5)", tail)
    assert_sharp(bound, math.fsum(math.exp(-j / 64) / 64 for j in range(320)))
    assert len(bound.certificate.witness.held) > 500


@pytest.mark.parametrize("shape", ["any", "convex"])
def test_a_measure_adds_up_what_its_parts_do(shape):
    rows = [
        lb.Moment(f, (None, 50)) for f in ("x >= 2", "x > 2", "min(x, 3)^2", "x", "atan(x)", "exp(x^2/50)")
    ]
    problem = moment_problem(lb.upper_bound("x > 1", lb.Tail(0, 1, shape=shape, moments=rows)).certificate)
    lengths = [0.5, 1.0, 2.0, Fraction(7, 3), 3.0, 40.0, 1e6]
    parts = [*(Ramp(0, length) for length in lengths), Escape(0, 1)]
    for count in range(len(parts) + 1):
        weights = {part: rational(Fraction(1, 3 + j)) for j, part in enumerate(parts[:count])}
        for row in problem.rows:
            one_by_one = sum_of(weighted(entry(row.integrand, part), w) for part, w in weights.items())
            assert Measure(weights).expect(row.integrand) == one_by_one


@pytest.fixture(scope="module")
def proof():
    return lb.upper_bound(lb.layer(2, 20), lb.Tail(0, 1, shape="any", moments=CLOSED[::4]))


def test_stated_weights_are_saved_and_both_checkers_read_them(proof, tmp_path):
    lb.save_certificate(path := tmp_path / "proof.json", proof)
    document, saved = json.loads(path.read_text()), lb.load_certificate(path)["upper"]
    assert document["version"] == 4 and len(document["upper"]["witness"]["held"]) == 1
    assert (saved.witness, saved.worst_case.masses) == (proof.witness, proof.worst_case.masses)
    assert f"reach{'es' * (proof.regime == 'light')} {proof.witness!r}" in checker.check(document)[0]


def test_edited_weights_are_refused_by_both_checkers(proof, tmp_path, monkeypatch):
    lb.save_certificate(path := tmp_path / "proof.json", proof)
    document = json.loads(path.read_text())
    parts = document["upper"]["witness"]["parts"]
    j = max((j for j, part in enumerate(parts) if "weights" in part), key=lambda j: parts[j]["weights"])
    where, (weight,) = ("upper", "witness", "parts", j, "weights"), parts[j]["weights"]
    monkeypatch.setattr("lpbound.files.certificates._run_plain_checker", lambda *_: None)
    for place, value in [
        *((where, [factor * weight]) for factor in (-1, 0, 0.5, 2)),
        *((where, value) for value in ([None], [], [weight, weight], weight, ["x"])),
        (("upper", "witness", "held"), []),
        (("version",), 3),
    ]:
        changed = edited(document, place, value)
        path.write_text(json.dumps(changed))
        with pytest.raises(lb.CertificateError):
            lb.load_certificate(path)
        with pytest.raises(checker.NotProved):
            checker.check(changed)


def test_a_negative_stated_weight_is_refused(proof):
    witness, part = proof.certificate.witness, Ramp(0, 0.001)
    with_debt = replace(witness, groups=(*witness.groups, (part,)), stated=(*witness.stated, (part, -1e-30)))
    with pytest.raises(lb.CertificateError, match="negative"):
        replace(proof.certificate, witness=with_debt).verify()
