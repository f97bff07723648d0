"""From a fit's draws to estimates with intervals, and to the fewest trials that reach a threshold."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Draws, Floats
from ..criterion import Criterion
from ..intervals import TAILS, Estimate
from ..search import fewest_within
from .result import Fit

LONGEST_PROJECTION = 1_000_000
"""The most trials to which a D-study is projected. Its coefficient there is taken for its ceiling."""
Quantity = Callable[[Fit], Draws]
"""Anything computed per draw. Its last two axes are chains and draws."""


class Minimum(NamedTuple):
    """The fewest trials that reach a threshold, or None with the highest value that any count gives."""

    trials: int | None
    ceiling: float = np.nan


@dataclass(frozen=True)
class Estimator:
    """Turns a fit's draws into estimates with 95% intervals.

    The point is the posterior median or mean. For REML it is the quantity at the REML variances,
    and the limits are bootstrap percentiles.
    """

    fit: Fit
    point: Literal["median", "mean"] = "median"

    def __call__(self, quantity: Quantity) -> Estimate:
        return Estimate(*map(float, self._summary(quantity)))

    def each(self, quantity: Quantity) -> list[Estimate]:
        """One estimate for each entry along a quantity's first axis, such as a curve's sizes."""
        return [Estimate(*numbers) for numbers in self._summary(quantity).T.tolist()]

    def minimum_trials(
        self, curve: Callable[[Fit, float], Draws], criterion: Criterion, *, monotone: bool = True
    ) -> Minimum:
        """The smallest n at which the estimate of `curve(fit, n)`, or its lower limit, reaches the threshold.

        Some draws of stability fall with n while others rise, so their median can do both. But each
        draw is monotone, so the larger of its values at the ends of a range bounds it within, and ranges
        whose bound misses the threshold are passed over. Draws that are not `monotone` are taken to be so
        within short ranges.
        """
        fit = self.fit if criterion.lower_limit else self._point_fit

        def judged(draws: Draws) -> float:
            return float(_quantiles(draws, TAILS[0])[0] if criterion.lower_limit else self._center(draws))

        at = cache(lambda n: curve(fit, n))

        def possible(low: int, high: int) -> bool:
            return bool(criterion.reached(judged(np.maximum(at(low), at(high)))))

        if trials := fewest_within(possible, most=LONGEST_PROJECTION, growth=10 if monotone else 1.2):
            return Minimum(trials)
        counts = np.unique(np.geomspace(1, LONGEST_PROJECTION, 25).round())
        return Minimum(None, max(judged(at(n)) for n in counts))

    @property
    def _point_fit(self) -> Fit:
        fit = self.fit
        if fit.bayesian:
            return fit
        return replace(fit, covariances=fit.reml_covariances[None, None], means=fit.reml_means[None, None])

    def _center(self, draws: Draws) -> Floats:
        if not self.fit.bayesian:
            return draws[..., 0, 0]
        return draws.mean(axis=(-2, -1)) if self.point == "mean" else _quantiles(draws, 0.5)[0]

    def _summary(self, quantity: Quantity) -> Floats:
        at_point = quantity(self._point_fit)
        if self.fit.bayesian and self.point == "median":
            return _quantiles(at_point, 0.5, *TAILS)
        value = self._center(at_point)
        if not self.fit.has_draws:
            return np.stack([value, value * np.nan, value * np.nan])
        draws = at_point if self.fit.bayesian else quantity(self.fit)
        return np.stack([value, *_quantiles(draws, *TAILS)])


def _quantiles(draws: Draws, *shares: float) -> Floats:
    """As `np.quantile` over chains and draws, which takes several times as long as sorting them."""
    ordered = np.sort(draws.reshape(*draws.shape[:-2], -1))
    fraction, below = np.modf(np.array(shares) * (ordered.shape[-1] - 1))
    low, high = (ordered[..., (below + step).astype(int)] for step in (0, fraction > 0))
    return np.moveaxis(np.where(np.isnan(ordered[..., -1:]), np.nan, low + fraction * (high - low)), -1, 0)
