"""Whose each file is, and in which group and at which site, by its name and the participants' table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ...errors import InputError
from ...study import Study
from ..dataset import Excluded, Note, ParticipantsUsed
from ..labels import crossed, reporting_order
from ..participants import join_participants, outside_measures
from ..select import selections, unselected
from ..source import Table
from ..suspect_labels import unified, without_unlabeled
from .recording import Identity

PLACEHOLDERS = (*Identity._fields, "event")


@dataclass(frozen=True)
class Design:
    """The files that the study keeps, by their places in the list of all."""

    labels: pd.DataFrame
    """A column for each of `PLACEHOLDERS`, which is empty where the study lacks that part."""
    covariates: pd.DataFrame
    """Those that come from the participants' table."""
    settings: Study
    """The study, with those rules of `keep` and `drop` that are left for the epochs' metadata."""
    notes: Sequence[Note]
    selection: Sequence[Note]
    """The files that `keep` and `drop` left out."""
    excluded: Sequence[Excluded]
    """The persons of whom no file is left."""
    participants: ParticipantsUsed | None
    outside: pd.DataFrame


def design_of(
    labels: pd.DataFrame, names: Sequence[str], study: Study, folder: Path, participants: Path | None
) -> Design:
    """`labels` are what the files' names tell. `participants` serves unless the study names such a table."""
    table = Table(
        labels.set_axis(range(1, len(labels) + 1)), tuple(enumerate(names)), given=tuple(labels.columns)
    )
    occasion = "occasion" if "occasion" in labels else None
    table = join_participants(table, study, folder, person="person", occasion=occasion, default=participants)
    notes = list(table.notes)

    def rules(*, of_files: bool) -> Mapping[str, object]:
        return {
            setting: {key: rule for key, rule in own.items() if table.has(key) == of_files}
            for setting, own in (("keep", study.keep), ("drop", study.drop))
        }

    whole, steps = table, list(selections(table, study.model_copy(update=rules(of_files=True))))
    table = steps[-1][0] if steps else whole
    selection = [note for note in table.notes if note.kind in ("keep", "drop")]
    columns = {part: [part] for part in labels.columns}
    for role in ("group", "site"):
        if named := _columns(table, role, study):
            columns[role] = named
            before = table
            for column in named:
                table = without_unlabeled(table, {role: column}, study)
                steps.append((table, Note("participants", names=(column,))))
            gone = before.cells["person"].drop(table.cells.index)
            if len(gone := gone[gone.isin(table.cells["person"])]):  # The others are among the excluded.
                notes.append(Note("files_without", len(gone), (role, *reporting_order(set(gone)))))
    chosen = pd.DataFrame("", index=table.cells.index - 1, columns=PLACEHOLDERS)
    for part, own in columns.items():
        levels = {}
        for column in own:
            levels[column], noticed = unified(table, column, study)
            notes += noticed
        chosen[part] = crossed(levels)
        if (chosen[part] == "").any():
            raise InputError(f"A recording has no {part}. Name the {part} of every recording.")
    joined = (name for name in study.columns.covariate if table.has(name) and name not in labels)
    covariates = {name: table.cells[table.column(name, "columns.covariate")].to_numpy() for name in joined}
    return Design(
        chosen,
        pd.DataFrame(covariates, chosen.index),
        study.model_copy(update=rules(of_files=False)),
        notes,
        selection,
        list(unselected(whole, steps, "person", columns.get("group", ()))),
        table.participants,
        outside_measures(table, study, "person", occasion),
    )


def _columns(table: Table, role: str, study: Study) -> list[str]:
    """The columns of the participants' table that the study names as the group or the site."""
    if not (
        names := [
            name for name in study.columns.of(role) if name.casefold() != role or role not in table.given
        ]
    ):
        return []
    if role in table.given:
        raise InputError(
            f"The files' names give the {role}, and `columns.{role}` names '{names[0]}' for it too. Keep one."
        )
    if not table.elsewhere and not all(map(table.has, names)):
        if role == "site":  # It is reported as a setting that had no effect.
            return []
        raise InputError(
            f"`columns.group` names '{names[0]}', but EEG files have no such column. Name a table of the "
            "participants' groups in `participants`, or put {group} in the pattern of the files."
        )
    return [table.column(name, f"columns.{role}") for name in names]
