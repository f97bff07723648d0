"""What measurement error does to an effect, and the persons needed to detect what is left of it."""

from collections.abc import Callable

import numpy as np
from scipy.special import ncfdtr, ndtr, stdtrit

from .arrays import Floats

MOST_PERSONS = 1_000_000
"""Where the search ends. A larger sample is given as infinite."""


def attenuation(reliability: Floats, other: float = 1.0) -> Floats:
    """The factor by which error shrinks an effect, and so the ceiling on a correlation (Spearman, 1904)."""
    return np.sqrt(reliability * other)


def with_error_scaled(reliability: Floats, factors: Floats) -> Floats:
    """Factors x reliabilities: each reliability once its error variance is multiplied by each factor."""
    return reliability / (reliability + np.outer(factors, 1 - reliability))


def persons_for_correlation(r: Floats, *, power: float, alpha: float) -> Floats:
    """For a two-sided test of a Pearson correlation, by Fisher's z with its bias term (Cohen, 1988)."""

    def achieved(n: Floats) -> Floats:
        t = -stdtrit(n - 2, alpha / 2)
        critical = np.arctanh(t / np.sqrt(t**2 + n - 2))
        z = np.arctanh(r) + r / (2 * (n - 1))
        return ndtr((z - critical) * np.sqrt(n - 3)) + ndtr((-z - critical) * np.sqrt(n - 3))

    return _fewest(achieved, power, np.full_like(r, 5))


def persons_per_group(d: Floats, *, power: float, alpha: float) -> Floats:
    """For a two-sided t test between two groups of equal size."""
    return _fewest(lambda n: _t_power(d**2 * n / 2, 2 * n - 2, alpha), power, np.full_like(d, 2))


def paired_power(d: Floats, persons: int, alpha: float) -> Floats:
    """Of a two-sided paired t test, where d is the mean difference in SDs of the differences."""
    return _t_power(d**2 * persons, persons - 1, alpha)


def _t_power(noncentrality: Floats, df: Floats | int, alpha: float) -> Floats:
    """The squared t is a noncentral F."""
    # Power is 1 long before the upper bound, and SciPy needs a noncentrality above 0.
    shift, critical = np.clip(noncentrality, 1e-12, 1e6), stdtrit(df, alpha / 2) ** 2
    missed = ncfdtr(1, df, shift, critical)
    # Where a miss is all but impossible, SciPy may give NaN.
    return np.where(np.isnan(missed) & (shift > critical), 1, 1 - missed)


def _fewest(achieved: Callable[[Floats], Floats], power: float, low: Floats) -> Floats:
    """The smallest whole n from `low` that achieves the power, by bisection; NaN for a NaN effect."""
    high = np.full_like(low, MOST_PERSONS)
    at_most = achieved(high)
    while (low < high).any():
        middle = (low + high) // 2
        enough = achieved(middle) >= power
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return np.where(at_most >= power, high, np.where(np.isnan(at_most), np.nan, np.inf))
