"""The averages from which a user chooses channels and a window, before any measure exists."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import InputError, available
from ...stats.arrays import Floats
from .recording import Recording


@dataclass(frozen=True)
class Averages:
    """Each person's average of each event, over all their sessions."""

    times: Floats
    channels: Sequence[str]
    unit: str
    sums: dict[tuple[str, str], Floats] = field(default_factory=dict)
    """By person and event, the channels x samples summed over the epochs."""
    counts: dict[tuple[str, str], Floats] = field(default_factory=dict)
    """How many epochs each channel's sum holds. A bad channel adds none."""

    def add(self, recording: Recording) -> None:
        for event, rows in recording.by_event().items():
            key, weights = (recording.person, event), np.maximum(np.array(recording.trials_per_row)[rows], 1)
            total = np.tensordot(weights, np.nan_to_num(recording.data[rows]), 1)
            self.sums[key] = (self.sums.get(key, 0) + total).astype(np.float32)
            self.counts[key] = self.counts.get(key, 0) + weights.sum() * recording.good

    def by_channel(self, person: str | None = None, event: str | None = None) -> Floats:
        """Channels x samples. Persons count alike, and so do all epochs of a person."""
        sums: dict[str, Any] = {}
        counts: dict[str, Any] = {}
        for (who, what), total in self.sums.items():
            if person in (None, who) and event in (None, what):
                sums[who] = sums.get(who, 0) + total
                counts[who] = counts.get(who, 0) + self.counts[who, what][:, None]
        waves = [sums[who] / np.where(counts[who], counts[who], np.nan) for who in sums]
        return _mean(np.reshape(waves, (-1, len(self.channels), len(self.times))))

    def wave(self, channels: Sequence[str], person: str | None = None, event: str | None = None) -> Floats:
        """The mean of these channels, by default over all persons and events. NaN where there are no data."""
        known = [channel.casefold() for channel in self.channels]
        for name in channels:
            if name.casefold() not in known:
                raise InputError(f"There is no channel '{name}'. {available(name, self.channels, most=130)}")
        return _mean(self.by_channel(person, event)[[known.index(name.casefold()) for name in channels]])


def _mean(values: Floats) -> Floats:
    """Along the first axis, of the values that are not NaN."""
    count = np.isfinite(values).sum(axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(count, count, np.nan))
