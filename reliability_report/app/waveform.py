"""The geometry of the waveform on which the window is dragged.

It has the colors of the report's charts, but is plain SVG, since it is drawn again at each click.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from ..present.charts import COLORS, DASHES
from ..present.numbers import MINUS
from ..stats.arrays import Floats

WIDTH, HEIGHT = 820, 330
LEFT, RIGHT, TOP, BOTTOM = 58, 804, 10, 286
"""The edges of the plot within the picture."""
MOST_TICKS = 9


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    start: float
    end: float
    """Where `low` and `high` lie in the picture."""

    def at(self, value: float) -> float:
        share = (min(max(value, self.low), self.high) - self.low) / (self.high - self.low)
        return round(self.start + float(share) * (self.end - self.start), 1)

    @property
    def ticks(self) -> list[tuple[float, str]]:
        step = _round_step(self.high - self.low)
        counts = range(math.ceil(self.low / step - 1e-6), math.floor(self.high / step + 1e-6) + 1)
        return [(self.at(count * step), f"{count * step:g}".replace("-", MINUS)) for count in counts]


@dataclass(frozen=True)
class Trace:
    name: str
    path: str
    color: str
    dashes: str


@dataclass(frozen=True)
class Waveform:
    time: Axis
    amplitude: Axis
    traces: Sequence[Trace]
    size: tuple[int, int] = (WIDTH, HEIGHT)


def waveform(times: Floats, waves: Mapping[str, Floats], behind: Floats | None = None) -> Waveform:
    """`behind` is the grand average, which is drawn in gray behind one participant's waves."""
    values = np.concatenate([[0.0], *waves.values(), [] if behind is None else behind])
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    step = _round_step(high - low or 1.0)
    amplitude = Axis(step * math.floor(low / step - 0.1), step * math.ceil(high / step + 0.1), BOTTOM, TOP)
    time = Axis(float(times[0]), float(times[-1]), LEFT, RIGHT)

    def path(wave: Floats) -> str:
        pairs = zip(times, wave, strict=True)
        points = [f"{time.at(when)},{amplitude.at(value)}" for when, value in pairs if np.isfinite(value)]
        return f"M{' '.join(points)}" if points else ""

    traces = [] if behind is None else [Trace("Grand average", path(behind), "#b4bcc4", "1 0")]
    for (name, wave), color, dashes in zip(waves.items(), cycle(COLORS), cycle(DASHES)):
        traces.append(Trace(name, path(wave), color, " ".join(map(str, dashes))))
    return Waveform(time, amplitude, traces)


def _round_step(span: float) -> float:
    """1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(span / MOST_TICKS))
    return next(power * factor for factor in (1, 2, 5, 10) if span / (power * factor) <= MOST_TICKS)
