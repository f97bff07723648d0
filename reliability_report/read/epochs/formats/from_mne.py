"""MNE-Python's objects as recordings."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ....errors import InputError
from ....stats.arrays import Floats
from ....study.epochs import AVERAGE
from ...dataset import Note
from ..preprocess import MICROVOLTS
from ..recording import DropLog, Position, Reason, Recording

# Reasons in a drop log that say an epoch was never one of these, rather than that it was bad.
DUPLICATES = {"MERGE DUPLICATE", "DROP DUPLICATE"}  # a second marker at the sample of another
NOT_REJECTIONS = {"IGNORED", *DUPLICATES}
# MNE's own rule, and the form that such an annotation takes when it is exported to BrainVision.
BAD_SPAN = re.compile("(?i)(Comment/)?bad")
VOLTAGES = ("eeg", "eog", "ecg", "emg", "misc")
CM2_PER_M2 = 1e4
# MNE measures from between the ears, and takes the center of the head to lie this far above.
HEAD_CENTER = np.array([0, 0, 0.04])


def from_mne(eeg: Any, *, person: str = "", group: str = "", occasion: str = "", site: str = "") -> Recording:
    """Epochs, Raw, an Evoked or a list of them."""
    import mne

    parts = list(eeg) if isinstance(eeg, list | tuple) else [eeg]
    first = parts[0]
    averages = all(isinstance(part, mne.Evoked) for part in parts)
    if not averages and (len(parts) > 1 or not isinstance(first, mne.BaseEpochs | mne.io.BaseRaw)):
        raise InputError(f"A recording must be MNE Epochs, Raw or Evoked, not {type(first).__name__}.")
    types = dict(zip(first.ch_names, first.get_channel_types(), strict=True))
    scalp = "csd" if "csd" in types.values() and "eeg" not in types.values() else "eeg"
    channels = [name for name, kind in types.items() if kind in (scalp, *VOLTAGES)]
    if not channels:
        kinds = ", ".join(dict.fromkeys(types.values()))
        raise InputError(f"No channel has the type EEG, only {kinds}. Set it with MNE's set_channel_types.")

    with mne.use_log_level("error"):
        # MNE applies a pending projector as soon as it cuts, reads or averages epochs.
        if pending := [proj["desc"] for proj in _projectors(first, channels) if not proj["active"]]:
            parts = [
                (part.copy() if part.preload else part.copy().load_data()).apply_proj() for part in parts
            ]
            first = parts[0]
        if averages:
            fields = _averages(parts, channels)
        else:
            fields = _epochs(first, channels) if isinstance(first, mne.BaseEpochs) else _raw(first, channels)
    scales = [MICROVOLTS["V"] / (CM2_PER_M2 if types[name] == "csd" else 1) for name in channels]
    data = fields.pop("data") * np.array(scales)[:, None]
    data[:, np.isin(channels, [name for part in parts for name in part.info["bads"]])] = np.nan
    recording = Recording(
        data,
        channels=tuple(channels),
        times=1000 * first.times,
        person=str(person),
        group=str(group),
        occasion=str(occasion),
        site=str(site),
        positions=_positions(first.info),
        auxiliary=frozenset(name for name in channels if types[name] != scalp),
        is_csd=scalp == "csd",
        unit="V",
        history=_history(first, channels, data[:1, [types[name] == "eeg" for name in channels], :100]),
        **fields,
    )
    kind = "raw_projectors" if recording.kind == "continuous" else "projectors"
    return recording.noting(Note(kind, 1, tuple(pending))) if pending else recording


def _projectors(eeg: Any, channels: list[str]) -> list[Any]:
    return [proj for proj in eeg.info["projs"] if set(proj["data"]["col_names"]) & set(channels)]


def _history(eeg: Any, channels: list[str], sample: Floats) -> dict[str, str]:
    """MNE records that there is a new reference, but not which. Under the average, channels sum to zero."""
    info, facts = eeg.info, {}
    is_rereferenced = info["custom_ref_applied"] or _projectors(eeg, channels)
    if is_rereferenced and np.abs(np.nansum(sample, axis=1)).sum() < 1e-4 * np.nansum(np.abs(sample)):
        facts["reference"] = AVERAGE
    if info["highpass"]:
        facts["high_pass"] = f"{info['highpass']:.4g}"
    if info["lowpass"] and info["lowpass"] < 0.999 * info["sfreq"] / 2:
        facts["low_pass"] = f"{info['lowpass']:.4g}"
    if (baseline := getattr(eeg, "baseline", None)) and None not in baseline:
        facts["baseline"] = " to ".join(str(round(1000 * edge)) for edge in baseline)
    return facts


def _epochs(epochs: Any, channels: list[str]) -> dict[str, Any]:
    epochs = epochs if epochs.preload else epochs.copy().drop_bad()
    names = {code: name for name, code in epochs.event_id.items()}
    empty = np.empty((0, len(channels), len(epochs.times)))
    # The log does not keep the event of an epoch that was dropped.
    earlier: tuple[str, Reason] = ("", "earlier")
    rejected = frozenset(n for n, reasons in enumerate(epochs.drop_log) if set(reasons) - NOT_REJECTIONS)
    metadata = epochs.metadata
    duplicates = sum(bool(DUPLICATES & set(reasons)) for reasons in epochs.drop_log)
    return {
        "data": epochs.get_data(picks=channels) if len(epochs) else empty,
        "events": tuple(names.get(code, str(code)) for code in epochs.events[:, 2]),
        "aliases": {name: (str(code),) for code, name in names.items()},
        "dropped": Counter(earlier for _ in rejected),
        "notes": (Note("duplicate_markers", duplicates),) * bool(duplicates),
        "onsets": tuple(epochs.events[:, 0].tolist()),
        "log": DropLog(len(epochs.drop_log), frozenset(epochs.selection.tolist()), rejected),
        "metadata": metadata.rename(columns=str) if isinstance(metadata, pd.DataFrame) else None,
    }


def _averages(evokeds: list[Any], channels: list[str]) -> dict[str, Any]:
    evokeds = [evoked for evoked in evokeds if evoked.kind == "average"]
    if not evokeds or any(not np.array_equal(evoked.times, evokeds[0].times) for evoked in evokeds):
        raise InputError("It must hold one or more averages with the same time axis.")
    return {
        "data": np.stack([evoked.get_data(picks=channels) for evoked in evokeds]),
        "events": tuple(evoked.comment or "" for evoked in evokeds),
        "counts": tuple(int(evoked.nave) for evoked in evokeds),
        "kind": "averages",
    }


def _raw(raw: Any, channels: list[str]) -> dict[str, Any]:
    data = raw.get_data(picks=channels, reject_by_annotation="NaN")
    # Where stretches were cut out or joined, no epoch may span the seam.
    notes = raw.annotations
    seams = [any(word in text.lower() for word in ("boundary", "new segment")) for text in notes.description]
    samples = np.round(
        (notes.onset[np.array(seams, dtype=bool)] - raw.first_time) * raw.info["sfreq"]
    ).astype(int)
    data[:, samples[(samples > 0) & (samples < data.shape[1])]] = np.nan
    exported = [each for each in notes if (found := BAD_SPAN.match(each["description"])) and found[1]]
    for each in exported:
        start = (each["onset"] - raw.first_time) * raw.info["sfreq"]
        data[:, max(round(start), 0) : round(start + each["duration"] * raw.info["sfreq"])] = np.nan
    noticed = (Note("exported_bad_spans", len(exported)),) * bool(exported)
    return {"data": data[None], "events": ("",), "kind": "continuous", "notes": noticed}


def _positions(info: Any) -> dict[str, Position]:
    places = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
    return {
        name: tuple((xyz - HEAD_CENTER).tolist())
        for name, xyz in places.items()
        if np.isfinite(xyz).all() and xyz.any()
    }
