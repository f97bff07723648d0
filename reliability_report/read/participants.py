"""The participants' table, joined to scores or to recordings by the persons' IDs."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InputError, available
from ..locations import located
from ..stats.arrays import Floats
from ..study import Study
from .column_names import ROW_NAMES, USUAL, usual
from .dataset import Note, ParticipantsUsed
from .doubts import Ambiguous
from .formats.load import read_file
from .labels import SUMMARY_WORDS, as_text, folded, listed, relabel, reporting_order
from .missing_codes import measured
from .numbers import looks_numeric
from .pattern import match_files
from .select import is_among, select_rows
from .source import Table, header_key
from .suspect_labels import ABSENT, unified

_MOST_GROUPS = 12


def join_participants(
    table: Table,
    study: Study,
    folder: Path,
    *,
    person: str,
    occasion: str | None = None,
    default: Path | None = None,
) -> Table:
    """`table` with those columns of the participants' table that the study names and `table` lacks.

    `person` and `occasion` are columns of `table`. `default` serves where the study names no such table.
    A value is empty where the participants' table lacks the person or marks the value as missing.
    """
    if not (study.participants or default):
        return table
    asked = _asked(study)
    if not study.participants and all(map(table.has, asked)):
        return table
    people = read_participants(located(study.participants, folder) if study.participants else default, study)
    used = {people.column(n, key): key for n, key in asked.items() if people.has(n) and not table.has(n)}
    if not used and not study.participants:
        return table

    persons = _selected_persons(table, person, study)
    id_column = _id_column(people, study, person, persons)
    ids = match_ids(persons, people.labels(id_column).categories, people.name, study)
    absent = [name for name in persons if name not in ids]
    if len(absent) > len(ids):
        raise InputError(
            f"The column '{id_column}' of {people.name} ({listed(people.labels(id_column).categories, 3)}) "
            f"lacks {len(absent):,} of the {len(persons):,} participants ({listed(absent, 8)}). Check that "
            "it is the right table, or name its column of IDs in `columns.participant`."
        )
    notes = [Note("participants_absent", len(absent), tuple(absent))] if absent and used else []
    notes += _unknown_drops(people, used, study)
    people = people.without(~people.labels(id_column).isin(list(ids.values())), "not_in_data")
    values = pd.DataFrame({name: _values(people, name, study) for name in used}, range(len(people.cells)))

    # Each row of either table gets the key by which they meet: the ID, and perhaps the occasion.
    theirs, ours = [_text(people, id_column)], [_text(table, person).map(ids)]
    by_occasion = ""
    if occasion and theirs[0].duplicated().any() and (by_occasion := _occasion_column(people, occasion)):
        theirs.append(_text(people, by_occasion))
        occasions = table.labels(occasion).categories
        ours.append(_text(table, occasion).map(match_ids(occasions, theirs[1].unique(), people.name, study)))
    joined = {name: _looked_up(values[name], theirs, ours, used[name], people.name) for name in used}

    rows = {id_column: theirs[0], **({by_occasion: theirs[1]} if by_occasion else {})}
    rows |= {name: values[name].astype(object).map(as_text) for name in used}
    record = ParticipantsUsed(people.files[0], id_column, by_occasion, ids, tuple(used), pd.DataFrame(rows))
    for name, column in joined.items():
        blank = reporting_order(set(_text(table, person)[column.isna()]) & ids.keys())
        if used[name] in ("columns.group", "columns.site"):
            _refuse_unusable_labels(people, name, used[name], study, blank)
        if blank and used[name] not in ("keep", "drop"):
            notes.append(Note("participants_blank", len(blank), (name, *blank)))
    keys = {header_key(name) for name in (id_column, by_occasion, person, occasion or "", *table.given)}
    in_both = (
        name for name in asked if people.has(name) and table.has(name) and header_key(name) not in keys
    )
    return replace(
        table,
        cells=table.cells.assign(**{name: column.array for name, column in joined.items()}),
        value_labels={**people.value_labels, **table.value_labels},
        participants=record,
        elsewhere=tuple(people.headers),
    ).noting(*notes, *(Note("participants_shadowed", names=(name,)) for name in in_both))


def outside_measures(table: Table, study: Study, person: str, occasion: str | None = None) -> pd.DataFrame:
    """`Dataset.outside`, from a table to which the participants' table has been joined."""
    if not study.correlate:
        return pd.DataFrame()
    who = {"person": person} | ({"occasion": occasion} if occasion else {})
    index = pd.MultiIndex.from_arrays(
        [np.asarray(unified(table, name, study)[0]) for name in who.values()], names=list(who)
    )
    values = pd.DataFrame(
        {
            name: _numbers(table, table.column(name, "correlate"), study, "correlate")
            for name in study.correlate
        },
        index,
    )
    for keys in (["person"], list(who)):
        varies = values.groupby(keys).nunique() > 1
        if not varies.any(axis=None):
            return values.groupby(keys).first()
    name = varies.any().idxmax()
    raise InputError(
        f"`correlate` needs one value for each participant or session, but the column '{name}' has several "
        f"for {listed(varies.index[varies[name]].get_level_values('person').unique(), 8)}. "
        "Put each participant's value in a table of its own, and name that in `participants`."
    )


