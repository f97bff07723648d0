"""Pointwise reliability as curves under the ERP, as a channel x time map and on the scalp."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from ...analyses.eeg.averages import Condition
from ...analyses.eeg.pointwise import Curve, PointwiseResult
from ...analyses.eeg.pointwise_design import Crossing
from ...read.epochs.recording import Recording
from ...stats.arrays import Floats
from ...stats.eeg.montage import project
from .. import charts, scalp
from ..base import Chart
from ..lazy import alt
from ..raster import BLUE_TO_CREAM, Colors
from ..text import as_heading
from .traces import Names, by_line, milliseconds, time_axis, traces, zero_line

SOURCES = {"trait": "Trait", "state": "State", "noise": "Noise", "person_site": "Person × site"}
MOST_ERPS = 4


def symbol(result: PointwiseResult) -> str:
    return "G" if result.traveling else "ICC"


def floor(result: PointwiseResult) -> float:
    """Where the axis of coefficients ends. Only the ICC can be negative."""
    return 0 if result.traveling else -0.5


def positions(layout: Recording) -> scalp.Positions:
    known = {name: project(np.array([xyz]))[0] for name, xyz in layout.positions.items()}
    return scalp.place(layout.channels, {name: (float(x), float(y)) for name, (x, y) in known.items()})


def curves(
    result: PointwiseResult,
    panels: Sequence[tuple[Condition, str]],
    names: Names,
    threshold: float,
    with_maps: bool = False,
) -> Chart:
    """For each panel, the ERP above its reliability above the variances, and perhaps its condition's map."""
    times, width = result.layout.times, charts.panel_width(len(panels), len(panels))
    size = {"width": width - 8 * (len(panels) > 2), "height": 75 if with_maps else 100}
    erps = [_erps(result.maps[c].curves[place], result.maps[c].design, names) for c, place in panels]
    visits = by_line(list(dict.fromkeys(name for lines in erps for name in lines)))
    unit_axis = partial(_unit_axis, floor(result), symbol(result))
    rows: list[list[alt.LayerChart | alt.FacetChart]] = [[], [], [], []]
    for (condition, place), lines in zip(panels, erps, strict=True):
        each, x = result.maps[condition].curves[place].reliability, time_axis(times, titled=False)
        best = alt.Chart(alt.InlineData([{"time": result.maps[condition].comparisons[place].best_ms}]))
        best = best.mark_rule(color=charts.GUIDE, strokeWidth=1).encode(x)
        erp = alt.Chart(traces(times, {name: {"mean": wave} for name, wave in lines.items()}))
        erp = erp.mark_line(strokeWidth=1.5).encode(x, _axis("mean", f"Amplitude ({names.unit})"), **visits)
        rows[0].append(
            alt.layer(zero_line(), best, erp).properties(title=as_heading(names(condition, place)), **size)
        )

        limits = {"value": each.coefficient, "lower": each.lower, "upper": each.upper}
        base = alt.Chart(traces(times, {"": limits})).encode(x)
        band = base.mark_area(color="#cccccc", clip=True).encode(unit_axis("lower"), y2="upper:Q")
        line = base.mark_line(color="black", strokeWidth=1.25, clip=True).encode(unit_axis("value"))
        rows[1].append(
            alt.layer(band, zero_line(), best, charts.threshold_rule(threshold), line).properties(**size)
        )

        parts = {
            label: {"variance": each.variances[s]} for s, label in SOURCES.items() if s in each.variances
        }
        line = alt.Chart(traces(times, parts)).mark_line(strokeWidth=1.25)
        line = line.encode(
            time_axis(times, titled=not with_maps),
            _axis("variance", f"Variance ({'µV²/cm⁴' if '/' in names.unit else 'µV²'})"),
            **by_line(list(parts)),
        )
        rows[2].append(alt.layer(zero_line(), line).properties(**size))
        if with_maps:
            rows[3].append(_map(result, condition, size["width"], (48, 200)))
    stacked = (
        alt.hconcat(*row, bounds="flush", spacing=charts.AXIS + 8).resolve_scale(y="shared")
        for row in rows
        if row
    )
    return alt.vconcat(*stacked, spacing=8).resolve_scale(
        color="independent", strokeDash="independent", fill="independent"
    )


def _axis(field: str, title: str) -> alt.Y:
    return alt.Y(f"{field}:Q", title=title).axis(minExtent=34, tickCount=4)


