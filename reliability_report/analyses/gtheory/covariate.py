"""Reliability along one or two covariates, such as age, a symptom score or time on task."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...errors import InputError
from ...read.dataset import Subset
from ...stats.arrays import Draws, Floats
from ...stats.gtheory.dstudy import Coefficient
from ...stats.gtheory.location_scale import LocationScaleModel
from ...stats.gtheory.result import Fit
from ...stats.gtheory.subject_level import shared
from ...stats.intervals import Estimate
from ..base import Context, File, Row, row
from .design import attempted
from .draws import draw_files
from .fitted import FittedModel, FittedResult
from .fitting import Job, engine_for, run_fits
from .location_scale_data import Covariate, LocationScaleData, alone, sample
from .settings import check_settings

POINTS = 21
"""On a curve, unless the covariate has fewer values."""


def direction(change: Estimate, none: float = 0) -> int:
    """1 or -1 where the whole interval lies on that side of `none`, and 0 for no evidence of change."""
    return (change.lower > none) - (change.upper < none)


@dataclass(frozen=True)
class Trend:
    """The coefficient along one covariate, with any other at its mean."""

    covariate: Covariate
    curve: dict[float, Estimate]
    typical: dict[float, Estimate]
    """The same for a person of typical noise."""
    low: Estimate
    high: Estimate
    """At the covariate's `ends`."""
    change: Estimate
    universe_ratio: Estimate
    error_ratio: Estimate
    """The SDs at the high end over those at the low end."""


@dataclass(frozen=True, eq=False)
class CovariateStudy(FittedModel):
    sample: LocationScaleData

    @cached_property
    def primary(self) -> Coefficient:
        return self.sample.model.primary

    @property
    def trials(self) -> float:
        """The mean count of the rarest part."""
        return float(self.sample.model.cells.mean_trials.min())

    def reliability(self, fit: Fit) -> Draws:
        """At the covariates' means."""
        return self.sample.model.along(fit, np.zeros((1, len(self.sample.covariates))))[0]

    @cached_property
    def trends(self) -> list[Trend]:
        return [self._trend(place, each) for place, each in enumerate(self.sample.covariates)]

    @cached_property
    def corners(self) -> dict[tuple[float, ...], Estimate]:
        """With two covariates, the coefficient at each pair of their ends."""
        values, draws = self._corners
        return dict(zip(map(tuple, values.tolist()), self.estimator.each(lambda _: draws), strict=True))

    @cached_property
    def interaction(self) -> Estimate | None:
        """The change along one covariate at the other's high end, less that at its low end."""
        if len(self.sample.covariates) < 2:
            return None
        return self.estimator(lambda _: np.tensordot([1, -1, -1, 1], self._corners[1], 1))

    @cached_property
    def persons(self) -> dict[str, Estimate]:
        """Each one's own coefficient, if the study asks for subject-level reliability."""
        if "subject_level" not in (self.settings.analyses or ()):
            return {}
        return dict(zip(self.layout.persons, self.estimator.each(self.sample.model.personal), strict=True))

    @cached_property
    def person_values(self) -> Floats:
        """Persons x covariates, at which their coefficients hold."""
        pairs = zip(self.sample.covariates, self.sample.model.own_covariates.T, strict=True)
        return np.column_stack([each.original(own) for each, own in pairs])

    @cached_property
    def parameters(self) -> dict[str, Draws]:
        return shared(self.fit) | self.sample.model.slopes(self.fit)

    @cached_property
    def _corners(self) -> tuple[Floats, Draws]:
        first, second = self.sample.covariates
        values = np.array([(a, b) for a in first.ends for b in second.ends])
        points = np.column_stack([first.standardized(values[:, 0]), second.standardized(values[:, 1])])
        return values, self.sample.model.along(self.fit, points)

    def _trend(self, place: int, covariate: Covariate) -> Trend:
        model, axis = self.sample.model, np.eye(len(self.sample.covariates))[place]
        values = np.unique(covariate.values)
        if values.size > POINTS:
            values = np.linspace(values[0], values[-1], POINTS)
        points, ends = (np.outer(covariate.standardized(each), axis) for each in (values, covariate.ends))
        curve, typical = (
            dict(zip(values.tolist(), self.estimator.each(at), strict=True))
            for at in (partial(model.along, points=points, typical=typical) for typical in (False, True))
        )
        (low, high), (universe, error) = model.along(self.fit, ends), model.variances(self.fit, ends)
        ratios = (np.sqrt(each[1] / each[0]) for each in (universe, error))
        found = self.estimator.each(lambda _: np.stack([low, high, high - low, *ratios]))
        return Trend(covariate, curve, typical, *found)


