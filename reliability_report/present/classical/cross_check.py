"""The part that a classical coefficient plays in the standard report: a check on the summary, or more."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import ceil

from ...analyses.summary.result import FEWEST_PERSONS, Answer, Summary, SummaryResult
from ...read.dataset import Subset
from ...stats.intervals import Estimate
from ..base import View
from ..standing import Verdict, verdict

CLOSE = 0.05
"""Two coefficients agree if they differ by no more than this."""


@dataclass(frozen=True)
class Gap:
    """Where a coefficient lies furthest from the summary's. Negative values count as 0, as they do there."""

    subset: Subset
    own: float
    answer: Answer
    summary: Summary

    @property
    def size(self) -> float:
        return abs(max(self.own, 0) - self.answer.estimate.value)

    @property
    def bound(self) -> float:
        return max(ceil(100 * self.size), 1) / 100

    @property
    def agrees(self) -> bool:
        return self.size <= CLOSE

    @property
    def serial(self) -> bool:
        """Whether the summary's allowance for correlated trials goes some way to explain it."""
        found = self.summary.corrections
        return bool(
            found and self.own > self.answer.estimate.value and found.serial_dependence < -self.size / 3
        )

    @property
    def common_shifts(self) -> bool:
        """The same for what moves all persons alike, which only dependability counts as error."""
        shifts = self.answer.consistency.value - self.answer.estimate.value
        return self.own > self.answer.estimate.value and shifts > self.size / 3


@dataclass(frozen=True)
class Accord:
    leads: bool
    """Whether the report has no summary coefficients, and so rests on the classical ones."""
    featured: bool
    """Whether the section gets a heading and an exhibit."""
    estimates: dict[Subset, Estimate]
    """The defined ones, from the lowest to the highest."""
    level: bool
    """Whether there are several, and all round to the same value."""
    gap: Gap | None
    verdict: Verdict
    small: bool
    """Whether every estimate rests on too few persons to establish reliability."""

    @property
    def negative(self) -> bool:
        return any(estimate.value < 0 for estimate in self.estimates.values())

    @property
    def ends(self) -> list[tuple[Subset, Estimate]]:
        """The lowest and the highest, or the only one."""
        ranked = list(self.estimates.items())
        return ranked[:1] + ranked[1:][-1:]


def accord(
    estimates: Mapping[Subset, Estimate],
    persons: Mapping[Subset, int],
    question: Callable[[Summary], Answer | None],
    view: View,
    *,
    asked: bool,
) -> Accord:
    result = view.context.result(SummaryResult)
    summaries = result.subsets if result else {}
    ranked = sorted(
        ((s, each) for s, each in estimates.items() if each.defined), key=lambda pair: pair[1].value
    )
    gaps = [
        Gap(subset, estimate.value, answer, summaries[subset])
        for subset, estimate in ranked
        if subset in summaries and (answer := question(summaries[subset]))
    ]
    level = len(ranked) > 1 and len({round(estimate.value, 2) for _, estimate in ranked}) == 1
    widest = max(gaps, key=lambda gap: gap.size, default=None)
    small = [subset for subset, _ in ranked if persons[subset] < FEWEST_PERSONS]
    judged = verdict(dict(ranked), view, small)
    return Accord(
        not summaries, asked or not summaries, dict(ranked), level, widest, judged, len(small) == len(ranked)
    )
