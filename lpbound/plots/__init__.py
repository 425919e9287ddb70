"""Pictures and reports. Drawing needs the `plot` extra; importing this package does not."""

from lpbound.plots.band import plot_exceedance
from lpbound.plots.decisions import plot_decision
from lpbound.plots.diagnostics import plot_diagnostics, plot_index_bounds, plot_indices
from lpbound.plots.levels import plot_quantiles, plot_return_levels
from lpbound.plots.report import bound_html, save_report
from lpbound.plots.sheets import save_diagnostics, save_plot, save_quantiles
from lpbound.plots.solver import plot_profile, plot_residual, plot_rounds
from lpbound.plots.worst_case import plot_worst_case

__all__ = [
    "bound_html",
    "plot_decision",
    "plot_diagnostics",
    "plot_exceedance",
    "plot_index_bounds",
    "plot_indices",
    "plot_profile",
    "plot_quantiles",
    "plot_residual",
    "plot_return_levels",
    "plot_rounds",
    "plot_worst_case",
    "save_diagnostics",
    "save_plot",
    "save_quantiles",
    "save_report",
]
