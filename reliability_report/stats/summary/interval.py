"""The one interval of the summary: an F interval with Satterthwaite's degrees of freedom.

In a balanced design with normal scores it is Feldt's interval for alpha, and McGraw and Wong's for ICC(A,1).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, fdtri

from ..arrays import Floats
from ..intervals import TAILS, Estimate

UNIVERSE, RELATIVE, ABSOLUTE = range(3)
"""The rows of an array of variances. Its columns are numbers of trials."""
ROUNDING = 1e-12
"""A variance that is smaller than this share of another is taken for 0."""


class Variances(NamedTuple):
    """The universe-score and error variances, with what is needed to give a coefficient its limits."""

    point: Floats
    changes: Floats
    """How far `point` moves when each estimate behind the error moves by one standard error."""
    observed: float
    """The variance of the persons' scores."""
    df_observed: float

    def curve(self, absolute: bool) -> Floats:
        """The coefficients, their lower limits and their upper limits, as rows."""
        universe, error = self.point[UNIVERSE], self._error(absolute)
        odds = np.maximum(universe, 0) / error
        # The observed variance that these odds and errors imply is the denominator of the F ratio.
        implied = self.observed - universe + odds * error
        df = satterthwaite(implied, odds * self.changes[:, RELATIVE + absolute] - self.changes[:, UNIVERSE])
        lower, upper = (fdtri(self.df_observed, df, tail) for tail in reversed(TAILS))
        # Where a single mean square decides, even the 2.5% point of F may lie on the wrong side of 1.
        ratios = np.array([np.ones_like(df), np.maximum(lower, 1), np.minimum(upper, 1)])
        universes = universe + self.observed * (1 / ratios - 1)
        return 1 - error / np.maximum(universes + error, ROUNDING * error)

    def coefficient(self, absolute: bool) -> Estimate:
        """The coefficient with its 95% limits. It is negative when error exceeds the scores' variance."""
        return Estimate(*self.curve(absolute)[:, 0].tolist())

    def standard_error(self, absolute: bool) -> Estimate:
        """The standard error of measurement, with chi-square limits."""
        error = self.point[RELATIVE + absolute]
        df = satterthwaite(self._error(absolute), self.changes[:, RELATIVE + absolute])
        return Estimate(*np.sqrt(error[0] * np.r_[1, df / chdtri(df, TAILS)]).tolist())

    def _error(self, absolute: bool) -> Floats:
        return np.maximum(self.point[RELATIVE + absolute], ROUNDING * self.observed)


def satterthwaite(variance: Floats, standard_errors: Floats) -> Floats:
    """The degrees of freedom of a variance whose independent parts, the rows, have these standard errors."""
    df = 2 / np.maximum(np.sum((standard_errors / variance) ** 2, axis=0), np.sqrt(ROUNDING))
    return np.maximum(df, 1)
