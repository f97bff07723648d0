"""The few trials or persons that drive a coefficient. They are named, and never removed."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ...read.dataset import Subset
from ...stats.arrays import Floats
from ...stats.classical import influence
from ...stats.classical.icc import intraclass_correlations
from ...stats.classical.sme import Precision
from ...stats.intervals import Estimate
from ...study.classical import OutlierSettings
from ..base import Context, File, Result, Row, row
from ..contrasts import Contrast
from ..summary.result import Summary, SummaryResult
from ..summary.summary import summarize
from . import icc, trials
from .influential import ExtremeTrial, Found, Scores, level_of_test, search
from .trials import OccasionSample, sample_columns

CONSISTENCY = "implied_reliability"


@dataclass(frozen=True)
class Influence:
    sample: OccasionSample
    """Without levels for the ICC, which spans the occasions."""
    coefficient: str
    with_all: Estimate
    without: Estimate
    trials: list[ExtremeTrial]
    persons: list[str]
    trials_needed: float = np.nan
    """Without the outliers as a multiple of with them, where only that moved and not the coefficient."""


@dataclass(frozen=True)
class OutliersResult(Result):
    findings: list[Influence]
    facets: tuple[str, ...]
    checked: tuple[str, ...]
    alpha: float
    summaries: dict[Subset, Summary]
    """Where there is a summary: that of each subset with findings, without its `strongest` outliers."""

    @property
    def empty(self) -> bool:
        return not self.findings

    def rows(self) -> Iterator[Row]:
        for found in self.findings:
            where = found.sample.where(self.facets)
            yield row("outliers", found.sample.subset, f"{found.coefficient}_without", found.without, **where)
        for subset, summary in self.summaries.items():
            for name, answer in summary.answers.items():
                yield row("outliers", subset, f"{name}_without", answer.estimate)
            if summary.trials_needed:
                yield row("outliers", subset, "trials_needed_without", summary.trials_needed.estimate)

    def files(self) -> Mapping[str, File]:
        records: list[dict[str, object]] = []
        for found in self.findings:
            names = {**sample_columns(found.sample, self.facets), "coefficient": found.coefficient}
            records += [{**names, "person": person} for person in found.persons]
            for trial in found.trials:
                records.append(
                    names
                    | trial.sample.where(self.facets)
                    | {"person": trial.person, "trial_measure": trial.sample.subset.measure}
                    | {"trial_event": trial.sample.subset.event, "trial": trial.trial, "score": trial.score}
                    | {"robust_sds": trial.deviations}
                )
        columns = [*Subset._fields, *self.facets, "coefficient", "person", "trial_measure", "trial_event"]
        return {"outliers.csv": pd.DataFrame(records, columns=[*columns, "trial", "score", "robust_sds"])}


def obstacle(context: Context) -> str | None:
    return None if _checked(context) else "there is no coefficient to check"


def run(context: Context) -> OutliersResult:
    findings, summary = list(_findings(context)), context.result(SummaryResult)
    named = strongest(findings)
    again = {
        s: _summary_without(context, s, own) for s, own in named.items() if summary and s in summary.subsets
    }
    summaries = {subset: each for subset, each in again.items() if each}
    return OutliersResult(findings, context.data.facets, _checked(context), level_of_test(context), summaries)


def strongest(findings: Sequence[Influence]) -> dict[Subset, list[Influence]]:
    """Each subset's findings that moved a coefficient or, if none did, the trials needed."""
    named: dict[Subset, list[Influence]] = {}
    for found in findings:
        named.setdefault(found.sample.subset, []).append(found)
    return {s: [found for found in own if np.isnan(found.trials_needed)] or own for s, own in named.items()}


def _summary_without(context: Context, subset: Subset, findings: Sequence[Influence]) -> Summary | None:
    plain = Contrast(subset, (subset,), (1.0,), False, False, ())
    contrast = next((each for each in context.contrasts if each.subset == subset), plain)
    data = context.data
    rows = pd.concat([data.subsets[part] for part in contrast.parts])
    extreme = [(t.person, t.sample.subset.event, *t.sample.levels, t.row) for f in findings for t in f.trials]
    out = rows["person"].isin([person for found in findings for person in found.persons])
    if extreme:
        out |= pd.MultiIndex.from_frame(rows[["person", "event", *data.facets, "row"]]).isin(extreme)
    return summarize(replace(context, data=replace(data, scores=rows[~out])), contrast, {})


