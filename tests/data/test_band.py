import numpy as np
import pytest
from scipy import stats

from lpbound.data.band import Band, confidence_band, joint_level


@pytest.mark.parametrize(("n", "rank"), [(2, 1), (200, 16), (10**7, 1), (10**7, 2**22)])
def test_one_rank_follows_the_beta_law(n, rank):
    low, high = stats.beta(rank, n + 1 - rank).ppf([0.1, 0.8])
    assert joint_level(n, Band((rank,), (low,), (high,))) == pytest.approx(0.7, abs=1e-7)


def test_two_ranks_match_the_integral():
    # The ordered pair has density 2 on u < v: a rectangle less a triangle.
    area = 0.4 * 0.6 - 0.2**2 / 2
    assert joint_level(2, Band((1, 2), (0.1, 0.3), (0.5, 0.9))) == pytest.approx(2 * area, abs=1e-12)


def test_all_ranks_match_kolmogorov():
    n, d = 40, 0.17
    k = np.arange(1, n + 1)
    band = Band(tuple(k), tuple(np.maximum(k / n - d, 0)), tuple(np.minimum((k - 1) / n + d, 1)))
    assert joint_level(n, band) == pytest.approx(stats.kstwo(n).cdf(d), abs=1e-10)


@pytest.mark.parametrize("n", [2, 7, 200, 10**7])
@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999])
def test_the_level_is_met_and_not_wasted(n, confidence):
    error = 1 - joint_level(n, confidence_band(n, confidence))
    assert 0.999 * (1 - confidence) <= error <= 1 - confidence


@pytest.mark.parametrize("n", [200, 10**7])
def test_the_level_matches_simulation(n):
    band, draws = confidence_band(n, 0.95), 100_000
    spacings = np.diff([0, *band.ranks, n + 1])
    sums = np.random.default_rng(0).gamma(spacings, size=(draws, len(spacings))).cumsum(axis=1)
    uniforms = sums[:, :-1] / sums[:, -1:]
    inside = ((uniforms >= band.low) & (uniforms <= band.high)).all(axis=1).mean()
    assert inside == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / draws))


def test_extreme_confidence_falls_back_on_bonferroni():
    band = confidence_band(500, 1 - 1e-9)
    law = stats.beta(band.ranks, 501 - np.array(band.ranks))
    assert 0.99e-9 < (law.cdf(band.low) + law.sf(band.high)).sum() <= 1e-9
