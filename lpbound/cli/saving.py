"""The files that a problem asks for. Their names are checked before any work, so that none is wasted."""

from __future__ import annotations

import sys
from dataclasses import dataclass, field
from pathlib import Path

from lpbound.analysis.quantiles import QuantileBounds, ShortfallBound
from lpbound.base.atomic import check_output
from lpbound.base.errors import InputError, import_extra
from lpbound.files.certificates import save_certificate
from lpbound.files.problems import OUTPUTS, Problem
from lpbound.plots.report import save_report
from lpbound.plots.save import picture_format, save_plot
from lpbound.results.bound import Bound


@dataclass(frozen=True)
class Solved:
    #: Both bounds of each payoff that has them, by its position.
    payoffs: dict[int, tuple[Bound, Bound]] = field(default_factory=dict)
    levels: list[tuple[QuantileBounds, ShortfallBound]] = field(default_factory=list)


def _path(problem: Problem, key: str, position: int) -> str:
    """With several payoffs, each gets its own certificate and plot: proof-1.json, proof-2.json."""
    if key == "report" or len(problem.payoffs) == 1:
        return problem.outputs[key]
    return _numbered(problem.outputs[key], str(position + 1))


def _level_paths(problem: Problem) -> list[str]:
    """The certificate of each level: proof-level-1.json, unless nothing else is asked for."""
    name = problem.outputs.get("certificate")
    if name is None:
        return []
    if len(problem.levels) == 1 and not problem.payoffs:
        return [name]
    return [_numbered(name, f"level-{position + 1}") for position in range(len(problem.levels))]


def _numbered(name: str, mark: str) -> str:
    path = Path(name)
    return str(path.parent / f"{path.stem}-{mark}{path.suffix}")


def check_outputs(problem: Problem) -> None:
    paths = [
        (key, _path(problem, key, position))
        for key in problem.outputs
        for position in range(len(problem.payoffs))
    ]
    paths += [("certificate", path) for path in _level_paths(problem)]
    owners: dict[Path, str] = {}
    for key, path in paths:
        if key != "certificate":
            import_extra("matplotlib", "plot", "Drawing")
        if key == "plot":
            picture_format(path, problem.inputs)
        target = check_output(path, problem.inputs)
        if owners.setdefault(target, key) != key:
            raise InputError(f"Two results would be written to {path}. Give each its own name.")
        if target.suffix.lower() not in OUTPUTS[key] and target.exists() and target.stat().st_size:
            raise InputError(
                f"Refusing to replace {path}, which by its name is no {key}. Use {OUTPUTS[key][0]}, or delete it."
            )


def save_outputs(problem: Problem, solved: Solved) -> None:
    for key, save in (("certificate", save_certificate), ("plot", save_plot)):
        if key not in problem.outputs:
            continue
        for position, (upper, lower) in solved.payoffs.items():
            path = _path(problem, key, position)
            save(path, upper, lower, inputs=problem.inputs)
            print(f"wrote {path}", file=sys.stderr)
    for path, (quantiles, shortfall) in zip(_level_paths(problem), solved.levels, strict=False):
        if quantiles.certificates or shortfall.certificate:
            save_certificate(path, quantiles, shortfall, inputs=problem.inputs)
            print(f"wrote {path}", file=sys.stderr)
        else:
            print(f"warning: {path} is not written, since no bound at its level is finite.", file=sys.stderr)
    if "report" in problem.outputs and solved.payoffs:
        bounds = [bound for sides in solved.payoffs.values() for bound in sides]
        save_report(problem.outputs["report"], bounds, inputs=problem.inputs)
        print(f"wrote {problem.outputs['report']}", file=sys.stderr)
