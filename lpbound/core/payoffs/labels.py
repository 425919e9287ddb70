"""How a payoff and its expectation are written in results."""

from __future__ import annotations

import re

from lpbound.core.payoffs.formula import text_of
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.properties import is_event
from lpbound.core.payoffs.tokens import without_wrappers


def plain_label(payoff: Payoff) -> str:
    """The function of x, without any P(...) or E[...] that was typed around it."""
    whole = re.fullmatch(r"(?:P|Pr|E) ?[(\[]([^()\[\]]*)[)\]]", payoff.label)
    return whole[1] if whole else without_wrappers(payoff.label)


def expectation_of(payoff: Payoff) -> str:
    """Over the whole distribution, as people say it: "P(X > 100)" or "E[min(x, 5)]"."""
    label = payoff.label
    if without_wrappers(label) != label:
        return label
    if is_event(payoff) and re.search("[<>=≤≥]", label) and text_of(payoff) is not None:
        return f"P({re.sub(r'(?<![A-Za-z])x(?![A-Za-z])', 'X', label)})"
    return f"E[{label}]"
