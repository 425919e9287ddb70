"""An envelope that rests on a function's samples, with what it assumes and what gives cause for doubt.

Cells run from the start to an edge. Beyond it the function is enclosed by its range, its rate of growth or its
long-run average, and unless it has settled there, the edge is the envelope's horizon.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from lpbound.core.envelope.cells import ABOVE, BELOW, Cell, Ending, breaks_of, spline_of, unit_for
from lpbound.core.envelope.interval.limits import limits_at_ends
from lpbound.core.envelope.probes import REACH_OCTAVES, Probes, probe, scattered, shown_at
from lpbound.core.envelope.sampled.average import Average, NoAverage, long_run
from lpbound.core.envelope.sampled.fitting import cell_budget, fit_cells, merge_constants, points_all_over
from lpbound.core.envelope.sampled.growth import last_piece
from lpbound.core.envelope.types import Domain, Envelope
from lpbound.core.payoffs.formula import Formula
from lpbound.core.payoffs.payoff import Function, Payoff, caller_of
from lpbound.wording import sampling as wording
from lpbound.wording.remark import Remark

# If the budget of cells runs out among flat stretches, they are probed again, at most this many times.
_DENSER_LOOKS = 3
# Each such look adds this many probes for each cell of the budget.
_DENSER_PROBES_PER_CELL = 128
# So many probes are added just beyond the edge, where the standard ones may be too few to show a range.
_PROBES_PAST_EDGE = 64
# A judgement: a cell is noisy if its sides are further apart than this share of its size.
_NOISY_SHARE = 1e-9
# A judgement: a cell this many times narrower than its distance holds too little mass for its noise to matter.
_NEGLIGIBLY_NARROW = 1000
# The work of one cell, and of one value in ball arithmetic.
_PER_CELL, _PER_BALL = 100, 60


def sampled_envelope(f: Payoff, domain: Domain) -> Envelope:
    """Splines on either side of f, provided that it has no feature that every sample misses."""
    # A formula cannot change between calls, as a callable with state can.
    return remembered(f, domain) if isinstance(f, Formula) else _envelope(f, domain)


def _envelope(f: Payoff, domain: Domain) -> Envelope:
    with np.errstate(all="ignore"):
        probes, cells = _resolve(probe(f, domain, limits_at_ends(f, domain), recompute=True))
        probes, ending = _ending(probes, cells)
        if ending.is_tight(domain.tolerance, probes.size):
            envelope = _tight_envelope(probes, cells, ending)
        else:
            envelope = _loose_envelope(probes, cells, ending)
    return replace(
        envelope,
        assumptions=(*_assumptions(probes), *envelope.assumptions),
        doubts=(*_doubts(probes), *envelope.doubts),
        work=_PER_CELL * len(cells) + _PER_BALL * sum(sum(leaf.recomputed) for leaf in probes.sampler.leaves),
    )


#: `_envelope`, with its last few results kept.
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
    points = probes.at(np.array(breaks_of(all_cells))).tolist()
    is_noisy = any(_is_noisy(cell, probes) for cell in cells)
    return Envelope(
        lower=spline_of(all_cells, BELOW, None, points),
        upper=spline_of(all_cells, ABOVE, None, points),
        proof="numerical",
        caveat=wording.noisy_values(probes.f.label) if is_noisy else "",
    )


def _loose_envelope(probes: Probes, cells: list[Cell], ending: Ending) -> Envelope:
    """The long-run average ends the envelope if there is one and it will be integrated. Otherwise `ending` does."""
    f, edge = probes.f, _edge(cells)
    reach = edge - probes.domain.start
    may_average = ending.constants is not None and _cut_short(probes, cells) and probes.domain.order > 0
    average = long_run(probes, np.array(breaks_of(cells))) if may_average else None
    basis: wording.Basis
    doubts = []
    if isinstance(average, Average):
        ending, basis = average.ending(unit_for(reach)), "average"
        mean, radius = float(average.centres[-1]), float(average.radii[-1])
        assumption = wording.keeps_its_average(f.label, mean, radius, declared=average.declared)
        if isinstance(f, Function) and f.limit is not None and not average.declared:
            doubts.append(wording.contradicted_limit(f.label, mean))
    elif ending.constants is not None:
        assumption, basis = wording.keeps_its_range(f.label, *ending.constants), "range"
        if average is NoAverage.CONTRADICTED and not _has_bounds(f):
            doubts.append(wording.unsteady_average(f.label, is_callable=isinstance(f, Function)))
    else:
        assumption, basis = wording.keeps_its_growth(f.label), "growth"
    points = probes.at(np.array(breaks_of(cells))).tolist()
    return Envelope(
        lower=None if ending.below is None else spline_of(cells, BELOW, ending.below, points),
        upper=None if ending.above is None else spline_of(cells, ABOVE, ending.above, points),
        proof="numerical",
        assumptions=(assumption,),
        horizon=edge,
        caveat=wording.loosely_enclosed(f.label, reach, basis),
        doubts=tuple(doubts),
    )


def _assumptions(probes: Probes) -> Iterator[Remark]:
    """What any envelope from these samples rests on."""
    yield wording.no_narrow_feature(probes.f.label)
    if probes.overflow < math.inf:
        yield wording.unchanged_past_overflow(probes.f.label, probes.overflow - probes.domain.start)


def _doubts(probes: Probes) -> Iterator[Remark]:
    """Samples that are all equal, samples that are not finite, and a callable that means two things."""
    f, domain, is_callable = probes.f, probes.domain, isinstance(probes.f, Function)
    has_declared_breaks = isinstance(f, Function) and bool(f.breaks)
    knows_its_breaks = has_declared_breaks or (probes.sampler.complete and bool(f.breakpoints))
    if probes.y.min() == probes.y.max() and not knows_its_breaks and domain.start < domain.end:
        yield wording.equal_samples(f.label, probes.y[0], is_callable=is_callable)
    # Growth past the largest float hides nothing: that side is left unbounded, or to the declared bound.
    if probes.partly_unseen and not probes.infinities and not _has_bounds(f):
        yield wording.unseen_past_overflow(f.label, shown_at(f, probes.overflow), is_callable=is_callable)
    if any(caller_of(part).inverts_bools for part in probes.sampler.callables):
        yield wording.inverted_bools(f.label)


def _has_bounds(f: Payoff) -> bool:
    """Whether the user has bounded f on both sides."""
    return isinstance(f, Function) and f.bounds is not None and f.bounds[1] - f.bounds[0] < math.inf


def _is_noisy(cell: Cell, probes: Probes) -> bool:
    """Whether the function's own rounding has kept the sides of a cell that matters well apart."""
    distance = cell.left - probes.domain.start
    if not cell.higher or cell.right - cell.left <= distance / _NEGLIGIBLY_NARROW:
        return False
    size = max(probes.size, abs(cell.low) + abs(cell.higher[0]))
    return cell.high - cell.low > _NOISY_SHARE * size
