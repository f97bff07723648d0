"""The coefficient along each covariate, with its credible band."""

from __future__ import annotations

import pandas as pd

from ...analyses.gtheory.covariate import CovariateResult, CovariateStudy
from .. import charts
from ..base import Chart, View
from ..layout import five_tick_axis, small_panels
from ..lazy import alt
from ..text import as_heading
from ..variable_names import variable_name


def bands(result: CovariateResult, view: View) -> Chart:
    """A panel for each covariate and score."""
    places = range(len(view.data.columns.covariate))
    panels = [(subset, place) for place in places for subset in result.studies]
    columns, width = small_panels([subset for subset, _ in panels], view)
    plots = [
        _panel(result.studies[subset], place, view).properties(
            title=view.name(subset) * view.several, width=width, height=120
        )
        for subset, place in panels
    ]
    return charts.panels(plots, columns)


def _panel(study: CovariateStudy, place: int, view: View) -> alt.LayerChart:
    trend = study.trends[place]
    x = (
        alt.X(
            "value:Q",
            title=view.axis_title(
                as_heading(variable_name(trend.covariate.name, view)), [trend.covariate.name]
            ),
        )
        .scale(zero=False, nice=False)
        .axis(tickCount=4, format=",.6~g")
    )
    y = alt.Y("estimate:Q", title="Dependability", axis=five_tick_axis()).scale(domain=[0, 1])
    curve = alt.Chart(pd.DataFrame({"value": at} | each.columns for at, each in trend.curve.items())).encode(
        x
    )
    layers = [curve.mark_area(color=charts.COLORS[3], opacity=0.4).encode(y="lower:Q", y2="upper:Q")]
    if study.persons:
        own = [each.value for each in study.persons.values()]
        persons = alt.Chart(pd.DataFrame({"value": study.person_values[:, place], "estimate": own}))
        layers.append(persons.mark_point(filled=True, size=10, color=charts.GUIDE).encode(x, y))
    line = curve.mark_line(color=charts.COLORS[0]).encode(y)
    return alt.LayerChart(layer=[*layers, line, charts.threshold_rule(study.settings.threshold)])
