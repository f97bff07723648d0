"""Each site's scores on their own: their mean and SD, and the summary's coefficients."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from ...read.dataset import Subset
from ...stats.gtheory.design import PERSON, SITE
from ..base import Context, Row, row
from ..contrasts import Contrast, person_means
from ..summary.result import Answer
from ..summary.summary import every_score, summarize

MOST_UNASKED = 1_000
"""Pairs of a score and a site that get coefficients by default. More would take longer than the fits."""
FEWEST_RETESTED = 3
"""With fewer, a site's test-retest reliability would tell how steady one or two persons were."""


@dataclass(frozen=True)
class AtSite:
    persons: int
    mean: float
    sd: float
    """The SD of the persons' scores, each averaged over their occasions at this site."""
    retested: int
    answers: dict[str, Answer]
    """The internal consistency and the test-retest reliability, as far as the site's data give them."""

    def rows(self, subset: Subset, site: str) -> Iterator[Row]:
        for quantity, value in {"persons": self.persons, "mean": self.mean, "sd": self.sd}.items():
            yield row("sites", subset, quantity, value, site=site)
        for quantity, answer in self.answers.items():
            yield row("sites", subset, quantity, answer.estimate, site=site)


def by_site(context: Context) -> dict[Subset, dict[str, AtSite]]:
    """Describe every score at every site. A residualized score keeps the whole sample's slope."""
    data = context.data
    alone = {
        str(site): replace(context, data=replace(data, scores=rows))
        for site, rows in data.scores.groupby(SITE, observed=True)
    }
    every, means = list(every_score(context).values()), person_means(data, context.contrasts)
    scores = pd.concat([means[each.subset] for each in every], keys=range(len(every)), names=["score"])
    persons = (
        scores.groupby(["score", SITE, PERSON], observed=True).mean().groupby(["score", SITE], observed=True)
    )
    found: dict[Subset, dict[str, AtSite]] = {each.subset: {} for each in every}
    wanted = has_coefficients(context)
    for place, site, n, mean, sd in (
        persons.agg(["size", "mean", "std"]).reset_index().itertuples(index=False)
    ):
        answers = _answers(alone[site], every[place]) if wanted else {}
        retested = answers["test_retest"].repeated if "test_retest" in answers else 0
        if retested < FEWEST_RETESTED:
            answers.pop("test_retest", None)
        found[every[place].subset][site] = AtSite(n, mean, sd, retested, answers)
    return found


def has_coefficients(context: Context) -> bool:
    pairs = len(context.data.subsets) * len(context.data.scores[SITE].cat.categories)
    return bool(context.study.gstudy.by_site) or pairs <= MOST_UNASKED


def _answers(context: Context, contrast: Contrast) -> dict[str, Answer]:
    summary = summarize(context, contrast, {})
    return dict(summary.answers) if summary else {}
