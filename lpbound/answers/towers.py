"""Layers that lie one above another, as one payoff. A bound on their sum is tighter than the sum of their bounds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from operator import add

from lpbound.base.numbers import simplest_type, written
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.payoffs.piecewise import layer
from lpbound.core.payoffs.properties import extent_of_layer


def tower_of(payoffs: Sequence[Payoff]) -> Payoff | None:
    """The sum of the layers among these payoffs. Layers that overlap are alternatives, and make no tower."""
    layers = [payoff for payoff in payoffs if extent_of_layer(payoff)]
    extents = sorted(filter(None, map(extent_of_layer, layers)))
    gaps = [attachment - top for (_, top), (attachment, _) in pairwise(extents)]
    if not gaps or min(gaps) < 0:
        return None
    if any(gaps):
        total: Payoff = reduce(add, layers)
        return total
    attachment, limit = extents[0][0], extents[-1][1] - extents[0][0]
    whole = layer(attachment, limit)
    if limit == math.inf:
        return whole
    return replace(whole, label=f"{written(simplest_type(limit))} xs {written(simplest_type(attachment))}")
