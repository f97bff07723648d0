"""The part that the ICC, the SME and split halves play beside the summary."""

import re

import pytest

from reliability_report.pipeline.results import estimates
from reliability_report.render.prose import Prose
from tests.helpers import analyse, prose, trial_table

SECTIONS = ("icc", "split_half", "sme")
QUICK = {"engine": "reml", "resamples": 20}
MEDIANS = {"sme": {"statistic": "median"}, "split_half": {"statistic": "median"}}


def test_beside_the_summary_none_gives_a_verdict_and_one_table_has_every_session():
    context = analyse(trial_table(), analyses=list(SECTIONS), **QUICK)
    texts = [prose(context, section, standard=True) for section in SECTIONS]
    assert not any(text["summary"] or "threshold" in text["method"] for text in texts)
    assert sum(text["findings"].count("{#tbl-quality}") for text in texts) == 1

    (row,) = Prose(context).presentations["sme"].tables["quality"].rows
    rows = estimates(context).query("quantity in ['rms_sme', 'spearman_brown'] and occasion != ''")
    expected = rows.sort_values(["quantity", "occasion"])[["estimate", "lower", "upper"]].clip(lower=0)
    printed = [float(number) for cell in row[1:] for number in re.findall(r"\d*\.\d+", cell)]
    assert printed == pytest.approx(expected.to_numpy().ravel(), abs=0.005)


@pytest.mark.parametrize("section", SECTIONS)
def test_alone_each_has_the_summarys_verdict_which_follows_the_criterion(section):
    def summary(criterion):
        settings = {"threshold": 0.65, "dstudy": {"criterion": criterion}}
        context = analyse(trial_table(persons=12), analyses=section, **settings, **QUICK)
        (answer,) = next(iter(context.results["summary"].subsets.values())).answers.values()
        assert answer.estimate.lower < 0.65 < answer.estimate.value
        return prose(context, "summary")["summary"]

    assert "reached the threshold of .65" in summary("estimate")
    assert re.search(r"The lower confidence limit of .* was below the threshold", summary("lower_limit"))


@pytest.mark.parametrize("section", SECTIONS[1:])
def test_for_medians_the_section_itself_answers(section):
    context = analyse(trial_table(occasions=1), analyses=section, **MEDIANS, **QUICK)
    assert "the threshold of .80" in prose(context, section, standard=True)["summary"]
    assert "was the median of their trials" in prose(context, "data", standard=True)["method"]


def test_a_change_of_the_mean_between_sessions_is_told_with_its_size():
    frame = trial_table()
    frame["score"] -= frame.groupby("occasion").score.transform("mean")

    def findings(change):
        shifted = frame.assign(score=frame.score + change * (frame.occasion == "T2"))
        context = analyse(shifted, analyses="gstudy,icc,sme,split_half", engine="reml", resamples=0)
        return prose(context, "icc", standard=True)["findings"]

    assert "changed enough between sessions" in findings(-3) and "| −3.00 |" in findings(-3)
    assert "changed" not in findings(0)


def test_outliers_that_the_summary_has_no_room_for_get_a_table():
    frame = trial_table(persons=30, trials=1, events=5, sd_person=0.5)
    context = analyse(frame.assign(score=frame.score + 60 * (frame.person == "p07")), analyses="icc")
    text = prose(context, "outliers", standard=True)
    assert text["summary"].count("strong influence") == 3 and "on two further scores" in text["summary"]
    assert text["findings"].count("without one outlying participant") == 5
    assert "p07" not in text["summary"] + text["findings"]
