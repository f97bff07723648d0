"""The rows behind a score or a difference: which are of the same trials, and which form a series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from .errors import Term
from .recordings import Recordings, codes, means, one_each
from .serial import Serial, is_sorted
from .trials import Trials


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows behind a score, or behind the parts of a difference. Each recording has every part."""

    values: Floats
    recording: Ints
    trial: Ints
    """The item or, without items, the rank."""
    order: Ints | None = None
    """Rises with time."""
    part: Ints | None = None
    source: Sequence[int] = (0,)
    """Of each part. Parts with the same source come from the same trials."""
    has_items: bool = False
    random: Sequence[Ints] = ()
    """Further facets over whose levels the score is averaged."""
    fixed: Sequence[Ints] = ()

    def trials(self, weights: Sequence[float]) -> Trials:
        part = self._part
        own = codes(self.recording, part)
        stratum = codes(own, *self.random, *self.fixed)
        levels = np.bincount(one_each(stratum, own))[own]
        trial = self.trial if self._paired else codes(self._source, self.trial)
        return Trials(self.values, self.recording, trial, stratum, np.array(weights)[part] / levels)

    def terms(self, trials: Trials, sample: Recordings) -> Iterator[Term]:
        """The errors of separate trials add."""
        if self._paired:
            yield replace(trials, order=self._series(np.full(len(self.values), True))).sampling(sample)
        else:
            sources = {source: self._source == source for source in sorted(set(self.source))}
            terms = [
                replace(self._own(trials, rows).sampling(sample), part=source)
                for source, rows in sources.items()
                if trials.weights[rows].any()
            ]
            cancels = self._share_drift(trials, max(term.serial.rho for term in terms))
            yield from (replace(term, serial=Serial()) if cancels else term for term in terms)
        yield from filter(None, (trials.floor(level, sample) for level in self.random))

    @cached_property
    def counts(self) -> Ints:
        """Recordings x parts: the number of trials."""
        own = self.recording * len(self.source) + self._part
        return np.bincount(one_each(codes(own, self.trial), own)).reshape(-1, len(self.source))

    @cached_property
    def shows_error(self) -> Bools:
        """Recordings x parts: whether two trials can be compared."""
        own = self.recording * len(self.source) + self._part
        stratum = codes(own, *self.random, *self.fixed)
        return (np.bincount(own, np.bincount(stratum)[stratum] > 1) > 0).reshape(-1, len(self.source))

    @cached_property
    def _part(self) -> Ints:
        return np.zeros_like(self.recording) if self.part is None else self.part

    @cached_property
    def _source(self) -> Ints:
        return np.array(self.source)[self._part]

    @cached_property
    def _paired(self) -> bool:
        """Whether a person's events show the same items, whose effects then cancel in a difference."""
        if len(set(self.source)) == 1:
            return True
        unit = codes(self.recording, self.trial)
        return self.has_items and bool(unit.max() < 0.9 * codes(unit, self._source).max())

    def _own(self, trials: Trials, rows: Bools) -> Trials:
        values, recording, trial = self.values[rows], self.recording[rows], trials.trial[rows]
        stratum = codes(trials.stratum[rows])
        return Trials(values, recording, trial, stratum, trials.weights[rows], self._series(rows))

    def _share_drift(self, trials: Trials, rho: float) -> bool:
        """Whether the events' trials were intermixed, so that slow changes cancel in their difference.

        Trials that are numbered within each event only look so, and their neighbours do not correlate.
        """
        if self.order is None or not rho:
            return False
        in_time = np.lexsort((self.order, self.recording))
        switches = (np.diff(self._source[in_time]) != 0) & (np.diff(self.recording[in_time]) == 0)
        if switches.sum() <= 0.5 * self.counts.min(axis=1).sum():
            return False
        residuals = (self.values - means(trials.stratum, self.values)[trials.stratum])[in_time]
        before, after = residuals[:-1][switches], residuals[1:][switches]
        return bool(before @ after > rho / 2 * np.sqrt((before @ before) * (after @ after)))

    def _series(self, rows: Bools) -> Ints | None:
        if self.order is None or np.ptp(self._source[rows]):
            return None
        order, recording = self.order[rows], self.recording[rows]
        if self.has_items:
            level = codes(recording, *(each[rows] for each in (self._part, *self.random, *self.fixed)))
            in_time = np.lexsort((order, level))
            if is_sorted(self.trial[rows][in_time], level[in_time]):
                return None
        return order
