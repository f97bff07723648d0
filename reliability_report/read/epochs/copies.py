"""The same epochs in two files, as a copy or as another stage of a pipeline, and their rejections."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from hashlib import sha1
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtr

from ...errors import InputError
from ...stats.arrays import Floats
from ..dataset import Note
from ..file_names import joined_as_runs
from .recording import DropLog, Recording

_CHANNELS, _BINS = 8, 32
_STRETCH, _STRETCHES = 256, 200
"""Continuous EEG is compared in this many stretches of this many samples."""


class Sketch(NamedTuple):
    """Enough of a file's epochs to know them again after filtering, ICA or a new reference."""

    name: str
    events: frozenset[str]
    onsets: Sequence[float]
    checksums: list[bytes]
    values: Floats
    """Epochs x some channels x the means of some stretches of time."""
    noise: Floats
    """The same, less each event's average."""

    @classmethod
    def of(cls, recording: Recording) -> Self:
        data = recording.data
        if recording.kind == "continuous" and (count := min(data.shape[2] // _STRETCH, _STRETCHES)) * len(
            data
        ):
            data = np.stack(np.split(data[0, :, : count * _STRETCH], count, axis=1))
        checksums = [sha1(epoch.tobytes(), usedforsecurity=False).digest() for epoch in data]
        picks = np.unique(np.linspace(0, data.shape[1] - 1, _CHANNELS).astype(int))
        bins = np.array_split(np.nan_to_num(data[:, picks]), min(_BINS, data.shape[2]), axis=2)
        values = np.stack([each.mean(axis=2) for each in bins], axis=2)
        noise = values.copy() if recording.kind == "trials" else values[:0]
        for rows in recording.by_event().values() if len(noise) else ():
            noise[rows] -= values[rows].mean(axis=0)
        onsets = recording.onsets if len(recording.onsets) == len(data) else range(len(data))
        return cls(recording.name, frozenset(recording.events), onsets, checksums, values, noise)

    def shares_epochs(self, other: "Sketch") -> bool:
        few, many = sorted((self, other), key=lambda sketch: len(sketch.checksums))
        if not few.checksums:
            return False
        same = len(set(few.checksums) & set(many.checksums))
        if same >= min(max(3, len(few.checksums) / 20), len(few.checksums)):
            return True
        if len(few.noise):
            _, rows, partners = np.intersect1d(few.onsets, many.onsets, return_indices=True)
            if _correlate(few.noise[rows], many.noise[partners]):
                return True
        return any(_follow_in_order(view(few.values), view(many.values)) for view in (np.asarray, _shapes))


def _correlate(one: Floats, other: Floats) -> bool:
    """Whether paired epochs share their noise, even if each epoch counts as only one observation."""
    if len(one) < 5 or not (one.std() and other.std()):
        return False
    r, df = min(np.corrcoef(one.ravel(), other.ravel())[0, 1], 1 - 1e-12), len(one) - 2
    return bool(r > 0.7 and stdtr(df, -r * np.sqrt(df / (1 - r**2))) < 1e-5)


def _shapes(values: Floats) -> Floats:
    """Without offset or size, so that neither a baseline nor a blink decides."""
    centered = values - values.mean(axis=2, keepdims=True)
    return np.asarray(centered / (np.linalg.norm(centered, axis=2, keepdims=True) + 1e-12))


def _follow_in_order(few: Floats, many: Floats) -> bool:
    """Whether the nearest matches of some epochs come in the same order, as chance would have 3 in 100,000.

    Of n values in random order, (n - 1) / 2 exceed the one before, with variance (n + 1) / 12.
    """
    few, many = (each.reshape(len(each), -1) for each in (few, many))
    nearest = ((many**2).sum(axis=1) - 2 * few @ many.T).argmin(axis=1)
    rises, n = np.sum(np.diff(nearest) > 0), len(few)
    return bool(rises >= max(0.75 * (n - 1), (n - 1) / 2 + 4 * np.sqrt((n + 1) / 12)))


def refuse_stages(one: Sketch, other: Sketch) -> None:
    if one.shares_epochs(other):
        raise InputError(
            f"{one.name} and {other.name} hold the same epochs, as a pipeline's stages do, and would count "
            "them twice. Narrow the pattern under `epochs` so that it matches one of them."
        )


def distinct(parts: Iterable[Recording]) -> Iterator[Recording]:
    """A recording's parts. A copy keeps its file but none of its epochs, and another stage is refused."""
    seen: list[Sketch] = []
    for part in parts:
        sketch = Sketch.of(part)
        rivals = [each for each in seen if each.events & sketch.events]
        if original := next((each for each in rivals if each.checksums == sketch.checksums), None):
            note = Note("copied_epochs", names=(part.name, original.name))
            yield replace(part.take(np.empty(0, int)), dropped=Counter()).noting(note)
            continue
        for rival in rivals:
            refuse_stages(rival, sketch)
        part = part.noting(*(note for rival in rivals[:1] for note in joined_as_runs(rival.name, part.name)))
        seen.append(sketch)
        yield part


def with_rejections_once(parts: Sequence[Recording]) -> Iterator[Recording]:
    """Where one set of epochs was saved event by event, each file's log has the rejections of all."""
    for place, part in enumerate(parts):
        shared = {
            other: part.log.rejected & log.rejected
            for other, log in enumerate(each.log for each in parts)
            if other != place and part.log and log and _are_siblings(part.log, log)
        }
        if not (everywhere := frozenset[int]().union(*shared.values())):
            yield part
            continue
        booked = frozenset[int]().union(*(numbers for other, numbers in shared.items() if other < place))
        key = next(key for key in part.dropped if key[1] == "earlier")
        dropped = part.dropped - Counter({key: len(everywhere)})
        dropped["", "earlier"] += len(everywhere - booked)
        yield replace(part, dropped=+dropped).noting(Note("shared_log"))


def _are_siblings(one: DropLog, other: DropLog) -> bool:
    """Two runs would number their epochs alike. Two subsets of one run never keep the same number."""
    return one.length == other.length and not (
        one.kept & (other.kept | other.rejected) or other.kept & one.rejected
    )
