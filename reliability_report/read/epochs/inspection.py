"""What a study's EEG files hold, and a draft of the settings with which to read them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from ...compute.progress import progress
from ...errors import InputError
from ...locations import located
from ...study import Study
from ...study.file import parse_study
from ..dataset import Note
from ..doubts import Doubt, Inspection, merged
from ..labels import listed, reporting_order
from ..participants import likely_group
from . import bids
from .averages import Averages
from .compatibility import KINDS
from .epoch_counts import Entry, check_ledger
from .files import find_recordings, not_bids
from .formats.load import extension
from .layouts import propose_pattern
from .recording import Identity

FEW_EPOCHS = 6
"""An event is rare if the median recording has fewer epochs of it."""
MANY_EVENTS = 8
DRAFT_WINDOW_MS = 60
_MOST_LISTED = 24


@dataclass(frozen=True, kw_only=True)
class RecordingsInspection(Inspection):
    """If the files cannot be read, a doubt says why, and only what their names tell is filled in."""

    layout: str = ""
    """BIDS, HAPPE, MADE or ERP CORE. It is empty for any other."""
    entities: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    """What `bids` can choose by: each entity in which the files differ, with the files of each value."""
    participants: Path | None = None
    """The `participants.tsv` of a BIDS folder."""
    tasks: Sequence[str] = ()
    task: str = ""
    stages: Sequence[str] = ()
    stage: str = ""
    """The one of `stages` that was read, as `task` is of `tasks`."""
    files: int = 0
    kind: str = ""
    """trials, averages or continuous."""
    channels: Sequence[str] = ()
    sampling_rate: float = 0
    counts: Mapping[Identity, Mapping[str, int]] = field(default_factory=dict)
    """Each recording's accepted epochs by event."""
    all_events: Mapping[str, int] = field(default_factory=dict)
    """The epochs of each event under its name in the files, whether or not `events` takes it."""
    metadata: Sequence[str] = ()
    """The epochs' own columns."""
    averages: Averages | None = None

    @property
    def person_ids(self) -> list[str]:
        return reporting_order({who.person for who in self.counts})

    @property
    def sessions(self) -> list[str]:
        return list(self.levels.get("occasion", ()))

    @property
    def events(self) -> dict[str, int]:
        """The accepted epochs of each event. Epochs that have no event stand under an empty name."""
        total = sum(map(Counter, self.counts.values()), Counter[str]())
        names = reporting_order({event for counts in self.counts.values() for event in counts})
        return {event: total[event] for event in names}

    def lines(self) -> Iterator[str]:
        yield f"Files: {self.settings['epochs']}" + f" ({self.layout})" * bool(self.layout)
        for title, every, taken in (("Task", self.tasks, self.task), ("Stage", self.stages, self.stage)):
            others = [each for each in every if each != taken]
            yield from [f"{title}: {taken}" + f" (not read: {listed(others)})" * bool(others)] * bool(taken)
        if not self.counts:
            return
        yield f"Participants: {self.persons:,} ({listed(self.person_ids, 3)}), in {self.files:,} files"
        for role, title in (("group", "Groups"), ("occasion", "Sessions"), ("site", "Sites")):
            if levels := self.levels.get(role):
                yield f"{title}: {listed([f'{level} (n = {n:,})' for level, n in levels.items()])}"
        yield f"Channels: {len(self.channels)} ({listed(self.channels, 32)}), at {self.sampling_rate:g} Hz"
        if not self.averages:
            yield "Content: continuous EEG"
            return
        times = self.averages.times
        yield f"Content: {KINDS[self.kind]}, from {times[0]:.0f} to {times[-1]:.0f} ms"
        yield "Epochs per recording:"
        for event in list(self.events)[:_MOST_LISTED]:
            counts = [each.get(event, 0) for each in self.counts.values()]
            yield f"  {event or 'no event'}: median {median(counts):g}, from {min(counts)} to {max(counts)}"
        if self.metadata:
            yield f"Metadata: {listed(self.metadata, _MOST_LISTED)}"


def holds_recordings(source: str | Path) -> bool:
    """Whether this is a folder with EEG files, or a file or pattern in an EEG format."""
    path = Path(source).expanduser()
    return bool(bids.eeg_files(path) if path.is_dir() else extension(path.name))


