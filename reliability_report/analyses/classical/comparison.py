"""Whether reliability differs between groups, events, scores or pipelines."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from ...errors import InputError, available
from ...read.dataset import Subset
from ...stats.classical.comparison import (
    Coefficient,
    across_cells,
    difference,
    mean_coefficient,
    persons,
)
from ...stats.classical.jackknife import FEWEST_PERSONS
from ...stats.intervals import Estimate
from ..base import Context, File, Result
from ..factors import factor_levels, factors
from ..summary.averages import precisions
from ..summary.result import Summary, SummaryResult
from ..summary.summary import every_score, summarize

MOST_LEVELS_BY_DEFAULT = 4

OTHER_FACETS = "stability"
"""The consistency across the levels of further facets, such as raters, where nobody was retested."""


@dataclass(frozen=True)
class Comparison:
    coefficient: str
    """One of the summary's questions, or `OTHER_FACETS`."""
    factor: str
    levels: tuple[str, str]
    within: Mapping[str, str]
    """The other factors' levels. A grid averages over them, and keeps only difference scores apart."""
    values: tuple[float, float]
    difference: Estimate
    pairs: int
    shared_persons: int


@dataclass(frozen=True)
class ComparisonResult(Result):
    comparisons: list[Comparison]
    fewest_persons: int

    def files(self) -> Mapping[str, File]:
        # The file calls the widest generalization `stability`, whatever it is over.
        widest = (
            "cross_site" if any(c.coefficient == "cross_site" for c in self.comparisons) else "test_retest"
        )
        records = [
            {
                "coefficient": "stability" if c.coefficient == widest else c.coefficient,
                "factor": c.factor,
                "a": c.levels[0],
                "b": c.levels[1],
                "within": "; ".join(f"{name} = {level}" for name, level in c.within.items()),
                "pairs": c.pairs,
                "shared_persons": c.shared_persons,
                "estimate_a": c.values[0],
                "estimate_b": c.values[1],
                "difference": c.difference.value,
                "lower": c.difference.lower,
                "upper": c.difference.upper,
            }
            for c in self.comparisons
        ]
        return {"comparisons.csv": pd.DataFrame(records)} if records else {}


def compared_factors(context: Context) -> list[str]:
    found = factors(factor_levels(context.data, context.data.subsets))
    if context.study.compare is None:
        wanted = {"gstudy", "icc", "split_half"} & set(context.study.analyses or ())
        return [name for name, levels in found.items() if wanted and len(levels) <= MOST_LEVELS_BY_DEFAULT]
    for name in context.study.compare:
        if name not in found:
            raise InputError(
                f"`compare` names '{name}', which does not vary in this study. {available(name, found)}"
            )
    return context.study.compare


def check(context: Context) -> None:
    compared_factors(context)


def obstacle(context: Context) -> str | None:
    return None if compared_factors(context) else "there is nothing to compare"


def run(context: Context) -> ComparisonResult:
    found: dict[str, dict[Subset, Coefficient]] = defaultdict(dict)
    for name, subset, coefficient in _coefficients(context):
        if coefficient.present.sum() >= FEWEST_PERSONS and np.isfinite(coefficient.value):
            found[name][subset] = coefficient
    comparisons = [
        comparison
        for name, samples in found.items()
        for factor in compared_factors(context)
        for comparison in _compare(context, name, factor, samples)
    ]
    counts = [int(each.present.sum()) for samples in found.values() for each in samples.values()]
    return ComparisonResult(comparisons, min(counts, default=0))


def _summaries(context: Context) -> Mapping[Subset, Summary | None]:
    """Without a G-study the summary answers only some of its questions, and all of them are compared."""
    if (earlier := context.result(SummaryResult)) and "gstudy" in (context.study.analyses or ()):
        return earlier.subsets
    smes = precisions(context)
    return {subset: summarize(context, contrast, smes) for subset, contrast in every_score(context).items()}


def _coefficients(context: Context) -> Iterator[tuple[str, Subset, Coefficient]]:
    everyone, summaries = context.data.scores["person"].cat.categories, _summaries(context)
    for subset, summary in summaries.items():
        for name, answer in summary.answers.items() if summary else ():
            typical = np.mean([*answer.without.values()])
            without = np.array([answer.without.get(person, typical) for person in everyone])
            yield name, subset, Coefficient(answer.estimate.value, without, everyone.isin(answer.without))
    if not any(each and (each.test_retest or each.cross_site) for each in summaries.values()):
        for subset, rows in context.data.subsets.items():
            if coefficient := _across_facets(context, rows):
                yield OTHER_FACETS, subset, coefficient


def _across_facets(context: Context, rows: pd.DataFrame) -> Coefficient | None:
    fixed = context.study.fixed_facets
    facets = [name for name in context.data.facets if name not in fixed and rows[name].nunique() > 1]
    if not facets:
        return None
    means = rows.groupby(["person", *facets], observed=True)["score"].mean().unstack(facets)
    cells = means.columns.to_frame().to_numpy()
    # A row for every person of the study lines up all subsets.
    table = means.reindex(rows["person"].cat.categories).to_numpy()
    return across_cells(table, (cells[:, None] != cells).all(axis=2))


def _compare(
    context: Context, coefficient: str, factor: str, samples: Mapping[Subset, Coefficient]
) -> Iterator[Comparison]:
    """Every two levels of a factor, among the scores that agree in everything else."""
    levels = factor_levels(context.data, every_score(context))
    plain = {pair for subset in context.data.subsets for pair in levels[subset].items()}
    alike: dict[tuple[tuple[str, str], ...], dict[str, Coefficient]] = defaultdict(dict)
    for subset, own in samples.items():
        others = tuple((name, level) for name, level in levels[subset].items() if name != factor)
        alike[others][levels[subset][factor]] = own

    for a, b in combinations(factors(levels)[factor], 2):
        batches = defaultdict(list)
        for others, sides in alike.items():
            if a in sides and b in sides:
                within = tuple(pair for pair in others if not context.is_grid or pair not in plain)
                batches[within].append((sides[a], sides[b]))
        for within, pairs in batches.items():
            first, second = zip(*pairs, strict=True)
            values = mean_coefficient(first), mean_coefficient(second)
            shared = int(np.sum(persons(first) & persons(second)))
            # The summary gives no coefficient below zero.
            estimate = difference(first, second, -np.inf if coefficient == OTHER_FACETS else 0)
            yield Comparison(coefficient, factor, (a, b), dict(within), values, estimate, len(pairs), shared)
