"""What a future balanced study would find, by simulating its mean squares."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np
from scipy.special import chdtri

from ..arrays import Floats
from ..intervals import TAILS
from .design import PERSON, TRIAL, Design
from .dstudy import Coefficient

STUDIES = 2000
INTERVAL_DRAWS = 300


@dataclass(frozen=True, eq=False)
class Forecast:
    """The estimates of one coefficient in studies whose true variances are drawn from `variances`."""

    design: Design
    coefficient: Coefficient
    variances: Mapping[str, Floats]
    """Posterior draws of each effect's variance, or a single assumed value."""
    levels: Mapping[str, float]
    """How many levels of each facet but trial the study will have."""
    sizes: Mapping[str, float]
    """How many of those the coefficient's score is averaged over."""
    seed: int = 0

    def true(self, trials: int) -> Floats:
        return self._coefficient(self._truth, trials)

    def estimates(self, persons: int, trials: int) -> Floats:
        """Each simulated study's ANOVA estimate."""
        weights, mean_squares, _ = self._studies(persons, trials)
        return self._coefficient(mean_squares @ np.linalg.inv(weights).T, trials)

    def lower_limits(self, persons: int, trials: int) -> Floats:
        """Each study's lower 95% limit, from dividing its mean squares by chi-square pivots."""
        weights, mean_squares, df = self._studies(persons, trials)
        expected = mean_squares[:, None] / self._chi_square_ratios(INTERVAL_DRAWS, df, stream=1)
        return np.quantile(self._coefficient(expected @ np.linalg.inv(weights).T, trials), TAILS[0], axis=1)

    @cached_property
    def _truth(self) -> Floats:
        draws = np.column_stack([np.ravel(self.variances[effect.name]) for effect in self.design.effects])
        return draws[np.arange(STUDIES) * len(draws) // STUDIES]

    def _studies(self, persons: int, trials: int) -> tuple[Floats, Floats, Floats]:
        """The weights of the expected mean squares, studies x effects of mean squares, and their df."""
        design, n = self.design, {**self.levels, PERSON: persons, TRIAL: trials}
        weights = np.array(
            [
                [
                    prod(n[name] for name in design.names if name not in effect.facets)
                    * (set(stratum.facets) <= set(effect.facets))
                    for effect in design.effects
                ]
                for stratum in design.effects
            ],
            dtype=float,
        )
        df = np.array([_degrees_of_freedom(design, effect.facets, n) for effect in design.effects])
        return weights, self._truth @ weights.T * self._chi_square_ratios(STUDIES, df, stream=0), df

    def _chi_square_ratios(self, count: int, df: Floats, stream: int) -> Floats:
        """From the same quantiles at every sample size, so that a search meets a smooth curve."""
        quantiles = np.tile((np.arange(count)[:, None] + 0.5) / count, len(df))
        return chdtri(df, np.random.default_rng([self.seed, stream]).permuted(quantiles, axis=0)) / df

    def _coefficient(self, variances: Floats, trials: int) -> Floats:
        # A little above zero, so that a study without any variance has a coefficient too.
        positive = np.maximum(variances, 1e-12 * self._truth.sum(axis=1).mean())
        named = {effect.name: positive[..., k] for k, effect in enumerate(self.design.effects)}
        return self.coefficient(named, {**self.sizes, TRIAL: trials})


def _degrees_of_freedom(design: Design, facets: tuple[str, ...], n: Mapping[str, float]) -> float:
    outer = design.nests(*facets)
    return float(prod(n[name] if name in outer else n[name] - 1 for name in facets))
