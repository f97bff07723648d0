"""Where the table begins in a text file or a sheet, below any titles."""

import re
from collections.abc import Collection, Sequence
from statistics import median_low

import numpy as np
import pandas as pd

from ...errors import InputError
from ..dataset import Note
from ..labels import tidy
from ..source import Table, header_key

SAMPLE_ROWS = 300
UNNAMED = r"column \d+"
_NUMBER = re.compile(r"[-+−]?[\d.,]+(e[-+]?\d+)?|nan?", re.IGNORECASE)

Rows = Sequence[Sequence[str]]


def filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def known_names(row: Sequence[str], expected: Collection[str]) -> int:
    return len({header_key(cell) for cell in row if header_key(cell) in expected})


def find_header(rows: Rows, expected: Collection[str]) -> int | None:
    """Of the rows as wide as the data, the first with the most expected names, or else without numbers."""
    counts = [filled(row) for row in rows]
    if not any(counts):
        return None
    width = median_low([count for count in counts if count][-SAMPLE_ROWS // 3 :])
    # The header may lack the name of a column of row numbers.
    wide_enough = [i for i, count in enumerate(counts) if count >= max(width - 1, min(width, 2))]

    def likeness(i: int) -> tuple[int, bool, bool, int]:
        has_numbers = any(_NUMBER.fullmatch(cell.strip()) for cell in rows[i])
        return known_names(rows[i], expected), not has_numbers, counts[i] >= width, -i

    return max(wide_enough, key=likeness)


def first_data_row(rows: Rows) -> int:
    """In a file that is said to have no column names: below any titles, and any names that it does have."""
    numbered = (i for i, row in enumerate(rows) if any(_NUMBER.fullmatch(cell.strip()) for cell in row))
    first = next(numbered, 0)
    # A row with a missing score may have no number either, but it has a label that recurs.
    while first and set(rows[first - 1]) & {cell for row in rows[first:] for cell in row if cell.strip()}:
        first -= 1
    return first


def names_are_data(cells: pd.DataFrame) -> bool:
    """Whether most of what was taken for column names are numbers, or labels that recur below them."""
    numbers = recurring = 0
    for position, name in enumerate(cells.columns):
        if _NUMBER.fullmatch(name):
            numbers += 1
        else:
            recurring += bool((_stripped(cells.iloc[:SAMPLE_ROWS, position]) == name).sum() > 1)
    return recurring > 0 and recurring + numbers > max(1, cells.shape[1] / 2)


def wrong_width(name: str, width: int, header: Sequence[str]) -> InputError:
    return InputError(
        f"`header` has {len(header)} names ({', '.join(header[:8])}), but {name} has {width} columns. "
        "Give one name for each column."
    )


def as_table(body: pd.DataFrame, header: Sequence[str], name: str, titles: Rows = ()) -> Table:
    """Name the columns, and clear away empty rows and columns and repetitions of the header."""
    names = [tidy(cell) for cell in header] + [""] * (body.shape[1] - len(header))
    used = [i for i, title in enumerate(names) if title or not _is_blank(body.iloc[:, i]).all()]
    body = body.iloc[:, used].set_axis([names[i] or f"column {i + 1}" for i in used], axis="columns")

    blank, again = np.ones(len(body), bool), np.ones(len(body), bool)
    for position, i in enumerate(used):
        column = body.iloc[:, position]
        blank[blank] = _is_blank(column[blank])
        again[again] = _stripped(column[again]) == str(header[i] if i < len(header) else "").strip()
    title_rows = sum(bool(filled(row)) for row in titles)
    notes = [Note("title_rows", title_rows)] if title_rows else []
    table = Table(body[~blank] if blank.any() else body, ((0, name),), notes=tuple(notes))
    return table.without(again[~blank], "header_again")


def _stripped(column: pd.Series) -> pd.Series:
    return column.astype("str").str.strip(" \t\xa0\ufeff").fillna("")


def _is_blank(column: pd.Series) -> pd.Series:
    return _stripped(column) == ""
