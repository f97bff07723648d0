"""What a table of scores holds, and a draft of the settings with which to read it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import InputError
from ...locations import located
from ...study import Study
from ...study.file import parse_study
from ...study.table import Columns
from ..advice import advice, rare_events
from ..dataset import Dataset
from ..doubts import Doubt, Inspection, merged
from ..formats.load import load
from ..labels import as_text, listed, reporting_order
from ..numbers import decimal_mark, looks_numeric, read_numbers
from ..participants import read_participants
from ..source import Parsing, Table, header_key
from .recognize import described
from .reshape import wide_headers
from .table import settled, tidy_table

FIRST_ROWS = 8
MOST_LEVELS = 100


@dataclass(frozen=True)
class Column:
    name: str
    role: str
    """Its key under `columns` in the draft, such as `person` or `score`. Empty if it has none."""
    is_numeric: bool
    distinct: int
    missing: int
    levels: Mapping[str, int]
    """The rows of each level, before any are left out. Empty beyond `MOST_LEVELS`, except for the IDs."""


@dataclass(frozen=True)
class TableView:
    """A table as it was parsed. Scores that lie side by side are not yet stacked."""

    files: Sequence[Path]
    parsed: Parsing
    rows: int
    columns: Sequence[Column]
    first_rows: Sequence[Sequence[str]]
    """Numbers are written as they were understood, with a decimal point."""


@dataclass(frozen=True, kw_only=True)
class TableInspection(Inspection):
    table: TableView | None = None
    """None if the files cannot be parsed. A doubt then says why."""
    participants: TableView | None = None
    data: Dataset | None = None
    """What the draft settings give. None if a doubt stops them."""

    def lines(self) -> Iterator[str]:
        if not (table := self.table):
            return
        files = listed([file.name for file in table.files], 2)
        yield f"Read {table.rows:,} rows and {len(table.columns):,} columns from {files}."
        yield from described(Columns.model_validate(self.settings.get("columns", {})))
        if unused := [column.name for column in table.columns if not column.role]:
            yield f"Not used: {listed(unused, 12)}"
        if self.data:
            yield f"Participants: {self.persons:,} ({listed(self.data.scores['person'].cat.categories, 3)})"
        for role, levels in self.levels.items():
            title = "Sessions" if role == "occasion" else f"{role.capitalize()}s"
            sizes = (f"{level} (n = {n:,})" for level, n in levels.items())
            yield f"{title}: {listed(sizes, 8)}"


def inspect_table(settings: Mapping[str, Any], folder: Path) -> TableInspection:
    """Read the table that `settings` name, giving whatever they leave open its likeliest answer."""
    parse = partial(load, folder=folder)
    added, refusals, table, data = settled(parse, parse_study(settings), folder)
    draft = merged(settings, added)
    doubts = [doubt if doubt.stops else _answered(doubt) for doubt in refusals]
    if table and data:
        draft["columns"] = data.columns.model_dump(exclude_defaults=True)
        for rare in rare_events(data):
            # Only a first draft leaves them out, so that the user can put them back.
            if rare.suggested and not settings.keys() & {"columns", "keep", "drop"}:
                with suppress(InputError):
                    data = tidy_table(table, parse_study(merged(draft, rare.suggested)), folder)
                    draft, rare = merged(draft, rare.suggested), _answered(rare)
            doubts.append(rare)
        doubts += advice(data)
    study = parse_study(draft)
    return TableInspection(
        settings=draft,
        doubts=doubts,
        levels=_levels(data) if data else {},
        persons=data.scores["person"].nunique() if data else 0,
        table=_view(table, study, study.columns.person) if table else None,
        participants=view_participants(study, folder, data),
        data=data,
    )


def view_participants(study: Study, folder: Path, data: Dataset | None = None) -> TableView | None:
    """The participants' table, if the study names one that can be parsed."""
    if not study.participants:
        return None
    try:
        people = read_participants(located(study.participants, folder), study)
    except InputError:
        return None
    ids = data.participants.id_column if data and data.participants else study.columns.participant
    columns = study.columns.model_copy(update={"participant": ids, "person": None, "score": [], "wide": None})
    return _view(people, study.model_copy(update={"columns": columns, "decimal": None}), ids)


def _answered(doubt: Doubt) -> Doubt:
    """With the answer that the draft gives."""
    answer: Any = doubt.suggested
    for key in doubt.setting.split("."):
        answer = answer.get(key, answer)
    if doubt.setting == "drop":
        return replace(doubt, message=f"{doubt.message} The draft has it there.")
    taken = listed([answer] if isinstance(answer, str) else answer, 4)
    return replace(doubt, message=f"{doubt.message} The draft takes {taken}.")


def _levels(data: Dataset) -> dict[str, dict[str, int]]:
    return {
        role: {str(level): int(count) for level, count in persons.items()}
        for role in ("group", "event", *data.facets)
        if any((persons := data.scores.groupby(role, observed=True)["person"].nunique()).index)
    }


def _view(table: Table, study: Study, ids: str | None) -> TableView:
    roles = _roles(table, study.columns)
    columns, first, marks = [], [], []
    for position, name in enumerate(table.cells.columns):
        # One column at a time, since two may have the same name.
        own = replace(table, cells=table.cells.iloc[:, [position]])
        labels, role = pd.Series(own.labels(name)), roles.get(header_key(name), "")
        is_numeric = name not in table.value_labels and looks_numeric(own, name)
        shown, missing = list(labels[:FIRST_ROWS]), int((labels == "").sum())
        if is_numeric and role in ("", "score", "covariate", "count", "wide"):
            with suppress(InputError):  # The column is then shown as it is written.
                among = table if table.cells.columns.is_unique else own
                numbers = read_numbers(among, name, study)
                shown, missing = list(map(as_text, numbers[:FIRST_ROWS])), int(pd.isna(numbers).sum())
                if table.parsed.separator and (numbers % 1 > 0).any():
                    marks.append((role != "score", decimal_mark(among, name, study)))
        counts = labels[labels != ""].astype("str").value_counts()
        is_listed = len(counts) <= MOST_LEVELS or name == ids
        levels = {level: int(counts[level]) for level in reporting_order(counts.index)} if is_listed else {}
        columns.append(Column(name, role, is_numeric, len(counts), missing, levels))
        first.append(shown)
    parsed = replace(table.parsed, decimal=min(marks)[1] if marks else "")
    return TableView(table.files, parsed, len(table.cells), columns, list(zip(*first, strict=True)))


def _roles(table: Table, columns: Columns) -> dict[str, str]:
    stacked = wide_headers(table.headers, columns.wide) if columns.wide else {}
    roles = dict.fromkeys(stacked, "wide") | dict.fromkeys(columns.extract, "extract")
    for role in ("participant", "covariate", "stratum", "count", "by", "score", *columns.roles):
        for name in filter(table.has, columns.of(role)):
            with suppress(InputError):
                roles[table.column(name, role)] = role
    return {header_key(name): role for name, role in roles.items()}
