"""The reference cases on ratios, covers and decisions. Their answers are closed forms."""

import pytest

import lpbound as lb
from tests.reference import SOLVE, classical, load, senses

CASES = load("questions")
DECISIONS = [case for case in CASES if "decision" in case]
LEVELS = [case for case in CASES if "level" in case]


def by_name(cases):
    return pytest.mark.parametrize("case", cases, ids=[case["name"] for case in cases])


def test_every_case_is_of_a_kind_that_is_run():
    assert all({"upper", "lower", "decision", "level"} & set(case) for case in CASES)


@senses(CASES)
def test_a_bound(case, sense, tmp_path):
    payoff, facts = classical(case)
    if case[sense] == "inf":
        with pytest.raises(lb.UnboundedError) as raised:
            SOLVE[sense](payoff, facts)
        assert raised.value.shown
        return
    bound, reference = SOLVE[sense](payoff, facts), case[sense]
    low, high = sorted((bound.value, bound.witness))
    assert bound.converged and bound.proof == "exact"
    assert low - 1e-15 * abs(reference) <= reference <= high + 1e-15 * abs(reference)
    assert bound.value == pytest.approx(reference, rel=1e-5 if facts.unknown else 1e-8, abs=1e-12)

    lb.save_certificate(tmp_path / "proof.json", bound)
    saved = lb.load_certificate(tmp_path / "proof.json")[sense]
    assert (saved.certificate.value, saved.witness) == (bound.value, bound.witness)
    assert saved.certificate.statement == bound.certificate.statement


@by_name(LEVELS)
def test_a_level(case, tmp_path):
    _, facts = classical(case | {"payoff": None})
    quantile, shortfall = lb.quantile_bounds(case["level"], facts), lb.shortfall_bound(case["level"], facts)
    assert case["quantile"] <= quantile.upper <= case["quantile"] * (1 + 1e-5)
    assert case["shortfall"] <= shortfall.value <= case["shortfall"] * (1 + 1e-5)

    lb.save_certificate(tmp_path / "proof.json", quantile, shortfall)
    saved = [claim.certificate.value for claim in lb.load_certificate(tmp_path / "proof.json").values()]
    assert saved == [quantile.lower, quantile.upper, shortfall.value]


@by_name(DECISIONS)
def test_a_decision(case):
    name = "minimax" if "minimax" in case else "maximin"
    found = getattr(lb, name)(*classical(case), over=case["over"])
    assert found.value == found.bound.value == pytest.approx(case[name], rel=1e-7)
    assert found.decision == pytest.approx(case["decision"], rel=1e-5)
    assert (found.value - case[name]) * (1 if name == "minimax" else -1) >= -1e-15 * case[name]
    assert found.bound.certificate.verify() and not found.at_end