def read_participants(path: Path | None, study: Study) -> Table:
    """How the scores' file is laid out says nothing about this one, except perhaps its encoding."""
    try:
        (file,) = match_files(str(path), Path())
    except InputError as error:
        raise InputError(f"{error} Check `participants`.") from None
    except ValueError:
        raise InputError("`participants` must name one file, but its pattern matches several.") from None
    expected = {*map(header_key, [*_asked(study), *study.columns.of("participant")]), *USUAL["person"]}
    own = Study.model_validate({"encoding": study.encoding})
    try:
        people = read_file(file, expected, own)
    except Ambiguous as error:  # Of several sheets, the one with the most of the columns that are asked for.
        people = read_file(file, expected, own.model_copy(update=error.suggested))
    if people.cells.empty:
        raise InputError(f"{file.name} has column names but no rows. Check `participants`.")
    return replace(people, files=(file,))


def likely_group(path: Path) -> str | None:
    """The column of a participants' table that is named like a group and has a few levels."""
    with suppress(InputError):
        people = read_participants(path, Study.model_validate({}))
        if name := usual("group", people.headers):
            levels = _values(people, people.column(name, "columns.group"), Study.model_validate({})).nunique()
            return name if 1 < levels <= _MOST_GROUPS else None
    return None


def match_ids(ours: Collection[str], theirs: Collection[str], file: str, study: Study) -> dict[str, str]:
    """For each of our IDs, the one of theirs that means the same. `sub-01`, `01` and `1` can all do so.

    The closest spelling wins. An ID that could be either of two is refused.
    """
    ours, theirs = ([name for name in side if name] for side in (ours, theirs))
    same_person: Callable[[str], str] = str if study.letter_case == "distinguish" else folded
    # `P01` is `1` only where no other letters are in use, as they are in `C01` and `P01`.
    prefixes = {re.sub(r"\d+$", "", _unpadded(name)) for name in [*ours, *theirs] if name[-1].isdigit()}
    prefix = max(prefixes) if len(prefixes) == 2 and "" in prefixes else ""
    found: dict[str, str] = {}
    for key in (str, folded, _bare, _unpadded, lambda name: _unpadded(name).removeprefix(prefix)):
        alike: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
        for side, names in enumerate((ours, theirs)):
            for name in names:
                alike[key(name)][side].append(name)
        for own, others in alike.values():
            if not others or not (unmatched := [name for name in own if name not in found]):
                continue
            if len(others) > 1 or len(set(map(same_person, own))) > 1:
                raise InputError(
                    f"It is not clear which row of {file} belongs to '{unmatched[0]}': the data have "
                    f"{listed(own)}, and that table has {listed(others)}. Write them alike in both.",
                    "participants",
                )
            found |= dict.fromkeys(unmatched, others[0])
    return {name: found[name] for name in ours if name in found}


def _bare(label: str) -> str:
    """Without the `sub-` or `ses-` of BIDS."""
    return re.sub(r"^(sub|ses)[-_](?=.)", "", folded(label))


def _unpadded(label: str) -> str:
    """Also without leading zeros, and without the separators that a BIDS label cannot hold."""
    plain = re.sub(r"(?<!\d)0+(?=\d)", "", _bare(label))
    return re.sub(r"(?<=\D)[-_ ]|[-_ ](?=\D)", "", plain)


def _asked(study: Study) -> dict[str, str]:
    """The columns that may come from the participants' table, each with the key that names it."""
    roles = {n: f"columns.{role}" for role in ("covariate", "site", "group") for n in study.columns.of(role)}
    return {name: key for key in ("keep", "drop", "correlate") for name in getattr(study, key)} | roles


def _refuse_unusable_labels(
    people: Table, column: str, setting: str, study: Study, blank: Sequence[str]
) -> None:
    """Once the tables are joined, a refusal could only name a row of the scores."""
    unified(people, column, study)
    if 2 * len(blank) >= len(people.cells) and not (study.keep or study.drop):
        raise InputError(
            f"The column '{column}' of {people.name} is empty for {len(blank):,} participants "
            f"({listed(blank)}). Fill it in, or check `{setting}`."
        )


