"""The location-scale program against a dense normal density, and the cells against their definitions."""

import numpy as np
import pytest
import stanli
from scipy.stats import multivariate_normal

from reliability_report.stats.gtheory.design import Design, Facet
from reliability_report.stats.gtheory.dstudy import find
from reliability_report.stats.gtheory.location_scale import LocationScaleModel
from reliability_report.stats.gtheory.programs.location_scale import SLOPE_SCALE
from reliability_report.stats.gtheory.programs.location_scale_data import Cells
from reliability_report.stats.gtheory.result import Priors

RETEST = Design((Facet("trial", ("person", "occasion")), Facet("occasion")))


def test_the_integrated_effects_give_the_dense_density():
    """Two parts on two occasions with gaps, along a person's and a trial's covariate."""
    rng = np.random.default_rng(0)
    seen = rng.random((2, 2, 7, 10)) < 0.8
    seen[:, 1, 0] = False
    part, occasion, person, trial = np.nonzero(seen)
    model = LocationScaleModel(
        RETEST,
        {"person": person, "trial": trial, "occasion": occasion},
        rng.normal(size=7)[person] + rng.normal(size=person.size),
        part,
        covariates=np.column_stack([rng.normal(size=7)[person], rng.normal(size=person.size)]),
        primary=find(RETEST, "dependability", "both"),
    )
    program = model.program(Priors())
    data, stan = program.data, stanli.Model(stan_file=model.stan_file, data=program.data)
    start = program.start(rng)
    run = stan.sample(chains=1, warmup=20, samples=1, inits=stan.unconstrain(start)[None], refresh=0)
    point, sds, own = {name: run[name][0] for name in start}, run["sds"][0], run["own"][0]
    point["z_occasion"] = np.zeros(1)

    kept = data["complete"] > 0
    _, o, p = (each.ravel()[kept] for each in np.indices(model.cells.complete.shape))
    terms, error = data["terms"][kept], 0
    for k in range(2):
        log_sd = own[p, 2 * k + o] + data["part_terms"][k][kept] @ point["residual_slope"][:, k]
        error += np.exp(2 * log_sd) * data["inverse_count"][kept, k]
    precision, estimate = data["occasion_precision"], data["occasion_estimate"]
    shift = estimate * sds[2] ** 2 * precision / (1 + sds[2] ** 2 * precision)

    gaps = []
    for _ in range(4):
        slopes, means = rng.normal(0, 0.3, (3, 2)), rng.normal(0, 0.3, 3)
        (trait, state), drift = (sds[:2] * np.exp(terms @ slopes)).T, sds[3] * terms[:, 1]
        shared = np.outer(trait, trait) + np.outer(drift, drift) + (o[:, None] == o) * np.outer(state, state)
        mean = point["intercept"] + terms @ means + data["occasion_contrasts"][kept] @ shift
        dense = multivariate_normal(mean, (p[:, None] == p) * shared + np.diag(error))
        prior = -((slopes / SLOPE_SCALE) ** 2).sum() / 2 - ((means / data["mean_prior_scale"]) ** 2).sum() / 2
        found = stan.log_prob_grad(stan.unconstrain(point | {"person_slope": slopes, "mean_slope": means}))[0]
        gaps.append(found - prior - dense.logpdf(data["score"][kept]))
    assert np.ptp(gaps) < 1e-8


def cells_of(scores, *covariates):
    person = np.indices(scores.shape)[0].ravel()
    values = np.reshape(covariates, (len(covariates), person.size)).T
    return Cells.of(scores.ravel(), 0 * person, 0 * person, person, values)


def test_a_steep_trend_over_trials_is_no_noise():
    trial = np.tile(np.linspace(-1.7, 1.7, 40), (100, 1))
    cells = cells_of(20 * trial + np.random.default_rng(0).normal(size=trial.shape), trial)
    assert cells.counts.shape == (1, 4, 1, 100) and (cells.counts == 10).all()
    assert cells.variances.mean() == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize("family", ["normal", "laplace"])
def test_the_degrees_of_freedom_say_how_much_variances_scatter(family):
    cells = cells_of(getattr(np.random.default_rng(0), family)(size=(2000, 200)))
    scatter = cells.variances.var() / cells.variances.mean() ** 2
    assert 2 / cells.df.mean() == pytest.approx(scatter, rel=0.15)
