"""A cover of an unknown mode or mean as JSON, and back. What is claimed on each cell is left to the caller."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from lpbound.base import limits
from lpbound.base.checks import sequence
from lpbound.base.errors import InputError
from lpbound.base.numbers import is_finite, simplest_type
from lpbound.core.certificate.certificate import Certificate
from lpbound.core.certificate.cover import Claim, Cover, is_refutation
from lpbound.core.facts.cells import Cell, relaxations
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.family import Family
from lpbound.core.payoffs.piecewise import constant
from lpbound.files.documents import table
from lpbound.files.proofs import encode_bound, read_bound
from lpbound.files.serial import Reader, encode


def encode_cover(cover: Cover, encode_claim: Callable[[Any], dict[str, Any]]) -> list[dict[str, Any]]:
    def on_relaxation(proof: Claim) -> dict[str, Any]:
        if isinstance(proof, Certificate) and is_refutation(proof):
            return {"origin": encode(proof.tail.origin), "empty": encode_bound(proof)}
        return {"origin": encode(proof.tail.origin), "claim": encode_claim(proof)}

    return [
        {
            "cell": encode([end if is_finite(end) else None for end in cell]),
            "proofs": list(map(on_relaxation, proofs)),
        }
        for cell, proofs in cover.cells
    ]


def read_cover(reader: Reader, facts: Facts, value: Any, read_claim: Callable[[Facts, Any], Claim]) -> Cover:
    """Unchecked. `read_claim` takes a relaxation and the entry for it."""
    specs, cells = sequence(value, "cover"), []
    if len(specs) > limits.CELLS:
        raise InputError(f"The cover has more cells than the limit of {limits.CELLS:,}.")
    for spec in (table(item, "A cell", ("cell", "proofs")) for item in specs):
        cell, entries = _read_cell(reader, spec["cell"]), sequence(spec["proofs"], "proofs")
        families = relaxations(facts, cell)
        if len(entries) != len(families):
            raise InputError(f"A cell needs {len(families)} proof(s), one for each of its relaxations.")
        pairs = zip(families, entries, strict=True)
        cells.append((cell, tuple(_read_proof(reader, family, entry, read_claim) for family, entry in pairs)))
    return Cover(tuple(cells))


def _read_cell(reader: Reader, value: Any) -> Cell:
    pair = sequence(value, "cell")
    if len(pair) != 2:
        raise InputError("A cell must be a pair [low, high], with null for an open end.")
    ends = zip(pair, (-math.inf, math.inf), strict=True)
    return Cell(*(far if end is None else simplest_type(reader.rational(end, "cell")) for end, far in ends))


def _read_proof(
    reader: Reader, family: Family, value: Any, read_claim: Callable[[Facts, Any], Claim]
) -> Claim:
    kind = "empty" if isinstance(value, dict) and "empty" in value else "claim"
    spec = table(value, "A proof on a cell", ("origin", kind))
    family = split_as_saved(reader, family, spec["origin"])
    if kind == "claim":
        return read_claim(family, spec["claim"])
    refutation = read_bound(
        reader, constant(Fraction(0)), family, "upper", spec["empty"], "empty"
    ).certificate
    if not is_refutation(refutation):
        raise InputError("The proof that a cell is empty must have a value below zero.")
    return refutation


def split_as_saved(reader: Reader, family: Family, origin: Any) -> Family:
    return family.split_at(simplest_type(reader.rational(origin, "origin")))
