"""Trials reduced to the counts, means and sums of squares that the location-scale model needs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...arrays import Bools, Floats, Ints
from ..structure import combine

BINS = {0: 1, 1: 4, 2: 3}
"""Of each covariate that changes from trial to trial, by how many do."""
_LEAST_VARIANCE = 0.01
"""As a share of the pooled variance. A flat recording would make the likelihood unbounded."""


def terms(covariates: Floats) -> Floats:
    """The covariates along the last axis and, if there are two, their product."""
    product = [covariates.prod(axis=-1, keepdims=True)] * (covariates.shape[-1] == 2)
    return np.concatenate([covariates, *product], axis=-1)


def varies_within(level: Ints, values: Floats) -> bool:
    return bool((pd.Series(values).groupby(level).nunique() > 1).any())


@dataclass(frozen=True, eq=False)
class Cells:
    """Arrays of parts x bins x occasions x persons, which are zero where there is no trial."""

    counts: Floats
    means: Floats
    variances: Floats
    df: Floats
    """Of the variances. Heavy tails make a variance less certain, and so lower them."""
    terms: Floats
    """The mean of each term, along a last axis."""
    changing: tuple[int, ...]
    """The covariates that change from trial to trial."""

    @classmethod
    def of(cls, scores: Floats, part: Ints, occasion: Ints, person: Ints, covariates: Floats) -> "Cells":
        recording = combine(occasion, person)
        series = combine(part, recording)
        changing = tuple(k for k, values in enumerate(covariates.T) if varies_within(series, values))
        index = (part, _bins(recording, covariates[:, changing]), occasion, person)
        shape = tuple(int(codes.max()) + 1 for codes in index)
        cell, size = np.ravel_multi_index(index, shape), int(np.prod(shape))
        counts = np.bincount(cell, minlength=size).reshape(shape).astype(float)

        def means(values: Floats) -> Floats:
            return np.bincount(cell, values, size).reshape(shape) / np.maximum(counts, 1)

        row_terms = terms(covariates)
        cell_terms = np.zeros((*shape, row_terms.shape[1]))
        for k, values in enumerate(row_terms.T):
            cell_terms[..., k] = means(values)
        if changing:  # The trend within a bin is no noise, and the parts are to meet at one value.
            offsets = row_terms - _middle(cell_terms, counts)[index[1:]]
            scores = scores - (offsets * _trends(scores, row_terms, part, series)[part]).sum(axis=1)
        deviations = scores - means(scores)[index]
        df = np.maximum(counts - 1, 0)
        variances = means(deviations**2) * counts / np.maximum(df, 1)
        least = _LEAST_VARIANCE * _pooled(variances, df, (1, 2, 3))
        variances = np.where(_pooled(variances, df, (1,)) < least, least, variances)
        df /= 1 + _excess_kurtosis(scores, series) / 2 * df / np.maximum(counts, 1)
        return cls(counts, means(scores), variances, df, cell_terms, changing)

    @cached_property
    def complete(self) -> Bools:
        """Bins x occasions x persons: where every part has a trial."""
        return np.asarray(self.counts.all(axis=0))

    @cached_property
    def middle(self) -> Floats:
        """Bins x occasions x persons x terms, at which the parts are summed."""
        return _middle(self.terms, self.counts)

    @cached_property
    def recorded(self) -> Bools:
        """Occasions x persons."""
        return np.asarray(self.counts.any(axis=(0, 1)))

    @cached_property
    def trials(self) -> Floats:
        """Parts x persons: the mean count in a recording."""
        return self.counts.sum(axis=(1, 2)) / self.recorded.sum(axis=0)

    @cached_property
    def mean_trials(self) -> Floats:
        """Of each part, in a recording."""
        return self.counts.sum(axis=(1, 2, 3)) / self.recorded.sum()

    @cached_property
    def recording_variances(self) -> Floats:
        """Parts x occasions x persons."""
        return _pooled(self.variances, self.df, (1,))[:, 0]


def _bins(recording: Ints, covariates: Floats) -> Ints:
    """By rank within the recording, so that equal values share a bin."""
    bins, n = np.zeros_like(recording), BINS[covariates.shape[1]]
    for values in covariates.T:
        ranks = pd.Series(values).groupby(recording).rank().to_numpy()
        bins = combine(bins, (n * (ranks - 0.5) / np.bincount(recording)[recording]).astype(np.int64))
    return bins


def _middle(values: Floats, counts: Floats) -> Floats:
    return values.sum(axis=0) / np.maximum((counts > 0).sum(axis=0), 1)[..., None]


def _pooled(variances: Floats, df: Floats, axes: tuple[int, ...]) -> Floats:
    return (variances * df).sum(axes, keepdims=True) / np.maximum(df.sum(axes, keepdims=True), 1e-9)


def _centered(values: Floats, level: Ints) -> Floats:
    return values - (np.bincount(level, values) / np.bincount(level))[level]


def _trends(scores: Floats, row_terms: Floats, part: Ints, series: Ints) -> Floats:
    """Parts x terms: the slopes of the scores within recordings."""
    within = np.column_stack([_centered(values, series) for values in row_terms.T]).round(9)
    parts = (part == k for k in range(part.max() + 1))
    return np.array([np.linalg.lstsq(within[own], scores[own], rcond=1e-6)[0] for own in parts])


def _excess_kurtosis(scores: Floats, series: Ints) -> float:
    """The mean of the recordings' own, which is unbiased for normal scores. Light tails count as normal."""
    squares = _centered(scores, series) ** 2
    n, second, fourth = (np.bincount(series, squares**power) for power in range(3))
    if not (usable := (n > 3) & (second > 1e-12 * second.max())).any():
        return 0.0
    n, ratio = n[usable], (n * fourth)[usable] / second[usable] ** 2
    excess = ((n + 1) * ratio - 3 * (n - 1)) * (n - 1) / ((n - 2) * (n - 3))
    return max(float(np.average(excess, weights=n - 3)), 0.0)