def _unknown_drops(people: Table, used: Collection[str], study: Study) -> Iterator[Note]:
    for name, values in study.drop.items():
        if people.has(name) and (column := people.column(name, "drop")) in used:
            levels = [*people.labels(column).categories, *people.value_labels.get(column, ())]
            if unknown := [value for value in values if not is_among(value, levels, study)]:
                yield Note("participants_unknown", names=(column, *unknown))


def _selected_persons(table: Table, person: str, study: Study) -> list[str]:
    """Those whom `keep` and `drop` leave out anyway need no row in the participants' table."""
    rules = {k: {n: v for n, v in getattr(study, k).items() if table.has(n)} for k in ("keep", "drop")}
    names = select_rows(table, study.model_copy(update=rules)).labels(person).categories
    return reporting_order(
        name for name in names if name.lower() not in ("", *ABSENT) and not re.fullmatch(SUMMARY_WORDS, name)
    )


def _id_column(people: Table, study: Study, person: str, persons: Sequence[str]) -> str:
    if study.columns.participant:
        return people.column(study.columns.participant, "columns.participant")

    def matches(header: str) -> int:
        with suppress(InputError):
            labels = people.labels(people.column(header, "columns.participant"))
            return len(match_ids(persons, labels.categories, people.name, study))
        return 0

    keys = dict.fromkeys([header_key(person), *USUAL["person"], header_key(ROW_NAMES)])
    if named := [header for key in keys for header in people.headers if header_key(header) == key]:
        # Not simply the best match, since an `id` that numbers the rows matches every number.
        fitting = (header for header in named if matches(header) >= len(persons) / 2)
        return people.column(next(fitting, named[0]), "columns.participant")
    best = max(people.headers, key=matches)
    raise Ambiguous(
        f"No column of {people.name} was recognized as the participants' IDs. "
        f"Name it in `columns.participant`. {available('', people.headers)}",
        choices=people.headers,
        columns={"participant": best} if matches(best) else {},
    )


def _occasion_column(people: Table, occasion: str) -> str:
    name = occasion if people.has(occasion) else usual("occasion", people.headers)
    return people.column(name, "columns.occasion") if name else ""


def _text(table: Table, column: str) -> pd.Series:
    return pd.Series(table.labels(column)).astype("str")


def _numbers(table: Table, column: str, study: Study, setting: str) -> Floats:
    try:
        return measured(table, column, study, "covariate" if setting == "columns.covariate" else "measure")
    except InputError as error:
        if not looks_numeric(table, column):
            examples = listed(table.labels(column).categories.drop("", errors="ignore"), 3)
            raise InputError(
                f"`{setting}` needs numbers, but the column '{column}' has {examples}."
            ) from error
        raise


def _values(people: Table, column: str, study: Study) -> pd.Series:
    """Numbers for a covariate or an outside measure, and otherwise labels. What is missing is NaN."""
    for setting, names in (("columns.covariate", study.columns.covariate), ("correlate", study.correlate)):
        if any(people.has(name) and people.column(name, setting) == column for name in names):
            with suppress(InputError):  # The two files may differ in their decimal marks.
                return pd.Series(
                    _numbers(people, column, study.model_copy(update={"decimal": None}), setting)
                )
            return pd.Series(_numbers(people, column, study, setting))
    labels = relabel(people.labels(column), lambda label: "" if label.lower() in ABSENT else label)
    return pd.Series(labels.set_categories(labels.categories.drop("", errors="ignore")))


def _looked_up(
    values: pd.Series, theirs: Sequence[pd.Series], ours: Sequence[pd.Series], setting: str, file: str
) -> pd.Series:
    """One column's value for each of our rows: the person's, or where it differs, the occasion's."""
    for depth in range(1, len(theirs) + 1):
        # A group may be given at the first occasion alone, but a mark for `drop` holds only where it stands.
        counts_blanks = setting in ("keep", "drop") and depth < len(theirs)
        groups = values.groupby(list(theirs[:depth]))
        differs = groups.nunique(dropna=not counts_blanks) > 1
        if not differs.any():
            keys = pd.MultiIndex.from_arrays(ours) if depth > 1 else pd.Index(ours[0])
            return groups.first().reindex(keys).reset_index(drop=True)
    twice = differs.index[differs].get_level_values(0).unique()
    raise InputError(
        f"{file} lists {listed(twice, 20)} more than once, with different values of '{values.name}'. "
        "Keep one row for each participant, or one for each participant and session.",
        "participants",
    )
