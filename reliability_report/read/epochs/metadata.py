"""The epochs' own columns, as events, items, order, covariates and a selection."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError
from ...study import Study
from ..dataset import Note
from ..labels import crossed, relabel
from ..repeats import trial_order
from ..select import matching
from ..source import Table, header_key
from ..suspect_labels import ABSENT
from ..tables.covariates_and_counts import companions
from .recording import Recording

ROLES = ("event", "trial", "item", "stratum", "covariate")
"""The keys of `columns` that may name metadata."""
# What EEGLAB, ERPLAB and their importers write for every event.
_BOOKKEEPING = re.compile(
    r"type|latency|duration|dura|diff|epoch|urevent|bepoch|bini|binlabel|codelabel|code|enable|flag|item"
    r"|channel|visible|bvtime|bvmknum|edftype|init_index|init_time"
)


def annotate(recording: Recording, study: Study, before: int, covariates: Mapping[str, float]) -> Recording:
    """With the study's events and selection, and only the metadata that are still needed.

    Unless the file has such columns, `event` is the epoch's own event, and `trial` its place after the
    `before` epochs of earlier runs. `covariates` are the person's own, and so the same for all epochs.
    """
    named = {name: f"columns.{role}" for role in ROLES for name in study.columns.of(role)}
    named |= {name: setting for setting in ("keep", "drop") for name in getattr(study, setting)}
    own = (
        pd.DataFrame(index=range(len(recording.events))) if recording.metadata is None else recording.metadata
    )
    recording = replace(recording, metadata=None).noting(*_offered(own, recording))
    if not named or not recording.events:
        return recording
    if "event" in (*study.keep, *study.drop) and not study.columns.event and "event" not in own:
        raise InputError("`keep` and `drop` choose files or metadata. Choose events with `events` instead.")
    implied = {"event": np.array(recording.events), "trial": before + np.arange(len(own)) + 1}
    whole = own.assign(
        **{key: values for key, values in implied.items() if key not in map(header_key, own.columns)}
    )
    whole = whole.assign(**covariates)
    table = Table(whole.set_axis(range(1, len(own) + 1)), ((0, recording.name),))
    cells = {name: table.cells[_header(table, name, setting, recording)] for name, setting in named.items()}
    table = replace(table, cells=pd.DataFrame(cells))

    recording = replace(recording, metadata=table.cells)
    if names := study.columns.of("event"):
        events = tuple(crossed({name: _labels(table, name) for name in names}))
        # What was left out before has an event of the file's, but none of these.
        dropped = recording.dropped_as("")
        recording = replace(recording, events=events, aliases=dict.fromkeys(events, ()), dropped=dropped)
    unwanted = np.zeros(len(own), bool)
    for name in (*study.columns.of("item"), *study.columns.of("stratum")):
        unwanted |= _labels(table, name) == ""
    for setting, rules in (("keep", study.keep), ("drop", study.drop)):
        for name, values in rules.items():
            labels = table.labels(name)
            unwanted |= labels.isin(list(_found(values, list(labels.categories), study))) == (
                setting == "drop"
            )
            recording = recording.noting(Note("metadata_levels", names=(name, *labels.categories)))
    return recording.without(unwanted, "not_kept")


def arrange(recording: Recording, study: Study) -> Recording:
    """In the order of `columns.trial`, and with the metadata as a dataset has them."""
    if recording.metadata is None:
        return recording
    columns = study.columns
    table = Table(recording.metadata.set_axis(range(1, len(recording.events) + 1)), ((0, recording.name),))
    labels = {
        role: np.asarray(table.labels(name)) for role in ("item", "stratum") for name in columns.of(role)
    }
    numbers = companions(table, columns.model_copy(update={"count": None}), study)
    recording = replace(recording, metadata=pd.DataFrame(labels | numbers, index=table.cells.index))
    if not columns.trial or not recording.events:
        return recording
    order = trial_order(table, columns.of("trial"), study)
    if pd.DataFrame({"event": recording.events, "order": order}).duplicated().any():
        return recording.noting(Note("unordered", 1))
    return recording.take(np.argsort(order, kind="stable"))


def check_rules(notes: Sequence[Note], study: Study) -> None:
    """One file may lack a value of `keep` or `drop`, but not all."""
    for setting, rules in (("keep", study.keep), ("drop", study.drop)):
        for name, values in rules.items():
            found = (
                note.details for note in notes if note.kind == "metadata_levels" and note.subject == name
            )
            matching(
                values, list({level for levels in found for level in levels}), study, f"{setting}: {name}"
            )


def _header(table: Table, name: str, setting: str, recording: Recording) -> str:
    number = re.fullmatch(r"(?i)(?:trialinfo|column|col)?\W*(\d*)\W*", name)
    if number and "trialinfo_1" in table.headers:
        name = f"trialinfo_{number[1] or 1}"
    try:
        return table.column(name, setting)
    except InputError as error:
        placeholders = " It can also name a placeholder of the pattern, or a column of `participants`."
        placeholders *= setting in ("keep", "drop")
        raise InputError(f"The metadata of {recording.name}: {error}{placeholders}") from None


def _labels(table: Table, name: str) -> pd.Categorical:
    """BIDS writes n/a where a column does not apply."""
    return relabel(table.labels(name), lambda label: "" if label.casefold() in ABSENT else label)


def _found(values: Sequence[str], levels: Sequence[str], study: Study) -> Iterator[str]:
    for value in values:
        with suppress(InputError):
            yield from matching([value], levels, study, "")


def _offered(metadata: pd.DataFrame, recording: Recording) -> Iterator[Note]:
    """The file's columns, and those that could tell conditions apart which its events do not."""
    technical = {"latency", "type"} <= set(metadata.columns)
    names = [name for name in metadata.columns if not (technical and _BOOKKEEPING.fullmatch(name))]
    if names and len(metadata):
        levels = metadata[names].astype("str").groupby(np.array(recording.events)).nunique()
        yield Note("metadata", names=tuple(names))
        if varying := [name for name in names if (levels[name] > 1).any()]:
            yield Note("metadata_within_events", names=tuple(varying))
