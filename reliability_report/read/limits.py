"""Sizes beyond which a table is refused at once. All lie well above what laboratories bring."""

from collections.abc import Collection
from itertools import islice

from ..errors import InputError
from ..study.table import ROLES

MAX_BYTES = 2**30
"""Of one file, decompressed."""
MAX_ROWS = 10_000_000
MAX_CELLS = 200_000_000
MAX_SCORES = 50_000_000
"""Rows times score columns."""
MAX_SUBSETS = 20_000
MAX_LEVELS = {"person": 100_000, "item": 20_000, "group": 100, "event": 500, "occasion": 100}
MAX_OTHER_LEVELS = 500


def within(size: int, limit: int, what: str, source: str) -> None:
    if size > limit:
        raise InputError(
            f"{source} has more than {limit:,} {what}, which is the limit. "
            "Save the rows and columns that you need as a smaller table."
        )


def levels_within(role: str, levels: Collection[object]) -> None:
    if len(levels) > (limit := MAX_LEVELS.get(role, MAX_OTHER_LEVELS)):
        raise wrong_column(role, levels, f"and the limit is {limit:,}")


def wrong_column(role: str, levels: Collection[object], why: str) -> InputError:
    first = ", ".join(map(str, islice(levels, 3)))
    return InputError(
        f"The {role} column has {len(levels):,} different values ({first}, ...), "
        f"{why}. Check that the right column is the {role}.",
        f"columns.{role}" if role in ROLES else f"facets.{role}",
    )


def table_within(rows: int, columns: int, source: str) -> None:
    within(rows, MAX_ROWS, "rows", source)
    within(rows * columns, MAX_CELLS, "cells", source)
