"""The order of trials, and rows that repeat one."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..errors import InputError
from ..study import Study
from .dataset import Note
from .doubts import Ambiguous
from .labels import natural_key
from .numbers import read_numbers
from .source import Table
from .trim import count_by_measure


def trial_order(table: Table, columns: Sequence[str], study: Study) -> np.ndarray:
    """Each row's place in the order of trials: by value, or for text such as `Trial 10`, naturally."""

    def places(column: str) -> np.ndarray:
        try:
            return pd.factorize(read_numbers(table, column, study), sort=True)[0]
        except InputError:
            labels = table.labels(column)
            return labels.reorder_categories(sorted(labels.categories, key=natural_key)).codes

    return combined(*map(places, columns))


def combined(*codes: np.ndarray) -> np.ndarray:
    """One code for each combination, in the order of the first, then the second, and so on."""
    return pd.DataFrame(dict(enumerate(codes))).groupby(list(range(len(codes)))).ngroup().to_numpy()


def number_rows(labels: pd.DataFrame, cell: Sequence[str]) -> np.ndarray:
    """`Dataset`'s row: shared by the rows of one trial across a grid, and rising with the order of trials."""
    order = labels["order"].to_numpy() if "order" in labels else np.zeros(len(labels))
    rows = pd.Series(np.argsort(np.argsort(order, kind="stable")))
    trial = [*cell, *labels.columns.intersection(["item"] if "item" in labels else ["order"])]
    if "item" not in labels:
        if labels["point"].max() == 0:
            return rows.to_numpy()
        labels = labels.assign(again=labels.groupby([*trial, "point"], observed=True).cumcount())
        trial.append("again")
    return rows.groupby(labels.groupby(trial, observed=True).ngroup()).transform("min").to_numpy()


def resolve_repeats(
    scores: pd.DataFrame, key: Sequence[str], what: str, where: Callable[[int], str], study: Study
) -> tuple[pd.DataFrame, list[Note]]:
    """`scores` is indexed by positions that `where` can name. An empty score repeats nothing."""
    usable = np.isfinite(scores["score"]).to_numpy()
    trials = scores.groupby(list(key), observed=True).ngroup().to_numpy()
    trials = np.where(usable, trials, -1 - np.arange(len(scores)))
    again = pd.Series(trials).duplicated().to_numpy()
    if not again.any():
        return scores, []
    if study.repeats == "refuse":
        first, second = scores.index[trials == trials[again][0]][:2]
        row = scores[again].iloc[0]
        twice = {
            "item": f"has the item '{row.get('item')}' twice",
            "trial": "has the same trial twice",
            "score": "has two scores where nearly all others have one",
        }
        more = (
            f", and {more:,} more rows repeat another" if (more := scores.index[again].nunique() - 1) else ""
        )
        other = ", or leave out `columns.item` to treat all rows as trials" if what == "item" else ""
        raise Ambiguous(
            f"The participant '{row['person']}' {twice[what]} "
            f"({where(first)} and {where(second)}){more}. "
            "If a column tells these rows apart, give it a role or choose with `keep`. Otherwise set "
            f"`repeats: first` or `repeats: mean`{other}.",
            "repeats",
            ("first", "mean"),
            repeats="first",
        )
    if study.repeats == "mean":
        numbers = scores.filter(regex=r"^(score|covariate_\d)$").groupby(trials).transform("mean")
        scores = scores.assign(**{name: numbers[name].to_numpy() for name in numbers.columns})
    return scores[~again], list(count_by_measure("repeated", scores["measure"][again], (what,)))
