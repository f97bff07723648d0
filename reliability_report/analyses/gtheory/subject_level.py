"""Subject-level reliability: a coefficient for each person, from their own noise and trial count."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from ...errors import InputError
from ...read.dataset import Subset
from ...stats.arrays import Bools, Draws, Floats
from ...stats.gtheory.design import PERSON, TRIAL
from ...stats.gtheory.dstudy import Coefficient, Sizes, coefficients
from ...stats.gtheory.estimator import Quantity
from ...stats.gtheory.result import Fit
from ...stats.gtheory.subject_level import PersonModel, personal, residuals, shared
from ...stats.intervals import Estimate
from ...study import Study
from ..base import Context, File, Row, row
from .design import Layout, attempted, dstudy_sizes, primary, subset_layout
from .draws import draw_files
from .fitted import FittedModel, FittedResult
from .fitting import Job, engine_for, run_fits
from .location_scale_data import LocationScaleData, sample
from .settings import check_priors, check_settings


@dataclass(frozen=True)
class Person:
    name: str
    trials: float
    """Their mean number in a recording; for a difference, of their rarest part."""
    residual_sd: Estimate
    coefficients: dict[str, Estimate]
    """Generalizability and dependability, in the primary coefficient's form."""
    estimate: Estimate
    """The primary one of the two."""
    flat: bool
    """Whether their trials all have the same score in each recording, as from a dead channel."""


class PersonStudy(FittedModel):
    @property
    def threshold(self) -> float:
        return self.settings.threshold

    @property
    def trials(self) -> Floats:
        return _trials(self.layout)

    @property
    def quantities(self) -> dict[str, Quantity]:
        """The persons' coefficients by kind, in the primary one's scope."""
        sizes = _sizes(self.layout, self.settings)
        return {
            each.kind: partial(personal, coefficient=each, sizes=sizes)
            for each in coefficients(self.layout.design)
            if each.scope == self.primary.scope
        }

    def reliability(self, fit: Fit) -> Draws:
        """The median person's."""
        return np.median(self.quantities[self.primary.kind](fit), axis=0)

    @cached_property
    def prior_dependent(self) -> list[str]:
        """The persons who meet the threshold under some priors and not under others."""
        variants = [self, *map(self.under, self.other_priors.values())]
        short = [{person.name for person in each.short} for each in variants]
        return [name for name in self.layout.persons if len({name in each for each in short}) > 1]

    @cached_property
    def persons(self) -> list[Person]:
        layout, trials = self.layout, self.trials
        kinds = {kind: self.estimator.each(own) for kind, own in self.quantities.items()}
        sds, flat = self.estimator.each(lambda fit: np.sqrt(residuals(fit))), _flat(layout) & (trials > 1)
        return [
            Person(name, float(trials[k]), sds[k], own, own[self.primary.kind], bool(flat[k]))
            for k, name in enumerate(layout.persons)
            for own in [{kind: each[k] for kind, each in kinds.items()}]
        ]

    @cached_property
    def shared(self) -> dict[str, Estimate]:
        found = self.estimator.each(lambda fit: np.stack(list(shared(fit).values())))
        return dict(zip(shared(self.fit), found, strict=True))

    @cached_property
    def ranked(self) -> list[Person]:
        """Those who fall short, then the others, each from the lowest estimate."""
        met = self.settings.criterion.met
        return sorted(self.persons, key=lambda person: (met(person.estimate), person.estimate.value))

    @cached_property
    def short(self) -> list[Person]:
        """Who falls short of the threshold, the lowest first."""
        return [person for person in self.ranked if not self.settings.criterion.met(person.estimate)]

    @property
    def clearly_short(self) -> list[Person]:
        return [person for person in self.short if self.settings.criterion.clearly_missed(person.estimate)]

    @property
    def median(self) -> float:
        return float(np.median([person.estimate.value for person in self.persons]))


@dataclass(frozen=True, eq=False)
class PersonDifferences(PersonStudy):
    """A person's residual SD is that of a difference between single trials."""

    sample: LocationScaleData

    @cached_property
    def primary(self) -> Coefficient:
        return self.sample.model.primary

    @property
    def trials(self) -> Floats:
        return self.sample.model.cells.trials.min(axis=0)

    @property
    def quantities(self) -> dict[str, Quantity]:
        return {self.primary.kind: self.sample.model.personal}


