"""From a table of scores to a dataset."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...errors import InputError
from ...stats.arrays import Floats
from ...study import Study
from ...study.file import parse_study
from ...study.table import ROLES, Columns
from ..column_names import sample_headers
from ..dataset import Dataset, Excluded, Note
from ..doubts import Ambiguous, Doubt, merged
from ..finish import NUMBERS, finish
from ..formats.load import load
from ..formats.typed import frame_table
from ..grid import Grid, span
from ..labels import crossed, reporting_order
from ..limits import MAX_SCORES, levels_within, within
from ..missing_codes import doubts, is_missing_code
from ..numbers import read_numbers
from ..participants import outside_measures
from ..repeats import number_rows, resolve_repeats
from ..select import selections, unselected
from ..source import Table
from ..suspect_labels import pooled, sessions_in_ids, unified, unused_person, without_unlabeled
from ..trim import count_by_measure
from .copies import identical, refuse_pooled_tasks, without_copies
from .covariates_and_counts import companions, unused_count, without_empty_means
from .recognize import recognize
from .reshape import refuse_unmatched
from .summaries import without_means, without_summaries
from .trial_order import Rows, are_samples, echo

_RESERVED = (*ROLES, *NUMBERS, "measure", "score", "row", "order", "point", "again")

Roles = Mapping[str, Sequence[str]]
"""The columns of each role and facet."""


class Settled(NamedTuple):
    """How far reading gets when each refusal is given its likeliest answer."""

    added: dict[str, Any]
    """The settings that this took."""
    doubts: list[Doubt]
    table: Table | None
    data: Dataset | None


def read_table(study: Study, folder: Path) -> Dataset:
    """The scores in `study.data`, which is relative to `folder`."""
    return _read(partial(load, folder=folder), study, folder)


def from_frame(frame: pd.DataFrame, study: Study, folder: Path = Path()) -> Dataset:
    """The scores in a DataFrame, which is left unchanged."""
    return _read(lambda _: frame_table(frame, "the DataFrame"), study, folder)


def _read(parse: Callable[[Study], Table], study: Study, folder: Path) -> Dataset:
    """A refusal suggests only settings with which the table was then read to the end."""
    table = None
    try:
        return tidy_table(table := parse(study), study, folder)
    except Ambiguous as error:
        outcome = settled(parse, study, folder, table)
        error.suggested = outcome.added if outcome.data else {}
        raise


def settled(
    parse: Callable[[Study], Table], study: Study, folder: Path, table: Table | None = None
) -> Settled:
    """Give each refusal its likeliest answer, until none is left. `table` spares parsing the files."""
    chosen = study.model_dump(mode="json", exclude_unset=True)
    added: dict[str, Any] = {}
    doubts: list[Doubt] = []
    while True:
        try:
            study = parse_study(merged(chosen, added))
            table = table or parse(study)
            return Settled(added, doubts, table, tidy_table(table, study, folder))
        except InputError as error:
            more = merged(added, error.suggested) if isinstance(error, Ambiguous) else added
            doubts.append(Doubt.of(error, stops=more == added))
            if more == added:
                return Settled(added, doubts, table, None)
            added = more


def tidy_table(table: Table, study: Study, folder: Path = Path()) -> Dataset:
    """Every row ends up in the dataset or is counted in a note."""
    if table.cells.empty:
        raise InputError("The table has no rows of data.")
    table, columns = recognize(table, study, folder)
    rows_read = len(table.cells) + sum(note.count for note in table.notes if note.kind == "header_again")
    within(rows_read * len(columns.score), MAX_SCORES, "scores", "The table")
    roles = _roles(table, columns, study)
    table, excluded = _usable_rows(table, columns, roles, study)

    named = {role: names for role, names in roles.items() if role != "trial"}
    table, levels = _levels(table, [*chain(*named.values()), *columns.by], study)
    grid = span({name: levels[name] for name in columns.by}, columns.score, len(table.cells))
    labels = pd.DataFrame({role: crossed({n: levels[n] for n in names}) for role, names in named.items()})
    labels = labels.assign(point=grid.point, **companions(table, columns, study))

    facets = [role for role in roles if role in ("occasion", "site") or role not in ROLES]
    constant = [facet for facet in facets if len(labels[facet].cat.categories) == 1]
    notes = [Note("one_level", names=(facet, labels[facet].iloc[0])) for facet in constant]
    facets = [facet for facet in facets if facet not in constant]
    cell = [*(role for role in ("person", "group", "event") if role in roles), *facets]

    values = {name: read_numbers(table, name, study) for name in columns.score}
    used = [*chain(*roles.values()), *columns.by, *columns.score]
    free = [name for name in table.cells.columns.drop_duplicates(keep=False) if name not in used]
    cells = labels.groupby([*cell, "point"], observed=True).ngroup()
    refuse_pooled_tasks(table, cells)
    guessed = any(note.kind == "guessed" for note in table.notes)
    rows = Rows(table, cells.to_numpy(), values[columns.score[0]], free, study, guessed)
    trials = rows.trials(roles.get("trial", ()), has_items="item" in roles)
    if trials.order is not None:
        labels["order"] = trials.order
    labels["row"] = number_rows(labels, cell)
    notes += [
        *trials.notes,
        *identical(labels, facets, rows.values),
        *_alike_occasions(rows, labels, columns),
    ]
    notes += unused_person(table, roles["person"][0], free, [*columns.of("group"), *columns.of("site")])
    notes += sessions_in_ids(labels["person"].cat.categories) if "occasion" not in roles else ()
    notes += unused_count(table, cells, free) if not columns.count else ()

    scores, coded = _long(labels, values, grid, study)
    if trials.repeated:
        key = ["item"] if "item" in labels else labels.columns.intersection(["order"])
        scores, dropped = resolve_repeats(
            scores, ["measure", *cell, *key], trials.repeated, table.where, study
        )
        notes += dropped
    part, kind = rows.part
    electrodes = part if kind == "electrode" and study.repeats == "refuse" else ""
    notes += pooled(table, cells.iloc[scores.index.unique()], free, electrodes)

    sources = {measure: score for score, measures in grid.measures.items() for measure in measures}
    finished = partial(
        finish,
        scores,
        excluded=excluded,
        facets=facets,
        averaged=() if "item" in roles else None,
        notes=[*table.notes, *coded, *notes],
        sources=sources,
        columns=columns,
        rows_read=rows_read,
        files=(*table.files, *([table.participants.file] if table.participants else [])),
        participants=table.participants,
        outside=outside_measures(table, study, roles["person"][0], columns.occasion),
        units={m: study.units[source] for m, source in sources.items() if source in study.units},
    )
    data = finished(study)
    if study.cutoffs and study.min_trials:
        data = replace(data, before_minimum=finished(study.model_copy(update={"min_trials": None})))
    noticed = [
        note
        for name, measures in grid.measures.items()
        for note in doubts(
            table, name, values[name], data.scores["score"][data.scores["measure"].isin(measures)], study
        )
    ]
    levels_of = {m: grid.levels[m] for m in data.scores["measure"].cat.categories if grid.levels}
    return replace(data, notes=(*data.notes, *noticed), grid=levels_of)


def _alike_occasions(rows: Rows, labels: pd.DataFrame, columns: Columns) -> Iterator[Note]:
    """Occasions that share their trials' noise come from one recording."""
    if not (name := columns.occasion) or labels["occasion"].nunique() < 2:
        return
    sets = labels.groupby(
        list(labels.columns.intersection(["person", "group", "event", "site", "point"])), observed=True
    )
    # A person may well respond to the same item, or at the same electrode, in the same way.
    if "item" in labels or rows.are_stable_units(columns.of("trial")):
        is_echo = False
    elif columns.trial:
        is_echo = echo(rows.values, sets.ngroup().to_numpy(), labels["order"].to_numpy())
    else:
        is_echo = rows.echoes(name, sets.ngroup().to_numpy())
    if is_echo and rows.guessed and sample_headers([name]):
        raise rows.refusal(
            name, "holds time samples or other views of the same trials, which are no occasions"
        )
    if is_echo or are_samples(rows.table, name, rows.study):
        yield Note("one_recording", names=(name,))


