"""From a file to a recording, by its extension."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....study.epochs import Arrays
from ..recording import Recording
from .arrays import read_numpy
from .eeglab import read_eeglab, read_erplab
from .fieldtrip import read_fieldtrip
from .fif import read_fif
from .mne_files import read_brainvision, read_edf

READERS: dict[str, Callable[[Path, Arrays], Recording]] = {
    **dict.fromkeys((".fif", ".fif.gz"), lambda path, _: read_fif(path)),
    ".set": lambda path, _: read_eeglab(path),
    ".erp": lambda path, _: read_erplab(path),
    ".vhdr": lambda path, _: read_brainvision(path),
    **dict.fromkeys((".edf", ".bdf"), lambda path, _: read_edf(path)),
    ".mat": lambda path, _: read_fieldtrip(path),
    **dict.fromkeys((".npz", ".npy"), read_numpy),
}


def extension(name: str) -> str:
    """The ending that tells a file's EEG format, in lower case. It is empty for any other file."""
    return next((ending for ending in READERS if name.lower().endswith(ending)), "")


def read_recording(path: Path, arrays: Arrays | None = None, *, name: str = "", event: str = "") -> Recording:
    """One file. `name` is what messages call it, and `event` replaces the events that it names itself."""
    name = name or path.name
    if not extension(path.name):
        raise InputError(
            f"{name} is in no known EEG format. End the pattern with one of "
            f"{', '.join(READERS)}; a table of scores goes under `data`."
        )
    try:
        recording = READERS[extension(path.name)](path, arrays or Arrays())
        _check(recording)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    except Exception as error:  # the libraries raise anything at all on a damaged file
        raise InputError(
            f"{name} cannot be read ({type(error).__name__}: {error}). "
            "It may be damaged or of another format; export it again."
        ) from error

    def named(found: Recording) -> Recording:
        found = replace(found, source=name, files=(path, *found.files))
        return _as_event(found, event) if event else found

    as_epoch = recording.as_epoch
    return replace(named(recording), as_epoch=as_epoch and (lambda times: named(as_epoch(times))))


def _check(recording: Recording) -> None:
    expected = (len(recording.events), len(recording.channels), len(recording.times))
    if recording.data.shape != expected:
        shape = " x ".join(map(str, recording.data.shape))
        raise InputError(
            f"The data have the shape {shape}, but there are {len(recording.events)} events, "
            f"{len(recording.channels)} channels and {len(recording.times)} times. "
            "They must be trials x channels x samples."
        )
    steps = np.diff(recording.times)
    if not len(steps) or not steps.min() > 0 or np.ptp(steps) > 0.05 * steps.mean():
        raise InputError("The times must be two or more, and rise in equal steps.")
    folded = [channel.casefold() for channel in recording.channels]
    if twice := [channel for channel in recording.channels if folded.count(channel.casefold()) > 1]:
        raise InputError(f"Several channels are called '{twice[0]}'. Give each its own name.")


def _as_event(recording: Recording, event: str) -> Recording:
    if recording.kind == "averages" and len(set(recording.events)) > 1:
        raise InputError(
            f"{recording.name} holds averages of several events, so its name cannot say the "
            "event. Take {event} out of the pattern."
        )
    events, dropped = (event,) * len(recording.events), recording.dropped_as(event)
    return replace(recording, events=events, aliases={event: ()}, dropped=dropped)
