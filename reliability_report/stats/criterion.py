"""The one answer to "does this coefficient meet the threshold?"."""

from dataclasses import dataclass
from enum import Enum

from .arrays import Bools, Floats
from .intervals import Estimate

FEWEST_PERSONS = 10
"""With fewer persons, an interval spans most of the scale, and its coverage has not been measured."""


class Verdict(Enum):
    """Whether a coefficient meets the threshold. The values are the words of a table's cell."""

    MET = "Yes"
    MET_UNCERTAIN = "Yes (uncertain)"
    MISSED_UNCERTAIN = "No (uncertain)"
    MISSED = "No"
    CANNOT_BE_TOLD = "Cannot be told"

    @property
    def met(self) -> bool:
        return self in (Verdict.MET, Verdict.MET_UNCERTAIN)

    @property
    def missed(self) -> bool:
        return self in (Verdict.MISSED, Verdict.MISSED_UNCERTAIN)

    @property
    def uncertain(self) -> bool:
        """Whether the coefficient was judged although its interval includes the threshold."""
        return self in (Verdict.MET_UNCERTAIN, Verdict.MISSED_UNCERTAIN)

    @property
    def withheld(self) -> bool:
        return self is Verdict.CANNOT_BE_TOLD


@dataclass(frozen=True)
class Criterion:
    threshold: float
    lower_limit: bool = False
    """Whether the interval's lower limit has to reach the threshold, where there is an interval."""

    def verdict(self, estimate: Estimate, persons: int) -> Verdict:
        """With few persons, only an interval that lies wholly on one side of the threshold decides."""
        uncertain = self.uncertain(estimate)
        if not estimate.defined or (persons < FEWEST_PERSONS and (uncertain or not estimate.has_interval)):
            return Verdict.CANNOT_BE_TOLD
        if self.met(estimate):
            return Verdict.MET_UNCERTAIN if uncertain else Verdict.MET
        return Verdict.MISSED_UNCERTAIN if uncertain else Verdict.MISSED

    def by_limit(self, estimate: Estimate) -> bool:
        return self.lower_limit and estimate.has_interval

    def met(self, estimate: Estimate) -> bool:
        return bool(self.reached(estimate.lower if self.by_limit(estimate) else estimate.value))

    def reached(self, judged: float | Floats) -> bool | Bools:
        """For numbers that are already what is judged: estimates or lower limits."""
        return judged >= self.threshold

    def clearly_met(self, estimate: Estimate) -> bool:
        """Whether the whole interval reaches the threshold."""
        return estimate.lower >= self.threshold

    def clearly_missed(self, estimate: Estimate) -> bool:
        return estimate.upper < self.threshold

    def uncertain(self, estimate: Estimate) -> bool:
        """Whether the interval includes the threshold."""
        return estimate.lower < self.threshold <= estimate.upper
