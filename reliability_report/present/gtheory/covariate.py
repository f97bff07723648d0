"""The table and the facts of reliability along a covariate."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...analyses.gtheory.covariate import CovariateResult, Trend, direction
from ...analyses.gtheory.location_scale_data import Covariate
from ...read.dataset import Subset
from ...stats.gtheory.priors import SPREAD_SCALE
from ...stats.gtheory.programs.location_scale import SLOPE_SCALE
from ...stats.intervals import Estimate
from ..base import Presentation, Table, View, blocks
from ..numbers import Format, as_given, coefficient, in_units, judged, number, with_limits
from ..text import Markdown, as_heading
from ..variable_names import variable_name
from . import checks, priors
from .covariate_figure import bands

_QUANTITIES = {
    "dependability": ("change", 0),
    "measurement error": ("error_ratio", 1),
    "the true-score standard deviation": ("universe_ratio", 1),
}
"""What may change, with its field of a `Trend` and the value that means no change."""


@dataclass(frozen=True)
class Change:
    """A quantity that clearly changed along a covariate, in one direction."""

    quantity: str
    verb: str
    subsets: list[Subset]
    everywhere: bool
    """Whether these are all of several scores."""


@dataclass(frozen=True)
class Along:
    name: str
    changes: list[Change]
    complete: bool
    """Whether every quantity changed for every score."""
    described: str
    """The mean, SD and range of the covariate, if all scores share them."""


def present(result: CovariateResult, view: View) -> Presentation:
    studies, columns = result.studies, view.data.columns.covariate
    checked = checks.present(result, view, "covariate-")
    checked = checks.merged(checked, Presentation(values={"two": len(columns) == 2}))
    if not studies:
        return checked
    results = view.context.results
    models = [study.sample.model for study in studies.values()]
    contrasts = [each for each in view.context.contrasts if each.subset in studies]
    singles = [study for subset, study in studies.items() if subset in view.data.subsets]
    values = {
        "names": [variable_name(name, view) for name in columns],
        "unlabeled": [name for name in columns if name not in view.study.labels and not name.isalpha()],
        "alongs": [_along(result, place, view) for place in range(len(columns))],
        "at_extremes": any(
            np.ptp(trend.covariate.ends) == np.ptp(trend.covariate.values)
            for study in studies.values()
            for trend in study.trends
        ),
        "many_tests": len(studies) * len(columns) > 1,
        "interacting": [s for s, own in studies.items() if own.interaction and direction(own.interaction)],
        "scope": next((study.primary.scope for study in studies.values() if study.primary.scope), ""),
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
        "has_persons": any(study.persons for study in studies.values()),
    }
    exhibits = Presentation(
        {"covariate": _table(result, view)}, {"covariate": partial(bands, result, view)}, values=values
    )
    return checks.merged(exhibits, checked)


def _along(result: CovariateResult, place: int, view: View) -> Along:
    trends = {subset: study.trends[place] for subset, study in result.studies.items()}
    scores = len(trends) + len(result.refused) + len(result.failed)
    changes = [
        Change(quantity, verb, subsets, len(subsets) == scores > 2)
        for quantity, (field, none) in _QUANTITIES.items()
        for sign, verb in ((1, "increased"), (-1, "decreased"))
        if (subsets := [s for s, trend in trends.items() if direction(getattr(trend, field), none) == sign])
    ]
    complete = sum(len(change.subsets) for change in changes) == len(_QUANTITIES) * len(trends)
    column = view.data.columns.covariate[place]
    described = {_described(trend.covariate, view.unit(column)) for trend in trends.values()}
    return Along(
        variable_name(column, view), changes, complete, described.pop() if len(described) == 1 else ""
    )


def _described(covariate: Covariate, unit: str) -> Markdown:
    values = covariate.values
    style = in_units(values.std())
    mean = f"{style(values.mean())} {unit}".strip()
    return Markdown("{} (*SD* = {}, range {} to {})").format(
        mean, *map(style, (values.std(ddof=1), values.min(), values.max()))
    )


def _table(result: CovariateResult, view: View) -> Table:
    columns, groups = view.data.columns.covariate, {subset.group for subset in result.studies}
    rows: dict[str, list[list[str]]] = {}
    for place, column in enumerate(columns):
        for subset in view.in_order(result.studies):
            name = as_heading(variable_name(column, view)) * (len(columns) > 1)
            group = view.label(subset.group, "group") * (len(groups) > 1)
            cells = _cells(result.studies[subset].trends[place], view)
            rows.setdefault(", ".join(filter(None, [name, group])), []).append(
                [view.score_name(subset), *cells]
            )
    values = view.axis_title(variable_name(columns[0], view), columns) if len(columns) == 1 else "Covariate"
    ratios = Markdown("Measurement error, ratio"), Markdown("True-score *SD*, ratio")
    return Table(["Score", values, "Dependability", "Change", *ratios], blocks(rows))


def _cells(trend: Trend, view: View) -> list[str]:
    # A limit of the change gets the decimals at which it shows its side of zero.
    limits = abs(trend.change.lower), abs(trend.change.upper)
    telling = min(limits) if direction(trend.change) else max(limits)
    decimals = next((d for d in (2, 3) if round(telling, d)), 4)
    change = partial(coefficient, decimals=decimals)
    level = judged(view.study.criterion) if decimals == 2 else change
    return [
        _ends(trend.covariate),
        f"{level(trend.low.value)} to {level(trend.high.value)}",
        with_limits(trend.change, change),
        *(with_limits(each, _ratio_style(each)) for each in (trend.error_ratio, trend.universe_ratio)),
    ]


def _ratio_style(ratio: Estimate) -> Format:
    """A limit never prints as 1, since readers check it against 1."""
    return partial(number, decimals=3 if 1 in (round(ratio.lower, 2), round(ratio.upper, 2)) else 2)


def _ends(covariate: Covariate) -> str:
    whole = (covariate.ends == covariate.ends.round()).all()
    return " to ".join(map(as_given if whole else in_units(covariate.values.std()), covariate.ends))
