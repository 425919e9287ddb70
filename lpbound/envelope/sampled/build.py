"""Envelopes that rest on a function's sampled values."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from lpbound.base.checks import Floats
from lpbound.base.errors import CertificateError
from lpbound.envelope.probes import Probes, probe, scattered
from lpbound.envelope.sampled.average import long_run
from lpbound.envelope.sampled.fitting import EPSILON, Cell, fit_cells, horner, merged
from lpbound.envelope.sampled.growth import last_piece
from lpbound.envelope.types import MOST_EFFORT, Domain, Envelope
from lpbound.model.payoffs.formula import Formula
from lpbound.model.payoffs.payoff import Payoff
from lpbound.model.polynomial import to_float
from lpbound.model.spline import Spline


def sampled_envelope(f: Payoff, domain: Domain) -> Envelope:
    """Splines on either side of f, provided that it has no feature that every sample misses."""
    # A formula cannot change between calls, as a callable with state can.
    return remembered(f, domain) if isinstance(f, Formula) else _envelope(f, domain)


def _budget(domain: Domain) -> int:
    return 200 << 2 * domain.effort


def _envelope(f: Payoff, domain: Domain) -> Envelope:
    with np.errstate(all="ignore"):
        probes, cells = _resolve(probe(f, domain))
        return _finish(probes, cells)


remembered = lru_cache(maxsize=16)(_envelope)


def _resolve(probes: Probes) -> tuple[Probes, list[Cell]]:
    start, stop, budget = probes.domain.start, probes.stop, _budget(probes.domain)
    cuts = np.array(
        [start, stop, 0.0, *probes.f.breakpoints, *(start + probes.domain.scale * 2.0 ** np.arange(61))]
    )
    cuts = np.unique(cuts[(start <= cuts) & (cuts <= stop)])
    cells = fit_cells(probes, cuts, budget)
    edge = cells[-1].right
    if edge < stop and any(cell.low == cell.high for cell in cells):
        # Features that recur without end may also hide in what looked flat, where probes were sparse.
        for _ in range(3):
            probes = probes.including(start + (edge - start) * scattered(128 * budget))
            cells = fit_cells(probes, cuts[: cuts.searchsorted(edge) + 1], budget)
            if cells[-1].right - start > (edge - start) / 2:
                break
            edge = cells[-1].right
    return probes, cells


def _finish(probes: Probes, cells: list[Cell]) -> Envelope:
    """Add the last piece, and say what it all rests on."""
    f, domain, edge = probes.f, probes.domain, cells[-1].right
    assumptions = [f"{f.label} was sampled, and has no feature so narrow that every sample missed it."]
    if probes.overflow < math.inf:
        assumptions.append(
            f"{f.label} overflows floating point {probes.overflow - domain.start:.3g} past the threshold, "
            "and carries on from there as it did before."
        )
    caveat = ""
    wide = (c for c in cells if c.higher and c.right - c.left > (c.left - domain.start) / 1000)
    if any(c.high - c.low > 1e-9 * max(probes.size, abs(c.low) + abs(c.higher[0])) for c in wide):
        caveat = f"Rounding errors in the values of {f.label} limit the accuracy."
    reach = edge - domain.start
    unit, since = math.ldexp(1.0, math.frexp(reach)[1]), edge
    if restless := edge < probes.stop or probes.crowded:
        since = edge - reach / 2
        probes = probes.including(_nodes(np.array([*(c.left for c in cells if c.right > since), edge])))
    if edge < domain.end:
        # Enough samples between the edge and the next probes for a range, however short that stretch is.
        last = min(edge + reach, float(probes.x[probes.x < probes.overflow][-1]))
        probes = probes.including(np.append(edge + max(last - edge, 0) * scattered(64), edge))
        below, above = (last_piece(probes, since, edge, unit, sign) for sign in (-1, 1))
    else:
        above = (float(probes.at(np.array([edge]))[0]),)
        below = (-above[0],)
    below = None if below is None else tuple(-c for c in below)
    offsets: list[tuple[float, ...]] = [(), ()]
    loose = f"{f.label} is enclosed only loosely from {reach:.3g} past the threshold"

    if below is not None and above is not None and len(below) == len(above) == 1:
        if above[0] - below[0] <= 4 * domain.tolerance * max(probes.size, abs(above[0])):
            cells = merged([*cells, Cell(edge, math.inf, below[0], above[0])], probes)
            tight = (_side(probes, cells, upper, None) for upper in (False, True))
            return Envelope(next(tight), next(tight), "numerical", tuple(assumptions), math.inf, caveat)
        breaks = np.array([*(cell.left for cell in cells), edge])
        if restless and domain.order and (average := long_run(probes, breaks, _budget(domain))):
            low, high = (average.centres - average.radii).tolist(), (average.centres + average.radii).tolist()
            below, above, offsets = (low.pop(),), (high.pop(),), [tuple(low), tuple(high)]
            source = "as declared" if average.declared else "as estimated from samples"
            assumptions.append(
                f"{f.label} keeps oscillating about the average {average.centres[-1]:.10g} "
                f"± {average.radii[-1]:.2g}, {source}."
            )
            caveat = f"{loose}, by its average and the size of its oscillation."
        else:
            assumptions.append(f"Far out, {f.label} stays between {below[0]:.10g} and {above[0]:.10g}.")
            caveat = f"{loose}, by its range."
    else:
        assumptions.append(f"{f.label} keeps to the rate of growth that its farthest samples show.")
        caveat = f"{loose}, by its rate of growth."
    lower, upper = (
        None if piece is None else _side(probes, cells, bool(i), (piece, unit, offsets[i]))
        for i, piece in enumerate((below, above))
    )
    return Envelope(lower, upper, "numerical", tuple(assumptions), edge, caveat)


def _side(
    probes: Probes,
    cells: list[Cell],
    upper: bool,
    ending: tuple[tuple[float, ...], float, tuple[float, ...]] | None,
) -> Spline:
    """One side of the cells; then, if they stop short of infinity, a last piece with its unit and offset."""
    rows = [(c.left, (c.high if upper else c.low, *c.higher), c.unit) for c in cells]
    if ending:
        rows.append((cells[-1].right, *ending[:2]))
    breaks, pieces, units = zip(*rows, strict=True)
    points = tuple(probes.at(np.array(breaks)).tolist())
    trimmed = tuple(piece if any(piece) else () for piece in pieces)
    return Spline(breaks, trimmed, units, points, ending[2] if ending else ())


def _nodes(breaks: Floats) -> Floats:
    """Points all over each piece."""
    return np.asarray(
        (breaks[:-1, None] + np.diff(breaks)[:, None] * np.append(scattered(24), [1e-9, 1 - 1e-9])).ravel()
    )


def check_sampled(f: Payoff, envelope: Envelope, domain: Domain) -> Envelope | None:
    """Raise CertificateError unless fresh samples of f bear the envelope out. Returns theirs, if it differs."""
    if not (
        0 <= domain.effort <= MOST_EFFORT and 0 < domain.scale < math.inf and 0 < domain.tolerance <= 1e-6
    ):
        raise CertificateError(f"The envelope of {f.label} names a scale, tolerance or effort out of range.")
    fresh = sampled_envelope(f, domain)
    if (envelope.lower, envelope.upper) == (fresh.lower, fresh.upper):
        return None
    # Another machine rounds differently, so an honest envelope need not equal ours.
    with np.errstate(all="ignore"):
        probes = probe(f, domain)
        for sign, given, ours in ((-1, envelope.lower, fresh.lower), (1, envelope.upper, fresh.upper)):
            if given is not None and (fault := _fault(probes, sign, given, ours)):
                raise CertificateError(f"The envelope does not enclose {f.label}: {fault}.")
    return fresh


def _fault(probes: Probes, sign: int, given: Spline, ours: Spline | None) -> str:
    """What keeps sign · given from lying above sign · f; empty if nothing does."""
    domain = probes.domain
    if ours is None or (domain.end == math.inf and _rate(given, sign) < _rate(ours, sign)):
        return "the function outgrows it"
    breaks, units, points = (
        np.array([to_float(v) for v in part]) for part in (given.breaks, given.units, given.points)
    )
    edges = np.union1d(breaks, np.array(ours.breaks, dtype=float))
    edges = edges[edges <= min(domain.end, probes.overflow)]
    probes = probes.including(np.concatenate((edges, _nodes(edges))))

    table = np.zeros((len(breaks), max(1, *map(len, given.pieces))))
    for row, piece in zip(table, given.pieces, strict=True):
        row[: len(piece)] = [to_float(c) for c in piece]
    if any(b != rounded for b, rounded in zip(given.breaks, breaks.tolist(), strict=True)):
        return "a break is not a float"
    # A piece with too few floats inside to be sampled must be a constant that covers both its ends.
    narrow = np.flatnonzero(np.diff(breaks) <= 32 * np.spacing(np.abs(breaks[1:])))
    narrow = narrow[breaks[narrow + 1] <= edges[-1]]
    if narrow.size and (
        table[narrow, 1:].any()
        or not (
            sign * (table[narrow, 0] - probes.at(breaks[[narrow, narrow + 1]])) >= -16 * EPSILON * probes.size
        ).all()
    ):
        return "they cross on a very narrow piece"
    cell = breaks.searchsorted(probes.x, side="right") - 1
    u = (probes.x - breaks[cell]) / units[cell]
    bound = np.where(u == 0, points[cell] if domain.order == 0 else probes.y, horner(table[cell], u))
    wrong = ~(sign * (probes.y - bound) <= 16 * EPSILON * np.maximum(np.abs(probes.y), probes.size))
    if given.offset:
        wrong &= probes.x < breaks[-1]
    if wrong.any():
        return f"they cross {probes.x[wrong.argmax()] - domain.start:.10g} past the threshold"
    if given.offset:
        claimed = np.array([to_float(c) for c in (*given.offset, table[-1, 0])])
        average = long_run(probes, edges[edges <= breaks[-1]], _budget(domain))
        if average is None or given.growth or claimed.size != average.centres.size:
            return "the function does not settle to an average where it says"
        # Radii are mostly margin, which may differ; but the first can be all the wave's amplitude.
        needed = average.radii * np.append(0.999, np.full(domain.order, 0.1))
        if not (sign * (claimed - average.centres) >= needed).all():
            return "it misstates the long-run average or the oscillation about it"
    return ""


def _rate(g: Spline, sign: int) -> int:
    """The degree of sign · g at infinity, negative if it falls."""
    return g.growth and (g.growth if sign * g.pieces[-1][-1] > 0 else -g.growth)
