"""The table and the facts of reliability along a covariate."""

from dataclasses import dataclass
from functools import partial
from statistics import fmean

from ...analyses.gtheory.covariate import CovariateResult, CovariateStudy, Trend, direction
from ...analyses.gtheory.location_scale_data import Covariate
from ...read.dataset import Subset
from ...stats.gtheory.priors import SPREAD_SCALE
from ...stats.gtheory.programs.location_scale import SLOPE_SCALE
from ..base import Presentation, Table, View, blocks
from ..numbers import Format, as_given, coefficient, in_units, interval, judged, number, percent, with_limits
from ..text import Markdown
from . import checks, priors
from .covariate_figure import bands, title
from .notation import coefficient_phrase, pair, sentence_case, span

_MOST_IN_WORDS = 4
_CAUSES = {
    "universe_ratio": {1: "persons differed more", -1: "persons differed less"},
    "error_ratio": {1: "error grew", -1: "error shrank"},
}


@dataclass(frozen=True)
class CovariateFacts:
    """One score along one covariate, as it is printed."""

    subset: Subset
    verb: str
    """Rose or fell, and empty where there is no evidence of change."""
    low: str
    high: str
    low_value: str
    high_value: str
    change: str
    interval: str
    causes: list[str]


@dataclass(frozen=True)
class Along:
    """All scores along one covariate."""

    name: str
    findings: list[CovariateFacts]
    rising: list[Subset]
    falling: list[Subset]
    steady: list[Subset]
    changes: str


def present(result: CovariateResult, view: View) -> Presentation:
    studies, columns = result.studies, view.data.columns.covariate
    checked = checks.present(result, view, "covariate-")
    checked = checks.merged(checked, Presentation(values={"two": len(columns) == 2}))
    if not studies:
        return checked
    results = view.context.results
    models = [study.sample.model for study in studies.values()]
    contrasts = [each for each in view.context.contrasts if each.subset in studies]
    persons = [study.persons.values() for study in studies.values() if study.persons]
    short = [fmean(not view.study.criterion.met(each) for each in own) for own in persons]
    singles = [study for subset, study in studies.items() if subset in view.data.subsets]
    values = {
        "names": [title(name, view) for name in columns],
        "unlabeled": [name for name in columns if name not in view.study.labels and not name.isalpha()],
        "alongs": [_along(result, place, view) for place in range(len(columns))],
        "listed": len(studies) * len(columns) <= _MOST_IN_WORDS,
        "many_tests": len(studies) * len(columns) > 1,
        "interacting": [s for s, own in studies.items() if own.interaction and direction(own.interaction)],
        "phrases": list(dict.fromkeys(coefficient_phrase(study.primary) for study in studies.values())),
        "retest": any(len(model.design.facets) > 1 for model in models),
        "bins": max(len(model.cells.complete) for model in models)
        if any(m.cells.changing for m in models)
        else 0,
        "separate": any(not each.same_trials for each in contrasts),
        "concurrent": any(each.same_trials for each in contrasts),
        "unmeasured": sum(study.sample.unmeasured for study in singles),
        "unpaired": [subset for subset, study in studies.items() if study.sample.unpaired],
        "priors": priors.scales(studies.values(), view),
        "stan_described": "subject_level" in results or ("gstudy" in results and view.study.bayesian),
        "slope_scale": SLOPE_SCALE,
        "spread_scale": SPREAD_SCALE,
        "short_varies": len(set(map(percent, short))) > 1,
        "short_span": short and span(short, percent),
    }
    exhibits = Presentation(
        {"covariate": _table(result, view)}, {"covariate": partial(bands, result, view)}, values=values
    )
    return checks.merged(exhibits, checked)


def _along(result: CovariateResult, place: int, view: View) -> Along:
    trends = {subset: study.trends[place] for subset, study in result.studies.items()}
    rising, falling, steady = (
        [subset for subset, trend in trends.items() if direction(trend.change) == sign] for sign in (1, -1, 0)
    )
    findings = [_finding(subset, trend, view) for subset, trend in trends.items()]
    changes = span([trend.change.value for trend in trends.values()])
    return Along(title(view.data.columns.covariate[place], view), findings, rising, falling, steady, changes)


def _finding(subset: Subset, trend: Trend, view: View) -> CovariateFacts:
    causes = (words.get(direction(getattr(trend, ratio), 1)) for ratio, words in _CAUSES.items())
    level, change = _styles(trend, view)
    return CovariateFacts(
        subset,
        {1: "rose", -1: "fell", 0: ""}[direction(trend.change)],
        *pair(trend.low.value, trend.high.value, level),
        *_ends(trend.covariate),
        change(trend.change.value),
        interval(trend.change, change),
        list(filter(None, causes)),
    )


def _styles(trend: Trend, view: View) -> tuple[Format, Format]:
    """Of the coefficients and of their change, with the decimals at which its limits show the verdict."""
    limits = abs(trend.change.lower), abs(trend.change.upper)
    telling = min(limits) if direction(trend.change) else max(limits)
    decimals = next((d for d in (2, 3) if round(telling, d)), 4)
    style = partial(coefficient, decimals=decimals)
    return judged(view.study.criterion) if decimals == 2 else style, style


def _ends(covariate: Covariate) -> tuple[str, str]:
    whole = (covariate.ends == covariate.ends.round()).all()
    low, high = map(as_given if whole else in_units(covariate.values.std()), covariate.ends)
    return low, high


def _table(result: CovariateResult, view: View) -> Table:
    header = ["Score", "Low, high", "At low", "At high", "Change"]
    rows = {
        sentence_case(title(name, view)): [
            [view.name(subset), *_cells(study, place, view)] for subset, study in result.studies.items()
        ]
        for place, name in enumerate(view.data.columns.covariate)
    }
    return Table([*header, Markdown("Universe *SD* ratio"), Markdown("Error *SD* ratio")], blocks(rows))


def _cells(study: CovariateStudy, place: int, view: View) -> list[str]:
    trend = study.trends[place]
    level, change = _styles(trend, view)
    return [
        ", ".join(_ends(trend.covariate)),
        *(with_limits(each, level) for each in (trend.low, trend.high)),
        with_limits(trend.change, change),
        *(with_limits(each, number) for each in (trend.universe_ratio, trend.error_ratio)),
    ]
