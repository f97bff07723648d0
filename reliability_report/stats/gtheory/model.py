"""The model of a G-study, as every engine takes it. docs/estimation.md writes it down."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from pathlib import Path
from typing import ClassVar

import numpy as np

from ...errors import InputError
from ..arrays import Draws, Floats, Ints
from .design import Design
from .difference import Composite
from .dstudy import Sizes, coefficients
from .likelihood.pivots import inverted
from .likelihood.reml import Likelihood
from .priors import few_levels, prior_axes, prior_scales
from .programs.base import FOLDER, Program
from .programs.gstudy import GStudyProgram
from .programs.gstudy_data import cheaper_completion
from .result import Fit, Priors
from .simulate import draw_scores
from .structure import Structure


@dataclass(frozen=True, eq=False)
class Model:
    """Scores that are a mean plus one normal effect for each variance component of their design.

    Another model is a subclass with a `stan_file` and a `program` of its own. Its fields must be
    plain data, because they identify its fit in the cache. `monitored` lists what must converge, and
    `run_fits` then runs it on either Stan engine, with the cache, the workers, the diagnostics and the retry.
    """

    stan_file: ClassVar[Path] = FOLDER / "gstudy.stan"
    has_reml: ClassVar[bool] = True
    """A model without it is fitted by embedded Stan in a study that asks for REML."""

    design: Design
    levels: Mapping[str, Ints]
    """An integer code for every score, under "person" and under each facet's name."""
    scores: Floats
    part: Ints | None = None
    """For a joint fit, each score's part 0, 1, ... Each effect then has a covariance matrix."""
    same_trials: bool = True
    """Otherwise effects that involve the trial do not covary between parts."""
    sizes: Sizes = field(default_factory=dict)
    """Those at which a single score's coefficients are reported."""
    composite: Composite | None = None
    """The weighted sum of the parts whose coefficients are reported."""

    @cached_property
    def structure(self) -> Structure:
        return Structure.of(self.design, self.levels, self.part, self.same_trials)

    @cached_property
    def likelihood(self) -> Likelihood:
        self.structure.check()
        return Likelihood(self.structure)

    def check(self, bayesian: bool = False) -> None:
        """Raise `InputError` if the levels cannot identify the design, or it is too large to fit."""
        if not self.likelihood.structure.balanced:
            _ = self.likelihood.reduction  # refuses what is too large for any engine
            if bayesian:
                cheaper_completion(self.likelihood)

    def program(self, priors: Priors) -> Program:
        scores, center, sd = self._standardized(self.scores[None])
        axes = prior_axes(self.structure, self._weights(sd[0]) if self.composite else None)
        point = replace(self.point(priors), prior_axes=axes / sd[0])
        return GStudyProgram(self.likelihood, scores[0], center[0], sd[0], axes, point)

    def monitored(self, fit: Fit) -> Mapping[str, Draws]:
        """Chains x draws of all that must converge: variances, covariances and the reported coefficients."""
        parts = range(fit.reml_means.size)
        found: dict[str, Draws] = {}
        for number, name in enumerate(fit.effects):
            matrices = fit.covariances[:, :, number]
            found |= {f"var_{name}" + f"[{a}]" * (len(parts) > 1): matrices[..., a, a] for a in parts}
            if self.structure.covary[number]:
                found |= {f"cov_{name}[{a},{b}]": matrices[..., b, a] for a, b in combinations(parts, 2)}
        if self.composite or self.sizes:
            terms = self.composite.terms(fit) if self.composite else (fit.variances, self.sizes)
            found |= {each.name: each(*terms) for each in coefficients(self.design)}
        return found

    def replicate(self, fit: Fit, draws: Ints, rng: np.random.Generator) -> Floats:
        """Scores of a study with new persons and random levels, for each of these numbers of draws."""
        covariances = fit.covariances.reshape(fit.mean.size, *fit.reml_covariances.shape)[draws]
        means = fit.means.reshape(fit.mean.size, -1)[draws]
        return draw_scores(self.structure, covariances, rng) + means[:, self.structure.part]

    def point(self, priors: Priors) -> Fit:
        """The REML fit with the priors' scales, from which a program starts and which its draws complete."""
        return replace(
            self.reml(self.scores[None], seeds=[0], resamples=0)[0],
            prior_scales=prior_scales(self.structure, self.scores, priors),
            few_levels=few_levels(self.structure, priors),
        )

    def reml(self, measures: Floats, seeds: list[int], resamples: int) -> list[Fit]:
        """REML fits of measures x rows of scores that have these levels: much quicker than one by one."""
        scores, centers, sds = self._standardized(measures)
        found, fits = self.likelihood.estimate(scores), []
        for own, covariances, means, converged, center, sd, seed in zip(
            scores, found.covariances, found.means, found.converged, centers, sds, seeds, strict=True
        ):
            replicates, shifts = np.empty((0, *covariances.shape)), np.empty((0, sd.size))
            if resamples:
                rng = np.random.default_rng(seed)
                again = self.likelihood.bootstrap(covariances, resamples, rng)
                replicates = inverted(
                    self.likelihood, own, covariances, again.covariances, self._weights(sd), rng
                )
                shifts = again.means
            fits.append(
                Fit(
                    engine="reml",
                    effects=tuple(effect.name for effect in self.design.effects),
                    reml_covariances=covariances * np.outer(sd, sd),
                    reml_means=center + sd * means,
                    covariances=replicates[None] * np.outer(sd, sd),
                    means=center + sd * (means + shifts[None]),
                    prior_scales=np.empty((0, sd.size)),
                    balanced=self.structure.balanced,
                    reml_converged=bool(converged),
                )
            )
        return fits

    def _weights(self, sd: Floats) -> Floats:
        """Of the standardized parts in the score that is reported, rounded so that their unit is lost."""
        weights = sd * (self.composite.weights if self.composite else np.eye(sd.size)[0])
        return np.round(weights / np.linalg.norm(weights), 6)

    def _standardized(self, measures: Floats) -> tuple[Floats, Floats, Floats]:
        """Measures x rows of standard scores, and the measures x parts of means and SDs that they had."""
        if not np.isfinite(measures).all():
            raise InputError("Some scores are missing or infinite. Leave those rows out.")
        part = self.structure.part
        parts = [measures[:, part == number] for number in range(self.structure.parts)]
        if any((np.ptp(each, axis=1) == 0).any() for each in parts):
            raise InputError(
                "All scores are the same, so there is no variance to analyze. Check the score column."
            )
        center = np.stack([each.mean(axis=1) for each in parts], axis=1)
        sd = np.stack([each.std(axis=1, ddof=1) for each in parts], axis=1)
        return (measures - center[:, part]) / sd[:, part], center, sd
