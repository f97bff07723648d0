"""Intraclass correlations of each person's mean score across occasions."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...read.dataset import Subset
from ...stats.classical.icc import Icc, intraclass_correlations
from ..base import Context, Result, Row, row
from ..contrasts import person_means

HEADLINE = "ICC(A,1)"
GUIDELINES = {
    "koo_li": ((0.5, 0.75, 0.9), ("poor", "moderate", "good", "excellent")),
    "cicchetti": ((0.4, 0.6, 0.75), ("poor", "fair", "good", "excellent")),
}


@dataclass(frozen=True)
class Agreement:
    means: pd.DataFrame
    """Persons x occasions, for the persons who have every occasion."""
    incomplete: tuple[str, ...]
    forms: dict[str, Icc]
    verdict: tuple[str, ...]
    """The guideline's words for the headline's lower and upper limit; one word when they are the same."""

    @property
    def headline(self) -> Icc:
        return self.forms[HEADLINE]


@dataclass(frozen=True)
class IccResult(Result):
    agreements: dict[Subset, Agreement]
    skipped: tuple[Subset, ...]
    """Subsets with fewer than two occasions, or two persons who have them all, or no variance."""

    def rows(self) -> Iterator[Row]:
        for subset, agreement in self.agreements.items():
            for name, form in agreement.forms.items():
                yield row("icc", subset, name, form.estimate)


def occasion_tables(context: Context) -> dict[Subset, pd.DataFrame]:
    """Persons x occasions mean scores of each subset and difference, NaN where a person lacks one."""
    means = person_means(context.data, context.contrasts)
    return {subset: scores.unstack("occasion").dropna(how="all", axis=1) for subset, scores in means.items()}


def obstacle(context: Context) -> str | None:
    if "occasion" not in context.data.facets:
        return "it needs an occasion column in `columns.occasion`"
    if others := [facet for facet in context.data.facets if facet != "occasion"]:
        return f"it allows no facet but occasion; use the G-study, or choose one {others[0]} in `keep`"
    if not any(map(_estimable, occasion_tables(context).values())):
        return "it needs two or more persons who were measured on every occasion"
    return None


def run(context: Context) -> IccResult:
    tables = occasion_tables(context)
    guideline = context.study.icc.guideline
    agreements = {
        subset: _agreement(table, guideline) for subset, table in tables.items() if _estimable(table)
    }
    return IccResult(agreements, skipped=tuple(subset for subset in tables if subset not in agreements))


def _estimable(table: pd.DataFrame) -> bool:
    complete = table.dropna().to_numpy()
    return min(complete.shape) >= 2 and bool(np.ptp(complete) > 0)


def _agreement(table: pd.DataFrame, guideline: str) -> Agreement:
    means = table.dropna()
    forms = intraclass_correlations(means.to_numpy())
    headline = forms[HEADLINE].estimate
    cuts, words = GUIDELINES[guideline]
    limits = (headline.lower, headline.upper) if headline.has_interval else ()
    verdict = tuple(dict.fromkeys(words[bisect_right(cuts, limit)] for limit in limits))
    return Agreement(means, tuple(table.index[table.isna().any(axis=1)]), forms, verdict)
