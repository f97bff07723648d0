"""EEGLAB's .set files and ERPLAB's .erp files."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from ....errors import InputError
from ....stats.arrays import Bools, Floats
from ....study.epochs import AVERAGE
from ...dataset import Note
from ..recording import LONGEST_EPOCH_MS, Position, Reason, Recording
from .from_mne import BAD_SPAN
from .matlab import Struct, cells, column, number, read_mat, scalar, text

MARKS = ("rejmanual", "rejthresh", "rejconst", "rejjp", "rejkurt", "rejfreq", "rejglobal")
ARTIFACT_FLAGS = 0xFF  # ERPLAB's other eight flags are the user's own
BOUNDARIES = ("boundary", "-99")
NOT_EEG = ("EOG", "HEOG", "VEOG", "ECG", "EKG", "EMG", "MISC", "TRIG", "STIM", "GSR", "RESP", "FID")
BINNED = re.compile(r"B(\d+(?:,\d+)*)\(.*\)")


def read_eeglab(path: Path) -> Recording:
    """Epochs named by their time-locking event and without those marked for rejection, or continuous EEG."""
    content = read_mat(path)
    eeg = content.get("EEG", content)
    if not {"data", "nbchan", "pnts", "trials"} <= eeg.keys():
        raise InputError("It holds no EEGLAB dataset.")
    shape = (int(eeg["nbchan"]), int(eeg["pnts"]), int(eeg["trials"]))
    files = (_data_file(path, eeg["data"], shape),) if isinstance(eeg["data"], str) else ()
    values = np.fromfile(files[0], "<f4") if files else np.asarray(eeg["data"])
    recording = replace(_recording(eeg, values.reshape(shape, order="F")), files=files)

    events = _events(eeg)
    if shape[2] > 1 or eeg["xmin"] < 0 or isinstance(eeg.get("epoch"), dict):
        return _epochs(recording, events, eeg)
    if recording.times[-1] > LONGEST_EPOCH_MS:
        return _continuous(recording, events)
    # EEGLAB saves a single epoch as continuous EEG that starts at zero. Only the other files can tell.
    return replace(
        _continuous(replace(recording, data=recording.data.copy()), events),
        as_epoch=lambda times: _epochs(replace(recording, times=times), events, eeg),
    )


def _epochs(recording: Recording, events: list[Struct], eeg: Struct) -> Recording:
    epochs = _by_epoch(events, recording.times, len(recording.data))
    locking = [_time_locking(there) for there in epochs]
    names, aliases, notes = _named(locking, eeg)
    marked = _marked(eeg.get("reject"), len(epochs))
    flagged, once_flagged = (
        np.array([any(event[key] & ARTIFACT_FLAGS for event in there) for there in locking], dtype=bool)
        for key in ("flag", "first_flag")
    )
    # ERPLAB's averager goes by the marks alone, and only warns where the flags disagree with them.
    if not isinstance(eeg.get("reject"), dict):  # Another program wrote the file, and has only the flags.
        marked = flagged | once_flagged
    for kind, kept in (
        ("unmarked_flags", flagged & ~marked),
        ("reset_flags", once_flagged & ~flagged & ~marked),
    ):
        notes += [Note(kind, int(kept.sum()))] * bool(kept.any())
    invalid = np.array([_is_invalid(there, at_zero) for there, at_zero in zip(epochs, locking, strict=True)])
    # Of several events at time zero, the first that has a field gives its value.
    fields = [
        {k: v for event in reversed(there) for k, v in event["fields"].items() if v} for there in locking
    ]
    metadata = pd.DataFrame(fields, columns=list(events[0]["fields"]) if events else [], dtype="str")
    recording = replace(recording, events=names, aliases=aliases, metadata=metadata).noting(*notes)
    if np.isfinite(onsets := [number(there[0]["urevent"]) if there else np.nan for there in locking]).all():
        recording = replace(recording, onsets=tuple(onsets))
    return recording.without(marked, "marked").without(invalid[~marked], "invalid")


def _continuous(recording: Recording, events: list[Struct]) -> Recording:
    """Without the sample at each boundary, or the stretches that MNE had annotated as bad."""
    seams = [int(event["latency"]) for event in events if event["type"].lower() in BOUNDARIES]
    recording.data[..., [seam for seam in seams if 0 < seam < len(recording.times)]] = np.nan
    bad = [event for event in events if BAD_SPAN.match(event["type"]) and number(event["duration"]) > 0]
    for event in bad:
        start = event["latency"] - 1
        recording.data[..., max(round(start), 0) : round(start + number(event["duration"]))] = np.nan
    return replace(recording, kind="continuous").noting(*[Note("exported_bad_spans", len(bad))] * bool(bad))


def read_erplab(path: Path) -> Recording:
    """An average for each bin that is not empty, named by its description."""
    erp = read_mat(path).get("ERP")
    if not isinstance(erp, dict) or text(erp.get("datatype", "ERP")).upper() not in ("ERP", "CSD", ""):
        raise InputError("It holds no ERPset of voltages over time.")
    shape = (int(erp["nchan"]), int(erp["pnts"]), int(erp["nbin"]))
    recording = _recording(erp, np.reshape(erp["bindata"], shape))
    names = _bin_names(erp["bindescr"])
    accepted, rejected = (list(map(int, cells(erp["ntrials"][key]))) for key in ("accepted", "rejected"))
    dropped: Counter[tuple[str, Reason]] = Counter(
        {(name, "earlier"): count for name, count in zip(names, rejected, strict=False) if count}
    )
    aliases = {name: (str(b), f"B{b}") for b, name in enumerate(names, 1)}
    counts = tuple((accepted + [0] * len(names))[: len(names)])
    recording = replace(
        recording, events=tuple(names), counts=counts, kind="averages", aliases=aliases, dropped=dropped
    )
    return recording.take(np.flatnonzero(np.nan_to_num(recording.data).any(axis=(1, 2))))


def _bin_names(descriptions: Any) -> list[str]:
    """ERPLAB knows a bin by its number, so two with one description stay apart."""
    names = [text(description) for description in cells(descriptions)]
    return [f"{name} (bin {b})" if names.count(name) > 1 else name for b, name in enumerate(names, 1)]


def _data_file(path: Path, stored: str, shape: tuple[int, int, int]) -> Path:
    """The .fdt of the same name comes first: after renaming, the stored name may be another person's."""
    candidates = (path.with_suffix(".fdt"), path.with_name(PureWindowsPath(stored).name))
    file = next((c for c in candidates if c.suffix.lower() == ".fdt" and c.is_file()), None)
    if not file:
        raise InputError(f"Its data file {candidates[0].name} is missing. Put it beside the .set file.")
    if file.stat().st_size != 4 * np.prod(shape):
        channels, samples, epochs = shape
        raise InputError(
            f"Its data file {file.name} does not hold {channels} channels x {samples} samples x "
            f"{epochs} epochs. Save the dataset again."
        )
    return file


