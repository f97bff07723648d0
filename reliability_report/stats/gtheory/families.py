"""G-studies of gamma and Bernoulli scores, with components on the scale of the observed scores.

Effects are normal on the scale of a link. The covariance of two observed scores that share some of them
is the sum of those effects' components, which gives each component in turn.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import expit, logit

from ..arrays import Draws, Floats, Ints
from .design import PERSON, RESIDUAL
from .model import Model
from .priors import LINK_VARIANCES, NARROW
from .programs.base import Program
from .programs.effects import BERNOULLI, GAMMA, STAN_FILE, Cells, EffectsProgram, Posterior, cell_of
from .result import Fit, Priors
from .simulate import draw_scores

SCALE = 1.0
"""Of the half-t priors. A link has no unit, so it need not follow the data."""
WALL = 5.0
"""The priors end about here. Their tails would otherwise make the scores' variance overflow."""
_NODES = 20


@dataclass(frozen=True, eq=False)
class LinkedModel(Model, ABC):
    """Random facets only. Trials are exchangeable: nested in every other facet, and in persons."""

    stan_file = STAN_FILE
    has_reml = False

    def program(self, priors: Priors) -> Program:
        point = self.point(priors)
        cells = self._cells(point)
        point = replace(point, prior_scales=self._prior_scales(cells, point, priors))
        return EffectsProgram(self.structure, self._cell, cells, point, WALL, partial(self._finished, point))

    def replicate(self, fit: Fit, draws: Ints, rng: np.random.Generator) -> Floats:
        variances = fit.extra[LINK_VARIANCES].reshape(fit.mean.size, -1)[draws]
        effects = variances * (np.array(fit.effects) != RESIDUAL)
        linked = draw_scores(self.structure, effects[..., None, None], rng)
        return self._draw(linked + fit.extra["link_mean"].ravel()[draws, None], variances[:, -1:], rng)

    def components(self, mean: Draws, variances: Draws) -> tuple[Draws, Draws]:
        """The observed scores' mean and components, from those on the link's scale, effects last."""
        effects = [set(each) for each in self.structure.effects]
        total = variances[..., :-1].sum(axis=-1)
        expected, variance = self._moments(mean, total, variances[..., -1])
        found = np.zeros_like(variances)
        for number, effect in enumerate(effects[:-1]):
            within = np.array([other <= effect for other in effects], dtype=float)
            covariance = self._covariance(mean, total, variances @ within)
            found[..., number] = np.maximum(covariance - found @ within, 0)
        found[..., -1] = variance - found.sum(axis=-1)
        return expected, found

    @cached_property
    def _cell(self) -> Ints:
        return cell_of(self.structure)

    def _averages(self, values: Floats) -> tuple[Floats, Floats]:
        """Each cell's number of trials, and their mean."""
        trials = np.bincount(self._cell).astype(float)
        return trials, np.bincount(self._cell, values) / trials

    def _prior_scales(self, cells: Cells, point: Fit, priors: Priors) -> Floats:
        """As for normal scores, an effect with few levels is expected to vary less than persons do."""
        noise = np.sqrt(cells.noise.mean()) * (cells.dispersion or 1)
        scales = []
        for effect in self.design.effects:
            level = self.structure.level_of(PERSON, *effect.facets)
            means = np.bincount(level, cells.guess[self._cell]) / np.bincount(level)
            default = NARROW * max(means.std(ddof=1), noise) if effect.name in point.few_levels else SCALE
            scales.append([priors.scales.get(effect.name, default)])
        return priors.width * np.array(scales)

    def _finished(self, point: Fit, found: Posterior) -> Fit:
        mean, variances = self.components(found.mean, found.variances)
        extra = {"link_mean": found.mean, LINK_VARIANCES: found.variances}
        return replace(point, covariances=variances[..., None, None], means=mean[..., None], extra=extra)

    @abstractmethod
    def _cells(self, point: Fit) -> Cells:
        """`point` is the REML fit of the observed scores, from which rough values follow."""

    @abstractmethod
    def _moments(self, mean: Draws, total: Draws, dispersion: Draws) -> tuple[Draws, Draws]:
        """A score's mean and variance, from the link's mean, its `total` variance and the last variance."""

    @abstractmethod
    def _covariance(self, mean: Draws, total: Draws, shared: Draws) -> Draws:
        """Of two scores whose links have so much variance in common."""

    @abstractmethod
    def _draw(self, linked: Floats, dispersion: Floats, rng: np.random.Generator) -> Floats: ...


class GammaModel(LinkedModel):
    """A log link, and one coefficient of variation for all trials, whose square is the last variance."""

    def _cells(self, point: Fit) -> Cells:
        trials, average = self._averages(self.scores)
        between = sum(point.reml.values()) - point.reml[RESIDUAL]
        variation = np.sqrt(point.reml[RESIDUAL] / (self.scores.mean() ** 2 + between))
        return Cells(
            GAMMA, trials, average, np.log(average), 1 / trials, variation, np.log(self.scores).sum()
        )

    def _moments(self, mean: Draws, total: Draws, dispersion: Draws) -> tuple[Draws, Draws]:
        expected = np.exp(mean + total / 2)
        return expected, expected**2 * (np.expm1(total) + np.exp(total) * dispersion)

    def _covariance(self, mean: Draws, total: Draws, shared: Draws) -> Draws:
        return np.exp(2 * mean + total) * np.expm1(shared)

    def _draw(self, linked: Floats, dispersion: Floats, rng: np.random.Generator) -> Floats:
        return rng.gamma(1 / dispersion, np.exp(linked) * dispersion)


class BernoulliModel(LinkedModel):
    """A logit link. The moments are Gauss-Hermite sums."""

    def _cells(self, point: Fit) -> Cells:
        """The guess is a Newton step from a shrunken proportion, so that perfect scores have one too."""
        trials, average = self._averages(self.scores)
        prior_trials = 1 / np.clip(sum(point.reml.values()) / max(point.reml[RESIDUAL], 1e-9) - 1, 1e-3, 1)
        shrunk = (trials * average + prior_trials * self.scores.mean()) / (trials + prior_trials)
        slope = shrunk * (1 - shrunk)
        guess = logit(shrunk) + (average - shrunk) / slope
        return Cells(BERNOULLI, trials, average, guess, 1 / (trials * slope), None)

    def _moments(self, mean: Draws, total: Draws, dispersion: Draws) -> tuple[Draws, Draws]:
        expected = _mean_probability(mean, total)
        return expected, expected * (1 - expected)

    def _covariance(self, mean: Draws, total: Draws, shared: Draws) -> Draws:
        nodes, weights = _quadrature()
        given = mean[..., None] + np.sqrt(shared)[..., None] * nodes
        rest = np.maximum(total - shared, 0)[..., None]
        probability = _mean_probability(given, rest) if rest.max() > 1e-12 else expit(given)
        return (probability - (probability @ weights)[..., None]) ** 2 @ weights

    def _draw(self, linked: Floats, dispersion: Floats, rng: np.random.Generator) -> Floats:
        return (rng.random(linked.shape) < expit(linked)).astype(float)


FAMILIES: dict[str, type[Model]] = {"normal": Model, "gamma": GammaModel, "bernoulli": BernoulliModel}


def _quadrature() -> tuple[Floats, Floats]:
    nodes, weights = hermegauss(_NODES)
    return nodes, weights / weights.sum()


def _mean_probability(mean: Draws, variance: Draws) -> Draws:
    nodes, weights = _quadrature()
    return expit(mean[..., None] + np.sqrt(variance)[..., None] * nodes) @ weights
