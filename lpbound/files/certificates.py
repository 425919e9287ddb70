"""Certificates as files. docs/certificates.md gives the format. Nothing here imports a solver."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from lpbound.base import limits
from lpbound.base.atomic import PathLike, write_atomic
from lpbound.base.checks import Proof, Sense, number, one_of, sequence, whole_number
from lpbound.base.errors import CertificateError, InputError, LpboundWarning, MissingExtraError
from lpbound.calibration.tail import Tail
from lpbound.certificate.certificate import Certificate
from lpbound.certificate.lengths import domain_of
from lpbound.certificate.problem import functions_of
from lpbound.envelope.sampled.build import sampled_envelope
from lpbound.envelope.types import MOST_EFFORT, Domain, Envelope
from lpbound.files.documents import check_version, parse_document, table
from lpbound.files.loading import decode, load, source_name
from lpbound.files.serial import Reader, write_function, write_numbers, write_spline, write_tail
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.payoffs.piecewise import Piecewise
from lpbound.results.bound import Bound
from lpbound.results.recheck import witness_fault
from lpbound.results.sides import require_sides
from lpbound.results.worst_case import WorstCase

FORMAT, FORMAT_VERSION = "lpbound certificate", 1
_SENSES: tuple[Sense, ...] = ("upper", "lower")
_PROOFS: tuple[Proof, ...] = ("exact", "interval", "numerical")  # from the strongest down
# A witness is saved only if it meets a tenth of this, which leaves room for another machine's rounding.
_WITNESS_TOLERANCE = 1e-6


@dataclass(frozen=True)
class SavedBound:
    """One side of a certificate file, checked. The last two are None if the file has no witness."""

    certificate: Certificate
    witness: float | None
    worst_case: WorstCase | None


def save_certificate(
    path: PathLike, upper: Bound, lower: Bound | None = None, *, inputs: Iterable[PathLike] = ()
) -> None:
    """Write one bound of either sense, or both bounds of one problem, as JSON. Never over one of `inputs`."""
    sides = require_sides(upper, lower)
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "payoff": write_function(sides[0].payoff),
        "tail": write_tail(sides[0].tail),
        **{str(bound.sense): _write_side(bound) for bound in sides},
    }
    text = json.dumps(document, indent=1, allow_nan=False)
    # A list of numbers reads better on one line. JSON has no raw line break inside a string.
    text = re.sub(r'\[\n([-+0-9.e/",\s]*)\]', lambda match: f"[{' '.join(match[1].split())}]", text)
    if len(text) > limits.CERTIFICATE_BYTES:
        raise InputError(
            f"The certificate would be larger than the limit of {limits.CERTIFICATE_BYTES:,} bytes."
        )
    _read(json.loads(text))  # so that no file is written which would be refused
    write_atomic(path, f"{text}\n".encode(), inputs=inputs)


def _write_side(bound: Bound) -> dict[str, Any]:
    certificate, worst = bound.certificate, bound.worst_case
    witness: dict[str, Any] | None = None
    if (fault := witness_fault(certificate, worst, bound.witness, _WITNESS_TOLERANCE / 10)) is None:
        witness = {
            "value": bound.witness,
            **{
                key: write_numbers(getattr(worst, key))
                for key in ("lengths", "masses", "escaped_moment", "reach")
            },
            "escaped_degree": worst.escaped_degree,
        }
    else:
        message = f"The {bound.sense} bound is saved without its witness: when computed again, {fault}."
        warnings.warn(message, LpboundWarning, stacklevel=2)
    return {
        "value": bound.value,
        "proof": bound.proof,
        "dual": write_numbers(certificate.dual),
        "witness": witness,
        "effort": certificate.domain.effort,
        "envelopes": [
            e and {"proof": e.proof, "lower": write_spline(e.lower), "upper": write_spline(e.upper)}
            for e in certificate.envelopes
        ],
    }


def load_certificate(path: PathLike) -> dict[str, SavedBound]:
    """The bounds in a file, by sense, each checked again from scratch.

    A file that is no certificate is an InputError. One that does not prove its claims is a CertificateError.
    """
    name = source_name(path)
    try:
        text = decode(load(path, limits.CERTIFICATE_BYTES))
        document = parse_document(text) if text.lstrip().startswith("{") else {}
        if document.get("format") != FORMAT:
            raise InputError(f'it is not a certificate, which is JSON with "format": "{FORMAT}".')
        check_version(document.get("version"), FORMAT_VERSION)
    except InputError as error:
        raise InputError(f"Cannot read {name}: {error}") from error
    try:
        return {side.certificate.sense: _checked(side) for side in _read(document)}
    except MissingExtraError:
        raise
    except (CertificateError, InputError) as error:
        raise CertificateError(f"{name} does not prove its claim. {error}") from error
    except (ArithmeticError, ValueError) as error:
        raise CertificateError(f"{name} does not prove its claim. Its numbers overflow floats.") from error


def _read(document: Any) -> list[SavedBound]:
    table(document, "The certificate", ("format", "version", "payoff", "tail"), _SENSES)
    if not any(sense in document for sense in _SENSES):
        raise InputError("It has neither an upper nor a lower bound.")
    reader = Reader()
    payoff, tail = reader.function(document["payoff"], "payoff"), reader.tail(document["tail"])
    return [
        _read_side(reader, payoff, tail, sense, document[sense]) for sense in _SENSES if sense in document
    ]


def _read_side(reader: Reader, payoff: Payoff, tail: Tail, sense: Sense, value: Any) -> SavedBound:
    spec = table(value, sense, ("value", "proof", "dual", "witness", "effort", "envelopes"))
    # Where a formula is sampled follows from the problem: a file cannot steer the samples past a feature.
    domain = domain_of(payoff, tail, whole_number(spec["effort"], "effort", 0, MOST_EFFORT))
    functions, entries = functions_of(payoff, tail), sequence(spec["envelopes"], "envelopes")
    if len(entries) != len(functions):
        raise InputError(f"{sense}.envelopes must have {len(functions)} entries, one for each function.")
    envelopes = tuple(_read_envelope(reader, f, e, domain) for f, e in zip(functions, entries, strict=True))
    claim, dual = number(spec["value"], f"{sense}.value"), reader.fractions(spec["dual"], "dual")
    certificate = Certificate(payoff, tail, sense, claim, dual, envelopes, domain)
    if _PROOFS.index(one_of(spec["proof"], f"{sense}.proof", _PROOFS)) < _PROOFS.index(certificate.proof):
        raise InputError(
            f"It calls its proof {spec['proof']!r}, but holds one that is {certificate.proof!r}."
        )
    if spec["witness"] is None:
        return SavedBound(certificate, None, None)
    keys = ("value", "lengths", "masses", "escaped_moment", "escaped_degree", "reach")
    witness = table(spec["witness"], "witness", keys)
    worst = WorstCase(
        tail.threshold,
        tail.order,
        reader.rationals(witness["lengths"], "lengths"),
        tuple(number(mass, "Each of masses") for mass in sequence(witness["masses"], "masses")),
        number(witness["escaped_moment"], "escaped_moment"),
        whole_number(witness["escaped_degree"], "escaped_degree", 0, limits.DEGREE),
        tail.direction,
        number(witness["reach"], "reach"),
    )
    return SavedBound(certificate, number(witness["value"], "witness.value"), worst)


def _read_envelope(reader: Reader, f: Payoff, value: Any, domain: Domain) -> Envelope | None:
    if value is None:
        return None
    spec = table(value, "An envelope", ("proof", "lower", "upper"))
    proof = one_of(spec["proof"], "An envelope's proof", _PROOFS[1:])
    envelope = Envelope(reader.spline(spec["lower"]), reader.spline(spec["upper"]), proof)
    if isinstance(f, Piecewise):
        return None
    # What sampling assumes is found again, and not taken from the file.
    return (
        envelope
        if proof == "interval"
        else replace(envelope, assumptions=sampled_envelope(f, domain).assumptions)
    )


def _checked(side: SavedBound) -> SavedBound:
    side.certificate.verify()
    if side.worst_case is None or side.witness is None:
        return side
    if fault := witness_fault(side.certificate, side.worst_case, side.witness, _WITNESS_TOLERANCE):
        raise CertificateError(f"The {side.certificate.sense} bound holds, but not its witness: {fault}.")
    return side
