"""Certified worst-case bounds on tail probabilities and payoffs."""

from lpbound import plots
from lpbound.analysis.comparison import compare
from lpbound.analysis.cross_validation import cross_validate
from lpbound.analysis.diagnose import diagnose
from lpbound.analysis.quantiles import quantile_bounds, shortfall_bound
from lpbound.analysis.sweep import iter_sweep, sweep
from lpbound.base.errors import (
    CertificateError,
    ConvergenceWarning,
    InfeasibleError,
    InputError,
    LpboundError,
    LpboundWarning,
    SolverError,
    UnboundedError,
)
from lpbound.base.version import VERSION as __version__
from lpbound.calibration.example import example_sample
from lpbound.calibration.pareto import fit_pareto
from lpbound.calibration.tail import Tail
from lpbound.certificate.certificate import Certificate
from lpbound.closed_form.two_point import two_point
from lpbound.engine.solve import lower_bound, upper_bound
from lpbound.files.certificates import load_certificate, save_certificate
from lpbound.files.problems import read_problem
from lpbound.files.samples.read import read_sample
from lpbound.model.constraints import Ellipsoid, Joint, Moment
from lpbound.model.payoffs.formula import expression
from lpbound.model.payoffs.payoff import Payoff, function
from lpbound.model.payoffs.piecewise import exceedance, interval, layer, piecewise, power
from lpbound.results.bound import Bound
from lpbound.results.table import SweepRow, SweepTable
from lpbound.results.worst_case import WorstCase

__all__ = [
    "Bound",
    "Certificate",
    "CertificateError",
    "ConvergenceWarning",
    "Ellipsoid",
    "InfeasibleError",
    "InputError",
    "Joint",
    "LpboundError",
    "LpboundWarning",
    "Moment",
    "Payoff",
    "SolverError",
    "SweepRow",
    "SweepTable",
    "Tail",
    "UnboundedError",
    "WorstCase",
    "__version__",
    "compare",
    "cross_validate",
    "diagnose",
    "example_sample",
    "exceedance",
    "expression",
    "fit_pareto",
    "function",
    "interval",
    "iter_sweep",
    "layer",
    "load_certificate",
    "lower_bound",
    "piecewise",
    "plots",
    "power",
    "quantile_bounds",
    "read_problem",
    "read_sample",
    "save_certificate",
    "shortfall_bound",
    "sweep",
    "two_point",
    "upper_bound",
]
