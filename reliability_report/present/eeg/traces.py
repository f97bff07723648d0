"""What the figures and tables of waveforms share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from math import ceil

import pandas as pd

from ...analyses.eeg.averages import Condition, epoch_data, waves
from ...stats.arrays import Floats
from .. import charts
from ..base import View
from ..lazy import alt
from ..numbers import number

MOST_POINTS = 400
"""More samples than these would be finer than a printed line."""


class Names:
    """Names that tell conditions and channels apart, and leave out what all have in common."""

    def __init__(self, conditions: Iterable[Condition], view: View) -> None:
        self.label, self._cohort = view.label, view.cohort
        self.unit = epoch_data(view.context).recordings.layout.amplitude_unit
        self.differences = {name: parts for name, parts in waves(view.context).items() if len(parts) > 1}
        self._varies = [len(set(levels)) > 1 for levels in zip(*conditions, strict=True)]

    def __call__(self, condition: Condition, place: str = "") -> str:
        levels = [level for level, varies in zip(condition, self._varies, strict=True) if varies]
        return ", ".join(self.label(level) for level in (*levels, place) if level)

    def phrase(self, condition: Condition) -> str:
        """A condition for a sentence: errors in the OCD group. It is empty where there is only one."""
        words = (self._cohort(condition.group), self.label(condition.event))
        return " in ".join(reversed(list(compress(words, self._varies))))

    def session(self, occasion: str) -> str:
        """Such as Session 1, or the author's own label for it."""
        label = self.label(occasion, of="occasion")
        return f"Session {label}" if label and label == occasion else label


def milliseconds(time: float) -> str:
    return number(time, 0)


def traces(times: Floats, lines: Mapping[str, Mapping[str, Floats]], most: int = MOST_POINTS) -> pd.DataFrame:
    """Named lines in long form, thinned and rounded for drawing."""
    frames = (
        pd.DataFrame({"line": name, "time": times, **columns})[:: ceil(len(times) / most)]
        for name, columns in lines.items()
    )
    frame = pd.concat(frames, ignore_index=True)
    numbers = frame.select_dtypes("number")
    return frame.assign(**numbers.map(lambda value: float(f"{value:.5g}")))


def time_axis(times: Floats, *, titled: bool = True, field: str = "time") -> alt.X:
    scale = alt.Scale(domain=[float(times[0]), float(times[-1])], nice=False)
    axis = alt.Axis(tickCount=5, format="d", labels=titled, labelFlush=False)
    return alt.X(f"{field}:Q", scale=scale, axis=axis, title="Time (ms)" if titled else None)


def zero_line() -> alt.Chart:
    return alt.Chart(alt.InlineData([{}])).mark_rule(color="#bbbbbb", strokeWidth=0.75).encode(y=alt.datum(0))


def foremost(conditions: Sequence[Condition], most: int) -> list[Condition]:
    """Those that a figure has room for, in their order. Difference waves have priority."""
    kept = sorted(conditions, key=lambda condition: " - " not in condition.event)[:most]
    return [condition for condition in conditions if condition in kept]


def by_line(names: Sequence[str]) -> dict[str, alt.Color | alt.StrokeDash]:
    """Color and dash, with a legend only where there are several lines and a style for each."""
    styles = charts.by_series("line", names)
    columns = max(80 // (max(map(len, names)) + 4), 3)
    legend = alt.Legend(columns=columns, symbolType="stroke", symbolOpacity=1)
    told_apart = 1 < len(names) <= len(charts.COLORS)
    return {key: style.legend(legend if told_apart else None) for key, style in styles.items()}


def band_color(name: str, names: Sequence[str]) -> str:
    """The color of a line in `by_line`. An encoding for its band would spoil the lines' legend."""
    return charts.COLORS[names.index(name) % len(charts.COLORS)]
