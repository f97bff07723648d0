import numpy as np
import pandas as pd
import pytest

import reliability_report as rr
from reliability_report.read.tables.table import read_table
from reliability_report.study.file import parse_study
from tests.read.samples import CSV, notes, read, refusal, rows

ERPLAB_WIDE = (
    "   bin1_Fz\t   bin1_Cz\t   bin2_Fz\t   bin2_Cz\tERPset\n"
    "     1.000\t     2.000\t     3.000\t     4.500\tS01_pre\n"
    "     1.100\t     2.100\t     3.100\t     4.100\tS01_post\n"
    "     5.000\t     6.000\t     7.000\t     8.000\tS02_pre\n"
    "     5.100\t     6.100\t     7.100\t     8.100\tS02_post\n"
)
ERPLAB_LONG = "worklat\tvalue\tchindex\tchlabel\tbini\tbinlabel\tERPset\n" + "".join(
    f"[300.0  500.0]\t{10 * p + o + c / 4}\t{c}\t{channel}\t1\tRare target\tsub{p}_ses{o}_filt\n"
    for p in (1, 2, 3)
    for o in (1, 2)
    for c, channel in enumerate(["Fz", "Cz"])
)
TRIALS_WIDE = "subject,age,trial_1,trial_2,trial_10,trial_mean\na,20,1,2,4,2.3\nb,30,5,,7,6\n"
OCCASIONS_WIDE = "id,ern_T1,ern_T2,pe_T1,pe_T2\na,1,2,3,4\nb,5,6,7,9\n"


@pytest.mark.parametrize(("person", "score"), [("id", "meas"), ("subjid", "ern")])
def test_the_era_toolboxs_layout_needs_no_flags(file, person, score):
    lines = [f"{p},{p + t + o / 2},HC,error,{o}" for p in (1, 2) for o in (1, 2) for t in (1, 2)]
    data = read(file, "\n".join([f"{person},{score},group,event,time", *lines]))
    assert notes(data, "guessed") == [
        (0, f"person: {person}", f"score: {score}", "event: event", "group: group", "occasion: time")
    ]
    assert rows(data, "person", "occasion", "trial", "score")[2] == ["1", "2", 1, 3]


def test_nothing_is_guessed_once_a_column_is_named(file):
    assert set(read(file, CSV, columns={"person": "ID", "score": " Meas"}).scores["group"]) == {""}
    assert "No score column is named" in refusal(file, columns={"person": "id"})
    assert "Did you mean 'meas'?" in refusal(file, columns={"person": "id", "score": "maes"})


def test_several_numeric_columns_are_not_guessed_between(file):
    assert "could be the score: ern and rt" in refusal(
        file, "id,ern,rt\na,1.5,400\na,2,410\nb,3,380\nb,5,390"
    )


def test_trials_side_by_side(file):
    data = read(file, TRIALS_WIDE)
    expected = [["a", 1, 1], ["a", 2, 2], ["a", 3, 4], ["b", 1, 5], ["b", 2, 7]]
    assert rows(data, "person", "trial", "score") == expected
    assert (data.rows_read, notes(data, "empty")) == (6, [(1,)])


def test_occasions_side_by_side(file):
    data = read(file, OCCASIONS_WIDE)
    assert data.averaged == {"ern", "pe"}
    assert rows(data, "measure", "person", "occasion", "score")[-2:] == [
        ["pe", "b", "1", 7],
        ["pe", "b", "2", 9],
    ]


def test_a_wide_pattern_can_hold_events(file):
    text = "id,err.1,err.2,cor.1,cor.2\na,1,2,3,4\nb,5,6,7,9\n"
    data = read(file, text, columns={"wide": "{event}.{trial}"})
    assert rows(data, "event", "person", "score")[:3] == [["cor", "a", 3], ["cor", "a", 4], ["cor", "b", 7]]
    assert "no header matches 'x{trial}'" in refusal(file, columns={"wide": "x{trial}"})


def test_electrodes_side_by_side_do_not_pass_for_occasions(file):
    assert "could be the score: T7 and T8" in refusal(file, "id,T7,T8\na,1,2\nb,3,5\n")


def test_erplab_wide(file):
    data = read(file, ERPLAB_WIDE)
    assert data.grid == {"Cz": {"channel": "Cz"}, "Fz": {"channel": "Fz"}}
    found = data.subsets["Cz", "", "2"][["person", "occasion", "score"]].to_numpy().tolist()
    assert found == [["S01", "pre", 4.5], ["S01", "post", 4.1], ["S02", "pre", 8], ["S02", "post", 8.1]]


def test_erplab_long(file):
    found = read(file, ERPLAB_LONG).subsets["Cz", "", "Rare target"]
    assert found[["person", "occasion", "score"]].to_numpy().tolist()[-1] == ["sub3", "ses2", 32.25]


def test_erpset_names_that_show_no_occasion_need_a_pattern(file):
    text = ERPLAB_LONG.replace("_ses1", "_red").replace("_ses2", "_blue")
    assert "extract: {ERPset:" in refusal(file, text)
    data = read(file, columns={"extract": {"ERPset": "{person}_{occasion}_filt"}})
    assert set(data.scores["occasion"]) == {"red", "blue"}
    wrong = refusal(file, columns={"extract": {"ERPset": "{person}_{occasion}e_filt"}})
    assert "'sub1_red_filt' in the column 'ERPset' (row 2 of t.csv) does not match" in wrong


