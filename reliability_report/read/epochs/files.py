"""The EEG files that a study names, by a pattern or as a BIDS folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from os.path import commonpath, relpath
from pathlib import Path

import pandas as pd

from ...errors import InputError
from ...locations import located, split_pattern
from ...study import Study
from ..dataset import Note
from ..doubts import Ambiguous
from ..file_names import check_pattern
from ..pattern import match_files
from . import bids, history
from .design import PLACEHOLDERS, design_of
from .formats.fif import continuations
from .formats.load import READERS, read_recording
from .layouts import propose_pattern
from .recording import Recording
from .recordings import Recordings


@dataclass(frozen=True)
class EegFiles:
    """What `epochs` names, before `keep` and `drop` choose among it."""

    labels: Mapping[Path, Mapping[str, str]]
    """Each file's person and, where its name tells them, its occasion, site, group and event."""
    root: Path
    """The folder below which all of these files lie, with their sidecars and participants."""
    source: str
    """`epochs` as seen from `root`. It finds the same files in a copy that holds only `paths`."""
    sidecars: Mapping[Path, tuple[Sequence[Path], Sequence[Path]]] = field(default_factory=dict)
    """A BIDS file's own, and those of its raw recording."""
    participants: Path | None = None
    """The `participants.tsv` of a BIDS folder."""
    notes: Sequence[Note] = ()

    @property
    def paths(self) -> list[Path]:
        """The EEG files and their sidecars."""
        described = (path for pair in self.sidecars.values() for paths in pair for path in paths)
        return list(dict.fromkeys([*self.labels, *described]))


def find_files(study: Study, folder: Path) -> EegFiles:
    """The files that `study.epochs` names, relative to `folder`."""
    assert study.epochs
    if (start := located(study.epochs, folder)).is_dir():
        if not (files := bids.index(start)):
            raise not_bids(start, study.epochs)
        choice = bids.choose(files, study.bids)
        if choice.doubts:
            doubt = choice.doubts[0]
            raise Ambiguous(doubt.message, doubt.setting, doubt.choices, **doubt.suggested)
        return _of_bids(choice, start)
    matched = match_files(study.epochs, folder, allowed=PLACEHOLDERS)
    if study.analyses == ["sme"] and len(matched) == 1:  # The SME is the one analysis of a single recording.
        matched = {path: {"person": path.name.partition(".")[0]} | taken for path, taken in matched.items()}
    if "person" not in next(iter(matched.values())):
        raise InputError(
            "The pattern under `epochs` must say whose each file is, as in "
            "sub-{person}-epo.fif. Reliability needs two or more persons."
        )
    return EegFiles(matched, *split_pattern(study.epochs, folder))


def find_recordings(study: Study, folder: Path) -> Recordings:
    """The recordings, not yet read."""
    found = find_files(study, folder)
    matched = found.labels
    # The rest of a split file comes with its start.
    rest = {part: path for path in matched for part in continuations(path) if part in matched}
    paths = [path for path in matched if path not in rest] or list(matched)
    root = commonpath([path.parent for path in matched])
    names = [path.relative_to(root).as_posix() for path in paths]
    labels = pd.DataFrame([matched[path] for path in paths])

    def read(place: int, event: str) -> Recording:
        recording = read_recording(paths[place], study.arrays, name=names[place], event=event)
        stated = history.stated_in(*found.sidecars.get(paths[place], ((), ())))
        return replace(recording, history={**stated, **recording.history})

    recordings = Recordings.gather(design_of(labels, names, study, folder, found.participants), read)
    notes = [*recordings.notes, *found.notes]
    notes += check_pattern({names[place]: matched[paths[place]] for place in recordings.design.labels.index})
    places = {path: place for place, path in enumerate(matched)}
    if any(places[part] < places[start] or matched[part] != matched[start] for part, start in rest.items()):
        notes.append(Note("split_files"))
    return replace(recordings, notes=notes)


def not_bids(folder: Path, written: str) -> InputError:
    """The refusal of a folder that is no BIDS data set, with the pattern that would read it."""
    if not (names := [path.relative_to(folder).as_posix() for path in bids.eeg_files(folder)]):
        return InputError(
            f"The folder {written} holds no EEG file ({', '.join(READERS)}). Name another in `epochs`."
        )
    pattern = propose_pattern(names, Path(written).as_posix()).pattern
    return InputError(
        f"The folder {written} is not in BIDS, since no EEG file's name begins like sub-01. "
        f"Say where the person stands in the names with a pattern, such as `epochs: {pattern}`."
    )


def _of_bids(choice: bids.BidsChoice, start: Path) -> EegFiles:
    root = bids.data_set(start)
    has_session = {"ses" in each: path for path, each in choice.files.items()}
    if len(has_session) > 1:
        raise InputError(
            f"{has_session[True].name} belongs to a session, but {has_session[False].name} to none. "
            f"Rename the files, or choose with `bids.ses` ({bids.NONE} takes those without a session)."
        )
    roles = {
        role: key for role, key in bids.ROLES.items() if all(key in each for each in choice.files.values())
    }
    labels = {path: {role: each[key] for role, key in roles.items()} for path, each in choice.files.items()}
    notes = [Note("bids", names=(choice.shared("task"), choice.stage, choice.shared("pipeline")))]
    if others := tuple(stage for stage in choice.stages if stage != choice.stage):
        notes.append(Note("bids_other_stages", names=others))
    if choice.lacking:
        notes.append(Note("bids_lacking", len(choice.lacking), tuple(choice.lacking)))
    sidecars = {path: history.sidecars(path, each, root) for path, each in choice.files.items()}
    notes += history.unreadable(
        dict.fromkeys(path for own, raw in sidecars.values() for path in (*own, *raw))
    )
    return EegFiles(
        labels,
        root,
        Path(relpath(start, root)).as_posix(),
        sidecars,
        bids.participants_table(start),
        notes,
    )
