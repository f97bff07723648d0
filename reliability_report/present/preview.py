"""The grand average that `init` draws, from which to choose channels and a window."""

from collections.abc import Sequence

import numpy as np

from ..read.epochs.averages import Averages
from .base import Chart
from .eeg.grand_average import Panel, grand_averages

MOST_PANELS = 6
MIDLINE = ("fz", "fcz", "cz", "cpz", "pz", "oz")


def preview(averages: Averages, channels: Sequence[str], window: Sequence[float]) -> Chart:
    """All events together, since a window that is chosen on their difference biases that difference.

    The panels are the given channels, the midline, and then the channels with the largest deflections.
    """
    waves = {
        n: w for n, w in zip(averages.channels, averages.by_channel(), strict=True) if np.isfinite(w).all()
    }
    ranked = sorted(waves, key=lambda n: (n not in channels, n.casefold() not in MIDLINE, -np.ptp(waves[n])))
    panels = {
        name: Panel(means={"All events": wave}, windows=[(window[0], window[1])] * (name in channels))
        for name, wave in waves.items()
        if name in ranked[:MOST_PANELS]
    }
    return grand_averages(averages.times, panels, unit=averages.unit)