def _recording(eeg: Struct, values: Floats) -> Recording:
    """What datasets and ERPsets share. Channels that were removed come back without data."""
    info = eeg["chaninfo"] if isinstance(eeg.get("chaninfo"), dict) else {}
    channels = _channels(eeg.get("chanlocs"), len(values))
    if isinstance(removed := info.get("removedchans"), dict):
        there = {channel["labels"] for channel in channels}
        gone = {c["labels"]: c for c in _channels(removed, len(cells(removed["labels"])))}
        channels += [channel for name, channel in gone.items() if name not in there]
    data = np.full((values.shape[2], len(channels), values.shape[1]), np.nan)
    data[:, : len(values)] = np.moveaxis(values, 2, 0)
    data[:, [number(channel["badchan"]) == 1 for channel in channels]] = np.nan
    return Recording(
        data,
        events=("",) * len(data),
        channels=tuple(channel["labels"] for channel in channels),
        times=1000 * (eeg["xmin"] + np.arange(values.shape[1]) / eeg["srate"]),
        positions=_positions(channels, text(info.get("nosedir")) or "+X"),
        removed=frozenset(channel["labels"] for channel in channels[len(values) :]),
        auxiliary=frozenset(c["labels"] for c in channels if text(c["type"]).upper() in NOT_EEG),
        is_csd=(is_csd := text(eeg.get("datatype")).upper() == "CSD"),
        history={} if is_csd else _reference(eeg, channels[: len(values)]),
        notes=(Note("erplab_csd"),) * is_csd,
    )


def _reference(eeg: Struct, channels: list[Struct]) -> dict[str, str]:
    """EEGLAB notes a new reference for the dataset or for each channel. `common` is its word for none."""
    own = {text(channel["ref"]) for channel in channels} - {""}
    stated = own.pop() if len(own) == 1 else scalar(eeg.get("ref"))
    if stated.lower() in ("", "common", "no") or not re.search("[a-zA-Z]", stated):
        return {}
    return {"reference": AVERAGE if stated.lower() in ("averef", "average", "yes") else stated}


def _elements(struct: Any, length: int, *fields: str) -> list[Struct]:
    columns = [column(struct, field, length) for field in fields]
    return [dict(zip(fields, values, strict=True)) for values in zip(*columns, strict=True)]


def _channels(chanlocs: Any, length: int) -> list[Struct]:
    channels = _elements(chanlocs, length, "labels", "type", "badchan", "ref", "X", "Y", "Z")
    return [{**c, "labels": text(c["labels"]) or str(n)} for n, c in enumerate(channels, 1)]


def _positions(channels: list[Struct], nose: str) -> dict[str, Position]:
    turn = {"+X": 1j, "+Y": 1, "-X": -1j, "-Y": -1}[nose.upper()]
    positions = {}
    for channel in channels:
        x, y, z = (number(channel[axis]) for axis in "XYZ")
        if np.isfinite([x, y, z]).all() and any((x, y, z)):
            flat = complex(x, y) * turn
            positions[channel["labels"]] = (flat.real, flat.imag, z)
    return positions


