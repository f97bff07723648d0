"""The posterior of a G-study of one score or several parts, by gstudy.stan."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Draws, Floats
from ..likelihood.reml import Likelihood
from ..priors import axis_scales, prior_df
from ..result import Fit
from .base import UNMIXED, X_SD, Data, stretch_sd
from .completion import Completion
from .gstudy_data import cheaper_completion, likelihood_data

_GRID = 2.0**-20


@dataclass(frozen=True, eq=False)
class GStudyProgram:
    """Standardized scores, the means and SDs that their parts had, and their REML fit with the priors.

    Chains amplify any difference in the last digit. So Stan gets the scores to a millionth of their SD,
    and the same scores in another unit give the same draws.
    """

    likelihood: Likelihood
    scores: Floats
    center: Floats
    sd: Floats
    axes: Floats  # effects x axes x parts: SDs and correlations are sampled along these
    point: Fit

    def read(self, draws: Callable[[str], Draws]) -> Fit:
        means = draws("grand_mean")
        covariances = draws("covariance").reshape(*means.shape[:2], *self._guess.shape)
        return replace(
            self.point,
            covariances=covariances * np.outer(self.sd, self.sd),
            means=self.center + self.sd * means,
        )

    @cached_property
    def data(self) -> Data:
        return {
            "mean_estimate": self._mean,
            **likelihood_data(self.likelihood, self._rounded, self._guess, self._completion),
            "prior_scale": self._scales.ravel(),
            "prior_df": prior_df(self.point).ravel(),
            "axes": self.axes[self.likelihood.structure.covary],
            "unit": self._unit.ravel(),
            "step": self._spread.ravel() / X_SD,
            "mixing": self._mixing,
        }

    @cached_property
    def _rounded(self) -> Floats:
        return np.round(self.scores / _GRID) * _GRID

    @cached_property
    def _scales(self) -> Floats:
        return np.exp(np.round(np.log(axis_scales(self.point)) / _GRID) * _GRID)

    @cached_property
    def _completion(self) -> Completion | None:
        return None if self.likelihood.structure.balanced else cheaper_completion(self.likelihood)

    @cached_property
    def _guess(self) -> Floats:
        """The REML covariances, to a small fraction of the residual's."""
        exact = self.point.reml_covariances / np.outer(self.sd, self.sd)
        grid = 2.0 ** np.floor(np.log2(np.linalg.eigvalsh(exact[-1])[0]) - 20.3)
        return np.round(exact / grid) * grid + 0.0

    @property
    def _mean(self) -> Floats:
        return np.round((self.point.reml_means - self.center) / self.sd / _GRID) * _GRID + 0.0

    @cached_property
    def _gap_sds(self) -> Floats:
        return np.full(self.data["M"], np.sqrt(self._guess[-1].diagonal().mean()))

    @cached_property
    def _on_axes(self) -> Floats:
        return self.axes @ self._guess @ self.axes.mT

    @cached_property
    def _noise(self) -> Floats:
        """Effects x axes: the variance that the other effects add to the mean at one level of each."""
        weights = self.likelihood.strata.weights
        others = weights * (1 - np.eye(len(weights)))[..., None, None]
        noise = np.einsum("seab,eab->sab", others, self._guess) / np.einsum("eeab->eab", weights)
        return np.einsum("eka,eab,ekb->ek", self.axes, noise, self.axes)

    @cached_property
    def _unit(self) -> Floats:
        unit = np.minimum(np.sqrt(self._noise), self._scales)
        unit[-1] = 1e-3 * np.sqrt(self._on_axes[-1].diagonal())  # never near zero, so on a log scale
        return unit

    @cached_property
    def _stretch(self) -> Floats:
        return np.arcsinh(np.sqrt(np.einsum("eaa->ea", self._on_axes).clip(0)) / self._unit)

    @cached_property
    def _errors(self) -> Floats:
        """The sampling covariance of the variances along all axes, as the analysis of variance has it."""
        strata = self.likelihood.strata
        root_df = strata.df**0.25
        squares = strata.expected(self._guess[None])[0] / (root_df[:, :, None] * root_df[:, None, :])
        inverse = np.linalg.inv(strata.weights.transpose(2, 3, 0, 1))
        forms = np.einsum("eka,ekb,abes->eksab", self.axes, self.axes, inverse)
        products = forms.reshape(-1, *squares.shape) @ squares
        return np.asarray(2 * np.einsum("isab,jsba->ij", products, products))

    @cached_property
    def _spread(self) -> Floats:
        """Roughly the posterior SD of each stretch, from Satterthwaite's degrees of freedom."""
        total = np.einsum("eaa->ea", self._on_axes) + self._noise
        return stretch_sd(self._stretch, 2 * total**2 / self._errors.diagonal().reshape(total.shape))

    @cached_property
    def _mixing(self) -> Floats:
        """A root of the posterior correlations of the stretches. The bound at zero weakens those near it."""
        free = (self._stretch / self._spread / 3).clip(0.4, 0.98).ravel()
        scale = free / np.sqrt(self._errors.diagonal())
        return np.linalg.cholesky(self._errors * np.outer(scale, scale) + np.diag(1 - free**2))

    @property
    def parameter_sds(self) -> Floats:
        parts, data = self.sd.size, self.data
        by_axis = np.sqrt(2) * self._spread / self._stretch.clip(0.1, 1)
        # With one SD well known and the other near zero, a correlation's posterior is a funnel.
        correlations = np.minimum(by_axis.max(axis=1), by_axis.min(axis=1) + 0.3).clip(max=0.9)
        return np.concatenate(
            [
                np.full(self._spread.size, X_SD),
                np.repeat(correlations[self.likelihood.structure.covary], parts * (parts - 1) // 2),
                np.ones(parts + data["Z"] * data["RN"]),
                self._gap_sds,
            ]
        )

    def start(self, rng: np.random.Generator) -> Data:
        """A point within two posterior SDs of the REML fit, with correlations inside their bounds."""
        inside = self._on_axes + 0.1 * self._noise[..., None] * np.eye(self.sd.size)
        roots = np.linalg.cholesky(inside[self.likelihood.structure.covary])
        center = np.linalg.solve(self._mixing, (self._stretch / self._spread).ravel())
        return {
            UNMIXED: X_SD * (center + rng.uniform(-2, 2, center.size)),
            "correlation_root": roots / np.linalg.norm(roots, axis=2, keepdims=True),
            "mean_z": rng.standard_normal(self.sd.size),
            "z": rng.standard_normal((self.data["Z"], self.data["RN"])),
            "missing": rng.normal(
                self._completion.guess(self._rounded) if self._completion else 0, self._gap_sds
            ),
        }
