"""What became of each recording's epochs, and the checks that need all recordings."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from hashlib import sha1
from itertools import chain
from math import log10
from pathlib import Path
from typing import Self

import numpy as np

from ...errors import InputError, available
from ...study import Study
from ...study.epochs import COMMA_IN_NAME, EpochSettings, Unit
from ..dataset import Note
from ..labels import natural_key, reporting_order
from ..suspect_labels import refuse_copy_by_name
from .events import Aliases, check_selection
from .metadata import check_rules
from .preprocess import MICROVOLTS
from .recipes import Recipe
from .recording import Identity, Reason, Recording

# The SD over time of an epoch or an average of scalp EEG, in microvolts. Units lie a factor of 1,000 apart.
PLAUSIBLE = (0.05, 2000.0)
TYPICAL = 10.0


@dataclass(frozen=True)
class Entry:
    """A recording without its samples."""

    identity: Identity
    name: str
    files: tuple[Path, ...]
    accepted: Mapping[str, int]
    """The number of trials by event. For averages, of those in each, or 0 where that is not known."""
    sorted: Mapping[str, int]
    """How many of them sorted averaging kept, where it was used."""
    dropped: Counter[tuple[str, Reason]]
    bad_channels: tuple[str, ...]
    flat_channels: tuple[str, ...]
    aliases: Aliases
    size: float
    unit: Unit
    checksum: bytes
    """Of the accepted samples, by which to notice a file that was copied under another name."""
    lost_seconds: float
    """How much of a continuous recording is marked as bad."""
    notes: tuple[Note, ...]

    @classmethod
    def of(cls, recording: Recording, kept_by_sorting: Mapping[str, int]) -> Self:
        counts = recording.trials_per_row
        return cls(
            recording.identity,
            recording.name,
            recording.files,
            {event: sum(counts[row] for row in rows) for event, rows in recording.by_event().items()},
            kept_by_sorting,
            recording.dropped,
            tuple(np.array(recording.channels)[~recording.good].tolist()),
            tuple(channel for channel in recording.channels if channel.casefold() in recording.flat),
            recording.aliases,
            np.nan if recording.is_csd else recording.size,
            recording.unit,
            sha1(recording.data.tobytes(), usedforsecurity=False).digest(),
            _lost_seconds(recording),
            recording.notes,
        )

    @property
    def is_implausible(self) -> bool:
        return self.size < PLAUSIBLE[0] or self.size > PLAUSIBLE[1]

    @property
    def likely_unit(self) -> Unit:
        """The unit under which the amplitudes would be most like EEG."""
        stored = self.size / MICROVOLTS[self.unit]
        return min(MICROVOLTS, key=lambda unit: abs(log10(stored * MICROVOLTS[unit] / TYPICAL)))


def _lost_seconds(recording: Recording) -> float:
    if recording.kind != "continuous" or not len(recording.data):
        return 0.0
    return float(np.isnan(recording.data[0]).all(axis=0).sum() / recording.sampling_rate)


def check_ledger(ledger: Sequence[Entry], recipes: Sequence[Recipe], settings: Study) -> None:
    """Refuse a study in which no epoch is left, or that names an event which no recording has."""
    check_rules([note for entry in ledger for note in entry.notes], settings)
    for first, second, *_ in identical(ledger):
        refuse_copy_by_name(Identity._fields, first.identity, second.identity)
    if any(any(entry.aliases) or entry.dropped for entry in ledger):
        check_selection(settings.events, {entry.name: entry.aliases for entry in ledger})
    events = sorted(accepted_events(ledger), key=natural_key)
    if not events:
        raise InputError(f"No epoch is left in any file. {_why_none(ledger, settings)}")
    for recipe in recipes:
        require_events(chain(recipe.events, *recipe.waves), events, recipe.setting)


def identical(ledger: Iterable[Entry]) -> list[list[Entry]]:
    """The sets of recordings whose samples are the same."""
    alike: dict[bytes, list[Entry]] = {}
    for entry in ledger:
        if entry.accepted:
            alike.setdefault(entry.checksum, []).append(entry)
    return [entries for entries in alike.values() if len(entries) > 1]


def too_few_epochs(ledger: Sequence[Entry], recipes: Sequence[Recipe], fewest: int) -> dict[str, list[str]]:
    """The persons who have fewer accepted epochs of an event that is analyzed, each with those events."""
    wanted = {event for recipe in recipes for event in chain(recipe.events, *recipe.waves)}
    is_confined = recipes and all(recipe.events or recipe.waves for recipe in recipes)
    events: dict[Identity, set[str]] = {}
    for entry in ledger:
        found = (event for event in entry.accepted if event in wanted or not is_confined)
        events.setdefault(entry.identity._replace(person=""), set()).update(found)
    short: dict[str, set[str]] = {}
    for entry in ledger:
        for event in events[entry.identity._replace(person="")]:
            if event not in entry.accepted or 0 < entry.accepted[event] < fewest:  # 0 is an unknown count
                short.setdefault(entry.identity.person, set()).add(event)
    return {person: reporting_order(own - {""}) for person, own in short.items()}


def accepted_events(ledger: Iterable[Entry]) -> set[str]:
    return {event for entry in ledger for event in entry.accepted}


def require_events(wanted: Iterable[str], accepted: Sequence[str], setting: str) -> None:
    for event in wanted:
        if event not in accepted:
            is_split = any("," in name and event in map(str.strip, name.split(",")) for name in accepted)
            raise InputError(
                f"{setting} names the event '{event}', of which no file has an accepted epoch. "
                f"{available(event, filter(None, accepted))}" + f" {COMMA_IN_NAME}." * is_split
            )


def _why_none(ledger: Sequence[Entry], settings: EpochSettings) -> str:
    if not any(reason == "amplitude" for entry in ledger for _, reason in entry.dropped):
        return "Check the files' rejection marks, missing samples and events, the reference, and `keep`."
    rule = f"All exceed `reject_uv: {settings.preprocessing.reject_uv:g}`."
    if odd := next((entry for entry in ledger if entry.is_implausible), None):
        return (
            f"{rule} The amplitudes of {odd.name} are implausible for the unit {odd.unit}: try "
            f"`preprocessing: {{unit: {odd.likely_unit}}}`."
        )
    return f"{rule} Raise it, or list fewer `artifact_channels`."
