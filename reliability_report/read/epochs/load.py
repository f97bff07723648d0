"""From a study's EEG files to a dataset of scores."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...stats.eeg.scoring import ScoringFunction
from ...study import Study
from ..dataset import Dataset, Excluded, Note, Subset, TrialSet, by_kind
from ..finish import exclude, finish
from ..labels import reporting_order
from ..repeats import resolve_repeats
from . import history
from .epoch_counts import Entry, accepted_events, check_ledger, too_few_epochs
from .files import find_recordings
from .measuring import Measurer
from .recipes import Recipe, recipes
from .recording import Identity, Recording
from .recordings import Recordings
from .scores import Harvest, Missing, Scores, score_all

LABELS = ("measure", "event", *Identity._fields)


@dataclass(frozen=True, kw_only=True)
class EpochData(Dataset):
    """A dataset that was scored from EEG, with the record of how."""

    recordings: Recordings
    recipes: Sequence[Recipe]
    ledger: Sequence[Entry]
    """Like `recordings`, without the persons who have too few trials."""
    as_read: Sequence[Entry]
    """With them."""
    missing: Sequence[Missing]
    scored: Counter[str]
    """For each measure, how many recordings x events gave a score."""
    on_edge: Counter[str]
    """How many of those were most extreme on an edge of the window, where the score takes that sample."""

    @property
    def selection(self) -> Sequence[Note]:
        return self.recordings.selection


def read_epochs(study: Study, folder: Path) -> EpochData:
    """Read and score the files that `study.epochs` names, relative to `folder`."""
    return from_recordings(find_recordings(study, folder), study)


def from_recordings(
    recordings: Recordings | Iterable[Recording],
    study: Study,
    functions: Mapping[str, ScoringFunction] | None = None,
) -> EpochData:
    """Score the recordings. `functions` are the user's own for the measures of kind `custom`, by name."""
    if not study.measures and not {"pointwise", "asymmetry"} & set(study.analyses or ()):
        raise InputError(
            "The study has EEG files but nothing to take from them. Add `measures`, or list "
            "pointwise or asymmetry under `analyses`."
        )
    if not isinstance(recordings, Recordings):
        recordings = Recordings.of(recordings, study)
    plan = recipes(study, recordings.layout, functions or {})
    harvest = score_all(recordings, plan)
    events = accepted_events(harvest.ledger)
    if "" in events and len(events) > 1:  # epochs without an event can be matched to nobody else's
        recordings = replace(recordings, needs_event=True)
        harvest = score_all(recordings, plan)
    check_ledger(harvest.ledger, plan, recordings.settings)
    _refuse_all_missing(plan, harvest)

    data = _dataset(recordings, plan, harvest, study)
    if study.cutoffs and recordings.layout.kind != "continuous":
        below = {
            n: who.union(too_few_epochs(harvest.ledger, plan, n)) for n, who in data.below_cutoff.items()
        }
        unrestricted = study.model_copy(update={"min_trials": None})
        whole = _dataset(recordings, plan, harvest, unrestricted) if study.min_trials else None
        data = replace(data, below_cutoff=below, before_minimum=whole)
    short = {name for note in data.notes if note.kind == "persons_short" for name in note.names}
    data = replace(data, recordings=replace(recordings, excluded=short)) if short else data
    return EpochData(
        **{field.name: getattr(data, field.name) for field in fields(data)},
        recipes=plan,
        ledger=[entry for entry in harvest.ledger if entry.identity.person not in short],
        as_read=harvest.ledger,
        missing=harvest.missing,
        scored=Counter(found.recipe.name for found in harvest.scores),
        on_edge=+harvest.on_edge,
    )


def _dataset(recordings: Recordings, plan: Sequence[Recipe], harvest: Harvest, study: Study) -> Dataset:
    frame = _frame(harvest.scores, study, recordings.facets)
    frame, notes = _with_metadata(frame, harvest, recordings.facets, study)
    notes += [*recordings.notes, *_merged(note for entry in harvest.ledger for note in entry.notes)]
    notes += [Note("one_level", names=constant) for constant in recordings.constant.items()]
    if invalid := sum(
        n for entry in harvest.ledger for key, n in entry.dropped.items() if key[1] == "invalid"
    ):
        notes.append(Note("invalid_epochs", invalid))
    has_minimum = study.min_trials and recordings.layout.kind != "continuous"
    short = too_few_epochs(harvest.ledger, plan, study.min_trials or 0) if has_minimum else {}
    people = recordings.design.participants
    common: dict[str, Any] = {
        "columns": study.columns,
        "facets": recordings.facets,
        "notes": tuple(notes),
        "rows_read": sum(sum(entry.accepted.values()) + entry.dropped.total() for entry in harvest.ledger),
        "files": (
            *(file for entry in harvest.ledger for file in entry.files),
            *([people.file] if people else []),
        ),
        "participants": people,
        "outside": recordings.design.outside,
        "recordings": recordings,
    }
    if not plan:
        persons = {identity.person for identity in recordings.identities}
        common["notes"] += tuple(exclude(persons, short, study))
        left_out = _left_out(recordings, short)
        return Dataset(frame.assign(trial=0), excluded=left_out, **common)
    has_trials = recordings.layout.kind == "trials"
    averaged = [recipe for recipe in plan if not (recipe.is_linear and has_trials)]
    if not has_trials and not recordings.facets:
        raise InputError(
            "The files hold averages of one occasion, so measurement error cannot be estimated. "
            "Use the files of epochs, or add {occasion} or {site} to the pattern."
        )
    present: set[tuple[object, ...]] = set()  # filled below: trimming decides which scores remain
    data = finish(
        frame,
        study,
        averaged=[recipe.name for recipe in averaged],
        sources={recipe.name: recipe.source for recipe in plan},
        short=short,
        units={recipe.name: recipe.unit.replace("µV", recordings.layout.amplitude_unit) for recipe in plan},
        grid=_grid(plan),
        trial_sets=partial(_trial_sets, recordings, averaged, present) if has_trials else None,
        **common,
    )
    cells = data.scores[data.scores["measure"].isin(data.averaged)]
    present.update(cells[data.cell].itertuples(index=False, name=None))
    short |= {each.person: list(each.levels) for each in data.excluded if each.setting == "min_trials"}
    scored = {*data.scores["person"].cat.categories, *short}
    # Those who have no score at all, whether their epochs were rejected or their scores trimmed.
    lost = tuple(reporting_order({who.person for who in recordings.identities} - scored))
    notes = [note for note in data.notes if note.kind != "persons_lost"]
    notes += [Note("persons_lost", len(lost), lost)] * bool(lost)
    return replace(data, notes=tuple(notes), excluded=_left_out(recordings, short, lost))


