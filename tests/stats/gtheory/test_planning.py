import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from reliability_report.stats.gtheory.design import Design, Facet
from reliability_report.stats.gtheory.dstudy import coefficients
from reliability_report.stats.gtheory.planning import Forecast
from reliability_report.stats.search import MOST_TRIALS as MOST, fewest


def forecast(facets, name, levels=None, **variances):
    design = Design(facets)
    coefficient = next(each for each in coefficients(design) if each.name == name)
    given = {effect.name: np.atleast_1d(variances.get(effect.name, 0.0)) for effect in design.effects}
    return Forecast(design, coefficient, given, levels or {}, dict.fromkeys(levels or {}, 1))


ALPHA = forecast((Facet("trial"),), "generalizability", person=4.0, trial=1.0, residual=30.25)


@pytest.mark.parametrize(("persons", "trials"), [(15, 30), (40, 35), (100, 40)])
def test_probability_is_that_of_feldts_distribution_of_alpha(persons, trials):
    # (1 - true) / (1 - estimate) is F with N - 1 and (N - 1)(n - 1) degrees of freedom.
    true, f = 4 / (4 + 30.25 / trials), stats.f(persons - 1, (persons - 1) * (trials - 1))
    assert np.mean(ALPHA.estimates(persons, trials) >= 0.8) == pytest.approx(
        f.sf((1 - true) / 0.2), abs=0.015
    )
    reaching = f.sf((1 - true) / 0.3 * f.ppf(0.975))
    assert np.mean(ALPHA.lower_limits(persons, trials) >= 0.7) == pytest.approx(reaching, abs=0.04)


def test_estimates_are_those_of_studies_simulated_score_by_score():
    rng, (studies, persons, occasions, trials) = np.random.default_rng(0), (3000, 20, 2, 8)
    scores = rng.normal(0, 3, (studies, persons, 1, 1)) + rng.normal(0, 1.5, (studies, persons, occasions, 1))
    means = (scores + rng.normal(0, 4, (studies, persons, occasions, trials))).mean(axis=3)
    covariances = np.array([np.cov(study.T) for study in means])
    consistency = 2 * covariances[:, 0, 1] / np.trace(covariances, axis1=1, axis2=2)

    facets = (Facet("trial", nested_in=("person", "occasion")), Facet("occasion"))
    planned = forecast(
        facets, "generalizability_both", {"occasion": 2}, person=9, person_occasion=2.25, residual=16
    )
    shares = [0.1, 0.5, 0.9]
    expected = np.quantile(consistency, shares)
    assert np.quantile(planned.estimates(persons, trials), shares) == pytest.approx(expected, abs=0.02)


def test_uncertain_variances_are_carried_through():
    mixed = forecast((Facet("trial"),), "generalizability", person=[0.1, 40], trial=[0, 0], residual=[30, 30])
    assert np.mean(mixed.estimates(200, 30) >= 0.8) == pytest.approx(0.5, abs=0.01)


@given(st.integers(1, 50), st.integers(0, 2 * MOST))
def test_fewest_finds_the_first_count_that_is_enough(start, needed):
    assert fewest(lambda n: n >= needed, start) == (max(start, needed) if needed <= MOST else None)
