"""Envelopes that rest on a function's sampled values."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lpbound.core.envelope.cells import ABOVE, BELOW, Cell, Ending, LastPiece, breaks_of, spline_of, unit_for
from lpbound.core.envelope.probes import REACH_OCTAVES, Probes, probe, scattered
from lpbound.core.envelope.sampled.average import Average, NoAverage, long_run
from lpbound.core.envelope.sampled.doubts import (
    contradicted_limit,
    has_bounds,
    sampling_doubts,
    unsteady_average,
)
from lpbound.core.envelope.sampled.fitting import cell_budget, fit_cells, merge_constants, points_all_over
from lpbound.core.envelope.sampled.growth import last_piece
from lpbound.core.envelope.types import Domain, Envelope
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Function, Payoff
from lpbound.core.polynomials.spline import Spline

# Where the budget runs out among flat stretches, they are probed again: so often at most, and so densely.
_DENSER_LOOKS = 3
_DENSER_PROBES_PER_CELL = 128
# Enough probes just beyond the edge for a range, however few the standard ones are there.
_PROBES_PAST_EDGE = 64
# Judgements: the user is told of noise when a cell's sides are further apart than this share of its size,
_NOISY_SHARE = 1e-9
# unless the cell is this many times narrower than its distance, and so holds little mass.
_NEGLIGIBLY_NARROW = 1000


class _LooseEnding(NamedTuple):
    ending: Ending
    #: What it rests on, as a sentence.
    assumption: str
    #: What the function is enclosed by, as words that follow "by".
    basis: str
    doubts: tuple[str, ...] = ()


def sampled_envelope(f: Payoff, domain: Domain) -> Envelope:
    """Splines on either side of f, provided that it has no feature that every sample misses."""
    # A formula cannot change between calls, as a callable with state can.
    return remembered(f, domain) if isinstance(f, Formula) else _envelope(f, domain)


def _envelope(f: Payoff, domain: Domain) -> Envelope:
    with np.errstate(all="ignore"):
        probes, cells = _resolve(probe(f, domain, mend=True))
        probes, ending = _ending(probes, cells)
        if ending.is_tight(domain.tolerance, probes.size):
            return _tight_envelope(probes, cells, ending)
        return _loose_envelope(probes, cells, ending)


remembered = lru_cache(maxsize=16)(_envelope)


def _resolve(probes: Probes) -> tuple[Probes, list[Cell]]:
    """Cells from the start, as far as they will go, and the probes that they were tested on."""
    domain, start, stop = probes.domain, probes.domain.start, probes.stop
    octaves = start + domain.scale * 2.0 ** np.arange(REACH_OCTAVES + 1)
    cuts = np.array([start, stop, 0.0, *probes.f.breakpoints, *octaves])
    cuts = np.unique(cuts[(start <= cuts) & (cuts <= stop)])
    cells = fit_cells(probes, cuts)
    if _edge(cells) >= stop or all(cell.low != cell.high for cell in cells):
        return probes, cells

    # Features that recur without end may also hide in what looked flat, where probes were sparse.
    shares = scattered(_DENSER_PROBES_PER_CELL * cell_budget(domain))
    for _ in range(_DENSER_LOOKS):
        edge = _edge(cells)
        probes = probes.including(start + (edge - start) * shares)
        cells = fit_cells(probes, cuts[: cuts.searchsorted(edge) + 1])
        if _edge(cells) - start > (edge - start) / 2:
            break
    return probes, cells


def _edge(cells: list[Cell]) -> float:
    return float(cells[-1].right)


def _cut_short(probes: Probes, cells: list[Cell]) -> bool:
    """Whether the cells end because the function has too many features, as an endless wave does."""
    return _edge(cells) < probes.stop or probes.crowded


def _ending(probes: Probes, cells: list[Cell]) -> tuple[Probes, Ending]:
    """Last pieces from the function's range or growth, and the probes that they were judged by."""
    domain, edge = probes.domain, _edge(cells)
    reach = edge - domain.start
    since = edge
    if _cut_short(probes, cells):
        # The outer half of the cells resolves the features that the sparse probes beyond will miss.
        since = edge - reach / 2
        outer_cells = [cell for cell in cells if cell.right > since]
        outer_breaks = np.array([*(cell.left for cell in outer_cells), edge])
        probes = probes.including(points_all_over(outer_breaks))
    if edge >= domain.end:
        value = float(probes.at(np.array([edge]))[0])
        return probes, Ending.between(value, value, unit_for(reach))

    last_finite = float(probes.x[probes.x < probes.overflow][-1])
    stretch = max(min(edge + reach, last_finite) - edge, 0)
    probes = probes.including(np.append(edge + stretch * scattered(_PROBES_PAST_EDGE), edge))
    below = last_piece(probes, since, edge, BELOW)
    above = last_piece(probes, since, edge, ABOVE)
    return probes, Ending(below=below, above=above)


