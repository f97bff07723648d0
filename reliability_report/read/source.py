"""A table as its file holds it, before any column has a role."""

import re
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.extensions import ExtensionArray

from ..errors import InputError, available
from .dataset import Note
from .labels import as_labels, relabel, tidy


def header_key(name: str) -> str:
    """What is left of a header when case, padding and separators are set aside."""
    return re.sub(r"[\s_.-]+", "", tidy(name).casefold())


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

    def column(self, name: str, setting: str) -> str:
        """The header that the user means by `name`."""
        for same in (tidy, lambda text: tidy(text).casefold(), header_key):
            found = [header for header in self.cells.columns if same(header) == same(name)]
            if len(found) > 1:
                raise InputError(f"{len(found)} columns are called '{name}' ({setting}). Rename all but one.")
            if found and found[0] in self.lacking:
                raise InputError(
                    f"{self.lacking[found[0]]} has no column '{found[0]}' ({setting}), unlike other files. "
                    "Add the column, or narrow the pattern so that it does not match this file."
                )
            if found and found[0] in self.stray_quotes:
                raise InputError(
                    f"{self.stray_quotes[found[0]]} has a quotation mark that is not closed, in the column "
                    f"'{found[0]}' ({setting}). Close or remove it."
                )
            if found:
                return str(found[0])
        raise InputError(f"There is no column '{name}' ({setting}). {available(name, self.headers)}")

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
