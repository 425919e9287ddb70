"""Ctrl-C during a long LP solve."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

# An LP with fewer entries is solved within a fraction of a second.
_QUICK = 20_000
# On some systems a wait with no time limit cannot be interrupted.
_SECONDS = 0.1

_Result = TypeVar("_Result")


def interruptible(run: Callable[[], _Result], *, entries: int) -> _Result:
    """The result of `run`. Python sees no signal while a solver has the thread, so a large LP gets its own."""
    if entries < _QUICK:
        return run()
    outcome: Future[_Result] = Future()

    def work() -> None:
        try:
            outcome.set_result(run())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    while thread.is_alive():
        thread.join(_SECONDS)
    return outcome.result()
