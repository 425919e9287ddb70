"""One bound's proof as JSON, and back: its dual, its envelopes and its witness, with the check of that witness."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from lpbound.base import limits
from lpbound.base.checks import Proof, Sense, number, one_of, sequence, whole_number
from lpbound.base.errors import CertificateError, InputError
from lpbound.base.numbers import Range, Rational, ends, round_down, simplest_type
from lpbound.checker import SUMMARY_TOLERANCE, VERSION
from lpbound.core.certificate.certificate import Certificate, moment_problem
from lpbound.core.certificate.cover import CoverCertificate
from lpbound.core.certificate.domains import domains_of, envelope_order, has_few_integers, released_domains
from lpbound.core.certificate.formulation import functions_of
from lpbound.core.certificate.ratio import RatioCertificate, as_one_problem
from lpbound.core.certificate.witness import Escape, Part, Ramp, Witness
from lpbound.core.envelope.sampled.build import sampled_envelope
from lpbound.core.envelope.types import MOST_EFFORT, Domain, Envelope, FarSides, Terms
from lpbound.core.facts.constraints.constraint import CoupledConstraint
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.tail import require_tail
from lpbound.core.gauge import Gauge
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import Piecewise
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.problem import Coupling
from lpbound.core.results.worst_case import WorstCase
from lpbound.files.documents import table
from lpbound.files.serial import Reader, encode, encode_spline
from lpbound.wording.bounds import moved_origin
from lpbound.wording.remark import Remark

_PROOFS: tuple[Proof, ...] = ("exact", "interval", "numerical")  # from the strongest down
# The fields of a worst case that a file holds, as floats.
_SUMMARY_KEYS = ("lengths", "masses", "escaped_moment", "escaped_degree", "reach")

# A witness of version 1 may miss anything by this share of its size. It was saved only if it met a tenth of that.
_TOLERANCE = 1e-6
# A coupled constraint is met if the moments are inside once their own distance from it is cut by this share.
_CONIC_TOLERANCE = 1e-4
# An expectation near zero is measured against this share of the mass times the function's height.
_LEAST_SIZE = 1e-2


@dataclass(frozen=True)
class Claim:
    """A bound as a file states it, unchecked. `witness` and `worst_case` are None if it has no witness."""

    certificate: Certificate
    witness: float | None = None
    worst_case: WorstCase | None = None
    #: Of the file, which says how the floats of its worst case were found.
    version: int = VERSION


def encode_bound(certificate: Certificate, worst: WorstCase | None = None) -> dict[str, Any]:
    witness = None
    if certificate.witness is not None and worst is not None:
        witness = {
            "value": certificate.reached,
            **{key: encode(getattr(worst, key)) for key in _SUMMARY_KEYS},
            "parts": _encode_parts(certificate.witness, _sides(certificate.tail)),
            "held": encode(certificate.witness.held),
        }
    domains = [_encode_domain(domain) for domain in certificate.domains]
    return {
        "value": certificate.value,
        "proof": certificate.proof,
        "dual": encode(certificate.dual),
        "witness": witness,
        "effort": certificate.domains[0].effort,
        **({"domains": domains} if any(certificate.envelopes) else {}),
        "envelopes": [_encode_envelope(envelope) for envelope in certificate.envelopes],
    }


def _sides(facts: Facts) -> tuple[str, ...]:
    """The name in a file of each branch. The one branch of a tail has none."""
    return tuple(branch.side for branch in facts.branches if branch.side)


def _encode_parts(witness: Witness, sides: tuple[str, ...]) -> list[dict[str, Any]]:
    stated, encoded = dict(witness.stated), []
    for group in witness.groups:
        spec: dict[str, Any] = {"side": sides[group[0].branch]} if sides else {}
        if isinstance(group[0], Escape):
            spec["escape"] = group[0].degree
        else:
            spec["ramps"] = encode([part.length for part in group if isinstance(part, Ramp)])
        if any(part in stated for part in group):
            spec["weights"] = encode([stated.get(part) for part in group])
        encoded.append(spec)
    return encoded


def _encode_domain(domain: Domain) -> dict[str, Any]:
    """Its start and its order follow from the facts."""
    end = domain.end if math.isfinite(domain.end) else None
    return {"end": end, "scale": domain.scale, "integer": domain.integer}


def _encode_envelope(envelope: Envelope | None) -> dict[str, Any] | None:
    if envelope is None:
        return None
    spec: dict[str, Any] = {
        "proof": envelope.proof,
        "lower": encode_spline(envelope.lower),
        "upper": encode_spline(envelope.upper),
    }
    if envelope.near is not None:
        spec["near"] = _encode_envelope(envelope.near)
    if (far := envelope.far) is not None:
        sides = {"lower": far.lower, "upper": far.upper}
        terms = {key: side and [encode([*gauge, c]) for gauge, c in side] for key, side in sides.items()}
        spec["far"] = {"distance": far.distance, **terms}
    return spec


def read_bound(reader: Reader, payoff: Payoff, facts: Facts, sense: Sense, value: Any, where: str) -> Claim:
    keys = ("value", "proof", "dual", "witness", "effort", "envelopes")
    spec = table(value, where, keys, ("domains",) if reader.version > 3 else ())
    objective, rows = as_one_problem(payoff, facts) if isinstance(payoff, Ratio) else (payoff, facts)
    on_rays, effort = functions_of(objective, rows), whole_number(spec["effort"], "effort", 0, MOST_EFFORT)
    if "domains" in spec:
        domains = _read_domains(spec["domains"], facts, effort)
    elif reader.version > 3 and any(sequence(spec["envelopes"], "envelopes")):
        raise InputError(f"{where} has envelopes, and so needs their domains.")
    else:
        domains = released_domains(objective, rows, effort)
    enclosed = [(f, domain) for functions, domain in zip(on_rays, domains, strict=True) for f in functions]
    entries, caveats = sequence(spec["envelopes"], "envelopes"), _caveats_of_origin(facts)
    if len(entries) != len(enclosed):
        each = "each function on each side" if len(on_rays) > 1 else "each function"
        raise InputError(f"{where}.envelopes must have {len(enclosed)} entries, one for {each}.")
    kind: type[Certificate] = RatioCertificate if isinstance(payoff, Ratio) else Certificate
    certificate = kind(
        payoff=payoff,
        tail=facts,
        sense=sense,
        value=number(spec["value"], f"{where}.value"),
        dual=reader.fractions(spec["dual"], "dual"),
        envelopes=tuple(
            _read_envelope(reader, f, entry, domain, caveats)
            for (f, domain), entry in zip(enclosed, entries, strict=True)
        ),
        domains=domains,
    )
    if "domains" in spec and certificate.proof == "numerical":
        _sample_as_usual(certificate, effort)
    if _PROOFS.index(one_of(spec["proof"], f"{where}.proof", _PROOFS)) < _PROOFS.index(certificate.proof):
        raise InputError(
            f"It calls its proof {spec['proof']!r}, but holds one that is {certificate.proof!r}."
        )
    return (
        Claim(certificate) if spec["witness"] is None else _with_witness(reader, certificate, spec["witness"])
    )


def _read_domains(value: Any, facts: Facts, effort: int) -> tuple[Domain, ...]:
    """`Certificate.verify` checks that they cover the facts."""
    specs = [table(item, "A domain", ("end", "scale", "integer")) for item in sequence(value, "domains")]
    if len(specs) != len(facts.rays):
        raise InputError(f"domains must have {len(facts.rays)} entries, one for each side.")
    domains = []
    for spec, ray in zip(specs, facts.rays, strict=True):
        end = math.inf if spec["end"] is None else number(spec["end"], "The end of a domain")
        start, scale, integer = round_down(ray.start), number(spec["scale"], "A scale"), spec["integer"]
        if not (scale > 0 and start <= end and isinstance(integer, bool)):
            raise InputError("A domain needs a positive scale, an end beyond its start, and true or false.")
        if integer and not (has_few_integers(facts) and end == ray.end):
            raise InputError("A domain can list only the few integers of an integer family.")
        domains.append(Domain(start, end, envelope_order(facts), scale, effort=effort, integer=integer))
    return tuple(domains)


def _sample_as_usual(certificate: Certificate, effort: int) -> None:
    """A file must not steer the samples past a feature. So its envelopes face those of the usual domains too."""
    from lpbound.core.certificate.verification import check_envelopes  # with it comes python-flint

    usual = domains_of(*certificate.formulated_from, effort)
    if usual != certificate.domains:
        check_envelopes(*certificate.formulated_from, certificate.envelopes, usual)


def _caveats_of_origin(facts: Facts) -> tuple[Remark, ...]:
    """Samples are densest near the origin. If the file has moved that, a sampled proof says so."""
    usual = replace(facts).origin  # type: ignore[type-var]
    return () if facts.origin == usual else (moved_origin(facts.origin, usual),)


def _with_witness(reader: Reader, certificate: Certificate, value: Any) -> Claim:
    proof_keys = ("parts", "held") if reader.version > 1 else ()
    spec, facts = table(value, "witness", ("value", *_SUMMARY_KEYS, *proof_keys)), certificate.tail
    reached = number(spec["value"], "witness.value")
    worst = WorstCase(
        threshold=facts.origin,
        order=facts.order,
        lengths=reader.rationals(spec["lengths"], "witness.lengths"),
        masses=tuple(
            number(mass, "Each of witness.masses") for mass in sequence(spec["masses"], "witness.masses")
        ),
        escaped_moment=number(spec["escaped_moment"], "witness.escaped_moment"),
        escaped_degree=whole_number(spec["escaped_degree"], "witness.escaped_degree", 0, limits.DEGREE),
        direction=facts.direction,
        reach=number(spec["reach"], "witness.reach"),
    )
    if proof_keys:
        specs = sequence(spec["parts"], "witness.parts")
        if len(specs) > limits.WITNESS_PARTS:
            raise InputError(f"The witness has more parts than the limit of {limits.WITNESS_PARTS:,}.")
        groups = [_read_group(reader, group, _sides(facts)) for group in specs]
        witness = Witness(
            groups=tuple(tuple(part for part, _ in group) for group in groups),
            held=tuple(_read_held(reader, pair) for pair in sequence(spec["held"], "witness.held")),
            stated=tuple((part, weight) for group in groups for part, weight in group if weight is not None),
        )
        certificate = replace(certificate, reached=reached, witness=witness)
    return Claim(certificate=certificate, witness=reached, worst_case=worst, version=reader.version)


def _read_group(reader: Reader, value: Any, sides: tuple[str, ...]) -> list[tuple[Part, Rational | None]]:
    """Its parts, each with its weight if that is stated."""
    kind = "escape" if isinstance(value, dict) and "escape" in value else "ramps"
    optional = ("weights",) if reader.version > 3 else ()
    spec = table(value, "A part of the witness", (kind, "side") if sides else (kind,), optional)
    branch = sides.index(one_of(spec["side"], "The side of a part of the witness", sides)) if sides else 0
    parts: list[Part]
    if kind == "escape":
        degree = whole_number(spec["escape"], "The degree of the witness's escape", 0, limits.DEGREE)
        parts = [Escape(branch=branch, degree=degree)]
    else:
        parts = [Ramp(branch, length) for length in reader.fractions(spec["ramps"], "the witness's ramps", 2)]
    weights = sequence(spec.get("weights", [None] * len(parts)), "The weights of a part")
    if not parts or len(weights) != len(parts):
        raise InputError("A part of the witness has no ramps, or not one weight for each.")
    stated = (None if weight is None else reader.rational(weight, "weights") for weight in weights)
    return list(zip(parts, stated, strict=True))


def _read_held(reader: Reader, value: Any) -> tuple[int, Fraction]:
    pair = sequence(value, "Each of witness.held")
    if len(pair) != 2:
        raise InputError("Each of witness.held must be a row and its target.")
    row = whole_number(pair[0], "A row in witness.held", 0, 2 * limits.CONSTRAINTS)
    return row, Fraction(reader.rational(pair[1], "witness.held"))


def _read_envelope(
    reader: Reader, f: Payoff, value: Any, domain: Domain, caveats: tuple[Remark, ...]
) -> Envelope | None:
    if value is None:
        return None
    optional = [key for key, since in (("near", 2), ("far", 4)) if reader.version >= since]
    spec = table(value, "An envelope", ("proof", "lower", "upper"), optional)
    envelope = _read_sides(reader, spec)
    if "far" in spec:
        far = table(spec["far"], "far", ("distance", "lower", "upper"))
        lower, upper = (_read_terms(reader, far[side]) for side in ("lower", "upper"))
        envelope = replace(envelope, far=FarSides(number(far["distance"], "far.distance"), lower, upper))
    if "near" in spec:
        envelope = replace(
            envelope, near=_read_sides(reader, table(spec["near"], "near", ("proof", "lower", "upper")))
        )
    if isinstance(f, Piecewise):
        return None
    if envelope.proof == "interval":
        return envelope
    # What sampling assumes is found again, and not taken from the file.
    fresh = sampled_envelope(f, domain)
    return replace(envelope, assumptions=(*fresh.assumptions, *caveats), doubts=fresh.doubts)


def _read_terms(reader: Reader, value: Any) -> Terms | None:
    if value is None:
        return None
    terms = {}
    for item in sequence(value, "A far side"):
        numbers = reader.fractions(item, "a term of a far side")
        if (
            len(numbers) != 4
            or Gauge(*numbers[:3]) in terms
            or not isinstance(simplest_type(numbers[3]), float)
        ):
            raise InputError(
                "Each term of a far side needs a rate, a power and a logarithm of its own, and a factor."
            )
        terms[Gauge(*numbers[:3])] = float(numbers[3])
    return tuple(terms.items())


def _read_sides(reader: Reader, spec: dict[str, Any]) -> Envelope:
    proof = one_of(spec["proof"], "An envelope's proof", _PROOFS[1:])
    return Envelope(lower=reader.spline(spec["lower"]), upper=reader.spline(spec["upper"]), proof=proof)


def checked_worst_case(claim: Claim) -> WorstCase | None:
    """The worst case that a file states, once it is seen to be that of the witness."""
    certificate, worst = claim.certificate, claim.worst_case
    if isinstance(certificate, CoverCertificate):
        certificate = certificate.worst
    if worst is None or claim.witness is None:
        return None
    if certificate.witness is None:
        fault = _float_fault(certificate, worst, claim.witness)
    else:
        from lpbound.core.certificate.mixture import Mixture  # with these comes python-flint
        from lpbound.core.results.summary import summarise

        mixture = Mixture(moment_problem(certificate), certificate.witness)
        proved = shown = summarise(certificate.tail, mixture, worst.reach)
        if claim.version < 4:
            shown = summarise(certificate.tail, mixture.at_middles_of_balls(), worst.reach)
        fault = None if _same_worst_case(worst, shown) else "its floats are not those of its parts"
        # Only the parts say on which side something escapes, and at what rate.
        worst = replace(
            worst,
            escapes_by_side=proved.escapes_by_side,
            escaped_rate=proved.escaped_rate,
            integer=proved.integer,
        )
    if fault is not None:
        raise CertificateError(f"The {certificate.sense} bound holds, but not its witness: {fault}.")
    return worst


def _same_worst_case(stated: WorstCase, proved: WorstCase) -> bool:
    """Whether the floats in a file are those of its witness, up to rounding."""
    given = (*stated.lengths, *stated.masses, stated.escaped_moment)
    found = (*proved.lengths, *proved.masses, proved.escaped_moment)
    same_count = len(stated.lengths) == len(proved.lengths) and len(given) == len(found)
    same_form = same_count and stated.escaped_degree == proved.escaped_degree
    return same_form and all(
        math.isclose(a, b, rel_tol=SUMMARY_TOLERANCE, abs_tol=math.ulp(0.0))
        for a, b in zip(given, found, strict=True)
    )


def _float_fault(certificate: Certificate, worst: WorstCase, value: float) -> str | None:
    """What keeps the witness of a version-1 file from fitting the tail and having `value`; or None.

    It is computed again from its ramps in floats, which is no proof.
    """
    tail, k = require_tail(certificate.tail), worst.order
    s, masses = np.array(worst.lengths, dtype=float), np.array(worst.masses)
    room = abs(float(tail.endpoint - tail.threshold)) * (1 + _TOLERANCE)
    if len(s) != len(masses) or min([worst.escaped_moment, *masses]) < 0 or (s <= 0 if k else s < 0).any():
        return "its ramps are malformed"
    if s.max(initial=0) > room or (worst.escaped_moment and room < math.inf):
        return "it passes the endpoint"

    with np.errstate(all="ignore"):
        met = {
            "mass": _meets(masses.sum() + worst.escaped_mass, tail.mass_range),
            "density": _meets(k * float(np.sum(masses / s)), tail.density),
            "slope": _meets(
                k * (1 - k) * float(np.sum(masses / s / s)),
                None if tail.slope is None else (tail.slope, None),
            ),
        }
        for name, moment in zip(tail.names, tail.moments, strict=True):
            found = [worst.expect(f) for f in moment.functions]
            if isinstance(moment, CoupledConstraint):
                met[name] = _nearly_inside(moment, found)
            else:
                rows = zip(found, moment.limits, moment.functions, strict=True)
                met[name] = all(_meets(m, limits, _size(f, certificate, room)) for m, limits, f in rows)
        for name in met:
            if not met[name]:
                return f"it misses the constraint {name!r}"
        reached, size = worst.expect(certificate.payoff), _size(certificate.payoff, certificate, room)
    if not _meets(reached, value, size):
        return f"its value is {reached!r}, not {value!r}"
    inside = (None, certificate.value) if certificate.sense == "upper" else (certificate.value, None)
    return None if _meets(value, inside, size) else "its value lies beyond the bound"


def _meets(found: float, limits: Range | None, size: float = 0.0) -> bool:
    low, high = map(float, ends(limits))
    slack = _TOLERANCE * max([size, *(abs(end) for end in (low, high) if math.isfinite(end))])
    return limits is None or low - slack <= found <= high + slack


def _size(f: Payoff, certificate: Certificate, room: float) -> float:
    """What rounding is relative to, when an expectation is near zero. The witness has no say in it."""
    tail = require_tail(certificate.tail)
    bulk = float(tail.threshold) + tail.direction * certificate.domains[0].scale * np.linspace(0, 8, 33)
    breaks = np.array([b for b in f.breakpoints if 0 < tail.direction * (b - tail.threshold) <= room])
    heights = np.abs(f(np.concatenate((bulk, breaks, (breaks[1:] + breaks[:-1]) / 2))))
    return _LEAST_SIZE * tail.mass_range[1] * float(heights[np.isfinite(heights)].max(initial=0))


def _nearly_inside(region: CoupledConstraint, moments: list[float]) -> bool:
    """Whether the moments lie in the set once they are drawn a little towards the middle of the box around it."""
    if not np.isfinite(moments).all():
        return False
    box = Coupling(region=region, rows=range(len(moments)), possible=region.limits).box
    drawn = []
    for moment, (low, high) in zip(moments, box, strict=True):
        middle = Fraction(high + low) / 2
        drawn.append(middle + (Fraction(moment) - middle) / Fraction(1 + _CONIC_TOLERANCE))
    return region.contains([(m, m) for m in drawn])
