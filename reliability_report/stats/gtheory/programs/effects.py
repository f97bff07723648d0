"""The data and starting values of effects.stan."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Draws, Floats, Ints
from ..priors import prior_df
from ..result import Fit
from ..structure import Structure, combine, renumber
from .base import FOLDER, X_SD, Data, stretch_sd

STAN_FILE = FOLDER / "effects.stan"
SPLIT_MEANS, GAMMA, BERNOULLI = 1, 2, 3


class Cells(NamedTuple):
    """The sufficient statistics of scores that share all effects, and their normal approximation."""

    family: int
    trials: Floats
    average: Floats
    guess: Floats
    """Of the cell's mean on the scale of the effects."""
    noise: Floats
    """The guess's variance, as a multiple of the squared `dispersion` if there is one."""
    dispersion: float | None
    """A rough value of the last SD."""
    log_sum: float = 0.0


class Posterior(NamedTuple):
    """On the scale of the effects. Each has chains x draws first."""

    mean: Draws
    variances: Draws
    """Of the design's effects. The last is the squared dispersion, or zero."""
    share: Draws | None


def cell_of(structure: Structure) -> Ints:
    """Numbers the rows that differ in their residual alone."""
    return renumber(combine(*(structure.index[effect] for effect in structure.effects[:-1])))


