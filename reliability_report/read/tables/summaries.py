"""Rows that hold a mean or another summary of the rows around them."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

import pandas as pd

from ...study import Study
from ..labels import SUMMARY_WORDS, tidy
from ..numbers import read_numbers
from ..source import Table

# These could be somebody's initials or name, and count only beside a certain one.
_POSSIBLE = (
    r"(m|sd|std|stdev|std\.? dev\.?|standard (deviation|error)|sem?|var|variance|n|count|min|max|all):?"
)
SUMMARY = f"{SUMMARY_WORDS}|{_POSSIBLE}"
_ROUNDING = 0.01
"""In SDs, how far from the trials' mean a summary of them may lie."""


def without_summaries(table: Table, roles: Mapping[str, str], exempt: Collection[str]) -> Table:
    """Leave out rows such as `Average of Trials`, named in place of a person or in a numbered column."""
    for column, summaries in _summary_words(table, exempt):
        labels = table.labels(column)
        rest = [name for name in labels.categories if name and name not in summaries]
        numbered = len(rest) > 3 and all(re.fullmatch(r"\D*\d+", name) for name in rest)
        if numbered or column in (roles.get(role) for role in ("person", "trial", "occasion")):
            table = table.without(labels.isin(summaries), "summary", *summaries)
    return table


def without_means(table: Table, cell: Sequence[str], score: str, study: Study) -> Table:
    """Elsewhere `mean` can be a stimulus or a method. It is a summary if its scores are the others' means."""
    for column, summaries in _summary_words(table, [*cell, score]):
        labels, values = table.labels(column), pd.Series(read_numbers(table, score, study))
        marked, cells = labels.isin(summaries), [table.labels(name).codes for name in cell]
        trials = values.mask(marked).groupby(cells)
        distance = (values - trials.transform("mean")).abs() / trials.transform("std")
        by_word = distance[marked].groupby(labels.codes[marked]).agg(["median", "count"])
        if ((by_word["median"] < _ROUNDING) & (by_word["count"] > 1)).any():
            table = table.without(marked, "summary", *summaries)
    return table


def _summary_words(table: Table, exempt: Collection[str]) -> Iterator[tuple[str, list[str]]]:
    """The columns that hold a word such as `Mean`, each with all its words of that kind."""
    for column in table.headers:
        cells = table.cells[column]
        if column in exempt or isinstance(cells, pd.DataFrame) or pd.api.types.is_numeric_dtype(cells):
            continue
        text = cells.astype("str").dropna()
        words = text[text.str.contains(r"^[^0-9]+(?:\(.*)?$")].unique()
        if any(re.fullmatch(SUMMARY_WORDS, tidy(word).casefold()) for word in words):
            names = table.labels(column).categories
            yield column, [name for name in names if re.fullmatch(SUMMARY, name.casefold())]
