"""What each command does. Each returns its exit code."""

from __future__ import annotations

import sys
from argparse import Namespace
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

from lpbound.answers.conditions import warn_of_question
from lpbound.answers.findings import (
    Findings,
    PayoffAnswer,
    answer_or_error,
    answer_payoff,
    findings_of,
    findings_on_decision,
)
from lpbound.answers.layout import text_of
from lpbound.base.errors import InputError
from lpbound.base.storage import write_atomic
from lpbound.cli.arguments import settings_of
from lpbound.cli.as_json import json_of
from lpbound.cli.diagnosing import diagnose
from lpbound.cli.output import FAILED, SUCCESS, exit_code, show
from lpbound.cli.saving import check_outputs, save_outputs
from lpbound.cli.sweeping import sweep
from lpbound.core.engine.options import options_of
from lpbound.files.certificates import SavedBound, load_certificate
from lpbound.files.problems import Problem, problem_of, read_problem
from lpbound.questions.decisions import maximin, minimax


def from_flags(arguments: Namespace) -> int:
    """`bound` and `quantile`."""
    problem = problem_of(settings_of(arguments))
    several = len(problem.payoffs) + len(problem.levels) + len(problem.return_periods) > 1
    return _answer(problem, arguments, several=several)


def solve(arguments: Namespace) -> int:
    return _answer(read_problem(arguments.problem, **settings_of(arguments)), arguments, several=True)


def decide(arguments: Namespace) -> int:
    problem = problem_of(settings_of(arguments), for_decision=True)
    _check(problem)
    search, objective = (
        (maximin, arguments.maximin) if arguments.minimax is None else (minimax, arguments.minimax)
    )
    decision = search(objective, problem.tail, over=arguments.over, **problem.options)
    findings = replace(findings_on_decision(decision), per_year=problem.per_year, data_file=problem.data_file)
    return _hand_over(findings, problem, arguments, several=False)


def _check(problem: Problem) -> None:
    """Before any work. A bad option is one error now, and not a failure of every payoff."""
    check_outputs(problem)
    options_of(problem.tail, **problem.options)
    warn_of_question(problem.tail, problem.payoffs)


def _answer(problem: Problem, arguments: Namespace, *, several: bool) -> int:
    _check(problem)
    answers = (
        _answer_each(problem) if several else [answer_payoff(payoff, problem) for payoff in problem.payoffs]
    )
    for answer in answers:
        if answer.error is not None and answer.sides:
            print(f"error: {answer.error}", file=sys.stderr)
    return _hand_over(findings_of(problem, answers), problem, arguments, several=several)


def _hand_over(findings: Findings, problem: Problem, arguments: Namespace, *, several: bool) -> int:
    lines, data = text_of(findings, verbose=arguments.verbose), json_of(findings, as_lists=several)
    # A closed pipe does not lose the files, nor a full disk the numbers.
    try:
        show(lines, data, as_json=arguments.json)
    except OSError:
        save_outputs(problem, findings, arguments.typed)
        raise
    save_outputs(problem, findings, arguments.typed)
    return _code_of(findings)


def _answer_each(problem: Problem) -> list[PayoffAnswer]:
    from tqdm import tqdm

    answers = []
    for payoff in tqdm(problem.payoffs, unit="payoff", leave=False, disable=None):
        answers.append(answer := answer_or_error(payoff, problem))
        if answer.error is not None and not answer.sides:
            tqdm.write(f"error: {payoff.label}: {answer.error}", sys.stderr)
    return answers


def _code_of(findings: Findings) -> int:
    codes = [exit_code(answer.error) for answer in findings.payoffs if answer.error is not None]
    codes += [FAILED for answer in findings.answers if "conflict" in answer.verdicts]
    checks = (answer.check for answer in findings.payoffs if answer.check)
    codes += [FAILED for check in checks if check.verdict in ("conflict", "undecided")]
    return max(codes, default=SUCCESS)


def verify(arguments: Namespace) -> int:
    claims = load_certificate(arguments.file)
    lines, data = [], {}
    sampled = [name for name, saved in claims.items() if saved.certificate.proof == "numerical"]
    if sampled and sampled[0] != next(iter(claims)):
        lines.append(f"Part of this file rests on sampling: {', '.join(sampled)}.")
    for sense, saved in claims.items():
        claim = saved.certificate
        kind = "Checked by sampling" if claim.proof == "numerical" else "Proved"
        if lines:
            lines.append("")
        lines.append(f"{kind} ({claim.proof}): {claim.statement}")
        lines += [f"Assuming: {text}" for text in claim.assumptions]
        if saved.witness is not None:
            lines.append(_on_witness(saved))
        if claim.tail.mass_is_raised:
            lines.append("The mass is raised, by a relative 2^-48 at most: no tail fits the file's.")
        data[sense] = {key: getattr(claim, key) for key in ("value", "proof", "statement", "assumptions")}
        data[sense]["witness"] = saved.witness
    show(lines, data, as_json=arguments.json)
    return SUCCESS


def _on_witness(saved: SavedBound) -> str:
    if getattr(saved.certificate, "reached", None) is None or saved.worst_case is None:
        return f"The witness reaches {saved.witness:.6g}, by a check in floats, which is no proof."
    reached = repr(saved.witness)
    if saved.worst_case.escaped_moment:
        return f"Distributions that meet these conditions in the limit, as mass moves out, reach {reached}."
    return f"A distribution that meets these conditions reaches {reached}."


def examples(arguments: Namespace) -> int:
    folder = Path(arguments.folder)
    contents = {folder / file.name: file.read_bytes() for file in (files("lpbound") / "examples").iterdir()}
    try:
        for path, data in contents.items():
            if path.exists() and path.read_bytes() != data:
                raise InputError(f"{path} exists and differs from the example. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from error
    for path, data in sorted(contents.items()):
        write_atomic(path, data)
        print(path)
    return SUCCESS


#: The function behind each command.
COMMANDS = {
    "bound": from_flags,
    "quantile": from_flags,
    "decide": decide,
    "diagnose": diagnose,
    "solve": solve,
    "sweep": sweep,
    "verify": verify,
    "examples": examples,
}
