"""Certified worst-case bounds on tail probabilities and payoffs."""

from lpbound.model.constraints import Ellipsoid, Joint, Moment
from lpbound.model.errors import (
    CertificateError,
    ConvergenceWarning,
    InfeasibleError,
    InputError,
    LpboundError,
    LpboundWarning,
    SolverError,
    UnboundedError,
)
from lpbound.model.formula import expression
from lpbound.model.payoff import Payoff, function
from lpbound.model.piecewise import exceedance, interval, layer, piecewise, power
from lpbound.model.tail import Tail
from lpbound.model.version import VERSION as __version__
from lpbound.results.worst_case import WorstCase

__all__ = [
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
    "Tail",
    "UnboundedError",
    "WorstCase",
    "__version__",
    "exceedance",
    "expression",
    "function",
    "interval",
    "layer",
    "piecewise",
    "power",
]