def _tight_envelope(probes: Probes, cells: list[Cell], ending: Ending) -> Envelope:
    """The function has settled, so its ending is one more cell, which reaches infinity."""
    assert ending.constants is not None
    low, high = ending.constants
    endless = Cell(left=_edge(cells), right=math.inf, low=low, high=high)
    all_cells = merge_constants([*cells, endless], probes)
    noisy = any(_is_noisy(cell, probes) for cell in cells)
    return Envelope(
        lower=_side(probes, all_cells, BELOW, None),
        upper=_side(probes, all_cells, ABOVE, None),
        proof="numerical",
        assumptions=_sampling_assumptions(probes),
        caveat=f"Rounding errors in the values of {probes.f.label} limit the accuracy." if noisy else "",
        doubts=sampling_doubts(probes),
    )


def _loose_envelope(probes: Probes, cells: list[Cell], ending: Ending) -> Envelope:
    edge = _edge(cells)
    reach = edge - probes.domain.start
    loose = _best_loose_ending(probes, cells, ending)
    below, above = loose.ending
    return Envelope(
        lower=None if below is None else _side(probes, cells, BELOW, below),
        upper=None if above is None else _side(probes, cells, ABOVE, above),
        proof="numerical",
        assumptions=(*_sampling_assumptions(probes), loose.assumption),
        horizon=edge,
        caveat=f"{probes.f.label} is enclosed only loosely from {reach:.3g} past the threshold, "
        f"by {loose.basis}.",
        doubts=(*sampling_doubts(probes), *loose.doubts),
    )


def _best_loose_ending(probes: Probes, cells: list[Cell], ending: Ending) -> _LooseEnding:
    """The long-run average if the function has one and will be integrated, and otherwise `ending`."""
    label = probes.f.label
    if ending.constants is None:
        assumption = f"{label} keeps to the rate of growth that its farthest samples show."
        return _LooseEnding(ending=ending, assumption=assumption, basis="its rate of growth")
    doubts: tuple[str, ...] = ()
    if _cut_short(probes, cells) and probes.domain.order > 0:
        average = long_run(probes, np.array(breaks_of(cells)))
        if isinstance(average, Average):
            return _averaged_ending(probes.f, average, unit_for(_edge(cells) - probes.domain.start))
        if average is NoAverage.CONTRADICTED and not has_bounds(probes.f):
            doubts = (unsteady_average(probes.f),)
    low, high = ending.constants
    assumption = f"Far out, {label} stays between {low:.10g} and {high:.10g}."
    return _LooseEnding(ending=ending, assumption=assumption, basis="its range", doubts=doubts)


def _averaged_ending(f: Payoff, average: Average, unit: float) -> _LooseEnding:
    *offset_below, low = (average.centres - average.radii).tolist()
    *offset_above, high = (average.centres + average.radii).tolist()
    source = "as declared" if average.declared else "as estimated from samples"
    contradicted = isinstance(f, Function) and f.limit is not None and not average.declared
    return _LooseEnding(
        ending=Ending(
            below=LastPiece(coefficients=(low,), unit=unit, offset=tuple(offset_below)),
            above=LastPiece(coefficients=(high,), unit=unit, offset=tuple(offset_above)),
        ),
        assumption=f"{f.label} keeps oscillating about the average {average.centres[-1]:.10g} "
        f"± {average.radii[-1]:.2g}, {source}.",
        basis="its average and the size of its oscillation",
        doubts=(contradicted_limit(f, float(average.centres[-1])),) if contradicted else (),
    )


def _side(probes: Probes, cells: list[Cell], sign: int, last: LastPiece | None) -> Spline:
    points = probes.at(np.array(breaks_of(cells))).tolist()
    return spline_of(cells, sign, last, points)


def _sampling_assumptions(probes: Probes) -> tuple[str, ...]:
    label = probes.f.label
    sampled = f"{label} was sampled, and has no feature so narrow that every sample missed it."
    if probes.overflow == math.inf:
        return (sampled,)
    overflows = (
        f"{label} overflows floating point {probes.overflow - probes.domain.start:.3g} past the threshold, "
        "and carries on from there as it did before."
    )
    return sampled, overflows


def _is_noisy(cell: Cell, probes: Probes) -> bool:
    """Whether the function's own rounding has kept the sides of a cell that matters well apart."""
    distance = cell.left - probes.domain.start
    if not cell.higher or cell.right - cell.left <= distance / _NEGLIGIBLY_NARROW:
        return False
    size = max(probes.size, abs(cell.low) + abs(cell.higher[0]))
    return cell.high - cell.low > _NOISY_SHARE * size
