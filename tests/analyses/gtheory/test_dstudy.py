from dataclasses import replace
from math import ceil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies as st

from reliability_report.analyses.gtheory import dstudy
from reliability_report.analyses.gtheory.curves import trial_counts
from reliability_report.pipeline.results import estimates
from reliability_report.present.base import View
from reliability_report.present.gtheory.dstudy import present
from reliability_report.render.prose import section_texts
from reliability_report.sections import present as presented
from tests.helpers import analyse, prose, trial_table

REML = {"engine": "reml", "resamples": 0, "analyses": ["gstudy"]}
SCOPES = ("equivalence", "stability", "both")


def values(context):
    return estimates(context).set_index("quantity")["estimate"]


def section(context):
    return present(context.results["dstudy"], View(context))


def unequal(**keywords):
    """Person pNN has NN + 2 trials of each event on each occasion."""
    frame = trial_table(trials=22, **keywords)
    rank = frame.groupby([c for c in frame if c != "score"]).cumcount()
    return frame[rank < frame.person.str[1:].astype(int) + 2]


@pytest.fixture(scope="module")
def retest():
    return analyse(unequal(), **REML | {"resamples": 20})


@pytest.fixture(scope="module")
def bayesian():
    return analyse(trial_table(), analyses=["gstudy"])


def at_threshold(context, threshold):
    """The same fits, judged anew."""
    study, fitted = context.study.model_copy(update={"threshold": threshold}), context.results["gstudy"]
    fitted = replace(fitted, studies={s: replace(own, settings=study) for s, own in fitted.studies.items()})
    context = replace(context, study=study, results={**context.results, "gstudy": fitted})
    return replace(context, results={**context.results, "dstudy": dstudy.run(context)})


def test_one_row_for_each_coefficient_at_the_mean_trial_count(retest):
    rows = estimates(retest).query("analysis == 'dstudy'")
    rows = rows[rows.quantity.str.match("generalizability|dependability")]
    assert rows.quantity.tolist() == [
        f"{k}_{s}" for s in SCOPES for k in ("generalizability", "dependability")
    ]
    assert set(rows.n_trials) == {12.5}
    v = values(retest)
    universe = v.var_person + v.var_person_trial / 12.5
    error = v.var_person_occasion + v.var_occasion + (v.var_residual + v.var_trial_occasion) / 12.5
    assert v.dependability_stability == pytest.approx(universe / (universe + error))
    assert v.sem_dependability_stability == pytest.approx(error**0.5)


def test_minimum_and_retention_by_hand():
    context = analyse(unequal(occasions=1), **REML)
    v = values(context)
    noise = v.var_trial + v.var_residual
    minimum = ceil(4 * noise / v.var_person)
    counts = np.arange(3, 23)
    kept = counts[counts >= minimum]
    assert (v.min_trials, v.persons_retained) == (minimum, kept.size)
    assert v.retained_at_mean == pytest.approx(v.var_person / (v.var_person + noise / kept.mean()))
    assert v.retained_at_minimum == pytest.approx(v.var_person / (v.var_person + noise / minimum))
    assert v.retained_at_median == pytest.approx(v.var_person / (v.var_person + noise / np.median(kept)))


def test_retention_needs_every_event_and_occasion():
    frame = trial_table(events=2, sd_error=2)
    rank = frame.groupby(["person", "event", "occasion"]).cumcount()
    no_occasion = (frame.person == "p01") & (frame.occasion == "T2")
    no_event = (frame.person == "p02") & (frame.event == "e2")
    one_trial = (frame.person == "p03") & (frame.event == "e1") & (frame.occasion == "T1") & (rank > 0)
    result = analyse(frame[~(no_occasion | no_event | one_trial)], **REML, threshold=0.85).results["dstudy"]
    assert [kept.left_out for kept in result.retention.values()] == [("p01", "p02", "p03")] * 2
    assert [kept.fewest["p03"] for kept in result.retention.values()] == [1, 12]


def test_everyone_retained(retest):
    assert values(at_threshold(retest, 0.3)).persons_retained == 20


def test_a_threshold_that_nobody_meets_is_a_projection(retest):
    context = at_threshold(retest, 0.97)
    text = prose(context, "dstudy")
    assert values(context).persons_retained == 0
    assert f"| {values(context).min_trials:.0f} (projected) |" in text["findings"]
    assert "More than any participant had." in prose(context, "dstudy", standard=True)["findings"]
    assert section(context).headlines[0].trials_needed.endswith("(projected)")