class CovariateResult(FittedResult[Subset, CovariateStudy]):
    def rows(self) -> Iterator[Row]:
        for subset, study in self.studies.items():
            yield from _rows(subset, study)

    def files(self) -> Mapping[str, File]:
        return draw_files("covariate_posterior", {s: own.parameters for s, own in self.studies.items()})


def _rows(subset: Subset, study: CovariateStudy) -> Iterator[Row]:
    name, means = study.primary.name, [each.values.mean() for each in study.sample.covariates]

    def at(quantity: str, estimate: Estimate, values: Mapping[int, float], **columns: object) -> Row:
        where = {f"covariate_{k + 1}": values.get(k, mean) for k, mean in enumerate(means)}
        return row("covariate", subset, quantity, estimate, **{"n_trials": study.trials} | where | columns)

    for k, trend in enumerate(study.trends):
        along = f"along_{k + 1}"
        for quantity, curve in ((f"{name}_{along}", trend.curve), (f"typical_{name}_{along}", trend.typical)):
            yield from (at(quantity, each, {k: value}) for value, each in curve.items())
        low, high = trend.covariate.ends
        yield at(f"{name}_low_{k + 1}", trend.low, {k: low})
        yield at(f"{name}_high_{k + 1}", trend.high, {k: high})
        yield row("covariate", subset, f"change_{along}", trend.change, n_trials=study.trials)
        yield row("covariate", subset, f"universe_sd_ratio_{along}", trend.universe_ratio)
        yield row("covariate", subset, f"error_sd_ratio_{along}", trend.error_ratio)
    if study.interaction:
        yield from (at(f"{name}_corner", each, dict(enumerate(ends))) for ends, each in study.corners.items())
        yield row("covariate", subset, "interaction", study.interaction, n_trials=study.trials)
    for k, (person, each) in enumerate(study.persons.items()):
        trials = study.sample.model.cells.trials[:, k].min()
        yield at(name, each, dict(enumerate(study.person_values[k])), person=person, n_trials=trials)
    estimates = study.estimator.each(lambda _: np.stack(list(study.parameters.values())))
    for quantity, each in zip(study.parameters, estimates, strict=True):
        yield row("covariate", subset, quantity, each)


def obstacle(context: Context) -> str | None:
    return None if context.data.columns.covariate else "the study names no covariate"


def check(context: Context) -> None:
    if obstacle(context):
        return
    check_settings(context.data, context.study)
    samples, refused = _samples(context)
    if refused and not samples:
        raise InputError(f"Reliability along a covariate cannot be estimated. {next(iter(refused.values()))}")
    engine_for(context, LocationScaleModel)


def run(context: Context) -> CovariateResult:
    samples, refused = _samples(context)
    jobs = {subset: Job(each.model, ("covariate", *subset)) for subset, each in samples.items()}
    outcomes, unfit, failed = run_fits(context, jobs, "Reliability along a covariate", checked=False)
    studies = {
        subset: CovariateStudy(samples[subset].layout, context.study, *each, samples[subset])
        for subset, each in outcomes.items()
    }
    return CovariateResult(studies, refused | unfit, failed)


def _samples(context: Context) -> tuple[dict[Subset, LocationScaleData], dict[Subset, str]]:
    data, scores = context.data, [*map(alone, context.data.subsets), *context.contrasts]
    make = partial(sample, data, context.study, covariates=data.columns.covariate)
    return attempted({each.subset: partial(make, each) for each in scores})