@pytest.mark.parametrize("text", [CSV, TRIALS_WIDE, OCCASIONS_WIDE, ERPLAB_WIDE, ERPLAB_LONG])
def test_guessed_columns_once_written_down_give_the_same_data(file, text):
    guessed = read(file, text)
    named = read(file, columns=guessed.columns.model_dump())
    pd.testing.assert_frame_equal(named.scores, guessed.scores)
    assert named.columns == guessed.columns


def per_person(folder, files, pattern, **settings):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return read_table(parse_study({"data": pattern} | settings), folder)


def test_one_file_per_person_and_occasion_with_columns_in_any_order(tmp_path):
    files = {
        "T1/007_ern.csv": "trial,amp\n1,1\n2,2",
        "T1/010_ern.CSV": "AMP;Trial\n4;2\n3;1",
        "T2/007_ern.csv": "trial,amp\n1,5\n2,6",
    }
    data = per_person(tmp_path, files, "{occasion}/{person}_ern.csv")
    assert rows(data, "person", "occasion", "score")[2:] == [
        ["007", "T2", 5],
        ["007", "T2", 6],
        ["010", "T1", 3],
        ["010", "T1", 4],
    ]
    with pytest.raises(rr.InputError, match=r"row 2 of 010_ern\.CSV"):
        per_person(
            tmp_path, files | {"T1/010_ern.CSV": "amp,trial\nbad,1\n2,2"}, "{occasion}/{person}_ern.csv"
        )


def test_a_file_that_lacks_a_column_is_named(tmp_path):
    with pytest.raises(rr.InputError, match=r"b\.csv has no column 'amp'"):
        per_person(tmp_path, {"a.csv": "trial,amp\n1,1\n2,2", "b.csv": "trial,pe\n1,3\n2,5"}, "{person}.csv")


def test_a_star_that_joins_files_is_noted(tmp_path):
    files = {f"{name}.csv": "amp\n1\n2\n" for name in ("C_01", "C_02", "P_01")}
    assert notes(per_person(tmp_path, files, "{person}_*.csv"), "files_pooled") == [
        (1, "C_01.csv", "C_02.csv")
    ]


def test_a_grid_from_columns_pairs_the_trials_of_its_measures(file):
    lines = [f"{p},{site},{ref},{100 * p + 10 * t + len(site + ref)}.5" for p in (1, 2) for t in (1, 2)
             for site in ("Fz", "FCz") for ref in ("nose", "mastoid")]  # fmt: skip
    columns = {"person": "id", "score": "mmn", "by": ["electrode", "reference"]}
    data = read(file, "\n".join(["id,electrode,reference,mmn", *lines]), columns=columns)
    assert data.grid["FCz / nose"] == {"channel": "FCz", "reference": "nose"}
    table = data.scores.pivot(index="row", columns="measure", values="score")
    assert list(table["Fz / nose"]) == [116.5, 126.5, 216.5, 226.5]
    assert list(table["FCz / mastoid"] - table["Fz / nose"]) == [4] * 4


def test_a_data_frame_is_left_unchanged_and_its_ids_become_text():
    frame = pd.DataFrame({"id": [7.0, 7.0, 10.0, 10.0], "time": [1, 2, 1, 2], "meas": [1, 2, 4, 6]})
    before = frame.copy()
    table = rr.icc(frame.set_index("id")).table.set_index("quantity")
    pd.testing.assert_frame_equal(frame, before)
    # Mean squares: persons 12.25, error 0.25.
    assert table.loc["ICC(C,1)", "estimate"] == pytest.approx(12 / 12.5)


def test_real_files_per_person_give_the_published_smes(shared_data):
    folder = shared_data / "file-per-person"
    columns = {"score": "Mean Amplitude for Window 75-130"}
    data = read_table(parse_study({"data": "{person}_processed_*.csv", "columns": columns}), folder)
    published = pd.read_csv(folder / "expected_SME_triallevel_75-130.csv")
    assert list(data.scores.groupby("person")["score"].sem()) == pytest.approx(
        list(published["aSEM"]), abs=1e-12
    )
    assert notes(data, "summary") == [(5, "Average of Trials")]


def test_a_real_erplab_export_needs_no_flags(shared_data):
    data = read(shared_data / "format-erplab-long" / "prost_mea_500800_202207.txt")
    assert (data.scores["person"].nunique(), len(data.subsets), data.facets) == (44, 16 * 27, ("occasion",))
    first = data.subsets["O2", "", "NonReferential_NonGendered_Baseline_himself_herself"]
    assert first.set_index(["person", "occasion"]).loc[("prost404", "exp2"), "score"] == 0.592


def test_real_repeated_items_are_never_averaged_in_silence(shared_data):
    path = shared_data / "n400-items" / "trials.csv"
    columns = {"person": "subj", "score": "n400", "item": "item"}
    assert "has the item '29' twice" in refusal(path, columns=columns)
    data = read(path, columns=columns, repeats="first")
    assert (len(data.scores), notes(data, "repeated")) == (25_848, [(328, "item")])
    assert np.array_equal(data.scores["trial"], data.scores["item"].cat.codes + 1)
