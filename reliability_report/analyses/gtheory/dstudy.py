"""The D-study: coefficients, the trials needed, and how far both depend on the priors."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import nan

import numpy as np
import pandas as pd

from ...read.dataset import Subset
from ...stats.gtheory.design import TRIAL
from ...stats.gtheory.dstudy import Coefficient, coefficients
from ...stats.gtheory.estimator import Minimum
from ...stats.intervals import Estimate
from ...study import Study
from ..base import Context, File, Result, Row, row
from .curves import Curves, curves
from .gstudy import GStudy, GStudyResult
from .retention import Retention, retention


@dataclass(frozen=True, eq=False)
class DStudy:
    """What one G-study implies under the study's threshold."""

    gstudy: GStudy
    settings: Study
    measure: str
    brief: bool = False
    """In a grid, only the primary coefficient gets a curve and a minimum."""

    @property
    def estimate(self) -> Estimate:
        """The primary coefficient."""
        return self.gstudy.estimates[self.gstudy.primary.name]

    @property
    def minimum(self) -> Minimum | None:
        """The primary coefficient's, where there are trials."""
        return self.minima.get(self.gstudy.primary.name)

    @cached_property
    def errors(self) -> dict[str, Estimate]:
        """Each coefficient's standard error of measurement."""
        return self.gstudy.for_each(lambda each, variances, sizes: np.sqrt(each.error(variances, sizes)))

    @cached_property
    def minima(self) -> dict[str, Minimum]:
        study = self.gstudy
        wanted = [study.primary] if self.brief else coefficients(study.layout.design)
        return {each.name: needed for each in wanted if (needed := self.trials_needed(each))}

    def trials_needed(self, coefficient: Coefficient) -> Minimum | None:
        study, criterion = self.gstudy, self.settings.criterion
        if not study.varies_trials:
            return None
        return study.fewest_trials(lambda fit, n: study.at_sizes(coefficient, fit, {TRIAL: n}), criterion)

    @property
    def most_trials(self) -> int:
        return self.gstudy.most_trials

    @cached_property
    def curves(self) -> Curves:
        return curves(self.gstudy, self.minimum.trials if self.minimum else None, brief=self.brief)

    @property
    def falls_below_again(self) -> bool:
        """Whether the primary coefficient misses the threshold at some count above its minimum."""
        if not (self.minimum and (fewest := self.minimum.trials)):
            return False
        curve = self.curves.along(self.gstudy.primary.name, TRIAL)
        return not all(self.settings.criterion.met(each) for n, each in curve.items() if n > fewest)

    @property
    def cut_score(self) -> float | None:
        cut = self.settings.dstudy.cut_score
        return cut.get(self.measure) if isinstance(cut, dict) else cut

    @cached_property
    def at_cut_score(self) -> Estimate | None:
        """Dependability of decisions, generalizing as far as the primary coefficient does."""
        study, cut = self.gstudy, self.cut_score
        if cut is None:
            return None
        absolute = study.coefficient("dependability", study.primary.scope)
        return study.estimator(lambda fit: absolute.at_cut_score(*study.terms(fit), study.mean(fit) - cut))

    @cached_property
    def other_priors(self) -> dict[float, "DStudy"]:
        """The same D-study by the factor on the priors' scales."""
        fits = self.gstudy.other_priors
        return {
            width: replace(self, gstudy=self.gstudy.under(fit), brief=True) for width, fit in fits.items()
        }

    @cached_property
    def prior_dependent(self) -> list[str]:
        """The coefficients that meet the threshold under some priors and not under others."""
        variants = [each.gstudy.estimates for each in (self, *self.other_priors.values())]
        met = self.settings.criterion.met
        return [name for name in variants[0] if len({met(v[name]) for v in variants}) > 1]

    def rows(self, subset: Subset, kept: Retention | None) -> Iterator[Row]:
        for quantity, value, trials in _quantities(self, kept):
            yield row("dstudy", subset, quantity, value, n_trials=trials)


@dataclass(frozen=True)
class DStudyResult(Result):
    studies: dict[Subset, DStudy]
    retention: dict[Subset, Retention]

    def rows(self) -> Iterator[Row]:
        for subset, study in self.studies.items():
            yield from study.rows(subset, self.retention.get(subset))

    def files(self) -> Mapping[str, File]:
        points = pd.DataFrame(
            [p for subset, study in self.studies.items() for p in study.curves.rows(subset)]
        )
        last = ["estimate", "lower", "upper"]
        return {"dstudy_curves.csv": points[[*points.columns.drop(last), *last]]}


def _quantities(study: DStudy, kept: Retention | None) -> Iterator[tuple[str, Estimate | float, float]]:
    """Only the coefficients themselves start with their name, so that a filter on it finds nothing else."""
    trials = study.gstudy.trials
    yield from ((name, estimate, trials) for name, estimate in study.gstudy.estimates.items())
    yield from ((f"sem_{name}", estimate, trials) for name, estimate in study.errors.items())
    if study.at_cut_score:
        yield "cut_score_dependability", study.at_cut_score, trials
    if study.minimum:
        yield "min_trials", study.minimum.trials or nan, nan
    for name, minimum in study.minima.items():
        if minimum.trials:
            yield f"trials_needed_{name}", minimum.trials, nan
        else:
            yield f"ceiling_{name}", minimum.ceiling, nan
    if kept:
        yield "persons_retained", len(kept.retained), nan
        yield from ((f"retained_at_{name}", kept.estimates[name], n) for name, n in kept.trials.items())


def obstacle(context: Context) -> str | None:
    earlier = context.result(GStudyResult)
    return None if earlier and earlier.studies else "it needs a G-study"


def run(context: Context) -> DStudyResult:
    earlier = context.result(GStudyResult)
    assert earlier
    studies = {
        s: DStudy(study, context.study, s.measure, context.is_grid) for s, study in earlier.studies.items()
    }
    minimum = {subset: study.minimum.trials for subset, study in studies.items() if study.minimum}
    return DStudyResult(studies, retention(earlier.studies, minimum))
