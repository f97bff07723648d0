"""The numbers by which a plan said that the study would be judged."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...read.dataset import Subset
from ...stats.criterion import Criterion
from ...stats.gtheory.design import OCCASION, PERSON
from ...stats.gtheory.dstudy import Coefficient
from ...stats.intervals import Estimate
from ..base import Context
from ..gtheory.difference import DifferenceResult
from ..gtheory.gstudy import GStudy, GStudyResult
from ..summary import summary
from ..summary.result import Answer, SummaryResult
from .preregistration import PreregistrationResult


class Registered(NamedTuple):
    coefficient: Coefficient
    """The D-study's. A summary coefficient answers its `question`."""
    answer: Answer
    """Its verdict follows the plan's threshold and criterion."""

    @property
    def estimate(self) -> Estimate:
        return self.answer.estimate


def registered_estimates(context: Context) -> dict[Subset, Registered]:
    """The answers as the plan defined them, even where the report deviates to another coefficient."""
    result, plain = context.result(PreregistrationResult), context.result(GStudyResult)
    if not (result and result.coefficient and plain):
        return {}
    planned = context.study.model_copy(update={"dstudy": result.plan.study.dstudy})
    joint = context.result(DifferenceResult)
    studies: dict[Subset, GStudy] = {**plain.studies, **(joint.studies if joint else {})}
    found = {subset: _coefficient(study, result) for subset, study in studies.items()}
    criterion = result.criterion
    if result.coefficient == "dstudy":
        # A difference's sizes are part of its fit, so the planned ones cannot be had afterwards.
        same = planned.dstudy.sizes == context.study.dstudy.sizes
        return {
            subset: Registered(each, _modelled(replace(studies[subset], settings=planned), each, criterion))
            for subset, each in found.items()
            if same or subset in plain.studies
        }
    summaries = context.result(SummaryResult)
    if not summaries or summaries.coefficient != planned.dstudy.coefficient:
        summaries = summary.run(replace(context, study=planned))
    return {
        subset: Registered(each, Answer.of(answer.estimate, answer.repeated, criterion))
        for subset, each in found.items()
        if subset in summaries.subsets and (answer := summaries.subsets[subset].answers.get(each.question))
    }


def _modelled(study: GStudy, coefficient: Coefficient, criterion: Criterion) -> Answer:
    persons = len(np.unique(study.layout.levels[PERSON]))
    return Answer.of(study.estimates[coefficient.name], persons, criterion)


def _coefficient(study: GStudy, result: PreregistrationResult) -> Coefficient:
    """When plans had format 1, only a design with occasions had a coefficient of equivalence."""
    planned = result.plan.study.dstudy
    unscoped = result.plan.format_version == 1 and OCCASION not in study.layout.random
    return study.coefficient(planned.coefficient, "both" if unscoped else planned.scope)
