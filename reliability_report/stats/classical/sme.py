"""The standardized measurement error and what follows from it (Luck et al., 2021)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.special import chdtri, ndtri

from ..arrays import Bools, Floats, Ints
from ..intervals import TAILS, Estimate
from ..serial_correlation import hidden, inflation
from .jackknife import FEWEST_PERSONS, jackknife, jackknife_of_mean
from .resampling import Pools, Scorer, TrialScores, blocks, bootstrap_counts
from .split_half import correlate

RECOMMENDED_TRIALS = 8


def analytic_sme(trials: TrialScores, recording: Ints, recordings: int) -> tuple[Floats, Floats]:
    """Each recording's mean score and its SME, SD / sqrt(n); NaN where it has too few trials.

    `recording` numbers each trial's person and occasion. Terms that share trials covary, and others do not.
    """
    scores, errors, enough = _trial_errors(trials, recording, recordings)
    smes = np.sqrt(np.bincount(recording, errors**2, recordings))
    return scores, np.where(enough, _zero_if_rounding(smes, scores), np.nan)


def net_of_items(smes: Floats, trials: TrialScores, recording: Ints, items: Ints) -> Floats:
    """One sample's SMEs without the error that persons share because they had the same items.

    A score's error is a sum over items, and only its variance across persons blurs their differences.
    With the same items for all, the implied reliability becomes Cronbach's alpha; with none shared, it stays.
    """
    valid = np.isfinite(smes)
    if (n := valid.sum()) < 2:
        return smes
    errors = _trial_errors(trials, recording, len(smes))[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        errors *= (smes / np.sqrt(np.bincount(recording, errors**2, len(smes))))[recording]
    cells, cell = np.unique(recording * (items.max() + 1) + items, return_inverse=True)
    (owner, item), own = (
        np.divmod(cells, items.max() + 1),
        np.bincount(cell, np.nan_to_num(errors, posinf=0, neginf=0)),
    )
    shared = np.bincount(item, own) / n
    squares = np.bincount(owner, own * (own - 2 * shared[item]), len(smes)) + shared @ shared
    return np.where(valid, np.sqrt(squares.clip(0) * n / (n - 1)), np.nan)


def _trial_errors(trials: TrialScores, recording: Ints, recordings: int) -> tuple[Floats, Floats, Bools]:
    """The scores, a term for each trial (their squares sum to SME²), and who has enough trials."""
    scores, errors = np.zeros(recordings), np.zeros(len(recording))
    enough = np.ones(recordings, dtype=bool)
    for values, present, weight in zip(trials.values.T, trials.present.T, trials.weights, strict=True):
        own = recording[present]
        n = np.bincount(own, minlength=recordings)
        with np.errstate(invalid="ignore"):
            means = np.bincount(own, values[present], recordings) / n
            errors[present] += weight * (values[present] - means[own]) / np.sqrt(n * (n - 1))[own]
        scores += weight * means
        enough &= n > 1
    return scores, errors, enough


def bootstrapped_sme(
    scorers: Sequence[Scorer], pools: Pools, resamples: int, rng: Generator
) -> tuple[Floats, Floats]:
    """Each score's SD over bootstrap samples of the trials, and the share in which it did not exist."""
    samples = (
        bootstrap_counts(pools, block.stop - block.start, rng).astype(float)
        for block in blocks(resamples, sum(pools.counts))
    )
    scores = np.hstack([[score(counts) for score in scorers] for counts in samples])
    defined = np.isfinite(scores)
    n = defined.sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        means = scores.sum(axis=1, where=defined) / n
        smes = np.sqrt(np.sum((scores - means[:, None]) ** 2, axis=1, where=defined) / (n - 1))
    return np.where(n > 1, _zero_if_rounding(smes, means), np.nan), 1 - n / resamples


def analytic_limits(smes: Floats, n: Ints) -> Floats:
    """The lower and upper 95% limits of SD / sqrt(n), for normal trials."""
    return smes * np.sqrt((n - 1) / chdtri(n - 1, np.array(TAILS)[:, None]))


def autocorrelation(values: Floats, recording: Ints) -> Floats:
    """Each recording's lag-1 autocorrelation. Its trials are adjacent and in order."""
    deviations = values - (np.bincount(recording, values) / np.bincount(recording))[recording]
    products = np.append(deviations[1:] * deviations[:-1] * (recording[1:] == recording[:-1]), 0)
    with np.errstate(invalid="ignore"):
        return np.bincount(recording, products) / np.bincount(recording, deviations**2)


