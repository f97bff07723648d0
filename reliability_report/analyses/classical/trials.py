"""The trials behind each person's score, be it a mean, a median, a difference or the peak of an average."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ...errors import InputError
from ...read.dataset import Dataset, Subset
from ...stats.arrays import Floats, Ints
from ...stats.classical.resampling import TrialScores
from ...stats.classical.sme import net_of_items
from ...study.classical import TrialSettings
from ..base import Context
from ..contrasts import Contrast

MANY_SCORES = 250_000
FEWER_RESAMPLES = 1_000
"""The default for a grid or so many scores, where Monte Carlo error matters least and time most."""

T = TypeVar("T")
Levels = tuple[str, ...]
"""One level of each of the data's facets, such as the occasion and the site."""


class OccasionSample(NamedTuple):
    """The persons who were measured for one subset on one occasion."""

    subset: Subset
    levels: Levels

    def where(self, facets: Sequence[str]) -> dict[str, str]:
        """Its level of each facet; none if it spans them."""
        return dict(zip(facets, self.levels, strict=False))


@dataclass(frozen=True)
class Trials:
    """The single-trial scores of a subset or difference, recording by recording and within that by part."""

    scores: TrialScores
    parts: tuple[Subset, ...]
    """The subset behind each term."""
    recording: Ints
    """Each trial's place in `recordings`."""
    recordings: list[tuple[str, Levels]]
    """Each person and occasion."""
    occasions: dict[Levels, Ints]
    """The recordings of each occasion, in reporting order."""
    part: Ints
    rows: Ints
    """Each trial's place in `Dataset.scores`."""
    items: Ints | None
    """The number of each trial's item, where the study names items."""

    @cached_property
    def banks(self) -> tuple[tuple[int, ...], ...]:
        """For each part, the items that anybody had."""
        if self.items is None:
            return ()
        return tuple(
            tuple(np.unique(self.items[self.part == part]).tolist()) for part in np.unique(self.part)
        )

    def net_smes(self, smes: Floats, scores: TrialScores, lines: Ints | slice = slice(None)) -> Floats:
        """The recordings' SMEs without what shared items add. `scores` are those of these lines."""
        if self.items is None:
            return smes
        net, recording = smes.copy(), self.recording[lines]
        for places in self.occasions.values():
            own = np.isin(recording, places)
            if own.any():
                persons = np.searchsorted(places, recording[own])
                net[places] = net_of_items(smes[places], scores.take(own), persons, self.items[lines][own])
        return net

    @cached_property
    def slices(self) -> list[slice]:
        edges = np.searchsorted(self.recording, np.arange(len(self.recordings) + 1))
        return [slice(*pair) for pair in pairwise(edges.tolist())]

    @cached_property
    def counts(self) -> Ints:
        """Each recording's number of trials, in the term that has fewest."""
        terms = self.scores.present.T
        return np.min(
            [np.bincount(self.recording[term], minlength=len(self.recordings)) for term in terms], 0
        )


def sample_columns(sample: OccasionSample, facets: Sequence[str]) -> dict[str, str]:
    """The columns that name a sample in a file."""
    return {**sample.subset._asdict(), **sample.where(facets)}


def by_subset(samples: Mapping[OccasionSample, T]) -> dict[Subset, list[T]]:
    found = defaultdict(list)
    for sample, value in samples.items():
        found[sample.subset].append(value)
    return dict(found)


def all_subsets(context: Context) -> list[Subset]:
    return [*context.data.subsets, *(contrast.subset for contrast in context.contrasts)]


def lacks_trials(context: Context) -> str | None:
    if context.data.trial_sets or context.data.has_any_trials:
        return None
    if context.data.has_splits:
        return "it needs single trials, and these data are means of several (`columns.count`)"
    return "it needs single trials, and these data have one score per person and occasion"


def resamples(context: Context, default: int) -> int:
    large = context.is_grid or len(context.data.scores) > MANY_SCORES
    return context.resamples(FEWER_RESAMPLES if large else default)


def stratification(context: Context, settings: TrialSettings) -> str:
    """`none`, `quarter` or `column`."""
    if settings.stratify == "auto":
        return "column" if "stratum" in context.data.scores else "none"
    return settings.stratify


def check_strata(context: Context, settings: TrialSettings, section: str) -> None:
    if settings.stratify == "column" and "stratum" not in context.data.scores:
        raise InputError(
            f"{section}.stratify is 'column', but the study names no such column. "
            "Name a column of the table in `columns.stratum`, or stratify by 'quarter'."
        )


def in_reporting_order(context: Context, samples: Iterable[OccasionSample]) -> list[OccasionSample]:
    places = {subset: place for place, subset in enumerate(all_subsets(context))}
    orders = [context.data.scores[facet].cat.categories for facet in context.data.facets]
    return sorted(samples, key=lambda s: (places[s.subset], *map(pd.Index.get_loc, orders, s.levels)))


def single_trials(context: Context, *, averaged: bool = False) -> dict[Subset, Trials]:
    """Of every subset and difference that has them. With `averaged`, an average counts as a single trial."""
    data = context.data
    plain = [Contrast(subset, (subset,), (1.0,), False, False, ()) for subset in data.subsets]
    return {
        contrast.subset: _trials(data, contrast)
        for contrast in (*plain, *context.contrasts)
        if averaged or all(data.has_trials(part.measure) for part in contrast.parts)
    }


def _trials(data: Dataset, contrast: Contrast) -> Trials:
    frames = [data.subsets[part] for part in contrast.parts]
    names = ["person", *data.facets]
    levels = [data.scores[name].cat.categories for name in names]
    shape = [len(each) for each in levels]

    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(frame[name].array, "codes", frame[name].array) for frame in frames])

    term = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames])
    part = np.zeros_like(term) if contrast.same_trials else term
    cell, row = np.ravel_multi_index([joined(name) for name in names], shape), joined("row")
    order = np.lexsort((row, part, cell))
    # Scores of the same trial become one line of the table.
    starts = np.r_[
        True, (np.diff(cell[order]) != 0) | (np.diff(part[order]) != 0) | (np.diff(row[order]) != 0)
    ]
    values = np.full((starts.sum(), len(frames)), np.nan)
    values[np.cumsum(starts) - 1, term[order]] = joined("score")[order]
    first = order[starts]
    cells, recording = np.unique(cell[first], return_inverse=True)
    labels = [
        np.asarray(each)[codes] for each, codes in zip(levels, np.unravel_index(cells, shape), strict=True)
    ]
    recordings = [(person, tuple(others)) for person, *others in zip(*labels, strict=True)]
    occasion = cells % np.prod(shape[1:], dtype=int)
    members = [np.flatnonzero(occasion == code) for code in np.unique(occasion)]
    occasions = {recordings[own[0]][1]: own for own in members}
    places = np.concatenate([frame.index for frame in frames])[first]
    scores = TrialScores(values, np.array(contrast.weights))
    items = joined("item")[first].astype(np.int64) if "item" in data.scores else None
    return Trials(scores, contrast.parts, recording, recordings, occasions, part[first], places, items)
