"""Checks that a file can be analyzed together with the study's first."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from .recording import Recording

KINDS = {"trials": "single trials", "averages": "averages", "continuous": "continuous EEG"}


def single_epoch(recording: Recording, first: Recording) -> Recording:
    """Several formats save one epoch like continuous EEG. It is known by having an epoch's length."""
    if (recording.kind, first.kind) != ("continuous", "trials") or len(recording.times) != len(first.times):
        return recording
    if recording.as_epoch:
        times = recording.times - recording.times[0] + first.times[0]
        return replace(recording.as_epoch(times), history=recording.history)
    return replace(recording, kind="trials") if any(recording.events) == any(first.aliases) else recording


def conform(recording: Recording, first: Recording) -> Recording:
    """The recording with the first's order of channels, if the two agree in all else."""
    this, that = recording.name, first.name
    if recording.kind != first.kind:
        raise InputError(
            f"{this} holds {KINDS[recording.kind]}, but {that} holds {KINDS[first.kind]}. "
            "Make the pattern match files of one kind."
        )
    if recording.is_csd != first.is_csd:
        raise InputError(
            f"{this} is in {recording.amplitude_unit}, but {that} in {first.amplitude_unit}. "
            "Make the pattern match either the voltages or the current source densities."
        )
    if not np.isclose(recording.sampling_rate, first.sampling_rate, rtol=1e-4):
        raise InputError(
            f"{this} is sampled at {recording.sampling_rate:g} Hz, but {that} at "
            f"{first.sampling_rate:g} Hz. Resample the files to one rate."
        )
    if recording.kind != "continuous":
        if not _same_times(recording, first):
            raise InputError(
                f"The epochs of {this} run {_span(recording)}, but those of {that} "
                f"{_span(first)}. Cut all files to the same epoch."
            )
        recording = replace(recording, times=first.times)
    if recording.channels == first.channels:
        return recording

    problems = [
        f"{verb} {', '.join(names)}"
        for verb, names in (("lacks", _only(first, recording)), ("also has", _only(recording, first)))
        if names
    ]
    if problems:
        raise InputError(
            f"Compared with {that}, {this} {' and '.join(problems)}. Its channels are: "
            f"{', '.join(recording.channels)}. Interpolate the missing channels, or list those "
            "that all files share under `preprocessing: {channels: [...]}`."
        )
    order = recording.picks(first.channels, that)
    return replace(recording, data=recording.data[:, order], channels=first.channels)


def _same_times(one: Recording, other: Recording) -> bool:
    tolerance = 0.05 * (other.times[1] - other.times[0])
    return len(one.times) == len(other.times) and bool(np.abs(one.times - other.times).max() < tolerance)


def _span(recording: Recording) -> str:
    return f"from {recording.times[0]:g} to {recording.times[-1]:g} ms ({len(recording.times)} samples)"


def _only(one: Recording, other: Recording) -> list[str]:
    shared = {channel.casefold() for channel in other.channels}
    return [channel for channel in one.channels if channel.casefold() not in shared]