class SubjectLevelResult(FittedResult[Subset, PersonStudy]):
    def rows(self) -> Iterator[Row]:
        for subset, study in self.studies.items():
            for person in study.persons:
                for quantity, value in {**person.coefficients, "residual_sd": person.residual_sd}.items():
                    yield row(
                        "subject_level", subset, quantity, value, person=person.name, n_trials=person.trials
                    )
            for quantity, value in study.shared.items():
                yield row("subject_level", subset, quantity, value)

    def files(self) -> Mapping[str, File]:
        return draw_files(
            "subject_level_posterior", {subset: shared(s.fit) for subset, s in self.studies.items()}
        )


def obstacle(context: Context) -> str | None:
    layouts, skipped = _layouts(context)
    if layouts:
        return None
    reason = next(iter(skipped.values()), "It needs single-trial scores.")
    return reason[0].lower() + reason[1:].removesuffix(".")


def check(context: Context) -> None:
    check_settings(context.data, context.study)
    if "gstudy" not in (context.study.analyses or ()):  # whose designs include these
        check_priors(context.study, (layout.design for layout in _layouts(context)[0].values()))
    engine_for(context, PersonModel)


def run(context: Context) -> SubjectLevelResult:
    layouts, skipped = _layouts(context)
    jobs = {s: Job(_model(own, context.study), ("subject_level", *s)) for s, own in layouts.items()}
    outcomes, unfit, failed = run_fits(context, jobs, "Subject-level reliability")
    studies = {
        subset: PersonStudy(layouts[subset], context.study, *each) for subset, each in outcomes.items()
    }
    differences = _differences(context)
    return SubjectLevelResult(
        studies | differences.studies, skipped | unfit | differences.refused, failed | differences.failed
    )


def _differences(context: Context) -> SubjectLevelResult:
    samples, refused = attempted(
        {each.subset: partial(sample, context.data, context.study, each) for each in context.contrasts}
    )
    jobs = {subset: Job(each.model, ("subject_level", *subset)) for subset, each in samples.items()}
    outcomes, unfit, failed = run_fits(context, jobs, "Subject-level differences", checked=False)
    studies: dict[Subset, PersonStudy] = {
        subset: PersonDifferences(samples[subset].layout, context.study, *each, samples[subset])
        for subset, each in outcomes.items()
    }
    return SubjectLevelResult(studies, refused | unfit, failed)


def _layouts(context: Context) -> tuple[dict[Subset, Layout], dict[Subset, str]]:
    return attempted({subset: partial(_fittable, context, subset) for subset in context.data.subsets})


def _fittable(context: Context, subset: Subset) -> Layout:
    if not context.study.gstudy.normal:
        raise InputError("It takes scores to be normal, so remove gstudy.family.")
    if not context.data.has_trials(subset.measure):
        raise InputError("It needs single-trial scores.")
    layout = subset_layout(context.data, context.study, subset)
    design = layout.design
    if TRIAL not in layout.random:
        raise InputError("It needs several trials of each person, as a random facet.")
    if len(design.facets) > 2:
        raise InputError(f"It allows one facet besides trials. Choose one {design.names[-1]} in `keep`.")
    if _flat(layout).all():
        raise InputError("It needs scores that vary from trial to trial.")
    _model(layout, context.study).check()
    return layout


def _model(layout: Layout, study: Study) -> PersonModel:
    sizes, main = _sizes(layout, study), primary(layout.design, study)
    return PersonModel(layout.design, layout.levels, layout.scores, sizes=sizes, primary=main)


def _sizes(layout: Layout, study: Study) -> Sizes:
    return {**dstudy_sizes(layout, study), TRIAL: _trials(layout)}


def _trials(layout: Layout) -> Floats:
    owners = layout.count_owners(TRIAL)
    return np.bincount(owners, layout.counts(TRIAL)) / np.bincount(owners)


def _flat(layout: Layout) -> Bools:
    recording = [codes for name, codes in layout.levels.items() if name != TRIAL]
    varies = pd.Series(layout.scores).groupby(recording).transform("nunique") > 1
    return np.bincount(layout.levels[PERSON], varies) == 0
