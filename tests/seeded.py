"""Hypothesis settings: seeded and quick. With LPBOUND_EFFORT=50, fifty times as many examples."""

import os

from hypothesis import HealthCheck, settings

EFFORT = int(os.environ.get("LPBOUND_EFFORT", "1"))


def seeded(examples):
    return settings(
        derandomize=True,
        database=None,
        deadline=None,
        max_examples=examples * EFFORT,
        suppress_health_check=[HealthCheck.too_slow],
    )
