import numpy as np
import pandas as pd
import pytest

import reliability_report as rr
from tests.helpers import analyse, prose, trial_table


def two_occasions(first, second):
    persons = [f"p{n}" for n in range(len(first))]
    return pd.DataFrame(
        {
            "person": persons * 2,
            "occasion": ["T1"] * len(first) + ["T2"] * len(first),
            "score": [*first, *second],
        }
    )


def test_a_person_without_an_occasion_is_left_out_and_named():
    frame = trial_table()
    context = analyse(frame[(frame.person != "p03") | (frame.occasion == "T1")], analyses="icc")
    findings = prose(context, "icc")["findings"]
    assert "only the participants who had every session (19 of 20)" in findings
    assert "p03" in prose(context, "icc")["advice"] and "p03" not in findings


def test_the_verdict_goes_by_the_interval():
    # Shrout and Fleiss's table: ICC(2,1) = .29, with limits of .02 and .76.
    scores = [9, 2, 5, 8, 6, 1, 3, 2, 8, 4, 6, 8, 7, 1, 2, 6, 10, 5, 6, 9, 6, 2, 4, 7]
    frame = pd.DataFrame(
        {"person": np.repeat(list("abcdef"), 4), "occasion": list("1234") * 6, "score": scores}
    )
    findings = prose(analyse(frame, analyses="icc"), "icc")["findings"]
    assert "was poor to good." in findings and "ICC(2,1) | .29 | [.02, .76]" in findings
    cicchetti = analyse(frame, analyses="icc", icc={"guideline": "cicchetti"})
    assert "was poor to excellent" in prose(cicchetti, "icc")["findings"]


def test_a_negative_icc_is_reported_and_explained():
    context = analyse(two_occasions([1, 2, 3, 4, 5, 6], [5, 6, 2, 4, 1, 3]), analyses="icc")
    assert "The ICC was negative: Scores differed more within" in prose(context, "icc")["findings"]


def test_a_difference_is_the_difference_of_the_means():
    frame = trial_table(events=2)
    means = frame.groupby(["event", "person", "occasion"])["score"].mean()
    by_hand = rr.icc((means["e1"] - means["e2"]).reset_index()).table.query("analysis == 'icc'")
    table = rr.icc(frame, difference="e1,e2").table.query("analysis == 'icc'")
    assert list(table[table.event == "e1 - e2"].estimate) == pytest.approx(list(by_hand.estimate))


def test_asking_without_occasions_says_what_is_needed():
    with pytest.raises(rr.InputError, match="icc cannot run: it needs an occasion column"):
        rr.icc(trial_table(occasions=1))
