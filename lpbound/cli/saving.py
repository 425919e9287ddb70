"""The files that a problem asks for. Their names are checked before any work, so that none is wasted."""

from __future__ import annotations

import sys
from pathlib import Path

from lpbound.base.atomic import check_output
from lpbound.base.errors import InputError, import_extra
from lpbound.files.certificates import save_certificate
from lpbound.files.problems import OUTPUTS, Problem
from lpbound.plots.report import save_report
from lpbound.plots.save import picture_format, save_plot
from lpbound.results.bound import Bound


def _path(problem: Problem, key: str, position: int) -> str:
    """With several payoffs, each gets its own certificate and plot: proof-1.json, proof-2.json."""
    path = Path(problem.outputs[key])
    if key == "report" or len(problem.payoffs) == 1:
        return problem.outputs[key]
    return str(path.parent / f"{path.stem}-{position + 1}{path.suffix}")


def check_outputs(problem: Problem) -> None:
    owners: dict[Path, str] = {}
    for key in problem.outputs:
        if key != "certificate":
            import_extra("matplotlib", "plot", "Drawing")
        for position in range(len(problem.payoffs)):
            path = _path(problem, key, position)
            if key == "plot":
                picture_format(path, problem.inputs)
            target = check_output(path, problem.inputs)
            owner = owners.setdefault(target, key)
            if owner != key:
                raise InputError(f"Two results would be written to {path}. Give each its own name.")
            if target.suffix.lower() not in OUTPUTS[key] and target.exists() and target.stat().st_size:
                raise InputError(
                    f"Refusing to replace {path}, which by its name is no {key}. Use {OUTPUTS[key][0]}, or delete it."
                )


def save_outputs(problem: Problem, solved: dict[int, tuple[Bound, Bound]]) -> None:
    """`solved` has both bounds of each payoff that has them, by its position."""
    for key, save in (("certificate", save_certificate), ("plot", save_plot)):
        if key not in problem.outputs:
            continue
        for position, (upper, lower) in solved.items():
            path = _path(problem, key, position)
            save(path, upper, lower, inputs=problem.inputs)
            print(f"wrote {path}", file=sys.stderr)
    if "report" in problem.outputs and solved:
        bounds = [bound for sides in solved.values() for bound in sides]
        save_report(problem.outputs["report"], bounds, inputs=problem.inputs)
        print(f"wrote {problem.outputs['report']}", file=sys.stderr)
