"""Curves over the number of trials, with a panel for each subset and a line for each occasion."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import pandas as pd

from ...analyses.classical.trials import OccasionSample, by_subset
from ...stats.intervals import Estimate
from .. import charts
from ..base import Chart, View
from ..layout import five_tick_axis, small_panels
from ..lazy import alt
from .samples import MOST_SERIES, occasion_title


def curve_plot(
    curves: Mapping[OccasionSample, Mapping[int, Estimate]],
    title: str,
    floor: float,
    target: float,
    view: View,
) -> Chart:
    frames = by_subset(
        {
            sample: pd.DataFrame({"trials": n, **vars(each)} for n, each in curve.items()).assign(
                occasion=occasion_title(sample, view)
            )
            for sample, curve in curves.items()
        }
    )
    occasions = list(dict.fromkeys(occasion_title(sample, view) for sample in curves))
    columns, width = small_panels(frames, view)
    plots = [
        _panel(pd.concat(own), occasions, title, floor, target).properties(
            title=view.name(subset) * view.several, width=width, height=120
        )
        for subset, own in frames.items()
    ]
    return charts.panels(plots, columns)


def _panel(
    points: pd.DataFrame, occasions: list[str], title: str, floor: float, target: float
) -> alt.LayerChart:
    fewest, most = int(points["trials"].min()), int(points["trials"].max())
    ticks = [2**power for power in range(fewest.bit_length() - 1, most.bit_length())]
    x = alt.X("trials:Q", title="Trials").scale(type="log", nice=False, domain=[fewest, most])
    x = x.axis(values=ticks[:: 1 + len(ticks) // 6], format="d")
    y = partial(alt.Y, title=title, scale=alt.Scale(domain=[floor, 1]), axis=five_tick_axis())
    base = alt.Chart(points.assign(series=points["occasion"].map(occasions.index))).encode(
        x, detail="occasion:N"
    )
    band = base.mark_area(opacity=0.15, color=charts.COLORS[0], clip=True).encode(y("lower:Q"), y2="upper:Q")
    line = base.mark_line(color=charts.COLORS[0], clip=True).encode(
        y("value:Q"),
        tooltip=["trials:Q", alt.Tooltip("value:Q", title=title.lower(), format=".2f")],
    )
    bands = [band]
    if 1 < len(occasions) <= MOST_SERIES:
        line = line.encode(**charts.by_series("occasion", occasions))
        # A fill encoding without a legend would take the lines' legend with it.
        bands = [
            band.mark_area(opacity=0.15, color=color, clip=True).transform_filter(alt.datum.series == index)
            for index, color in enumerate(charts.COLORS[: len(occasions)])
        ]
    return alt.LayerChart(layer=[*bands, line, charts.threshold_rule(target)])
