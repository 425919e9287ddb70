"""Everything that lpbound raises or warns about."""

from __future__ import annotations

import importlib
import inspect
import warnings
from collections.abc import Iterable
from types import ModuleType
from typing import Any


class LpboundError(Exception):
    """Base of every error that lpbound raises."""


class InputError(LpboundError, ValueError):
    """An argument or a file is malformed, or past a stated limit."""


class MissingExtraError(InputError, ImportError):
    """A feature needs an optional dependency that is not installed."""


class InfeasibleError(LpboundError):
    """No tail meets the constraints.

    Attributes
    ----------
    conflict : tuple of str
        The names of a smallest set of constraints that cannot hold together.
    certificate : Certificate or None
        The checked Farkas certificate that proves it.
    """

    def __init__(self, message: str, conflict: tuple[str, ...] = (), certificate: Any = None) -> None:
        super().__init__(message)
        self.conflict = conflict
        self.certificate = certificate


class UnboundedError(LpboundError):
    """The bound is infinite, or the payoff could not be bounded.

    Attributes
    ----------
    shown : bool
        Whether the bound was shown to be infinite. If not, it may be finite.
    """

    def __init__(self, message: str = "", shown: bool = True) -> None:
        super().__init__(message)
        self.shown = shown


class CertificateError(LpboundError):
    """A certificate does not prove its claim."""


class SolverError(LpboundError):
    """The solver failed before any bound could be proved."""


class LpboundWarning(UserWarning):
    """A result is valid but needs a second look."""


class ConvergenceWarning(LpboundWarning):
    """A bound is valid, but its gap is wider than the tolerance."""


class SamplingWarning(LpboundWarning):
    """A bound rests on samples where a proof was tried, or on samples that give cause for doubt."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs the '{extra}' extra. In the lpbound checkout, run: pip install '.[{extra}]'"
        ) from error


def level_of_caller() -> int:
    """The stack level of the user's own line. Python shows a warning once for each line that causes it."""
    level = 0
    frame = inspect.currentframe()
    while frame is not None and frame.f_globals.get("__name__", "").startswith("lpbound."):
        frame = frame.f_back
        level += 1
    return level


def warn_of(doubts: Iterable[str]) -> None:
    """Issue each as an LpboundWarning, at the user's own line."""
    for doubt in doubts:
        warnings.warn(doubt, LpboundWarning, stacklevel=level_of_caller())
