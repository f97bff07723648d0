"""From scores and the terms of their error to a coefficient, its interval and the trials needed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..criterion import Criterion
from ..intervals import Estimate
from ..search import MOST_TRIALS
from .error_terms import Sampling, Term
from .interval import ABSOLUTE as ABSOLUTE, RELATIVE as RELATIVE, ROUNDING, UNIVERSE as UNIVERSE, Variances
from .recordings import Recordings

_GRID = np.unique(np.geomspace(1, MOST_TRIALS, 120).round())
"""The counts at which a curve is first looked at. Each is at most 8% above the last."""


class Counts(NamedTuple):
    """The fewest trials at which the estimate, its upper limit and its lower limit reach the threshold."""

    estimate: int | None
    lower: int | None
    upper: int | None


@dataclass(frozen=True, eq=False)
class Reliability:
    """Scores with their error. What relative error leaves of their variance is universe-score variance."""

    sample: Recordings
    scores: Floats
    terms: tuple[Term, ...]
    regression: "Regression | None" = None
    """The slope and its two parts, if the score is residualized."""

    @cached_property
    def observed(self) -> float:
        """The variance of the persons' scores, pooled over the cells."""
        return float(np.sum(self.sample.deviations(self.scores) ** 2) / self.sample.df)

    @cached_property
    def sampled(self) -> list[Sampling]:
        return [term for term in self.terms if isinstance(term, Sampling)]

    def coefficient(self, absolute: bool, n: float | None = None) -> Estimate:
        return self.at(n).coefficient(absolute)

    def variances(self, n: Floats | None = None) -> Floats:
        """The rows `UNIVERSE`, `RELATIVE` and `ABSOLUTE`, for the scores in hand or for means of n trials."""
        return self._variances(n, self.terms, self.terms)

    def at(self, n: float | Floats | None = None, refitted: bool = False) -> Variances:
        """The same with their uncertainty. A residualized score keeps its slope unless it is `refitted`."""
        counts = _counts(n)
        point = self.variances(counts)
        changes = [self._variances(counts, *each) - point for each in self._raised]
        if self.regression:
            as_fitted = point - np.array([[self._overfit], [0], [0]])
            gain, uncertainty = self.regression.changes(as_fitted, counts, refitted)
            point, changes = point + gain, [*changes, uncertainty]
        return Variances(point, np.array(changes), self.observed + self._overfit, self.df_observed)

    def varying(self, part: int) -> "Reliability":
        """The same scores, with n counting the trials of one part while the others stay as observed."""
        terms = (replace(t, held=t.part != part) if isinstance(t, Sampling) else t for t in self.terms)
        if regression := self.regression:
            first, second = regression.first.varying(part), regression.second.varying(part)
            regression = Regression(first, second, regression.slope)
        return replace(self, terms=tuple(terms), regression=regression)

    def trials_needed(self, absolute: bool, criterion: Criterion) -> Counts:
        """Where the curve and its limits first reach the threshold. They need not rise throughout."""

        def reached(n: Floats) -> Bools:
            return np.asarray(criterion.reached(self.at(n, refitted=True).curve(absolute)))

        firsts = [int(row.argmax()) for row in reached(_GRID) if row.any()]
        n = np.concatenate([[1.0], *(np.arange(_GRID[k - 1], _GRID[k]) + 1 for k in firsts if k)])
        estimate, by_lower, by_upper = (int(n[row].min()) if row.any() else None for row in reached(n))
        return Counts(estimate, by_upper, by_lower)

    def without_each(self, absolute: bool, n: float | None = None) -> Floats:
        """The coefficient without each person, by their code. Items, rho and a slope stay as they are."""
        sample, point = self.sample, self.variances(_counts(n))
        noise = np.sum([term.dependent_noise for term in self.sampled], axis=0)
        mean = sample.mean(noise)
        with np.errstate(divide="ignore", invalid="ignore"):
            lost = sample.by_person(sample.weights * (noise - mean)) / (1 - sample.by_person(sample.weights))
            universe = point[UNIVERSE] + (self.observed + self._overfit) * (self._left_by_each - 1) + lost
            # The noise of a mean of n falls by the same share as that of the scores in hand.
            per_trial = sum(sample.mean(term.per_trial) for term in self.sampled)
            scale = per_trial / n / mean if n and mean else 1
            return universe / (universe + point[RELATIVE + absolute] - lost * scale)

    @cached_property
    def df_observed(self) -> float:
        """The degrees of freedom of `observed`. Heavy tails lower them, as the jackknife shows."""
        left = self._left_by_each[self.sample.by_person(self.sample.weights) > 0]
        if len(left) < 3 or not np.isfinite(left).all():
            return self._df_if_normal
        jackknife = (len(left) - 1) * np.var(np.log(np.maximum(left, ROUNDING)))
        # The log of a variance with df degrees of freedom has a variance of about 2 / (df - 1).
        return min(1 + 2 / max(float(jackknife), ROUNDING), self._df_if_normal)

    @cached_property
    def _df_if_normal(self) -> float:
        """N - 1 for one score a person. A person's further scores add less, the more they correlate."""
        sample = self.sample
        standard = sample.deviations(self.scores) / np.sqrt(self.observed * sample.df)
        pairs = np.sum(sample.by_person(sample.weights**0.5) ** 2) - 1
        products = np.sum(sample.by_person(standard) ** 2) - 1
        squared_correlations = min(products**2 / pairs, pairs) if pairs > ROUNDING else 0
        return float(sample.df / (1 + squared_correlations))

    @cached_property
    def _left_by_each(self) -> Floats:
        """The observed variance without each person, as a share of that with all."""
        sample = self.sample
        squares = sample.deviations(self.scores) ** 2 * sample.peers / np.maximum(sample.peers - 1, 1)
        df = sample.df - sample.by_person((sample.peers > 1).astype(float))
        with np.errstate(divide="ignore", invalid="ignore"):
            return (sample.df - sample.by_person(squares) / self.observed) / np.where(df > 0.5, df, np.nan)

    @cached_property
    def _overfit(self) -> float:
        """What a slope that was fitted to these scores took from their variance: a degree of freedom."""
        return self.observed / max(self._df_if_normal - 1, 1) if self.regression else 0.0

    @cached_property
    def _raised(self) -> list[tuple[tuple[Term, ...], tuple[Term, ...]]]:
        """The arguments of `_variances` with each uncertain estimate one standard error higher."""

        def each(term: Term, others: list[Term]) -> Iterator[tuple[tuple[Term, ...], tuple[Term, ...]]]:
            yield from (((raised, *others), (raised, *others)) for raised in term.noise_raised())
            if term.items.df:
                # Whatever effects these items had, the observed variance holds the same ones.
                yield (replace(term, items=term.items.raised), *others), self.terms

        return [pair for term in self.terms for pair in each(term, [t for t in self.terms if t is not term])]

    def _variances(self, n: Floats | None, terms: tuple[Term, ...], in_hand: tuple[Term, ...]) -> Floats:
        """The error of `terms`, with the universe-score variance that those `in_hand` leave."""
        found = np.zeros((3, 1 if n is None else len(n)))
        found[UNIVERSE] = self.observed + self._overfit - sum(term.in_hand.relative for term in in_hand)
        for term in terms:
            error = term.in_hand if n is None else term.at(n)
            found[RELATIVE:] += error.relative
            found[RELATIVE if self.sample.in_lists and isinstance(term, Sampling) else ABSOLUTE :] += (
                error.shared
            )
        return found


@dataclass(frozen=True, eq=False)
class Regression:
    """A residualized score is A - slope x B. The slope is that of observed scores, so it depends on n."""

    first: Reliability
    second: Reliability
    slope: float

    def changes(self, residual: Floats, n: Floats | None, refitted: bool) -> tuple[Floats, Floats]:
        """How the residual's variances change if the slope is `refitted` at n, and by its standard error."""
        first, second = self.first.variances(n), self.second.variances(n)
        # var(A) = var(residual + slope x B) gives the residual's covariances with B.
        covariance = (first - residual - self.slope**2 * second) / (2 * self.slope)
        spread = np.maximum(second[UNIVERSE], 0) + second[RELATIVE]
        change = (covariance[UNIVERSE] + covariance[RELATIVE]) / spread * refitted
        df = max(len(np.unique(self.second.sample.person)) - 2, 1)
        error = np.sqrt(np.maximum(residual[UNIVERSE] + residual[RELATIVE], 0) / spread / df)
        return change**2 * second - 2 * change * covariance, 2 * error * (change * second - covariance)


def _counts(n: float | Floats | None) -> Floats | None:
    return None if n is None else np.atleast_1d(np.asarray(n, dtype=float))
