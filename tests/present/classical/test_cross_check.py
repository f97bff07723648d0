import re

import pytest

from tests.helpers import analyse, prose, trial_table

SECTIONS = ("icc", "split_half", "sme")
QUICK = {"engine": "reml", "resamples": 20}


def test_unasked_each_says_in_one_sentence_that_it_agrees():
    context = analyse(trial_table(), **QUICK)
    for section in SECTIONS:
        text = prose(context, section, standard=True)
        assert "agreed with" in text["findings"] and not re.search(r"##|@tbl|@fig|\. [A-Z]", text["findings"])
        assert not text["summary"] and not prose(context, section)["summary"]


def test_correlated_trials_are_given_as_the_reason_for_a_disagreement():
    frame = trial_table(occasions=1, trials=40, persons=40, sd_person=1)
    frame["score"] = frame.groupby("person").score.transform(lambda own: own.ewm(alpha=0.6).mean())
    context = analyse(frame, **QUICK)
    for section in SECTIONS[1:]:
        assert (
            "treats neighboring trials as independent" in prose(context, section, standard=True)["findings"]
        )


@pytest.mark.parametrize("section", SECTIONS)
def test_alone_each_leads_the_summary_and_shows_one_exhibit(section):
    text = prose(analyse(trial_table(), analyses=section, **QUICK), section, standard=True)
    assert "the threshold of .80" in text["summary"]
    assert text["findings"].startswith("## ") and len(re.findall(r"\{#(tbl|fig)-", text["findings"])) == 1


@pytest.mark.parametrize("section", SECTIONS)
def test_the_verdict_follows_the_criterion(section):
    def summary(criterion):
        settings = {"threshold": 0.65, "dstudy": {"criterion": criterion}}
        return prose(analyse(trial_table(), analyses=section, **settings, **QUICK), section)["summary"]

    assert "It met" in summary("estimate")
    assert "lower limit fell short" in summary("lower_limit")


def test_an_icc_of_few_persons_says_so_and_gives_no_verdict():
    frame = trial_table(persons=30).query("person < 'p08' or occasion == 'T1'")
    summary = prose(analyse(frame, analyses="icc"), "icc", standard=True)["summary"]
    assert "7 of 30 persons" in summary and "cannot be told" in summary
