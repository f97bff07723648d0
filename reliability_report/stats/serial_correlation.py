"""What a correlation between neighbouring trials does to the error of their mean (Bence, 1995).

The trials are taken for a first-order autoregression: those k apart correlate rho ** k.
"""

import numpy as np

from .arrays import Floats, Ints


def inflation(rho: Floats | float, n: Floats | Ints) -> Floats:
    """The variance of a mean of n such trials, divided by that of a mean of n independent ones."""
    if not np.any(rho):
        return np.ones(np.shape(n))
    # The real part carries a negative correlation's power over to counts that are not whole.
    power = np.abs(rho) ** n * np.where(np.less(rho, 0), np.cos(np.pi * n), 1)
    return np.asarray(1 + 2 * rho / (1 - rho) * (1 - (1 - power) / (n * (1 - rho))))


def hidden(rho: Floats | float, n: Floats | Ints) -> Floats:
    """The variance of such trials, divided by the expected sample variance of n of them."""
    n = np.maximum(n, 2)
    return (n - 1) / (n - inflation(rho, n))
