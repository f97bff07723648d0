"""A within-person effect at other numbers of trials (Luck et al., 2021; Baker et al., 2021)."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..intervals import Estimate
from ..power import paired_power
from ..search import fewest
from .jackknife import jackknife


@dataclass(frozen=True)
class PairedEffect:
    """Persons' difference scores, and the paired t test that a study like theirs would make."""

    scores: Floats
    smes: Floats
    trials: float
    """The count at which the SMEs were found."""
    persons: int
    """In the study that is planned."""
    alpha: float
    stated: float | None = None
    """The true mean difference, if it is not to be the observed one."""

    def size(self, trials: float) -> Estimate:
        """Cohen's dz: the mean difference over sqrt(true variance + MS(SME)), in the observed direction."""
        n, deviations, squares = len(self.scores), self.scores - self.scores.mean(), self.smes**2
        # The whole sample comes first, and then the sample without each person.
        mean = self.scores.mean() - np.r_[0, deviations / (n - 1)]
        total = deviations @ deviations
        variance = np.r_[total / (n - 1), (total - deviations**2 * n / (n - 1)) / (n - 2)]
        error = np.r_[squares.mean(), (squares.sum() - squares) / (n - 1)]
        effect = mean * np.copysign(1, mean[0]) if self.stated is None else self.stated
        with np.errstate(divide="ignore", invalid="ignore"):
            d = np.arcsinh(effect / np.sqrt(np.maximum(variance - error, 0) + error * self.trials / trials))
        return jackknife(d[0], d[1:], np.sinh)

    def power(self, trials: float) -> Estimate:
        d = np.array([*vars(self.size(trials)).values()])
        return Estimate(*paired_power(np.maximum(d, 0), self.persons, self.alpha).tolist())

    def trials_needed(self, target: float) -> Estimate:
        """The fewest at which the power, its upper and its lower limit reach the target; else infinite."""

        def needed(which: str) -> float:
            return fewest(lambda n: getattr(self.power(n), which) >= target) or np.inf

        return Estimate(needed("value"), needed("upper"), needed("lower"))