def _unit_axis(lowest: float, title: str, field: str) -> alt.Y:
    axis = charts.coefficient_axis()
    axis.values, axis.tickCount, axis.minExtent = [-0.5, 0, 0.5, 1], 4, 34
    return alt.Y(f"{field}:Q", scale=alt.Scale(domain=[lowest, 1], nice=False), axis=axis, title=title)


def _erps(curve: Curve, design: Crossing, names: Names) -> dict[str, Floats]:
    """The grand average of each occasion (with one, of each site), or of all if they are many."""
    by_occasion = len(design.occasions) > 1
    facet, levels = ("Session", design.occasions) if by_occasion else ("Site", design.sites)
    if len(levels) > MOST_ERPS:
        return {f"All {facet.lower()}s": curve.erp.mean(axis=(0, 1))}
    waves = curve.erp.mean(axis=0 if by_occasion else 1)
    labels = [names.session(level) if by_occasion else names.label(level, "site") for level in levels]
    return dict(zip(labels, waves, strict=True))


def channel_maps(result: PointwiseResult, conditions: Sequence[Condition], names: Names) -> Chart:
    width, heights = charts.panel_width(len(conditions)), (90, 640 if len(conditions) <= 2 else 300)
    return charts.panels([_map(result, c, width, heights).properties(title=names(c)) for c in conditions])


def _map(
    result: PointwiseResult, condition: Condition, width: int, heights: tuple[int, int]
) -> alt.LayerChart | alt.FacetChart:
    """Channels x time, at the least to the most height."""
    times, channels, colors = result.layout.times, list(result.layout.channels), Colors(symbol(result))
    height = int(np.clip(10 * len(channels), *heights))
    labeled = channels[:: int(np.ceil(10 * len(channels) / height))]
    half_step = (times[1] - times[0]) / 2
    x = time_axis(np.array([times[0] - half_step, times[-1] + half_step]))
    y = alt.Y("channel:N", scale=alt.Scale(domain=channels, type="band"), title="Channel")
    y = y.axis(values=labeled, minExtent=34, labelFontSize=11 if height >= 12 * len(channels) else 9)
    # An image has neither axes nor a legend, so an invisible mark supplies them.
    frame = alt.Chart(pd.DataFrame({"channel": channels[:1], "time": times[0], "value": 0}))
    frame = frame.mark_point(size=0, aria=False, opacity=1).encode(x, y, colors.encoding("value"))
    found, blank = result.maps[condition].curves, np.full(len(times), np.nan)
    values = np.array([found[c].reliability.coefficient if c in found else blank for c in channels])
    # Viewers blur an image as they stretch it, which must not mix channels.
    pixels = values.repeat(max(4 * height // len(channels), 1), axis=0)
    return alt.layer(colors.image(pixels, width, height), frame).properties(width=width, height=height)


def scalp_maps(result: PointwiseResult, panels: Sequence[tuple[Condition, str]], names: Names) -> Chart:
    """Amplitude above reliability, at the peak and at the best point of each panel's curve."""
    known, amplitudes, coefficients = positions(result.layout), {}, {}
    for (condition, place), moment in product(panels, ("Peak", "Most reliable")):
        comparison = result.maps[condition].comparisons[place]
        time = comparison.best_ms if moment == "Most reliable" else comparison.largest_ms
        sample = int(np.argmin(np.abs(result.layout.times - time)))
        found = {c: curve for c, curve in result.maps[condition].curves.items() if c in known}
        title = (names(condition, place), f"{moment}, {milliseconds(time)} ms")
        amplitudes[title] = {c: float(curve.erp[..., sample].mean()) for c, curve in found.items()}
        coefficients[title] = {c: float(curve.reliability.coefficient[sample]) for c, curve in found.items()}
    largest = max(abs(value) for values in amplitudes.values() for value in values.values()) or 1
    step = 2 * 10 ** np.floor(np.log10(largest / 2))
    limit = float(np.ceil(largest / step) * step)
    colors = Colors(f"Amplitude ({names.unit})", -limit, limit, BLUE_TO_CREAM)
    top = [
        scalp.scalp_map(values, colors, known=known, size=135).properties(
            title=alt.Title(list(title), fontSize=10, limit=150)
        )
        for title, values in amplitudes.items()
    ]
    bottom = [
        scalp.scalp_map(values, Colors(symbol(result)), known=known, size=135)
        for values in coefficients.values()
    ]
    return alt.vconcat(alt.hconcat(*top, spacing=14), alt.hconcat(*bottom, spacing=14)).resolve_scale(
        fill="independent"
    )
