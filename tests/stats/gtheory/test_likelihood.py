"""The integrated likelihood, in Python and in Stan, against a dense multivariate normal."""

from functools import cache

import numpy as np
import pytest
import stanli
from hypothesis import given, strategies as st
from scipy import stats

from reliability_report.stats.gtheory.likelihood.integrated import solve
from reliability_report.stats.gtheory.model import Model
from reliability_report.stats.gtheory.priors import prior_axes
from reliability_report.stats.gtheory.programs.completion import Completion
from reliability_report.stats.gtheory.programs.gstudy_data import likelihood_data
from tests.stats.gtheory.designs import GAPS, KINDS, study


@given(st.sampled_from(list(KINDS)), st.sampled_from(GAPS), st.integers(3, 12), st.integers(0, 10**6))
def test_any_study_has_the_dense_deviance(kind, gaps, persons, seed):
    rng = np.random.default_rng(seed)
    one = study(kind, gaps, rng, persons)
    covariances = one.random_covariances(rng)
    covariances[:-1] *= rng.random((len(covariances) - 1, 1, 1)) > 0.3  # some components at zero
    scores, reduction = one.draw(covariances, rng), one.model().likelihood.reduction
    found = solve(reduction, covariances[None], reduction.sums(scores[None]))
    assert found.deviance[0] == pytest.approx(one.dense(covariances, scores)[0], abs=1e-8)


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("kind", KINDS)
def test_deviance_gradient_and_means_in_python(kind, gaps):
    rng = np.random.default_rng(1)
    one = study(kind, gaps, rng)
    covariances, direction = one.random_covariances(rng), one.random_covariances(rng)
    scores, reduction = one.draw(covariances, rng), one.model().likelihood.reduction
    found = solve(reduction, covariances[None], reduction.sums(scores[None]))

    deviance, means, _ = one.dense(covariances, scores)
    up, down = (one.dense(covariances + h * direction, scores)[0] for h in (1e-6, -1e-6))
    assert found.deviance[0] == pytest.approx(deviance, abs=1e-8)
    assert found.means[0] == pytest.approx(means, abs=1e-9)
    assert (found.gradient[0] * direction).sum() == pytest.approx((up - down) / 2e-6, rel=1e-4, abs=1e-4)


@cache
def program():
    return stanli.stan_to_mir(Model.stan_file.read_text(encoding="utf-8"))


def integrate_normal_parameters(model, first):
    """The log density is quadratic in all parameters after `first`, so gradients give their integral."""
    size = model.n_unconstrained - first.size
    value, slope = model.log_prob_grad(np.append(first, np.zeros(size)))
    slopes = np.array([model.log_prob_grad(np.append(first, unit))[1] for unit in np.eye(size)])
    slope, covariance = slope[-size:], np.linalg.inv((slope - slopes)[:, -size:])
    mode = covariance @ slope
    return value + (slope @ mode + np.linalg.slogdet(covariance)[1]) / 2, mode, covariance


@pytest.mark.filterwarnings("error")  # stanli warns when it falls back on its slow interpreter
@pytest.mark.parametrize(("gaps", "completed"), [*((gaps, False) for gaps in GAPS), ("scattered", True)])
@pytest.mark.parametrize("kind", KINDS)
def test_posterior_density_in_stan(kind, gaps, completed):
    rng = np.random.default_rng(2)
    check_density(study(kind, gaps, rng), rng, completed)


def check_density(one, rng, completed=False):
    guess = one.random_covariances(rng)
    scores, (effects, parts, _) = one.draw(guess, rng), guess.shape
    scale, unit, step = rng.uniform(0.3, 1, (3, effects * parts))
    df = rng.choice([1.0, 3.0], effects * parts)
    axes = prior_axes(one.model().structure, rng.normal(size=parts))
    start = np.zeros(parts) if one.model().structure.balanced else rng.normal(size=parts)
    data = likelihood_data(
        one.model().likelihood, scores, guess, Completion.of(one.model().structure) if completed else None
    )
    start = data.get("mean_estimate", start)
    data |= {
        "prior_df": df,
        "axes": axes[data["covarying"] - 1],
        "prior_scale": scale,
        "unit": unit,
        "step": step,
        "mixing": np.eye(step.size),
        "mean_estimate": start,
    }
    model = stanli.Model(mir=program(), data=data)

    def sd_at(x):
        return unit * np.sinh(step * np.log1p(np.exp(x)))

    differences = []
    for _ in range(3):
        x, other = rng.normal(size=effects * parts), one.random_covariances(rng)
        norms, sds = np.sqrt(np.diagonal(other, axis1=1, axis2=2)), sd_at(x).reshape(effects, parts)
        correlations = other / norms[:, :, None] / norms[:, None, :]
        covariances = axes.mT @ (correlations * sds[:, :, None] * sds[:, None, :]) @ axes
        roots = np.linalg.cholesky(correlations)[data["covarying"] - 1]
        zeros = {
            "mean_z": np.zeros(parts),
            "z": np.zeros((data["Z"], data["RN"])),
            "missing": np.zeros(data["M"]),
        }
        first = model.unconstrain({"unmixed": x, "correlation_root": roots, **zeros})
        first = first[: x.size + len(roots) * parts * (parts - 1) // 2]
        found, mode, spread = integrate_normal_parameters(model, first)

        deviance, means, mean_covariance = one.dense(covariances, scores)
        prior = stats.t.logpdf(sds.ravel(), df, scale=scale) + np.log(sd_at(x + 1e-5) - sd_at(x - 1e-5))
        # Uniform correlation matrices, in terms of their partial correlations (Lewandowski et al., 2009).
        powers = np.tile((parts - np.tril_indices(parts, -1)[1]) / 2, len(roots))
        lkj = powers @ np.log1p(-(np.tanh(first[x.size :]) ** 2))
        differences.append(found - (prior.sum() + lkj - deviance / 2))

        root = np.linalg.cholesky((data["mean_loading"] @ covariances.ravel()).reshape(parts, parts))
        linear = np.zeros((parts, mode.size))
        linear[:, :parts] = root
        if data["M"]:
            linear[:, parts:] = data["to_mean"]
        assert start + linear @ mode == pytest.approx(means, abs=1e-7)
        assert linear @ spread @ linear.T == pytest.approx(mean_covariance, abs=1e-7)
    assert np.ptp(differences) < 1e-6
