"""A correlation before and after the correction for attenuation, and the difference of two means."""

from math import nan, sqrt

import numpy as np
from scipy.special import ndtri, stdtrit

from ..arrays import Floats
from ..intervals import TAILS, Estimate

FEWEST_PAIRS = 5
"""Fisher's z needs four pairs, and is far from normal with so few."""


def pearson(x: Floats, y: Floats) -> Estimate:
    """Pearson's r with the 95% limits from Fisher's z. It is undefined if either variable is constant."""
    if len(x) < FEWEST_PAIRS or not (np.ptp(x) and np.ptp(y)):
        return Estimate(nan)
    r = float(np.corrcoef(x, y)[0, 1])
    with np.errstate(divide="ignore"):
        lower, upper = np.tanh(np.arctanh(r) + ndtri(TAILS) / sqrt(len(x) - 3))
    return Estimate(r, float(lower), float(upper))


def ceiling(reliability: Estimate, other: float) -> Estimate:
    """The highest correlation that two reliabilities allow: the root of their product (Spearman, 1904)."""
    return Estimate(
        *(sqrt(other * each) for each in (reliability.value, reliability.lower, reliability.upper))
    )


def disattenuated(observed: Estimate, highest: Estimate) -> Estimate:
    """The `observed` correlation divided by the `highest` that the reliabilities allow.

    The limits carry the uncertainty of both. They are the values c at which the interval of
    observed - c x highest ends at zero, that interval being built from the two given ones (Zou & Donner,
    2008). The result is undefined where the reliability may be zero, or the ratio lies beyond -1 or 1.
    """
    if not (highest.lower > 0 and abs(observed.value) <= highest.value):
        return Estimate(nan)
    lower = _lower_limit(observed.value, observed.lower, highest)
    upper = -_lower_limit(-observed.value, -observed.upper, highest)
    return Estimate(observed.value / highest.value, lower, upper)


def _lower_limit(r: float, r_lower: float, highest: Estimate) -> float:
    """Solve (r - c h)² = a² + (c b)² - 2 k a c b for c, where a and b are the distances to the limits."""
    # A larger divisor lowers a positive ratio, and a smaller one lowers a negative ratio.
    h = highest.value
    a, b = r - r_lower, highest.upper - h if r_lower > 0 else h - highest.lower
    # A sample whose scores happen to vary more has both a higher reliability and a stronger correlation.
    # In normal data, r and the variance of either measure correlate by r / sqrt(2).
    k = r / sqrt(2)
    square, linear, constant = h**2 - b**2, r * h - k * a * b, r**2 - a**2
    root = sqrt(max(linear**2 - square * constant, 0))
    return max(constant / (linear + root) if linear > 0 else (linear - root) / square, -1.0)


def mean_difference(first: Floats, second: Floats) -> Estimate:
    """The first mean minus the second, with Welch's 95% limits, which allow for unequal variances."""
    if not (len(first) and len(second)):
        return Estimate(nan)
    difference = float(first.mean() - second.mean())
    if min(len(first), len(second)) < 2 or not (np.ptp(first) or np.ptp(second)):
        return Estimate(difference)
    n = np.array([len(first), len(second)])
    variances = np.array([first.var(ddof=1), second.var(ddof=1)]) / n
    df = variances.sum() ** 2 / np.sum(variances**2 / (n - 1))
    margin = float(stdtrit(df, TAILS[1]) * np.sqrt(variances.sum()))
    return Estimate(difference, difference - margin, difference + margin)