def bence_factor(rho: Floats, n: Ints) -> Floats:
    """What SD / sqrt(n) is multiplied by when the trials are a first-order autoregression (Bence, 1995)."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(inflation(rho, n) * hidden(rho, n))


def signal_to_noise(scores: Floats, smes: Floats) -> Floats:
    return scores / np.where(smes > 0, smes, np.nan)


def root_mean_square(smes: Floats) -> Estimate:
    with np.errstate(divide="ignore", invalid="ignore"):
        return jackknife(np.log(np.mean(smes**2)) / 2, np.log(_without_each(smes**2)) / 2, np.exp)


@dataclass(frozen=True)
class Precision:
    """The scores of a sample of persons, and their SMEs."""

    persons: Sequence[str]
    scores: Floats
    smes: Floats
    net_smes: Floats | None = None
    """Where trials are items: the SMEs net of what persons share."""

    @cached_property
    def errors(self) -> Floats:
        """What each score's error adds to the variance between persons, as an SD."""
        return self.smes if self.net_smes is None else self.net_smes

    @cached_property
    def total_variance(self) -> float:
        if len(self.scores) < 2:
            return np.nan
        return float(self.scores.var(ddof=1)) if self._varies else 0.0

    @property
    def total_sd(self) -> float:
        return float(np.sqrt(self.total_variance))

    @cached_property
    def true_variance(self) -> float:
        """Negative where measurement error alone should have spread the scores more."""
        return self.total_variance - float(np.mean(self.errors**2))

    @cached_property
    def rms(self) -> Estimate:
        return root_mean_square(self.smes)

    @cached_property
    def true_sd(self) -> Estimate:
        """Undefined for a negative variance. The limits combine those of the two variances, and stop at 0."""
        if not self.true_variance >= 0:
            return Estimate(np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            total = jackknife(np.log(self.total_variance), np.log(self._variances_without_each), np.exp)
        rms = root_mean_square(self.errors)
        error = np.square([rms.value, rms.lower, rms.upper])
        below = np.hypot(total.value - total.lower, error[2] - error[0])
        above = np.hypot(total.upper - total.value, error[0] - error[1])
        return Estimate(*np.sqrt(np.maximum(self.true_variance + np.array([0, -below, above]), 0)).tolist())

    @cached_property
    def reliability(self) -> Estimate:
        return implied_reliability(self)

    @cached_property
    def worsens_mean(self) -> Bools:
        """Without whom sqrt((Var_true + MS(SME)) / N), the group mean's standard error, is smaller."""
        n, true = len(self.smes), max(self.true_variance, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            return (true + _without_each(self.smes**2)) / (n - 1) < (true + np.mean(self.smes**2)) / n

    @cached_property
    def correlation(self) -> Estimate:
        """Of the SME with the score, with Fisher's interval."""
        n, r = len(self.smes), float(correlate(self.scores, self.smes))
        if n < FEWEST_PERSONS or not abs(r) < 1:
            return Estimate(r)
        return Estimate(r, *np.tanh(np.arctanh(r) + ndtri(TAILS) / np.sqrt(n - 3)).tolist())

    @property
    def log_error_share(self) -> tuple[float, dict[str, float]]:
        """log(MS(SME) / total variance), and how it changes without each person."""
        if not self._varies:
            return np.nan, {}
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.log(np.mean(self.errors**2) / self.total_variance)
            changes = np.log(_without_each(self.errors**2) / self._variances_without_each) - share
        return float(share), dict(zip(self.persons, changes.tolist(), strict=True))

    @property
    def _varies(self) -> bool:
        return bool(_zero_if_rounding(np.ptp(self.scores), self.scores[0]))

    @cached_property
    def _variances_without_each(self) -> Floats:
        n, squares = len(self.scores), (self.scores - self.scores.mean()) ** 2
        with np.errstate(divide="ignore", invalid="ignore"):
            return (squares.sum() - squares * n / (n - 1)) / (n - 2)


def implied_reliability(*occasions: Precision) -> Estimate:
    """1 - MS(SME) / total variance. Several occasions are averaged on the log scale, as by Fisher's z."""
    shares, influences = zip(*(precision.log_error_share for precision in occasions), strict=True)
    return jackknife_of_mean(shares, influences, lambda share: 1 - np.exp(share))


def _without_each(values: Floats) -> Floats:
    return (values.sum() - values) / (len(values) - 1)


def _zero_if_rounding(spread: Floats | float, size: Floats) -> Floats:
    return np.where(spread < 1e-13 * np.abs(size), 0, spread)
