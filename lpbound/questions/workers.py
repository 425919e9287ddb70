"""How a process that works for a sweep on this machine starts, and how it ends."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import time
from functools import cache
from typing import Any

# Seconds between a worker's looks at whether its parent is still there.
_WATCH_INTERVAL = 0.2


@cache
def worker_initializer() -> Any:
    """What each worker runs first. It is always the same object, as joblib reuses its workers only then.

    Nested functions are sent by value. So a worker runs them at once, and not after importing lpbound.
    """
    from joblib import wrap_non_picklable_objects

    def end_with_parent() -> None:
        """A parent that is killed cannot stop its workers, so each watches for itself."""
        parent = multiprocessing.parent_process()
        if parent is None:
            return
        if parent.sentinel is None:
            # On POSIX loky gives no handle to wait on, but there an orphan gets a new parent.
            while os.getppid() == parent.pid:
                time.sleep(_WATCH_INTERVAL)
        else:
            parent.join()
        os._exit(1)

    def initialize() -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's
        threading.Thread(target=end_with_parent, daemon=True).start()

    return wrap_non_picklable_objects(initialize)
