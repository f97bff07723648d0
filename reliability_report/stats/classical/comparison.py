"""Differences between reliability coefficients whose samples share persons.

Each coefficient comes with its value without each person, and the jackknife of any difference follows.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats
from ..intervals import Estimate, with_interval

_POINTS = 20_000


@dataclass(frozen=True)
class Coefficient:
    value: float
    without: Floats
    """The value without each person of the study, whether they are in its sample or not."""
    present: Bools
    """Whether each person is in its sample."""


def across_cells(means: Floats, independent: Bools) -> Coefficient:
    """Covariance over variance, for the pairs of cells that `independent` (cells x cells) marks.

    If those share no level of any facet, this is the generalizability of one cell; over occasions, ICC(C,1).
    """
    deviations = _deviations(means)
    first, second = (deviations[:, cells] for cells in np.nonzero(np.triu(independent)))
    return _ratio(_person_mean(first * second), _person_mean((first**2 + second**2) / 2))


def difference(
    first: Sequence[Coefficient], second: Sequence[Coefficient], lowest: float = -np.inf
) -> Estimate:
    """The mean coefficient of `first` minus that of `second`, with its 95% interval.

    Coefficients are skewed near 1, so the jackknife works on log(1 - coefficient). The two logs get a
    bivariate t distribution with the jackknife covariance, and the interval is read off its differences.
    A coefficient that is never given below `lowest` stops there in that distribution too.
    """
    values = np.array([mean_coefficient(first), mean_coefficient(second)])
    without = np.array([np.mean([sample.without for sample in side], 0) for side in (first, second)])
    without = without[:, persons(first) | persons(second)]
    if not np.all(without < 1):
        return Estimate(float(values[0] - values[1]))
    n = without.shape[1]
    covariance = (n - 1) * np.cov(np.log1p(-without), bias=True)
    df = min(persons(first).sum(), persons(second).sum()) - 1
    with np.errstate(over="ignore"):
        errors = np.exp(np.log1p(-values) + _bivariate_t(covariance, int(df))).clip(max=1 - lowest)
    return with_interval(values[0] - values[1], errors[:, 1] - errors[:, 0])


def _bivariate_t(covariance: Floats, df: int) -> Floats:
    """Evenly spread points of the distribution (a sunflower spiral), in place of random draws."""
    rank = np.arange(_POINTS)
    radius = np.sqrt(df * (((rank + 0.5) / _POINTS) ** (-2 / df) - 1))
    angle = rank * np.pi * (3 - np.sqrt(5))
    variances, axes = np.linalg.eigh(covariance)
    spherical = radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return spherical * np.sqrt(variances.clip(0)) @ axes.T


def mean_coefficient(samples: Sequence[Coefficient]) -> float:
    return float(np.mean([sample.value for sample in samples]))


def persons(samples: Sequence[Coefficient]) -> Bools:
    """Who is in any of these samples."""
    return np.logical_or.reduce([sample.present for sample in samples])


def _deviations(means: Floats) -> Floats:
    """From each cell's mean, scaled so that the squares average to the cell's unbiased variance."""
    n = np.isfinite(means).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (means - np.nansum(means, axis=0) / n) * np.sqrt(n / (n - 1))


def _person_mean(values: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.nansum(values, axis=1) / np.isfinite(values).sum(axis=1)


def _ratio(true: Floats, observed: Floats) -> Coefficient:
    present = np.isfinite(true) & np.isfinite(observed)
    true, observed = np.where(present, true, 0), np.where(present, observed, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        without = (true.sum() - true) / (observed.sum() - observed)
        return Coefficient(float(true.sum() / observed.sum()), without, present)
