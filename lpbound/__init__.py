"""Certified worst-case bounds on tail probabilities and payoffs."""

import lpbound.base.startup as _startup  # noqa: F401 (first, so that it covers the other imports)
from lpbound import plots
from lpbound.answers.bounds import Bounds, bounds
from lpbound.base.errors import (
    CertificateError,
    ConvergenceWarning,
    InfeasibleError,
    InputError,
    LpboundError,
    LpboundWarning,
    SamplingWarning,
    SolverError,
    UnboundedError,
)
from lpbound.base.version import VERSION as __version__
from lpbound.core.certificate.certificate import Certificate
from lpbound.core.facts.constraints.constraint import Moment
from lpbound.core.facts.constraints.ellipsoid import Ellipsoid
from lpbound.core.facts.constraints.joint import Joint
from lpbound.core.facts.constraints.tail_index import TailIndex
from lpbound.core.facts.facts import Source
from lpbound.core.facts.family import Family
from lpbound.core.facts.tail import TailFacts
from lpbound.core.payoffs.formula import Formula, expression, ratio
from lpbound.core.payoffs.payoff import Function, Payoff, function
from lpbound.core.payoffs.piecewise import (
    Piecewise,
    exceedance,
    interpolate,
    interval,
    layer,
    piecewise,
    power,
)
from lpbound.core.payoffs.ratio import Ratio
from lpbound.core.results.bound import Bound, Round
from lpbound.core.results.worst_case import WorstCase
from lpbound.data.annual import annual_maxima
from lpbound.data.comparison import Comparison, TextbookBounds, compare, compare_quantile
from lpbound.data.diagnose import IndexRow, ThresholdRow, diagnose, diagnose_index, largest_index
from lpbound.data.distribution import DistributionSource
from lpbound.data.observations import example_sample
from lpbound.data.pareto import Estimate, ParetoFit, fit_pareto
from lpbound.data.reader.read import read_sample
from lpbound.data.source import SampleSource
from lpbound.data.tail import Tail
from lpbound.files.certificates import SavedBound, load_certificate, save_certificate
from lpbound.files.problems import Problem, read_problem
from lpbound.plots.notebook import register_displays as _register_displays
from lpbound.questions.bounds import lower_bound, upper_bound
from lpbound.questions.claims import ClaimCheck
from lpbound.questions.closed_form.two_point import TwoPoint, two_point
from lpbound.questions.cross_validation import CrossValidation, cross_validate
from lpbound.questions.decisions import Decision, maximin, minimax
from lpbound.questions.levels import LevelCertificate
from lpbound.questions.quantiles import QuantileBounds, ShortfallBound, quantile_bounds, shortfall_bound
from lpbound.questions.sweep import iter_sweep, sweep
from lpbound.questions.sweep_table import SweepRow, SweepTable
from lpbound.questions.years import return_level, return_levels

_register_displays()

__all__ = [
    "Bound",
    "Bounds",
    "Certificate",
    "CertificateError",
    "ClaimCheck",
    "Comparison",
    "ConvergenceWarning",
    "CrossValidation",
    "Decision",
    "DistributionSource",
    "Ellipsoid",
    "Estimate",
    "Family",
    "Formula",
    "Function",
    "IndexRow",
    "InfeasibleError",
    "InputError",
    "Joint",
    "LevelCertificate",
    "LpboundError",
    "LpboundWarning",
    "Moment",
    "ParetoFit",
    "Payoff",
    "Piecewise",
    "Problem",
    "QuantileBounds",
    "Ratio",
    "Round",
    "SampleSource",
    "SamplingWarning",
    "SavedBound",
    "ShortfallBound",
    "SolverError",
    "Source",
    "SweepRow",
    "SweepTable",
    "Tail",
    "TailFacts",
    "TailIndex",
    "TextbookBounds",
    "ThresholdRow",
    "TwoPoint",
    "UnboundedError",
    "WorstCase",
    "__version__",
    "annual_maxima",
    "bounds",
    "compare",
    "compare_quantile",
    "cross_validate",
    "diagnose",
    "diagnose_index",
    "example_sample",
    "exceedance",
    "expression",
    "fit_pareto",
    "function",
    "interpolate",
    "interval",
    "iter_sweep",
    "largest_index",
    "layer",
    "load_certificate",
    "lower_bound",
    "maximin",
    "minimax",
    "piecewise",
    "plots",
    "power",
    "quantile_bounds",
    "ratio",
    "read_problem",
    "read_sample",
    "return_level",
    "return_levels",
    "save_certificate",
    "shortfall_bound",
    "sweep",
    "two_point",
    "upper_bound",
]
