"""Effects that persons share: of items, raters, a trial's position, occasions or sites."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from .recordings import Recordings, codes


class Items(NamedTuple):
    """The variance of the items' effects, and how far persons have those effects in common."""

    variance: float = 0.0
    noise: float = 0.0
    """What noise adds to the variance of the items' means over persons."""
    df: float = 0.0
    """The number of items less one, where an item counts for more the more persons had it."""
    shared: float = 0.0
    """The part of the items' effect on a score that two persons have in common: 1 - n q of Putka et al."""
    shared_if_equal: float = 0.0
    """The same part if everybody had as many items."""

    @property
    def raised(self) -> "Items":
        """The same items with their variance one standard error higher."""
        return self._replace(variance=self.variance + (self.variance + self.noise) * (2 / self.df) ** 0.5)

    def scaled(self, factor: float, less: float = 0) -> "Items":
        """The same items in other units, and `less` a variance that has been counted elsewhere."""
        variance = max(factor * self.variance - less, 0)
        return self._replace(variance=variance, noise=factor * (self.variance + self.noise) - variance)


def item_effects(residuals: Floats, recording: Ints, item: Ints, sample: Recordings) -> tuple[Items, Floats]:
    """Estimate the items' variance from what different persons' residuals on one item have in common.

    `residuals` are deviations from each recording's mean. They come back without the items' likely effects.
    """
    n = np.bincount(recording).astype(float)
    column = codes(sample.cell[recording], item)
    in_cell = 1 / np.sqrt(sample.peers)
    scale = np.where(n > 1, in_cell / np.sqrt(n * np.maximum(n - 1, 1)), 0)

    def pairs(first: Floats, second: Floats) -> float:
        """The sum of products over different recordings with the same item."""
        return float(np.bincount(column, first) @ np.bincount(column, second) - first @ second)

    own = scale[recording]
    # Centring takes from the h items that two persons share h / n + h / n' - h² / (n n').
    expected = pairs(own, own * (1 - 2 / n[recording])) + _squared_overlaps(scale / n, recording, column)
    if expected <= 1e-9 * (own @ own):
        return Items(), residuals
    informative = own > 0
    total = float(np.sum((own * residuals) ** 2) / np.sum(own**2 * (1 - 1 / n[recording])))
    estimate = min(pairs(own * residuals, own * residuals) / expected, total)
    variance, noise = max(estimate, 0), total - max(estimate, 0)

    seen_by = np.bincount(item[informative])
    shares = (in_cell / n)[recording]
    overlap = pairs(shares, shares) / sample.df
    items = Items(
        variance,
        noise=float(noise / np.sum(n > 1)),
        df=max(float(seen_by.sum() ** 2 / (seen_by @ seen_by)) - 1, 1),
        shared=min(overlap / sample.mean(1 / n), 1),
        shared_if_equal=min(overlap / _most_overlap(n, sample), 1),
    )
    if not variance:
        return items, residuals
    seen = np.maximum(np.bincount(column, informative), 1)
    predicted = np.bincount(column, residuals) / (seen + noise / variance)
    return items, residuals - informative * predicted[column]


def _squared_overlaps(weights: Floats, recording: Ints, column: Ints) -> float:
    """The sum over pairs of recordings of both weights times the squared number of items they share."""
    rows, columns, entries = len(weights), int(column.max()) + 1, np.sqrt(weights)[recording]
    matrix = (
        np.bincount(recording * columns + column, entries, rows * columns).reshape(rows, columns)
        if rows * columns < 10 * len(recording)
        else sparse.csr_array((entries, (recording, column)))
    )
    products = matrix @ matrix.T if rows < columns else matrix.T @ matrix
    return float((products * products).sum() - np.sum((weights * np.bincount(recording)) ** 2))


def _most_overlap(n: Floats, sample: Recordings) -> float:
    """The mean of h / (n n') if the shorter of any two lists of items were part of the longer."""
    order = np.lexsort((n, sample.cell))
    shorter = np.arange(len(n)) - np.searchsorted(sample.cell[order], sample.cell[order])
    return float(np.sum(2 * shorter / (n * sample.peers)[order]) / sample.df)
