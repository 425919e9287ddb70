"""The command line. Results go to standard output; progress, warnings and errors to standard error."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Sequence

from lpbound.base.errors import LpboundError
from lpbound.base.startup import end_startup
from lpbound.cli.arguments import parse_arguments
from lpbound.cli.commands import COMMANDS
from lpbound.cli.output import BAD_INPUT, BROKEN_PIPE, INTERRUPTED, exit_code, use_stand_ins

# What one library says to another is nothing that a user of the command can act on.
_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, FutureWarning)


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0, 1 for a failed check, 2 for bad input, 3 for an infeasible problem, 130 after Ctrl-C."""
    use_stand_ins()
    try:
        end_startup()
        arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
        with warnings.catch_warnings():
            warnings.simplefilter("default")
            for category in _FOR_PROGRAMMERS:
                warnings.simplefilter("ignore", category)
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            code = COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except LpboundError as error:
        print(f"error: {error}", file=sys.stderr)
        return exit_code(error)
    except (KeyboardInterrupt, ImportError, RuntimeError) as error:
        if not _comes_from_ctrl_c(error):
            raise
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except OSError as error:
        # Python flushes standard output again at exit, which would print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return BROKEN_PIPE
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    return code


def _comes_from_ctrl_c(error: BaseException | None) -> bool:
    """Solvers are imported on first use, and an import that is interrupted may raise an error of its own."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None
