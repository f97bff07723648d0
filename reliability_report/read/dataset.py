"""The tidy data that every reader makes and every analysis takes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

import pandas as pd

from ..stats.arrays import Floats
from ..study.table import Columns


class Subset(NamedTuple):
    """The scores that get estimates of their own. A part that the study lacks is empty."""

    measure: str
    group: str = ""
    event: str = ""


@dataclass(frozen=True)
class Note:
    """Something that reading left out, changed or noticed. The templates word each kind."""

    kind: str
    count: int = 0
    names: tuple[str, ...] = ()
    measure: str = ""

    @property
    def subject(self) -> str:
        """The first name, which is usually a column's."""
        return self.names[0]

    @property
    def details(self) -> tuple[str, ...]:
        return self.names[1:]


class Excluded(NamedTuple):
    """A person who has no score in the dataset, and why."""

    person: str
    group: str
    """As in the scores. Empty without groups, or if it is not known."""
    setting: str
    """`keep`, `drop`, `min_trials`, `participants` if that table gave no group or site, or empty if no usable
    score was left."""
    column: str = ""
    """The column of the rule that left out the person's last row."""
    levels: tuple[str, ...] = ()
    """The rule's values, or for `min_trials` the events in which the person had too few trials."""


def by_kind(notes: Iterable[Note]) -> dict[str, list[Note]]:
    """A kind without notes gives an empty list."""
    kinds = defaultdict(list)
    for note in notes:
        kinds[note.kind].append(note)
    return kinds


@dataclass(frozen=True)
class TrialSet:
    """One recording's trials, for a score that exists only on their average, such as a peak."""

    subset: Subset
    person: str
    levels: Mapping[str, str]
    """The recording's occasion and site, where the study has them."""
    counts: Mapping[str, int]
    """The number of trials in each part: one event, or each event of a difference wave."""
    score: Callable[[Sequence[Floats]], Floats]
    """From a resamples x trials matrix per part, saying how often each trial is taken, to the scores."""


class Recorded(Protocol):
    """What any analysis may know of the EEG behind the scores. `EpochData` has the recordings themselves."""

    @property
    def identities(self) -> Sequence[tuple[str, ...]]:
        """Whose each recording is, as a named tuple of the person, group, occasion and site."""


@dataclass(frozen=True)
class ParticipantsUsed:
    """What the study took from the participants' table."""

    file: Path
    id_column: str
    occasion_column: str
    """Empty unless the table has a row for each person and occasion."""
    ids: Mapping[str, str]
    """For each person who was found in the table, their ID as the table writes it."""
    columns: tuple[str, ...]
    """The other columns that the study uses, as the table spells them."""
    rows: pd.DataFrame
    """Those persons' rows, with only the columns above, as text. A missing value is empty."""


@dataclass(frozen=True)
class Dataset:
    """Scores in long form, one a row, none missing.

    `scores` has the text columns `measure`, `group`, `event`, `person` and one per name in `facets`,
    all categorical with their levels in reporting order; `trial`, the rank from 1 within all those, or the
    item's number; `row`, which scores from the same trial share and which rises with the order of trials;
    `score`; and where the study names them, the labels `item` and `stratum` and the numbers `covariate_1` and
    `covariate_2` (NaN where missing) and `count` (positive).
    """

    scores: pd.DataFrame
    facets: tuple[str, ...] = ()
    """The facets besides person and trial: `occasion`, `site` and the study's own."""
    averaged: frozenset[str] = frozenset()
    """The measures that have one score per person and level of the facets, and so no trial facet."""
    derived: frozenset[str] = frozenset()
    """The measures that were not read, but formed trial by trial from two others."""
    columns: Columns = field(default_factory=Columns)
    """The table's columns that were used, whether named or guessed."""
    notes: tuple[Note, ...] = ()
    rows_read: int = 0
    files: tuple[Path, ...] = ()
    """Every file that was read, for the manifest and the archive."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Each measure's unit, where the files tell it."""
    grid: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For a grid of measures, each one's level of each factor, such as `channel` or `reference`."""
    recordings: Recorded | None = None
    """The epochs or continuous EEG, read one file at a time."""
    trial_sets: Callable[[], Iterator[TrialSet]] | None = None
    """The trials behind the averaged measures, when they were scored from epochs."""
    participants: ParticipantsUsed | None = None
    outside: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The measures in `correlate`: a column for each, under the name that the study gives it, with NaN where
    it is missing. The index is `person`, or `person` and `occasion` if some measure differs by occasion."""
    excluded: tuple[Excluded, ...] = ()
    below_cutoff: Mapping[int, frozenset[str]] = field(default_factory=dict)
    """For each of the study's `cutoffs`, the persons whom that minimum of trials would leave out."""
    before_minimum: "Dataset | None" = None
    """The same data with the persons whom `min_trials` left out, where the study compares `cutoffs`."""

    @cached_property
    def subsets(self) -> dict[Subset, pd.DataFrame]:
        """The rows of each score, group and event, in reporting order."""
        groups = self.scores.groupby(list(Subset._fields), observed=True)
        return {Subset(*map(str, key)): rows for key, rows in groups}

    @cached_property
    def homonyms(self) -> dict[str, list[str]]:
        """The levels that mean several things, as 1 does for a group and an occasion, with their roles."""
        roles = defaultdict(list)
        for role in ("group", "event", *self.facets):
            for level in filter(None, self.scores[role].unique()):
                roles[level].append(role)
        return {
            level: own
            for level, own in roles.items()
            if own[1:] and len({(self.scores[role] == level).to_numpy().tobytes() for role in own}) > 1
        }

    def has_trials(self, measure: str) -> bool:
        return measure not in self.averaged

    @property
    def has_any_trials(self) -> bool:
        return any(self.has_trials(subset.measure) for subset in self.subsets)

    @property
    def has_splits(self) -> bool:
        """Whether each recording's trials come as several means."""
        return "count" in self.scores and "split" in self.facets

    @property
    def cell(self) -> list[str]:
        """The columns that a person's trials behind one score share."""
        return [*Subset._fields, "person", *self.facets]
