"""Numbers, labels, and things that look like data."""

import numpy as np
import pandas as pd
import pytest

from reliability_report.errors import InputError
from tests.helpers import dataset, trial_table
from tests.read.samples import CSV, ROWS, notes, read, refusal, rows


def scores(*values, sep=";"):
    return f"id{sep}meas\n" + "".join(f"p{i % 2}{sep}{value}\n" for i, value in enumerate(values))


@pytest.mark.parametrize("word", ["", " ", "NA", "NaN", "nan", ".", "N/A", "#N/A", "#DIV/0!", "NULL"])
def test_words_for_missing_are_counted(file, word):
    data = read(file, CSV + f"007,NA,error,{word}\n")
    assert (rows(data), notes(data, "empty")) == (ROWS, [(1,)])


@pytest.mark.parametrize("value", ["Inf", "-inf", "Infinity", "1e999"])
def test_infinite_scores_are_left_out_and_counted(file, value):
    data = read(file, CSV + f"007,NA,error,{value}\n")
    assert (rows(data), notes(data, "infinite")) == (ROWS, [(1,)])


def test_text_among_scores_is_refused_unless_declared(file):
    assert "'artifact' in row 9 of t.csv" in refusal(file, "Title\n" + CSV + "007,NA,error,artifact\n")
    assert rows(read(file, missing="Artifact")) == ROWS


@pytest.mark.parametrize("code", ["-999", "9999", "-99.0", "-999,00"])
def test_a_suspected_missing_code_must_be_settled(file, code):
    mark = "," if "," in code else "."
    text = scores(*(f"{n}{mark}5" for n in range(-4, 4)), code)
    assert "row 10 of t.csv). If it marks a missing score, set `missing: [" in refusal(file, text)
    declared = read(file, missing=code)
    assert (len(declared.scores), notes(declared, "missing_code")) == (8, [(1,)])
    real = read(file, missing=[])
    assert (len(real.scores), len(notes(real, "suspected_code"))) == (9, 1)


def test_a_reaction_time_of_999_is_no_code(file):
    assert len(read(file, scores(420, 515, 630, 999, 480, 1040, 710, 560)).scores) == 8


@pytest.mark.parametrize(("mark", "other"), [",.", ".,"])
def test_decimals_that_may_be_thousands_are_not_guessed(file, mark, other):
    text = scores(950, f"1{mark}020", 870, f"1{mark}234")
    assert f"'1{mark}020' in the column 'meas' (row 3 of t.csv) may have decimals" in refusal(file, text)
    assert sorted(read(file, decimal=other).scores["score"]) == [870, 950, 1020, 1234]
    assert sorted(read(file, decimal=mark).scores["score"]) == [1.02, 1.234, 870, 950]


def test_mixed_decimal_marks_are_refused(file):
    assert "does not fit '2,5' in row 3 of t.csv" in refusal(file, scores(1.5, "2,5", 3.5, 4.5))


@pytest.mark.parametrize("label", ["Mean", "Grand average", "TOTAL", "Average of Trials", "Mean (n = 3)"])
def test_a_summary_row_is_left_out_with_its_companions(file, label):
    data = read(file, CSV + f"{label},,,5.1\nSD,,,2.2\n")
    assert (rows(data), notes(data, "summary")) == (ROWS, [(2, label, "SD")])


def test_a_person_called_max_and_an_event_called_mean_are_data(file):
    data = read(file, CSV.replace("007", "Max").replace("error", "mean"))
    assert len(data.scores) == 6


def test_in_any_other_column_the_scores_tell_a_summary_from_a_stimulus(file):
    text = "id,word,meas\na,cat,1\na,dog,2\na,mean,{}\nb,cat,3\nb,dog,5\nb,mean,{}\n"
    assert notes(read(file, text.format(1.5, 4)), "summary") == [(2, "mean")]
    assert len(read(file, text.format(3, 3.5)).scores) == 6


def test_a_negative_missing_code_is_no_label_but_a_positive_one_can_be(file):
    text = "id,time,meas\n1,1,1\n1,2,2\n99,1.0,3\n99,2.0,5\n99,-9,4\n"
    assert rows(read(file, text, missing=["99", "-9"]), "person", "occasion")[2:] == [
        ["99", "1"],
        ["99", "2"],
    ]


def test_rows_without_a_person_are_counted_unless_ids_were_written_only_once(file):
    assert notes(read(file, CSV + ",NA,error,3\n"), "unlabeled") == [(1, "id")]
    assert "empty in 4 of 6 rows, first in row 3" in refusal(file, "id,meas\na,1\n,2\n,3\nb,4\n,5\n,7\n")