def inspect_recordings(
    source: str | Path, settings: Mapping[str, Any] | None = None, folder: Path = Path()
) -> RecordingsInspection:
    """Read every file once. `source` is a folder, a pattern or one of the files, relative to `folder`.

    `settings` are the study's keys that have been chosen so far. The rest get their likeliest values.
    """
    found = RecordingsInspection(settings={**(settings or {}), "epochs": Path(source).as_posix()})
    try:
        found = _by_names(found, folder)
        found = _by_content(found, parse_study(found.settings), folder)
    except InputError as error:
        return replace(found, doubts=[*found.doubts, Doubt.of(error, stops=True)])
    return _with_measure(found)


def needs_study_file(source: str | Path) -> InputError:
    """The refusal of EEG files that come without a study file. It reads their names only."""
    found = _by_names(RecordingsInspection(settings={"epochs": Path(source).as_posix()}), Path())
    return InputError(
        "\n".join(
            [
                "EEG files need a study file, which names the channels and the window to score.",
                *found.lines(),
                *(doubt.message for doubt in found.doubts),
                f'To draft one, and see the grand average: reliability-report init "{source}"',
            ]
        ),
        "measures",
    )


def _by_names(found: RecordingsInspection, folder: Path) -> RecordingsInspection:
    """With the choices in a BIDS folder made, or with a pattern in place of any other folder."""
    source = Path(found.settings["epochs"])
    source = source.parent if located(str(source), folder).is_file() else source
    settings = {**found.settings, "epochs": source.as_posix()}
    if not (start := located(str(source), folder)).is_dir():
        return found
    files = bids.index(start)
    choice = bids.choose(files, parse_study(settings).bids) if files else None
    # Names that only begin as in BIDS, such as sub-01_pre and sub-01_post, are better served by a pattern.
    if choice and (
        settings.get("bids") or not {"bids.suffix", "bids.folder"} & {d.setting for d in choice.doubts}
    ):
        for doubt in choice.doubts:
            settings = merged(settings, doubt.suggested)
        table = bids.participants_table(start)
        is_open = "group" not in (settings.get("columns") or {}) and not settings.get("participants")
        if is_open and table and "group" not in bids.varying(files) and (group := likely_group(table)):
            settings = merged(settings, {"columns": {"group": group}})
        return RecordingsInspection(
            settings=settings,
            doubts=choice.doubts,
            layout="BIDS",
            entities=bids.varying(files),
            participants=table,
            tasks=reporting_order({each["task"] for each in files.values() if "task" in each}),
            task=choice.shared("task"),
            stages=choice.stages,
            stage=choice.stage,
        )
    if not (names := [path.relative_to(start).as_posix() for path in bids.eeg_files(start)]):
        raise not_bids(start, str(source))
    proposal = propose_pattern(names, source.as_posix())
    settings["epochs"] = proposal.pattern
    return RecordingsInspection(settings=settings, doubts=proposal.doubts, layout=proposal.layout)


def _by_content(found: RecordingsInspection, study: Study, folder: Path) -> RecordingsInspection:
    recordings = find_recordings(study, folder)
    first, ledger = recordings.layout, []
    averages = Averages(first.times, first.channels, first.amplitude_unit)
    for recording in progress(recordings.accepted(), "Reading EEG", len(recordings.identities)):
        ledger.append(Entry.of(recording, {}))
        if first.kind != "continuous":
            averages.add(recording)
    check_ledger(ledger, (), recordings.settings)
    notes = [*recordings.notes, *(note for entry in ledger for note in entry.notes)]
    found = replace(
        found,
        persons=len({entry.identity.person for entry in ledger}),
        levels=_levels(ledger),
        files=len(recordings.design.labels),
        kind=first.kind,
        channels=first.channels,
        sampling_rate=first.sampling_rate,
        counts={entry.identity: entry.accepted for entry in ledger},
        metadata=list(
            dict.fromkeys(name for note in notes if note.kind == "metadata" for name in note.names)
        ),
        all_events=_all_events(notes),
        averages=averages if averages.sums else None,
    )
    doubts = [*_about_files(notes, ledger), *_about_events(found, notes, study)]
    return replace(found, doubts=[*found.doubts, *doubts])


def _all_events(notes: Sequence[Note]) -> dict[str, int]:
    total = Counter[str]()
    for note in (note for note in notes if note.kind == "event_in_file" and note.subject):
        total[note.subject] += note.count
    return {event: total[event] for event in reporting_order(total)}


