"""Correlations of the scores with outside measures, before and after the correction for attenuation."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import nan

import pandas as pd

from ...errors import InputError
from ...read.dataset import Subset
from ...stats.classical.correlation import FEWEST_PAIRS, ceiling, disattenuated, pearson
from ...stats.gtheory.design import OCCASION, PERSON, SITE
from ...stats.intervals import Estimate
from ..base import Context, File, Result, Row, row
from ..contrasts import Contrast
from ..selection import person_scores, with_rows
from ..summary.averages import precisions
from ..summary.result import Precisions
from ..summary.summary import every_score, summarize

INTERNAL = "internal_consistency"


@dataclass(frozen=True)
class Correlation:
    """One score in one session with one outside measure, among the persons who have both."""

    subset: Subset
    session: Mapping[str, str]
    """The occasion and the site, as far as persons have several."""
    outside: str
    persons: int
    observed: Estimate
    reliability: Estimate
    """The internal consistency among these persons, by relative error."""
    ceiling: Estimate

    @property
    def corrected(self) -> Estimate:
        """Undefined where the correction is not informative."""
        return disattenuated(self.observed, self.ceiling)


@dataclass(frozen=True)
class CorrelationsResult(Result):
    correlations: list[Correlation]
    lacking: dict[str, dict[str, int]]
    """By outside measure and group, how many persons have a score, in some session, but no such value."""

    def rows(self) -> Iterator[Row]:
        for each in self.correlations:
            where = {**each.session, "with": each.outside}
            yield row("correlations", each.subset, "observed", each.observed, **where)
            yield row("correlations", each.subset, "corrected", each.corrected, **where)
            yield row("correlations", each.subset, INTERNAL, each.reliability, **where)
            yield row("correlations", each.subset, "correlation_ceiling", each.ceiling, **where)

    def files(self) -> Mapping[str, File]:
        records = [
            {**each.subset._asdict(), OCCASION: "", **each.session, "with": each.outside}
            | {"persons": each.persons, "quantity": quantity, **estimate.columns}
            for each in self.correlations
            for quantity, estimate in (("observed", each.observed), ("corrected", each.corrected))
        ]
        return {"correlations.csv": pd.DataFrame(records)}


def obstacle(context: Context) -> str | None:
    return None if context.study.correlate else "the study names no outside measure"


def check(context: Context) -> None:
    if obstacle(context):
        return
    scores = context.data.scores
    if scores.empty:
        raise InputError("`correlate` needs a score for each participant. Define one in `measures`.")
    for name in context.study.correlate:
        values = context.data.outside[name].dropna()
        values = values[values.index.get_level_values(PERSON).isin(scores[PERSON].cat.categories)]
        if (persons := values.index.get_level_values(PERSON).nunique()) < FEWEST_PAIRS:
            raise InputError(
                f"The column '{name}' in `correlate` has a value for {persons or 'none'} of the participants "
                f"who were analyzed, and a correlation needs at least {FEWEST_PAIRS}."
            )
        if values.nunique() < 2:
            raise InputError(
                f"The column '{name}' in `correlate` is {values.iloc[0]:g} for every participant, so nothing "
                "can correlate with it. Name a column that varies."
            )


def run(context: Context) -> CorrelationsResult:
    smes, scores, found, lacking = precisions(context), every_score(context), [], {}
    for name in context.study.correlate:
        unmeasured = []
        for session, rows in _sessions(context):
            values = _values(context, name, session)
            has_value = rows[PERSON].isin(values.index)
            unmeasured.append(rows.loc[~has_value, ["group", PERSON]])
            among, present = with_rows(context, rows[has_value]), with_rows(context, rows).data.subsets
            found += [
                _correlation(among, contrast, session, values, smes)
                for contrast in scores.values()
                if set(contrast.parts) <= present.keys()
            ]
        counts = pd.concat(unmeasured).groupby("group", observed=True)[PERSON].nunique()
        lacking[name] = {str(group): int(count) for group, count in counts.items()}
    return CorrelationsResult(found, lacking)


def _sessions(context: Context) -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
    """The rows of each occasion and site. Where nobody has two, they are pooled."""
    scores, fixed = context.data.scores, context.study.fixed_facets
    repeated = [
        name
        for name in (OCCASION, SITE)
        if name in context.data.facets and name not in fixed
        if scores.groupby(PERSON, observed=True)[name].nunique().max() > 1
    ]
    for levels, rows in scores.groupby(repeated, observed=True) if repeated else [((), scores)]:
        yield dict(zip(repeated, map(str, levels), strict=True)), rows


def _values(context: Context, name: str, session: Mapping[str, str]) -> pd.Series:
    """An outside measure by person. One that was taken in each session has that session's values."""
    values = context.data.outside[name].dropna()
    if OCCASION in values.index.names and OCCASION in session:
        values = values[values.index.get_level_values(OCCASION) == session[OCCASION]]
    return values.groupby(PERSON).mean()


def _correlation(
    context: Context,
    contrast: Contrast,
    session: Mapping[str, str],
    values: pd.Series,
    smes: Mapping[Subset, Precisions],
) -> Correlation:
    scores, name = person_scores(context, contrast), str(values.name)
    observed = pearson(scores.to_numpy(), values[scores.index].to_numpy())
    summary = summarize(context, contrast, smes, [INTERNAL]) if observed.defined else None
    answer = summary.internal_consistency if summary else None
    reliability = answer.consistency if answer else Estimate(nan)
    highest = ceiling(reliability, context.study.correlate[name])
    return Correlation(contrast.subset, session, name, len(scores), observed, reliability, highest)
