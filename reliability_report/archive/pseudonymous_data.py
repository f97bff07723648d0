"""A study's tables or EEG files, written or linked again under pseudonyms."""

import re
from collections.abc import Iterable
from glob import escape
from os.path import relpath
from pathlib import Path
from random import SystemRandom

import numpy as np
import pandas as pd

from ..errors import InputError
from ..locations import located, split_pattern
from ..read.column_names import consulted
from ..read.dataset import Dataset, ParticipantsUsed
from ..read.epochs.files import find_files
from ..read.formats.load import load
from ..read.pattern import match_files
from ..read.suspect_labels import unified, without_unlabeled
from ..read.tables.copies import without_copies
from ..read.tables.recognize import recognize
from ..read.tables.summaries import without_summaries
from ..study import Study
from ..study.table import ROLES
from .ids import Pseudonyms, first_in, is_distinctive
from .stored import INPUT, PARTICIPANTS, link

SCORES, PEOPLE = f"{INPUT}/scores.csv", f"{PARTICIPANTS}/participants.csv"
PEOPLE_OF_BIDS = f"{INPUT}/participants.tsv"


def write_data(study: Study, data: Dataset, work: Path) -> tuple[Study, Pseudonyms]:
    """The study that reads the new files in `work`, and each person's pseudonym. `data` are the old ones."""
    (work / INPUT).mkdir()
    if study.data:
        new, names = _table(study, data, work)
    elif located(study.epochs or "", work).is_dir():
        new, names = _bids(study, work)
    else:
        new, names = _recordings(study, work)
    if data.participants:
        _write_participants(
            data.participants, names, work / (PEOPLE if study.participants else PEOPLE_OF_BIDS)
        )
    return Study.model_validate(
        study.model_dump() | new | {"participants": study.participants and PEOPLE}
    ), names


def as_listed(people: ParticipantsUsed, names: Pseudonyms) -> Pseudonyms:
    """The pseudonyms by the IDs of the participants' table, which may be spelled differently."""
    folded = {name.casefold(): new for name, new in names.items()}
    return {theirs: names.get(ours) or folded[ours.casefold()] for ours, theirs in people.ids.items()}


def _write_participants(people: ParticipantsUsed, names: Pseudonyms, path: Path) -> None:
    """Only the persons and the columns that the study uses."""
    rows, listed = people.rows.copy(), as_listed(people, names)
    rows[people.id_column] = rows[people.id_column].map(listed)
    for name in rows.columns.drop(people.id_column):
        _refuse_ids(rows[name].dropna().unique(), names | listed, name)
    path.parent.mkdir(exist_ok=True)
    rows = rows.sort_values(people.id_column, kind="stable")
    rows.to_csv(path, sep="\t" if path.suffix == ".tsv" else ",", index=False, lineterminator="\n")


def _pseudonyms(ids: Iterable[str], prefix: str = "anon-") -> Pseudonyms:
    SystemRandom().shuffle(drawn := sorted(set(ids)))  # Not from the study's seed, which is published.
    return {name: f"{prefix}{number:0{len(str(len(drawn)))}}" for number, name in enumerate(drawn, start=1)}


