"""Each recording's trials as the bootstrap and the splits take them, and the running of either."""

import json
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import groupby
from typing import Any

import numpy as np

from ...compute.cache import Arrays
from ...compute.progress import progress
from ...compute.workers import Failure, Task
from ...read.dataset import Subset, TrialSet
from ...read.epochs.load import EpochData
from ...stats.arrays import Floats
from ...stats.classical.resampling import Pools, Scorer, quarters
from ...study.classical import TrialSettings
from ..base import Context
from ..contrasts import Contrast
from .trials import Levels, OccasionSample, Trials, stratification

MOST_CACHED = 25_000_000
"""Resampled scores of averages that are kept for the next run: 200 MB."""


@dataclass(frozen=True)
class Batch:
    """The scores that one recording's trials give, which share their resamples."""

    person: str
    levels: Levels
    pools: Pools
    scorers: dict[Subset, Scorer]
    trials: int
    """In the term that has fewest."""
    seed: int = 0


Spread = Callable[..., Iterator[tuple[Batch, Arrays]]]
"""Gives each batch with `function(batch, **options)`, wherever that is computed."""


def here(
    function: Callable[..., Arrays], batches: Iterable[Batch], **options: int
) -> Iterator[tuple[Batch, Arrays]]:
    return ((batch, function(batch, **options)) for batch in batches)


def packed(found: Mapping[OccasionSample, object]) -> Arrays:
    """Each sample's numbers, names, lists and dataclasses, as the workers and their cache take them."""
    return {"json": np.frombuffer(json.dumps([*found.items()], default=vars).encode(), np.uint8)}


def resample(
    context: Context,
    section: str,
    settings: TrialSettings,
    work: Callable[..., Arrays],
    tables: Mapping[Subset, Trials],
    label: str,
    values_per_score: int = 1,
    **options: int,
) -> dict[OccasionSample, Any]:
    """What `work(batches, **options)` packs, for these single-trial scores and all scores of averages.

    A worker takes a whole sample of single-trial scores. Of waveforms it takes one batch, through `spread`.
    """

    def seeded(batch: Batch) -> Batch:
        # By position and not by name, so that pseudonyms give the same numbers.
        position = context.data.scores["person"].cat.categories.get_loc(batch.person)
        _, group, event = next(iter(batch.scorers))
        return replace(batch, seed=context.seed(section, group, event, str(position), *batch.levels))

    together: dict[tuple[str, ...], list[Batch]] = defaultdict(list)
    for batch in _batches(context, tables, settings):
        together[*next(iter(batch.scorers))[1:], *batch.levels].append(seeded(batch))
    tasks = [{"batches": batches, **options} for batches in together.values()]
    # Work that failed is done again here, where an error keeps its traceback.
    outcomes = zip(tasks, context.workers.map(work, tasks, label, noun="samples"), strict=True)
    done = [work(**task) if isinstance(outcome, Failure) else outcome for task, outcome in outcomes]
    if context.data.trial_sets:
        batches = map(seeded, _averaged_batches(context, settings, label))
        done.append(work(batches, **options, spread=partial(_on_workers, context, values_per_score)))
    found = (each for arrays in done for each in json.loads(arrays["json"].tobytes()))
    return {OccasionSample(Subset(*subset), tuple(levels)): value for (subset, levels), value in found}


def _on_workers(
    context: Context,
    values_per_score: int,
    function: Callable[..., Arrays],
    batches: Iterable[Batch],
    **options: int,
) -> Iterator[tuple[Batch, Arrays]]:
    data, workers = context.data, context.workers
    if isinstance(data, EpochData) and any(recipe.score.function for recipe in data.recipes):
        yield from here(function, batches, **options)  # a user's function is no plain data
        return
    scores = data.scores[data.scores["measure"].isin(data.averaged)]
    if len(scores) * values_per_score > MOST_CACHED:
        workers = replace(workers, cache=None)
    waiting: deque[Batch] = deque()

    def tasks() -> Iterator[Task]:
        for batch in batches:
            waiting.append(batch)
            yield {"batch": batch, **options}

    total = len(scores.drop_duplicates(["event", "person", *data.facets]))
    for outcome in workers.stream(function, tasks(), total):
        batch = waiting.popleft()
        yield batch, function(batch, **options) if isinstance(outcome, Failure) else outcome


def _batches(context: Context, tables: Mapping[Subset, Trials], settings: TrialSettings) -> list[Batch]:
    """A recording that lacks a part of a difference has 0 trials."""
    stratify = stratification(context, settings)
    strata = context.data.scores["stratum"].cat.codes.to_numpy(int) + 1 if stratify == "column" else None
    found: dict[tuple[object, ...], Batch] = {}
    for subset, table in tables.items():
        for (person, levels), own, n in zip(
            table.recordings, table.slices, table.counts.tolist(), strict=True
        ):
            counts = tuple(np.bincount(table.part[own]).tolist())
            by_column = () if strata is None else tuple(strata[table.rows[own]].tolist())
            items = tuple(table.items[own].tolist()) if table.items is not None and n else ()
            pools = Pools(
                counts, quarters(counts) if stratify == "quarter" else by_column, items, table.banks
            )
            key = (subset.group, subset.event, person, levels, pools, n)
            batch = found.setdefault(key, Batch(person, levels, pools, {}, n))
            batch.scorers[subset] = replace(table.scores.take(own), statistic=settings.statistic)
    return list(found.values())


def _averaged_batches(context: Context, settings: TrialSettings, label: str) -> Iterator[Batch]:
    """One recording is read at a time."""
    data = context.data
    trial_sets = data.trial_sets() if data.trial_sets else ()
    recordings = groupby(trial_sets, lambda s: (s.person, tuple(s.levels[f] for f in data.facets)))
    total = len(
        data.scores[data.scores["measure"].isin(data.averaged)].drop_duplicates(["person", *data.facets])
    )
    for (person, levels), own in progress(recordings, label, total):
        found: dict[tuple[object, ...], Batch] = {}
        for subset, scorer in _averaged_scorers({s.subset: s for s in own}, context.contrasts):
            counts = tuple(scorer.sizes.values())
            pools = Pools(counts, quarters(counts) if settings.stratify == "quarter" else ())
            batch = found.setdefault((*subset[1:], counts), Batch(person, levels, pools, {}, min(counts)))
            batch.scorers[subset] = scorer
        yield from found.values()


@dataclass(frozen=True)
class _Combined:
    """A weighted sum of scores of averages. Scores of one event share its trials."""

    sets: Sequence[TrialSet]
    weights: Sequence[float]

    @cached_property
    def sizes(self) -> dict[str, int]:
        return {event: count for trial_set in self.sets for event, count in trial_set.counts.items()}

    def __call__(self, counts: Floats) -> Floats:
        parts = np.split(counts, np.cumsum([*self.sizes.values()])[:-1], axis=1)
        by_event = dict(zip(self.sizes, parts, strict=True))
        return np.dot(self.weights, [s.score([by_event[event] for event in s.counts]) for s in self.sets])


def _averaged_scorers(
    sets: Mapping[Subset, TrialSet], contrasts: Collection[Contrast]
) -> Iterator[tuple[Subset, _Combined]]:
    for subset, trial_set in sets.items():
        yield subset, _Combined([trial_set], [1.0])
    for contrast in contrasts:
        if all(part in sets for part in contrast.parts):
            yield contrast.subset, _Combined([sets[part] for part in contrast.parts], contrast.weights)
