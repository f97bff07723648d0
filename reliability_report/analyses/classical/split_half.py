"""Split-half reliability within each occasion, its curve over trials, and Cronbach's alpha."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...compute.cache import Arrays
from ...read.dataset import Subset
from ...stats.classical.split_half import (
    CURVE_SHARE,
    FEWEST_PERSONS,
    Correlation,
    Halves,
    cronbach_alpha,
    reliability,
)
from ...stats.classical.splits import alternate_halves, drawn_scores, random_scores, score_halves
from ...stats.intervals import Estimate
from ..base import Context, File, Result, Row, row
from . import trials
from .batches import Batch, Spread, here, packed, resample
from .trials import OccasionSample, Trials, sample_columns

SPLITS = 5_000
CURVE_SPLITS = 50
"""At least; with more splits, a curve gets one for every 25."""
LENGTHS = (2, 4, 6, 8, 12, 16, 20, 24, 32, 40, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)


@dataclass(frozen=True)
class Point:
    trials: int
    persons: int
    estimate: Estimate


@dataclass(frozen=True)
class Consistency:
    """The coefficients of one sample."""

    persons: int
    trials: float
    """Their mean count; for a difference, in the part that has fewer."""
    r: float
    spearman_brown: Estimate
    """Over random splits, or of the odd-even split when the study allows no resampling."""
    odd_even: Estimate
    alpha: Estimate | None
    curve: list[Point]
    unscored: float
    """The share of the persons' splits in which a half had no score."""


@dataclass(frozen=True)
class SplitHalfResult(Result):
    samples: dict[OccasionSample, Consistency]
    means: dict[Subset, Estimate]
    """Across occasions, where a subset has several."""
    left_out: dict[OccasionSample, list[str]]
    """Persons with a score but none on both halves."""
    skipped: list[Subset]
    facets: tuple[str, ...]
    splits: int
    curve_splits: int
    stratified: str

    def rows(self) -> Iterator[Row]:
        for sample, found in self.samples.items():
            where = sample.where(self.facets)
            estimates = found.spearman_brown, found.odd_even, found.alpha
            for quantity, estimate in zip(("spearman_brown", "odd_even", "alpha"), estimates, strict=True):
                if estimate:
                    yield row("split_half", sample.subset, quantity, estimate, **where, n_trials=found.trials)
        for subset, estimate in self.means.items():
            yield row("split_half", subset, "mean_across_occasions", estimate)

    def files(self) -> Mapping[str, File]:
        points = [
            {**sample_columns(sample, self.facets), "n_trials": point.trials, "n_persons": point.persons}
            | point.estimate.columns
            for sample, found in self.samples.items()
            for point in found.curve
        ]
        return {"split_half_curves.csv": pd.DataFrame(points)} if points else {}


def obstacle(context: Context) -> str | None:
    if len(context.data.scores["person"].cat.categories) < FEWEST_PERSONS:
        return "it needs three or more persons"
    return trials.lacks_trials(context)


def check(context: Context) -> None:
    trials.check_strata(context, context.study.split_half, "split_half")


