"""The command line. Results go to standard output; progress, warnings and errors to standard error."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Sequence

from lpbound.base.errors import LpboundError
from lpbound.cli.arguments import parse_arguments
from lpbound.cli.commands import COMMANDS
from lpbound.cli.output import BAD_INPUT, BROKEN_PIPE, INTERRUPTED, exit_code


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0, 1 for a failed check, 2 for bad input, 3 for an infeasible problem, 130 after Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
        with warnings.catch_warnings():
            warnings.simplefilter("default")
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            code = COMMANDS[arguments.command](arguments)
        sys.stdout.flush()
    except LpboundError as error:
        print(f"error: {error}", file=sys.stderr)
        return exit_code(error)
    except KeyboardInterrupt:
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
