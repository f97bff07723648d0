"""One pass over the recordings, which takes every score and keeps account of every epoch."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ...compute.progress import progress
from ...stats.arrays import Floats, Ints
from .copies import Sketch, refuse_stages
from .epoch_counts import Entry
from .measuring import Measurer, wave_name
from .recipes import Recipe
from .recording import Identity, Recording
from .recordings import Recordings


class Scores(NamedTuple):
    """A recording's single-trial scores, or the one score of its average."""

    recipe: Recipe
    event: str
    identity: Identity
    rows: Ints
    values: Floats


class Missing(NamedTuple):
    """A score that a recording's accepted trials did not yield."""

    recipe: Recipe
    event: str
    identity: Identity
    reason: Literal["bad_channel", "undefined"]


@dataclass
class Harvest:
    ledger: list[Entry] = field(default_factory=list)
    scores: list[Scores] = field(default_factory=list)
    missing: list[Missing] = field(default_factory=list)
    on_edge: Counter[str] = field(default_factory=Counter)
    """For each measure, how many of its averages were most extreme on an edge of the window."""
    metadata: list[pd.DataFrame] = field(default_factory=list)
    """Items, strata and covariates, by the scores' `rows`."""


def score_all(recordings: Recordings, plan: Sequence[Recipe]) -> Harvest:
    settings = recordings.settings.preprocessing
    sorts = "sorted" in (settings.averaging, *(recipe.averaging for recipe in plan))
    # Measures that share their referenced and filtered trials follow each other, to find them in the cache.
    by_waves = sorted(plan, key=lambda r: (r.channels, r.reference, r.baseline_ms or (), str(r.low_pass_hz)))
    harvest, next_row = Harvest(), 0
    for recording in progress(_apart(recordings), "Reading EEG", len(recordings.identities)):
        measurer = Measurer(recording, settings)
        rows = measurer.rows if sorts else {}
        kept = {event: int(measurer.sorter(event)(np.ones(len(r))).sum()) for event, r in rows.items()}
        harvest.ledger.append(Entry.of(recording, kept))
        # Averages are numbered after the trials, so that the scores of one waveform share a row.
        averages: dict[str, int] = {}
        for recipe in by_waves:
            for events in measurer.parts(recipe):
                event = wave_name(events)
                if recipe.is_linear and recording.kind == "trials":
                    taken = measurer.rows[event]
                    values = recipe.score(measurer.waves(recipe)[taken], measurer.times(recipe))
                else:
                    taken = np.array([len(recording.data) + averages.setdefault(event, len(averages))])
                    values = _of_average(measurer, recipe, events)
                if np.isfinite(values).all():
                    harvest.scores.append(Scores(recipe, event, recording.identity, next_row + taken, values))
                    harvest.on_edge[recipe.name] += _peaks_on_edge(measurer, recipe, events)
                else:
                    is_bad = np.isnan(measurer.waves(recipe)).all()
                    lost = Missing(
                        recipe, event, recording.identity, "bad_channel" if is_bad else "undefined"
                    )
                    harvest.missing.append(lost)
        if recording.metadata is not None and len(recording.metadata.columns):
            harvest.metadata.append(_metadata(recording.metadata, measurer.rows, averages, next_row))
        next_row += len(recording.data) + len(averages)
    order = {recipe.name: place for place, recipe in enumerate(plan)}
    harvest.scores.sort(key=lambda found: order[found.recipe.name])
    return harvest


def _apart(recordings: Recordings) -> Iterator[Recording]:
    """Refuses a person's occasions that are stages of one recording. Exact copies get a warning later."""
    left = Counter(identity.person for identity in recordings.identities)
    earlier: dict[str, list[Sketch]] = {}
    for recording in recordings.accepted():
        left[recording.person] -= 1
        others = earlier.pop(recording.person, [])
        if recording.files and recording.kind == "trials" and (others or left[recording.person]):
            sketch = Sketch.of(recording)
            for other in (other for other in others if other.checksums != sketch.checksums):
                refuse_stages(other, sketch)
            if left[recording.person]:
                earlier[recording.person] = [*others, sketch]
        yield recording


def _metadata(
    trials: pd.DataFrame, rows: Mapping[str, Ints], averages: Mapping[str, int], first: int
) -> pd.DataFrame:
    """An average has the mean of its trials' covariates, and a difference wave that of all trials."""
    numbers = trials.select_dtypes("number")
    means = [(numbers.iloc[rows[event]] if event in rows else numbers).mean() for event in averages]
    whole = pd.concat([trials, pd.DataFrame(means)]) if means else trials
    return whole.set_axis(first + np.arange(len(whole)))


def _of_average(measurer: Measurer, recipe: Recipe, events: tuple[str, ...]) -> Floats:
    trials = measurer.trial_set(recipe, events)
    return trials.score([np.ones((1, count)) for count in trials.counts.values()])


def _peaks_on_edge(measurer: Measurer, recipe: Recipe, events: tuple[str, ...]) -> bool:
    if not recipe.score.takes_extreme:
        return False
    latency = replace(recipe, score=replace(recipe.score, kind="peak_latency"))
    return bool(_of_average(measurer, latency, events)[0] in measurer.times(latency)[[0, -1]])
