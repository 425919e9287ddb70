"""Which pictures apply to a question. Each is a drawing that waits for its axes, and solves nothing until then."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from lpbound.base.checks import sequence
from lpbound.base.errors import InputError
from lpbound.base.numbers import Rational
from lpbound.core.facts.facts import Facts
from lpbound.core.facts.tail import require_tail
from lpbound.core.results.bound import Bound
from lpbound.data.diagnose import ThresholdRow
from lpbound.data.indices import IndexRow
from lpbound.plots.band import plot_exceedance
from lpbound.plots.canvas import checked_variable
from lpbound.plots.indices import has_index, plot_index_bounds, plot_indices
from lpbound.plots.quantiles import Asked, plot_quantiles
from lpbound.plots.residual import plot_residual
from lpbound.plots.return_levels import plot_return_levels
from lpbound.plots.solver import plot_profile, plot_rounds
from lpbound.plots.thresholds import checked_rows, plot_diagnostics
from lpbound.plots.views import worst_case_view
from lpbound.plots.worst_case import draw_worst_case

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A picture that waits for the keyword `ax`, and returns it.
Drawing: TypeAlias = Callable[..., "Axes"]


def panels(sides: Sequence[Bound], *, variable: str = "x") -> list[Drawing]:
    """Every picture that applies to one problem: those that explain, and then the solver's."""
    return [*explaining_panels(sides, variable=variable), *solver_panels(sides, variable=variable)]


def explaining_panels(sides: Sequence[Bound], *, variable: str = "x") -> list[Drawing]:
    """The band on P(X > x), and then the distribution that gives each side."""
    first, view, variable = sides[0], worst_case_view(sides), checked_variable(variable)
    band = partial(plot_exceedance, first.tail, bound=first, variable=variable)
    return [band, *(partial(draw_worst_case, bound, view, variable=variable) for bound in sides)]


def solver_panels(sides: Sequence[Bound], *, variable: str = "x") -> list[Drawing]:
    """The first side's residual, the rounds, and the closed form if there is one."""
    first = sides[0]
    drawings: list[Drawing] = [partial(plot_residual, first, variable=variable), partial(plot_rounds, *sides)]
    if _has_closed_form(first):
        drawings.append(partial(plot_profile, first))
    return drawings


def quantile_panels(
    tail: Facts,
    levels: Asked = (),
    *,
    periods: Asked = (),
    per_year: Rational | None = None,
    variable: str = "x",
) -> list[Drawing]:
    """The return levels, if the rate is known; and the band with the quantiles, if there are levels."""
    levels, periods = _reusable(levels, "levels"), _reusable(periods, "periods")
    drawings: list[Drawing] = []
    if per_year is not None:
        drawings.append(partial(plot_return_levels, tail, periods, per_year=per_year, variable=variable))
    elif periods:
        raise InputError("periods needs per_year, the number of observations in a year.")
    if levels:
        drawings.append(partial(plot_quantiles, tail, levels, variable=variable))
    if not drawings:
        raise InputError("There is nothing to draw: give levels, or per_year.")
    return drawings


def diagnostic_panels(
    rows: Iterable[ThresholdRow], index_rows: Iterable[IndexRow] = (), *, variable: str = "x"
) -> list[Drawing]:
    """The thresholds; the index by threshold, if one has the right sign; and the bound by index, if it is given."""
    table, by_index = checked_rows(rows), sequence(index_rows, "index_rows")
    drawings: list[Drawing] = [partial(plot_diagnostics, table, variable=variable)]
    if any(map(has_index, table)):
        drawings.append(partial(plot_indices, table, variable=variable))
    if by_index:
        drawings.append(partial(plot_index_bounds, by_index))
    return drawings


def _reusable(asked: Asked, name: str) -> Asked:
    """An iterator or an array cannot be asked whether it is empty."""
    return asked if isinstance(asked, Mapping) else sequence(asked, name)


def _has_closed_form(bound: Bound) -> bool:
    from lpbound.questions.closed_form.two_point import profile

    try:
        profile(bound.payoff, require_tail(bound.tail), bound.sense)
    except InputError:
        return False
    return True
