"""One recording's EEG."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from ...errors import InputError, available
from ...stats.arrays import Bools, Floats, Ints
from ...stats.eeg.scoring import window
from ...study.epochs import Unit
from ..dataset import Note

FACETS = ("occasion", "site")
LONGEST_IN_SECONDS = 3
"""A window that stays this near zero and spans hardly a sample was written in seconds, as for MNE."""

LONGEST_EPOCH_MS = 10_000
"""A file's only stretch of EEG may be a single epoch if it is no longer than this."""

Position = tuple[float, float, float]
Reason = Literal[
    "other_event",  # its event is not selected
    "no_event",  # it has none, while others do
    "earlier",  # it was removed before the file was saved
    "marked",  # the file marks it
    "incomplete",  # it has gaps
    "bad_reference",  # a channel of the new reference is bad
    "amplitude",  # it is too large
    "invalid",  # it holds a boundary, or an event that ERPLAB has disabled
    "not_kept",  # `keep` or `drop` leaves it out by its metadata, or it lacks its item or stratum
]
"""Why an epoch is left out."""


class DropLog(NamedTuple):
    """MNE's account of all events of a recording, by their numbers. A subset of epochs keeps all of it."""

    length: int
    kept: frozenset[int]
    rejected: frozenset[int]


class Identity(NamedTuple):
    """Whose recording it is. A part that the study lacks is empty."""

    person: str
    group: str = ""
    occasion: str = ""
    site: str = ""


