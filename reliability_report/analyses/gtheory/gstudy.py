"""The G-study: variance components of each score, group and event."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import numpy as np

from ...errors import InputError
from ...read.dataset import Subset
from ...stats.arrays import Draws
from ...stats.criterion import Criterion
from ...stats.gtheory.design import TRIAL
from ...stats.gtheory.dstudy import Coefficient, Sizes, coefficients, find
from ...stats.gtheory.estimator import Minimum
from ...stats.gtheory.result import Fit
from ...stats.intervals import Estimate
from ..base import MOST_SUBSETS_IN_FULL, Context, File, Row, row
from .design import Layout, dstudy_sizes, identified, subset_layout
from .draws import Stored, gstudy_files
from .fitted import FittedModel, FittedResult
from .fitting import Job, engine_for, run_fits
from .model_choice import check_family, model_for
from .settings import check_priors, check_settings

K = TypeVar("K")


class Component(NamedTuple):
    variance: Estimate
    sd: Estimate
    share: Estimate
    """Of the variance of a single score, which is the sum of all components."""


class GStudy(FittedModel):
    """One fitted design, with the sizes at which its coefficients are reported."""

    @cached_property
    def sizes(self) -> dict[str, float]:
        return dstudy_sizes(self.layout, self.settings)

    @property
    def trials(self) -> float:
        """The mean count at which coefficients are reported; NaN without a trial facet."""
        return self.sizes.get(TRIAL, np.nan)

    @property
    def counted(self) -> Layout:
        """The scores that make up a person's trial count."""
        return self.layout

    @cached_property
    def most_trials(self) -> int:
        """The highest count that anyone had. A minimum beyond it is a projection."""
        return int(self.layout.counts(TRIAL).max())

    def mean(self, fit: Fit) -> Draws:
        return fit.mean

    def terms(self, fit: Fit) -> tuple[Mapping[str, Draws], Sizes]:
        """The variances and sizes from which a coefficient of this study follows."""
        return fit.variances, self.sizes

    def reliability(self, fit: Fit) -> Draws:
        return self.primary(*self.terms(fit))

    def at_sizes(self, coefficient: Coefficient, fit: Fit, sizes: Sizes) -> Draws:
        """A coefficient in a study in which these facets have other sizes."""
        return coefficient(fit.variances, {**self.sizes, **sizes})

    def at_trials(self, coefficient: Coefficient, fit: Fit, trials: float) -> Draws:
        """A coefficient in the same study, shortened or lengthened to so many `trials`."""
        return self.at_sizes(coefficient, fit, {TRIAL: trials})

    def fewest_trials(self, curve: Callable[[Fit, float], Draws], criterion: Criterion) -> Minimum:
        """Where a coefficient's curve over trials meets the criterion."""
        return self.estimator.minimum_trials(curve, criterion)

    @cached_property
    def draws(self) -> dict[str, Draws]:
        """Chains x draws of every coefficient."""
        terms = self.terms(self.fit)
        return {each.name: each(*terms) for each in coefficients(self.layout.design)}

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Every coefficient, by its quantity in `estimates.csv`."""
        return self.for_each(lambda each, variances, sizes: each(variances, sizes))

    @cached_property
    def components(self) -> dict[str, Component]:
        def three_ways(fit: Fit) -> Draws:
            variances = np.stack(list(self.variances(fit).values()))
            return np.concatenate([variances, np.sqrt(variances), variances / variances.sum(axis=0)])

        found, count = self.estimator.each(three_ways), len(self.fit.effects)
        return {name: Component(*found[k::count]) for k, name in enumerate(self.fit.effects)}

    def coefficient(self, kind: str, scope: str) -> Coefficient:
        return find(self.layout.design, kind, scope)

    def for_each(
        self, quantity: Callable[[Coefficient, Mapping[str, Draws], Sizes], Draws]
    ) -> dict[str, Estimate]:
        """A quantity's estimate for every coefficient of the design, from the study's `terms`."""
        every = coefficients(self.layout.design)

        def stacked(fit: Fit) -> Draws:
            terms = self.terms(fit)
            return np.stack([quantity(each, *terms) for each in every])

        return {each.name: own for each, own in zip(every, self.estimator.each(stacked), strict=True)}

    def rows(self, subset: Subset) -> Iterator[Row]:
        for place, prefix in enumerate(("var", "sd", "share")):
            for name, component in self.components.items():
                yield row("gstudy", subset, f"{prefix}_{name}", component[place])


class GStudyResult(FittedResult[Subset, GStudy]):
    def rows(self) -> Iterator[Row]:
        for subset, study in self.studies.items():
            yield from study.rows(subset)

    def files(self) -> Mapping[str, File]:
        stored, draws = {}, {}
        for subset, study in self.studies.items():
            fit, layout = study.fit, study.layout
            stored[subset] = Stored(layout.design, layout.observed, fit.engine, fit.reml, fit.variances)
            # Hundreds of files of bootstrap replicates would take longer to write than to compute.
            if fit.bayesian or (fit.has_draws and len(self.studies) <= MOST_SUBSETS_IN_FULL):
                variances = {f"var_{name}": values for name, values in fit.variances.items()}
                draws[subset] = {"mean": fit.mean, **variances, **study.draws}
        return gstudy_files(stored, draws)


def obstacle(context: Context) -> str | None:
    data = context.data
    if data.facets or data.has_any_trials:
        return None
    return "it needs several scores of each person, from trials, `columns.occasion` or `columns.site`"


def check(context: Context) -> None:
    check_settings(context.data, context.study)
    check_family(context.data, context.study)
    layouts, _ = _layouts(context)
    check_priors(context.study, (layout.design for layout in layouts.values()))
    engine_for(context)


def run(context: Context) -> GStudyResult:
    layouts, refused = _layouts(context)
    studies, unfit, failed = fit_studies(context, layouts, lambda subset: ("gstudy", *subset), "G-study")
    if not studies and not failed:
        raise InputError(next(iter(unfit.values())))
    return GStudyResult(studies, refused | unfit, failed)


def fit_studies(
    context: Context,
    layouts: Mapping[K, Layout],
    labels: Callable[[K], tuple[str, ...]],
    title: str,
    *,
    checked: bool = True,
) -> tuple[dict[K, GStudy], dict[K, str], dict[K, str]]:
    """As `run_fits`. The threshold is no part of a job, so changing it refits nothing."""
    study = context.study
    jobs = {key: Job(model_for(own, study), labels(key)) for key, own in layouts.items()}
    outcomes, unfit, failed = run_fits(context, jobs, title, checked=checked)
    return {key: GStudy(layouts[key], study, *each) for key, each in outcomes.items()}, unfit, failed


def _layouts(context: Context) -> tuple[dict[Subset, Layout], dict[Subset, str]]:
    """One sparse event or flat channel is reported and passed over; a study with nothing else is refused."""
    data = context.data
    makers = {subset: partial(subset_layout, data, context.study, subset) for subset in data.subsets}
    layouts, refused = identified(makers, context.study)
    if not layouts:
        raise InputError(next(iter(refused.values())))
    return layouts, refused
