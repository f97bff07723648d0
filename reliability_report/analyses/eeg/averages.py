"""Each recording's averaged waveforms, which the waveform and pointwise sections share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...compute.progress import progress
from ...errors import InputError
from ...read.epochs.epoch_counts import accepted_events, require_events
from ...read.epochs.load import EpochData
from ...read.epochs.measuring import wave_name
from ...read.epochs.preprocess import good_mean
from ...read.epochs.recording import Identity, Recording
from ...read.labels import reporting_order
from ...stats.arrays import Floats
from ...stats.eeg.averaging import standard_error
from ...study.difference import SIGNS
from ..base import Context

MOST_PLACES = 4
MIDLINE = ("fz", "cz", "pz", "oz")

Places = Mapping[str, Sequence[str]]
"""Channels and clusters, by name."""


class Condition(NamedTuple):
    group: str
    event: str
    """An event or a difference wave."""


@dataclass(frozen=True)
class Average:
    """One recording's waveform of one event or difference, as places x samples. A bad place is NaN."""

    identity: Identity
    mean: Floats
    se: Floats
    """Over trials; NaN where there are fewer than two."""
    n_trials: int
    """0 where a file of averages does not tell. A difference has those of all its events."""

    @property
    def noise(self) -> float:
        """The root mean square of the standard error."""
        return float(np.sqrt(np.mean(self.se**2)))


def epoch_data(context: Context) -> EpochData:
    assert isinstance(context.data, EpochData)
    return context.data


def needs_eeg(context: Context) -> str | None:
    if not isinstance(context.data, EpochData):
        return "it needs EEG files (`epochs` in a study file), not a table of scores"
    return None


def needs_waveforms(context: Context) -> str | None:
    if reason := needs_eeg(context):
        return reason
    if epoch_data(context).recordings.layout.kind == "continuous":
        return "it needs epochs or averages, not continuous EEG"
    return None


def places(context: Context) -> Places:
    """Those that the study lists, or else those of its measures, or else a few on the midline."""
    data = epoch_data(context)
    layout = data.recordings.layout

    def spelled(channels: Sequence[str]) -> list[str]:
        return [layout.channels[pick] for pick in layout.picks(channels, "`waveforms.channels`")]

    if listed := context.study.waveforms.channels:
        found = {}
        for name, channels in listed.items():
            members = spelled(channels)
            name = "+".join(members) if name == "+".join(channels) else name
            if name in layout.channels and members != [name]:
                raise InputError(
                    f"`waveforms.channels` calls a cluster '{name}', which is a channel. Rename it."
                )
            found[name] = members
        return found
    measured = [spelled(recipe.channels) for recipe in data.recipes if "channel" not in recipe.levels]
    midline = [[channel] for channel in layout.channels if channel.casefold() in MIDLINE]
    chosen = measured or midline or [[channel] for channel in layout.channels]
    distinct = {frozenset(members): members for members in chosen}
    return {"+".join(members): members for members in list(distinct.values())[:MOST_PLACES]}


def waves(context: Context) -> dict[str, tuple[str, ...]]:
    """The events that are scored (without measures, all), then the difference waves, with their parts."""
    data, study = epoch_data(context), context.study
    recorded = reporting_order(accepted_events(data.ledger))
    require_events(chain(*study.waveforms.difference_waves), recorded, "`waveforms.difference_waves`")
    scored = [subset.event for subset in data.subsets] if data.recipes else [*study.events, *recorded]
    differences = [
        *(wave for recipe in data.recipes for wave in recipe.waves),
        *(difference.events for difference in study.difference if difference.kind == "subtraction"),
        *study.waveforms.difference_waves,
    ]
    every = [*([event] for event in scored), *differences]
    return {wave_name(parts): tuple(parts) for parts in every if parts and set(parts) <= set(recorded)}


def recorded_in(context: Context) -> dict[Condition, list[Identity]]:
    """The recordings that have trials of each condition, in reporting order. No file is read."""
    ledger, wanted = epoch_data(context).ledger, waves(context)
    found = {
        Condition(group, wave): [
            entry.identity
            for entry in ledger
            if entry.identity.group == group and all(event in entry.accepted for event in parts)
        ]
        for group in reporting_order({entry.identity.group for entry in ledger})
        for wave, parts in wanted.items()
    }
    return {condition: identities for condition, identities in found.items() if identities}


def averages(context: Context, where: Places, *, errors: bool) -> dict[Condition, list[Average]]:
    """Read the recordings once more. Without `errors`, `se` stays empty, which halves the memory."""
    recordings, wanted = epoch_data(context).recordings, waves(context)
    found: dict[Condition, list[Average]] = {condition: [] for condition in recorded_in(context)}
    for recording in progress(recordings, "Averaging", len(recordings.sources)):
        for wave, average in _averages(recording, where.values(), wanted, errors):
            found[Condition(recording.group, wave)].append(average)
    return found


def _averages(
    recording: Recording, where: Iterable[Sequence[str]], wanted: Mapping[str, Sequence[str]], errors: bool
) -> Iterator[tuple[str, Average]]:
    trials = np.stack([good_mean(recording, recording.picks(members, "")) for members in where], axis=1)
    rows = recording.by_event()
    counts = recording.trials_per_row
    for wave, events in wanted.items():
        if all(event in rows for event in events):
            parts = [trials[rows[event]] for event in events]
            mean = np.sum([sign * x.mean(axis=0) for sign, x in zip(SIGNS, parts, strict=False)], axis=0)
            se = np.linalg.norm([standard_error(part) for part in parts], axis=0) if errors else np.empty(0)
            n_trials = sum(counts[row] for event in events for row in rows[event])
            yield wave, Average(recording.identity, mean, se, n_trials)
