"""Long runs of one associative operation, such as a sum of a thousand steps.

Taken from the left, every partial result is built, which costs the square of the length. A run that is
found here can be combined in pairs instead.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from lpbound.core.payoffs.steps import Program, Step

# A run of fewer links costs little. Its partial results are kept, and can make an enclosure sharper.
_LONG = 16


class Link(NamedTuple):
    """The step at `position`, which is `earlier` combined with `later`. All three are positions."""

    position: int
    #: "+", which stands for a difference too, "*", "min", "max", "and" or "or".
    operation: str
    earlier: int
    later: int


def long_chains(program: Program) -> list[list[Link]]:
    """Each long run of links in which nothing but the next link uses a partial result."""
    uses = Counter(i for step in program for i in step.args)
    by_last_position: dict[int, list[Link]] = {}
    for position in range(len(program)):
        link = _link_at(program, position)
        if link is None:
            continue
        before = by_last_position.get(link.earlier)
        continues = before is not None and before[-1].operation == link.operation and uses[link.earlier] == 1
        chain = by_last_position.pop(link.earlier) if continues else []
        chain.append(link)
        by_last_position[position] = chain
    return [chain for chain in by_last_position.values() if len(chain) >= _LONG]


def _link_at(program: Program, position: int) -> Link | None:
    step = program[position]
    if step.op in ("+", "-", "*", "min", "max"):
        return Link(position, "+" if step.op == "-" else step.op, *step.args)
    if step.op == "where":
        condition, if_true, if_false = step.args
        if program[if_true] == Step("number", value=1):
            return Link(position, "or", condition, if_false)
        if program[if_false] == Step("number", value=0):
            return Link(position, "and", condition, if_true)
    return None
