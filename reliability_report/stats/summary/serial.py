"""The estimate of the correlation between neighbouring trials."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints

FAR = np.arange(2, 9)
"""The lags with which lag 1 is compared. By the last of them, a correlation of .5 has faded to .004."""
STRONGEST = float(np.exp(-1 / FAR.mean()))
"""The correlation that takes those lags to fade to 1 / e. They cannot measure a slower drift."""
PRIOR_SD = 0.2
"""How large rho is expected to be where the trials are too few to tell. docs/summary.md has the source."""
_RHOS = np.linspace(STRONGEST, -STRONGEST, 401)


class Serial(NamedTuple):
    """The correlation between neighbouring trials, and its standard error."""

    rho: float = 0.0
    error: float = 0.0


def serial_dependence(residuals: Floats, recording: Ints) -> Serial:
    """Estimate rho from the pooled semivariogram. Each recording's trials are adjacent and in order."""
    n = np.bincount(recording)
    usable = n > FAR[0]

    def squared_steps(lag: int) -> Floats:
        steps = (residuals[lag:] - residuals[:-lag]) ** 2 * (recording[lag:] == recording[:-lag])
        return np.bincount(recording[lag:], steps, len(n))[usable]

    if usable.sum() < 2 or not (far_steps := sum(map(squared_steps, FAR.tolist()), np.zeros(1))).any():
        return Serial()
    near_pairs, far_pairs = n[usable] - 1, np.maximum(n[usable, None] - FAR, 0)
    # For independent trials, the ratio of a recording's two semivariances has the variance 1 / weights.
    weights = 1 / (1 / near_pairs + 1 / far_pairs.sum(axis=1))
    near, far = weights * squared_steps(1) / near_pairs, weights * far_steps / far_pairs.sum(axis=1)
    ratio = near.sum() / far.sum()
    between_recordings = np.std(near - ratio * far, ddof=1) * np.sqrt(len(near)) / far.sum()
    error = float(max(between_recordings, 1 / np.sqrt(weights.sum())))

    lags = np.average(far_pairs / far_pairs.sum(axis=1, keepdims=True), axis=0, weights=weights)
    expected_ratios = (1 - _RHOS) / (1 - _RHOS[:, None] ** FAR @ lags)
    rho = float(np.interp(ratio, expected_ratios, _RHOS))
    # Near 0, the ratio falls by as much as rho rises, so the two have the same standard error.
    trust = PRIOR_SD**2 / (PRIOR_SD**2 + error**2)
    return Serial(trust * rho, trust**0.5 * error)


def is_sorted(values: Floats | Ints, recording: Ints) -> bool:
    """Whether most steps are in recordings whose values only rise or only fall, as no time series does."""
    steps = np.r_[0, np.sign(np.diff(values)) * (np.diff(recording) == 0)]
    net, moves = np.bincount(recording, steps), np.bincount(recording, np.abs(steps))
    moves[np.bincount(recording) <= FAR[0]] = 0  # two trials cannot turn
    return bool(2 * moves[np.abs(net) == moves].sum() > moves.sum())
