"""Helpers for the tests on samples as they are recorded in practice."""

import numpy as np

import lpbound as lb


def draw(law, n, seed=0):
    return law.rvs(n, random_state=np.random.default_rng(seed))


def upper(payoff, tail):
    return lb.upper_bound(payoff, tail, backend="highs").value


def noted(tail, words):
    return any(words in note for note in tail.source.notes)
