"""What the sections that fit a model to each subset share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from ...stats.arrays import Draws
from ...stats.gtheory.design import TRIAL, Effect
from ...stats.gtheory.diagnostics import diagnose
from ...stats.gtheory.dstudy import Coefficient
from ...stats.gtheory.estimator import Estimator
from ...stats.gtheory.model_checks import Predictive
from ...stats.gtheory.result import Fit
from ...stats.intervals import Estimate
from ...study import Study
from ..base import Result
from .design import Layout, primary


class Trace(NamedTuple):
    """Chains x draws of the primary coefficient, and of the SD whose chains mixed most slowly."""

    coefficient: Draws
    effect: Effect
    sd: Draws


@dataclass(frozen=True, eq=False)
class FittedModel(ABC):
    """Any model's fit. Its last three fields are the runner's `Outcome`."""

    layout: Layout
    settings: Study
    estimator: Estimator
    predictive: Predictive | None
    other_priors: Mapping[float, Fit]
    """The posterior when every prior's scale is multiplied by each of these factors."""

    @property
    def fit(self) -> Fit:
        return self.estimator.fit

    @cached_property
    def primary(self) -> Coefficient:
        return primary(self.layout.design, self.settings)

    @property
    def varies_trials(self) -> bool:
        """Whether it makes sense to ask what another number of trials would give."""
        return TRIAL in self.layout.random

    def variances(self, fit: Fit) -> dict[str, Draws]:
        """Chains x draws of each component of the score that is reported."""
        return fit.variances

    @abstractmethod
    def reliability(self, fit: Fit) -> Draws:
        """Chains x draws of the primary coefficient."""

    def under(self, fit: Fit) -> Self:
        """The same study with another posterior."""
        return replace(self, estimator=replace(self.estimator, fit=fit))

    @cached_property
    def by_prior(self) -> dict[float, Estimate]:
        """The primary coefficient by the factor on the priors' scales, if any others were tried."""
        fits = {1.0: self.fit, **self.other_priors} if self.other_priors else {}
        return {width: self.under(fits[width]).estimator(self.reliability) for width in sorted(fits)}

    @cached_property
    def trace(self) -> Trace:
        variances = self.variances(self.fit)
        slowest = min(self.layout.design.effects, key=lambda each: diagnose(variances[each.name]).ess_bulk)
        return Trace(self.reliability(self.fit), slowest, np.sqrt(variances[slowest.name]))


K = TypeVar("K")
S = TypeVar("S", bound=FittedModel)


@dataclass(frozen=True)
class FittedResult(Result, Generic[K, S]):
    """The models that were fitted, and what became of the others."""

    studies: dict[K, S]
    refused: dict[K, str]
    """Why these data allow no fit."""
    failed: dict[K, str]
    """What went wrong in fitting these."""

    @property
    def unconverged(self) -> list[K]:
        return [key for key, study in self.studies.items() if not study.fit.converged]

    @property
    def converged(self) -> bool:
        return not self.failed and not self.unconverged