def _with_metadata(
    frame: pd.DataFrame, harvest: Harvest, facets: Sequence[str], study: Study
) -> tuple[pd.DataFrame, list[Note]]:
    if not harvest.metadata:
        return frame, []
    frame = frame.join(pd.concat(harvest.metadata), on="row")
    if "item" not in frame:
        return frame, []
    cell = [*Subset._fields, "person", *facets]
    places = frame.groupby(cell, observed=True).cumcount() + 1
    frame = frame.assign(item=frame["item"].fillna(""))
    return resolve_repeats(frame, [*cell, "item"], "item", lambda row: f"accepted epoch {places[row]}", study)


def _merged(notes: Iterable[Note]) -> Iterator[Note]:
    """One note of each kind for all files, but one for each copy."""
    for kind, found in by_kind(notes).items():
        names = tuple(dict.fromkeys(name for note in found for name in note.names))
        if kind == "copied_epochs":
            yield from found
        elif kind == "history":
            yield from history.agreed(found)
        elif kind not in ("metadata_levels", "event_in_file"):
            yield Note(kind, sum(note.count for note in found), names)


def _left_out(
    recordings: Recordings, short: Mapping[str, Sequence[str]], lost: Sequence[str] = ()
) -> tuple[Excluded, ...]:
    groups = {who.person: who.group for who in recordings.identities}
    return (
        *recordings.design.excluded,
        *(Excluded(who, groups[who], "") for who in lost),
        *(
            Excluded(who, groups[who], "min_trials", levels=tuple(short[who]))
            for who in reporting_order(short)
        ),
    )


def _refuse_all_missing(plan: Sequence[Recipe], harvest: Harvest) -> None:
    scored = {found.recipe.source for found in harvest.scores}
    for recipe in (recipe for recipe in plan if recipe.source not in scored):
        reasons = Counter(lost.reason for lost in harvest.missing if lost.recipe.source == recipe.source)
        if not reasons:
            cause = "no recording has all events of its difference wave. Check `difference_waves`"
        elif reasons["undefined"]:
            cause = "no waveform has such a score in that window. Check `window_ms` and `polarity`"
        else:
            cause = "its channels or reference are marked as bad in every file. Choose others"
        raise InputError(f"{recipe.setting} is missing for everyone: {cause}.")


def _frame(scores: Sequence[Scores], study: Study, facets: Sequence[str]) -> pd.DataFrame:
    labels = pd.DataFrame(
        [(s.recipe.name, s.event, *s.identity) for s in scores], columns=LABELS, dtype="str"
    )
    frame = pd.DataFrame({name: pd.Categorical(labels[name], labels[name].unique()) for name in LABELS})
    if study.events:  # events that the study lists are reported in its order
        order = list(dict.fromkeys([*study.events, *labels["event"]]))
        frame["event"] = pd.Categorical(labels["event"], order, ordered=True)
    frame = frame.loc[frame.index.repeat([len(found.rows) for found in scores])].reset_index(drop=True)
    return frame[[*Subset._fields, "person", *facets]].assign(
        row=np.concatenate([np.empty(0, int), *(found.rows for found in scores)]),
        score=np.concatenate([np.empty(0), *(found.values for found in scores)]),
    )


def _grid(plan: Sequence[Recipe]) -> dict[str, dict[str, str]]:
    if not any(recipe.levels for recipe in plan):
        return {}
    return {recipe.name: {"score": recipe.source, **recipe.levels} for recipe in plan}


def _trial_sets(
    recordings: Recordings, plan: Sequence[Recipe], present: set[tuple[object, ...]]
) -> Iterator[TrialSet]:
    """The trials behind each averaged score that the dataset has."""
    for recording in recordings.accepted() if plan else ():
        measurer = Measurer(recording, recordings.settings.preprocessing)
        for recipe in plan:
            for events in measurer.parts(recipe):
                trials = measurer.trial_set(recipe, events)
                if (*trials.subset, trials.person, *trials.levels.values()) in present:
                    yield trials
