"""What an engine needs to run a Stan program, and the scale on which the programs sample an SD."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ...arrays import Draws, Floats
from ..result import Fit

FOLDER = Path(__file__).parent
Data = dict[str, Any]
"""Stan's variables by name."""

UNMIXED = "unmixed"
"""The first parameter of a program whose others are close to white noise. Its warm-up is tuned further."""

X_SD = 1.7
"""SD = unit * sinh(stretch), and stretch rises in x. These units of x make a posterior SD."""


class Program(Protocol):
    """A model's side of a run of Stan."""

    @property
    def data(self) -> Data: ...

    @property
    def parameter_sds(self) -> Floats | None:
        """Rough posterior SDs of the unconstrained parameters, for warm-up to start from."""

    def start(self, rng: np.random.Generator) -> Data:
        """A value of every parameter, at which one chain starts."""

    def read(self, draws: Callable[[str], Draws]) -> Fit:
        """The fit in the scores' units. `draws` gives a variable's chains x draws x declared shape."""


def stretch_sd(stretch: Floats, df: Floats) -> Floats:
    """Roughly the posterior SD of a stretch whose mean square has these degrees of freedom."""
    error = np.sqrt(0.5 / df)  # of the log of the root mean square
    return error / np.maximum(np.tanh(stretch), np.sqrt(error))
