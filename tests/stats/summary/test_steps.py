"""Each equation of docs/summary.md, against a value that was derived in another way."""

from dataclasses import astuple
from itertools import combinations

import numpy as np
import pytest
from scipy import linalg, signal, stats

from reliability_report.stats.criterion import Criterion, Verdict
from reliability_report.stats.intervals import Estimate
from reliability_report.stats.search import fewest, fewest_within
from reliability_report.stats.serial_correlation import hidden, inflation
from reliability_report.stats.summary import questions
from reliability_report.stats.summary.conditions import item_lists, mixing
from reliability_report.stats.summary.recordings import Visits
from reliability_report.stats.summary.rows import Rows
from reliability_report.stats.summary.serial import is_sorted, serial_dependence

# Persons x occasions or items, with tails so light that nothing widens the interval.
TABLE = np.array(
    [[2, 3, 4], [3, 2, 5], [4, 6, 5], [6, 5, 8], [7, 9, 8], [9, 8, 11], [10, 12, 11], [12, 11, 13]], float
)


def cells(table):
    """The values of a persons x trials table, without its NaNs, and the person and trial of each."""
    present = np.isfinite(table)
    return table[present], *np.nonzero(present)


def visits(persons):
    everybody = np.arange(persons)
    return Visits(everybody, 0 * everybody, 0 * everybody)


def internal(table, *, shared=False, timed=False):
    values, person, trial = cells(table)
    item = trial if shared else np.arange(len(trial))
    rows = Rows(values, person, item, order=trial if timed else None, has_items=shared)
    return questions.internal_consistency(rows, (1,), visits(len(table)))


def difference(first, second):
    values, person, _ = cells(np.hstack([first, second]))
    part = np.tile(np.repeat([0, 1], [first.shape[1], second.shape[1]]), len(first))
    rows = Rows(values, person, np.arange(len(values)), part=part, source=(0, 1))
    return questions.internal_consistency(rows, (1, -1), visits(len(first)))


def retest(table):
    values, person, occasion = cells(table)
    return questions.retest(values, Visits(person, occasion, 0 * person))


def autoregression(rho, shape, seed=0):
    shocks = np.random.default_rng(seed).normal(size=(shape[0], shape[1] + 50))
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks)[:, 50:]


def variance_of_mean_and_expected_sample_variance(rho, n):
    covariance = linalg.toeplitz(rho ** np.arange(n))
    return covariance.mean(), np.trace((np.eye(n) - 1 / n) @ covariance) / (n - 1)


@pytest.mark.parametrize("rho", [-0.6, -0.2, 0.0, 0.3, 0.8])
@pytest.mark.parametrize("n", [2, 3, 8, 41])
def test_bences_factors_are_those_of_the_trials_covariance_matrix(rho, n):
    of_mean, shown = variance_of_mean_and_expected_sample_variance(rho, n)
    assert inflation(rho, np.array(float(n))) == pytest.approx(n * of_mean)
    assert hidden(rho, np.array(float(n))) == pytest.approx(1 / shown)


def test_the_error_is_the_mean_of_each_persons_own_squared_standard_error():
    rng = np.random.default_rng(0)
    table = rng.normal(rng.normal(size=(15, 1)), rng.uniform(0.5, 2, (15, 1)), (15, 30))
    table[np.arange(30) >= rng.integers(2, 31, (15, 1))] = np.nan
    error = np.mean(stats.sem(table, axis=1, nan_policy="omit") ** 2)
    found = internal(table).at()
    assert found.coefficient(True).value == pytest.approx(1 - error / np.nanmean(table, axis=1).var(ddof=1))
    assert found.standard_error(True).value == pytest.approx(np.sqrt(error))


@pytest.mark.parametrize("rho", [-0.3, 0.5])
def test_the_serial_correlation_enters_the_coefficient_and_the_curve(rho):
    table = autoregression(rho, (300, 8)) + np.random.default_rng(1).normal(size=(300, 1))
    found = internal(table, timed=True)
    estimated = found.sampled[0].serial.rho
    assert estimated == pytest.approx(rho, abs=0.07)
    of_mean, shown = variance_of_mean_and_expected_sample_variance(estimated, 8)
    per_trial = table.var(axis=1, ddof=1).mean() / shown
    universe = table.mean(axis=1).var(ddof=1) - per_trial * of_mean
    for n in (8, 25):
        error = per_trial * variance_of_mean_and_expected_sample_variance(estimated, n)[0]
        assert found.coefficient(True, None if n == 8 else n).value == pytest.approx(
            1 / (1 + error / universe)
        )


