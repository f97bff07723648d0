"""Tables and curves of the section on difference scores."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from ...analyses.contrasts import Contrast
from ...analyses.gtheory.difference import DifferenceResult, Observed
from ...analyses.gtheory.difference_study import DifferenceStudy
from ...analyses.gtheory.dstudy import DStudy, DStudyResult
from ...analyses.summary.result import SummaryResult
from ...read.dataset import Subset
from ...stats.gtheory.design import TRIAL
from ...stats.gtheory.dstudy import Coefficient, coefficients
from ...stats.intervals import Estimate
from .. import charts
from ..base import Chart, Presentation, Table, View, blocks, without_empty_columns
from ..lazy import alt
from ..numbers import UNDEFINED, coefficient, in_units, judged, with_limits
from ..text import Markdown
from . import checks, components, notation, priors
from .dstudy import coefficient_table, headlines
from .notation import coefficient_phrase, scope_name, sentence_case, size, trials_needed

DIFFERENCE = "Difference"
_PREFIX = "difference-"


def present(result: DifferenceResult, view: View) -> Presentation:
    studies, observed = result.studies, result.observed
    contrasts = [each.contrast for each in observed.values()]
    dstudy = view.context.result(DStudyResult)
    parts = dstudy.studies if dstudy else {}
    curves = {subset: study for subset, study in studies.items() if study.curve}
    tables = {"difference-parts": _relations(result, view)}
    dstudies = {subset: study.dstudy for subset, study in studies.items()}
    if studies:
        tables |= {
            "difference": _beside_parts(result, parts, view),
            "difference-coefficients": coefficient_table(dstudies, view),
            "difference-components": components.detailed(studies, view),
        }
    correlations = {
        subset: study.correlation for subset, study in studies.items() if study.correlation.defined
    }
    noise = _noise(result, view)
    values = {
        "labels": list(dict.fromkeys(_label(each, view) for each in contrasts)),
        "phrases": {subset: coefficient_phrase(study.primary) for subset, study in studies.items()},
        "has_double": any(len(each.parts) == 4 for each in contrasts),
        "has_residualized": any(each.residualized for each in contrasts),
        "same_trials": any(s.joint.same_trials and s.trials > 0 for s in studies.values()),
        "separate_trials": any(not s.joint.same_trials and s.trials > 0 for s in studies.values()),
        "has_curves": bool(curves),
        "has_part_minima": any(study.part_minima for study in studies.values()),
        "has_scopes": any(study.primary.scope for study in studies.values()),
        "on_bound": [subset for subset, each in correlations.items() if each.value > 1 - 1e-4],
        "lacking": list(dict.fromkeys(person for each in contrasts for person in each.incomplete)),
        "partly": len({person for each in observed.values() for person in each.partly}),
        "weight_lists": list(dict.fromkeys(map(_weights, contrasts))),
        "noise": noise,
        "any_minima": any(study.minima for study in dstudies.values()),
    }
    figures = {"difference": partial(reliability_curves, curves, observed, view)} if curves else {}
    found = [each for subset, study in dstudies.items() for each in headlines(subset, study)]
    return checks.merged(
        Presentation(tables, figures, found, values),
        checks.present(result, view, _PREFIX),
        priors.sensitivity(dstudies, view, _PREFIX),
    )


def _noise(result: DifferenceResult, view: View) -> list[Subset]:
    """The differences whose persons differ no more than error would make them, even in one recording."""
    summary = view.context.result(SummaryResult)
    found = {
        subset: each
        for subset, each in (summary.subsets if summary else {}).items()
        if subset in result.observed
    }
    return [
        subset for subset, each in found.items() if all(answer.at_zero for answer in each.answers.values())
    ]


def _named(subset: Subset, contrast: Contrast, view: View) -> str:
    """A difference or one of its parts, by what is subtracted: scores or events."""
    return view.label(subset.measure, "score") if contrast.same_trials else view.label(subset.event, "event")


def _label(contrast: Contrast, view: View) -> str:
    """A difference of events says so if its score is itself a difference."""
    name, measure = _named(contrast.subset, contrast, view), contrast.subset.measure
    return f"{name} of {view.label(measure)}" if measure in view.data.derived else name


def _weights(contrast: Contrast) -> Markdown:
    weights = ["1", "-b"] if contrast.residualized else [f"{weight:.0f}" for weight in contrast.weights]
    return Markdown(f"$({', '.join(weights)})$")


def _part_names(contrast: Contrast, view: View) -> list[str]:
    return [_named(part, contrast, view) for part in contrast.parts]


def _shown(study: DifferenceStudy) -> list[Coefficient]:
    """Both kinds where each has one form, and otherwise the three forms of the primary kind."""
    return [
        c
        for c in coefficients(study.layout.design)
        if not study.primary.scope or c.kind == study.primary.kind
    ]


def _beside_parts(result: DifferenceResult, parts: Mapping[Subset, DStudy], view: View) -> Table:
    style = judged(view.study.criterion)
    columns = {each.name: each for study in result.studies.values() for each in _shown(study)}

    def cells(name: str, trials: str, estimates: Mapping[str, Estimate], needed: str) -> list[str]:
        values = (with_limits(estimates[key], style) if key in estimates else UNDEFINED for key in columns)
        return [name, trials, *values, needed]

    rows: dict[str, list[list[str]]] = {}
    for subset, study in result.studies.items():
        contrast = result.observed[subset].contrast
        block = rows[view.name(subset)] = []
        for name, part in zip(_part_names(contrast, view), contrast.parts, strict=True):
            if own := parts.get(part):
                trials = own.gstudy.sizes.get(TRIAL)
                needed = trials_needed(own.minimum, own.most_trials) if own.minimum else ""
                block.append(cells(name, size(trials) if trials else "", own.gstudy.estimates, needed))
        counts = map(size, dict.fromkeys(study.composite.trials.diagonal())) if study.trials > 0 else ()
        needed = trials_needed(study.minimum, study.most_trials) if study.minimum else ""
        block.append(cells(DIFFERENCE, " / ".join(counts), study.estimates, needed))

    scoped = any(each.scope for each in columns.values())
    titles = [sentence_case(scope_name(c) * scoped or notation.coefficient_name(c)) for c in columns.values()]
    header = ["Score", "Trials", *titles, "Trials needed"]
    return without_empty_columns(header, blocks(rows))


def _relations(result: DifferenceResult, view: View) -> Table:
    header = ["Difference", Markdown("*n*"), "Slope", Markdown("Observed *r*"), Markdown("Universe *r*")]
    rows = [
        [view.name(subset), *_observed_cells(observed), *_fitted_cells(result.studies.get(subset))]
        for subset, observed in result.observed.items()
    ]
    return without_empty_columns([*header, Markdown("*SEM*"), "Trials needed of one part"], rows)


def _observed_cells(observed: Observed) -> list[str]:
    slope = -observed.contrast.weights[1]
    return [
        size(observed.persons),
        in_units(slope)(slope) if observed.contrast.residualized else "",
        coefficient(observed.correlation),
    ]


def _fitted_cells(study: DifferenceStudy | None) -> list[str]:
    if not study:
        return ["", "", ""]
    needed = (size(each.trials) if each.trials else UNDEFINED for each in study.part_minima)
    return [
        with_limits(study.correlation),
        with_limits(study.sem, in_units(study.sem.value)),
        " / ".join(needed),
    ]


def reliability_curves(
    studies: Mapping[Subset, DifferenceStudy], observed: Mapping[Subset, Observed], view: View
) -> Chart:
    """Each difference's primary coefficient over trials, beside those of its parts."""
    names = {subset: _part_names(observed[subset].contrast, view) for subset in studies}
    series = charts.by_series(
        "score", list(dict.fromkeys([DIFFERENCE, *(n for own in names.values() for n in own)]))
    )
    columns = charts.panel_columns(len(studies))
    plots = []
    for subset, study in studies.items():
        lines = zip([DIFFERENCE, *names[subset]], [study.curve, *study.part_curves], strict=True)
        points = pd.DataFrame(
            {"score": name, "trials": n, "estimate": each.value, "lower": each.lower, "upper": each.upper}
            for name, curve in lines
            for n, each in curve.items()
        )
        x = alt.X(
            "trials:Q", title="Trials of each part", scale=alt.Scale(domain=[0, max(study.curve)], nice=False)
        )
        y = alt.Y("estimate:Q", title=study.primary.kind.capitalize(), scale=alt.Scale(domain=[0, 1]))
        band = alt.Chart(points[points["score"] == DIFFERENCE]).mark_area(color=charts.COLORS[0], opacity=0.2)
        line = (
            alt.Chart(points)
            .mark_line()
            .encode(x.axis(tickCount=5), y.axis(charts.coefficient_axis()), **series)
        )
        plot = band.encode(x, y="lower:Q", y2="upper:Q") + line + charts.threshold_rule(view.study.threshold)
        plots.append(
            plot.properties(
                title=view.name(subset), width=charts.panel_width(len(studies), columns), height=170
            )
        )
    return charts.panels(plots, columns)