def test_an_unreachable_threshold_gives_the_ceiling():
    context = analyse(trial_table(sd_person=1, sd_error=1), **REML, dstudy={"scope": "stability"})
    v, text = values(context), prose(context, "dstudy")
    assert np.isnan(v.min_trials)
    ceiling = v.var_person / (v.var_person + v.var_occasion + v.var_person_occasion)
    assert v.ceiling_dependability_stability == pytest.approx(ceiling, abs=1e-4)
    assert "no number of trials would bring the estimate" in text["advice"]
    assert f"Unreachable ({ceiling:.2f})".replace("0.", ".") in text["findings"]
    assert v.persons_retained == 0


def test_stability_that_falls_with_more_trials_is_pointed_out():
    frame = trial_table(sd_person=0.5, sd_error=0.5, trials=30)
    own_trial = np.random.default_rng(1).normal(0, 6, (20, 1, 30)).repeat(2, axis=1).ravel()
    context = analyse(frame.assign(score=frame.score + own_trial), **REML, dstudy={"scope": "stability"})
    assert values(context).min_trials == 1
    assert "fell below the threshold again" in prose(context, "dstudy")["findings"]


def test_the_lower_limit_needs_more_trials(retest):
    strict = analyse(unequal(), **REML | {"resamples": 20}, dstudy={"criterion": "lower_limit"})
    minimum = values(strict).min_trials
    curves = strict.results["dstudy"].files()["dstudy_curves.csv"]
    lower = (
        curves.query("quantity == 'dependability_equivalence' and n_occasions == 1")
        .set_index("n_trials")
        .lower
    )
    assert lower[minimum - 1] < 0.8 <= lower[minimum]
    assert minimum > values(retest).min_trials
    assert "its lower 95% limit reached .80" in prose(strict, "dstudy")["method"]


def test_tables_and_the_explorer_judge_by_the_lower_limit_where_that_is_the_criterion(retest):
    (study,) = retest.results["dstudy"].studies.values()
    both = study.gstudy.estimates["dependability_both"]
    between = round((both.lower + both.value) / 2, 3)
    by_limit = retest.study.dstudy.model_copy(update={"criterion": "lower_limit"})
    strict = replace(retest, study=retest.study.model_copy(update={"dstudy": by_limit}))
    for context, by_estimate in ((retest, True), (strict, False)):
        shown = section(at_threshold(context, between))
        assert shown.tables["sizes"].rows[0][1].startswith("**") == by_estimate
        assert shown.values["explorer"]["lower_limit"] != by_estimate


def test_cut_score():
    frame = trial_table(occasions=1)
    context = analyse(frame, **REML, dstudy={"cut_score": -2.5})
    v = values(context)
    universe = v.var_person + (frame.score.mean() + 2.5) ** 2
    assert v.cut_score_dependability == pytest.approx(
        universe / (universe + (v.var_trial + v.var_residual) / 12)
    )
    assert "Dependability at the cut score" in prose(context, "dstudy")["findings"]
    assert "The cut score was −2.5." in prose(context, "dstudy", standard=True)["findings"]


def test_averaged_scores_have_curves_over_occasions_and_no_minimum():
    context = analyse(
        trial_table(trials=1, occasions=3, sd_error=2), **REML, dstudy={"sizes": {"occasion": 2}}
    )
    v = values(context)
    assert v.generalizability == pytest.approx(v.var_person / (v.var_person + v.var_residual / 2))
    assert "min_trials" not in v
    text = prose(context, "dstudy")
    assert "based on two occasions ($n_o$)" in text["method"]
    assert "trial" not in " ".join(text.values())


def test_a_fixed_facet_is_not_generalized_over():
    context = analyse(trial_table(), **REML, facets={"occasion": {"fixed": True}})
    v = values(context)
    universe = v.var_person + v.var_person_occasion / 2
    assert v.generalizability == pytest.approx(
        universe / (universe + v.var_person_trial / 12 + v.var_residual / 24)
    )
    assert "The coefficients generalize over trials:" in prose(context, "dstudy")["method"]


