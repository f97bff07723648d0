"""Labels that are not what they seem: absent, spelled in two ways, or overlooked."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ..errors import InputError
from ..study import Study
from .column_names import person_headers, usual
from .dataset import Note
from .doubts import Ambiguous
from .file_names import check_pattern
from .labels import as_labels, folded, relabel, tidy
from .source import Table

ABSENT = ("na", "nan", "n/a", "#n/a", "<na>", "null", ".", "#ref!", "#value!", "#div/0!")
_MOST_POOLED = 20
"""A column with more levels than this is a running time or the like, not a session or condition."""


def without_unlabeled(table: Table, roles: Mapping[str, str], study: Study) -> Table:
    """Leave out rows that lack a label. `NA` is a label too, except among numbered persons or occasions."""
    # 99 can be both a missing score and somebody's ID, but -99 cannot.
    declared = [code.lower() for code in study.missing or () if not code[:1].isdigit()]
    for role, column in roles.items():
        if role == "trial" and pd.api.types.is_numeric_dtype(table.cells[column]):
            unlabeled, doubtful = table.cells[column].isna().to_numpy(), []
        else:
            labels = table.labels(column)
            names, lower = labels.categories, labels.categories.str.lower()
            absent = list(names[lower.isin(["", *declared])])
            doubtful = [name for name in names[lower.isin(ABSENT)] if name not in absent]
            rest = names[~names.isin([*absent, *doubtful])]
            if role not in ("group", "event") and rest.str.contains("[0-9]").all():
                absent, doubtful = absent + doubtful, []
            unlabeled = np.asarray(labels.isin(absent))
        if unlabeled.all() or (role != "event" and unlabeled.mean() >= 0.5):
            raise InputError(
                f"The {role} column '{column}' is empty in {unlabeled.sum():,} of {len(unlabeled):,} rows, "
                f"first in {table.first(unlabeled)}. Fill in every row, or leave these out with `keep`."
            )
        table = table.without(unlabeled, "unlabeled", column)
        kind = "na_level" if role in ("group", "event") else "na_label"
        table = table.noting(*(Note(kind, names=(column, name)) for name in doubtful))
    return table


def unified(table: Table, column: str, study: Study) -> tuple[pd.Categorical, list[Note]]:
    """A column's labels, with those that differ only in padding or (on request) in case made one."""
    written = pd.Series([tidy(name) for name in as_labels(table.cells[column]).categories], dtype="str")
    padded = tuple(written[written.duplicated()].unique())
    notes = [Note("padding", len(padded), (column, *padded))] if padded else []

    labels = table.labels(column)
    spellings: dict[str, list[str]] = {}
    for name in labels.value_counts().sort_index().sort_values(ascending=False, kind="stable").index:
        spellings.setdefault(folded(name), []).append(name)
    if clashes := [names for names in spellings.values() if len(names) > 1]:
        common, rare = clashes[0][:2]
        if study.letter_case == "refuse":
            raise Ambiguous(
                f"The column '{column}' has both '{common}' and '{rare}' ({table.first(labels == rare)}), "
                "which differ only in case or the like. Correct the file, or set `letter_case: ignore` (they "
                "are the same) or `letter_case: distinguish`.",
                choices=("ignore", "distinguish"),
                letter_case="ignore",
            )
        notes.append(Note(f"case_{study.letter_case}", len(clashes), (column, *clashes[0])))
        if study.letter_case == "ignore":
            labels = relabel(labels, lambda name: spellings[folded(name)][0])
    return labels, [*notes, *_same_number(labels, column)]


def pooled(table: Table, cells: pd.Series, free: Sequence[str], electrodes: str) -> Iterator[Note]:
    """Electrodes, sessions or conditions that have no role, and so pass for trials.

    `cells` says, by the position of each row in use, whose set of trials it belongs to.
    """
    for role in ("channel", "occasion", "event"):
        if not (name := electrodes if role == "channel" else usual(role, free)):
            continue
        count = table.cells[name].nunique()
        if role == "channel" or count <= _MOST_POOLED:
            codes = pd.Series(table.labels(name).codes[cells.index], cells.index)
            if (codes != codes.groupby(cells).transform("first")).any():
                yield Note("channels_pooled" if role == "channel" else "pooled", codes.nunique(), (name,))


def unused_person(table: Table, person: str, free: Sequence[str], groups: Sequence[str]) -> Iterator[Note]:
    """A column that is named like the persons' IDs, and divides the rows otherwise than theirs does.

    IDs may start again in each level of `groups`.
    """
    own, others = pd.Series(table.labels(person).codes), person_headers(free)
    for name in others:
        ids = pd.Series(table.labels(name).codes)
        is_finer = ids.groupby(own).nunique().max() > 1
        within = own.groupby([ids, *(table.labels(group).codes for group in groups)])
        is_coarser = not is_finer and within.nunique().max() > 1
        if 1 < ids.nunique() < len(ids) and (is_coarser or (is_finer and not usual("person", [person]))):
            yield Note("other_person", names=(person, name))
            return
    if not others and any(usual(role, [person]) for role in ("trial", "item")):
        yield Note("other_person", names=(person,))


def sessions_in_ids(persons: Collection[str]) -> Iterator[Note]:
    """IDs such as `s01_T1` and `s01_T2`, where many come in such sets."""
    notes = check_pattern({person: {"person": person} for person in persons})
    return (note for note in notes if note.count <= 0.75 * len(persons))


def refuse_copy_by_name(parts: Sequence[str], one: Sequence[str], other: Sequence[str]) -> None:
    """Of two recordings with the same data, one is called `s01 - Copy` or `s01 (2)`."""
    for part, *labels in zip(parts, one, other, strict=True):
        short, long = sorted(labels, key=len)
        if short != long and re.search(rf"(?<![^\W_]){re.escape(short)}(?!\d)", long):
            raise InputError(
                f"The {part} '{long}' has the same data as '{short}', and would count them twice. Remove the "
                f"copy, narrow the pattern, or leave it out with `drop: {{{part}: '{long}'}}`."
            )


def _same_number(labels: pd.Categorical, column: str) -> Iterator[Note]:
    """A spreadsheet turns 007 into 7, in the part of the data that it touched."""
    for name in labels.categories:
        if name.isdigit() and (short := name.lstrip("0")) not in (name, "") and short in labels.categories:
            yield Note("leading_zeros", names=(column, name, short))
            return
