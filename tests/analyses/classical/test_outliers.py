import numpy as np
import pytest

import reliability_report as rr
from reliability_report.stats.classical.influence import extreme_persons
from tests.helpers import analyse, prose, trial_table


def icc_of(frame):
    return rr.icc(frame).table.query("analysis == 'icc' and quantity == 'ICC(A,1)'").estimate.item()


def test_one_wild_trial_is_named_and_stays_in():
    frame = trial_table(persons=30)
    frame.loc[50, "score"] = 400
    context = analyse(frame, analyses="icc")
    (found,) = context.results["outliers"].findings
    assert [(t.person, t.sample.levels, t.trial) for t in found.trials] == [("p03", ("T1",), "3")]
    assert not found.persons
    assert (found.with_all.value, found.without.value) == pytest.approx(
        (icc_of(frame), icc_of(frame.drop(50)))
    )
    assert "without one extreme trial of participant p03" in prose(context, "outliers")["advice"]


@pytest.mark.parametrize("trials", [1, 12])
def test_a_person_who_makes_the_reliability_is_named(trials):
    frame = trial_table(persons=30, trials=trials, sd_person=0.5)
    frame.loc[frame.person == "p07", "score"] += 60
    context = analyse(frame, analyses="icc")
    (found,) = context.results["outliers"].findings
    assert (found.persons, found.trials) == (["p07"], [])
    assert found.without.value == pytest.approx(icc_of(frame[frame.person != "p07"]))
    assert ("A trial was extreme" in prose(context, "outliers")["method"]) == (trials > 1)


def test_internal_consistency_is_checked_without_occasions():
    frame = trial_table(persons=30, occasions=1)
    frame.loc[5, "score"] = -500
    table = rr.sme(frame).table.set_index("quantity").estimate
    expected = rr.sme(frame.drop(5)).table.set_index("quantity").estimate["implied_reliability"]
    assert table["implied_reliability_without"] == pytest.approx(expected)


def test_an_extreme_trial_that_moves_nothing_is_passed_over():
    frame = trial_table(persons=30, trials=50)
    frame.loc[50, "score"] = 45
    assert "outliers" not in analyse(frame, analyses="icc,sme").results


def test_trials_that_hide_behind_a_high_coefficient_are_named_for_the_trials_needed():
    frame = trial_table(persons=30, trials=300, occasions=1, sd_person=2.2)
    wild = [50, 1250, 4000, 7777]
    dirty = frame.assign(score=frame.score.mask(frame.index.isin(wild), 420))

    def noise_to_signal(trials):
        within = trials.groupby("person").score.var().mean()
        return within / (trials.groupby("person").score.mean().var() - within / 300)

    context = analyse(dirty, analyses="sme")
    (found,) = context.results["outliers"].findings
    assert abs(found.without.value - found.with_all.value) < 0.1
    assert sorted(trial.person for trial in found.trials) == ["p01", "p05", "p14", "p26"]
    assert found.trials_needed == pytest.approx(noise_to_signal(frame) / noise_to_signal(dirty), rel=0.01)
    assert found.trials_needed < 0.25
    findings = prose(context, "outliers")["findings"]
    assert f"number of trials needed would be about {1 - found.trials_needed:.0%} lower" in findings

    with_all, without = (
        analyse(each, engine="reml", analyses="gstudy", resamples=0) for each in (dirty, dirty.drop(wild))
    )
    old, new = (
        each.results["summary"].subsets["score", "", ""].trials_needed.trials for each in (with_all, without)
    )
    assert old > 4 * new
    assert f"needed was {new} instead of {old}" in prose(with_all, "outliers", standard=True)["summary"]


def test_clean_data_seldom_raise_an_alarm():
    studies = (analyse(trial_table(seed=seed), analyses="icc,sme") for seed in range(60))
    assert sum("outliers" in context.results for context in studies) <= 3


def test_the_esd_test_keeps_its_level_and_sees_through_masking():
    rng = np.random.default_rng(0)
    alarms = [bool(extreme_persons(rng.normal(size=40), 0.05)) for _ in range(1500)]
    assert np.mean(alarms) == pytest.approx(0.05, abs=0.02)
    assert sorted(extreme_persons(np.r_[9, 9.1, 9.2, rng.normal(size=27)], 0.005)) == [0, 1, 2]


def test_the_flanker_effect_of_hedge_et_al(shared_data):
    def analysis(**trim):
        return rr.icc(
            shared_data / "flanker-rt-retest" / "flanker.csv.gz",
            columns={
                "person": "participant",
                "score": "rt_s",
                "event": "condition",
                "group": "study",
                "occasion": "session",
            },
            keep={"condition": ["congruent", "incongruent"], "correct": "1"},
            drop={"participant": ["s2_p25", "s2_p34", "s2_p38"]},
            trim={"min": 0.1, **trim},
            difference="incongruent,congruent",
        )

    def effect(table, quantity):
        return (
            table.query("event == 'incongruent - congruent' and quantity == @quantity")
            .set_index("group")
            .estimate
        )

    assert list(effect(analysis(mad=3, tail="upper").table, "ICC(A,1)")) == pytest.approx(
        [0.397, 0.569], abs=5e-4
    )
    untrimmed = analysis()
    assert effect(untrimmed.table, "ICC(A,1)")["2"] == pytest.approx(0.066, abs=5e-4)
    assert effect(untrimmed.table, "ICC(A,1)_without")["2"] > 0.4
    assert any("with all data" in warning and "s2_p58" in warning for warning in untrimmed.warnings)