def run(context: Context) -> SplitHalfResult:
    settings, splits = context.study.split_half, trials.resamples(context, SPLITS)
    curve_splits = 0 if context.is_grid else min(splits, max(splits // 25, CURVE_SPLITS))
    tables = trials.single_trials(context)
    options = {"resamples": splits, "curve_splits": curve_splits, "seed": context.seed("split_half")}
    label = "Splitting trials in half"
    found = resample(context, "split_half", settings, _split, tables, label, 2 * splits, **options)

    alphas = dict(_alphas(context, tables)) if settings.statistic == "mean" else {}
    halves, samples, left_out = {}, {}, {}
    for sample in trials.in_reporting_order(context, found):
        counts, by_kind = found[sample]
        kinds = {kind: Correlation(**each) for kind, each in by_kind.items()}
        main = kinds.get("random" if splits else "odd_even")
        if main and np.isfinite(main.z):
            halves[sample], samples[sample] = main, _consistency(counts, kinds, main, alphas.get(sample))
            if omitted := [person for person in counts if person not in main.influence]:
                left_out[sample] = omitted
    subsets = trials.by_subset(halves)
    return SplitHalfResult(
        samples,
        means={subset: reliability(*each) for subset, each in subsets.items() if len(each) > 1},
        left_out=left_out,
        skipped=[subset for subset in trials.all_subsets(context) if subset not in subsets],
        facets=context.data.facets,
        splits=splits,
        curve_splits=curve_splits,
        stratified=trials.stratification(context, settings),
    )


def _split(
    batches: Iterable[Batch],
    resamples: int,
    curve_splits: int,
    seed: int,
    threads: int = 1,
    spread: Spread = here,
) -> Arrays:
    """Each sample's trial counts, and its correlations by kind of split: `odd_even`, `random` or a length."""
    counts: dict[OccasionSample, dict[str, int]] = defaultdict(dict)
    halves: dict[OccasionSample, dict[str, Halves]] = defaultdict(lambda: defaultdict(Halves))
    for batch, scores in spread(
        _half_scores, batches, splits=resamples, curve_splits=curve_splits, seed=seed
    ):
        for place, subset in enumerate(batch.scorers):
            counts[OccasionSample(subset, batch.levels)][batch.person] = batch.trials
            for kind, both in scores.items():
                halves[OccasionSample(subset, batch.levels)][kind].add(batch.person, both[place])
    return packed({s: (counts[s], {k: each.correlation() for k, each in halves[s].items()}) for s in counts})


def _half_scores(batch: Batch, splits: int, curve_splits: int, seed: int, threads: int = 1) -> Arrays:
    if batch.trials < 2:
        return {}
    pools, scorers, rng = batch.pools, list(batch.scorers.values()), np.random.default_rng(batch.seed)
    scores = {"odd_even": score_halves(scorers, alternate_halves(pools))}
    if splits:
        scores["random"] = random_scores(scorers, pools, splits, rng, seed)
    if curve_splits:
        lengths = [n for n in LENGTHS if n <= batch.trials]
        drawn = drawn_scores(scorers, pools, lengths, curve_splits, rng, seed)
        scores |= {str(length): drawn[:, point] for point, length in enumerate(lengths)}
    return scores


def _consistency(
    counts: Mapping[str, int], kinds: Mapping[str, Correlation], main: Correlation, alpha: Estimate | None
) -> Consistency:
    persons = len(main.influence)
    drawn = {length: kinds[str(length)] for length in LENGTHS if str(length) in kinds}
    return Consistency(
        persons,
        trials=float(np.mean([counts[person] for person in main.influence])),
        r=float(np.tanh(main.z)),
        spearman_brown=reliability(main),
        odd_even=reliability(kinds["odd_even"]),
        alpha=alpha,
        curve=[
            Point(length, len(each.influence), reliability(each))
            for length, each in drawn.items()
            if len(each.influence) >= CURVE_SHARE * persons and np.isfinite(each.z)
        ],
        unscored=1 - main.scored / persons,
    )


def _alphas(context: Context, tables: Mapping[Subset, Trials]) -> Iterator[tuple[OccasionSample, Estimate]]:
    """Wherever all persons have the same items, or as many trials."""
    item_of_row = context.data.scores["trial"].to_numpy()
    for subset, table in tables.items():
        if not table.scores.present.all():
            continue
        scores, items = table.scores.values @ table.scores.weights, item_of_row[table.rows]
        for levels, places in table.occasions.items():
            counts = table.counts[places]
            if np.ptp(counts) or counts[0] < 2:
                continue
            own = np.array([table.slices[place].start for place in places])[:, None] + np.arange(counts[0])
            own = np.take_along_axis(own, items[own].argsort(axis=1), axis=1)
            if (items[own] == items[own[0]]).all() and len(own) >= FEWEST_PERSONS:
                yield OccasionSample(subset, levels), cronbach_alpha(scores[own])
