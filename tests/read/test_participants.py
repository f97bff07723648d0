"""The participants' table, joined to a table of scores."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from reliability_report.errors import InputError
from reliability_report.read.dataset import Excluded
from reliability_report.read.participants import match_ids
from reliability_report.study.file import parse_study
from tests.read.samples import notes, read, told

PEOPLE = (
    "participant_id,dx,age,worry\nsub-01,OCD,21,1.5\nsub-02,HC,35,2.5\nsub-03,OCD,44,n/a\nsub-04,HC,19,4\n"
)
GROUPS = {"1": "OCD", "2": "HC", "3": "OCD", "4": "HC"}
ROLES = {"person": "id", "score": "amp"}
STUDY = parse_study({})


def scores(persons=(1, 2, 3, 4), sessions=(1,)):
    cells = [(p, s) for p in persons for s in sessions for _ in range(3)]
    frame = pd.DataFrame(cells, columns=["id", "session"])
    return frame.assign(amp=np.random.default_rng(1).normal(size=len(frame)).round(3))


def joined(folder, people=PEOPLE, frame=None, name="people.csv", columns=None, **study):
    if people is not None:
        (folder / name).write_text(people, encoding="utf-8")
    text = (scores() if frame is None else frame).to_csv(index=False)
    columns = ROLES | ({"group": "dx"} if columns is None else columns)
    return read(folder / "t.csv", text, participants=name, columns=columns, **study)


def by_person(data, column):
    return dict(data.scores[["person", column]].drop_duplicates().to_numpy().tolist())


def test_its_columns_serve_as_group_covariate_and_outside_measure(tmp_path):
    data = joined(tmp_path, columns={"group": "dx", "covariate": "age"}, correlate={"Worry": 0.9})
    assert by_person(data, "group") == GROUPS
    assert by_person(data, "covariate_1") == {"1": 21, "2": 35, "3": 44, "4": 19}
    assert data.outside["Worry"].fillna(-1).to_dict() == {"1": 1.5, "2": 2.5, "3": -1, "4": 4}
    assert [file.name for file in data.files] == ["t.csv", "people.csv"]


def test_the_record_holds_only_the_persons_and_columns_in_use(tmp_path):
    record = joined(tmp_path, PEOPLE + "sub-09,HC,50,1\n").participants
    assert record.ids == {str(n): f"sub-0{n}" for n in (1, 2, 3, 4)}
    assert record.rows.to_dict("list") == {"participant_id": [*record.ids.values()], "dx": [*GROUPS.values()]}


def test_its_columns_select_persons(tmp_path):
    data = joined(tmp_path, columns={}, keep={"dx": "HC"})
    assert list(data.scores["person"].unique()) == ["2", "4"]
    assert data.excluded == tuple(Excluded(who, "", "keep", "dx", ("HC",)) for who in "13")
    assert joined(tmp_path, drop={"age": 44}).excluded == (Excluded("3", "OCD", "drop", "age", ("44",)),)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (["01", "10"], ["sub-01", "sub-10"]),
        (["sub-001", "sub-010"], ["1", "10"]),
        (["S01", "S10"], ["sub-s01", "sub-s10"]),
        (["P01", "P10"], ["1", "10"]),
        (["C_01", "P_01"], ["sub-C01", "sub-P01"]),
        (["01", "1"], ["sub-01", "sub-1"]),
    ],
)
def test_ids_match_across_spellings(ours, theirs):
    assert match_ids(ours, theirs[::-1], "people.csv", STUDY) == dict(zip(ours, theirs, strict=True))


@pytest.mark.parametrize(
    ("ours", "theirs"), [(["C01", "P01"], ["1"]), (["C01"], ["P01"]), (["1-11"], ["11-1"]), (["10"], ["1"])]
)
def test_different_ids_do_not_match(ours, theirs):
    assert match_ids(ours, theirs, "people.csv", STUDY) == {}


@pytest.mark.parametrize(("ours", "theirs"), [(["1"], ["01", "001"]), (["01", "1"], ["sub-01"])])
def test_an_id_that_could_be_either_of_two_is_refused(ours, theirs):
    with pytest.raises(InputError, match=r"not clear which row of people\.csv belongs to '1'"):
        match_ids(ours, theirs, "people.csv", STUDY)


FORMS = st.sampled_from(["{}", "{:02}", "{:04}", "sub-{:02}", "SUB_{:03}", "s{:02}"])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sets(st.integers(0, 300), min_size=1), st.sets(st.integers(0, 300), min_size=1), FORMS, FORMS)
def test_ids_match_exactly_when_their_numbers_do(ours, theirs, one, other):
    found = match_ids([*map(one.format, ours)], [*map(other.format, theirs)], "people.csv", STUDY)
    assert found == {one.format(n): other.format(n) for n in ours & theirs}


def test_those_without_a_row_or_a_group_are_left_out_and_named_in_the_notes_alone(tmp_path):
    (tmp_path / "p.csv").write_text(PEOPLE + "sub-05,n/a,30,1\nsub-06,HC,20,1\n")
    study = {"participants": str(tmp_path / "p.csv"), "columns": ROLES | {"group": "dx"}}
    frame = scores([1, 2, 3, 4, 5, 6, 77])
    text = told(frame, **study)
    assert "has no row for 77," in text["advice"]
    assert "gives no value of “dx” for 5," in text["advice"]
    assert "77" not in text["warnings"]
    data = read(tmp_path / "t.csv", frame.to_csv(index=False), **study)
    assert data.excluded == tuple(Excluded(who, "", "participants", "dx") for who in ("5", "77"))
    assert notes(data, "unlabeled") == [(6, "dx")]


def test_those_who_are_dropped_need_no_row(tmp_path):
    people = PEOPLE + "sub-08,HC,1,1\nsub-08,OCD,1,1\n"
    data = joined(tmp_path, people, scores([1, 2, 3, 4, 7, 8]), drop={"id": [7, 8]})
    assert (by_person(data, "group"), notes(data, "participants_absent")) == (GROUPS, [])


def test_a_table_of_other_persons_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"lacks 3 of the 4 participants \(7, 8 and 9\)"):
        joined(tmp_path, frame=scores([1, 7, 8, 9]))


def test_a_person_may_be_listed_twice_only_with_the_same_values(tmp_path):
    assert by_person(joined(tmp_path, PEOPLE + "sub-02,HC,99,9\n"), "group") == GROUPS
    with pytest.raises(InputError, match="lists sub-02 more than once, with different values of 'dx'"):
        joined(tmp_path, PEOPLE + "sub-02,OCD,35,2.5\n")


def test_a_row_for_each_person_and_session(tmp_path):
    lines = [
        f"sub-0{p}\tses-0{s}\t{GROUPS[str(p)] if s == 1 else 'n/a'}\t{10 * p + s}\t{'x' * (p == s == 2)}"
        for s in (2, 1)
        for p in (1, 2, 3, 4)
    ]
    people = "\n".join(["participant_id\tsession_id\tdx\tworry\tbad", *lines])
    columns = {"group": "dx", "occasion": "session"}
    data = joined(
        tmp_path, people, scores(sessions=(1, 2)), "p.tsv", columns, correlate="worry", drop={"bad": "x"}
    )
    assert by_person(data, "group") == GROUPS
    expected = {(str(p), str(s)): 10 * p + s for p in (1, 2, 3, 4) for s in (1, 2) if not p == s == 2}
    assert data.outside["worry"].to_dict() == expected


def test_the_column_of_ids_is_named_where_its_name_does_not_tell(tmp_path):
    people = PEOPLE.replace("participant_id", "Kennung")
    with pytest.raises(InputError, match=r"`columns\.participant`") as caught:
        joined(tmp_path, people)
    assert caught.value.suggested == {"columns": {"participant": "Kennung"}}
    data = joined(tmp_path, people, columns={"group": "dx", "participant": "kennung"})
    assert by_person(data, "group") == GROUPS


def test_the_two_files_may_differ_in_format_and_decimal_mark(tmp_path):
    people = PEOPLE.replace(",", ";").replace(".", ",")
    assert joined(tmp_path, people, correlate="worry", decimal=".").outside["worry"]["2"] == 2.5
    with pd.ExcelWriter(tmp_path / "p.xlsx") as book:
        scores().to_excel(book, sheet_name="scores", index=False)
        pd.DataFrame({"ID": [4, 3, 2, 1], "dx": ["HC", "OCD"] * 2}).to_excel(
            book, sheet_name="who", index=False
        )
    assert by_person(joined(tmp_path, None, name="p.xlsx"), "group") == GROUPS


def test_a_misspelled_column_is_sought_in_both_tables(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'worry'"):
        joined(tmp_path, correlate="wory")


def test_an_outside_measure_in_the_table_of_scores_has_one_value_for_each_person(file):
    frame = scores().assign(worry=lambda rows: rows["id"] * 2)
    data = read(file, frame.to_csv(index=False), correlate="worry")
    assert data.outside["worry"].to_dict() == {"1": 2, "2": 4, "3": 6, "4": 8}
    frame.loc[4, "worry"] = 5
    with pytest.raises(InputError, match="'worry' has several for 2"):
        read(file, frame.to_csv(index=False), correlate="worry")


def test_a_refusal_names_the_row_of_the_participants_table(tmp_path):
    with pytest.raises(InputError, match=r"'hc' \(row 5 of people\.csv\)"):
        joined(tmp_path, PEOPLE.replace("HC,19", "hc,19"))
    with pytest.raises(InputError, match=r"'dx' of people\.csv is empty for 2 participants \(2 and 4\)"):
        joined(tmp_path, PEOPLE.replace("HC", "n/a"))


def test_an_id_that_numbers_the_rows_is_not_preferred_for_matching_more(tmp_path):
    people = "id,subject,dx\n1,4,HC\n2,3,OCD\n3,2,HC\n4,1,OCD\n5,9,HC\n"
    frame = scores([1, 2, 3, 4, 5]).rename(columns={"id": "subject"})
    data = joined(tmp_path, people, frame, columns={"person": "subject", "group": "dx"})
    assert by_person(data, "group") == GROUPS


def test_full_width_digits_are_numbers(tmp_path):
    assert joined(tmp_path, PEOPLE.replace("2.5", "２．５"), correlate="worry").outside["worry"]["2"] == 2.5


def test_an_outside_measure_must_hold_numbers(tmp_path):
    with pytest.raises(InputError, match="needs numbers, but the column 'dx' has OCD and HC") as caught:
        joined(tmp_path, columns={}, correlate="dx")
    assert caught.value.setting == "correlate"


def test_those_who_are_marked_for_dropping_need_no_data(tmp_path):
    data = joined(tmp_path, PEOPLE + "sub-09,pilot,50,1\n", drop={"dx": ["pilot", "pliot"]})
    assert (by_person(data, "group"), notes(data, "participants_unknown")) == (GROUPS, [(0, "dx", "pliot")])
