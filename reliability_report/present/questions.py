"""The answers to one question, such as test-retest reliability, for all the scores that have one."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..analyses.summary.result import Answer
from ..read.dataset import Subset

MOST_NAMED = 6
"""Up to this many scores, the Summary gives each one's value."""


@dataclass(frozen=True)
class Question:
    """It sorts the scores by the verdicts of their answers, and judges nothing itself."""

    key: str
    """The quantity in `estimates.csv`."""
    name: str
    answers: Mapping[Subset, Answer]

    @property
    def count(self) -> int:
        return len(self.answers)

    @property
    def listed(self) -> bool:
        return self.count <= MOST_NAMED

    @property
    def meeting(self) -> list[Subset]:
        return [subset for subset, answer in self.answers.items() if answer.verdict.met]

    @property
    def missing(self) -> list[Subset]:
        return [subset for subset, answer in self.answers.items() if answer.verdict.missed]

    @property
    def withheld(self) -> list[Subset]:
        return [subset for subset, answer in self.answers.items() if answer.verdict.withheld]

    @property
    def uncertain(self) -> list[Subset]:
        return [subset for subset, answer in self.answers.items() if answer.verdict.uncertain]

    @property
    def repeated(self) -> list[int]:
        """The fewest and the most participants with repeated scores, if some score lacks many of them."""
        if all(answer.repeated >= 0.8 * answer.persons for answer in self.answers.values()):
            return []
        counts = sorted(answer.repeated for answer in self.answers.values())
        return list(dict.fromkeys([counts[0], counts[-1]]))

    @property
    def verdict(self) -> "Question":
        """The name by which a lab's template passes it to the macros of `partials/answers`."""
        return self
