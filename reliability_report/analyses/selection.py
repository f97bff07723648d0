"""The summary's answers for a part of the data, such as one session or the persons with enough trials."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from ..errors import InputError
from ..read.dataset import Subset
from .base import Context
from .contrasts import Contrast, contrasts, part_means
from .summary.result import Precisions, Summary
from .summary.summary import every_score, summarize


def with_rows(context: Context, rows: pd.DataFrame) -> Context:
    """The same study of only these rows of `Dataset.scores`."""
    return replace(context, data=replace(context.data, scores=rows))


def summaries_among(
    context: Context, persons: Collection[str], smes: Mapping[Subset, Precisions]
) -> dict[Subset, Summary]:
    """What a study of only these persons would find. A residualized score gets its slope anew."""
    scores = context.data.scores
    among = with_rows(context, scores[scores["person"].isin(persons)])
    formed = [contrast for contrast in every_score(context).values() if len(contrast.parts) == 1]
    for difference in context.study.difference:
        with suppress(InputError):  # Nobody who remains has all its parts.
            formed += contrasts(among.data, context.study.model_copy(update={"difference": [difference]}))
    found = {contrast.subset: summarize(among, contrast, smes) for contrast in formed}
    return {subset: summary for subset, summary in found.items() if summary}


def person_scores(context: Context, contrast: Contrast) -> pd.Series:
    """Each person's score, averaged over whatever sessions and other facets the data hold."""
    if not set(contrast.parts) <= context.data.subsets.keys():
        return pd.Series(dtype=float)
    scores = part_means(context.data, contrast.parts).dropna() @ list(contrast.weights)
    return scores.groupby("person", observed=True).mean().rename(index=str)
