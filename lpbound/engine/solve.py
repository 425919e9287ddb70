"""`upper_bound` and `lower_bound`."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from fractions import Fraction

from lpbound.certificate.certificate import Certificate
from lpbound.certificate.problem import SLOPE, Problem, functions_of, moment_problem
from lpbound.engine.certify import certify
from lpbound.engine.feasibility import explain
from lpbound.engine.loop import Search, search
from lpbound.engine.lp import Backend
from lpbound.engine.reduction import natural_lengths, reduce
from lpbound.envelope.enclose import enclose
from lpbound.envelope.types import Domain, Envelope
from lpbound.model.checks import Sense, number, one_of, whole_number
from lpbound.model.constraints import Moment
from lpbound.model.errors import ConvergenceWarning, InputError, SolverError, UnboundedError
from lpbound.model.formula import PayoffLike, as_payoff
from lpbound.model.payoff import Payoff
from lpbound.model.piecewise import Piecewise, constant
from lpbound.model.polynomial import round_up, to_float
from lpbound.model.tail import Tail, require_tail
from lpbound.results.bound import Bound, Round

# Conic solvers stop near 1e-9, and the bound inherits their error several times over.
_CONIC_RTOL = 1e-7


def upper_bound(
    payoff: PayoffLike,
    tail: Tail,
    *,
    rtol: float = 1e-9,
    backend: str = "cvxpy",
    solver: str | None = None,
    prove: bool = False,
    max_rounds: int = 40,
) -> Bound:
    """The most that E[payoff(X); X in the tail] can be, with its proof.

    `backend` is "cvxpy", with any installed `solver`, or "highs" to talk to HiGHS directly.
    `prove` encloses formulas in ball arithmetic instead of sampling them. If the gap is not within
    `rtol` after `max_rounds`, the bound is still valid, and comes with a ConvergenceWarning.
    """
    return _bound(payoff, tail, "upper", _options(tail, rtol, backend, solver, prove, max_rounds))


def lower_bound(
    payoff: PayoffLike,
    tail: Tail,
    *,
    rtol: float = 1e-9,
    backend: str = "cvxpy",
    solver: str | None = None,
    prove: bool = False,
    max_rounds: int = 40,
) -> Bound:
    """The least that E[payoff(X); X in the tail] can be. The options are those of `upper_bound`."""
    return _bound(payoff, tail, "lower", _options(tail, rtol, backend, solver, prove, max_rounds))


@dataclass(frozen=True)
class _Options:
    rtol: float
    backend: Backend
    prove: bool
    max_rounds: int


def _options(
    tail: Tail, rtol: float, backend: str, solver: str | None, prove: bool, max_rounds: int
) -> _Options:
    conic = not all(isinstance(moment, Moment) for moment in require_tail(tail).moments)
    if not 0 < (rtol := number(rtol, "rtol")) < 1:
        raise InputError(f"rtol must lie strictly between 0 and 1, not {rtol:g}.")
    make: Backend
    if one_of(backend, "backend", ("cvxpy", "highs")) == "cvxpy":
        from lpbound.engine.cvxpy_backend import CvxpyLp, solver_name

        name = solver_name(solver, conic=conic)
        make = lambda reduced: CvxpyLp(reduced, name)  # noqa: E731
    elif conic or solver is not None:
        raise InputError('backend "highs" takes no solver and no joint constraints. Use backend "cvxpy".')
    else:
        from lpbound.engine.highs_backend import HighsLp

        make = lambda reduced: HighsLp(reduced.low, reduced.high)  # noqa: E731
    rounds = whole_number(max_rounds, "max_rounds", 1, 1000)
    return _Options(max(rtol, _CONIC_RTOL * conic), make, bool(prove), rounds)


def _bound(payoff: PayoffLike, tail: Tail, sense: Sense, options: _Options) -> Bound:
    h = as_payoff(payoff)
    bound = _attempt(h, tail, sense, options, 0)
    for effort in (1, 2):
        # A loose envelope can be the cause, and more work moves its horizon out.
        if bound.converged or not any(e and e.horizon < math.inf for e in bound.certificate.envelopes):
            break
        retry = _attempt(h, tail, sense, options, effort)
        helped, bound = retry.gap < bound.gap / 2, min(bound, retry, key=lambda b: b.gap)
        if not helped:
            break
    if not bound.converged:
        caveats = "".join(f" {e.caveat}" for e in bound.certificate.envelopes if e and e.caveat)
        message = f"The {sense} bound {bound.value:.10g} is valid, but may be loose by up to {bound.gap:.2g}."
        warnings.warn(message + caveats, ConvergenceWarning, stacklevel=3)
    return bound


def _domain(payoff: Payoff, tail: Tail, effort: int) -> Domain:
    start, end = tail.direction * tail.threshold, tail.direction * tail.endpoint
    lengths = natural_lengths(tail) or _moment_lengths(payoff, tail, start)
    scale = min(lengths[0] / max(tail.order, 1), end - start)
    return Domain(start, end, tail.order, 2.0 ** round(math.log2(scale)), effort=effort)


def _moment_lengths(payoff: Payoff, tail: Tail, start: float) -> list[float]:
    """A typical length when density and slope give none: from a polynomial moment, or else from the breaks."""
    functions = functions_of(payoff, tail)
    values = [m.value if isinstance(m, Moment) else None for m in tail.moments for _ in m.functions]
    lengths = []
    for f, value in zip(functions[1:], values, strict=True):
        most = value[1] if isinstance(value, tuple) else value
        if isinstance(f, Piecewise) and most and tail.mass_range[1] and f.breaks[-1] <= start and f.degree:
            piece = f.right_of(Fraction(start))
            spare = abs(most / tail.mass_range[1] - to_float(piece[0])) if piece else 0.0
            lengths += [
                (spare / abs(to_float(c))) ** (1 / j) for j, c in enumerate(piece) if j and to_float(c)
            ]
    if lengths := [s for s in lengths if 0 < s < math.inf]:
        return [min(lengths)]
    breaks = sorted(b - start for f in functions for b in f.breakpoints if start < b < math.inf)
    return [breaks[len(breaks) // 2] if breaks else abs(start) or 1.0]


def _search(problem: Problem, tail: Tail, domain: Domain, options: _Options) -> tuple[Search, float]:
    """The search, and the absolute part of its tolerance in scaled units."""
    reduced = reduce(problem, natural_lengths(tail), domain.scale)
    exact = problem.payoff[0] is problem.payoff[1] and all(row.lower is row.upper for row in problem.rows)
    atol = options.rtol * reduced.floor * (1.0 if problem.groups else 1e-3 if exact else 0.1)
    return search(reduced, options.backend, options.rtol / 4, atol / 4, options.max_rounds), atol


def _envelopes(payoff: Payoff, tail: Tail, domain: Domain, options: _Options) -> tuple[Envelope | None, ...]:
    return tuple(enclose(f, domain, prove=options.prove) for f in functions_of(payoff, tail))


def _refute(tail: Tail, options: _Options) -> Certificate | None:
    """A proof that the zero payoff has an upper bound below zero, which no tail can meet."""
    zero = constant(Fraction(0))
    domain = _domain(zero, tail, 0)
    envelopes = _envelopes(zero, tail, domain, options)
    problem = moment_problem(zero, tail, "upper", envelopes)
    best, _ = _search(problem, tail, domain, replace(options, max_rounds=max(options.max_rounds, 40)))
    if best.dual is None or best.value >= 0:
        return None
    dual, value = certify(best.reduced, best.dual)
    return (
        Certificate(zero, tail, "upper", round_up(value), dual, envelopes, domain)
        if round_up(value) < 0
        else None
    )


def _by_box(best: Search, options: _Options) -> list[tuple[tuple[Fraction, ...], Fraction]]:
    """The proof from the box around the joint constraints. Where they do not bind, it has more digits."""
    from lpbound.engine.highs_backend import HighsLp

    box = replace(best.reduced, problem=replace(best.reduced.problem, groups=()))
    found = search(box, lambda r: HighsLp(r.low, r.high), 1e-10, 1e-13 * box.floor, options.max_rounds)
    return (
        [certify(best.reduced, found.dual)]
        if found.dual is not None and found.value <= best.value + 1e-9
        else []
    )


def _require_feasible(tail: Tail, options: _Options) -> None:
    if (certificate := _refute(tail, options)) is not None:
        raise explain(tail, certificate, lambda part: _refute(part, options))


def _attempt(payoff: Payoff, tail: Tail, sense: Sense, options: _Options, effort: int) -> Bound:
    from lpbound.engine.witness import worst_case

    domain = _domain(payoff, tail, effort)
    envelopes = _envelopes(payoff, tail, domain, options)
    problem = moment_problem(payoff, tail, sense, envelopes)
    try:
        best, atol = _search(problem, tail, domain, options)
    except UnboundedError:
        _require_feasible(tail, options)
        raise
    if best.atoms is None or best.dual is None or not best.closed(options.rtol, atol):
        _require_feasible(tail, options)
        if best.atoms is None or best.dual is None:
            raise best.failure or SolverError(
                "No tail that meets the constraints was found, nor a proof that there is none. "
                "They may only just be feasible: widen them a little, or raise max_rounds."
            )
    dual, proved = certify(best.reduced, best.dual)
    if problem.groups:
        dual, proved = min([(dual, proved), *_by_box(best, options)], key=lambda proof: proof[1])
    sign = 1 if sense == "upper" else -1
    certificate = Certificate(payoff, tail, sense, sign * round_up(proved) + 0.0, dual, envelopes, domain)

    unit = float(best.reduced.units[0])
    tolerance = options.rtol * abs(certificate.value) + atol * unit
    extreme, scaled = worst_case(best, tolerance / unit / 8, tail.direction)
    witness = sign * scaled * unit + 0.0
    if problem.groups and extreme.escaped_moment:
        # An interior-point solver lets a little escape whenever that costs nothing. Ties are light.
        end = problem.start + 32 * best.reduced.reach * domain.scale
        near, _ = _search(replace(problem, end=end), tail, domain, options)
        if (
            near.atoms is not None
            and sign * certificate.value - near.witness * near.reduced.units[0] <= tolerance
        ):
            extreme, scaled = worst_case(near, 0.0, tail.direction)
            witness = sign * scaled * float(near.reduced.units[0])
    horizon = min((e.horizon for e in envelopes if e), default=math.inf)
    if horizon < problem.end and (
        extreme.escaped_moment or max(extreme.lengths, default=0) > horizon - problem.start
    ):
        # The tail found leans on a loose envelope. One that stays inside the horizon has a value that is known.
        inside, _ = _search(
            replace(problem, end=max(horizon, problem.start + domain.scale)), tail, domain, options
        )
        reached = extreme.expect(payoff)
        witness = reached if math.isfinite(reached) else witness
        if inside.atoms is not None and abs(certificate.value - witness) > tolerance:
            extreme, scaled = worst_case(inside, 0.0, tail.direction)
            witness = sign * scaled * float(inside.reduced.units[0])

    escaped = {row.name: extreme.escaped_part(row.upper) for row in problem.rows if row.upper is not None}
    prices = [sign * to_float(y) + 0.0 for y in best.reduced.exact_dual(best.dual.y)]
    prices[SLOPE] = -prices[SLOPE] + 0.0
    unknown = {name for name in ("density", "slope") if getattr(tail, name) is None}
    return Bound(
        certificate,
        witness,
        abs(certificate.value - witness) <= tolerance,
        extreme,
        {name: amount for name, amount in escaped.items() if amount},
        {row.name: price for row, price in zip(problem.rows, prices, strict=True) if row.name not in unknown},
        tuple(
            Round(columns, *(sign * unit * end if math.isfinite(end) else math.nan for end in ends))
            for columns, *ends in best.history
        ),
    )
