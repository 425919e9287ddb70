"""The command line."""

from __future__ import annotations

import json
import sys
import warnings
from collections.abc import Sequence

from lpbound.cli.arguments import parse_arguments
from lpbound.cli.commands import COMMANDS
from lpbound.model.errors import CertificateError, InfeasibleError, LpboundError, SolverError


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0, 1 for a failed check, 2 for bad input, 3 for an infeasible problem."""
    arguments = parse_arguments(sys.argv[1:] if argv is None else argv)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default")
            warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
            output = COMMANDS[arguments.command](arguments)
    except LpboundError as error:
        print(f"error: {error}", file=sys.stderr)
        if isinstance(error, InfeasibleError):
            return 3
        return 1 if isinstance(error, CertificateError | SolverError) else 2
    except KeyboardInterrupt:
        return 130
    print(json.dumps(output.data, indent=2, allow_nan=False) if arguments.json else "\n".join(output.lines))
    return int(output.failed)
