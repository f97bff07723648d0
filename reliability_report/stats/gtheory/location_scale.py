"""A mixed-effects location-scale model (Hedeker et al., 2008) of a score or a difference of scores."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import InputError
from ..arrays import Draws, Floats
from .design import PERSON, RESIDUAL, TRIAL
from .dstudy import Coefficient, reliability
from .model import Model
from .programs.base import FOLDER, Program
from .programs.location_scale import LocationScaleProgram
from .programs.location_scale_data import Cells, terms
from .result import Fit, Priors
from .subject_level import shared

_SPARE_PERSONS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class LocationScaleModel(Model):
    """Trials nested in the recordings of persons x at most one other facet. docs/covariate.md writes it down.

    The score is the sum of the parts' means, so `scores` carry their weights. Parts have separate trials,
    and every recording has every part.
    """

    stan_file = FOLDER / "location_scale.stan"
    has_reml = False

    covariates: Floats
    """Rows x none, one or two, standardized."""
    primary: Coefficient

    @cached_property
    def cells(self) -> Cells:
        codes = self.structure.codes
        occasion = next((codes[name] for name in self.design.names[2:]), np.zeros_like(codes[PERSON]))
        return Cells.of(self.scores, self.structure.part, occasion, codes[PERSON], self.covariates)

    def check(self, bayesian: bool = True) -> None:
        cells = self.cells
        if not (cells.df * cells.variances).any(axis=(1, 2, 3)).all():
            raise InputError("It needs scores that vary from trial to trial.")
        if cells.complete.any(axis=(0, 1)).sum() < (least := cells.terms.shape[-1] + _SPARE_PERSONS):
            raise InputError(f"It needs at least {least} persons with such a score.")

    def program(self, priors: Priors) -> Program:
        sds = [self.scores[self.structure.part == k].std(ddof=1) for k in range(self.structure.parts)]
        return LocationScaleProgram(self.design, self.cells, np.array(sds), priors)

    def monitored(self, fit: Fit) -> Mapping[str, Draws]:
        ends = np.concatenate([np.diag(end(self.covariates, axis=0)) for end in (np.min, np.max)])
        return (
            shared(fit)
            | self.slopes(fit)
            | {f"end[{k}]": draws for k, draws in enumerate(self.along(fit, ends))}
            | {f"{self.primary.name}[{code}]": draws for code, draws in enumerate(self.personal(fit))}
        )

    def slopes(self, fit: Fit) -> dict[str, Draws]:
        """Of the log SDs on each term: the first covariate, the second, and their product."""
        names = {"person_slope": self._scaled, "residual_slope": self._residuals}
        return {
            f"slope_{term + 1}_log_sd_{name}": fit.extra[kind][..., term, k]
            for term in range(self.cells.terms.shape[-1])
            for kind in names
            for k, name in enumerate(names[kind])
        }

    def along(self, fit: Fit, points: Floats, *, typical: bool = False) -> Draws:
        """Points x chains x draws of the coefficient at points x covariates, with the mean trial counts.

        The noise is the mean over the persons, as in a G-study, or else that of the `typical` person.
        """
        return reliability(*self.variances(fit, points, typical=typical))

    def variances(self, fit: Fit, points: Floats, *, typical: bool = False) -> tuple[Draws, Draws]:
        """The universe-score and error variances behind `along`."""
        noise = fit.extra["typical"] if typical else fit.extra["own"].mean(axis=2)
        return self._variances(fit, points, noise / self.cells.mean_trials)

    def personal(self, fit: Fit) -> Draws:
        """Persons x chains x draws of the coefficient, at each one's own covariates, noise and counts."""
        errors = np.moveaxis(fit.extra["own"] / self.cells.trials.T, 2, 0)
        return reliability(*self._variances(fit, self.own_covariates, errors))

    @cached_property
    def own_covariates(self) -> Floats:
        """Persons x covariates: the mean over a person's trials."""
        totals = (self.cells.terms * self.cells.counts[..., None]).sum(axis=(0, 1, 2))
        return totals[:, : self.covariates.shape[1]] / self.cells.counts.sum(axis=(0, 1, 2))[:, None]

    def _variances(self, fit: Fit, points: Floats, errors: Draws) -> tuple[Draws, Draws]:
        person, residual = (
            np.exp(2 * np.einsum("pq,cdqk->pcdk", terms(points), fit.extra[name]))
            for name in ("person_slope", "residual_slope")
        )
        found = fit.variances | {RESIDUAL: (errors * residual).sum(axis=-1)}
        found |= {name: found[name] * person[..., k] for k, name in enumerate(self._scaled)}
        changing = points[:, self.cells.changing]
        found[PERSON] = found[PERSON] + np.einsum("pw,cdw->pcd", changing**2, fit.extra["slope_variances"])
        sizes = {**self.sizes, TRIAL: 1}  # the errors are already those of means
        return self.primary.universe(found, sizes), self.primary.error(found, sizes)

    @property
    def _scaled(self) -> list[str]:
        """The effects besides the residual whose SDs depend on the covariates."""
        return [effect.name for effect in self.design.effects[:-1] if PERSON in effect.facets]

    @property
    def _residuals(self) -> list[str]:
        parts = self.structure.parts
        return [RESIDUAL + f"_part_{k + 1}" * (parts > 1) for k in range(parts)]
