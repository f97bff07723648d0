"""What the files and their BIDS sidecars say was done to the EEG, for the report's Method."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...decoding import decode
from ..dataset import Note
from .bids import entities

FACTS = ("amplifier", "recorded_rate", "recorded_reference", "reference", "high_pass", "low_pass", "baseline")
"""The keys of a recording's `history`. Frequencies are in Hz, and the baseline reads `-200 to 0`."""
_LARGEST_SIDECAR = 2**20


def sidecars(path: Path, found: Mapping[str, str], root: Path) -> tuple[list[Path], list[Path]]:
    """The sidecars that apply to a file, from general to specific: its own, and its raw recording's."""

    def applying(
        top: Path, below: Sequence[str], suffixes: set[str], wanted: Mapping[str, str]
    ) -> list[Path]:
        folders = (top.joinpath(*below[:depth]) for depth in range(len(below) + 1))
        named = ((each, entities(each.stem)) for folder in folders for each in sorted(folder.glob("*.json")))
        return [
            each
            for each, own in named
            if own.pop("suffix", each.stem) in suffixes
            and all(wanted.get(key, value if key == "run" else "") == value for key, value in own.items())
        ]

    parts = Path(os.path.relpath(path.parent, root)).parts
    depth = min(parts.index("derivatives") + 2, len(parts)) if "derivatives" in parts else 0
    own = applying(root.joinpath(*parts[:depth]), parts[depth:], {found["suffix"], "eeg"}, found)
    # A later stage inherits a sidecar's name, but not the truth of what it says.
    labels = {key: found[key] for key in ("proc", "desc") if key in found}
    own = [each for each in own if labels.items() <= entities(each.stem).items()]
    if not depth:  # Beside the raw data, `_eeg.json` describes those.
        own = [each for each in own if labels or each.stem.endswith(found["suffix"])]
    below = [*(f"{key}-{found[key]}" for key in ("sub", "ses") if key in found), "eeg"]
    raw = applying(root, below, {"eeg"}, {key: value for key, value in found.items() if key not in labels})
    return own, raw if depth or labels or found["suffix"] != "eeg" else []


def stated_in(own: Sequence[Path], raw: Sequence[Path]) -> dict[str, str]:
    """The facts in a file's own sidecars and in those of its raw recording."""
    derived, recorded = _merged(own), _merged(raw)
    maker, model = (
        _text((derived | recorded).get(key)) for key in ("Manufacturer", "ManufacturersModelName")
    )
    facts = {
        "amplifier": model if model.startswith(maker) else f"{maker} {model}".strip(),
        "recorded_rate": _text(recorded.get("SamplingFrequency")),
        "recorded_reference": _text(recorded.get("EEGReference")),
        "reference": _text(derived.get("EEGReference")),
        **dict(_cutoffs(derived.get("SoftwareFilters"))),
    }
    if facts["reference"] == facts["recorded_reference"]:  # Pipelines copy the raw sidecar as it is.
        del facts["reference"]
    return {key: value for key, value in facts.items() if value}


def as_notes(history: Mapping[str, str]) -> Iterator[Note]:
    """One file's facts. One that it does not state is empty."""
    return (Note("history", names=(key, history.get(key, ""))) for key in FACTS)


def agreed(notes: Iterable[Note]) -> Iterator[Note]:
    """`stated_FACT` for what all files say alike, and `history_differs` where they contradict each other."""
    values: dict[str, dict[str, None]] = {}
    for note in notes:
        values.setdefault(note.subject, {})[note.details[0]] = None
    for key, stated in values.items():
        if len(given := [value for value in stated if value]) > 1:
            yield Note("history_differs", names=(key, *given))
        elif given and len(stated) == 1:
            yield Note(f"stated_{key}", names=tuple(given))


def unreadable(paths: Iterable[Path]) -> Iterator[Note]:
    """Sidecars serve only the Method, so a damaged one does not stop the analysis."""
    if names := tuple(path.name for path in paths if _content(path) is None):
        yield Note("unread_sidecars", len(names), names)


def _content(path: Path) -> dict[str, Any] | None:
    try:
        with path.open("rb") as file:
            content = json.loads(decode(file.read(_LARGEST_SIDECAR), path.name)[0])
    except (OSError, ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) else None


def _merged(paths: Sequence[Path]) -> dict[str, Any]:
    return {key: value for path in paths for key, value in (_content(path) or {}).items()}


def _cutoffs(filters: object) -> Iterator[tuple[str, str]]:
    """BIDS leaves the names free, so only a filter that is named for its kind and has one cutoff is read."""
    for name, settings in filters.items() if isinstance(filters, dict) else ():
        kind = "".join(filter(str.isalpha, name.casefold()))
        entries = settings.items() if isinstance(settings, dict) else ()
        cutoffs = [_text(value) for key, value in entries if "cutoff" in key.casefold().replace("-", "")]
        if (
            len(cutoffs) == 1
            and (cutoff := cutoffs[0].removesuffix("Hz").strip()).replace(".", "", 1).isdigit()
        ):
            yield from (
                (f"{side}_pass", cutoff) for side in ("high", "low") if kind.startswith(f"{side}pass")
            )


def _text(value: object) -> str:
    text = f"{value:g}" if isinstance(value, int | float) else value if isinstance(value, str) else ""
    return (
        "" if text.strip().casefold() in ("n/a", "unknown", "common") else " ".join(text.split()).rstrip(".")
    )
