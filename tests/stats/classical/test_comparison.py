import numpy as np
import pytest

from reliability_report.stats.classical.comparison import (
    _bivariate_t,
    across_cells,
    difference,
)
from reliability_report.stats.classical.icc import intraclass_correlations

TWO_OCCASIONS = ~np.eye(2, dtype=bool)


def retest(rng, true, reliability):
    return true[:, None] + rng.normal(size=(len(true), 2)) * np.sqrt(1 / reliability - 1)


def test_stability_over_occasions_is_the_consistency_icc():
    rng = np.random.default_rng(1)
    means = rng.normal(size=(15, 1)) + rng.normal(size=(15, 3)) + [0, 1, 5]
    expected = intraclass_correlations(means)["ICC(C,1)"].estimate.value
    assert across_cells(means, ~np.eye(3, dtype=bool)).value == pytest.approx(expected)


def test_the_spiral_has_t_margins():
    points = _bivariate_t(np.array([[4.0, 1.0], [1.0, 1.0]]), df=10)
    assert np.quantile(points, 0.975, axis=0) == pytest.approx([2 * 2.228, 2.228], rel=0.01)


def test_the_same_persons_and_scores_differ_by_exactly_nothing():
    rng = np.random.default_rng(2)
    shares = across_cells(retest(rng, rng.normal(size=20), 0.7), TWO_OCCASIONS)
    assert tuple(vars(difference([shares], [shares])).values()) == pytest.approx((0, 0, 0), abs=1e-6)


@pytest.mark.parametrize("shared", [True, False])
def test_intervals_cover_the_true_difference(shared):
    rng = np.random.default_rng(3)
    covered = 0
    for _ in range(300):
        true = rng.normal(size=60)
        first, second = retest(rng, true, 0.85), retest(rng, true, 0.6)
        first[30:] = np.nan
        second[slice(30, None) if shared else slice(30)] = np.nan
        estimate = difference([across_cells(first, TWO_OCCASIONS)], [across_cells(second, TWO_OCCASIONS)])
        covered += estimate.lower <= 0.25 <= estimate.upper
    assert 0.91 <= covered / 300 <= 0.99