def _roles(table: Table, columns: Columns, study: Study) -> Roles:
    """In `facets`, trial, occasion and site are only described."""
    roles = {role: columns.of(role) for role in columns.roles}
    for name, facet in study.facets.items():
        if name in _RESERVED and name not in ("trial", "occasion", "site"):
            raise InputError(f"facets: '{name}' has a meaning of its own. Give the facet another name.")
        if name not in ROLES or (facet.column and name not in roles):
            roles[name] = [table.column(facet.column or name, f"facets.{name}")]
    seen: dict[str, str] = {}
    for role, names in (roles | {role: columns.of(role) for role in ("score", "by", "count")}).items():
        for name in names if role != "stratum" else ():
            if seen.setdefault(name, role) != role and {role, seen[name]} != {"trial", "item"}:
                raise InputError(
                    f"The column '{name}' is given as both {seen[name]} and {role}. Give it one role."
                )
    return roles


def _usable_rows(table: Table, columns: Columns, roles: Roles, study: Study) -> tuple[Table, list[Excluded]]:
    fixed = [*columns.of("group"), *columns.of("event"), *columns.by, *columns.score]
    whole = without_summaries(table, {role: names[-1] for role, names in roles.items()}, fixed)
    if whole.cells.empty:
        raise InputError("The table has only summary rows, such as means. Give the scores themselves.")
    steps, person = list(selections(whole, study)), roles["person"][0]
    table = steps[-1][0] if steps else whole
    uses = [(role, name) for role, names in roles.items() for name in names]
    for role, name in uses:
        if role != "trial":
            levels_within(role, table.cells[name].dropna().astype("str").unique())
    for name, pattern in columns.extract.items():
        refuse_unmatched(table, table.column(name, "columns.extract"), pattern)
    for role, name in [*uses, *((f"by ({name})", name) for name in columns.by)]:
        table = without_unlabeled(table, {role: name}, study)
        if table.participants and name in table.participants.columns:
            steps.append((table, Note("participants", names=(name,))))
    excluded = list(unselected(whole, steps, person, columns.of("group")))
    if gone := tuple(reporting_order(each.person for each in excluded)):
        table = table.noting(Note("persons_unselected", len(gone), gone))
    cell = [name for role, name in uses if role not in ("trial", "item", "stratum")]
    table = without_means(table, [*cell, *columns.by], columns.score[0], study)
    table = without_copies(table, person, columns.score[0], study)
    return without_empty_means(table, columns, study) if columns.count else table, excluded


