"""What the report leads with."""

import re

import numpy as np
import pandas as pd
import pytest

from reliability_report.pipeline.load import prepare
from reliability_report.pipeline.results import estimates
from reliability_report.pipeline.run import answered
from reliability_report.read.tables.table import from_frame
from reliability_report.render.frame import Frame
from reliability_report.render.prose import Prose
from tests.helpers import prose, study_of, trial_table

QUICK = {"engine": "reml", "resamples": 0, "analyses": "gstudy"}


def first(frame, **settings):
    """The results behind Table 1, for which no model is fitted."""
    study = study_of(frame, **QUICK | settings)
    return answered(prepare(from_frame(frame, study), study))


def table_of(context):
    return Prose(context).presentations["summary"].tables["summary"]


def numbers(cell):
    return [float(n.replace("−", "-")) for n in re.findall(r"−?\d*\.\d+", cell)]


def test_every_answer_is_its_row_and_a_difference_stands_under_its_parts():
    frame = trial_table(persons=40, events=2, groups=2)
    context = first(frame, difference="e1,e2")
    table = table_of(context)
    assert [row.label for row in table.rows[::4]] == [f"g{g} (*n*\u00a0=\u00a020)" for g in "12"]
    body = table.rows[1:4] + table.rows[5:]
    assert [row[0] for row in body] == ["e1", "e2", "e1 − e2"] * 2
    rows = estimates(context).query("analysis == 'summary'").sort_values("group", kind="stable")
    for column, quantity in ((3, "internal_consistency"), (4, "test_retest")):
        expected = rows.loc[rows.quantity == quantity, ["estimate", "lower", "upper"]].to_numpy()
        assert np.allclose([numbers(row[column]) for row in body], expected, atol=0.005)

    means = frame.query("group == 'g2'").pivot_table("score", ["person", "occasion"], "event")
    assert numbers(body[-1][2]) == pytest.approx((means.e1 - means.e2).agg(["mean", "std"]), abs=0.005)
    values = [f"{value:.2f}"[1:] for value in rows.query("quantity == 'internal_consistency'").estimate]
    assert (
        "In the g1 group, internal consistency was {} for e1, {} for e2, and {} for e1 − e2; ".format(*values)
        in prose(context, "summary")["summary"]
    )


def test_a_grid_tells_the_bad_news_too():
    """Precise within a session, and new in the next."""
    rng = np.random.default_rng(0)
    frame = trial_table(persons=30, events=13, sd_person=0, sd_error=1)
    states = frame.groupby(["person", "event", "occasion"]).ngroup()
    frame = frame.assign(score=frame.score + rng.normal(0, 3, states.max() + 1)[states])
    assert (
        "Every estimate of internal consistency reached the threshold of .80. "
        "No estimate of test–retest reliability reached the threshold."
    ) in prose(first(frame), "summary")["summary"]


@pytest.mark.parametrize("persons", [2, 6])
def test_a_tiny_sample_is_called_that_and_gets_no_verdict(persons):
    context = first(trial_table(persons=persons, occasions=1))
    answer = estimates(context).query("quantity == 'internal_consistency'").iloc[0]
    text = prose(context, "summary")["summary"]
    assert answer.lower < 0.8 < answer.upper
    assert "too few participants to tell" in text and not re.search("reached|was below", text)


def test_the_short_form_gives_one_verdict_in_its_text_and_none_in_its_table():
    context = first(trial_table(persons=5, seed=1), analyses="icc", form="short", threshold=0.9)
    answer = estimates(context).query("quantity == 'test_retest'").iloc[0]
    text = Frame(Prose(context)).short()[0]
    assert answer.lower < 0.9 < answer.upper
    assert "too few participants to tell" in text and not re.search(r"Yes|No \(|reached|\*\*\.", text)


def test_a_withheld_verdict_hides_no_bad_news():
    groups = {"good": (40, 6), "poor": (40, 0.5), "tiny": (3, 2)}
    frame = pd.concat(
        trial_table(persons=persons, occasions=1, sd_person=sd).assign(group=name)
        for name, (persons, sd) in groups.items()
    )
    context = first(frame.assign(person=frame.group + frame.person))
    rows = estimates(context).query("quantity == 'internal_consistency'").set_index("group")
    assert rows.lower["good"] > 0.8 > rows.upper["poor"] and rows.lower["tiny"] < 0.8 < rows.upper["tiny"]
    assert (
        "reached the threshold of .80 for the good group. Internal consistency was below the threshold of "
        ".80 for the poor group. For the tiny group, there were too few participants to tell whether"
    ) in prose(context, "summary")["summary"]


def test_a_retest_of_few_persons_says_how_few():
    frame = trial_table(persons=30).query("occasion == 'T1' or person <= 'p07'")
    assert (
        "rests on the seven participants with a second session" in prose(first(frame), "summary")["summary"]
    )


