"""The power of a within-person effect by the number of trials, from the SME of its difference score."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...read.dataset import Subset
from ...stats.classical.jackknife import FEWEST_PERSONS
from ...stats.classical.paired import PairedEffect
from ...stats.classical.sme import analytic_sme
from ...stats.intervals import Estimate
from ..base import Context, File, Result, Row, row
from . import trials
from .trials import OccasionSample, sample_columns

LONGEST = 8
"""A curve ends at this many times the observed trials."""


@dataclass(frozen=True)
class Power:
    effect: PairedEffect
    curve: dict[int, Estimate]
    """By trials of the rarest part. The other parts keep their proportion to it."""
    needed: Estimate
    """The trials that reach the target; infinite where none do."""


@dataclass(frozen=True)
class PowerResult(Result):
    samples: dict[OccasionSample, Power]
    skipped: list[Subset]
    facets: tuple[str, ...]

    def rows(self) -> Iterator[Row]:
        for sample, found in self.samples.items():
            where, n = sample.where(self.facets), found.effect.trials
            yield row("power", sample.subset, "effect_size", found.effect.size(n), **where, n_trials=n)
            yield row("power", sample.subset, "power", found.effect.power(n), **where, n_trials=n)
            needed = (each if np.isfinite(each) else np.nan for each in vars(found.needed).values())
            yield row("power", sample.subset, "trials_for_power", Estimate(*needed), **where)

    def files(self) -> Mapping[str, File]:
        points = [
            {**sample_columns(sample, self.facets), "n_trials": n, "n_persons": found.effect.persons}
            | estimate.columns
            for sample, found in self.samples.items()
            for n, estimate in found.curve.items()
        ]
        return {"power_curves.csv": pd.DataFrame(points)} if points else {}


def obstacle(context: Context) -> str | None:
    if not context.contrasts:
        return "it needs a `difference`"
    return None if _effects(context) else "it needs a subtraction of means of single trials, not of peaks"


def run(context: Context) -> PowerResult:
    settings, samples = context.study.power, {}
    for subset, table in trials.single_trials(context).items():
        if subset not in _effects(context):
            continue
        scores, smes = analytic_sme(table.scores, table.recording, len(table.recordings))
        errors = table.net_smes(smes, table.scores)
        for levels, places in table.occasions.items():
            own = places[np.isfinite(smes[places])]
            if len(own) >= FEWEST_PERSONS and np.ptp(scores[own]) > 0:
                n, persons = float(table.counts[own].mean()), settings.persons or len(own)
                effect = PairedEffect(scores[own], errors[own], n, persons, settings.alpha, settings.effect)
                counts = np.unique(np.geomspace(1, LONGEST * n, 40).round().astype(int)).tolist()
                curve = {count: effect.power(count) for count in counts}
                needed = effect.trials_needed(settings.target)
                samples[OccasionSample(subset, levels)] = Power(effect, curve, needed)
    done = trials.by_subset(samples)
    skipped = [contrast.subset for contrast in context.contrasts if contrast.subset not in done]
    return PowerResult(samples, skipped, context.data.facets)


def _effects(context: Context) -> list[Subset]:
    """Only the error of a mean is known to fall with the square root of the trials."""
    return [
        contrast.subset
        for contrast in context.contrasts
        if not contrast.residualized and all(context.data.has_trials(part.measure) for part in contrast.parts)
    ]