def _levels(table: Table, names: Sequence[str], study: Study) -> tuple[Table, dict[str, pd.Categorical]]:
    """Each column's labels. The order in which `keep` lists them is the order of reporting."""
    kept = {table.column(name, "keep"): values for name, values in study.keep.items()}
    levels = {}
    for name in dict.fromkeys(names):
        labels, notes = unified(table, name, study)
        if name in kept:
            labels = labels.reorder_categories(reporting_order(labels.categories, kept[name]), ordered=True)
        table, levels[name] = table.noting(*notes), labels
    return table, levels


def _long(
    labels: pd.DataFrame, values: Mapping[str, Floats], grid: Grid, study: Study
) -> tuple[pd.DataFrame, list[Note]]:
    """One row per score, indexed by its position in the table, without the declared missing codes."""
    measures = pd.CategoricalDtype([m for names in grid.measures.values() for m in names], ordered=True)
    parts = []
    notes: list[Note] = []
    for number, (column, names) in enumerate(grid.measures.items()):
        measure = pd.Categorical.from_codes(grid.point + number * len(names), dtype=measures)
        part, coded = (
            labels.assign(measure=measure, score=values[column]),
            is_missing_code(values[column], study),
        )
        if coded.all():
            raise InputError(f"Every value of the score '{column}' is a code listed in `missing`.")
        notes += count_by_measure("missing_code", part["measure"][coded])
        parts.append(part[~coded])
    return pd.concat(parts), notes
