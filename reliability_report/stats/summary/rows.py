"""The rows behind a score or a difference: which are of the same trials, and which form a series."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Bools, Floats, Ints
from .conditions import item_lists, mixing, switches
from .error_terms import Sampling, Term
from .recordings import Recordings, codes, is_shared, means, one_each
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
    """A number that rises with time, if the rows are trials."""
    part: Ints | None = None
    source: Sequence[int] = (0,)
    """The event of each part. Parts with the same source come from the same trials."""
    has_items: bool = False
    random: Sequence[Ints] = ()
    """Further facets over whose levels the score is averaged."""
    fixed: Sequence[Ints] = ()
    """Facets whose observed levels are all part of the score."""

    def trials(self, weights: Sequence[float]) -> Trials:
        """The same rows, with these weights on the parts."""
        part = self._part
        own = codes(self.recording, part)
        stratum = codes(own, *self.random, *self.fixed)
        levels = np.bincount(one_each(stratum, own))[own]
        trial = self.trial if self._paired else codes(self._source, self.trial)
        return Trials(self.values, self.recording, trial, stratum, np.array(weights)[part] / levels)

    def terms(self, trials: Trials, sample: Recordings) -> Iterator[Term]:
        """The terms of the score's error: one for each set of separate trials, and one for each facet."""
        if self._paired:
            yield replace(trials, order=self._series(np.full(len(self.values), True))).sampling(sample)
        else:
            sources = {source: self._source == source for source in sorted(set(self.source))}
            terms = [
                replace(self._own(trials, rows).sampling(sample), part=source)
                for source, rows in sources.items()
                if trials.weights[rows].any()
            ]
            yield from self._without_shared_drift(terms, trials)
        yield from filter(None, (trials.floor(level, sample) for level in self.random))

    def within_lists(self, sample: Recordings) -> Recordings:
        """The sample with each list of a Latin square as a cell of its own, if there are such lists.

        Swapped items move the lists' differences in opposite directions, which would look like persons' own.
        """
        lists = item_lists(self.recording, self.trial, self._source) if self.has_items else None
        if lists is None or not is_shared(cell := codes(sample.cell, lists)):
            return sample
        return Recordings(sample.person, cell, in_lists=True)

    @cached_property
    def mixing(self) -> float:
        """How well events were intermixed, from near 0 for two blocks to 1, which also stands for unknown."""
        if self.order is None or not np.ptp(self._source):
            return 1.0
        return mixing(self._source[self._in_time], self.recording[self._in_time])

    @cached_property
    def sorted_by_event(self) -> bool:
        """Whether every recording has its events in one stretch each, and in the same order."""
        source, recording = self._source[self._in_time], self.recording[self._in_time]
        changes = switches(source, recording)
        steps = codes(source[:-1][changes], source[1:][changes])
        return bool(steps.max() + 1 == len(set(self.source)) - 1)

    @cached_property
    def counts(self) -> Ints:
        """The number of trials, as recordings x parts."""
        own = self.recording * len(self.source) + self._part
        return np.bincount(one_each(codes(own, self.trial), own)).reshape(-1, len(self.source))

    @cached_property
    def shows_error(self) -> Bools:
        """Whether there are two trials to compare, as recordings x parts."""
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
        return self.has_items and bool(unit.max() < codes(unit, self._source).max())

    def _own(self, trials: Trials, rows: Bools) -> Trials:
        """The trials of one event."""
        values, recording, trial = self.values[rows], self.recording[rows], trials.trial[rows]
        stratum = codes(trials.stratum[rows])
        return Trials(values, recording, trial, stratum, trials.weights[rows], self._series(rows))

    @cached_property
    def _in_time(self) -> Ints:
        assert self.order is not None
        return np.lexsort((self.order, self.recording))

    def _without_shared_drift(self, terms: Sequence[Sampling], trials: Trials) -> Iterator[Sampling]:
        """Slow changes cancel in a difference as far as its events are intermixed and share those changes.

        Trials that are numbered within each event only look intermixed, and their neighbours share nothing.
        """
        across = 0.0
        if any(term.serial.rho for term in terms):
            changes = switches(self._source[self._in_time], self.recording[self._in_time])
            residuals = (self.values - means(trials.stratum, self.values)[trials.stratum])[self._in_time]
            before, after = residuals[:-1][changes], residuals[1:][changes]
            across = float(before @ after / (np.sqrt((before @ before) * (after @ after)) or 1))
        for term in terms:
            rho, error = term.serial
            left = 1 - self.mixing * float(np.clip(across / rho, 0, 1)) if rho else 1
            yield replace(term, serial=Serial(rho * left, error * left))

    def _series(self, rows: Bools) -> Ints | None:
        """The order in time of these rows, unless they mix events or are sorted by item."""
        if self.order is None or np.ptp(self._source[rows]):
            return None
        order, recording = self.order[rows], self.recording[rows]
        if self.has_items:
            level = codes(recording, *(each[rows] for each in (self._part, *self.random, *self.fixed)))
            in_time = np.lexsort((order, level))
            if is_sorted(self.trial[rows][in_time], level[in_time]):
                return None
        return order
