"""The answers that a report leads with."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ...read.dataset import Subset
from ...stats.arrays import Floats
from ...stats.criterion import FEWEST_PERSONS as FEWEST_PERSONS, Criterion, Verdict
from ...stats.intervals import Estimate
from ...stats.summary.reliability import Reliability
from ..base import Result, Row, row

QUESTIONS = ("internal_consistency", "test_retest", "cross_site")
UNDEFINED = Estimate(nan)


@dataclass(frozen=True)
class TrialsNeeded:
    """The trials that every person needs. A count is None where no number up to 10,000 is enough."""

    trials: int | None
    """The count at which the study's criterion is met."""
    lower: int | None
    upper: int | None
    projection: bool
    """Whether that is more than anyone had."""
    part: Subset | None = None
    """The rarer part of a difference, if only its trials are counted and the others stay as observed."""

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.trials or nan, self.lower or nan, self.upper or nan)


@dataclass(frozen=True)
class Answer:
    """The answer to one question about one score. Whatever a reader is told comes from here."""

    estimate: Estimate
    """The coefficient with its 95% limits. The summary gives a negative value or limit as 0."""
    persons: int
    repeated: int
    """The persons with two or more trials, occasions or sites."""
    verdict: Verdict
    trials_needed: TrialsNeeded | None = None
    """The count to lead with. Only an internal consistency has one."""
    error: Estimate = UNDEFINED
    """The standard error of measurement, in the score's units."""
    levels: int = 0
    """The most trials, occasions or sites that a person had."""
    consistency: Estimate = UNDEFINED
    """The generalizability form, which leaves aside what moves all persons alike."""
    without: dict[str, float] = field(default_factory=dict)
    """The coefficient without each person in turn, which may be negative."""

    @classmethod
    def of(cls, estimate: Estimate, persons: int, criterion: Criterion) -> Self:
        """The answer that a coefficient from another section gives, such as a pointwise ICC."""
        return cls(estimate, persons, persons, criterion.verdict(estimate, persons))

    @property
    def at_zero(self) -> bool:
        """Whether the scores varied no more than error alone would make them."""
        return self.estimate.value <= 0

    @property
    def too_small(self) -> bool:
        """Whether there are so few persons that only the interval can give a verdict."""
        return self.repeated < FEWEST_PERSONS


class TrialCounts(NamedTuple):
    """The number of trials in a recording."""

    mean: float
    fewest: int
    most: int


@dataclass(frozen=True, eq=False)
class ScoresInHand:
    """The scores behind an internal consistency, for curves and decisions about persons."""

    reliability: Reliability
    everybody: pd.Index
    """The IDs of all persons in the data, in the order of their codes."""
    absolute: bool
    rarer: int | None = None
    """The place of the rarer part, in a difference of separate trials."""

    @cached_property
    def recordings(self) -> pd.DataFrame:
        """A row for each recording, with its `person` and `score`."""
        found = self.reliability
        persons = self.everybody[found.sample.person]
        return pd.DataFrame({"person": persons, "score": found.scores})

    def curve(self, trials: Floats, *, rarer: bool = False) -> list[Estimate]:
        """The coefficient if everybody had each number of trials, in every part or in the `rarer` alone."""
        found = self.reliability.varying(self.rarer) if rarer and self.rarer is not None else self.reliability
        curve = found.at(trials, refitted=True).curve(self.absolute)
        return [Estimate(*each) for each in np.maximum(curve, 0).T.tolist()]


@dataclass(frozen=True)
class Blocks:
    """The evidence on a difference whose conditions were recorded in separate blocks."""

    placebo: Estimate
    """The same coefficient for the first against the second half of one condition, where no effect exists."""
    part: Subset
    """The condition that was halved."""


@dataclass(frozen=True)
class Summary:
    """The answers for one score or difference. A question that its design cannot answer has None."""

    persons: int
    trials: TrialCounts | None
    """The observed counts. For a difference they are those of its rarest part."""
    occasions: int
    """The most occasions that a person had at one site."""
    sites: int
    internal_consistency: Answer | None
    test_retest: Answer | None
    cross_site: Answer | None
    trials_needed: TrialsNeeded | None
    """The trials needed in every part. `internal_consistency.trials_needed` is the count to lead with."""
    over: str
    """What the internal consistency is over: `trial` or, without trials, a further facet."""
    bootstrapped: bool
    """Whether it is a score of an averaged waveform, whose SME is taken to fall with n as a mean's does."""
    trials_needed_rarer: TrialsNeeded | None = None
    """For a difference of separate trials, those needed in its rarer part with the others as observed."""
    part_trials: dict[Subset, TrialCounts] = field(default_factory=dict)
    """The observed counts of each part, for a difference of separate trials."""
    in_hand: ScoresInHand | None = field(default=None, compare=False)
    blocks: Blocks | None = None

    @property
    def answers(self) -> dict[str, Answer]:
        """The answers by their quantity in `estimates.csv`."""
        found = zip(QUESTIONS, (self.internal_consistency, self.test_retest, self.cross_site), strict=True)
        return {name: answer for name, answer in found if answer}

    @property
    def error(self) -> Estimate:
        return next(iter(self.answers.values())).error

    @property
    def too_small(self) -> bool:
        return all(answer.too_small for answer in self.answers.values())

    @property
    def serial_correlation(self) -> float:
        """The correlation of neighbouring trials that was corrected for; of several parts, the strongest."""
        terms = self.in_hand.reliability.sampled if self.in_hand else []
        return max((term.serial.rho for term in terms), key=abs, default=0.0)

    @property
    def rarer_leads(self) -> bool:
        """Whether the trials of the rarer part are the count to lead with."""
        needed = self.internal_consistency and self.internal_consistency.trials_needed
        return bool(needed and needed.part)

    @property
    def retest_exceeds_internal(self) -> bool:
        """Whether test-retest reliability lies above the whole interval of the internal consistency."""
        internal, retest = self.internal_consistency, self.test_retest
        return bool(internal and retest and retest.estimate.value > internal.estimate.upper)

    def exceeded_by(self, coefficient: Estimate) -> bool:
        """Whether a model's internal consistency lies above the whole interval of the summary's."""
        internal = self.internal_consistency
        return bool(internal and coefficient.value > internal.estimate.upper)


class Precision(NamedTuple):
    """A recording's bootstrapped SME, and the number of trials behind it."""

    sme: float
    trials: int


Precisions = dict[tuple[str, ...], Precision]
"""The keys are a person and a level of each facet."""


@dataclass(frozen=True)
class SummaryResult(Result):
    subsets: dict[Subset, Summary]
    unanswered: list[Subset]
    """The scores that do not differ between persons, or were not repeated."""
    coefficient: str
    precisions: dict[Subset, Precisions] = field(default_factory=dict)
    """The bootstrapped SMEs, kept so that an answer for fewer persons needs no new bootstrap."""

    def rows(self) -> Iterator[Row]:
        for subset, summary in self.subsets.items():
            for quantity, answer in summary.answers.items():
                yield row("summary", subset, quantity, answer.estimate)
            if summary.trials_needed:
                yield row("summary", subset, "trials_needed", summary.trials_needed.estimate)
            if summary.trials_needed_rarer:
                yield row("summary", subset, "trials_needed_rarer", summary.trials_needed_rarer.estimate)
            if summary.blocks:
                yield row("summary", subset, "placebo_consistency", summary.blocks.placebo)
