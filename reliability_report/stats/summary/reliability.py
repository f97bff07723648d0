"""From scores and the terms of their error to a coefficient, its interval and the trials needed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..arrays import Bools, Floats
from ..criterion import Criterion
from ..intervals import TAILS, Estimate
from .errors import Sampling, Term
from .limits import Pivot, Scatter, combined, pivots, variance_limits
from .recordings import Recordings

MOST_TRIALS = 10_000
_COUNTS = np.unique(np.geomspace(1, MOST_TRIALS, 120).round())
_TINY = 1e-12
_AS_OBSERVED = Pivot()
UNIVERSE, RELATIVE, ABSOLUTE = range(3)
"""The rows of an array of variances. Its columns are numbers of trials."""


class Counts(NamedTuple):
    """The fewest trials at which the estimate, its upper limit and its lower limit reach the threshold."""

    estimate: int | None
    lower: int | None
    upper: int | None


class Variances(NamedTuple):
    """As estimated, and at the two limits of each source of uncertainty."""

    point: Floats
    for_ratio: Floats
    """At the limits that the sample of persons sets to a coefficient."""
    for_error: Floats
    """At those that it sets to the error alone."""
    others: list[Floats]

    def curve(self, absolute: bool) -> Floats:
        """The coefficients, their lower limits and their upper limits, as rows."""
        each = np.concatenate([self.point[None], self.for_ratio, *self.others])
        error = np.maximum(each[:, RELATIVE + absolute], _TINY * np.abs(self.point).max())
        shares = np.log(error / np.maximum(each[:, UNIVERSE] + error, _TINY * error))
        lower, upper = combined(shares[0], zip(shares[1::2], shares[2::2], strict=True))
        return 1 - np.exp([shares[0], upper, lower])

    def coefficient(self, absolute: bool) -> Estimate:
        """It may be negative."""
        return Estimate(*self.curve(absolute)[:, 0].tolist())

    def standard_error(self, absolute: bool) -> Estimate:
        errors = np.concatenate([self.point[None], self.for_error, *self.others])[:, RELATIVE + absolute]
        limits = combined(errors[0], zip(errors[1::2], errors[2::2], strict=True))
        return Estimate(*np.sqrt(np.maximum([errors[0], *limits], 0))[:, 0].tolist())


@dataclass(frozen=True, eq=False)
class Reliability:
    """Universe-score variance is what the scores' variance has left after their relative error."""

    sample: Recordings
    scores: Floats
    terms: tuple[Term, ...]
    regression: "Regression | None" = None
    """For a residualized score."""

    @cached_property
    def observed(self) -> float:
        return float(np.sum(self.sample.deviations(self.scores) ** 2) / self.sample.df)

    @cached_property
    def _overfit(self) -> float:
        """What a slope that was fitted to these scores took from their variance: a degree of freedom."""
        share = min(self._observed_scatter.normal / 2, 0.5) if self.regression else 0
        return self.observed * share / (1 - share)

    @cached_property
    def sampled(self) -> list[Sampling]:
        return [term for term in self.terms if isinstance(term, Sampling)]

    def coefficient(self, absolute: bool, n: float | None = None) -> Estimate:
        return self.at(n).coefficient(absolute)

    def at(self, n: float | Floats | None = None, refitted: bool = False) -> Variances:
        """Of the scores in hand, or of means of n. A residualized score keeps its slope unless `refitted`."""
        counts = _counts(n)
        point = self.variances(counts)
        ratio, error = (np.array([self.variances(counts, each) for each in pair]) for pair in self._pivots)
        others = [np.array(pair) for pair in self._other_sources(counts)]
        if not self.regression:
            return Variances(point, ratio, error, others)
        as_fitted = point - np.array([[self._overfit], [0], [0]])
        change, margin = self.regression.changes(as_fitted, counts, refitted)
        others.append(np.array([point - margin, point + margin]))
        return Variances(point + change, ratio + change, error + change, [each + change for each in others])

    def varying(self, part: int) -> "Reliability":
        """The same scores, with n counting the trials of one part while the others stay as observed."""
        terms = (replace(t, held=t.part != part) if isinstance(t, Sampling) else t for t in self.terms)
        if regression := self.regression:
            first, second = regression.first.varying(part), regression.second.varying(part)
            regression = Regression(first, second, regression.slope)
        return replace(self, terms=tuple(terms), regression=regression)

    @cached_property
    def errors(self) -> Floats:
        """Each score's own relative error variance. Their mean is the sample's."""
        own = np.sum([term.own_errors for term in self.sampled], axis=0)
        return own + sum(term.in_hand.relative for term in self.terms if not isinstance(term, Sampling))

    def resampled(self, times: Floats) -> Floats:
        """The generalizability coefficient of each resample, which may be negative.

        `times` is resamples x persons, and says how often each person is drawn, by their code. The items'
        variance, the serial correlation and a residualized score's slope stay as in the whole sample.
        """
        drawn, cells = times[:, self.sample.person], np.eye(self.sample.cell.max() + 1)[self.sample.cell]
        deviations, sizes = self.sample.deviations(self.scores), np.maximum(drawn @ cells, 1)
        squares = drawn @ deviations**2 - np.sum(((drawn * deviations) @ cells) ** 2 / sizes, axis=1)
        error = (drawn * (1 - 1 / sizes[:, self.sample.cell])) @ self.errors
        with np.errstate(divide="ignore", invalid="ignore"):
            return 1 - error / squares / (1 + self._overfit / self.observed)

    def trials_needed(self, absolute: bool, criterion: Criterion) -> Counts:
        """A residualized score's curve need not rise, so all of it is searched."""

        def reached(n: Floats) -> Bools:
            return np.asarray(criterion.reached(self.at(n, refitted=True).curve(absolute)))

        firsts = [int(row.argmax()) for row in reached(_COUNTS) if row.any()]
        n = np.concatenate([[1.0], *(np.arange(_COUNTS[k - 1], _COUNTS[k]) + 1 for k in firsts if k)])
        estimate, by_lower, by_upper = (int(n[row].min()) if row.any() else None for row in reached(n))
        return Counts(estimate, by_upper, by_lower)

    def without_each(self, absolute: bool, n: float | None = None) -> Floats:
        """The coefficient without each person, by their code. Items, rho and a slope stay as they are."""
        sample = self.sample
        compared = sample.peers > 1
        squares = sample.deviations(self.scores) ** 2 * sample.peers / np.maximum(sample.peers - 1, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            left = sample.df - sample.by_person(squares) / self.observed
            observed = left / (sample.df - sample.by_person(compared.astype(float)))
            error = 1 - self._error_scatter.influence / (1 - sample.by_person(sample.weights))
            each = self.variances(_counts(n), Pivot(observed, error))
            return each[UNIVERSE] / (each[UNIVERSE] + each[RELATIVE + absolute])

    def variances(
        self,
        n: Floats | None = None,
        pivot: Pivot = _AS_OBSERVED,
        terms: tuple[Term, ...] | None = None,
        in_hand: tuple[Term, ...] | None = None,
    ) -> Floats:
        """With the error of `terms`, and the universe-score variance that those `in_hand` leave."""

        def factor(term: Term) -> float | Floats:
            return pivot.error if isinstance(term, Sampling) else 1.0

        found = np.zeros((3, max(np.size(pivot.error), 1 if n is None else len(n))))
        found[UNIVERSE] = (self.observed + self._overfit) * pivot.observed
        for term in in_hand or self.terms:
            found[UNIVERSE] -= term.in_hand.relative * factor(term)
        for term in terms or self.terms:
            error = term.in_hand if n is None else term.at(n)
            found[RELATIVE:] += error.relative * factor(term)
            found[ABSOLUTE] += error.shared
        return found

    def _other_sources(self, n: Floats | None) -> Iterator[list[Floats]]:
        for term in self.terms:
            others = tuple(other for other in self.terms if other is not term)
            if noises := [(each, *others) for each in term.noise_limits]:
                yield [self.variances(n, terms=each, in_hand=each) for each in noises]
            if (items := term.items).upper:
                # A few levels set no useful upper limit, so they are taken to differ no more than persons
                # do, or than ten times what they show.
                limits = items.lower, min(items.upper, max(self.observed, 10 * items.variance))
                varied = (replace(term, items=items._replace(variance=limit)) for limit in limits)
                yield [self.variances(n, terms=(each, *others)) for each in varied]

    @cached_property
    def _pivots(self) -> tuple[tuple[Pivot, Pivot], tuple[Pivot, Pivot]]:
        """For a coefficient, and for the error alone."""
        lower, upper = (Pivot(error=factor) for factor in variance_limits(2 / self._error_scatter.variance))
        return pivots(self._observed_scatter, self._error_scatter), (lower, upper)

    @cached_property
    def _observed_scatter(self) -> Scatter:
        sample = self.sample
        standard = sample.deviations(self.scores) / np.sqrt(self.observed * sample.df)
        # A person's recordings count for less, the more they correlate.
        pairs = np.sum(sample.by_person(sample.weights**0.5) ** 2) - 1
        products = np.sum(sample.by_person(standard) ** 2) - 1
        repeats = min(products**2 / pairs, pairs) if pairs > 1e-9 else 0
        return Scatter(sample.by_person(standard**2 - sample.weights), float(2 * (1 + repeats) / sample.df))

    @cached_property
    def _error_scatter(self) -> Scatter:
        noise = sum(term.noise_variance for term in self.sampled) or np.inf
        influence = np.sum([term.scatter.influence for term in self.sampled], axis=0) / noise
        return Scatter(influence, max(sum(term.scatter.normal for term in self.sampled) / noise**2, 1e-8))


@dataclass(frozen=True, eq=False)
class Regression:
    """A residualized score is A - slope x B. The slope is that of observed scores, so it depends on n."""

    first: Reliability
    second: Reliability
    slope: float

    def changes(self, residual: Floats, n: Floats | None, refitted: bool) -> tuple[Floats, Floats]:
        """What the residual's variances gain if the slope is `refitted` at n, and its margin of error."""
        first, second = self.first.variances(n), self.second.variances(n)
        # var(A) = var(residual + slope x B) gives the residual's covariances with B.
        covariance = (first - residual - self.slope**2 * second) / (2 * self.slope)
        spread = np.maximum(second[UNIVERSE], 0) + second[RELATIVE]
        change = (covariance[UNIVERSE] + covariance[RELATIVE]) / spread * refitted
        df = max(len(np.unique(self.second.sample.person)) - 2, 1)
        left = np.maximum(residual[UNIVERSE] + residual[RELATIVE], 0)
        margin = stdtrit(df, TAILS[1]) * np.sqrt(left / spread / df)
        return change**2 * second - 2 * change * covariance, 2 * margin * (change * second - covariance)


def _counts(n: float | Floats | None) -> Floats | None:
    return None if n is None else np.atleast_1d(np.asarray(n, dtype=float))
