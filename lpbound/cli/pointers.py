"""From a flag that a command does not have, to the one that was probably meant."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Mapping

# Other words for what a flag does. Where there are several flags, each that the command has is named.
_MEANT = {
    ("--std", "--stdev", "--stddev", "--std-dev", "--sigma", "--standard-deviation"): ["--sd"],
    ("--var",): ["--variance", "--level"],
    ("--min", "--minimum", "--max", "--maximum", "--range", "--bounds"): ["--support", "--endpoint"],
    ("--mu", "--average", "--avg"): ["--mean"],
    ("--mode", "--centre"): ["--center"],
    ("--quantile", "--percentile", "--es", "--cvar", "--tvar"): ["--level"],
    ("--period", "--return-level"): ["--return-period"],
    ("--alpha",): ["--confidence", "--level", "--tail-index"],
    ("--index",): ["--tail-index", "--indices"],
    ("--layer", "--formula", "--event", "--probability", "--attachment", "--limit"): ["--payoff"],
    ("--constraint", "--skewness", "--kurtosis"): ["--moment"],
    ("--unimodal", "--symmetric", "--convex"): ["--shape"],
    ("--weights", "--frequency"): ["--counts"],
    ("--output", "--out", "-o"): ["--report", "--plot", "--certificate"],
    ("--tol", "--tolerance"): ["--rtol"],
}
# How a value is written, where the flag's name does not say.
_AS_IN = {"--support": "--support LOW:HIGH", "--endpoint": "--endpoint X (for a tail)"}
# A flag is taken for a slip if it is at least this much like another.
_ALIKE = 0.75


def pointer(flag: str, command: str, flags_of: Mapping[str, Collection[str]]) -> str:
    """A sentence or two. `flags_of` has the flags of each command."""
    own, lacks = flags_of[command], f"{command} has no flag {flag}."
    if flag == "--upper-tail":
        return f"{lacks} The upper tail is the default."
    meant = [
        each for words, flags in _MEANT.items() if flag.lower() in words for each in flags if each in own
    ]
    if not meant and (others := [name for name, flags in flags_of.items() if flag in flags]):
        return f"{lacks} It belongs to {', '.join(others)}."
    meant = meant or difflib.get_close_matches(flag.lower()[:100], list(own), n=1, cutoff=_ALIKE)
    if meant:
        return f"{lacks} Did you mean {' or '.join(_AS_IN.get(each, each) for each in meant)}?"
    return f"{lacks} See --help."