def test_the_studys_facts_are_used_when_given():
    facts = {"task": "a flanker task", "population": "students", "retest_interval": "two weeks"}
    reasons = {"min_trials": 6, "min_trials_reason": "Six is usual", "window_source": "We chose it first."}
    reasons["recording"] = "We used a cap"
    context = first(trial_table(), **facts, **reasons, threshold_source="our lab’s practice")
    texts = prose(context, "data", standard=True)
    assert "in 20 students, each recorded twice, two weeks apart, during a flanker task." in texts["summary"]
    assert "which excluded no participant. Six is usual. " in texts["method"]
    assert texts["method"].endswith("We chose it first.") and "We used a cap. " in texts["method"]
    assert "following our lab’s practice." in prose(context, "summary", standard=True)["method"]
    cited = first(trial_table(), threshold_source="Clayson and Miller (2017)")
    assert "adequate reliability [@clayson2017]." in prose(cited, "summary", standard=True)["method"]


def test_the_method_names_only_the_corrections_that_applied():
    frame = trial_table(occasions=1)
    with_items = frame.assign(item=frame.groupby("person").cumcount())
    assert "putka2008" not in prose(first(frame), "summary", standard=True)["method"]
    assert "putka2008" in prose(first(with_items), "summary", standard=True)["method"]


def test_scores_on_one_scale_have_the_same_decimals():
    frame = trial_table(events=2)
    table = table_of(first(frame.assign(score=frame.score * np.where(frame.event == "e1", 1, 400))))
    assert [len(row[3].partition(".")[2].split()[0]) for row in table.rows] == [2, 2]


def short_of_errors(persons):
    """These of 20 persons, who alternate between two groups, have 3 trials of e1."""
    frame = trial_table(events=2, groups=2, occasions=1).sample(frac=1, random_state=0)
    rank = frame.groupby(["person", "event"]).cumcount()
    return frame[(frame.event == "e2") | (frame.person > f"p{persons:02}") | (rank < 3)]


@pytest.mark.parametrize("form", ["standard", "full", "short"])
def test_excluding_a_quarter_is_a_warning_that_names_the_setting_and_the_condition(form):
    told = Prose(first(short_of_errors(5), min_trials=6, labels={"e1": "errors"}, form=form))
    frame = Frame(told)
    report, fragments = frame.short() if form == "short" else getattr(frame, form)(["summary", "method"])
    text = " ".join(str(report).replace("\\", "").split())
    (warning,) = told.bullets("warnings")
    assert warning.startswith("Of the 20 participants, five (25%) were excluded")
    assert "`min_trials`" in warning and "(five for errors)" in warning and "five (25%)" in text
    assert "We excluded five further participants (three in the g1 group and two in the g2 group)" in text
    assert "We excluded five" in fragments["manuscript"] and "@tbl" not in fragments["manuscript"]
    assert not re.search(r"p0\d", text) and "p05" in " ".join(told.bullets("reading"))


def test_fewer_exclusions_are_told_without_a_warning_whose_fragment_is_still_written():
    report, fragments = Frame(Prose(first(short_of_errors(4), min_trials=6))).standard(["summary"])
    assert "We excluded four further participants" in report and fragments["warnings"] == ""


def test_blocks_are_warned_of_with_the_placebo_and_mixed_conditions_are_not():
    frame = trial_table(events=2, occasions=1, trials=40)
    frame["trial"] = frame.groupby("person").cumcount()
    context = first(frame, difference="e1,e2")
    placebo = estimates(context).set_index("quantity").estimate.placebo_consistency
    (warning,) = Prose(context).bullets("warnings")
    assert "separate blocks" in warning and numbers(warning)[0] == pytest.approx(placebo, abs=0.005)
    mixed = frame.assign(trial=2 * (frame.trial % 40) + frame.trial // 40)
    assert not Prose(first(mixed, difference="e1,e2")).bullets("warnings")


def test_a_retest_above_the_internal_consistency_is_explained():
    """Each person's trials recur in the second session, apart from a little noise."""
    frame = trial_table(persons=40, occasions=1, sd_person=1)
    again = frame.assign(score=frame.score + np.random.default_rng(1).normal(0, 1, len(frame)))
    twice = pd.concat([frame.assign(occasion="T1"), again.assign(occasion="T2")])
    assert "exceeded internal consistency" in prose(first(twice), "summary")["summary"]
    assert "exceeded" not in prose(first(trial_table(persons=40)), "summary")["summary"]


def test_labels_written_as_headings_still_fit_a_sentence():
    labels = {
        "score": "Amplitude at FCz",
        "g1": "Healthy controls",
        "g2": "OCD",
        "e1": "Error",
        "e2": "Stroop",
    }
    context = first(trial_table(events=2, groups=2), labels=labels)
    assert "the reliability of amplitude at FCz in" in prose(context, "data")["summary"]
    text = prose(context, "summary")["summary"]
    assert re.search(
        r"In the group of healthy controls, [a-z ]+ \.\d+ for error trials and \.\d+ for Stroop;", text
    )
    assert "In the OCD group, " in text