def _levels(ledger: Sequence[Entry]) -> dict[str, dict[str, int]]:
    persons: dict[str, dict[str, set[str]]] = {role: {} for role in ("group", "event", "occasion", "site")}
    for entry in ledger:
        for role, level in (*entry.identity._asdict().items(), *(("event", each) for each in entry.accepted)):
            if level and role in persons:
                persons[role].setdefault(level, set()).add(entry.identity.person)
    return {
        role: {level: len(own[level]) for level in reporting_order(own)}
        for role, own in persons.items()
        if own
    }


def _about_files(notes: Sequence[Note], ledger: Sequence[Entry]) -> Iterator[Doubt]:
    first = {note.kind: note for note in reversed(notes)}
    if note := first.get("bids_lacking"):
        yield Doubt(f"These recordings lack the stage that is read: {listed(note.names)}.", "bids")
    if note := first.get("participants_absent"):
        yield Doubt(f"The participants' table has no row for {listed(note.names)}.", "participants")
    if note := first.get("participants_blank"):
        yield Doubt(
            f"The participants' table gives no {note.subject} for {listed(note.details)}.", "participants"
        )
    if note := first.get("part_of_person"):
        one, other = note.details
        yield Doubt(
            f"{one} and {other} count as two participants, but may differ only in the {note.subject}.",
            "epochs",
        )
    if note := first.get("sessions_joined") or first.get("unlike_joined"):
        yield Doubt(f"{' and '.join(note.names)} are joined as runs of one recording.", "epochs")
    if note := first.get("tasks_differ"):
        yield Doubt(f"The files are of several tasks: {listed(note.names)}.", "epochs")
    if odd := next((entry for entry in ledger if entry.is_implausible), None):
        message = f"The amplitudes of {odd.name} are implausible in {odd.unit}. Check `preprocessing.unit`."
        yield Doubt(
            message, "preprocessing.unit", ("V", "mV", "uV"), {"preprocessing": {"unit": odd.likely_unit}}
        )


def _about_events(found: RecordingsInspection, notes: Sequence[Note], study: Study) -> Iterator[Doubt]:
    events = list(found.events)
    varying = dict.fromkeys(
        name for note in notes if note.kind == "metadata_within_events" for name in note.names
    )
    if varying and not study.columns.event and len(events) == 1:
        message = (
            f"All epochs have the same event, but differ in their metadata ({listed(list(varying))}). "
            "If one of these is the condition, name it in `columns.event`."
        )
        yield Doubt(message, "columns.event", list(varying))
    if study.events or found.kind != "trials":
        return
    typical = {event: median(counts.get(event, 0) for counts in found.counts.values()) for event in events}
    rare = [event for event in events if typical[event] < FEW_EPOCHS]
    if len(events) > MANY_EVENTS:
        message = f"Each of the {len(events)} events gets its own estimates. Choose or pool them in `events`."
        yield Doubt(message, "events", events)
    elif 0 < len(rare) < len(events):
        message = (
            f"Most recordings have fewer than {FEW_EPOCHS} epochs of {listed(rare)}, so a minimum of trials "
            "would leave out most participants. List the events to analyze in `events`."
        )
        yield Doubt(message, "events", events, {"events": [event for event in events if event not in rare]})


def _with_measure(found: RecordingsInspection) -> RecordingsInspection:
    """With something to analyze, so that the draft renders. The window is the user's to choose."""
    if found.settings.get("measures") or found.settings.get("analyses"):
        return found
    if not found.averages:
        return replace(found, settings={**found.settings, "analyses": ["asymmetry"]})
    times, grand = found.averages.times, np.nan_to_num(found.averages.by_channel())
    size = np.abs(grand - np.median(grand, axis=1, keepdims=True)) * ((times >= 0) | (times[-1] <= 0))
    channel, sample = np.unravel_index(size.argmax(), size.shape)
    reach = max(DRAFT_WINDOW_MS / 2, float(times[1] - times[0]))
    peak = round(float(times[sample]), -1)
    window = [round(max(peak - reach, float(times[0]))), round(min(peak + reach, float(times[-1])))]
    measure = {"kind": "mean_amplitude", "channels": [found.channels[channel]], "window_ms": window}
    suggested = {"measures": {"amplitude": measure}}
    message = (
        f"Choose the channels and the window in `measures`. The draft takes {window[0]} to {window[1]} ms at "
        f"{found.channels[channel]}, around the largest deflection of the average over all events."
    )
    doubts = [*found.doubts, Doubt(message, "measures", suggested=suggested)]
    return replace(found, settings={**found.settings, **suggested}, doubts=doubts)
