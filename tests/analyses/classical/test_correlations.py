import numpy as np
import pandas as pd
import pytest

import reliability_report as rr
from tests.helpers import analyse, prose, trial_table

QUICK = {"analyses": ["sme"], "resamples": 0, "compare": []}


def with_worry(frame, missing=(), seed=1):
    """Worry is each person's mean score plus as much noise again."""
    means = frame.groupby("person")["score"].mean()
    worry = means + np.random.default_rng(seed).normal(0, means.std(), len(means))
    return frame.assign(worry=frame["person"].map(worry.drop(list(missing))))


def correlations(context):
    return context.results["correlations"].files()["correlations.csv"]


def test_both_correlations_come_from_the_persons_who_have_both_values():
    frame = with_worry(trial_table(persons=40, groups=2), missing=["p01", "p03", "p02"])
    context = analyse(frame, correlate={"worry": 0.9}, **QUICK)
    table = correlations(context)
    assert " ".join(table) == "measure group event occasion with persons quantity estimate lower upper"

    for (group, occasion), rows in frame.dropna().groupby(["group", "occasion"]):
        persons = rows.groupby("person")
        r = persons["score"].mean().corr(persons["worry"].first())
        alone = rr.sme(rows[["person", "score"]], dstudy={"coefficient": "generalizability"})
        reliability = alone.summary["internal_consistency"].item()
        found = table[(table.group == group) & (table.occasion == occasion)].set_index("quantity")
        assert found["persons"].tolist() == [len(persons)] * 2
        assert found["estimate"]["observed"] == pytest.approx(r)
        assert found["estimate"]["corrected"] == pytest.approx(r / np.sqrt(0.9 * reliability))
    text = prose(context, "correlations", standard=True)
    assert "missing for two participants in the g1 group and one participant in the g2" in text["findings"]
    assert "separately for each session" in text["method"] and "worry to be .90" in text["method"]


def test_a_difference_and_a_measure_that_was_taken_in_each_session():
    frame = trial_table(events=2)
    means = frame.pivot_table("score", ["person", "occasion"], "event")
    frame = frame.join((means["e2"] - means["e1"]).rename("mood"), on=["person", "occasion"])
    context = analyse(frame, correlate="mood", difference="e1,e2", **QUICK)
    found = correlations(context).query("event == 'e1 - e2'").groupby("quantity")["estimate"]
    assert found.get_group("observed").tolist() == pytest.approx([-1, -1])
    assert found.get_group("corrected").isna().all()
    findings = prose(context, "correlations")["findings"]
    assert "Not informative" in findings and "stronger than the reliabilities allow" in findings


def test_an_unreliable_score_is_not_corrected():
    frame = with_worry(trial_table(occasions=1, sd_person=0, sd_error=20))
    context = analyse(frame, correlate="worry", **QUICK)
    assert correlations(context)["estimate"].isna().tolist() == [False, True]
    text = prose(context, "correlations", standard=True)
    assert "internal consistency reached zero" in text["findings"]
    assert (
        "The correlation of the score with worry was" in text["summary"]
        and "corrected" not in text["summary"]
    )


def test_session_means_without_trials_get_the_observed_correlation_alone():
    context = analyse(with_worry(trial_table(trials=1)), correlate="worry", analyses=["icc"])
    assert correlations(context)["estimate"].isna().tolist() == [False, True] * 2
    text = prose(context, "correlations")
    assert "the data gave no internal consistency" in text["method"] and "orrect" not in text["findings"]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (None, "worry"),
        (3, "is 3 for every participant"),
        ("high", "high"),
        (pd.Series(range(24)) // 24, "a value for 1 of the participants"),
    ],
)
def test_a_column_that_cannot_be_correlated_is_refused(column, message):
    frame = trial_table() if column is None else trial_table().assign(worry=column)
    with pytest.raises(rr.InputError, match=message) as refusal:
        analyse(frame, correlate="worry", **QUICK)
    assert refusal.value.setting == "correlate"
