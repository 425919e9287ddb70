"""One solve: a bound on one payoff, given facts that make one moment problem."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lpbound.base.checks import Sense
from lpbound.core.engine.options import Options
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.payoff import Payoff
from lpbound.core.results.bound import Bound

if TYPE_CHECKING:
    from lpbound.core.engine.bracket import Bracket


class Chain:
    """Solves one problem after another, each with the last one's solution as its first guess.

    The facts follow each payoff, unless all the proofs are to share `fixed_rows`.
    """

    def __init__(self, *, fixed_rows: bool = False) -> None:
        self._fixed_rows = fixed_rows
        self._last: Bracket | None = None

    def solve(self, payoff: Payoff, facts: Facts, sense: Sense, options: Options) -> Bound:
        from lpbound.core.engine.attempts import answer  # with it comes python-flint

        if facts.moments and not self._fixed_rows:
            facts = facts.following(payoff)
        neighbour, self._last = self._last, None
        bound, self._last = answer(payoff, facts, sense, options, neighbour)
        return bound
