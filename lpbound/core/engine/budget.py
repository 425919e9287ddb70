"""The work that one question may take. It is counted and not timed, so that results do not depend on the machine.

What gives a valid bound at all is always done: one envelope of each function, a few rounds in floats, and the
checks. All that only sharpens the bound, or words an error better, is done while work is left.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lpbound.core.facts.facts import Facts, moment_limits

# The unit of work is about a microsecond. Any bound may take this much.
_FOR_ANY_BOUND = 6_000_000
# Each row adds this much.
_PER_ROW = 10_000
# Equalities all bind, and need extended precision soon. Each pair of them adds this much, up to a limit.
_PER_PAIR_OF_EQUALITIES, _MOST_FOR_EQUALITIES = 30_000, 24_000_000
# A question that has taken this many seconds shows its progress on a terminal.
_QUIET_SECONDS = 2.0


class Budget:
    def __init__(self, allowed: float) -> None:
        self.allowed, self.spent = allowed, 0.0
        self._began = time.monotonic()
        self._may_show = False
        self._bar: Any = None

    @classmethod
    def for_facts(cls, facts: Facts, multiple: float = 1.0) -> Budget:
        """That of one bound, or a multiple of it."""
        limits = moment_limits(facts)
        equalities = sum(low == high for low, high in limits)
        for_equalities = min(_PER_PAIR_OF_EQUALITIES * equalities**2, _MOST_FOR_EQUALITIES)
        return cls(multiple * (_FOR_ANY_BOUND + _PER_ROW * len(limits) + for_equalities))

    @property
    def is_spent(self) -> bool:
        return self.spent >= self.allowed

    def affords(self, work: float) -> bool:
        return self.spent + work < self.allowed

    def halfway(self) -> float:
        """The value of `spent` at which a step that could go on for ever must stop, to leave work for others."""
        return (self.spent + self.allowed) / 2

    def spend(self, work: float) -> None:
        self.spent += work
        if self._may_show and time.monotonic() - self._began > _QUIET_SECONDS:
            self._show()

    @contextmanager
    def with_progress(self) -> Iterator[None]:
        """Meanwhile, a long solve draws a bar on a terminal. It is wiped at the end."""
        self._may_show = sys.stderr is not None and sys.stderr.isatty()
        try:
            yield
        finally:
            bar, self._bar, self._may_show = self._bar, None, False
            if bar is not None:
                bar.close()

    def _show(self) -> None:
        share = min(self.spent / self.allowed, 1.0)
        if self._bar is None:
            from tqdm import tqdm

            layout = "Solving: {percentage:3.0f}% of the work allowed |{bar}|"
            self._bar = tqdm(total=1.0, initial=share, leave=False, bar_format=layout)
        self._bar.update(share - self._bar.n)