def trials_factor(settings: OutlierSettings) -> float:
    """By how much outliers must multiply or divide the trials needed to be named for that alone."""
    return 1 + 5 * settings.change


def _checked(context: Context) -> tuple[str, ...]:
    """The closed-form coefficients stand in for the G-study and the splits, which are too slow to repeat."""
    analyses = set(context.study.analyses or ())
    wanted = {
        icc.HEADLINE: analyses & {"icc", "gstudy"} and context.data.facets == ("occasion",),
        CONSISTENCY: analyses & {"sme", "split_half", "gstudy"} and context.data.has_any_trials,
    }
    return tuple(name for name, applies in wanted.items() if applies)


def _findings(context: Context) -> Iterator[Influence]:
    checked, change = _checked(context), context.study.outliers.change
    for subset, table in trials.single_trials(context, averaged=True).items():
        scores = Scores(context, subset, table)
        if icc.HEADLINE in checked and len(table.occasions) > 1:
            occasions = list(table.occasions)
            if found := search(scores, occasions, partial(_from_zero, _agreement), change, _odd_in_agreement):
                yield _finding(found, OccasionSample(subset, ()), icc.HEADLINE, _agreement)
        for levels in table.occasions if CONSISTENCY in checked and table.counts.max() > 1 else ():
            within = partial(search, scores, [levels], oddities=_odd_in_consistency)
            if found := within(partial(_from_zero, _consistency), change):
                yield _finding(found, OccasionSample(subset, levels), CONSISTENCY, _consistency)
            elif found := within(_log_trials_needed, np.log(trials_factor(context.study.outliers))):
                finding = _finding(found, OccasionSample(subset, levels), CONSISTENCY, _consistency)
                yield replace(finding, trials_needed=float(np.exp(found.change)))


def _finding(
    found: Found, sample: OccasionSample, name: str, coefficient: Callable[[Floats], Estimate]
) -> Influence:
    estimates = coefficient(found.with_all), coefficient(found.without)
    return Influence(sample, name, *estimates, found.trials, found.persons)


def _agreement(values: Floats) -> Estimate:
    means = values[0][np.isfinite(values[0]).all(axis=1)]
    return intraclass_correlations(means)[icc.HEADLINE].estimate if len(means) > 1 else Estimate(np.nan)


def _consistency(values: Floats) -> Estimate:
    means, smes, _ = values[:, np.isfinite(values[1, :, 0]), 0]
    persons = list(map(str, range(len(means))))
    return Precision(persons, means, smes).reliability if len(means) > 1 else Estimate(np.nan)


def _from_zero(coefficient: Callable[[Floats], Estimate], values: Floats) -> float:
    """A change between negative values says nothing."""
    return float(np.maximum(coefficient(values).value, 0))


def _log_trials_needed(values: Floats) -> float:
    """Up to a constant: a trial's error variance over the true variance, which a high coefficient hides.

    Below a reliability of .50 the ratio is unstable, and the coefficient tells more.
    """
    means, smes, counts = values[:, np.isfinite(values[1, :, 0]), 0]
    if len(means) < 2 or not 0 < (error := np.mean(smes**2)) < means.var(ddof=1) / 2:
        return np.nan
    return float(np.log(np.average(counts * smes**2, weights=counts) / (means.var(ddof=1) - error)))


def _odd_in_agreement(values: Floats, alpha: float) -> list[int]:
    """Persons extreme in their change between occasions, or in their level."""
    level = values[0].mean(axis=1)
    changes = (values[0] - level[:, None]).T
    found = [p for each in (*changes, level) for p in influence.extreme_persons(each, alpha)]
    return list(dict.fromkeys(found))


def _odd_in_consistency(values: Floats, alpha: float) -> list[int]:
    """Persons extreme in their score, or in how large their SME is."""
    means, smes, _ = values[..., 0]
    found = influence.extreme_persons(np.where(np.isfinite(smes), means, np.nan), alpha)
    found += influence.extreme_persons(np.log(np.where(smes > 0, smes, np.nan)), alpha, upper_only=True)
    return list(dict.fromkeys(found))
