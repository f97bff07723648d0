"""Split means, and gamma and Bernoulli scores, from a table to the report's words."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from reliability_report.errors import InputError
from reliability_report.stats.gtheory.design import Design, Facet
from reliability_report.stats.gtheory.dstudy import coefficients
from reliability_report.stats.gtheory.families import FAMILIES
from reliability_report.stats.gtheory.split_means import variances_at
from reliability_report.study.file import parse_study
from tests.helpers import analyse, prose, trial_table

QUICK = {"sampler": {"chains": 2, "draws": 700}}
COUNTED = {"person": "person", "score": "score", "count": "n"}


def split_means(counts, seed=0):
    """Person variance 4 and trial variance 25, so that 25 trials give .80."""
    rng = np.random.default_rng(seed)
    person, n = np.indices(counts.shape)[0].ravel(), counts.ravel()
    true = rng.normal(size=len(counts))
    score = 2 * (true / true.std())[person] + rng.normal(0, 5 / np.sqrt(n))
    return pd.DataFrame({"person": person, "n": n, "score": score})


def linked(family, persons=30, trials=20):
    rng = np.random.default_rng(0)
    person = np.repeat(np.arange(persons), trials)
    effect = rng.normal(0, 0.7, persons)[person]
    score = rng.gamma(1.5, np.exp(effect)) if family == "gamma" else rng.binomial(1, expit(1 + effect))
    return pd.DataFrame({"person": person, "score": score})


def said(context, *sections):
    texts = (prose(context, name, standard) for name in sections for standard in (False, True))
    return " ".join(text for each in texts for text in each.values())


@pytest.mark.parametrize(("splits", "expected"), [(16, [0.967, 0.963]), (3, [None, 0.831])])
def test_the_coefficients_of_split_means_are_psyrats(splits, expected):
    fit = SimpleNamespace(variances={"person": 4, "split": 0.25}, extra={"interaction": 0.49, "noise": 25})
    for each, value in zip(coefficients(Design((Facet("split"),))), expected, strict=True):
        assert not value or each(variances_at(fit, 14.757), {"split": splits}) == pytest.approx(
            value, abs=5e-4
        )


def test_odd_and_even_means_get_a_dstudy_in_trials():
    counts = np.resize([2, 3, 5, 10, 40, 80], 60)[:, None] + [1, 0]
    context = analyse(split_means(counts), columns=COUNTED, gstudy={"sampler": {"chains": 2, "draws": 2000}})
    assert context.study.analyses == ["gstudy"]
    (study,) = context.results["split_means"].studies.values()
    assert study.noise.lower < 25 < study.noise.upper
    assert study.needed.lower <= 25 <= study.needed.upper
    assert study.curve[study.minimum.trials - 1].value < 0.8 <= study.curve[study.minimum.trials].value
    text = said(context, "data", "gstudy", "split_means", "summary")
    assert "Participants had 5 to 161 trials each" in text and "Splits for .80" in text
    assert f"| {study.minimum.trials} [{study.needed.lower}," in text
    assert "integrated out" not in text


def test_counts_that_say_little_give_only_a_lower_limit():
    frame = split_means(np.resize([2, 3, 4], (40, 2)))
    context = analyse(frame, columns=COUNTED, gstudy={"sampler": {"chains": 2, "draws": 2000}})
    (study,) = context.results["split_means"].studies.values()
    assert study.needed.lower <= 25 and study.needed.upper == np.inf
    text = said(context, "split_means")
    assert f"| At least {study.needed.lower} |" in text and "Unreachable" not in text


def test_equal_counts_are_projected_in_splits_alone():
    frame = trial_table(trials=4).assign(n=10)
    context = analyse(frame, columns=COUNTED | {"occasion": "occasion"}, engine="reml", resamples=0)
    plain = analyse(frame.drop(columns="n"), engine="reml", resamples=0, analyses="gstudy")
    ours, theirs = (next(iter(each.results["gstudy"].studies.values())) for each in (context, plain))
    assert {name: each.value for name, each in ours.estimates.items()} == pytest.approx(
        {name: each.value for name, each in theirs.estimates.items()}, abs=1e-4
    )
    assert "only their sum was estimated" in said(context, "split_means")
    assert not context.results["split_means"].files()


def test_reml_says_that_it_does_not_weight_the_means():
    frame = split_means(np.resize([2, 9, 30], (12, 4)))
    text = said(analyse(frame, columns=COUNTED, engine="reml", resamples=0), "split_means")
    assert "did not weight the means" in text and "`engine: stan`" in text
    with pytest.raises(InputError, match=r"sme cannot run.*means of several"):
        analyse(frame, columns=COUNTED, analyses="sme")


@pytest.mark.parametrize(("family", "inverse"), [("gamma", np.exp), ("bernoulli", expit)])
def test_components_are_those_of_an_analysis_of_variance_of_the_expected_scores(family, inverse):
    z = np.linspace(-8, 8, 81)
    w = np.exp(-(z**2) / 2) / np.exp(-(z**2) / 2).sum()
    p, o, po = np.ix_(0.9 * z, 0.4 * z, 0.6 * z)
    table = inverse(0.7 + p + o + po)
    mean, square = table @ w @ w @ w, table**2 @ w @ w @ w
    person, occasion = (table @ w @ w - mean) ** 2 @ w, (w @ (table @ w) - mean) ** 2 @ w
    residual = 0.5 * square if family == "gamma" else mean - square

    design = Design((Facet("trial", ("person", "occasion")), Facet("occasion")))
    levels = dict(zip(design.names, np.indices((2, 2, 2)).reshape(3, -1), strict=True))
    found = FAMILIES[family](design, levels, np.ones(8)).components(
        np.array([0.7]), np.array([[0.81, 0.16, 0.36, 0.5]])
    )
    expected = [mean, person, occasion, square - mean**2 - person - occasion, residual]
    assert np.append(*found) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("family", ["gamma", "bernoulli"])
def test_a_family_fits_its_own_scores_and_only_bernoulli_is_suggested(family):
    frame, settings = linked(family), {"engine": "reml", "resamples": 200, "analyses": "gstudy"}
    normal = analyse(frame, **settings)
    # Skew alone does not tell gamma from lognormal trials.
    assert (f"`gstudy.family: {family}`" in prose(normal, "gstudy")["advice"]) == (family == "bernoulli")

    context = analyse(frame, **settings, gstudy={"family": family, **QUICK})
    (study,) = context.results["gstudy"].studies.values()
    assert study.fit.converged and study.predictive.checks["skewness"].ok
    # The trials were drawn independently, so each mean's error variance is its trials' variance over n.
    by_person = frame.groupby("person").score
    by_moments = 1 - (by_person.sem() ** 2).mean() / by_person.mean().var()
    assert study.estimates["dependability"].value == pytest.approx(by_moments, abs=0.06)
    assert study.by_prior[0.25].value < study.by_prior[1].value
    text = said(context, "gstudy", "dstudy", "next_study")
    assert f"{family} distributed" in text.lower() and "credible" in text
    for untrue in ("normally distributed", "restricted maximum", "REML", "bootstrap", "equally noisy"):
        assert untrue not in text


def test_normal_scores_get_no_suggestion():
    frame = trial_table(occasions=1)
    context = analyse(frame.assign(score=frame.score + 50), engine="reml", resamples=200, analyses="gstudy")
    assert "family" not in prose(context, "gstudy")["advice"]


@pytest.mark.parametrize(
    ("family", "value", "settings", "message"),
    [
        ("gamma", 0, {}, "only scores above zero, but 'score' is 0 for person '1'"),
        ("bernoulli", 2, {}, "only scores of 0 or 1, but 'score' is 2 for person '1'"),
        ("gamma", 1, {"columns": COUNTED}, "takes no means of trials"),
        ("gamma", 1, {"facets": {"trial": {"fixed": True}}}, "not a fixed 'trial'"),
        ("gamma", 1, {"analyses": "gstudy,subject_level"}, "takes scores to be normal"),
    ],
)
def test_what_a_family_cannot_take_is_refused(family, value, settings, message):
    frame = linked(family).assign(n=3)
    frame.loc[25, "score"] = value
    with pytest.raises(InputError, match=message):
        analyse(frame, gstudy={"family": family}, **settings)


@pytest.mark.parametrize(
    ("given", "rate"),
    [
        ({}, 0.8),
        ({"family": "gamma"}, 0.95),
        ({"family": "bernoulli", "sampler": {"draws": 500}}, 0.95),
        ({"family": "gamma", "sampler": {"adapt_delta": 0.8}}, 0.8),
    ],
)
def test_a_family_takes_smaller_steps_unless_told_otherwise(given, rate):
    study = parse_study({"gstudy": given})
    assert study.gstudy.sampler.adapt_delta == rate
    assert parse_study(study.model_dump(mode="json")) == study