def test_nested_trials_give_two_sets_of_equations():
    text = prose(analyse(trial_table(), **REML, facets={"trial": {"nested_in": "occasion"}}), "dstudy")[
        "method"
    ]
    assert r"\sigma^2_{i{:}o}" in text
    assert "are the same as those of stability" in text


def test_items_are_called_items():
    frame = trial_table(occasions=1)
    text = prose(analyse(frame.assign(item=np.tile(range(12), 20)), **REML), "dstudy")
    assert "## Items Needed" in text["findings"]
    assert "trial" not in " ".join(text.values())


def test_the_coefficient_is_named_as_that_at_the_mean_count_and_gives_no_verdict(retest):
    for standard in (True, False):
        text = prose(retest, "dstudy", standard=standard)
        assert ("at the mean number of trials" if standard else "the ERA Toolbox reports") in text["findings"]
        assert not text["summary"] and not text["warnings"]
        assert "reached the threshold" not in text["findings"] and "was below" not in text["findings"]


def test_a_second_design_cites_its_own_figure_and_table():
    frame = trial_table(events=2)
    first = frame.groupby(["person", "event", "occasion"]).cumcount() == 0
    context = analyse(frame[(frame.event == "e1") | first], **REML)
    findings = section_texts(context, ["dstudy"])["dstudy"]["findings"]
    for label in ("fig-curves-2", "tbl-sizes-2"):
        assert f"@{label} " in findings
        assert f"{{#{label}}}" in findings


def test_too_few_draws_are_retried_and_then_disowned():
    settings = {"sampler": {"draws": 20, "warmup": 20, "chains": 2}}
    context = analyse(trial_table(occasions=1), analyses=["gstudy"], gstudy=settings)
    assert not context.converged
    assert "replaced by one with 40 draws per chain" in prose(context, "gstudy")["method"]
    text = prose(context, "dstudy")
    assert "did not converge.**" in prose(context, "gstudy", standard=True)["warnings"]
    assert "Under another prior the chains did not converge" in text["diagnostics"]


def test_headlines_mark_the_primary_coefficient(retest):
    assert [(h.key, h.primary, h.interval) for h in section(retest).headlines] == [
        ("dependability_equivalence", True, "confidence"),
        ("dependability_stability", False, "confidence"),
    ]


def test_the_explorer_starts_at_the_reported_estimates(retest):
    (subset,) = section(retest).values["explorer"]["subsets"]
    shape = [len(axis["values"]) for axis in subset["axes"]]
    start = np.ravel_multi_index([axis["start"] for axis in subset["axes"]], shape)
    reported = estimates(retest).set_index("quantity")
    assert len(subset["coefficients"]) == 6
    for each in subset["coefficients"]:
        for column in ("estimate", "lower", "upper"):
            assert each[column][start] == pytest.approx(reported.loc[each["key"], column], abs=1e-6)


def test_a_conclusion_that_depends_on_the_prior_is_said_to(bayesian):
    (study,) = bayesian.results["dstudy"].studies.values()
    narrow, wide = (
        other.gstudy.estimates["dependability_stability"].value for other in study.other_priors.values()
    )
    assert narrow > wide
    text = prose(at_threshold(bayesian, round((narrow + wide) / 2, 3)), "dstudy")
    assert "Whether the D-study's dependability coefficient of stability met" in text["advice"]
    assert "Whether the estimate of the dependability coefficient of stability reached" in text["diagnostics"]
    text = prose(at_threshold(bayesian, 0.05), "dstudy")
    assert "No estimate crossed the threshold." in text["diagnostics"]
    assert not text["advice"]


def test_every_chart_can_be_drawn(bayesian):
    drawn = {
        key: chart().to_dict()
        for name in ("gstudy", "dstudy")
        for key, chart in presented(name, View(bayesian)).charts.items()
    }
    assert list(drawn) == ["gstudy", "traces", "predictive", "curves", "projections"]
    (segments,) = drawn["gstudy"]["datasets"].values()
    assert pd.DataFrame(segments).end.iloc[-1] == pytest.approx(1)


@given(st.floats(1, 5000))
def test_trial_counts_rise_from_one_to_the_most(most):
    counts = trial_counts(most)
    assert counts[0] == 1
    assert most <= counts[-1] <= 1.25 * most + 1
    assert len(counts) < 120