@dataclass(frozen=True, eq=False)
class Recording:
    """The EEG of one person on one occasion at one site."""

    data: Floats
    """Trials x channels x samples, in microvolts. A bad channel is NaN throughout."""
    events: tuple[str, ...]
    """Each trial's event; empty text where the file names none."""
    channels: tuple[str, ...]
    times: Floats
    """In milliseconds."""
    person: str = ""
    group: str = ""
    occasion: str = ""
    site: str = ""
    kind: Literal["trials", "averages", "continuous"] = "trials"
    """Averages have a row per event. Continuous EEG has one row, which is NaN in spans marked as bad."""
    positions: Mapping[str, Position] = field(default_factory=dict)
    """Where known, by channel: x to the right ear, y to the nose, z up, in any one unit."""
    counts: tuple[int, ...] = ()
    """For averages, the number of trials in each; 0 where the file does not tell."""
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The events as the file names them, each with its code or bin number if it has one."""
    auxiliary: frozenset[str] = frozenset()
    """The channels that the file declares to be no EEG."""
    unread: tuple[str, ...] = ()
    """The file's other channels."""
    flat: frozenset[str] = frozenset()
    """The channels that are constant in the file, in lower case."""
    dropped: Counter[tuple[str, Reason]] = field(default_factory=Counter)
    """How many epochs of each event have been left out, and why."""
    unit: Unit = "uV"
    """The unit in which the file's numbers were taken to be, before they were converted."""
    size: float = np.nan
    """The median SD over time of its epochs and channels before any rejection, by which to judge the unit."""
    source: str = ""
    """The file, as messages are to name it."""
    files: tuple[Path, ...] = ()
    metadata: pd.DataFrame | None = None
    """What else is known of each trial: MNE's `metadata`, EEGLAB's event fields, FieldTrip's `trialinfo`."""
    onsets: tuple[float, ...] = ()
    """A number for each trial that lasts through a pipeline, such as its sample in the raw recording."""
    log: DropLog | None = None
    removed: frozenset[str] = frozenset()
    """The channels that the file only lists as removed. They are bad if other files have them."""
    is_csd: bool = False
    """Whether the data are current source densities, in µV/cm²."""
    history: Mapping[str, str] = field(default_factory=dict)
    """What the file says was done to the EEG, under the keys in `history.FACTS`."""
    as_epoch: Callable[[Floats], "Recording"] | None = None
    """For continuous EEG that may be a single epoch which has lost its times: that epoch, given the times."""
    notes: tuple[Note, ...] = ()

    @property
    def amplitude_unit(self) -> str:
        return "µV/cm²" if self.is_csd else "µV"

    def noting(self, *notes: Note) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    @property
    def identity(self) -> Identity:
        return Identity(self.person, self.group, self.occasion, self.site)

    @property
    def name(self) -> str:
        return self.source or "recording " + ", ".join(filter(None, self.identity))

    @property
    def sampling_rate(self) -> float:
        return round(1000 * (len(self.times) - 1) / float(self.times[-1] - self.times[0]), 4)

    @cached_property
    def good(self) -> Bools:
        """Which channels hold data."""
        return np.asarray(np.isfinite(self.data).any(axis=(0, 2)) | (len(self.data) == 0))

    @property
    def trials_per_row(self) -> Sequence[int]:
        """0 for an average whose file does not tell."""
        return self.counts or [int(self.kind != "averages")] * len(self.events)

    def by_event(self) -> dict[str, Ints]:
        """The rows of each event, in the order of recording."""
        events = np.array(self.events)
        return {event: np.flatnonzero(events == event) for event in dict.fromkeys(self.events)}

    def picks(self, names: Sequence[str], setting: str) -> list[int]:
        """Where these channels are, whatever their case. `setting` is what asked for them."""
        index = {channel.casefold(): i for i, channel in enumerate(self.channels)}
        for name in names:
            if name.casefold() in map(str.casefold, self.unread):
                raise InputError(
                    f"{setting} names the channel '{name}', which is in {self.name} but is not read. List it "
                    "with all the other channels to read under `preprocessing: {channels: [...]}`."
                )
            if name.casefold() not in index:
                raise InputError(
                    f"{setting} names the channel '{name}', which {self.name} lacks. "
                    f"{available(name, self.channels, most=130)}"
                )
        return [index[name.casefold()] for name in names]

    def samples(self, edges: tuple[float, float], setting: str) -> slice:
        """A window's samples. An edge may lie up to one sample outside the epoch."""
        step = self.times[1] - self.times[0]
        if 0 < edges[1] - edges[0] < 2 * step and max(map(abs, edges)) <= LONGEST_IN_SECONDS:
            raise InputError(
                f"{setting} runs from {edges[0]:g} to {edges[1]:g} ms, which looks like seconds. "
                f"Give milliseconds: [{1000 * edges[0]:g}, {1000 * edges[1]:g}]."
            )
        slack = 1.001 * step
        if edges[0] < self.times[0] - slack or edges[1] > self.times[-1] + slack:
            raise InputError(
                f"{setting} needs {edges[0]:g} to {edges[1]:g} ms, but the epochs of "
                f"{self.name} run from {self.times[0]:g} to {self.times[-1]:g} ms. "
                "Choose a window within them."
            )
        return window(self.times, edges)

    def dropped_as(self, event: str) -> Counter[tuple[str, Reason]]:
        """All that was left out, booked under one event."""
        dropped: Counter[tuple[str, Reason]] = Counter()
        for (_, reason), count in self.dropped.items():
            dropped[event, reason] += count
        return dropped

    def take(self, rows: Ints) -> Self:
        events = tuple(self.events[row] for row in rows)
        counts = self.counts and tuple(self.counts[row] for row in rows)
        metadata = None if self.metadata is None else self.metadata.iloc[rows]
        onsets = self.onsets and tuple(self.onsets[row] for row in rows)
        return replace(
            self, data=self.data[rows], events=events, counts=counts, metadata=metadata, onsets=onsets
        )

    def without(self, unwanted: Bools, reason: Reason) -> Self:
        """The other trials, with these counted as left out."""
        if not unwanted.any():
            return self
        lost: Counter[tuple[str, Reason]] = Counter()
        for row in np.flatnonzero(unwanted):
            lost[self.events[row], reason] += self.counts[row] if self.counts else 1
        return replace(self.take(np.flatnonzero(~unwanted)), dropped=self.dropped + lost)
