"""What the reliability that was found means for the next study: attenuation and sample size."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from math import inf, nan

import numpy as np

from ...errors import InputError
from ...read.dataset import Subset
from ...stats import power
from ...stats.arrays import Floats
from ...stats.gtheory.design import OCCASION, TRIAL
from ...stats.intervals import Estimate
from ...stats.summary.reliability import RELATIVE, UNIVERSE
from ...study import Study
from ...study.difference import NextStudySettings
from ..base import Context, Result, Row, row
from ..summary import summary
from ..summary.result import Summary, SummaryResult

ILLUSTRATION = 0.3
"""The correlation that stands in when the study states no effect."""
CORRELATION, GROUPS = "persons_for_correlation", "persons_per_group"
_CURVE_POINTS = 20


@dataclass(frozen=True)
class Plan:
    """A future study with this mean number of trials, which is NaN for a score without single trials."""

    trials: float
    reliability: Estimate
    ceiling: Estimate
    persons: dict[str, Estimate]
    """By quantity. Where no sample suffices, infinite."""


@dataclass(frozen=True)
class Projection:
    """The future studies of one score."""

    question: str
    """The summary's question on whose answer they rest."""
    sessions: int
    """The number of sessions over which the score is to be averaged."""
    observed: Plan
    plans: list[Plan]
    """At the observed trial count and those that are compared with it, in rising order."""
    curve: list[Plan]


@dataclass(frozen=True)
class NextStudyResult(Result):
    projections: dict[Subset, Projection]
    correlation: float | None
    without_error: dict[str, float]
    """The persons needed if these scores were perfectly reliable."""

    def rows(self) -> Iterator[Row]:
        for subset, projection in self.projections.items():
            for plan in projection.plans:
                for quantity, estimate in {"correlation_ceiling": plan.ceiling, **plan.persons}.items():
                    finite = Estimate(*(nan if value == inf else value for value in astuple(estimate)))
                    yield row("next_study", subset, quantity, finite, n_trials=plan.trials)


def obstacle(context: Context) -> str | None:
    found = context.result(SummaryResult)
    if not (found and found.subsets):
        return "it builds on the summary"
    illustrated = "gstudy" in (context.study.analyses or ()) and not context.is_grid
    return None if illustrated or context.study.next_study.states_effect else "no effect is stated"


def check(context: Context) -> None:
    """A stated effect must not go unanswered in silence."""
    if context.study.next_study.states_effect and summary.obstacle(context):
        raise InputError(
            "The effect in `next_study` needs the reliability of a score, which none of the chosen analyses "
            "gives. Add gstudy to `analyses`, or remove that effect."
        )


def run(context: Context) -> NextStudyResult:
    settings, found = context.study.next_study, context.result(SummaryResult)
    assert found
    correlation = settings.correlation if settings.states_effect else ILLUSTRATION
    test = {"power": settings.power, "alpha": settings.alpha}
    persons: dict[str, Callable[[Floats], Floats]] = {}
    if correlation:
        persons[CORRELATION] = lambda reliability: power.persons_for_correlation(
            correlation * power.attenuation(reliability, settings.other_reliability), **test
        )
    if d := settings.group_difference:
        persons[GROUPS] = lambda reliability: power.persons_per_group(
            d * power.attenuation(reliability), **test
        )
    return NextStudyResult(
        {subset: _projection(own, context.study, persons) for subset, own in found.subsets.items()},
        correlation,
        without_error={quantity: needed(np.ones(1)).item() for quantity, needed in persons.items()},
    )


def _projection(own: Summary, study: Study, persons: Mapping[str, Callable[[Floats], Floats]]) -> Projection:
    # An effect is one on a trait, so the answer that counts the most sources of error applies.
    *_, question = own.answers
    sessions = study.dstudy.sizes.get(OCCASION, 1) if question == "test_retest" else 1
    has_trials = own.trials and own.over == TRIAL and not own.bootstrapped
    settings, observed = study.next_study, own.trials.mean if own.trials and has_trials else nan

    def plans(counts: Sequence[float]) -> list[Plan]:
        # A correlation is not harmed by what moves all persons alike, so the error is relative.
        errors = _error_factors(own, question, np.array(counts)) / sessions
        reliabilities = power.with_error_scaled(np.array(astuple(own.answers[question].consistency)), errors)
        return _plans(counts, reliabilities, settings.other_reliability, persons)

    varies = bool(has_trials and own.in_hand)
    counts = sorted({observed, *_compared(observed, settings)}) if varies else [observed]
    found, curve = plans(counts), []
    if varies and settings.states_effect:
        ends = min(counts[0], max(observed / 4, 1)), max(counts[-1], 3 * observed)
        curve = plans(np.geomspace(*ends, _CURVE_POINTS).tolist())
    return Projection(question, sessions, found[counts.index(observed)], found, curve)


def _compared(observed: float, settings: NextStudySettings) -> Sequence[float]:
    if settings.trials or not settings.states_effect:
        return settings.trials
    return [max(round(observed / 2), 1), round(2 * observed)]


def _error_factors(own: Summary, question: str, counts: Floats) -> Floats:
    """How much the error variance grows or shrinks, relative to the true variance, at other mean counts.

    Everybody's count changes in proportion, so that persons who lose many trials now do so then too.
    """
    if not (own.in_hand and own.internal_consistency and own.trials) or np.isnan(counts).any():
        return np.ones(len(counts))
    variances = own.in_hand.reliability.at(np.r_[own.trials.mean, counts], refitted=True).point
    # Only a residualized score's true variance depends on the count.
    true = variances[UNIVERSE] if (variances[UNIVERSE] > 0).all() else 1
    errors = variances[RELATIVE] / true
    within, total = (1 - each.consistency.value for each in (own.internal_consistency, own.answers[question]))
    if not (errors[0] > 0 and total > 0):
        return np.ones(len(counts))
    # More trials do nothing about the part of the error that lies between sessions.
    share = min(within / total, 1)
    return 1 - share + share * errors[1:] / errors[0]


def _plans(
    counts: Sequence[float],
    reliabilities: Floats,
    other_reliability: float,
    persons: Mapping[str, Callable[[Floats], Floats]],
) -> list[Plan]:
    """Each row of `reliabilities` has an estimate and its limits. The lower one needs the most persons."""
    ceilings = power.attenuation(reliabilities, other_reliability).tolist()
    needed = {quantity: find(reliabilities)[:, [0, 2, 1]].tolist() for quantity, find in persons.items()}
    return [
        Plan(
            n,
            Estimate(*reliabilities[k].tolist()),
            Estimate(*ceilings[k]),
            {quantity: Estimate(*each[k]) for quantity, each in needed.items()},
        )
        for k, n in enumerate(counts)
    ]
