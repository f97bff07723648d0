"""Internal consistency, test-retest and cross-site reliability of the scores in hand.

The summary needs no model and no other analysis, so it can be had within seconds of reading the data.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ...compute.progress import progress
from ...read.dataset import Subset
from ...stats.arrays import Floats
from ...stats.gtheory.design import PERSON, TRIAL
from ...stats.intervals import Estimate
from ...stats.summary import questions
from ...stats.summary.reliability import Reliability
from ...study import Study
from ..base import Context
from ..contrasts import Contrast
from .averages import errors, precisions
from .design import design
from .placebo import are_blocks, placebo
from .result import (
    QUESTIONS,
    Answer,
    Blocks,
    Precisions,
    ScoresInHand,
    Summary,
    SummaryResult,
    TrialCounts,
    TrialsNeeded,
)

MUCH_RARER = 2
"""The rarer part's count leads when every other part has at least this many times its trials."""


def obstacle(context: Context) -> str | None:
    return None if _asked(context.study) else "it goes with the G-study, the ICC, the SME or the split-half"


def run(context: Context) -> SummaryResult:
    smes, scores, asked = precisions(context), every_score(context), _asked(context.study) or QUESTIONS
    found = {
        subset: summarize(context, contrast, smes, asked)
        for subset, contrast in progress(scores.items(), "Summary", len(scores))
    }
    return SummaryResult(
        {subset: summary for subset, summary in found.items() if summary},
        [subset for subset, summary in found.items() if not summary],
        context.study.dstudy.coefficient,
        smes,
    )


def every_score(context: Context) -> dict[Subset, Contrast]:
    """Each subset as a contrast of one part, and then each difference."""
    plain = [Contrast(subset, (subset,), (1.0,), False, False, ()) for subset in context.data.subsets]
    return {each.subset: each for each in (*plain, *context.contrasts)}


def summary_of(context: Context, subset: Subset, persons: Collection[str] | None = None) -> Summary | None:
    """Every answer for one score or difference, worked out anew from these persons alone.

    A residualized score keeps the slope of the whole sample.
    """
    contrast, smes, data = every_score(context)[subset], precisions(context), context.data
    if persons is not None:
        rows = data.scores.loc[np.sort(np.concatenate([data.subsets[part].index for part in contrast.parts]))]
        context = replace(context, data=replace(data, scores=rows[rows[PERSON].isin(persons)]))
    return summarize(context, contrast, smes)


def summarize(
    context: Context,
    contrast: Contrast,
    smes: Mapping[Subset, Precisions],
    asked: Collection[str] = QUESTIONS,
) -> Summary | None:
    """The answers for a difference, or for a subset as a contrast of one part."""
    data, study = context.data, context.study
    if not (set(contrast.parts) <= data.subsets.keys() and (laid := design(data, study, contrast.parts))):
        return None
    rows, visits = laid.rows, laid.visits
    scores = cache(lambda weights: rows.trials(weights).scores)

    def ask(name: str, question: Callable[[Sequence[float]], Reliability | None]) -> Reliability | None:
        if name not in asked:
            return None
        if contrast.residualized:
            return questions.residualized(question, -contrast.weights[1])
        return question(contrast.weights)

    internal, counts = None, laid.counts
    if laid.over:
        internal = ask("internal_consistency", lambda w: questions.internal_consistency(rows, w, visits))
    elif contrast.subset in smes:
        terms = cache(lambda weights: errors(context, laid, contrast, weights, smes))
        internal = ask("internal_consistency", lambda w: questions.bootstrapped(scores(w), terms(w), visits))
        counts = min((n for _, n in terms(contrast.weights).values()), key=np.sum)
    retest = ask("test_retest", lambda weights: questions.retest(scores(weights), visits))
    cross_site = ask("cross_site", lambda weights: questions.cross_site(scores(weights), visits))
    if not (internal or retest or cross_site):
        return None
    summary = Summary(
        persons=len(np.unique(visits.person)),
        trials=None if counts is None else _counts(counts),
        occasions=int(visits.turn.max()) + 1,
        sites=len(np.unique(visits.site)),
        internal_consistency=None,
        test_retest=_answer(context, retest, n=1) if retest else None,
        cross_site=_answer(context, cross_site, n=1) if cross_site else None,
        trials_needed=None,
        over=laid.over or TRIAL,
        bootstrapped=bool(internal and not laid.over),
    )
    if not internal:
        return summary
    if are_blocks(rows, data):
        longest = contrast.parts[rows.counts.sum(axis=0).argmax()]
        if halves := placebo(data, study, longest):
            summary = replace(summary, blocks=Blocks(_answer(context, halves).estimate, longest))
    return _with_internal_consistency(summary, internal, contrast, context)


