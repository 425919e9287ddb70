"""The parts of a worst case."""

from __future__ import annotations

from collections.abc import Sequence

# A counterexample is listed if it has no more parts than this.
_MOST_LISTED = 6


def place(origin: float, end: float, order: int) -> str:
    """Where one atom or ramp lies."""
    if order == 0 or end == origin:
        return f"at {end:.8g}"
    form = "spread evenly" if order == 1 else "in a falling ramp"
    return f"{form} from {origin:.8g} to {end:.8g}"


def counterexample(parts: Sequence[tuple[float, str]], escape: str) -> str:
    """Each of the `parts` is a probability and its place. `escape` is a clause, or empty."""
    first = [f"probability {mass:.6g} {where}" for mass, where in parts[:_MOST_LISTED]]
    more = [f"and {len(parts) - _MOST_LISTED} more"] if len(parts) > _MOST_LISTED else []
    listed = "; ".join((*first, *more))
    return f"It has {listed or 'nothing within reach'}{f', in the limit as {escape}' if escape else ''}."
