"""The sample, and an account of every row that was read."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from ..read.dataset import Dataset, Note, Subset
from ..read.epochs.epoch_counts import accepted_events
from ..read.epochs.load import EpochData
from ..read.labels import reporting_order
from .base import Context, Result

ROW_LOSSES = ("header_again", "summary", "keep", "drop", "unlabeled", "copied", "no_trials")
SCORE_LOSSES = ("missing_code", "repeated", "empty", "infinite", "out_of_range", "outlying", "too_few")
"""The kinds of note that count rows, and scores, which were left out."""

_MOST_LINES = 24
"""Occasions are described one by one while the table stays this short."""


class Span(NamedTuple):
    fewest: int
    most: int

    @classmethod
    def of(cls, counts: pd.Series) -> "Span":
        return cls(int(counts.min()), int(counts.max()))


class FacetUse(NamedTuple):
    levels: tuple[str, ...]
    per_person: Span
    complete: int
    """The number of persons who have every level."""


@dataclass(frozen=True)
class Account:
    """Rows read, less `row_losses`, times the score columns, less `score_losses`, are the scores used."""

    rows_read: int
    row_losses: tuple[Note, ...]
    score_columns: int
    score_losses: tuple[Note, ...]
    scores_used: int

    @property
    def rows_selected(self) -> int:
        return self.rows_read - sum(note.count for note in self.row_losses)

    @property
    def scores_selected(self) -> int:
        return self.scores_used + sum(note.count for note in self.score_losses)


@dataclass(frozen=True)
class DataResult(Result):
    persons: int
    ids: tuple[str, ...]
    groups: dict[str, int]
    """The number of persons in each."""
    events: tuple[str, ...]
    facets: dict[str, FacetUse]
    visits: Span | None
    """Where there are both occasions and sites: a person's occasions at each site."""
    items: int
    trials: Span | None
    """Per person, subset and level of the facets, where scores are single trials."""
    lacking_event: int
    """The number of persons who have no score for one of the events."""
    samples: pd.DataFrame
    """By subset and `occasion` (empty for all): the number of persons, their trials and their scores."""
    account: Account


def obstacle(context: Context) -> str | None:
    return None


def run(context: Context) -> DataResult:
    data = context.data
    cells = _cells(data)
    cells = cells[~cells["measure"].isin(data.derived)]
    # With nothing scored, as for waveforms alone, the recordings tell who took part.
    who = pd.DataFrame(data.recordings.identities) if data.recordings and cells.empty else cells
    groups = who.groupby("group", observed=True)["person"].nunique()
    events = cells.groupby("person", observed=True)["event"].nunique()
    trials = cells["trials"].dropna()
    return DataResult(
        persons=who["person"].nunique(),
        ids=_levels(who["person"]),
        groups={str(name): int(count) for name, count in groups.items() if name},
        events=tuple(filter(None, _levels(cells["event"]) or _recorded_events(data))),
        visits=_visits(who) if {"occasion", "site"} <= set(data.facets) else None,
        facets={facet: _use(who, facet) for facet in _described(data)},
        items=data.scores["item"].nunique() if "item" in data.scores else 0,
        trials=Span.of(trials) if len(trials) else None,
        lacking_event=int((events < cells["event"].nunique()).sum()),
        samples=_samples(cells),
        account=account(data),
    )


def account(data: Dataset) -> Account:
    def losses(kinds: tuple[str, ...]) -> tuple[Note, ...]:
        return tuple(note for note in data.notes if note.kind in kinds)

    kept = int((~data.scores["measure"].isin(data.derived)).sum())
    return Account(data.rows_read, losses(ROW_LOSSES), len(data.columns.score), losses(SCORE_LOSSES), kept)


def _cells(data: Dataset) -> pd.DataFrame:
    """Each person's number of trials and mean score, in each subset and at each level of the facets."""
    scores = data.scores.groupby([*Subset._fields, "person", *_described(data)], observed=True)
    cells = scores["score"].agg(trials="size", score="mean").reset_index()
    if "count" in data.scores:
        return cells.assign(trials=scores["count"].sum().to_numpy())
    return cells.assign(trials=cells["trials"].mask(cells["measure"].isin(data.averaged)))


def _described(data: Dataset) -> list[str]:
    """Splits are parts of one recording, as trials are."""
    return [facet for facet in data.facets if not (facet == "split" and data.has_splits)]


def _levels(labels: pd.Series) -> tuple[str, ...]:
    return tuple(labels.drop_duplicates().sort_values())


def _recorded_events(data: Dataset) -> list[str]:
    return reporting_order(accepted_events(data.ledger)) if isinstance(data, EpochData) else []


def _use(who: pd.DataFrame, facet: str) -> FacetUse:
    levels = _levels(who[facet])
    counts = who.groupby("person", observed=True)[facet].nunique()
    return FacetUse(levels, Span.of(counts), int((counts == len(levels)).sum()))


def _visits(who: pd.DataFrame) -> Span:
    return Span.of(who.groupby(["person", "site"], observed=True)["occasion"].nunique())


def _samples(cells: pd.DataFrame) -> pd.DataFrame:
    line = [*Subset._fields, "occasion"]
    if "occasion" not in cells or cells.groupby(line, observed=True).ngroups > _MOST_LINES:
        cells = cells.assign(occasion="")
    trials = cells.groupby(line, observed=True)["trials"]
    means = cells.groupby([*line, "person"], observed=True)["score"].mean().groupby(line, observed=True)
    return pd.concat(
        [
            means.agg(persons="size", mean="mean", sd="std"),
            trials.agg(trials_mean="mean", trials_sd="std", fewest="min", most="max"),
        ],
        axis="columns",
    ).reset_index()
