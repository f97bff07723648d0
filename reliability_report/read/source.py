"""A table as its file holds it, before any column has a role."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.extensions import ExtensionArray

from ..errors import InputError, available
from .dataset import Note, ParticipantsUsed
from .labels import as_labels, listed, relabel, tidy


def header_key(name: str) -> str:
    """What is left of a header when case, padding and separators are set aside."""
    return re.sub(r"[\s_.-]+", "", tidy(name).casefold())


def starred(name: str, headers: Iterable[str]) -> list[str]:
    """The headers that a name such as `T*Pz` matches. A `*` stands for any characters."""
    pattern = ".*".join(map(re.escape, re.split(r"\*+", tidy(name))))
    return [h for h in headers if re.fullmatch(pattern, h, re.IGNORECASE)] if "*" in name else []


@dataclass(frozen=True)
class Parsing:
    """How a file was read. What does not apply to its format is empty."""

    format: str = ""
    """`text`, `workbook`, `R`, `SPSS`, `Stata` or `Parquet`."""
    separator: str = ""
    """The character between the cells of a text file, or `spaces`."""
    decimal: str = ""
    encoding: str = ""
    sheet: str = ""
    sheets: tuple[str, ...] = ()
    """All sheets, or data frames, that hold a table."""


@dataclass(frozen=True)
class Table:
    cells: pd.DataFrame
    """Text, or the types that the file declares. The index counts the rows on through the files."""
    origins: tuple[tuple[int, str], ...] = ((0, "the table"),)
    """The number after which each file's rows begin, and its name."""
    files: tuple[Path, ...] = ()
    notes: tuple[Note, ...] = ()
    given: tuple[str, ...] = ()
    """The columns that placeholders made. One that is named like a role has that role."""
    value_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """What SPSS or Stata calls each code of a column."""
    lacking: Mapping[str, str] = field(default_factory=dict)
    """For each column that not all files have, a file without it."""
    stray_quotes: Mapping[str, str] = field(default_factory=dict)
    """For each column with a quotation mark that is not closed, where the first is. No study may use it."""
    parsed: Parsing = field(default_factory=Parsing)
    """Of the first file."""
    participants: ParticipantsUsed | None = None
    elsewhere: tuple[str, ...] = ()
    """The columns of the participants' table, to offer when a name is not found."""

    @property
    def name(self) -> str:
        """Of the first file."""
        return self.origins[0][1]

    @property
    def headers(self) -> list[str]:
        return list(dict.fromkeys(self.cells.columns))

    def where(self, position: int) -> str:
        """`row 12 of trials.csv`, for the row at this position."""
        number = int(self.cells.index[position])
        start, name = self.origins[bisect_left([start for start, _ in self.origins], number) - 1]
        return f"row {number - start} of {name}"

    def first(self, rows: ArrayLike) -> str:
        """Where the first of the marked rows is."""
        return self.where(int(np.argmax(rows)))

    def _meant(self, name: str) -> list[str]:
        for same in (tidy, lambda text: tidy(text).casefold(), header_key):
            if found := [header for header in self.cells.columns if same(header) == same(name)]:
                return found
        return starred(name, self.cells.columns)

    def has(self, name: str) -> bool:
        return bool(self._meant(name))

    def column(self, name: str, setting: str, *, guessed: bool = False) -> str:
        """The header that is meant by `name`, which the study's key `setting` gives unless it was guessed."""
        why = f"taken for the {setting.removeprefix('columns.')}" if guessed else f"named in `{setting}`"
        if not (found := self._meant(name)):
            choices = dict.fromkeys([*self.headers, *self.elsewhere])
            problem = f"There is no column '{name}' ({why}). {available(name, choices)}"
        elif len(set(found)) > 1 and "*" in name:
            problem = (
                f"'{name}' ({why}) matches {len(found)} columns of {self.name}: {listed(found)}. "
                "Write more of the name, so that it matches one."
            )
        elif len(found) > 1:
            problem = f"{len(found)} columns are called '{name}' ({why}). Rename all but one."
        elif found[0] in self.lacking:
            problem = (
                f"{self.lacking[found[0]]} has no column '{found[0]}' ({why}), unlike other files. Add the "
                "column, or narrow the pattern so that it does not match this file. If the column's name "
                "differs from file to file, write * for the part that differs."
            )
        elif found[0] in self.stray_quotes:
            problem = (
                f"{self.stray_quotes[found[0]]} has a quotation mark that is not closed, in the column "
                f"'{found[0]}' ({why}). Close or remove it."
            )
        else:
            return str(found[0])
        raise InputError(problem, setting)

    def labels(self, column: str) -> pd.Categorical:
        """A column's tidied text."""
        labels = as_labels(self.cells[column])
        if labels.categories.str.contains("[^!-~]").any():
            labels = relabel(labels, tidy)
        # Software that holds IDs as floats writes 7 as 7.0.
        names = labels.categories
        if names.str.contains("[.,]").any() and names.str.fullmatch("(-?[0-9]+([.,]0)?)?").all():
            labels = relabel(labels, lambda name: re.sub("[.,]0$", "", name))
        named = self.value_labels.get(column)
        return relabel(labels, lambda code: named.get(code, code)) if named else labels

    def noting(self, *notes: Note) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def parsed_as(self, **how: Any) -> Self:
        return replace(self, parsed=replace(self.parsed, **how))

    def without(self, rows: ArrayLike, kind: str, *names: str) -> Self:
        """Leave out the marked rows, and count them."""
        marked = np.asarray(rows, dtype=bool)
        if not marked.any():
            return self
        return replace(self, cells=self.cells[~marked]).noting(Note(kind, int(marked.sum()), names))

    def adding(self, columns: Mapping[str, str | ExtensionArray]) -> Self:
        """With the columns that placeholders took. A column of the same name gives way to them."""
        taken = {header_key(name) for name in columns}
        cells = self.cells.rename(columns=lambda h: f"{h} (in the file)" if header_key(h) in taken else h)
        for name, values in columns.items():
            cells[name] = values
        return replace(self, cells=cells, given=(*self.given, *columns))
