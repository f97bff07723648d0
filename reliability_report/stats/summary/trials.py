"""From single trials to the terms of their scores' error."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from .error_terms import Floor, Sampling
from .items import item_effects
from .recordings import Recordings, codes, means, one_each
from .serial import Serial, is_sorted, serial_dependence


@dataclass(frozen=True, eq=False)
class Trials:
    """The single-trial values behind scores that are weighted sums of means."""

    values: Floats
    recording: Ints
    trial: Ints
    """Rows with the same number are of one trial in a recording, and of one item between recordings."""
    stratum: Ints
    """The number of the mean that each row goes into, counted over all recordings."""
    weights: Floats
    """The weight that each row's mean has in the score."""
    order: Ints | None = None
    """A number that rises with time, where the rows are a series."""

    @cached_property
    def n(self) -> Ints:
        """The number of rows in each row's mean."""
        return np.bincount(self.stratum)[self.stratum]

    @cached_property
    def scores(self) -> Floats:
        return np.bincount(self.recording, self.weights * self.values / self.n).astype(np.float64)

    @cached_property
    def unit(self) -> Ints:
        """The number of each row's trial, counted over all recordings."""
        return codes(self.recording, self.trial)

    @cached_property
    def errors(self) -> Floats:
        """Summed within trials and squared, these add up to each score's squared standard error."""
        deviations = self.values - means(self.stratum, self.values)[self.stratum]
        return self.weights * deviations / np.sqrt(self.n * np.maximum(self.n - 1, 1))

    def sampling(self, sample: Recordings) -> Sampling:
        """The error of having sampled these trials: their noise, items and serial correlation."""
        recording, item = one_each(self.unit, self.recording), one_each(self.unit, self.trial)
        n = np.bincount(recording).astype(float)
        residuals = np.bincount(self.unit, self.errors) * np.sqrt(n * (n - 1))[recording]
        items, cleaned = item_effects(residuals, recording, item, sample)

        strata = np.bincount(self.recording, 1 / self.n)
        inverse, shown = (np.bincount(self.recording, rows / self.n**2) for rows in (1, self.n > 1))
        df = np.where(shown > 0, n - 1, 0)
        to_score = np.divide(inverse, shown * n * df, out=np.zeros_like(n), where=df > 0)
        raw, noise = (np.bincount(recording, each**2) * to_score for each in (residuals, cleaned))
        # The cleaned residuals say who is noisy, but only the raw ones give the total without bias.
        total = max(sample.mean(raw - (df > 0) * items.variance / n), 0)
        noise *= total / (sample.mean(noise) or 1)

        counts = strata / inverse
        rescaled = sample.mean(1 / n) / sample.mean(1 / counts)
        found = Sampling.of(sample, noise, counts, df)
        return replace(found, items=items.scaled(rescaled), serial=self._serial(cleaned, recording))

    def floor(self, level: Ints, sample: Recordings, *, single: bool = False) -> Floor | None:
        """The error from a facet that is crossed with trials: at the levels in hand, or at a `single` one."""
        cell = codes(self.recording, level)
        recording = one_each(cell, self.recording)
        k = np.bincount(recording).astype(float)
        if not sample.weights[k > 1].any():
            return None
        values = k[recording] * np.bincount(cell, self.weights * self.values / self.n)
        between = plain(values, recording, one_each(cell, level)).sampling(sample)
        # The levels also differ by their trials' error, which the trials' own term has counted.
        apart, together = (
            replace(self, trial=trial, order=None).sampling(sample)
            for trial in (codes(level, self.trial), self.trial)
        )
        size = k if single else np.ones_like(k)

        def counted(error: Callable[[Sampling], Floats]) -> float:
            each = (k * error(apart) - error(together)) / np.maximum(k - 1, 1)
            return sample.mean(Sampling.of(sample, each, k, k - 1).noise * size)

        noise, twice = sample.mean(between.noise * size), counted(lambda term: term.noise)
        items_twice = counted(lambda term: term.items.variance / term.counts)
        items = between.items.scaled(sample.mean(size / k), less=items_twice)
        return Floor(max(noise - twice, 0), noise * between.relative_uncertainty, items)

    def _serial(self, residuals: Floats, recording: Ints) -> Serial:
        if self.order is None:
            return Serial()
        in_time = np.lexsort((means(self.unit, self.order.astype(float)), recording))
        if is_sorted(np.bincount(self.unit, self.errors)[in_time], recording):
            return Serial()
        return serial_dependence(residuals[in_time], recording)


def plain(values: Floats, recording: Ints, trial: Ints) -> Trials:
    """The single-trial values whose mean is each recording's score."""
    return Trials(values, recording, trial, recording, np.ones(len(values)))