@pytest.mark.parametrize(("rho", "trials"), [(-0.4, 50), (0.0, 50), (0.6, 50), (0.3, 5)])
def test_many_series_give_their_serial_correlation(rho, trials):
    values, person, _ = cells(autoregression(rho, (100_000 // trials, trials)))
    found = serial_dependence(values, person)
    assert found.rho == pytest.approx(rho, abs=0.02)


def test_few_trials_give_the_posterior_of_the_serial_correlation():
    # Steps of 1, 2, 1 at lag 1 have a mean square of 2. Those of 1, 1 and 0 at lags 2 and 3 have 2 / 3.
    values, person, _ = cells(np.array([[0.0, 1, -1, 0]] * 10))
    found = serial_dependence(values, person)
    # So high a ratio lies beyond the strongest negative correlation. Ten recordings weigh 1.5 each.
    precision = 1 / 0.2**2 + 15
    assert tuple(found) == pytest.approx((-np.exp(-1 / 5) * 15 / precision, precision**-0.5))


def test_rows_count_as_sorted_if_most_recordings_never_turn():
    table = np.array([[1, 2, 2, 3], [4, 3, 2, 1], [1, 3, 2, 4.0]])
    assert is_sorted(*cells(table)[:2])
    assert not is_sorted(*cells(table[[0, 2]])[:2])


@pytest.mark.parametrize("trials", [3, 4, 5])
def test_a_handful_of_independent_trials_show_no_correlation(trials):
    """Some of them rise throughout by chance, and leaving those out would make the correlation negative."""
    found = internal(np.random.default_rng(0).normal(size=(20_000, trials)), timed=True)
    assert found.sampled[0].serial.rho == pytest.approx(0, abs=0.025)


def test_the_interval_of_balanced_items_is_feldts_at_95_percent():
    persons, items = TABLE.shape
    alpha = items / (items - 1) * (1 - TABLE.var(axis=0).sum() / TABLE.sum(axis=1).var())
    limits = 1 - (1 - alpha) * stats.f.ppf([0.975, 0.025], persons - 1, (persons - 1) * (items - 1))
    assert astuple(internal(TABLE, shared=True).coefficient(False)) == pytest.approx((alpha, *limits))


def test_the_interval_of_unshared_trials_is_the_one_way_f_interval():
    f = stats.f_oneway(*TABLE).statistic
    expected = 1 - np.r_[1, stats.f.ppf([0.975, 0.025], 7, 16)] / f
    found = internal(TABLE).at()
    assert astuple(found.coefficient(True)) == pytest.approx(expected)
    squares = np.sum((TABLE - TABLE.mean(axis=1, keepdims=True)) ** 2)
    errors = np.sqrt(squares / np.r_[16, stats.chi2.ppf([0.975, 0.025], 16)] / 3)
    assert astuple(found.standard_error(True)) == pytest.approx(errors)


@pytest.mark.parametrize(
    ("absolute", "psych"),
    [(True, (0.88196721, 0.62704807, 0.97340255)), (False, (0.91674781, 0.75144478, 0.98106401))],
)
def test_the_retest_interval_is_mcgraw_and_wongs(absolute, psych):
    """The values are ICC2 and ICC3 from `ICC(TABLE, lmer = FALSE)` in R's psych 2.2.9."""
    assert astuple(retest(TABLE).coefficient(absolute, 1)) == pytest.approx(psych, abs=1e-7)


def test_persons_who_lack_an_occasion_still_count():
    more = np.vstack([TABLE, [[-5, np.nan, np.nan], [np.nan, 20, np.nan]]])
    assert retest(more).observed == pytest.approx(np.nanmean(more, axis=1).var(ddof=1))
    assert retest(more).coefficient(True, 1).value > retest(TABLE).coefficient(True, 1).value


def test_heavy_tails_widen_the_interval_by_the_jackknife():
    table = TABLE + 30 * (np.arange(8) == 7)[:, None]
    logs = [np.log(np.delete(table.mean(axis=1), person).var(ddof=1)) for person in range(8)]
    df = 1 + 2 / (7 * np.var(logs))
    expected = 1 - np.r_[1, stats.f.ppf([0.975, 0.025], df, 16)] / stats.f_oneway(*table).statistic
    assert df < 2
    assert astuple(internal(table).coefficient(True)) == pytest.approx(expected)


def test_unequal_noise_widens_the_interval_by_the_spread_of_the_persons_errors():
    table = TABLE.copy()
    table[0] = 3 + 5 * (TABLE[0] - 3)
    errors = stats.sem(table, axis=1) ** 2
    df = 2 * (errors.mean() / stats.sem(errors)) ** 2
    expected = 1 - np.r_[1, stats.f.ppf([0.975, 0.025], 7, df)] / stats.f_oneway(*table).statistic
    assert astuple(internal(table).coefficient(True)) == pytest.approx(expected)


def test_items_are_relative_error_by_putkas_q():
    rng = np.random.default_rng(0)
    table = rng.normal(size=(60, 1)) + rng.normal(0, 2, 12) + rng.normal(0, 0.01, (60, 12))
    had = rng.random(table.shape).argsort(axis=1) < rng.integers(3, 10, (60, 1))
    found = internal(np.where(had, table, np.nan), shared=True)
    items, n = found.sampled[0].items.variance, had.sum(axis=1)
    assert items == pytest.approx(table.mean(axis=0).var(ddof=1), rel=0.15)
    q = np.mean(1 / n) - np.mean(
        [np.sum(had[a] & had[b]) / (n[a] * n[b]) for a, b in combinations(range(60), 2)]
    )
    noise = found.sampled[0].noise_variance
    assert found.variances()[1:, 0] == pytest.approx([noise + q * items, noise + items * np.mean(1 / n)])


def test_the_rarer_part_needs_its_own_trials_with_the_other_as_observed():
    rng = np.random.default_rng(0)
    rare, common = rng.normal(rng.normal(size=(50, 1)), 3, (50, 10)), rng.normal(0, 4, (50, 200))
    noises = rare.var(axis=1, ddof=1).mean(), common.var(axis=1, ddof=1).mean()
    universe = np.var(rare.mean(axis=1) - common.mean(axis=1), ddof=1) - noises[0] / 10 - noises[1] / 200
    found, allowed = difference(rare, common), universe / 4
    assert found.trials_needed(True, Criterion(0.8)).estimate == np.ceil(sum(noises) / allowed)
    rarer = found.varying(0).trials_needed(True, Criterion(0.8))
    assert rarer.estimate == np.ceil(noises[0] / (allowed - noises[1] / 200))


def test_mixing_is_the_share_of_the_switches_that_chance_would_give():
    # A random order of 8 + 8 trials has 2 x 8 x 8 / 16 switches (Wald & Wolfowitz, 1940).
    recording = np.repeat([0, 1], 16)
    assert mixing(np.arange(32) // 8 % 2, recording) == 1 / 8
    assert mixing(np.arange(32) // 4 % 2, recording) == 3 / 8
    assert mixing(np.arange(32) % 2, recording) == 1


def test_only_items_that_are_swapped_between_groups_of_persons_make_lists():
    person, item = np.indices((12, 20)).reshape(2, -1)
    swapped = (item // 10 + person) % 2
    assert item_lists(person, item, swapped).tolist() == [0, 1] * 6
    assert item_lists(person, item, item // 10) is None
    assert item_lists(person, item, np.random.default_rng(0).integers(2, size=240)) is None
    assert item_lists(person, item % 10, item // 10) is None


@pytest.mark.parametrize(
    ("estimate", "persons", "by_limit", "verdict"),
    [
        ((0.9, 0.8, 0.95), 10, False, Verdict.MET),
        ((0.8, 0.7, 0.9), 10, False, Verdict.MET_UNCERTAIN),
        ((0.8, 0.7, 0.9), 10, True, Verdict.MISSED_UNCERTAIN),
        ((0.6, 0.4, 0.79), 10, False, Verdict.MISSED),
        ((0.8, 0.7, 0.9), 9, False, Verdict.CANNOT_BE_TOLD),
        ((0.9, 0.8, 0.95), 5, False, Verdict.MET),
        ((0.6, 0.4, 0.79), 5, False, Verdict.MISSED),
        ((0.9,), 10, True, Verdict.MET),
        ((0.9,), 9, False, Verdict.CANNOT_BE_TOLD),
        ((np.nan,), 50, False, Verdict.CANNOT_BE_TOLD),
    ],
)
def test_the_verdict(estimate, persons, by_limit, verdict):
    assert Criterion(0.8, by_limit).verdict(Estimate(*estimate), persons) is verdict


@pytest.mark.parametrize("count", [1, 2, 3, 64, 999, 10_000, 10_001])
def test_the_search_finds_the_first_count_that_is_enough(count):
    expected = count if count <= 10_000 else None
    assert fewest(lambda n: n >= count) == expected
    assert fewest_within(lambda low, high: low <= count + 2 and high >= count) == expected
