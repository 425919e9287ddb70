import numpy as np
import pytest
from scipy.signal import lfilter

import lpbound as lb
from lpbound.data.clusters import cluster_note
from tests.data.recorded import noted

NOISE = np.random.default_rng(0).normal(size=3000)
STORMS = lfilter([1], [1, -0.7], NOISE)


def volatile_spells():
    scales = np.exp(lfilter([0.15], [1, -0.98], np.random.default_rng(1).normal(size=len(NOISE))))
    return scales * NOISE


def sorted_in_groups(size):
    return np.sort(NOISE.reshape(-1, size)).ravel()


@pytest.mark.parametrize(
    "series",
    [
        STORMS,
        volatile_spells(),
        lfilter([1], [1, -0.9], np.maximum(NOISE - 1.3, 0)),
        np.maximum(STORMS - 1.5, 0).round(1),
        np.repeat(NOISE[:500], 2),
        NOISE + np.linspace(0, 3, len(NOISE)),
    ],
    ids=["storms", "volatile spells", "floods", "mostly dry", "duplicates", "trend"],
)
@pytest.mark.parametrize("side", ["upper", "lower"])
def test_clustered_extremes_get_a_warning_and_a_note(series, side):
    with pytest.warns(lb.LpboundWarning, match="do not look independent") as caught:
        tail = lb.Tail.from_data(series if side == "upper" else -series, side=side, shape="any")
    assert noted(tail, "do not look independent")
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "series",
    [
        np.sort(NOISE),
        np.sort(NOISE.round()),
        NOISE[np.argsort(np.abs(NOISE))],
        *map(sorted_in_groups, (5, 10, 100, 1000)),
        sorted_in_groups(300) + np.repeat(np.arange(10), 300) % 3,
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_sorted_file_gets_none(series, order):
    assert cluster_note(series[::order]) is None


def test_block_maxima_get_none():
    assert cluster_note(STORMS.reshape(-1, 30).max(axis=1)) is None


@pytest.mark.parametrize("n", [2, 3, 20, 500])
def test_independent_samples_get_none(n):
    rng = np.random.default_rng(n)
    samples = [*rng.random((500, n)), *rng.poisson(0.5, (500, n)).astype(float)]
    assert [note for note in map(cluster_note, samples) if note] == []