def _asked(study: Study) -> tuple[str, ...]:
    """The questions that the study's analyses ask. The summary is of means, so medians ask none."""
    chosen = study.analyses or ()
    if "gstudy" in chosen:
        return QUESTIONS
    statistics = {"sme": study.sme.statistic, "split_half": study.split_half.statistic}
    internal = {statistics[name] for name in chosen if name in statistics} == {"mean"}
    return (*["internal_consistency"] * internal, *["test_retest"] * ("icc" in chosen))


def _with_internal_consistency(
    summary: Summary, found: Reliability, contrast: Contrast, context: Context
) -> Summary:
    """Add the internal consistency and what follows from it, above all the trials needed."""
    study, rarer, needed_rarer = context.study, None, None
    leading = needed = _needed(study, found, summary.trials) if summary.trials else None
    parts = {term.part: _counts(term.counts) for term in found.sampled} if summary.trials else {}
    if len(parts) > 1:
        rarer, next_rarest, *_ = sorted(parts, key=lambda part: parts[part].mean)
        needed_rarer = _needed(study, found.varying(rarer), parts[rarer], contrast.parts[rarer])
        # Where the other parts' error alone is too much, only more trials of every part can help.
        if parts[next_rarest].mean >= MUCH_RARER * parts[rarer].mean and needed_rarer.trials:
            leading = needed_rarer
    return replace(
        summary,
        internal_consistency=replace(_answer(context, found), trials_needed=leading),
        trials_needed=needed,
        trials_needed_rarer=needed_rarer,
        part_trials={contrast.parts[part]: each for part, each in parts.items() if needed_rarer},
        in_hand=ScoresInHand(found, context.data.scores[PERSON].cat.categories, _is_absolute(study), rarer),
    )


def _answer(context: Context, found: Reliability, n: float | None = None) -> Answer:
    absolute, variances = _is_absolute(context.study), found.at(n)
    estimate, consistency = (_from_zero(variances.coefficient(kind)) for kind in (absolute, False))
    person, compared = found.sample.person, found.sample.peers > 1
    df = np.min([term.df for term in found.sampled], axis=0)
    persons, repeated = np.unique(person[compared]), len(np.unique(person[compared & (df > 0)]))
    names = context.data.scores[PERSON].cat.categories[persons]
    return Answer(
        estimate,
        persons=len(persons),
        repeated=repeated,
        verdict=context.study.criterion.verdict(estimate, repeated),
        error=variances.standard_error(absolute),
        levels=int(df.max()) + 1,
        consistency=consistency,
        without=dict(zip(names, found.without_each(absolute, n)[persons].tolist(), strict=True)),
    )


def _needed(study: Study, found: Reliability, had: TrialCounts, part: Subset | None = None) -> TrialsNeeded:
    estimate, lower, upper = found.trials_needed(_is_absolute(study), study.criterion)
    trials = upper if study.criterion.lower_limit else estimate
    return TrialsNeeded(trials, lower, upper, bool(trials and trials > had.most), part)


def _counts(counts: Floats) -> TrialCounts:
    return TrialCounts(float(counts.mean()), round(min(counts)), round(max(counts)))


def _is_absolute(study: Study) -> bool:
    return study.dstudy.coefficient == "dependability"


def _from_zero(estimate: Estimate) -> Estimate:
    return Estimate(*(max(each, 0.0) for each in (estimate.value, estimate.lower, estimate.upper)))
