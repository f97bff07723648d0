"""What separates the scores in hand from a score of the mean number of exchangeable trials."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .error_terms import Sampling
from .reliability import ABSOLUTE, RELATIVE, UNIVERSE, Reliability

NOTABLE = 0.01
"""The smallest change that shows in a coefficient with two decimals. It decides only what is mentioned."""


@dataclass(frozen=True)
class Corrections:
    """The changes in the coefficient as each is allowed for in turn. A negative one lowers it."""

    unequal_counts: float
    unequal_noise: float
    serial_dependence: float
    unshared_items: float
    rho: float
    """The correlation between neighbouring trials, or 0 if they form no series. Of parts, the strongest."""

    @property
    def causes(self) -> tuple[str, ...]:
        """The names of those that mattered, largest first."""
        sizes = {name: abs(change) for name, change in vars(self).items() if name != "rho"}
        return tuple(name for name in sorted(sizes, key=lambda name: -sizes[name]) if sizes[name] >= NOTABLE)


def corrections(found: Reliability, absolute: bool) -> Corrections:
    final = found.variances()
    noise, items = np.sum([_stepwise(term) for term in found.sampled], axis=0)
    if absolute:
        error = final[ABSOLUTE] - (noise + items)[-1] + (noise + items)
    else:
        unshared = sum(term.in_hand.relative - term.noise_variance for term in found.terms)
        error = final[RELATIVE] - noise[-1] + noise - unshared * np.array([1, 1, 1, 1, 0])
    # A G-study knows each person's count when it estimates the variances, so the first step moves none.
    universe = np.maximum(final[UNIVERSE] + noise[-1] - noise[[1, 1, 2, 3, 4]], 0)
    steps = np.divide(universe, universe + error, out=np.zeros(5), where=universe > 0)
    counts, unequal, serial, unshared = np.diff(steps).tolist()
    return Corrections(
        counts, unequal, serial, unshared, max((term.serial.rho for term in found.sampled), key=abs)
    )


def _stepwise(term: Sampling) -> Floats:
    """The error from noise and from items: at the mean count, and then after each correction."""
    mean = term.sample.mean
    at_mean, at_own = 1 / mean(term.counts), mean(1 / term.counts)
    pooled = np.average(term.noise * term.counts, weights=term.df)
    noise = [pooled * at_mean, pooled * at_own, mean(term.noise), term.noise_variance, term.noise_variance]
    return np.array([noise, term.items.variance * np.array([at_mean, *[at_own] * 4])])
