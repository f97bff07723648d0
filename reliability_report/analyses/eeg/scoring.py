"""What became of the epochs, and the scores that were taken from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from ...read.epochs.epoch_counts import Entry, accepted_events, identical
from ...read.epochs.load import EpochData
from ...read.epochs.recording import Identity, Reason
from ...read.labels import reporting_order
from ..base import Context, File, Result
from .averages import epoch_data

REASONS: tuple[Reason, ...] = get_args(Reason)
REJECTIONS = tuple(reason for reason in REASONS if reason not in ("other_event", "no_event", "not_kept"))


@dataclass(frozen=True)
class ScoringResult(Result):
    data: EpochData
    events: Sequence[str]
    """Those that have accepted epochs, in reporting order."""
    epochs: pd.DataFrame
    """By recording and event, the epochs accepted, kept by sorting, and left out for each reason."""
    copies: Sequence[Sequence[Entry]]
    """Sets of recordings whose samples are identical."""

    def files(self) -> Mapping[str, File]:
        data = self.data
        if data.recordings.layout.kind == "continuous":
            return {}
        files: dict[str, File] = {"epochs.csv": self.epochs}
        if data.recipes:
            files["scores.csv"] = _person_scores(data)
        if len(trials := data.scores[~data.scores["measure"].isin(data.averaged)]):
            files["trial_scores.csv.gz"] = trials[[*data.cell, "trial", "score"]]
        return files


def obstacle(context: Context) -> str | None:
    return None if isinstance(context.data, EpochData) else "the scores were not taken from EEG files"


def run(context: Context) -> ScoringResult:
    data = epoch_data(context)
    events = reporting_order(accepted_events(data.as_read), list(context.study.events))
    return ScoringResult(data, events, _epochs(data, events), identical(data.ledger))


def _epochs(data: EpochData, events: Sequence[str]) -> pd.DataFrame:
    """A count that the file does not tell is missing."""
    rows = [
        {
            **entry.identity._asdict(),
            "event": event,
            "accepted": (entry.accepted[event] or None) if event in entry.accepted else 0,
            "kept_by_sorting": entry.sorted.get(event, 0),
            **{reason: entry.dropped[event, reason] for reason in REASONS},
        }
        for entry in data.as_read
        for event in dict.fromkeys([*events, *(event for event, _ in entry.dropped)])
    ]
    table = pd.DataFrame(rows).astype({"accepted": "Int64"})
    if not any(entry.sorted for entry in data.as_read):
        table["kept_by_sorting"] = pd.NA
    return table


def _person_scores(data: EpochData) -> pd.DataFrame:
    """The score of each recording's average, and a row that gives the reason where there is none."""
    scores = data.scores.groupby(data.cell, observed=True)["score"].mean().reset_index().assign(missing="")
    lost = [(m.recipe.name, m.event, *m.identity, np.nan, m.reason) for m in data.missing]
    missing = pd.DataFrame(lost, columns=["measure", "event", *Identity._fields, "score", "missing"])
    return pd.concat([scores, missing[scores.columns]], ignore_index=True) if lost else scores
