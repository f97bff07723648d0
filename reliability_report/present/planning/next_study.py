"""The table and the sample-size curves of the section on future studies."""

from __future__ import annotations

from functools import partial
from math import isfinite, isnan

import numpy as np
import pandas as pd

from ...analyses.planning.next_study import CORRELATION, GROUPS, NextStudyResult, Plan, Projection
from ...stats.intervals import Estimate
from ...stats.power import MOST_PERSONS
from .. import charts
from ..base import Chart, Presentation, Table, View, blocks
from ..classical.comparison import QUESTIONS
from ..lazy import alt
from ..numbers import NO_BREAK, UNDEFINED, coefficient, number
from ..text import Markdown

HEADERS = {CORRELATION: Markdown("*N* for the correlation"), GROUPS: Markdown("*n* per group")}
SERIES = {CORRELATION: "Correlation (in all)", GROUPS: "Group difference (per group)"}
_MOST_ROWS = 27
"""A longer table stays out of the standard form."""


def present(result: NextStudyResult, view: View) -> Presentation:
    projections = {subset: result.projections[subset] for subset in view.in_order(result.projections)}
    plans = [plan for each in projections.values() for plan in each.plans]
    curves = {view.name(subset): each for subset, each in projections.items() if _points(each)}
    questions = list(dict.fromkeys(each.question for each in projections.values()))
    first = next(iter(projections.values()))
    return Presentation(
        tables={"next-study": _table(result, view)},
        charts={"next-study": partial(persons_by_trials, curves)} if curves else {},
        values={
            "reliabilities": [QUESTIONS[question].lower() for question in questions],
            "sessions": max(each.sessions for each in projections.values()),
            "without_error": _needs(result.without_error),
            "needed": _needs({name: n.value for name, n in first.observed.persons.items()}),
            "is_short": len(plans) <= _MOST_ROWS,
            "has_curves": bool(curves),
            "has_trials": any(plan.trials > 0 for plan in plans),
            "compares_trials": len(plans) > len(projections),
            "counts_differences": any(
                s not in view.data.subsets and p.observed.trials > 0 for s, p in projections.items()
            ),
            "hidden_occasion": "internal_consistency" in questions,
        },
    )


def _needs(counts: dict[str, float]) -> list[str]:
    """Such as: 85 participants, and 64 participants per group."""
    words = (f"{_persons(n)} participants{' per group' * (name == GROUPS)}" for name, n in counts.items())
    return [each.replace(f">{NO_BREAK}", "more than ") for each in words]


def _persons(count: float) -> str:
    return f">{NO_BREAK}{number(MOST_PERSONS, 0)}" if count > MOST_PERSONS else number(count, 0)


def _persons_with_limits(estimate: Estimate) -> str:
    """An infinite limit is still a limit."""
    if isnan(estimate.lower) or not estimate.lower <= MOST_PERSONS:
        return _persons(estimate.value)
    return f"{_persons(estimate.value)} [{_persons(estimate.lower)},{NO_BREAK}{_persons(estimate.upper)}]"


def _table(result: NextStudyResult, view: View) -> Table:
    header = ["Score", "Trials", "Reliability", Markdown("Highest possible *r*")]
    header += [HEADERS[quantity] for quantity in result.without_error]
    has_trials = any(each.observed.trials > 0 for each in result.projections.values())
    shown = [k for k in range(len(header)) if (k != 1 or has_trials) and (k != 3 or result.correlation)]
    rows: dict[str, list[list[str]]] = {}
    for subset in view.in_order(result.projections):
        projection = result.projections[subset]
        for plan in projection.plans:
            cells = [
                view.score_name(subset) if plan is projection.plans[0] else "",
                *_cells(plan, projection),
            ]
            rows.setdefault(view.label(subset.group, "group"), []).append([cells[k] for k in shown])
    return Table([header[k] for k in shown], blocks(rows))


def _cells(plan: Plan, projection: Projection) -> list[str]:
    trials = UNDEFINED if isnan(plan.trials) else number(plan.trials, 0)
    if plan is projection.observed and len(projection.plans) > 1:
        trials += " (observed)"
    counts = map(_persons_with_limits, plan.persons.values())
    return [trials, coefficient(plan.reliability.value), coefficient(plan.ceiling.value), *counts]


def _points(projection: Projection) -> list[dict[str, object]]:
    return [
        {"trials": plan.trials, "effect": SERIES[quantity], "persons": needed.value}
        | {"lower": needed.lower, "upper": min(needed.upper, MOST_PERSONS)}
        for plan in projection.curve
        for quantity, needed in plan.persons.items()
        if isfinite(needed.value)
    ]


def persons_by_trials(projections: dict[str, Projection]) -> Chart:
    columns = charts.panel_columns(len(projections))
    width = charts.panel_width(len(projections), columns)
    plots = [_panel(o).properties(title=name, width=width, height=150) for name, o in projections.items()]
    return charts.panels(plots, columns)


def _panel(projection: Projection) -> alt.LayerChart:
    points = pd.DataFrame(_points(projection))
    effects = [SERIES[quantity] for quantity in projection.observed.persons]
    # A coefficient near zero sends the upper limit to millions, which would flatten the curve.
    top = min(np.nanmax(points[["persons", "upper"]].to_numpy()), 3 * points["persons"].max())
    scale = alt.Scale(domain=[0, top], nice=False)
    x = alt.X("trials:Q", title="Trials", scale=alt.Scale(domain=[0, points["trials"].max()], nice=False))
    base = alt.Chart(points).encode(x.axis(tickCount=5))
    bands = [
        base.transform_filter(alt.datum.effect == effect)
        .mark_area(color=color, opacity=0.2, clip=True)
        .encode(alt.Y("lower:Q", scale=scale), y2="upper:Q")
        for effect, color in zip(effects, charts.COLORS, strict=False)
    ]
    line = base.mark_line().encode(
        alt.Y("persons:Q", title="Participants needed", scale=scale).axis(tickCount=5),
        **charts.by_series("effect", effects),
    )
    return alt.layer(*bands) + line + charts.threshold_rule(projection.observed.trials, "x")
