"""The reference cases, as lpbound objects. Their values come from an independent 80-digit solver."""

import json
from pathlib import Path

import lpbound as lb

SOLVE = {"upper": lb.upper_bound, "lower": lb.lower_bound}


def load(name):
    return json.loads((Path(__file__).parent / "cases" / f"{name}.json").read_text())


def named(name, case):
    return next(found for found in load(name) if found["name"] == case)


def payoff_of(spec):
    return lb.expression(spec["expression"]) if "expression" in spec else lb.piecewise(**spec)


def tail_of(spec):
    moments = [lb.Moment(payoff_of(m["function"]), m["value"]) for m in spec.get("moments", ())]
    return lb.Tail(**{**spec, "moments": moments})


def problem_of(case):
    return payoff_of(case["payoff"]), tail_of(case["tail"])
