"""The files that MNE-Python reads for us: EDF, BDF and BrainVision."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError
from ...dataset import Note
from ...labels import tidy
from ..recording import Recording
from .from_mne import BAD_SPAN, from_mne

_TIME_ZERO = "Time 0/"
_NO_EVENT = re.compile(r"(?i)New Segment/|Time 0/|Bad|SyncStatus/|DC Correction/|Comment/bad")


def read_edf(path: Path) -> Recording:
    import mne

    # EDF writes a channel's type before its name, as in "EEG F3".
    return from_mne(mne.io.read_raw(path, infer_types=True, verbose="error"))


def read_brainvision(path: Path) -> Recording:
    """Continuous EEG, or the segments or average that Analyzer exports."""
    import mne

    header = _header(path)

    def entries(key: str) -> list[str]:
        return re.findall(rf"(?im)^[ \t]*{key}[ \t]*[=:][ \t]*(\S.*?)\s*$", header)

    def entry(key: str) -> str:
        return "".join(entries(key)[:1]).upper()

    files = tuple(beside(path, path.parent / name) for name in entries("(?:Data|Marker)File"))
    if entry("DataType").startswith("FREQUENCY"):
        raise InputError("It holds spectra. Export the EEG over time, from before the Fourier transform.")
    raw = mne.io.read_raw_brainvision(path, verbose="error")
    is_average, segmentation = entry("Averaged") == "YES", entry("SegmentationType")
    has_zero = _TIME_ZERO in raw.annotations.description
    if not is_average and (segmentation == "FIXTIME" or not (segmentation == "MARKERBASED" or has_zero)):
        return replace(from_mne(raw), files=files)
    recording = _segments(raw, int(entry("SegmentDataPoints") or 0))
    if is_average:
        counts = (int(entry("AveragedSegments") or 0),) * len(recording.events)
        recording = replace(recording, kind="averages", counts=counts)
    return replace(recording, files=files).noting(Note("brainvision_segments"))


def _segments(raw: Any, length: int) -> Recording:
    """MNE reads the segments end to end. Each is named by its marker at time zero."""
    rate, notes = raw.info["sfreq"], raw.annotations
    starts, spans = (np.round(seconds * rate).astype(int) for seconds in (notes.onset, notes.duration))
    markers = list(zip(notes.description.tolist(), starts.tolist(), spans.tolist(), strict=True))
    zeros = [start for text, start, _ in markers if text == _TIME_ZERO]
    if not zeros:
        raise InputError("It holds segments, but no marker 'Time 0'. Export them again with their markers.")
    length = length or raw.n_times // len(zeros)
    if raw.n_times % length or len({zero % length for zero in zeros}) > 1:
        raise InputError("Its segments differ in their length or their time zero. Segment it again.")
    zero, count = zeros[0] % length, raw.n_times // length
    at_zero: list[list[str]] = [[] for _ in range(count)]
    marked = np.zeros(count, bool)
    for text, start, span in markers:
        if BAD_SPAN.match(text):
            marked[start // length : (start + max(span, 1) - 1) // length + 1] = True
        elif start % length == zero and not _NO_EVENT.match(text):
            at_zero[start // length].append(text)
    events = tuple("/".join(sorted({tidy(text.partition("/")[2]) for text in each})) for each in at_zero)
    whole = from_mne(raw.set_annotations(None))
    return replace(
        whole,
        data=whole.data[0].reshape(len(whole.channels), count, length).swapaxes(0, 1),
        times=1000 * (np.arange(length) - zero) / rate,
        events=events,
        aliases={event: _spellings(each) for event, each in zip(events, at_zero, strict=True)},
        kind="trials",
    ).without(marked, "marked")


def _spellings(markers: list[str]) -> tuple[str, ...]:
    """The event `S 1` is also `Stimulus/S  1`, `S  1`, `S1` and `1`."""
    names = [text.partition("/")[2] for text in markers]
    codes = (found[1] for name in names if (found := re.fullmatch(r"[SR] *(\d+)", name)))
    return (*markers, *names, *(name.replace(" ", "") for name in names), *codes)


def _header(path: Path) -> str:
    """Decoded as MNE does it, since MNE opens the files that it names."""
    raw = path.read_bytes()
    stated = re.search(r"Codepage=(.+)", raw.decode("ascii", "ignore"))
    code_page = stated[1].strip() if stated else "utf-8"
    try:
        return raw.decode("cp1252" if code_page == "ANSI" else code_page)
    except UnicodeDecodeError:
        return raw.decode("latin-1")


def beside(path: Path, part: Path) -> Path:
    """A file may have come in a stranger's archive, so it is never followed out of its folder."""
    if part.parent != path.parent or not part.is_file():
        raise InputError(f"Its part {part.name} is not in its folder. Put it there, under that name.")
    return part
