"""The chart of grand averages with the scored windows shaded, for the report, `init` and the app."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...stats.arrays import Floats
from .. import charts
from ..base import Chart
from ..lazy import alt
from .traces import band_color, by_line, time_axis, traces, zero_line


@dataclass(frozen=True)
class Panel:
    """The waveforms at one channel or cluster, by the names that the legend gives them."""

    means: Mapping[str, Floats]
    errors: Mapping[str, Floats] = field(default_factory=dict)
    """The standard errors of those waveforms that are to have a band."""
    windows: Sequence[tuple[float, float]] = ()
    """The scoring windows, in milliseconds."""


def grand_averages(times: Floats, panels: Mapping[str, Panel], unit: str = "µV") -> Chart:
    """A titled plot for each panel, all on one vertical scale. `times` are in milliseconds."""
    names = list(dict.fromkeys(name for panel in panels.values() for name in panel.means))
    styles = by_line(names)
    size = {"width": charts.panel_width(len(panels)), "height": 150 if len(panels) <= 2 else 105}
    x, title = time_axis(times), f"Amplitude ({unit})"
    plots = []
    for name, panel in panels.items():
        layers = [zero_line()]
        if panel.windows:
            # Every other window is darker, so that adjacent ones can be told apart.
            spans = [
                {"time": max(start, times[0]), "end": min(end, times[-1]), "shade": (0.1, 0.18)[place % 2]}
                for place, (start, end) in enumerate(panel.windows)
            ]
            shade = alt.Chart(alt.InlineData(spans)).mark_rect(fill="black", aria=False)
            layers.insert(0, shade.encode(x, alt.Opacity("shade:Q", scale=None), x2="end:Q"))
        for line, se in panel.errors.items():
            limits = traces(times, {line: {"low": panel.means[line] - se, "high": panel.means[line] + se}})
            band = alt.Chart(limits).mark_area(opacity=0.2, color=band_color(line, names))
            layers.append(band.encode(x, alt.Y("low:Q", title=title), y2="high:Q"))
        lines = alt.Chart(traces(times, {line: {"mean": mean} for line, mean in panel.means.items()}))
        layers.append(lines.mark_line(strokeWidth=1.5).encode(x, alt.Y("mean:Q", title=title), **styles))
        plots.append(alt.layer(*layers).properties(title=name, **size))
    return charts.panels(plots).resolve_scale(y="shared")
