"""A G-study of rows that are each the mean of a known number of trials."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Draws, Floats, Ints
from .design import RESIDUAL
from .model import Model
from .programs.base import Program
from .programs.effects import SPLIT_MEANS, STAN_FILE, Cells, EffectsProgram, Posterior
from .result import Fit, Priors

LEAST_VARIATION = 0.1
"""Counts whose reciprocals have a smaller coefficient of variation leave the two parts to the prior."""


def harmonic_mean(counts: Floats) -> float:
    return float(1 / np.mean(1 / counts))


def separable(counts: Floats) -> bool:
    """Only variation in the counts tells the noise of trials from the rest of a mean's residual."""
    return bool(np.std(1 / counts) * harmonic_mean(counts) >= LEAST_VARIATION)


@dataclass(frozen=True, eq=False, kw_only=True)
class SplitModel(Model):
    """A row's residual variance is `interaction` + `noise` / its count. These two are in the fit's `extra`.

    The fit's own residual is that at the harmonic mean count, so the ordinary D-study holds for the plain
    mean of splits like the observed ones.
    """

    stan_file = STAN_FILE
    has_reml = False

    counts: Floats

    def program(self, priors: Priors) -> Program:
        point, sd = self.point(priors), float(self.scores.std())
        standard, size = (self.scores - self.scores.mean()) / sd, self.counts / harmonic_mean(self.counts)
        cells = Cells(SPLIT_MEANS, size, standard, standard, 1 / size, np.sqrt(point.reml[RESIDUAL]) / sd)
        scaled = replace(point, prior_scales=point.prior_scales / sd)
        wall = 1000 * (1 + scaled.prior_scales.max())
        rows = np.arange(standard.size)
        return EffectsProgram(self.structure, rows, cells, scaled, wall, partial(self._finished, point))

    def monitored(self, fit: Fit) -> Mapping[str, Draws]:
        return {**super().monitored(fit), **fit.extra}

    def replicate(self, fit: Fit, draws: Ints, rng: np.random.Generator) -> Floats:
        without_residual = fit.covariances * (np.array(fit.effects) != RESIDUAL)[:, None, None]
        scores = super().replicate(replace(fit, covariances=without_residual), draws, rng)
        interaction, noise = (fit.extra[name].ravel()[draws, None] for name in ("interaction", "noise"))
        return rng.normal(scores, np.sqrt(interaction + noise / self.counts))

    def _finished(self, point: Fit, found: Posterior) -> Fit:
        assert found.share is not None
        variances = found.variances * self.scores.var()
        return replace(
            point,
            covariances=variances[..., None, None],
            means=self.scores.mean() + self.scores.std() * found.mean[..., None],
            extra={
                "interaction": variances[..., -1] * found.share,
                "noise": variances[..., -1] * (1 - found.share) * harmonic_mean(self.counts),
            },
        )


def variances_at(fit: Fit, count: float | Floats) -> dict[str, Draws]:
    """The components of a split mean of so many trials."""
    return fit.variances | {RESIDUAL: fit.extra["interaction"] + fit.extra["noise"] / count}