def _table(study: Study, data: Dataset, work: Path) -> tuple[dict[str, object], Pseudonyms]:
    """Write the table in long form, with only the columns that the study uses."""
    table, columns = recognize(load(study, work), study, work)
    assert columns.person
    facets = [
        facet.column or name for name, facet in study.facets.items() if facet.column or name not in ROLES
    ]
    others = [table.column(name, "the study") for name in (*study.keep, *study.drop, *facets)]
    # A column without a role, such as the block, stays only if it decided how the trials were read.
    noted = {name for note in data.notes for name in note.names}
    deciding = [name for name in consulted(table.headers) if name in noted]
    labeled = list(dict.fromkeys([*columns.labels, *others, *deciding]))

    table = without_copies(table, columns.person, columns.score[0], study)
    roles = {role: columns.of(role)[-1] for role in columns.roles}
    rows = without_summaries(table, roles, [*columns.score, *columns.of("group"), *columns.of("event")])
    persons = without_unlabeled(rows, {"person": columns.person}, study)
    ids = pd.Series(unified(persons, columns.person, study)[0], index=persons.cells.index).astype("str")
    names = _pseudonyms(ids.unique())
    cells = pd.DataFrame({name: table.labels(name) for name in labeled}, index=table.cells.index)
    cells[columns.person] = ids.map(names)
    cells.loc[cells.index.difference(rows.cells.index), columns.person] = "Average"
    for name in cells.columns.drop([columns.person, *columns.of("trial")], errors="ignore"):
        _refuse_ids(cells[name].cat.categories, names, name)
    for name in (
        *columns.score,
        *columns.numbers.values(),
        *(table.column(n, "correlate") for n in study.correlate),
    ):
        cells[name] = table.cells[name].map(_in_full)
    joined = set(data.participants.columns if data.participants else ()) - {columns.person}
    cells = cells.drop(columns=list(joined)).sort_values(columns.person, kind="stable")
    cells.to_csv(work / SCORES, index=False, lineterminator="\n")

    plain = columns.model_copy(update={"wide": None, "extract": {}})
    return {"data": SCORES, "columns": plain, "sheet": None, "encoding": None, "header": []}, names


def _in_full(cell: object) -> object:
    """Single-precision numbers with the digits that they have as doubles."""
    return float(cell) if isinstance(cell, np.floating) else cell


def _bids(study: Study, work: Path) -> tuple[dict[str, object], Pseudonyms]:
    """Link the files of a BIDS folder in their places, with a new label after each `sub-`."""
    found = find_files(study, work)
    names = _pseudonyms(
        (labels["person"] for labels in found.labels.values()), "anon"
    )  # BIDS allows no hyphen.
    for path in found.paths:
        for file in {path, *path.parent.glob(f"{escape(path.stem)}.*")}:
            place = Path(relpath(file, found.root)).as_posix()
            link(
                file,
                work / INPUT / re.sub(r"(?<=\bsub-)[^_/]+", lambda old: names.get(old[0], old[0]), place),
            )
    return {"epochs": f"{INPUT}/{found.source}"}, names


def _recordings(study: Study, work: Path) -> tuple[dict[str, object], Pseudonyms]:
    """Link the EEG files, and those beside them with the same stem, under names that hold only labels."""
    assert study.epochs
    files = match_files(study.epochs, work)
    names = _pseudonyms(labels["person"] for labels in files.values())
    in_new_order = sorted(files.items(), key=lambda file: names[file[1]["person"]])
    for number, (path, labels) in enumerate(in_new_order, start=1):
        folder = work.joinpath(INPUT, *(labels | {"person": names[labels["person"]]}).values())
        stem = path.name[: -len(_ending(path.name))]
        for file in {path, *(set(path.parent.glob(f"{escape(stem)}[-_.]*")) - files.keys())}:
            link(file, folder / f"{number}{file.name.removeprefix(stem)}")
    folders = "/".join(f"{{{name}}}" for name in next(iter(files.values())))
    pattern = f"{INPUT}/{folders}/*{_ending(split_pattern(study.epochs, work)[1])}"
    return {"epochs": pattern}, names


def _ending(name: str) -> str:
    """The extension, with MNE's word for the kind of file."""
    found = re.search(r"(?i)([-_](epo|ave|raw|eeg)(?=\.fif))?\.[a-z*]+(\.gz)?$", name)
    return found[0] if found else "*"


def _refuse_ids(levels: Iterable[str], names: Pseudonyms, column: str) -> None:
    if found := first_in(
        "\n".join(level for level in levels if not level.isdigit()), filter(is_distinctive, names)
    ):
        raise InputError(
            f"The column '{column}' holds the ID '{found}', which would give it away. Use another column."
        )
