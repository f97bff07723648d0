import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats
from scipy.optimize import brentq

from reliability_report.stats.classical.correlation import ceiling, disattenuated, mean_difference, pearson
from reliability_report.stats.intervals import Estimate


def numbers(estimate):
    return [estimate.value, estimate.lower, estimate.upper]


def test_the_observed_correlation_and_the_difference_of_means_are_scipys():
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    expected = stats.pearsonr(x, x + y)
    assert numbers(pearson(x, x + y)) == pytest.approx([expected.statistic, *expected.confidence_interval()])
    welch = stats.ttest_ind(3 * x[:4], y, equal_var=False).confidence_interval()
    assert numbers(mean_difference(3 * x[:4], y)) == pytest.approx([3 * x[:4].mean() - y.mean(), *welch])


def test_known_reliabilities_only_stretch_the_interval():
    highest = ceiling(Estimate(0.8, 0.8, 0.8), 0.45)
    assert highest.value == pytest.approx(0.6)
    assert numbers(disattenuated(Estimate(0.3, -0.06, 0.54), highest)) == pytest.approx([0.5, -0.1, 0.9])


@given(st.floats(-0.55, 0.55), st.integers(10, 300), st.floats(0.05, 0.6))
def test_the_limits_are_where_zou_and_donners_interval_of_the_difference_ends_at_zero(r, n, lowest):
    low, high = np.tanh(np.arctanh(r) + np.array([-1.96, 1.96]) / np.sqrt(n - 3))
    found = disattenuated(Estimate(r, low, high), Estimate(0.7, lowest, 0.85))

    def margin(c, of_r, of_product):
        correlation = np.sign(c) * r / np.sqrt(2)
        return np.sqrt(of_r**2 + of_product**2 - 2 * correlation * of_r * of_product)

    def lower_end(c):
        return r - c * 0.7 - margin(c, r - low, max(c * 0.85, c * lowest) - c * 0.7)

    def upper_end(c):
        return r - c * 0.7 + margin(c, high - r, c * 0.7 - min(c * 0.85, c * lowest))

    expected = np.clip([brentq(lower_end, -99, r / 0.7), brentq(upper_end, r / 0.7, 99)], -1, 1)
    assert numbers(found) == pytest.approx([r / 0.7, *expected], abs=1e-8)
    assert (found.lower > 0, found.upper < 0) == (low > 0, high < 0)


def test_a_correlation_and_a_variance_correlate_as_the_limits_assume():
    x, noise = np.random.default_rng(0).normal(size=(2, 4000, 100))
    r = stats.pearsonr(x, 0.6 * x + 0.8 * noise, axis=1).statistic
    assert np.corrcoef(r, x.var(axis=1))[0, 1] == pytest.approx(0.6 / np.sqrt(2), abs=0.03)


def test_an_uninformative_correction_gives_no_number():
    assert not disattenuated(Estimate(0.2, 0, 0.4), Estimate(0.5, 0, 0.7)).defined
    assert not disattenuated(Estimate(-0.6, -0.7, -0.4), Estimate(0.5, 0.3, 0.7)).defined
