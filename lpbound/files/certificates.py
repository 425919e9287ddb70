"""Certificates as files. docs/certificates.md gives the format. Nothing here imports a solver."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

from lpbound import checker
from lpbound.base import limits
from lpbound.base.checks import Sense, number, shown
from lpbound.base.errors import CertificateError, InputError
from lpbound.base.numbers import Rational, simplest_type
from lpbound.base.storage import PathLike, decode, load, source_name, write_atomic
from lpbound.core.certificate.certificate import Certificate
from lpbound.core.certificate.cover import CoverCertificate
from lpbound.core.facts.cells import at_value
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.results.bound import Bound, require_sides
from lpbound.core.results.worst_case import WorstCase
from lpbound.files.covers import encode_cover, read_cover, split_as_saved
from lpbound.files.documents import check_version, parse_document, table
from lpbound.files.proofs import Claim, checked_worst_case, encode_bound, read_bound
from lpbound.files.serial import Reader, encode, encode_facts
from lpbound.questions.levels import KINDS, CoveredLevel, Kind, LevelCertificate, question_behind
from lpbound.questions.quantiles import QuantileBounds, ShortfallBound

_SENSES: tuple[Sense, ...] = ("upper", "lower")
# The keys under which a file has a bound, or something that holds bounds.
_HOLD_BOUNDS = (*_SENSES, *KINDS, "bound", "cover", "proofs", "claim", "empty", "worst")

Result: TypeAlias = Bound | QuantileBounds | ShortfallBound


@dataclass(frozen=True)
class SavedBound:
    """One claim of a certificate file, checked.

    Attributes
    ----------
    certificate : Certificate or LevelCertificate
    witness : float or None
        What the worst case reaches, if the file has one. It is proved if `certificate.reached` has it too;
        in a file of version 1 it is only computed again in floats.
    worst_case : WorstCase or None
    """

    certificate: Certificate | LevelCertificate
    witness: float | None
    worst_case: WorstCase | None


def save_certificate(
    path: PathLike, upper: Result, lower: Result | None = None, *, inputs: Iterable[PathLike] = ()
) -> None:
    """Write a proof as JSON, in one step.

    Parameters
    ----------
    path : str or path-like
    upper, lower : Bound, QuantileBounds or ShortfallBound
        One bound of either sense, or both bounds of one problem; or a quantile, a shortfall, or both at one
        level on one tail or family.
    inputs : paths
        Files that must not be written over.

    Raises
    ------
    InputError
        If the two do not belong together, the problem has a callable or a Joint constraint, nothing finite is
        claimed, or the file cannot be written.

    Examples
    --------
    >>> import lpbound as lb
    >>> lb.save_certificate("proof.json", lb.upper_bound("x > 3", lb.Tail(0, 1, 1, -1)))
    """
    about_levels = isinstance(upper, QuantileBounds | ShortfallBound)
    claims, facts = _on_levels(upper, lower) if about_levels else _on_payoff(require_sides(upper, lower))
    version = _lowest_version(claims, facts)
    text = json.dumps({"format": checker.FORMAT, "version": version} | claims, indent=1, allow_nan=False)
    # A list of numbers reads better on one line. JSON has no raw line break inside a string.
    text = re.sub(r'\[\n([-+0-9.e/",\s]*)\]', lambda match: f"[{' '.join(match[1].split())}]", text)
    if len(text) > limits.CERTIFICATE_BYTES:
        raise InputError(
            f"The certificate would be larger than the limit of {limits.CERTIFICATE_BYTES:,} bytes."
        )
    _read(json.loads(text))  # so that no file is written which is past a limit
    write_atomic(path, f"{text}\n".encode(), inputs=inputs)


def _lowest_version(claims: dict[str, Any], facts: Facts) -> int:
    """The lowest that can hold them, so that as many releases as possible can read the file."""
    bounds = list(_bounds_in(claims))
    parts = [part for bound in bounds if bound["witness"] for part in bound["witness"]["parts"]]
    needs_4 = any("domains" in bound for bound in bounds) or any("weights" in part for part in parts)
    needs_4 |= bool(facts.unknown) or "numerator" in claims.get("payoff", ())
    added = [since for key, since in facts.ADDED.items() if key in claims[facts.ENTRY]]
    return max(facts.VERSION, 4 if needs_4 else 0, *added)


def _bounds_in(spec: Any) -> Iterator[dict[str, Any]]:
    """The entry of each bound on an expectation or a ratio, wherever it lies in a well-formed file."""
    if isinstance(spec, list):
        for item in spec:
            yield from _bounds_in(item)
    elif "dual" in spec:
        yield spec
    else:
        yield from _bounds_in([spec[key] for key in _HOLD_BOUNDS if key in spec])


def _on_payoff(sides: tuple[Bound, ...]) -> tuple[dict[str, Any], Facts]:
    bounds = {str(bound.sense): _encode_side(bound.certificate, bound.worst_case) for bound in sides}
    facts = _shared_facts([bound.certificate.tail for bound in sides])
    return {"payoff": encode(sides[0].payoff), **facts, **bounds}, sides[0].tail


def _encode_side(certificate: Certificate, worst_case: WorstCase) -> dict[str, Any]:
    if not isinstance(certificate, CoverCertificate):
        return encode_bound(certificate, worst_case)
    worst = certificate.worst
    return {
        "value": certificate.value,
        "worst": {
            "at": encode(certificate.worst_at),
            "origin": encode(worst.tail.origin),
            "claim": encode_bound(worst, worst_case),
        },
        "cover": encode_cover(certificate.cover, encode_bound),
    }


def _encode_level(claim: LevelCertificate) -> dict[str, Any]:
    if isinstance(claim, CoveredLevel):
        return {"value": encode(claim.value), "cover": encode_cover(claim.cover, _encode_level)}
    return {"value": encode(claim.value), "at": encode(claim.at), "bound": encode_bound(claim.bound)}


def _shared_facts(equals: list[Facts]) -> dict[str, Any]:
    """Their entry. Equal facts can differ in the origin or the ladder that a proof uses. A file has room for one."""
    if len({facts.origin for facts in equals}) > 1:
        raise InputError("The two results split their family at different origins. Solve both on one Family.")
    first, *others = map(encode_facts, equals)
    if any(other != first for other in others):
        raise InputError("The two results state their facts differently. Solve both on one Tail or Family.")
    return first


def _on_levels(*results: Result | None) -> tuple[dict[str, Any], Facts]:
    claims: list[LevelCertificate] = []
    for result in results:
        if isinstance(result, QuantileBounds):
            claims += result.certificates.values()
        elif isinstance(result, ShortfallBound):
            claims += [] if result.certificate is None else [result.certificate]
        elif result is not None:
            raise InputError(f"A quantile or a shortfall cannot be saved together with {shown(result)}.")
    if not claims:
        raise InputError("There is no finite bound to save.")
    level, facts = claims[0].level, claims[0].tail
    if len({claim.kind for claim in claims}) < len(claims) or any(
        (c.level, c.tail) != (level, facts) for c in claims
    ):
        raise InputError("Save a quantile and a shortfall at one level, on one tail or family.")
    document = {"level": encode(level), **_shared_facts([claim.tail for claim in claims])}
    return document | {claim.kind: _encode_level(claim) for claim in claims}, facts


def load_certificate(path: PathLike) -> dict[str, SavedBound]:
    """The claims in a file, each checked again from scratch. An exact one also goes through `lpbound.checker`.

    Parameters
    ----------
    path : str or path-like
        "-" is standard input.

    Returns
    -------
    dict of SavedBound
        By "upper" and "lower"; or by "quantile_lower", "quantile_upper" and "shortfall".

    Raises
    ------
    InputError
        If the file is no certificate, or of a later version.
    CertificateError
        If it does not prove its claims.

    Examples
    --------
    >>> import lpbound as lb
    >>> lb.save_certificate("proof.json", lb.upper_bound("x > 3", lb.Tail(0, 1, 1, -1)))
    >>> saved = lb.load_certificate("proof.json")["upper"]
    >>> round(saved.certificate.value, 9), round(saved.witness, 9)
    (0.5, 0.5)
    """
    name = source_name(path)
    try:
        text = decode(load(path, limits.CERTIFICATE_BYTES))
        document = parse_document(text) if text.lstrip().startswith("{") else {}
        if document.get("format") != checker.FORMAT:
            raise InputError(f'it is not a certificate, which is JSON with "format": "{checker.FORMAT}".')
        check_version(document.get("version"), checker.VERSION)
    except InputError as error:
        raise InputError(f"Cannot read {name}: {error}") from error
    try:
        saved = {key: _checked(claim) for key, claim in _read(document).items()}
        if all(side.certificate.proof == "exact" for side in saved.values()):
            _run_plain_checker(document, next(iter(saved.values())).certificate)
    except (CertificateError, InputError, checker.NotProved) as error:
        raise CertificateError(f"{name} does not prove its claim. {error}") from error
    except (ArithmeticError, ValueError) as error:
        raise CertificateError(f"{name} does not prove its claim. Its numbers overflow floats.") from error
    return saved


def _read(document: dict[str, Any]) -> dict[str, Claim | LevelCertificate]:
    reader = Reader(int(document["version"]))
    claims = (
        _read_levels(reader, document)
        if "level" in document and reader.version > 1
        else _read_bounds(reader, document)
    )
    if not claims:
        raise InputError("It has neither an upper nor a lower bound.")
    return dict(claims)


def _read_bounds(reader: Reader, document: dict[str, Any]) -> dict[str, Claim]:
    facts = reader.facts(document, "payoff", _SENSES)
    payoff = reader.quantity(document["payoff"], "payoff")
    return {
        sense: _read_side(reader, payoff, sense, facts, document[sense])
        for sense in _SENSES
        if sense in document
    }


def _read_side(reader: Reader, payoff: Payoff, sense: Sense, facts: Facts, value: Any) -> Claim:
    if not facts.unknown:
        return read_bound(reader, payoff, facts, sense, value, sense)
    spec = table(value, sense, ("value", "worst", "cover"))
    on_member = partial(_read_side, reader, payoff, sense)
    cover = read_cover(reader, facts, spec["cover"], lambda *cell: on_member(*cell).certificate)
    worst = table(spec["worst"], "worst", ("at", "origin", "claim"))
    at = simplest_type(reader.rational(worst["at"], "worst.at"))
    claim = on_member(split_as_saved(reader, at_value(facts, at), worst["origin"]), worst["claim"])
    bound = number(spec["value"], f"{sense}.value")
    return replace(claim, certificate=CoverCertificate.of(facts, bound, cover, claim.certificate, at))


def _read_levels(reader: Reader, document: dict[str, Any]) -> dict[str, LevelCertificate]:
    facts = reader.facts(document, "level", KINDS)
    level = simplest_type(reader.rational(document["level"], "level"))
    return {
        kind: _read_level(reader, level, kind, facts, document[kind]) for kind in KINDS if kind in document
    }


def _read_level(reader: Reader, level: Rational, kind: Kind, facts: Facts, entry: Any) -> LevelCertificate:
    spec = table(entry, kind, ("value", "cover") if facts.unknown else ("value", "at", "bound"))
    value = simplest_type(reader.rational(spec["value"], f"{kind}.value"))
    if facts.unknown:
        cover = read_cover(reader, facts, spec["cover"], partial(_read_level, reader, level, kind))
        return CoveredLevel.of(facts, value, cover)
    at = simplest_type(reader.rational(spec["at"], f"{kind}.at"))
    payoff, sense = question_behind(kind, facts, at)
    bound = read_bound(reader, payoff, facts, sense, spec["bound"], f"{kind}.bound").certificate
    return LevelCertificate(kind=kind, level=level, value=value, at=at, bound=bound)


def _checked(claim: Claim | LevelCertificate) -> SavedBound:
    if isinstance(claim, LevelCertificate):
        claim.verify()
        return SavedBound(certificate=claim, witness=None, worst_case=None)
    claim.certificate.verify()
    return SavedBound(
        certificate=claim.certificate, witness=claim.witness, worst_case=checked_worst_case(claim)
    )


def _run_plain_checker(document: dict[str, Any], certificate: Certificate | LevelCertificate) -> None:
    """On the file as it stands. If it leaves out pieces, or understates its proof, these are filled in first."""
    try:
        checker.check(document)
    except checker.NotACertificate:
        spelled_out = document | encode_facts(certificate.tail)
        if isinstance(certificate, Certificate):
            spelled_out["payoff"] = encode(certificate.payoff)
        for bound in _bounds_in(document):
            bound["proof"] = "exact"
        checker.check(spelled_out)
