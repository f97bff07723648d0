"""The D-study of split means in trials: longer or shorter splits, and as many as were observed."""

from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from math import inf, nan

import numpy as np
import pandas as pd

from ...read.dataset import Subset
from ...stats.arrays import Draws, Floats
from ...stats.gtheory.design import PERSON, SPLIT
from ...stats.gtheory.estimator import LONGEST_PROJECTION, Minimum
from ...stats.gtheory.result import Fit
from ...stats.gtheory.split_means import harmonic_mean, separable, variances_at
from ...stats.gtheory.structure import combine
from ...stats.intervals import Estimate
from ...stats.search import fewest
from ..base import Context, File, Result, Row, row
from .curves import trial_axis
from .gstudy import GStudy, GStudyResult
from .model_choice import has_plain_splits


@dataclass(frozen=True, eq=False)
class InTrials:
    """Trials are those of one recording, divided equally among its splits."""

    gstudy: GStudy
    counts: Floats

    def at(self, fit: Fit, trials: float | Floats) -> Draws:
        """The primary coefficient."""
        sizes = self.gstudy.sizes
        return self.gstudy.primary(variances_at(fit, trials / sizes[SPLIT]), sizes)

    @cached_property
    def interaction(self) -> Estimate:
        """The part of a split mean's residual variance that more trials do not reduce."""
        return self.gstudy.estimator(lambda fit: fit.extra["interaction"])

    @cached_property
    def noise(self) -> Estimate:
        """The variance of single trials within a split."""
        return self.gstudy.estimator(lambda fit: fit.extra["noise"])

    @cached_property
    def minimum(self) -> Minimum:
        return self.gstudy.fewest_trials(self.at, self.gstudy.settings.criterion)

    @cached_property
    def needed(self) -> Estimate:
        """The minimum, between the counts at which the upper and the lower limit reach the threshold."""

        def count(limit: str) -> float:
            def reached(trials: int) -> bool:
                found = self.gstudy.estimator(lambda fit: self.at(fit, trials))
                return bool(self.gstudy.settings.criterion.reached(getattr(found, limit)))

            return fewest(reached, most=LONGEST_PROJECTION) or inf

        return Estimate(self.minimum.trials or inf, count("upper"), count("lower"))

    @cached_property
    def most_trials(self) -> float:
        levels = self.gstudy.layout.levels
        recording = combine(levels[PERSON], *(codes for name, codes in levels.items() if name != SPLIT))
        return float(np.bincount(recording, self.counts).max())

    @property
    def undecided(self) -> bool:
        """Whether the estimate lies beyond the data while the interval is open, so that it says little."""
        return self.needed.lower < self.needed.upper == inf and self.needed.value > self.most_trials

    @cached_property
    def curve(self) -> dict[int, Estimate]:
        trials = trial_axis(self.most_trials, [self.minimum.trials] if self.minimum.trials else [])
        trials = [n for n in trials if n >= min(self.gstudy.sizes[SPLIT], trials[-2])]
        found = self.gstudy.estimator.each(lambda fit: self.at(fit, np.reshape(trials, (-1, 1, 1))))
        return dict(zip(map(int, trials), found, strict=True))


@dataclass(frozen=True)
class SplitMeansResult(Result):
    studies: dict[Subset, InTrials]
    harmonic_means: dict[Subset, float]
    """Of the counts, for every G-study."""
    alike: list[Subset]
    """Those whose counts vary too little for a D-study in trials."""
    unweighted: list[Subset]
    """Those whose counts vary, and which the engine or design gave the ordinary model all the same."""

    def rows(self) -> Iterator[Row]:
        for subset, count in self.harmonic_means.items():
            yield row("split_means", subset, "harmonic_mean_count", count)
            if study := self.studies.get(subset):
                yield row("split_means", subset, "var_interaction", study.interaction)
                yield row("split_means", subset, "var_trial_noise", study.noise)
                needed = (nan if each == inf else each for each in astuple(study.needed))
                yield row("split_means", subset, "min_trials", Estimate(*needed))
                if not study.minimum.trials:
                    yield row("split_means", subset, "ceiling", study.minimum.ceiling)

    def files(self) -> Mapping[str, File]:
        points = [
            {**subset._asdict(), "quantity": study.gstudy.primary.name, "n_trials": n} | each.columns
            for subset, study in self.studies.items()
            for n, each in study.curve.items()
        ]
        return {"split_means_curves.csv": pd.DataFrame(points)} if points else {}


def obstacle(context: Context) -> str | None:
    earlier = context.result(GStudyResult)
    return None if earlier and earlier.studies and "count" in context.data.scores else "it needs counts"


def run(context: Context) -> SplitMeansResult:
    earlier = context.result(GStudyResult)
    assert earlier
    result = SplitMeansResult({}, {}, [], [])
    for subset, study in earlier.studies.items():
        counts = study.layout.trials_in_rows
        assert counts is not None
        result.harmonic_means[subset] = harmonic_mean(counts)
        if "noise" in study.fit.extra:
            result.studies[subset] = InTrials(study, counts)
        elif has_plain_splits(study.layout) and not separable(counts):
            result.alike.append(subset)
        else:
            result.unweighted.append(subset)
    return result
