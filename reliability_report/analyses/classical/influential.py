"""The search for the fewest extreme trials and persons that move a statistic of the mean scores."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from ...read.dataset import Subset
from ...stats.arrays import Floats, Ints
from ...stats.classical import influence
from ...stats.classical.sme import analytic_sme
from ..base import Context
from . import trials
from .trials import Levels, OccasionSample, Trials

ALPHA = 0.001
"""The level of the test for extreme persons, which the subsets share."""
LARGEST_SHARE_OF_TRIALS = 0.05


@dataclass(frozen=True)
class ExtremeTrial:
    sample: OccasionSample
    """Where it was recorded, which for a difference is one of its parts."""
    person: str
    trial: str
    """Its item, or its rank among the person's analyzed trials."""
    score: float
    median: float
    deviations: float
    row: int
    """As in `Dataset.scores`."""


@dataclass(frozen=True)
class Found:
    with_all: Floats
    without: Floats
    change: float
    trials: list[ExtremeTrial]
    persons: list[str]


@dataclass(frozen=True)
class Scores:
    """One subset's scores, which can be had without some trials."""

    context: Context
    subset: Subset
    table: Trials

    @cached_property
    def persons(self) -> tuple[Ints, list[str]]:
        """Each recording's person as a number, and their names."""
        codes, names = pd.factorize(np.array([person for person, _ in self.table.recordings], dtype=object))
        return codes, list(names)

    @cached_property
    def extreme(self) -> list[tuple[int, int, float]]:
        """The line, term and distance of each extreme trial, those that pull most on a score first."""
        scores = self.table.scores
        found: list[tuple[float, int, int, float]] = []
        for term, weight in enumerate(scores.weights):
            lines = np.flatnonzero(scores.present[:, term])
            distances, pulls = influence.trial_deviations(
                scores.values[lines, term], self.table.recording[lines]
            )
            far = distances > influence.TRIAL_DEVIATIONS
            found += zip(
                -abs(weight) * pulls[far], lines[far], [term] * far.sum(), distances[far], strict=True
            )
        once: dict[int, tuple[int, int, float]] = {}
        for _, line, term, distance in sorted(found):
            once.setdefault(line, (line, term, distance))
        return list(once.values())

    def without(self, lines: Sequence[int], occasions: Sequence[Levels]) -> Floats:
        """3 x persons x occasions: mean scores, their errors and trial counts; NaN where there are none."""
        table, (codes, names) = self.table, self.persons
        values = self._values(np.delete(np.arange(len(table.recording)), lines)) if lines else self._with_all
        wide = np.full((3, len(names), len(occasions)), np.nan)
        for column, levels in enumerate(occasions):
            wide[:, codes[table.occasions[levels]], column] = values[:, table.occasions[levels]]
        return wide

    def describe(self, line: int, term: int, distance: float) -> ExtremeTrial:
        table, data = self.table, self.context.data
        recording, values = table.recording[line], table.scores.values[:, term]
        (person, levels), source = table.recordings[recording], data.scores.iloc[table.rows[line]]
        trial = str(source.get("item", source["trial"]))
        median = np.nanmedian(values[table.slices[recording]])
        return ExtremeTrial(
            OccasionSample(table.parts[term], levels),
            person,
            trial,
            values[line],
            median,
            distance,
            int(source["row"]),
        )

    @cached_property
    def _with_all(self) -> Floats:
        return self._values(np.arange(len(self.table.recording)))

    def _values(self, lines: Ints) -> Floats:
        table, scores = self.table, self.table.scores.take(lines)
        means, smes = analytic_sme(scores, table.recording[lines], len(table.recordings))
        return np.array([means, table.net_smes(smes, scores, lines), table.counts])


def search(
    scores: Scores,
    occasions: list[Levels],
    statistic: Callable[[Floats], float],
    change: float,
    oddities: Callable[[Floats, float], list[int]],
) -> Found | None:
    """Trials first, so that a person is not named for one bad trial."""
    table = scores.table
    most = max(5, int(LARGEST_SHARE_OF_TRIALS * len(table.recording) * len(occasions) / len(table.occasions)))
    extreme = [
        trial for trial in scores.extreme if table.recordings[table.recording[trial[0]]][1] in occasions
    ]
    extreme = extreme[:most]
    values = cache(lambda k: scores.without([line for line, *_ in extreme[:k]], occasions))
    n_trials = influence.fewest_that_move(lambda k: statistic(values(k)), len(extreme), change)

    odd = oddities(values(n_trials), level_of_test(scores.context))
    owners = [scores.persons[0][table.recording[line]] for line, *_ in extreme]
    if left := [
        place for place, owner in enumerate(owners) if n_trials and place >= n_trials and owner in odd
    ]:
        n_trials = left[-1] + 1
        odd = oddities(values(n_trials), level_of_test(scores.context))
    without = partial(np.delete, values(n_trials), axis=1)
    n_persons = influence.fewest_that_move(lambda k: statistic(without(odd[:k])), len(odd), change)
    rest = without(odd[:n_persons])
    if not (n_trials + n_persons and abs(moved := statistic(rest) - statistic(values(0))) >= change):
        return None
    named = [scores.describe(*trial) for trial in extreme[:n_trials]]
    return Found(values(0), rest, moved, named, [scores.persons[1][person] for person in odd[:n_persons]])


def level_of_test(context: Context) -> float:
    return ALPHA / len(trials.all_subsets(context))
