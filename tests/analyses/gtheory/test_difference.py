from math import ceil

import numpy as np
import pandas as pd
import pytest

from reliability_report.analyses.gtheory import fitting
from reliability_report.pipeline.results import estimates
from reliability_report.present.base import View
from reliability_report.sections import present
from tests.helpers import analyse, prose, trial_table

REML = {"engine": "reml", "resamples": 0, "analyses": ["gstudy"], "compare": []}
PERSON = [[4, 2.55], [2.55, 2.89]]
SCORES = {"columns": {"person": "person", "score": ["a", "b"]}, "difference": {"scores": "a,b"}}


def two_events(persons, trials=(17, 32), person=PERSON, state=None, seed=0):
    """Residual variances 30.25 and 25, trial variances 1, and with a `state` covariance two occasions."""
    rng = np.random.default_rng(seed)
    occasions = 2 if state else 1
    traits = rng.multivariate_normal([0, 0], person, (persons, 1))
    true = traits + rng.multivariate_normal([0, 0], state or np.zeros((2, 2)), (persons, occasions))
    parts = []
    for k, (n, sd) in enumerate(zip(trials, (5.5, 5), strict=True)):
        p, o, i = np.indices((persons, occasions, n)).reshape(3, -1)
        score = true[p, o, k] + rng.normal(size=n)[i] + rng.normal(0, sd, p.size)
        parts.append(pd.DataFrame({"person": p, "occasion": o, "event": "ab"[k], "score": score}))
    return pd.concat(parts).drop(columns=[] if state else "occasion")


def two_scores(persons=40, trials=10, seed=0):
    rng = np.random.default_rng(seed)
    true = rng.multivariate_normal([0, 0], PERSON, persons).repeat(trials, axis=0)
    scores = true + rng.multivariate_normal([0, 0], [[30, 22], [22, 25]], len(true))
    return pd.DataFrame(scores, columns=["a", "b"]).assign(person=np.arange(persons).repeat(trials))


def quantities(context, label="a - b"):
    table = estimates(context)
    own = table[(table["event"] == label) | (table["measure"] == label)]
    return own[own["analysis"] != "next_study"].set_index("quantity")


def test_known_covariances_are_recovered():
    context = analyse(two_events(2000), difference="a,b", threshold=0.7, **REML)
    found = quantities(context)["estimate"]
    assert found["var_person"] == pytest.approx(4 + 2.89 - 2 * 2.55, abs=0.35)
    assert found["var_residual"] == pytest.approx(55.25, rel=0.02)
    assert found["universe_correlation"] == pytest.approx(0.75, abs=0.05)
    assert found[["generalizability", "dependability"]].tolist() == pytest.approx([0.411, 0.403], abs=0.045)
    error = found["var_trial"] + found["var_residual"]
    assert found["min_trials"] == ceil(0.7 / 0.3 * error / found["var_person"])
    assert quantities(context).loc["dependability", ["analysis", "n_trials"]].tolist() == ["dstudy", 17]


def test_known_covariances_are_recovered_over_occasions():
    frame = two_events(1200, (10, 14), person=[[9, 3], [3, 5]], state=[[4, 2.5], [2.5, 3]])
    found = quantities(analyse(frame, difference="a,b", **REML))["estimate"]
    trait, state, noise = 8, 2, 30.25 / 10 + 25 / 14
    total = trait + state + noise
    assert found["generalizability_equivalence"] == pytest.approx((trait + state) / total, abs=0.03)
    assert found["generalizability_both"] == pytest.approx(trait / total, abs=0.05)


def test_scores_of_the_same_trials_give_the_alpha_of_their_differences():
    frame = two_scores()
    items = (frame["a"] - frame["b"]).to_numpy().reshape(40, 10)
    alpha = 10 / 9 * (1 - items.var(axis=0).sum() / items.sum(axis=1).var())
    found = quantities(analyse(frame, **SCORES, **REML))["estimate"]
    # Not to the digit: a trial covariance on its bound moves a little variance to the residual.
    assert found["generalizability"] == pytest.approx(alpha, abs=0.01)
    assert found["observed_correlation"] == pytest.approx(frame.groupby("person").mean().corr().iloc[0, 1])


def test_a_missing_value_does_not_shift_the_pairing_of_trials():
    frame = two_scores(persons=150)
    frame.loc[::10, "a"] = np.nan
    context = analyse(frame, **SCORES, **REML)
    (study,) = context.results["difference"].studies.values()
    assert study.composite.trials.tolist() == [[9, 9], [9, 10]]
    assert study.components["residual"].variance.value == pytest.approx(30 + 25 - 2 * 22, rel=0.1)


def test_stan_intervals_hold_the_true_values():
    context = analyse(
        two_events(60, person=[[9, 3], [3, 5]]), difference="a,b", analyses=["gstudy"], compare=[]
    )
    found = quantities(context)
    truth = {
        "var_person": 8,
        "universe_correlation": 3 / 45**0.5,
        "dependability": 8 / (8 + 31.25 / 17 + 26 / 32),
    }
    for quantity, value in truth.items():
        assert found.loc[quantity, "lower"] < value < found.loc[quantity, "upper"]
    text = prose(context, "difference")
    assert context.converged and not text["warnings"]
    assert "The model converged." in text["diagnostics"] and "no transition diverged" in text["diagnostics"]
    assert "95% CrI" in text["findings"]
    assert (
        "@tbl-difference-predictive" in text["diagnostics"]
        and "@tbl-difference-priors" in text["diagnostics"]
    )


