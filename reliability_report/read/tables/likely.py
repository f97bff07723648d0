"""The likeliest columns where no name settles it. Only a sole possible score is taken without asking."""

import re
from collections.abc import Sequence

import pandas as pd

from ...study.table import ROLES
from ..column_names import COUNTERS, USUAL, is_response_time, usual
from ..formats.header import UNNAMED
from ..numbers import looks_numeric
from ..source import Table, header_key

_ERP = re.compile(
    r"(?<![a-z])(ern|crn|mmn|mfn|frn|rewp|lpp|lrp|pe|[np]\d{1,3}[abc]?|amp|amplitude|latency)(?![a-z])", re.I
)
_RETEST = r"(re)?(test|scan|recording|measurement)(n|nr|no|num|number)?|rep(eat|etition)?"
_TIMING = ("onset", "sample", "duration")
"""The columns of an events file, as BIDS and FieldTrip write it, that say when a trigger came."""
_MOST_CODES = 255


def possible_scores(table: Table, taken: Sequence[str]) -> list[str]:
    """The column that is named like a score, or else every column of numbers that has no other use."""
    keys = {*map(header_key, taken), *COUNTERS, *(key for role in ROLES for key in USUAL.get(role, ()))}
    free = [
        h for h in table.headers if header_key(h) not in keys and not re.fullmatch(rf"{UNNAMED}|[-\d.,]+", h)
    ]
    named = usual("score", free)
    if named and not _is_trigger(table, named):
        return [named]
    return [h for h in free if h == named or (h not in table.value_labels and looks_numeric(table, h))]


def likely_scores(table: Table, rivals: Sequence[str]) -> list[str]:
    """Those named like an ERP score or a response time, or else those with many different values."""
    sizes = {name: _single(table, name).nunique() for name in rivals if name not in table.lacking}
    usable = [
        name
        for name, size in sizes.items()
        if size > 1 and header_key(name) not in _TIMING and not _is_trigger(table, name)
    ]
    return (
        list(filter(_ERP.search, usable))
        or list(filter(is_response_time, usable))
        or [name for name in usable if sizes[name] > 10]
        or usable
    )


def likely_person(table: Table, taken: Sequence[str]) -> str | None:
    """The column of labels whose levels stand in the most blocks of several rows."""
    blocks = {}
    for name in table.headers:
        cells = _single(table, name)
        runs, levels = (cells != cells.shift()).sum(), cells.nunique()
        if name not in taken and 1 < levels <= len(cells) / 2 and runs <= min(4 * levels, len(cells) / 2):
            blocks[name] = levels
    return max(blocks, key=blocks.__getitem__, default=None)


def likely_retest(table: Table, taken: Sequence[str]) -> str | None:
    """A column such as `repeat`, if it is all that tells a participant's rows apart."""
    labels = pd.DataFrame({name: _single(table, name) for name in table.headers if name in taken})
    for name in table.headers if len(labels.columns) and labels.duplicated().any() else ():
        if re.fullmatch(_RETEST, header_key(name)) and name not in taken:
            return None if labels.assign(**{name: _single(table, name)}).duplicated().any() else name
    return None


def _is_trigger(table: Table, column: str) -> bool:
    """In an events file, `value` is the code of the trigger and no measurement."""
    if header_key(column) != "value" or not {"onset", "sample"} & set(map(header_key, table.headers)):
        return False
    cells = _single(table, column)
    has_decimals = cells.str.contains(r"\d[.,]\d*[1-9]").any()
    return sum(map(table.has, _TIMING)) > 1 and cells.nunique() <= _MOST_CODES and not has_decimals


def _single(table: Table, name: str) -> pd.Series:
    """A column's text. Of two with the same name, which are refused later, the first."""
    return table.cells.iloc[:, list(table.cells.columns).index(name)].astype("str").reset_index(drop=True)
