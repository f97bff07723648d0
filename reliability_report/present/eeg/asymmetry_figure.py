"""Split-half reliability by number of epochs, with the place where each curve meets the threshold."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from ...analyses.eeg.asymmetry import Consistency
from .. import charts
from ..base import Chart
from ..lazy import alt
from .traces import band_color, by_line

HALVES = {"random": "Random halves", "blocks": "Separate blocks"}


def curves(rows: Mapping[str, Mapping[str, Consistency]], threshold: float) -> Chart:
    """For each named row of named lines, a panel for each kind of halves."""
    points = pd.DataFrame(
        {"panel": f"{title}: {words.lower()}" if title else words, "line": line, "epochs": n}
        | estimate.columns
        | {"meets": point == each.curves[halves].needed}
        for title, lines in rows.items()
        for halves, words in HALVES.items()
        for line, each in lines.items()
        for point, (n, estimate) in enumerate(zip(each.lengths, each.curves[halves].estimates, strict=True))
    ).round(4)
    names, panels = list(points["line"].unique()), points.groupby("panel", sort=False)
    # A lower limit far below zero would flatten the curves, and says no more than zero does.
    lowest = min(threshold, points["estimate"].min(), max(0, points["lower"].min()))
    scale = alt.Scale(domain=[max(lowest // 0.1 * 0.1, -1), 1], nice=False, zero=False)
    y = partial(alt.Y, scale=scale, axis=charts.coefficient_axis(), title="Reliability")
    x = alt.X("epochs:Q", title="Epochs").scale(domain=[0, int(points["epochs"].max())], nice=False)
    tooltip = [alt.Tooltip("line:N", title="Score"), "epochs:Q", alt.Tooltip("estimate:Q", format=".2f")]
    styles, plots = by_line(names), []
    for title, own in panels:
        base = alt.Chart(own.drop(columns="panel")).encode(x.axis(tickCount=6))
        line = base.mark_line(strokeWidth=1.5, clip=True, point=own["epochs"].nunique() == 1)
        bands, marks = [], []
        for name in own["line"].unique():
            one, color = (
                base.transform_filter(alt.FieldEqualPredicate(field="line", equal=name)),
                band_color(name, names),
            )
            band = one.mark_area(
                fill=color, fillOpacity=0.08, stroke=color, strokeWidth=0.5, clip=True, aria=False
            )
            bands.append(band.encode(y("lower:Q"), y2="upper:Q"))
            # Open and of different shapes, so that marks at one place do not hide each other.
            shape = charts.SHAPES[names.index(name)]
            mark = one.transform_filter("datum.meets").mark_point(
                color=color, shape=shape, size=55, strokeWidth=1.5, opacity=1
            )
            marks.append(mark.encode(y("estimate:Q"), tooltip=tooltip))
        curve = line.encode(y("estimate:Q"), tooltip=tooltip, **styles)
        layers = [*bands, charts.threshold_rule(threshold), curve, *marks]
        size = {"width": charts.panel_width(2), "height": {1: 190, 2: 130}.get(len(rows), 100)}
        plots.append(alt.layer(*layers).properties(title=str(title), **size))
    return charts.panels(plots)