@dataclass(frozen=True, eq=False)
class EffectsProgram:
    structure: Structure
    cell: Ints
    cells: Cells
    priors: Fit
    """Has the priors' scales, on the scale of the effects."""
    wall: float
    """An SD beyond which the prior falls steeply."""
    finish: Callable[[Posterior], Fit]

    @cached_property
    def data(self) -> Data:
        cells, sds = self.cells, len(self._rough)
        edges = [np.append(0, np.bincount(level).cumsum()) + 1 for level in self._levels]
        weights = [self._weights(k, self._rough) for k in range(len(edges))]
        loadings = np.vstack([self._loadings(k, weight) for k, weight in enumerate(weights)])
        squares = np.concatenate(list(map(np.bincount, self._levels, np.square(weights))))
        integrated = sum(self._rough[k] / (edges[k].size - 1) for k in range(self._sampled.size, len(edges)))
        return {
            **{name: getattr(cells, name) for name in ("family", "trials", "average", "log_sum", "guess")},
            "N": cells.guess.size,
            "E": len(edges),
            "S": self._sampled.size,
            "K": sds,
            "prior_scale": self._scales,
            "prior_df": prior_df(self.priors)[self._order, 0][:sds],
            "wall": self.wall,
            "unit": self._unit,
            "step": self._spread / X_SD,
            "U": len(loadings),
            "offsets": np.cumsum([0, *(each.size - 1 for each in edges)]),
            "level": np.array(self._levels) + 1,
            "by_level": np.argsort(self._levels, axis=1, kind="stable") + 1,
            "first_edge": np.concatenate([each[:-1] for each in edges]),
            "last_edge": np.concatenate([each[1:] for each in edges]),
            "guess_mean": float(
                np.average(cells.guess, weights=1 / (self._noise + self._rough[: len(edges)].sum()))
            ),
            "guess_mean_sd": float(np.sqrt(self._noise.mean() / cells.guess.size + integrated)),
            "weight": np.array(weights),
            "noise_loading": loadings[:, :sds],
            "noise_floor": loadings[:, -1] * (cells.dispersion is None),
            "share_loading": squares - loadings[:, -1],
        }

    @property
    def parameter_sds(self) -> Floats:
        share = [2.5] * (self.cells.family == SPLIT_MEANS)
        return np.concatenate([np.full(self.data["K"], X_SD), share, np.ones(1 + self._sampled.sum())])

    def start(self, rng: np.random.Generator) -> Data:
        """A point within about two posterior SDs of the rough estimates."""
        return {
            "x": X_SD * (self._stretch / self._spread + rng.uniform(-2, 2, self._spread.size)),
            "share": rng.uniform(0.1, 0.9, int(self.cells.family == SPLIT_MEANS)),
            "mean_z": rng.uniform(-2, 2),
            "z": rng.standard_normal(self._sampled.sum()),
        }

    def read(self, draws: Callable[[str], Draws]) -> Fit:
        """The grand mean regains the uncertainty about the effects' own means."""
        level = self.data["guess_mean"] + self.data["guess_mean_sd"] * draws("mean_z")
        level = level.reshape(level.shape[:2])
        squares = draws("sd").reshape(*level.shape, -1) ** 2
        variances = np.zeros((*level.shape, len(self._order)))
        variances[..., self._order[: squares.shape[-1]]] = squares
        unsure = squares[..., : self._sampled.size] @ (1 / self._sampled)
        mean = level + np.sqrt(unsure) * np.random.default_rng(0).standard_normal(level.shape)
        share = draws("share").reshape(level.shape) if self.cells.family == SPLIT_MEANS else None
        return self.finish(Posterior(mean, variances, share))

    @cached_property
    def _order(self) -> list[int]:
        """The design's effects, those with few levels first. The residual stays last."""
        levels = [self.structure.n_levels[effect][0] for effect in self.structure.effects]
        return sorted(range(len(levels)), key=levels.__getitem__)

    @cached_property
    def _levels(self) -> list[Ints]:
        """Each cell's level of every effect but the residual."""
        rows = np.unique(self.cell, return_index=True)[1]
        return [self.structure.index[self.structure.effects[k]][rows] for k in self._order[:-1]]

    @cached_property
    def _sampled(self) -> Ints:
        """The numbers of levels of the effects that are not integrated out."""
        sizes = np.max(self._levels, axis=1) + 1
        return sizes[:-1] if self.cells.family == SPLIT_MEANS else sizes

    @cached_property
    def _finer(self) -> Floats:
        """Effects x effects: 1 where the second varies within the levels of the first."""
        effects = [set(self.structure.effects[k]) for k in self._order[:-1]]
        return np.array([[coarse < fine for fine in effects] for coarse in effects], dtype=float)

    @cached_property
    def _noise(self) -> Floats:
        return self.cells.noise * (self.cells.dispersion or 1) ** 2

    def _weights(self, k: int, variances: Floats) -> Floats:
        precision = 1 / (self._noise + self._finer[k] @ variances[: len(self._levels)])
        return precision / np.bincount(self._levels[k], precision)[self._levels[k]]

    def _loadings(self, k: int, weights: Floats) -> Floats:
        """Levels x (effects, then noise): how much of each one's variance is in a level's mean."""
        level = self._levels[k]
        finer = (
            inside * np.bincount(level, weights * np.bincount(other, weights)[other])
            for inside, other in zip(self._finer[k], self._levels, strict=True)
        )
        return np.column_stack([*finer, np.bincount(level, weights**2 * self.cells.noise)])

    @cached_property
    def _df(self) -> Floats:
        return self.structure.df[self._order, 0].clip(1)

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """Each effect's variance by its mean square, and the noise in the mean at one level."""
        count = len(self._levels)
        weights = [self._weights(k, np.full(count, self._noise.mean())) for k in range(count)]
        left, squares = self.cells.guess - self.cells.guess.mean(), []
        for level, weight, df in zip(self._levels, weights, self._df, strict=False):
            means = np.bincount(level, weight * left)
            squares.append(means @ means / df)
            left = left - means[level]
        variances, noise = np.append(np.zeros(count), (self.cells.dispersion or 1) ** 2), np.zeros(count)
        for k in reversed(range(count)):
            noise[k] = self._loadings(k, weights[k]).mean(axis=0) @ variances
            variances[k] = max(squares[k] - noise[k], 0)
        return variances[:-1], noise

    @cached_property
    def _rough(self) -> Floats:
        dispersion = self.cells.dispersion
        return np.append(self._moments[0], [] if dispersion is None else [dispersion**2])

    @cached_property
    def _scales(self) -> Floats:
        return self.priors.prior_scales[self._order, 0][: self._rough.size]

    @cached_property
    def _unit(self) -> Floats:
        """The dispersion is never near zero, so it is on a log scale."""
        noise = np.append(self._moments[1], 1e-6 * self._rough[len(self._levels) :])
        return np.minimum(np.sqrt(noise), self._scales)

    @cached_property
    def _stretch(self) -> Floats:
        return np.arcsinh(np.sqrt(self._rough) / self._unit)

    @cached_property
    def _spread(self) -> Floats:
        return stretch_sd(self._stretch, self._df[: self._rough.size])
