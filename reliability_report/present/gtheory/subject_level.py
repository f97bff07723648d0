"""Tables and the sorted interval plot of subject-level reliability."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import pandas as pd

from ...analyses.gtheory.subject_level import Person, PersonDifferences, PersonStudy, SubjectLevelResult
from ...stats.gtheory.design import TRIAL, Design, Facet
from ...stats.gtheory.subject_level import SPREAD_SCALE
from .. import charts
from ..base import Chart, Heading, Presentation, Table, View, score_table
from ..lazy import alt
from ..numbers import (
    Format,
    alike,
    coefficient,
    exact,
    in_units,
    interval,
    judged,
    number,
    percent,
    with_limits,
)
from ..text import Markdown
from . import checks, priors
from .notation import coefficient_phrase, size, span

SIDES = ("Reaches the threshold", "Does not reach it")
_CROSSED = Design((Facet(TRIAL),))


def present(result: SubjectLevelResult, view: View) -> Presentation:
    studies = result.studies
    checked = checks.present(result, view, "subject-level-")
    if not studies:
        return checked
    names = [name for study in studies.values() for name in study.layout.persons]
    differences = {subset: own for subset, own in studies.items() if isinstance(own, PersonDifferences)}
    singles = [own for subset, own in studies.items() if subset not in differences] or [*studies.values()]
    kinds = {study.primary.kind for study in studies.values()}
    kind = "reliability" if len(kinds) > 1 else kinds.pop()
    contrasts = [each for each in view.context.contrasts if each.subset in differences]
    short = {subset: study.short for subset, study in studies.items() if study.short}
    style = judged(view.study.criterion)
    tables = {"subject-level": _overview(result, view)}
    if short:  # This table has IDs, so it goes into the supplement alone.
        header = ["Person", "Trials", Markdown("Residual *SD*"), kind.capitalize(), "95% CrI"]
        rows: list[Sequence[str] | Heading] = []
        for subset, persons in short.items():
            # Even a single block needs its label, when other subsets have nobody to list.
            rows += [Heading(view.name(subset))] if view.several else []
            rows += [_person(person, studies[subset], style) for person in persons]
        tables["subject-level-short"] = Table(header, rows, identifiers=True)
    shifts = [
        abs(each.value - own.by_prior[1].value) for own in studies.values() for each in own.by_prior.values()
    ]
    values = {
        "phrases": list(dict.fromkeys(coefficient_phrase(study.primary) for study in studies.values())),
        "single_phrases": list(dict.fromkeys(coefficient_phrase(study.primary) for study in singles)),
        "kind": kind,
        "differences": list(differences),
        "separate": any(not each.same_trials for each in contrasts),
        "concurrent": any(each.same_trials for each in contrasts),
        "unpaired": [subset for subset, own in differences.items() if own.sample.unpaired],
        "one_facet": all(len(study.layout.design.facets) == 1 for study in studies.values()),
        "is_crossed": all(study.layout.design == _CROSSED for study in singles),
        "priors": priors.scales(singles, view),
        "spread_scale": SPREAD_SCALE,
        "short": short,
        "n_short": len({person.name for persons in short.values() for person in persons}),
        "n_persons": len(set(names)),
        "absolute": singles[0].primary.kind == "dependability",
        "as_gstudy": "gstudy" in view.context.results and view.study.bayesian,
        "flat": list(dict.fromkeys(p.name for own in studies.values() for p in own.persons if p.flat)),
        "prior_shift": shifts
        and (f"at most {coefficient(max(shifts))}" if max(shifts) >= 0.01 else "less than .01"),
        "prior_dependent": {name for study in studies.values() for name in study.prior_dependent},
    }
    figures = {"subject-level": partial(sorted_intervals, result, view)}
    return checks.merged(Presentation(tables, figures, values=values), checked)


def _overview(result: SubjectLevelResult, view: View) -> Table:
    threshold = view.study.threshold
    style = judged(view.study.criterion)

    def cells(study: PersonStudy) -> list[str]:
        estimates = [person.estimate.value for person in study.persons]
        counts = (len(study.short), len(study.clearly_short))
        return [
            size(len(estimates)),
            style(study.median),
            span(estimates, style),
            *(f"{n:,} ({percent(n / len(estimates))})" for n in counts),
            with_limits(study.shared["typical_residual_sd"], _score_style(study)),
            with_limits(study.shared["sd_log_residual_sd"], number),
        ]

    unit = view.axis_title("", [subset.measure for subset in result.studies])
    header = [Markdown("*n*"), "Median", "Range"]
    header += [f"{what} {exact(threshold)}" for what in ("Below", "Interval below")]
    header += [Markdown("Typical residual *SD*") + unit, Markdown("*ω*")]
    return score_table(view, header, {subset: cells(study) for subset, study in result.studies.items()})


def _score_style(study: PersonStudy) -> Format:
    return in_units(study.shared["typical_residual_sd"].value)


def _person(person: Person, study: PersonStudy, style: Format) -> list[str]:
    sd = with_limits(person.residual_sd, _score_style(study))
    return [
        person.name,
        size(person.trials),
        sd,
        alike(person.estimate, style)(person.estimate.value),
        interval(person.estimate, style),
    ]


def sorted_intervals(result: SubjectLevelResult, view: View) -> Chart:
    """Every person's coefficient and interval, from the lowest to the highest, against the threshold."""
    studies = result.studies
    columns = charts.panel_columns(len(studies))
    width = charts.panel_width(len(studies), columns)
    lowest = min(person.estimate.lower for study in studies.values() for person in study.persons)
    scale = alt.Scale(domain=[max(min(lowest, view.study.threshold) - 0.03, 0), 1], nice=False, zero=False)
    plots = [
        _panel(study, scale, width).properties(title=view.name(subset) * view.several)
        for subset, study in studies.items()
    ]
    return charts.panels(plots, columns)


def _panel(study: PersonStudy, scale: alt.Scale, width: int) -> alt.LayerChart:
    points = pd.DataFrame(
        {"person": person.name, "trials": person.trials, "verdict": SIDES[rank < len(study.short)]}
        | {"estimate": person.estimate.value, "lower": person.estimate.lower, "upper": person.estimate.upper}
        for rank, person in enumerate(study.ranked)
    )
    step = width / len(points)
    axis = alt.Axis(labels=False, ticks=False)
    color = alt.Color("verdict:N", title=None).scale(domain=SIDES, range=[charts.COLORS[0], charts.COLORS[4]])
    base = alt.Chart(points).encode(alt.X("person:N", sort=None, title="Participants", axis=axis), color)
    y = alt.Y(
        "estimate:Q", scale=scale, title=study.primary.kind.capitalize(), axis=charts.coefficient_axis()
    )
    bars = base.mark_rule(opacity=0.6, strokeWidth=min(step / 2, 1)).encode(y="lower:Q", y2="upper:Q")
    dots = base.mark_point(filled=True, opacity=1, size=min(max(step**2 / 2, 14), 36)).encode(
        y,
        alt.Shape("verdict:N", title=None).scale(domain=SIDES, range=["circle", "triangle-down"]),
        tooltip=["person:N", alt.Tooltip("trials:Q", format=".1~f")]
        + [alt.Tooltip(f"{name}:Q", format=".2f") for name in ("estimate", "lower", "upper")],
    )
    return (bars + dots + charts.threshold_rule(study.threshold)).properties(width=width, height=150)