@pytest.mark.parametrize("word", ["NA", "#REF!"])
def test_among_numbered_persons_na_is_nobody(file, word):
    assert notes(read(file, scores(1, 2, 3, 5) + f"{word};4\n"), "unlabeled") == [(1, "id")]


def test_labels_that_differ_in_padding_are_one(file):
    data = read(file, CSV.replace("error,4", "error\xa0,4"))
    assert (rows(data), notes(data, "padding")) == (ROWS, [(1, "event", "error")])


@pytest.mark.parametrize("variant", ["Error", "error.", "ｅｒｒｏｒ"])
def test_labels_that_differ_in_case_are_the_users_to_settle(file, variant):
    text = CSV.replace("error,4", f"{variant},4")
    assert f"both 'error' and '{variant}' (row 5 of t.csv)" in refusal(file, text)
    assert "letter_case" in refusal(file, keep={"event": "error"})
    assert rows(read(file, letter_case="ignore")) == ROWS
    assert set(read(file, letter_case="distinguish").scores["event"]) == {"error", variant}


def test_ids_with_and_without_leading_zeros_stay_apart_and_are_noted(file):
    data = read(file, CSV.replace("010", "7"))
    assert notes(data, "leading_zeros") == [(0, "id", "007", "7")]
    assert data.scores["person"].nunique() == 3


def test_repeated_items_are_refused_or_resolved_as_asked(file):
    text = "id,item,meas\na,cat,1\na,dog,2\nb,cat,3\nb,dog,4\nb,dog,8\n"
    assert "'b' has the item 'dog' twice (row 5 of t.csv and row 6 of t.csv)" in refusal(file, text)
    assert list(read(file, repeats="first").scores["score"]) == [1, 2, 3, 4]
    assert list(read(file, repeats="mean").scores["score"]) == [1, 2, 3, 6]


def test_rows_pasted_twice_are_refused(file):
    assert "has the same trial twice" in refusal(file, "id,trial,meas\na,1,1\na,2,2\n" + "b,1,3\nb,2,5\n" * 2)


def test_a_second_score_among_single_ones_is_no_trial():
    frame = trial_table(trials=1)
    with pytest.raises(InputError, match="'p01' has two scores where nearly all others have one"):
        dataset(pd.concat([frame, frame[:1]]))


def test_trials_are_ranked_by_their_column_in_natural_order(file):
    data = read(file, "id,trial,meas\na,Trial 10,3\na,Trial 9,2\na,Trial 1,1\nb,Trial 7,5\n")
    assert rows(data, "trial", "score") == [[1, 1], [2, 2], [3, 3], [1, 5]]


@pytest.mark.parametrize(
    ("value", "kept"),
    [("FALSE", "0"), ("false", "FALSE"), ("1", "1.0"), ("1", "01"), ("no", "no"), ("−1", "-1")],
)
def test_keep_finds_the_value_that_was_meant(value, kept):
    frame = trial_table(trials=4, occasions=1).assign(flag=[kept, kept, "x", "y"] * 20)
    assert len(dataset(frame, keep={"flag": value}).scores) == 40


def test_keep_prefers_the_exact_label_and_sets_the_order_of_events():
    frame = trial_table(trials=6, occasions=1).assign(event=["1", "01", "2"] * 40)
    assert list(dataset(frame, keep={"event": ["2", "01"]}).scores["event"].cat.categories) == ["2", "01"]


def test_keeping_an_absent_value_lists_those_present(file):
    assert "Did you mean 'error'? Available: error." in refusal(file, CSV, keep={"event": "eror"})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,meas\na,1\na,2\n", "only one participant (a)"),
        ("id,meas\na,1\nb,2\n", "only one trial"),
        (scores(3, 3, 3, 3), "'meas' is constant"),
        (scores("", "", "", ""), "No value of the score 'meas' is left"),
    ],
)
def test_data_that_allow_no_estimate_are_refused(file, text, message):
    assert message in refusal(file, text)


@pytest.mark.parametrize("role", ["occasion", "site", "event", "group"])
@pytest.mark.parametrize("trials", [3, 100])
def test_a_row_number_in_the_wrong_role_is_refused(role, trials):
    frame = trial_table(trials=trials, occasions=1)
    with pytest.raises(
        InputError, match=f"{len(frame):,} different values .* the right column is the {role}"
    ):
        dataset(frame.assign(**{role: np.arange(len(frame))}))


def test_one_column_cannot_have_two_roles(file):
    assert "both person and group" in refusal(
        file, CSV, columns={"person": "id", "group": "id", "score": "meas"}
    )
