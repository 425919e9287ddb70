"""The files that a problem asks for. Their names are checked before any work, so that none is wasted."""

from __future__ import annotations

import sys
from pathlib import Path

from lpbound.answers.findings import Findings
from lpbound.answers.towers import tower_of
from lpbound.base.errors import InputError, import_extra
from lpbound.base.storage import check_output, refuse_other_format
from lpbound.files.certificates import save_certificate
from lpbound.files.problems import Problem
from lpbound.files.settings import OUTPUTS
from lpbound.plots.report import write_report
from lpbound.plots.sheets import (
    decision_panels,
    level_panels,
    panels,
    picture_format,
    save_drawings,
)


def _payoff_paths(problem: Problem, key: str) -> list[str]:
    """With several payoffs, each gets its own certificate and plot: proof-1.json, proof-2.json."""
    name = problem.outputs.get(key)
    is_decision = not (problem.payoffs or problem.levels or problem.return_periods)
    if name is None or len(problem.payoffs) == 1 or is_decision:
        return [name] if name else []
    return [_numbered(name, str(position + 1)) for position in range(len(problem.payoffs))]


def _level_paths(problem: Problem, key: str) -> list[str]:
    """Each level and period gets a certificate, proof-level-1.json, and all share one plot, plot-levels.png.

    If nothing else would be written to it, the name stays as it is.
    """
    name, count = problem.outputs.get(key), len(problem.levels) + len(problem.return_periods)
    if name is None or not count:
        return []
    marks = ["levels"] if key == "plot" else [f"level-{position + 1}" for position in range(count)]
    return [name] if len(marks) == 1 and not problem.payoffs else [_numbered(name, mark) for mark in marks]


def _tower_path(problem: Problem) -> str | None:
    """Layers that make a tower get one more certificate, proof-tower.json."""
    name = problem.outputs.get("certificate")
    return _numbered(name, "tower") if name and tower_of(problem.payoffs) else None


def _numbered(name: str, mark: str) -> str:
    path = Path(name)
    return str(path.parent / f"{path.stem}-{mark}{path.suffix}")


def check_outputs(problem: Problem) -> None:
    paths = [("report", problem.outputs["report"])] if "report" in problem.outputs else []
    for key in ("certificate", "plot"):
        paths += [(key, path) for path in (*_payoff_paths(problem, key), *_level_paths(problem, key))]
    paths += [("certificate", path) for path in filter(None, [_tower_path(problem)])]
    owners: dict[Path, str] = {}
    for key, path in paths:
        if key != "certificate":
            import_extra("matplotlib", "plot", "Drawing")
        if key == "plot":
            picture_format(path, problem.inputs)
        else:
            refuse_other_format(path, OUTPUTS[key][0])
        target = check_output(path, problem.inputs)
        if owners.setdefault(target, key) != key:
            raise InputError(f"Two results would be written to {path}. Give each its own name.")
        if target.suffix.lower() not in OUTPUTS[key] and target.exists() and target.stat().st_size:
            raise InputError(
                f"Refusing to replace {path}, which by its name is no {key}. Use {OUTPUTS[key][0]}, or delete it."
            )


def save_outputs(problem: Problem, findings: Findings, command: str) -> None:
    inputs = problem.inputs
    for path, answer in zip(_payoff_paths(problem, "certificate"), findings.payoffs, strict=False):
        if answer.sides:
            save_certificate(path, *answer.sides, inputs=inputs)
            _say_written(path)
        elif answer.check:
            print(f"warning: {path} is not written, since no bound is finite.", file=sys.stderr)
    if findings.tower and findings.tower.sides and (name := _tower_path(problem)):
        save_certificate(name, *findings.tower.sides, inputs=inputs)
        _say_written(name)
    for path, level in zip(_level_paths(problem, "certificate"), findings.levels, strict=False):
        if level.quantile and level.claims:
            save_certificate(path, level.quantile, level.shortfall, inputs=inputs)
            _say_written(path)
        else:
            print(f"warning: {path} is not written, since no bound at its level is finite.", file=sys.stderr)
    for path, answer in zip(_payoff_paths(problem, "plot"), findings.payoffs, strict=False):
        if answer.sides:
            drawings = decision_panels(findings) or panels(answer.sides, variable=findings.variable)
            save_drawings(path, drawings, inputs)
            _say_written(path)
    for path in _level_paths(problem, "plot"):
        save_drawings(path, level_panels(findings), inputs)
        _say_written(path)
    if "report" in problem.outputs and (findings.bounds or findings.levels or problem.claim):
        write_report(problem.outputs["report"], [findings], command=command, inputs=inputs)
        _say_written(problem.outputs["report"])


def _say_written(path: str) -> None:
    print(f"wrote {path}", file=sys.stderr)
