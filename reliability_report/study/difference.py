"""Settings of difference scores, and of planning the next study."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .base import CommaList, OneOrMore, Settings, at_bare_commas

SIGNS = (1.0, -1.0, -1.0, 1.0)
"""Of the parts of A - B, or of (A - B) - (C - D)."""


def difference_label(parts: Sequence[str], *, residualized: bool = False, minus: str = "-") -> str:
    if residualized:
        return "{} residualized on {}".format(*parts)
    return ("{} - {}" if len(parts) == 2 else "({} - {}) - ({} - {})").replace("-", minus).format(*parts)


class Difference(Settings):
    events: Annotated[list[str], BeforeValidator(at_bare_commas)] = []
    """Two events for A - B, or four for (A - B) - (C - D). They come from separate trials."""
    scores: CommaList[str] = []
    """Two or four scores measured on the same trials, in place of `events`. Two scores with two events
    give the double difference (X - Y in A) - (X - Y in B), as for the N2pc and LRP."""
    kind: Literal["subtraction", "residualized"] = "subtraction"
    """A minus B, or what is left of A after regressing it on B."""

    @property
    def label(self) -> str:
        return difference_label(self.events or self.scores, residualized=self.kind == "residualized")

    @property
    def measure(self) -> str:
        """The score X - Y whose events are subtracted, where both events and scores are named."""
        return difference_label(self.scores) if self.events and self.scores else ""

    @model_validator(mode="before")
    @classmethod
    def _events_alone(cls, value: object) -> object:
        return {"events": value} if isinstance(value, str | list | tuple) else value

    @model_validator(mode="after")
    def _has_parts(self) -> Self:
        parts, both = self.events or self.scores, bool(self.events and self.scores)
        if any(len(set(each)) < len(each) for each in (self.events, self.scores)) or len(parts) not in (2, 4):
            raise ValueError("a difference takes two or four different events, or as many scores, as in A,B")
        if both and (len(self.events + self.scores) != 4 or self.kind == "residualized"):
            raise ValueError("a difference over both events and scores is a subtraction of two of each")
        if self.kind == "residualized" and len(parts) != 2:
            raise ValueError("a residualized score takes two parts")
        return self


class NextStudySettings(Settings):
    correlation: float | None = Field(default=None, gt=0, lt=1)
    """The size of a true correlation to detect. When no effect is stated, .30 serves as an illustration."""
    group_difference: float | None = Field(default=None, gt=0, le=10)
    """A true difference between two groups to detect, in SDs of universe scores (Cohen's d)."""
    other_reliability: float = Field(default=1.0, gt=0, le=1)
    """The reliability of the measure with which scores are to be correlated."""
    power: float = Field(default=0.8, ge=0.5, lt=1)
    """The power to be reached."""
    alpha: float = Field(default=0.05, gt=0, lt=0.5)
    """The two-sided significance level."""
    trials: CommaList[Annotated[int, Field(ge=1, le=1_000_000)]] = []
    """Trial counts to compare with the observed one. With a stated effect, by default half and double."""

    @property
    def states_effect(self) -> bool:
        return self.correlation is not None or self.group_difference is not None


class DifferenceSettings(Settings):
    difference: OneOrMore[Difference] = []
    """Difference scores to analyze beside their parts, each as `A,B` or with the keys below."""
    next_study: NextStudySettings = NextStudySettings()
    """The persons that a future study needs, given this reliability."""
