"""Settings for reading a table of scores, and for leaving scores out."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .base import CommaList, Location, OneOrMore, Settings


def _one_or_several(value: object) -> object:
    """A list of one name is that name."""
    if isinstance(value, list | tuple) and len(value) < 2:
        return value[0] if value else None
    return value


Crossed = Annotated[str | list[str] | None, BeforeValidator(_one_or_several)]


class Columns(Settings):
    person: str | None = None
    """The column that says who was measured."""
    participant: str | None = None
    """The column of IDs in the table under `participants`, where its name does not tell."""
    score: OneOrMore[str] = []
    """The columns of measured values. Each gets its own estimates."""
    event: Crossed = None
    """The column of conditions, such as error and correct. Every event gets its own estimates.
    With several columns, each combination is an event."""
    group: Crossed = None
    """The column of groups, such as the diagnosis. Every group gets its own estimates.
    With several columns, each combination is a group."""
    occasion: str | None = None
    """The column of sessions, where participants were recorded more than once."""
    site: str | None = None
    """The column of laboratories or scanners, where there are several."""
    trial: Crossed = None
    """The order of trials, or a list such as `[block, trial]`. Without it, the order of rows is used."""
    item: str | None = None
    """The column of stimuli that all participants saw. These items then take the place of trials."""
    stratum: str | None = None
    """The column within whose levels trials are split or resampled, where an analysis is stratified."""
    covariate: OneOrMore[str] = Field(default=[], max_length=2)
    """One or two numeric columns along which reliability may change, such as age or the trial's number."""
    count: str | None = None
    """The number of trials of which each row is the mean."""
    by: OneOrMore[str] = []
    """Columns that span a grid, such as electrode and reference. Each combination is a measure of its own."""
    wide: str | None = None
    """The pattern of the headers of scores that lie side by side: `trial_{trial}`, `{score}_T{occasion}`."""
    extract: dict[str, str] = {}
    """Columns to take apart, each with its pattern: `ERPset: "{person}_{occasion}_*"`."""

    def of(self, role: str) -> list[str]:
        """The columns in a role, however many."""
        names = getattr(self, role) or []
        return [names] if isinstance(names, str) else list(dict.fromkeys(names))

    @property
    def roles(self) -> dict[str, str]:
        """The column in each role that labels the rows. Several read `a × b`."""
        return {role: " × ".join(names) for role in ROLES if (names := self.of(role))}

    @property
    def labels(self) -> list[str]:
        """All columns that label the rows."""
        return [name for role in (*ROLES, "by") for name in self.of(role)]

    @property
    def numbers(self) -> dict[str, str]:
        """The numeric columns that go with a score, by their names in the dataset."""
        covariates = {f"covariate_{place}": name for place, name in enumerate(self.covariate, 1)}
        return covariates | ({"count": self.count} if self.count else {})


ROLES = ("person", "group", "event", "occasion", "site", "trial", "item", "stratum")


class Trim(Settings):
    min: float | None = None
    """Leave out scores below this value."""
    max: float | None = None
    """Leave out scores above this value."""
    sd: float | None = Field(None, gt=0)
    """Then leave out scores more than this many SDs from the mean of the same person, event and occasion."""
    mad: float | None = Field(None, gt=0)
    """Or those more than this many MADs (scaled by 1.4826) from the median of the same."""
    tail: Literal["both", "upper", "lower"] = "both"
    """The side on which `sd` or `mad` trims."""
    score: OneOrMore[str] = []
    """The scores to which the rule applies; by default all."""

    @model_validator(mode="after")
    def _is_one_rule(self) -> Self:
        if (self.min, self.max, self.sd, self.mad) == (None,) * 4:
            raise ValueError("give min, max, sd or mad")
        if self.sd and self.mad:
            raise ValueError("give sd or mad, or list two rules to apply one after the other")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must be below max")
        return self


class TableSettings(Settings):
    data: Location | None = None
    """The table of scores, relative to the study file, or a pattern of files such as `{person}_erp.csv`."""
    participants: Location | None = None
    """A table with a row for each participant, or for each participant and session. Its columns can serve as
    the group, the site or a covariate, and in `keep`, `drop` and `correlate`."""
    columns: Columns = Columns()
    """Which column holds what. When none is named, they are guessed from usual names."""
    keep: dict[str, OneOrMore[str]] = {}
    """Keep only the rows that have one of these values in each of these columns."""
    drop: dict[str, OneOrMore[str]] = {}
    """Leave out the rows that have one of these values in any of these columns, such as some IDs."""
    trim: OneOrMore[Trim] = []
    """Rules that leave out extreme scores, applied in this order. By default nothing is trimmed."""
    min_trials: int | None = Field(None, ge=1)
    """Leave out participants who have fewer usable trials than this in any event or session."""
    missing: OneOrMore[str] | None = None
    """Codes for a missing score besides an empty cell, NA, NaN and a period: -999, or `[]` for none."""
    repeats: Literal["refuse", "first", "mean"] = "refuse"
    """What to do when a participant has the same trial or item, or their one score, in several rows."""
    letter_case: Literal["refuse", "ignore", "distinguish"] = "refuse"
    """What to do with labels that differ only in case, such as OCD and ocd."""
    header: CommaList[str] = []
    """The names of the columns of a file that has none."""
    sheet: str | None = None
    """The sheet of a workbook, or the data frame of an .rda file, where there are several."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the numbers do not tell it."""
    encoding: str | None = None
    """The encoding of a text file, such as cp1251, where the file does not tell it."""
