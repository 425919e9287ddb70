"""The problems of a sweep over named numbers: each payoff at every combination of their values."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple, TypeAlias

from lpbound.base.checks import sequence, shown
from lpbound.base.errors import InputError
from lpbound.core.facts.facts import Facts
from lpbound.core.payoffs.formula import PayoffLike, as_quantity
from lpbound.core.payoffs.named_numbers import names_in, with_numbers
from lpbound.core.payoffs.syntax import is_reserved
from lpbound.questions.sweep_table import SweepRow

#: Its parameters are names of the sweep.
FactsOfNames: TypeAlias = Callable[..., Facts]

# The facts of so many combinations are kept, since a calibration is slow.
_FACTS_KEPT = 1000


class Failure(NamedTuple):
    """In place of the facts of a problem that could not be posed."""

    reason: str

    @staticmethod
    def of(error: Exception) -> Failure:
        return Failure(f"{type(error).__name__}: {error}")


class Combinations:
    def __init__(self, payoffs: Any, facts: Any, over: Mapping[str, Iterable[Any]]) -> None:
        self.values = _checked_values(over)
        given = [payoffs] if isinstance(payoffs, str) or callable(payoffs) else sequence(payoffs, "payoffs")
        self.payoffs = [payoff if isinstance(payoff, str) else as_quantity(payoff) for payoff in given]
        self.facts, self.of_facts = facts, _parameters(facts, self.values)
        formulas = [payoff for payoff in self.payoffs if isinstance(payoff, str)]
        for name in filter(is_reserved, self.values):
            if any(re.search(rf"\b{name}\b(?!\s*\()", formula) for formula in formulas):
                raise InputError(
                    f"The name {shown(name)} already means something in a formula. Choose another."
                )
        in_formulas = {name for formula in formulas for name in names_in(formula)}
        if lacking := sorted(in_formulas - set(self.values)):
            raise InputError(f"A payoff has the name {shown(lacking[0])}, to which over gives no values.")
        if unused := [name for name in self.values if name not in (*in_formulas, *self.of_facts)]:
            raise InputError(
                f"over has the name {shown(unused[0])}, which neither a formula nor the facts use."
            )
        self.count = len(self.payoffs) * math.prod(map(len, self.values.values()))

    def problems(self) -> Iterator[tuple[PayoffLike, Facts | Failure]]:
        facts_at = lru_cache(_FACTS_KEPT)(self._facts_at)
        for payoff, positions in self._positions():
            facts = facts_at(*(positions[name] for name in self.of_facts))
            if isinstance(payoff, str):
                try:
                    payoff = with_numbers(payoff, self._values_at(positions, names_in(payoff)))
                except InputError as error:
                    facts = Failure.of(error)
            yield payoff, facts

    def labelled(self, rows: Iterable[SweepRow]) -> Iterator[SweepRow]:
        """The rows of `problems`, with the values that each belongs to."""
        for row, (payoff, positions) in zip(rows, self._positions(), strict=True):
            formula = " ".join(payoff.split()) if isinstance(payoff, str) else row.payoff
            yield replace(row, parameters=self._values_at(positions, self.values), formula=formula)

    def _positions(self) -> Iterator[tuple[PayoffLike, dict[str, int]]]:
        """Each payoff, with the position of each name's value. A value itself may be no key for a cache."""
        for payoff in self.payoffs:
            for positions in product(*(range(len(values)) for values in self.values.values())):
                yield payoff, dict(zip(self.values, positions, strict=True))

    def _values_at(self, positions: Mapping[str, int], names: Iterable[str]) -> dict[str, Any]:
        return {name: self.values[name][positions[name]] for name in names}

    def _facts_at(self, *positions: int) -> Facts | Failure:
        if isinstance(self.facts, Facts):
            return self.facts
        try:
            facts: Facts = self.facts(
                **self._values_at(dict(zip(self.of_facts, positions, strict=True)), self.of_facts)
            )
        except Exception as error:  # one combination's failure, of whatever kind, must not lose the others
            return Failure.of(error)
        return facts


def _checked_values(over: object) -> dict[str, tuple[Any, ...]]:
    if not (isinstance(over, Mapping) and over and all(isinstance(name, str) for name in over)):
        raise InputError(f'over must map names to their values, as in {{"k": [1, 2]}}, not {shown(over)}.')
    values = {name: tuple(sequence(own, f"over[{name!r}]")) for name, own in over.items()}
    if empty := [name for name, own in values.items() if not own]:
        raise InputError(f"over[{empty[0]!r}] is empty.")
    return values


def _parameters(facts: object, names: Iterable[str]) -> list[str]:
    """The names that the facts depend on."""
    if isinstance(facts, Facts):
        return []
    if not callable(facts):
        raise InputError(
            f"With over, give one Tail or Family, or a function of the names, not {shown(facts)}."
        )
    signature = inspect.signature(facts)
    takes_all = any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values())
    taken = [name for name in names if takes_all or name in signature.parameters]
    try:
        signature.bind(**dict.fromkeys(taken))
    except TypeError as error:
        raise InputError(f"The function for the facts does not fit the names of over: {error}.") from None
    return taken
