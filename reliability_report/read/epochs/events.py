"""Selecting and pooling events by name."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError, available
from ..labels import natural_key
from .recording import Reason, Recording

Aliases = Mapping[str, Sequence[str]]
Selection = Mapping[str, Sequence[str]]


def select_events(recording: Recording, selection: Selection) -> Recording:
    """Only the selected events, under their new names."""
    names: dict[str, str] = {}
    for name, entries in selection.items():
        for event in (event for entry in entries for event in matches(entry, recording.aliases)):
            if names.setdefault(event, name) != name:
                raise InputError(
                    f"In `events`, both '{names[event]}' and '{name}' take the event '{event}' "
                    f"of {recording.name}. A trial can belong to one event only."
                )
    others = np.array([event not in names for event in recording.events], dtype=bool)
    recording = recording.without(others, "other_event")
    dropped: Counter[tuple[str, Reason]] = Counter()
    for (event, reason), count in recording.dropped.items():
        if event in names or (event, reason) in (("", "earlier"), ("", "no_event")):
            dropped[names.get(event, event), reason] += count
        else:
            dropped[event, "other_event"] += count
    return replace(recording, events=tuple(names[event] for event in recording.events), dropped=dropped)


def check_selection(selection: Selection, files: Mapping[str, Aliases]) -> None:
    """Refuse an entry that no file has, and a code that stands for different events in different files."""
    for entry in (entry for entries in selection.values() for entry in entries):
        found = {event: file for file, aliases in files.items() for event in matches(entry, aliases)}
        if not found:
            events = sorted({e for aliases in files.values() for e in aliases if e}, key=natural_key)
            raise InputError(
                f"`events` names '{entry}', which is neither in {next(iter(files))} nor in any "
                f"other file. {available(entry, events)}"
            )
        is_name = all(_has_tags(event, entry) for event in found)
        if len(found) > 1 and not (is_name or _is_one_bin(entry, found, files.values())):
            meanings = ", but ".join(f"'{event}' in {file}" for event, file in list(found.items())[:2])
            raise InputError(f"In `events`, the code {entry} is {meanings}. Select events by name.")


def matches(entry: str, aliases: Aliases) -> list[str]:
    """A file's events of that name or, failing that, of that code."""
    named = [event for event in aliases if _has_tags(event, entry)]
    return named or [event for event, codes in aliases.items() if entry in codes]


def _is_one_bin(entry: str, events: Collection[str], files: Collection[Aliases]) -> bool:
    """Whether the events are one ERPLAB bin, or one description, whose epochs are also in other bins."""
    codes = [aliases[event] for aliases in files for event in events if event in aliases]
    tags = [set(re.sub(r" \(bin \d+\)", "", event).split("/")) for event in events]
    are_bins = all(entry in own and any(re.fullmatch(r"B\d+", code) for code in own) for own in codes)
    return are_bins and bool(set.intersection(*tags))


def _has_tags(event: str, entry: str) -> bool:
    """As in MNE, `left` takes `left` and `valid/left`."""
    return set(entry.split("/")) <= set(event.split("/"))
