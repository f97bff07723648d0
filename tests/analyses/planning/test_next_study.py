from math import ceil

import numpy as np
import pandas as pd
import pingouin
import pytest

from reliability_report.errors import InputError
from reliability_report.pipeline.results import estimates
from tests.helpers import analyse, prose, trial_table

REML = {"engine": "reml", "resamples": 0, "analyses": ["gstudy"], "compare": []}
RELATIVE = {"coefficient": "generalizability"}


def rows(context, quantity, event=""):
    table = estimates(context).query("quantity == @quantity and event == @event")
    return table.set_index("n_trials")


def test_persons_follow_from_spearman_brown_and_attenuation():
    settings = {"correlation": 0.4, "group_difference": 0.5, "other_reliability": 0.9, "power": 0.9}
    context = analyse(trial_table(occasions=1), next_study=settings, dstudy=RELATIVE, **REML)
    observed = rows(context, "internal_consistency")["estimate"].item()
    for trials, factor in ((6, 0.5), (12, 1), (24, 2)):
        g = factor * observed / (1 + (factor - 1) * observed)
        ceiling = rows(context, "correlation_ceiling")["estimate"][trials]
        # The slight serial correlation that any sample shows makes Spearman-Brown inexact at other counts.
        assert ceiling == pytest.approx((0.9 * g) ** 0.5, abs=1e-9 if factor == 1 else 0.002)
        expected = {
            "persons_for_correlation": ceil(pingouin.power_corr(r=0.4 * ceiling, power=0.9)),
            "persons_per_group": ceil(pingouin.power_ttest(d=0.5 * ceiling / 0.9**0.5, power=0.9)),
        }
        assert {name: rows(context, name)["estimate"][trials] for name in expected} == expected
    text = prose(context, "next_study")
    assert "a true correlation of .40 or a true difference of *d* = 0.50" in text["findings"]
    assert "@fig-next-study" in text["findings"]
    assert "changes from day to day" in text["limits"]


def test_with_two_sessions_the_sample_and_its_limits_follow_from_test_retest_reliability():
    context = analyse(trial_table(), dstudy=RELATIVE, **REML)
    retest, found = rows(context, "test_retest").iloc[0], rows(context, "persons_for_correlation").iloc[0]
    for ours, theirs in {"estimate": "estimate", "lower": "upper", "upper": "lower"}.items():
        assert found[ours] == ceil(pingouin.power_corr(r=0.3 * retest[theirs] ** 0.5, power=0.8))


@pytest.mark.parametrize("sessions", [1, 2])
def test_more_trials_do_nothing_about_changes_between_sessions(sessions):
    # The variances are 4 between persons, 1 between a person's sessions and 16 between trials.
    # With this many persons, the tolerance is about three standard errors.
    frame = trial_table(persons=4000, trials=8, sd_person=2)
    settings = {"next_study": {"trials": [2, 64]}, "dstudy": {"sizes": {"occasion": sessions}}}
    found = rows(analyse(frame, **settings, **REML), "correlation_ceiling")["estimate"] ** 2
    assert found.to_dict() == pytest.approx(
        {n: 4 / (4 + (1 + 16 / n) / sessions) for n in (2, 8, 64)}, abs=0.04
    )


def test_the_advised_sample_has_its_power_when_noisy_persons_keep_fewer_trials():
    rng = np.random.default_rng(0)
    true, noisy = rng.normal(size=2000), np.arange(2000) % 4 == 0
    person = np.repeat(np.arange(2000), np.where(noisy, 4, 30))
    frame = pd.DataFrame({"person": person, "score": rng.normal(true[person], np.where(noisy, 4, 2)[person])})
    reliability = 1 / (1 + 0.25 * 16 / 4 + 0.75 * 4 / 30)
    context = analyse(frame, analyses=["sme"], resamples=0, next_study={"correlation": 0.3, "trials": [47]})
    advised = rows(context, "persons_for_correlation")["estimate"]
    doubled = 2 * reliability / (1 + reliability)
    for trials, truth in {23.5: reliability, 47: doubled}.items():
        assert pingouin.power_corr(r=0.3 * truth**0.5, n=advised[trials]) == pytest.approx(0.8, abs=0.05)


def test_without_a_stated_effect_it_is_an_illustration_and_short():
    text = prose(analyse(trial_table(), **REML), "next_study")
    assert (
        "As an illustration, suppose that a future study is to detect a true correlation of .30"
        in text["findings"]
    )
    assert "free of measurement error, that study would need 85 participants." in text["findings"]
    assert "fig-" not in text["findings"] and not text["limits"]


def test_a_difference_keeps_the_proportion_of_its_parts():
    frame = trial_table(events=2, occasions=1)
    frame = frame[(frame["event"] == "e2") | (frame.groupby(["person", "event"]).cumcount() < 5)]
    context = analyse(frame, difference="e1,e2", next_study={"trials": [15]}, dstudy=RELATIVE, **REML)
    g = rows(context, "internal_consistency", "e1 - e2")["estimate"].item()
    ceilings = rows(context, "correlation_ceiling", "e1 - e2")["estimate"]
    assert ceilings.to_dict() == pytest.approx({5: g**0.5, 15: (3 * g / (1 + 2 * g)) ** 0.5}, abs=0.002)


def test_no_sample_suffices_without_universe_score_variance():
    frame = trial_table(occasions=1)
    frame["score"] -= frame.groupby("person")["score"].transform("mean") * 0.99
    context = analyse(frame, next_study={"correlation": 0.3}, **REML)
    assert rows(context, "persons_for_correlation")["estimate"].isna().all()
    findings = prose(context, "next_study")["findings"]
    assert "would need more than 1,000,000 participants" in findings and "fig-" not in findings


def test_scores_without_trials_get_no_trial_counts():
    context = analyse(trial_table(trials=1, sd_error=1), next_study={"correlation": 0.3}, **REML)
    assert len(rows(context, "persons_for_correlation")) == 1
    text = prose(context, "next_study")
    assert "rial" not in text["findings"] + text["limits"]


def test_a_stated_effect_without_a_reliability_of_means_is_refused():
    with pytest.raises(InputError, match="Add gstudy"):
        analyse(trial_table(), analyses=["sme"], sme={"statistic": "median"}, next_study={"correlation": 0.3})
