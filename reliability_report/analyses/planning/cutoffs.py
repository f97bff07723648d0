"""What other minimum numbers of trials would do to the sample and to its reliability."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from math import nan

import pandas as pd

from ...compute.progress import progress
from ...read.dataset import Subset
from ...read.splits import with_splits
from ...stats.classical.correlation import mean_difference
from ...stats.gtheory.design import PERSON
from ...stats.intervals import Estimate
from ..base import Context, File, Result
from ..derived import with_derived_scores
from ..selection import person_scores, summaries_among
from ..summary.averages import precisions
from ..summary.result import Precisions, Summary, SummaryResult
from ..summary.summary import every_score


@dataclass(frozen=True)
class Attrition:
    """How those who would be excluded differ from those who would remain, on one variable."""

    excluded: int
    retained: int
    retained_mean: float
    difference: Estimate
    """The mean of the excluded minus that of the retained."""

    @classmethod
    def of(cls, values: pd.Series, excluded: frozenset[str]) -> "Attrition":
        goes = values.index.isin(excluded)
        gone, kept = values[goes], values[~goes]
        return cls(len(gone), len(kept), kept.mean(), mean_difference(gone.to_numpy(), kept.to_numpy()))

    @property
    def differs(self) -> bool:
        return self.difference.lower > 0 or self.difference.upper < 0


@dataclass(frozen=True)
class Cutoff:
    """The study as it would be with one minimum."""

    persons: dict[str, int]
    """How many would remain in each group."""
    summaries: dict[Subset, Summary]
    """A score is absent if too few persons would remain."""
    scores: dict[Subset, Attrition]
    outside: dict[tuple[str, str], Attrition]
    """By group and outside measure."""


@dataclass(frozen=True)
class CutoffsResult(Result):
    cutoffs: dict[int, Cutoff]
    persons: dict[str, int]
    """How many there are in each group before any minimum is applied."""
    questions: dict[Subset, list[str]]
    """What the whole sample can answer for each score. These rows are empty where nobody remains."""

    def files(self) -> Mapping[str, File]:
        rows = [row for minimum, cutoff in self.cutoffs.items() for row in self._estimates(minimum, cutoff)]
        attrition = [
            {**subset._asdict(), "with": name, "min_trials": minimum}
            | {"excluded": each.excluded, "retained": each.retained, **each.difference.columns}
            for minimum, cutoff in self.cutoffs.items()
            for subset, name, each in (
                *((subset, "", each) for subset, each in cutoff.scores.items()),
                *((Subset("", group), name, each) for (group, name), each in cutoff.outside.items()),
            )
        ]
        return {"cutoffs.csv": pd.DataFrame(rows), "cutoff_differences.csv": pd.DataFrame(attrition)}

    def _estimates(self, minimum: int, cutoff: Cutoff) -> Iterator[dict[str, object]]:
        for subset, questions in self.questions.items():
            own = {subset: cutoff.summaries[subset]} if subset in cutoff.summaries else {}
            found = {str(row["quantity"]): row for row in SummaryResult(own, [], "").rows()}
            where = {**subset._asdict(), "min_trials": minimum, "persons": cutoff.scores[subset].retained}
            for quantity in dict.fromkeys([*questions, *found]):
                numbers = {key: found.get(quantity, {}).get(key, nan) for key in Estimate(nan).columns}
                yield where | {"quantity": quantity} | numbers


def obstacle(context: Context) -> str | None:
    data = context.data
    if not context.study.cutoffs:
        return "the study names no cutoffs"
    counted = (
        data.has_any_trials or data.trial_sets or "count" in data.scores or any(data.below_cutoff.values())
    )
    return None if counted and not data.scores.empty else "the data do not tell the number of trials"


def run(context: Context) -> CutoffsResult:
    whole, smes = _before_minimum(context)
    members = whole.data.scores.groupby("group", observed=True)[PERSON].unique()
    groups = {str(group): set(persons) for group, persons in members.items()}
    everybody = set[str]().union(*groups.values())
    scores = {subset: person_scores(whole, contrast) for subset, contrast in every_score(whole).items()}
    outside = {
        name: context.data.outside[name].dropna().groupby(PERSON).mean() for name in context.study.correlate
    }

    found = {frozenset[str](): summaries_among(whole, everybody, smes)}
    cutoffs, minima = {}, sorted(set(context.study.cutoffs))
    for minimum in progress(minima, "Cutoffs", len(minima)):
        excluded = context.data.below_cutoff[minimum]
        if excluded not in found:
            found[excluded] = summaries_among(whole, everybody - excluded, smes)
        cutoffs[minimum] = Cutoff(
            {group: len(persons - excluded) for group, persons in groups.items()},
            found[excluded],
            {subset: Attrition.of(values, excluded) for subset, values in scores.items()},
            {
                (group, name): Attrition.of(values[values.index.isin(persons)], excluded)
                for group, persons in groups.items()
                for name, values in outside.items()
            },
        )
    answered = {subset: list(summary.answers) for subset, summary in found[frozenset()].items()}
    questions = {subset: answered.get(subset, ["internal_consistency"]) for subset in scores}
    return CutoffsResult(cutoffs, {group: len(persons) for group, persons in groups.items()}, questions)


def _before_minimum(context: Context) -> tuple[Context, Mapping[Subset, Precisions]]:
    """The study with the persons whom its own `min_trials` left out. A lower cutoff brings them back."""
    smes = precisions(context)
    if context.data.before_minimum is None:
        return context, smes
    data = with_splits(with_derived_scores(context.data.before_minimum, context.study))
    whole = replace(context, data=data, results={})
    # Those who were analyzed keep their bootstrapped SMEs, so the study's own minimum gives the summary.
    return whole, {subset: own | smes.get(subset, {}) for subset, own in precisions(whole).items()}
