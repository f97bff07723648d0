"""The same scores in two files, or under two names."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from ...errors import InputError
from ...stats.arrays import Floats
from ...study import Study
from ..dataset import Note
from ..file_names import check_pattern
from ..numbers import read_numbers
from ..source import Table
from ..suspect_labels import refuse_copy_by_name

_FEWEST_VALUES = 6
"""With fewer different scores than this, two lists can agree by chance."""
_CONTINUOUS = 20
_SHARED = 0.3
"""Of a file's runs of three scores. A stage that rejects 40% of the trials still keeps 36% of them."""


def without_copies(table: Table, person: str, score: str, study: Study) -> Table:
    """A file that repeats another is read once. One that repeats a part of another is refused."""
    if len(table.origins) < 2:
        return table
    files = _files(table)
    rows = pd.DataFrame({name: table.labels(name).codes for name in dict.fromkeys([person, *table.given])})
    owners = rows.groupby(list(rows.columns)).ngroup()
    together = {tuple(own) for own in pd.Series(files).groupby(owners).unique() if len(own) > 1}
    pairs = sorted({pair for own in together for pair in combinations(own, 2)})
    if not pairs:
        return table
    scores = pd.DataFrame({"owner": owners, "score": read_numbers(table, score, study)})
    held = {file: own.dropna().to_numpy() for file, own in scores.groupby(files)}
    is_telling = study.repeats == "refuse" and scores["score"].nunique() > _CONTINUOUS
    copies: dict[int, str] = {}
    for one, other in pairs:
        names = [table.origins[file][1] for file in (one, other)]
        if np.array_equal(held[one], held[other]) and len(np.unique(held[one][:, 1])) >= _FEWEST_VALUES:
            copies.setdefault(other, names[0])
        elif is_telling and _overlap(held[one], held[other]):
            raise InputError(
                f"{names[0]} and {names[1]} hold the same trials, as a pipeline's stages do, and would count "
                "them twice. Narrow the pattern under `data` so that it matches one of them."
            )
    for file, original in copies.items():
        table, files = (
            table.without(files == file, "copied", table.origins[file][1], original),
            files[files != file],
        )
    return table


def refuse_pooled_tasks(table: Table, cells: pd.Series) -> None:
    """Files that are named for different tasks may not add to one set of trials."""
    if len(table.origins) > 1:
        for own in {tuple(own) for own in pd.Series(_files(table)).groupby(cells).unique() if len(own) > 1}:
            list(check_pattern({table.origins[file][1]: {} for file in own}, "data"))


def _files(table: Table) -> np.ndarray:
    """The number of each row's file."""
    return np.searchsorted([start for start, _ in table.origins], table.cells.index) - 1


def _overlap(one: Floats, other: Floats) -> bool:
    runs = [{rows[i : i + 3].tobytes() for i in range(len(rows) - 2)} for rows in (one, other)]
    is_varied = all(len(own) >= 0.9 * (len(rows) - 2) for own, rows in zip(runs, (one, other), strict=True))
    return is_varied and len(runs[0] & runs[1]) >= max(3, _SHARED * min(map(len, runs)))


def identical(labels: pd.DataFrame, facets: Sequence[str], values: Floats) -> Iterator[Note]:
    """Recordings whose scores agree from first to last."""
    alike: dict[bytes, list[list[str]]] = {}
    who = ["person", *facets]
    named = labels[who].to_numpy()
    for rows in labels.groupby(who, observed=True).indices.values():
        if len(np.unique(values[rows])) >= _FEWEST_VALUES:
            alike.setdefault(values[rows].tobytes(), []).append(list(named[rows[0]]))
    sets = [members for members in alike.values() if len(members) > 1]
    for members in sets:
        refuse_copy_by_name(who, *members[:2])
    if sets:
        named_sets = ((", ".join(map(" ".join, zip(who, one, strict=True))) for one in each) for each in sets)
        yield Note("identical", len(sets), tuple(map(" and under ".join, named_sets)))
