"""The assumptions, doubts and notes that come with one bound."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable

from lpbound.base.checks import Proof, Sense
from lpbound.base.numbers import Rational, outward, written
from lpbound.wording.remark import Remark, assumption, doubt, note

#: Each kind of proof in words, from the strongest down.
PROOFS: dict[Proof, str] = {
    "exact": "exact, checked in rational arithmetic",
    "interval": "interval, checked with rigorous enclosures",
    "numerical": "numerical, resting on the assumptions that are listed",
}

ONLY_IN_LIMIT = doubt(
    "No distribution was found to meet these facts exactly, but only a limit of ones that nearly do, as mass moves "
    "ever further out. So the facts may conflict."
)

MISSED_BY_SAMPLES = (
    "A tail that fits passes the bound that sampling gave, so the samples missed a feature. "
    "Give the function as a formula, or name its breakpoints."
)

LADDER_ONLY = note(
    "The worst case meets the tail index only at a ladder of points. So the bound is the best for that ladder, "
    "and the best for the index itself may be a little tighter."
)
TAIL_ONLY = note("The payoff is not zero outside the tail: the value covers the tail only.")


def weakest(kinds: Collection[Proof]) -> Proof:
    return next(kind for kind in reversed(PROOFS) if kind in kinds)


def worst_value(sense: Sense, unknown: str, value: Rational) -> Remark:
    return note(
        f"The {sense} bound holds for every {unknown}. Its worst case has the {unknown} {float(value):.6g}."
    )


def tail_index(index: Rational, start: Rational) -> Remark:
    alpha, falling = written(index), "P(X > x)" if start > 0 else "P(X < -x)"
    return assumption(
        f"From {float(start):.7g} outwards, and not only far out, the tail is no heavier than a Pareto tail "
        f"of index {alpha}: {falling} falls at least as fast as x^-{alpha}. "
        "No sample can confirm that, and no confidence level covers it."
    )


def conic_solver(tolerance: float) -> Remark:
    return assumption(
        "The largest value that a Joint constraint allows along the dual comes from a conic solver, padded by ten "
        f"times its tolerance, and the witness meets that constraint to {tolerance:g}. The rest of the check is exact."
    )


def moved_origin(origin: Rational, usual: Rational) -> Remark:
    return assumption(
        f"Sampling outwards from {written(origin)}, as the file asks, misses nothing. "
        f"This release would start from {written(usual)}."
    )


def sampled_for_want_of_proof(sense: Sense, proved: float | None) -> Remark:
    """`proved` is the looser bound that an interval proof gave, if it gave one."""
    reason = "No interval proof was found. clip(..., low, high) or an endpoint may allow one."
    if proved is not None:
        reason = f"An interval proof gives only {proved!r}. To insist on one, use prove."
    return doubt(f"The {sense} bound rests on sampling a formula. {reason}")


def not_converged(sense: Sense, value: float, gap: float, noun: str, causes: Iterable[str]) -> Remark:
    """`noun` is what the facts call one distribution, and `causes` say why an envelope is loose."""
    finding = f"may be loose by up to {outward(gap, 'upper', 2)}"
    if gap == math.inf:
        finding = f"no {noun} was proved to fit the constraints, so it may be loose, or they may conflict"
    return doubt(
        " ".join((f"The {sense} bound {outward(value, sense, 10)} is valid, but {finding}.", *causes))
    )