def _events(eeg: Struct) -> list[Struct]:
    struct = eeg.get("event")
    if not isinstance(struct, dict) or "latency" not in struct:
        return []
    count = len(cells(struct["latency"]))
    events = _elements(struct, count, "type", "latency", "duration", "epoch", "flag", "enable", "urevent")
    fields = {name: values for name in struct if len(values := column(struct, name, count)) == count}
    for place, event in enumerate(events):
        flag = int(np.nan_to_num(number(event["flag"])))
        event.update(type=text(event["type"]), latency=number(event["latency"]), flag=flag, first_flag=flag)
        event.update(enable=number(event["enable"]), fields={k: scalar(v[place]) for k, v in fields.items()})
    # ERPLAB sets and resets its flags, and disables events, in the epochs' copy of the events alone.
    if isinstance(eeg.get("epoch"), dict):
        for epoch in _elements(eeg["epoch"], int(eeg["trials"]), "event", "eventflag", "eventenable"):
            for index, flag in zip(cells(epoch["event"]), cells(epoch["eventflag"]), strict=False):
                events[int(index) - 1]["flag"] = int(np.nan_to_num(number(flag)))
            for index, enable in zip(cells(epoch["event"]), cells(epoch["eventenable"]), strict=False):
                events[int(index) - 1]["enable"] = np.fmin(events[int(index) - 1]["enable"], number(enable))
    return [event for event in events if np.isfinite(event["latency"])]


def _by_epoch(events: list[Struct], times: Floats, trials: int) -> list[list[Struct]]:
    """Each epoch's events, with their `distance` from time zero in samples."""
    step = times[1] - times[0]
    epochs: list[list[Struct]] = [[] for _ in range(trials)]
    for event in events:
        stated = number(event["epoch"]) - 1
        epoch = int(stated if np.isfinite(stated) else (event["latency"] - 1) // len(times))
        if 0 <= epoch < trials:
            distance = abs(times[0] / step + event["latency"] - 1 - epoch * len(times))
            epochs[epoch].append(event | {"distance": round(distance, 3)})
    return epochs


def _time_locking(events: list[Struct]) -> list[Struct]:
    """An epoch's events at time zero. Its only event is taken wherever it lies."""
    nearest = min((event["distance"] for event in events), default=0)
    return [event for event in events if event["distance"] == nearest and (nearest <= 1 or len(events) == 1)]


def _is_invalid(events: list[Struct], locking: list[Struct]) -> bool:
    """As for ERPLAB's averager: a boundary or `enable` -1 anywhere, or `enable` 0 at time zero."""
    anywhere = any(event["type"].lower() in BOUNDARIES or event["enable"] == -1 for event in events)
    return anywhere or (bool(locking) and all(event["enable"] == 0 for event in locking))


def _named(
    locking: list[list[Struct]], eeg: Struct
) -> tuple[tuple[str, ...], dict[str, tuple[str, ...]], list[Note]]:
    """Each epoch's ERPLAB bins or else its types, of which several become tags, as in `rare/correct`.

    A bin also answers to its number and to its bare description.
    """
    listed = eeg["EVENTLIST"].get("bdf") if isinstance(eeg.get("EVENTLIST"), dict) else None
    descriptions = listed.get("description") if isinstance(listed, dict) else None
    plain = dict(enumerate(map(text, cells(descriptions)), 1))
    distinct = {b: name for b, name in enumerate(_bin_names(descriptions), 1) if plain[b]}
    names, aliases, notes = [], {}, []
    for events in locking:
        binned = [match[1] for event in events if (match := BINNED.fullmatch(event["type"]))]
        bins = [int(b) for numbers in binned for b in numbers.split(",")]
        tags = [distinct.get(b, f"B{b}") for b in bins] or sorted(event["type"] for event in events)
        names.append("/".join(dict.fromkeys(tags)))
        aliases[names[-1]] = tuple(alias for b in bins for alias in (str(b), f"B{b}", plain.get(b)) if alias)
        notes += [
            Note("same_description", names=(plain[b],))
            for b in bins
            if distinct.get(b, "") != plain.get(b, "")
        ]
    return tuple(names), aliases, list(dict.fromkeys(notes))


def _marked(reject: Any, trials: int) -> Bools:
    marked = np.zeros(trials, dtype=bool)
    for name in (prefix + mark for prefix in ("", "ica") for mark in MARKS):
        marks = np.ravel(reject.get(name, [])) if isinstance(reject, dict) else np.empty(0)
        if marks.any():
            if len(marks) != trials:
                raise InputError(
                    f"Its rejection marks ({name}) are for {len(marks)} epochs, but it has "
                    f"{trials}. Detect the artifacts again, or clear the marks."
                )
            marked |= marks != 0
    return marked
