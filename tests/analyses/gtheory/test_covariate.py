"""Reliability along a covariate, and each person's reliability of a difference."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.covariate_calibration import Scenario, one_study
from reliability_report.errors import InputError
from reliability_report.pipeline.results import estimates
from tests.helpers import ROLES, analyse, prose, trial_table

ORACLES = Path(__file__).parents[2] / "oracles"
QUICK = {"engine": "reml", "resamples": 0, "compare": [], "gstudy": {"sampler": {"draws": 400}}}


def along(frame, covariate="age", **settings):
    columns = {role: role for role in ROLES if role in frame} | {"covariate": covariate}
    return analyse(frame, **QUICK | {"analyses": ["sme"], "columns": columns} | settings)


def rows(context, analysis="covariate", **where):
    table = estimates(context).query("analysis == @analysis")
    return table[(table[list(where)] == pd.Series(where)).all(axis=1)].set_index("quantity")


def with_age(frame):
    return frame.assign(age=20.0 + pd.factorize(frame["person"])[0])


@pytest.fixture(scope="module")
def aging():
    """Noise grows with age in e1 alone. One person's age is unknown."""
    frame = with_age(trial_table(persons=41, trials=20, occasions=1, events=2, sd_error=0))
    sds = 6 * np.exp((frame["age"] - 40) / 20 * (frame["event"] == "e1"))
    frame["score"] += sds * np.random.default_rng(1).normal(size=len(frame))
    return along(frame.assign(age=frame["age"].mask(frame["person"] == "p21")))


def test_the_curve_holds_the_truth_over_the_observed_range(aging):
    curve = rows(aging, event="e1").loc["dependability_along_1"]
    assert (curve["covariate_1"].min(), curve["covariate_1"].max()) == (20, 60)
    truth = 10 / (10 + 36 * np.exp((curve["covariate_1"] - 40) / 10) / 20)
    assert ((curve["lower"] < truth) & (truth < curve["upper"])).all() and aging.converged


@pytest.mark.parametrize("standard", [True, False])
def test_change_is_told_from_none(aging, standard):
    text = prose(aging, "covariate", standard)
    told = "Dependability decreased with age for e1. Measurement error increased with age for e1."
    assert told in text["summary"] and told in text["findings"]
    assert "no other clear change with age" in text["findings"] and "| e2 | 24 to 56 |" in text["findings"]
    assert "left out 40 single-trial scores for which age was missing" in text["findings"]


def test_noise_and_true_differences_that_double_together_are_told_although_dependability_stays():
    rng, age = np.random.default_rng(0), np.repeat([20, 60], 60)
    scale = np.where(age == 60, 2, 1)[:, None]
    trials = scale * (rng.normal(0, 2, (120, 1)) + rng.normal(0, 4, (120, 20)))
    frame = pd.DataFrame(
        {"person": np.repeat(range(120), 20), "age": age.repeat(20), "score": trials.ravel()}
    )
    context = along(frame)
    text = prose(context, "covariate", standard=True)["findings"]
    assert "Measurement error increased with age. The true-score standard deviation increased" in text
    assert "Dependability increased" not in text and "Dependability decreased" not in text
    ratio = rows(context).loc["error_sd_ratio_along_1", "estimate"]
    assert ratio == pytest.approx(2, abs=0.15) and f"| {ratio:.2f} [" in text


def test_false_alarms_are_rare_with_heavy_tails_and_unequal_counts():
    """At a rate of 5%, five in 25 have a probability of .007. The benchmark measures the rate."""
    case = Scenario("person", awkward=True, persons=25)
    assert sum(one_study(case, seed)["Says changed"] for seed in range(25)) < 5


def test_it_agrees_with_glmmtmb():
    ours = rows(along(pd.read_csv(ORACLES / "covariate.csv")))
    theirs = pd.read_csv(ORACLES / "glmmTMB.csv", index_col="quantity")["estimate"]
    ours = ours.loc[theirs.index]
    posterior_sd = (ours["upper"] - ours["lower"]) / 4
    assert len(theirs) == 4 and ((ours["estimate"] - theirs).abs() < posterior_sd / 2).all()


def test_a_change_near_the_ceiling_gets_the_decimals_to_show_it():
    text = prose(along(with_age(trial_table(occasions=1, sd_error=0.3))), "covariate")["findings"]
    assert re.search(r"\| −?\.0\d\d+ \[−?\.0\d\d+, −?\.0\d\d+\]", text)


def test_a_covariate_that_one_group_lacks_costs_only_that_group():
    frame = with_age(trial_table(persons=16, trials=6, occasions=1, groups=2))
    context = along(frame.assign(age=frame["age"].mask(frame["group"] == "g2")))
    assert set(rows(context)["group"]) == {"g1"}
    assert "allowed no covariate model for the g2 group" in prose(context, "covariate")["findings"]


@pytest.mark.parametrize(
    ("frame", "reason"),
    [
        (trial_table(trials=1), "single-trial scores"),
        (trial_table(persons=3), "at least 4 persons"),
        (pd.concat(trial_table(seed=k).assign(site=k) for k in range(2)), "Choose one site"),
    ],
)
def test_data_that_allow_no_model_are_refused(frame, reason):
    with pytest.raises(InputError, match=reason):
        along(with_age(frame), analyses=["gstudy"])


def persons_of(frame, **settings):
    context = analyse(frame, **QUICK | {"analyses": ["subject_level"]} | settings)
    (subset,) = (each.subset for each in context.contrasts)
    return context, rows(context, "subject_level", **subset._asdict())


def test_a_persons_difference_has_each_events_own_noise_and_count():
    frame, rng = trial_table(30, 80, occasions=1, events=2, sd_error=0), np.random.default_rng(0)
    sds, counts = rng.lognormal(2, 0.5, (30, 2)), np.column_stack([rng.integers(10, 40, 30), np.full(30, 80)])
    # All intervals share the person variance, so in one study the truth is that of the persons drawn.
    universe = (frame.pivot_table("score", "person", "event") @ [1, -1]).var()
    frame["score"] += sds.repeat(80) * rng.normal(size=len(frame))
    frame = frame[(np.arange(80) < counts[..., None]).ravel()]
    context, found = persons_of(frame, difference="e1,e2", dstudy={"coefficient": "generalizability"})
    own, truth = found.loc["dependability"], universe / (universe + (sds**2 / counts).sum(axis=1))
    assert list(own["n_trials"]) == list(counts[:, 0]) and np.corrcoef(own["estimate"], truth)[0, 1] > 0.9
    assert ((own["lower"] < truth) & (truth < own["upper"])).mean() > 0.8
    text = prose(context, "subject_level")["findings"]
    assert "dependability coefficient" in text and "generalizability coefficient" in text


def test_noise_that_two_scores_share_cancels_in_their_difference():
    rng = np.random.default_rng(0)
    frame = trial_table(12, 40, occasions=1, sd_error=20)
    frame["other"] = frame["score"] + rng.normal(size=12).repeat(40) + 2 * rng.normal(size=480)
    frame.loc[0, "other"] = np.nan
    columns = {"person": "person", "score": ["score", "other"]}
    context, found = persons_of(frame, columns=columns, difference={"scores": ["score", "other"]})
    assert found.loc["typical_residual_sd", "estimate"] == pytest.approx(2, rel=0.1)
    assert list(found.loc["dependability", "n_trials"]) == [39] + [40] * 11
    assert "lacked a part were left out" in prose(context, "subject_level")["method"]
