"""What follows from the joint fit of a difference's parts: its G-study and D-study."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import nan

import numpy as np

from ...stats.arrays import Draws
from ...stats.criterion import Criterion
from ...stats.gtheory.design import TRIAL
from ...stats.gtheory.difference import Composite
from ...stats.gtheory.dstudy import Coefficient, Sizes, coefficients
from ...stats.gtheory.estimator import Minimum
from ...stats.gtheory.result import Fit
from ...stats.intervals import Estimate, with_interval
from .curves import along_points, trial_axis
from .design import Layout
from .dstudy import DStudy
from .gstudy import GStudy
from .joint import Joint

_PRINTS_AS_ZERO = 0.005


@dataclass(frozen=True, eq=False)
class DifferenceStudy(GStudy):
    """The G-study of a weighted sum of parts. A projection gives every part the same number of trials."""

    joint: Joint
    measure: str
    brief: bool

    @property
    def composite(self) -> Composite:
        return self.joint.composite

    @cached_property
    def dstudy(self) -> DStudy:
        return DStudy(self, self.settings, self.measure, self.brief)

    @cached_property
    def sizes(self) -> dict[str, float]:
        """Its trial count is the mean of the rarest part's."""
        return {
            name: self.composite.fewest_trials if name == TRIAL else n for name, n in super().sizes.items()
        }

    @property
    def counted(self) -> Layout:
        return self.joint.rarest

    @cached_property
    def most_trials(self) -> int:
        return min(self.joint.most_trials)

    def mean(self, fit: Fit) -> Draws:
        return fit.means @ self.composite.weights

    def variances(self, fit: Fit) -> dict[str, Draws]:
        return self.composite.components(fit)

    def terms(self, fit: Fit) -> tuple[Mapping[str, Draws], Sizes]:
        return self.composite.terms(fit)

    def at_sizes(self, coefficient: Coefficient, fit: Fit, sizes: Sizes) -> Draws:
        sizes = {**self.sizes, **sizes}
        return coefficient(self.composite.components(fit, sizes), sizes)

    def at_trials(self, coefficient: Coefficient, fit: Fit, trials: float) -> Draws:
        composite = self.composite.lengthened(trials) if trials > 0 else self.composite
        return composite.coefficient(fit, coefficient)

    def fewest_trials(self, curve: Callable[[Fit, float], Draws], criterion: Criterion) -> Minimum:
        """A changing slope can make a coefficient rise and then fall."""
        return self.estimator.minimum_trials(curve, criterion, monotone=not self.composite.residualized)

    @property
    def estimate(self) -> Estimate:
        return self.dstudy.estimate

    @property
    def sem(self) -> Estimate:
        return self.dstudy.errors[self.primary.name]

    @cached_property
    def correlation(self) -> Estimate:
        """Of the universe scores. Replicates in which a part has no such variance define none."""
        correlation = partial(self.composite.universe_correlation, coefficient=self.primary)
        value = self.estimator(correlation).value
        return Estimate(nan) if np.isnan(value) else with_interval(value, correlation(self.fit))

    @property
    def minimum(self) -> Minimum | None:
        return self.dstudy.minimum

    @property
    def is_projection(self) -> bool:
        """Whether the minimum is more trials than anyone had of some part."""
        return bool(self.minimum and (self.minimum.trials or 0) > self.most_trials)

    @cached_property
    def part_minima(self) -> list[Minimum]:
        """For each part whose trials are its own, with the others as observed."""
        if not (self.varies_trials and self.composite.separate_trials):
            return []
        return [
            self.fewest_trials(partial(self._with_trials, part), self.settings.criterion)
            for part in range(self.composite.weights.size)
        ]

    def along_part(self, part: int, coefficient: Coefficient) -> dict[float, Estimate]:
        """A coefficient by the number of trials of one part, with the other parts as observed."""
        observed, needed = float(self.composite.trials[part, part]), self.part_minima[part].trials
        counts = trial_axis(self.joint.most_trials[part], [needed] if needed else [], [observed])
        at = [self.composite.with_trials(n, part) for n in counts]
        curve = self.estimator.each(lambda fit: np.stack([each.coefficient(fit, coefficient) for each in at]))
        return dict(zip(counts, curve, strict=True))

    @cached_property
    def curve(self) -> dict[float, Estimate]:
        """The primary coefficient by the number of trials, which is the same in every part."""
        return self._curve(self)

    @cached_property
    def part_curves(self) -> list[dict[float, Estimate]]:
        alone = (
            replace(self.composite, weights=own, residualized=False)
            for own in np.eye(self.composite.weights.size)
        )
        return [self._curve(replace(self, joint=replace(self.joint, composite=each))) for each in alone]

    @cached_property
    def draws(self) -> dict[str, Draws]:
        """Chains x draws of the difference's components and coefficients."""
        return {f"var_{name}": each for name, each in self.variances(self.fit).items()} | super().draws

    def trials_needed(self, coefficient: Coefficient) -> Minimum | None:
        return self.dstudy.minima.get(coefficient.name) or self.dstudy.trials_needed(coefficient)

    def is_noise(self, variance: float) -> bool:
        """Whether error explains all of an observed `variance`, which the model cannot show by a sign."""
        single = replace(self.composite, sizes=dict.fromkeys(self.composite.sizes, 1.0))
        error = self.estimator(lambda fit: coefficients(self.layout.design)[0].error(*single.terms(fit)))
        return variance <= error.value or self.estimate.value < _PRINTS_AS_ZERO

    def _with_trials(self, part: int, fit: Fit, n: float) -> Draws:
        return self.composite.with_trials(n, part).coefficient(fit, self.primary)

    def _curve(self, study: GStudy) -> dict[float, Estimate]:
        if not self.minimum:
            return {}
        counts = trial_axis(self.most_trials, [self.minimum.trials] if self.minimum.trials else [])
        return dict(zip(counts, along_points(study, self.primary, [TRIAL], np.c_[counts]), strict=True))
