"""The posterior predictive check and the prior sensitivity."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from reliability_report.analyses.gtheory import fitting
from reliability_report.stats.gtheory import model_checks
from reliability_report.stats.gtheory.design import Design, Facet
from reliability_report.stats.gtheory.engines.stan import Stan
from reliability_report.stats.gtheory.model import Model
from reliability_report.stats.gtheory.result import Priors
from reliability_report.stats.gtheory.simulate import simulate_scores
from tests.stats.gtheory.designs import OCCASION, ONE_FACET, RETEST, TRIAL, crossed

LEVELS = crossed(person=30, trial=20)
PERSON = LEVELS["person"]


def predictive(design, levels, scores):
    model = Model(design, levels, scores)
    return model_checks.predictive_check(model, Stan().fit(model, seed=0), seed=0)


def test_normal_scores_pass_and_their_statistics_are_the_usual_ones():
    scores = 50 + simulate_scores(ONE_FACET, LEVELS, {"person": 2, "residual": 4}, np.random.default_rng(0))
    found, table = predictive(ONE_FACET, LEVELS, scores), scores.reshape(30, 20)
    assert {name: check.observed for name, check in found.checks.items()} == pytest.approx(
        {
            "sd_scores": scores.std(ddof=1),
            "sd_person_means": table.mean(axis=1).std(ddof=1),
            "skewness": stats.skew(scores),
            "kurtosis": stats.kurtosis(scores),
            "spread_of_person_sds": np.log(table.std(axis=1, ddof=1)).std(ddof=1),
        }
    )
    assert all(
        check.ok and check.replicated.size == model_checks.REPLICATES for check in found.checks.values()
    )
    assert found.density == pytest.approx(stats.gaussian_kde(scores, "silverman")(found.grid), abs=0.003)
    assert found.replicated_density.mean(axis=0) == pytest.approx(found.density, abs=0.015)


@pytest.mark.parametrize(
    ("statistic", "errors"),
    [
        ("skewness", lambda rng: rng.exponential(size=600)),
        ("kurtosis", lambda rng: rng.standard_t(3, size=600)),
        ("spread_of_person_sds", lambda rng: rng.normal(size=600) * rng.lognormal(0, 0.4, 30)[PERSON]),
    ],
)
def test_each_kind_of_misfit_is_seen(statistic, errors):
    rng = np.random.default_rng(0)
    scores = rng.normal(0, 0.5, 30)[PERSON] + errors(rng)
    assert not predictive(ONE_FACET, LEVELS, scores).checks[statistic].ok


def test_differences_between_fixed_levels_are_no_misfit():
    design, levels = Design((TRIAL, Facet("task", fixed=True))), crossed(person=20, trial=8, task=2)
    scores = simulate_scores(design, levels, {"person": 1, "residual": 1}, np.random.default_rng(0))
    assert all(check.ok for check in predictive(design, levels, scores + 9 * levels["task"]).checks.values())


def test_two_scores_a_person_give_no_spread_of_sds():
    scores = np.random.default_rng(0).normal(size=40)
    checks = predictive(Design((OCCASION,)), crossed(person=20, occasion=2), scores).checks
    assert tuple(checks) == model_checks.STATISTICS[:-1]


def test_resampled_draws_match_a_new_fit_and_give_way_to_one_when_too_few_count():
    levels = crossed(person=30, trial=12, occasion=2)
    sds = {"person": 3, "trial": 1, "person_trial": 1, "person_occasion": 1.7, "residual": 5}
    scores = simulate_scores(RETEST, levels, sds, np.random.default_rng(0))

    def refit(width):
        return fitting.fit(Model(RETEST, levels, scores), Stan(priors=Priors(width=width)), seed=1)

    fit = refit(1)
    others = model_checks.prior_sensitivity(fit, refit)
    resampled, new = others[0.25], refit(0.25)
    assert resampled.reweighted and resampled.prior_scales == pytest.approx(new.prior_scales)
    for name in ("person", "occasion"):
        assert np.mean(resampled.variances[name] < np.median(new.variances[name])) == pytest.approx(
            0.5, abs=0.05
        )
    assert abs(np.mean(fit.variances["occasion"] < np.median(new.variances["occasion"])) - 0.5) > 0.1
    # The half-Cauchy's tail bounds the weights toward a wider prior too.
    wider, new = others[4], refit(4)
    assert wider.reweighted
    for share in (0.5, 0.975):
        limit = np.quantile(new.variances["occasion"], share)
        assert np.mean(wider.variances["occasion"] < limit) == pytest.approx(share, abs=0.1 * (1.15 - share))

    short = replace(fit, covariances=fit.covariances[:, :50], means=fit.means[:, :50])
    assert not any(other.reweighted for other in model_checks.prior_sensitivity(short, refit).values())