def test_one_score_a_recording_needs_no_trials():
    frame = two_events(50, (1, 1), person=[[90, 30], [30, 50]], state=[[1, 0], [0, 1]])
    context = analyse(frame, difference="a,b", **REML)
    wide = frame.pivot_table("score", ["person", "occasion"], "event").eval("a - b").unstack()
    covariance = wide.cov().to_numpy()
    found = quantities(context)["estimate"]
    assert found["generalizability"] == pytest.approx(
        covariance[0, 1] / covariance.diagonal().mean(), abs=0.01
    )
    assert "min_trials" not in found
    assert "rials" not in prose(context, "difference")["findings"]


def test_differences_of_the_same_parts_agree_on_them():
    kinds = ["e1,e2", {"events": "e1,e2", "kind": "residualized"}, "e1,e2,e3,e4"]
    context = analyse(trial_table(events=4, occasions=1), difference=kinds, **REML | {"resamples": 20})
    subtraction, residualized, _ = context.results["difference"].studies.values()
    assert subtraction.correlation.value == residualized.correlation.value
    assert subtraction.correlation.has_interval
    text = prose(context, "difference")
    assert "$(1, -1)$; $(1, -b)$; or $(1, -1, -1, 1)$" in text["method"]
    assert "for a double difference, between its two differences" in text["findings"]
    assert "slope of a residualized score was treated as known" in text["limits"]


def test_trials_needed_of_the_rarer_event():
    context = analyse(two_events(200, (10, 80), person=[[9, 3], [3, 5]]), difference="a,b", **REML)
    (study,) = context.results["difference"].studies.values()
    person, *errors = study.fit.reml_covariances
    first, second = sum(errors).diagonal()
    allowed = (person[0, 0] + person[1, 1] - 2 * person[0, 1]) / 4
    equal, rarer = ceil((first + second) / allowed), ceil(first / (allowed - second / 80))
    assert quantities(context)["estimate"][["min_trials", "min_trials_part_1"]].tolist() == [equal, rarer]
    findings = prose(context, "difference")["findings"]
    assert f"| {equal} (projected) |" in findings and f"| {rarer} / " in findings
    (headline,) = [each for each in present("difference", View(context)).headlines if each.primary]
    assert (headline.estimate, headline.trials_needed) == (study.estimate, f"{equal} (projected)")


@pytest.mark.parametrize("analysis", ["gstudy", "icc"])
def test_persons_who_lack_a_part_are_counted(analysis):
    frame = trial_table(events=2)
    frame = frame.query("event == 'e1' or not (person == 'p03' or person == 'p04' and occasion == 'T1')")
    context = analyse(frame, difference="e1,e2", **REML | {"analyses": [analysis]})
    text = prose(context, "difference")
    assert "for one participant who lacked one of its parts" in text["findings"] and "p03" in text["advice"]
    assert "missing from some of the recordings of one participant." in text["findings"]
    assert ("fitted jointly" in text["method"]) == (analysis == "gstudy")


def test_a_group_without_a_part_is_reported():
    frame = trial_table(events=2, groups=2).query("group == 'g1' or event == 'e1'")
    text = prose(analyse(frame, difference="e1,e2", **REML), "difference")
    assert "No difference score could be formed for e1 − e2 in the g2 group" in text["warnings"]


def test_a_difference_that_is_all_error_is_explained():
    frame = trial_table(events=2, occasions=1)
    means = frame.groupby(["person", "event"])["score"].transform("mean")
    frame["score"] += 0.01 * means + frame.groupby("person")["score"].transform("mean") - means
    context = analyse(frame, difference="e1,e2", **REML)
    text = prose(context, "difference")
    assert quantities(context, "e1 - e2")["estimate"]["dependability"] < 0.01
    assert "differed no more than measurement error alone would" in text["findings"]
    assert "the highest that the model allows" in text["findings"]


def test_a_constant_difference_is_undefined():
    frame = two_scores()
    context = analyse(frame.assign(b=frame["a"] + 2), **SCORES, **REML)
    assert "Every person had the same difference" in prose(context, "difference")["advice"]
    assert "dependability" not in quantities(context).index


def test_a_failed_fit_is_reported_and_not_raised(monkeypatch):
    real = fitting.fit

    def failing(model, *arguments):
        if model.part is not None:
            raise MemoryError("too large")
        return real(model, *arguments)

    monkeypatch.setattr(fitting, "fit", failing)
    context = analyse(trial_table(events=2), difference="e1,e2", **REML)
    assert not context.converged
    text = prose(context, "difference")
    assert "failed for e1 − e2**" in text["warnings"] and "MemoryError: too large" in text["advice"]


def test_the_chart_shows_the_estimates():
    context = analyse(trial_table(events=2, occasions=1), difference="e1,e2", **REML)
    chart = present("difference", View(context)).charts["difference"]().to_dict()
    curves = max(chart["datasets"].values(), key=len)
    observed = [p["estimate"] for p in curves if (p["score"], p["trials"]) == ("Difference", 12)]
    assert observed == pytest.approx([quantities(context, "e1 - e2")["estimate"]["dependability"]])


def test_in_a_grid_the_printed_parts_cite_no_table_and_name_who_lacks_a_part():
    frame = trial_table(persons=42, trials=4, events=2, groups=7, occasions=1)
    context = analyse(frame.query("event == 'e1' or person != 'p03'"), difference="e1,e2", **REML)
    text = prose(context, "difference")
    assert context.is_grid and "next_study" not in context.results
    assert "lacked a part of a difference: p03." in text["advice"]
    assert not any("@tbl" in words or "@fig" in words for macro, words in text.items() if macro != "findings")
