"""What presentation software, analysis programs and R put into a table."""

import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from reliability_report.errors import InputError
from reliability_report.read.advice import advice
from reliability_report.read.formats.load import load
from reliability_report.read.tables.table import from_frame, read_table
from reliability_report.study.file import parse_study
from tests.read.samples import notes, read, refusal, rows

R = Path(__file__).parent / "r"
PERSONS = np.repeat([f"p{n}" for n in range(10)], 30)


def doubts(frame, **study):
    return {doubt.setting: doubt for doubt in advice(from_frame(frame, parse_study(study)))}


def times(seed=0, unit=1, decimals=0):
    rt = np.round(np.random.default_rng(seed).lognormal(6.3, 0.35, len(PERSONS)) / unit, decimals)
    return pd.DataFrame({"id": PERSONS, "rt": rt})


@pytest.mark.parametrize(("unit", "decimals", "code"), [(1, 0, -1), (1, 2, -2), (1000, 3, -1)])
def test_a_negative_code_among_times_is_named(unit, decimals, code):
    frame = times(unit=unit, decimals=decimals)
    frame.loc[::15, "rt"] = code
    # With `missing` set, even a code that is far enough off to be refused gives a doubt.
    assert doubts(frame, missing=[-999])["missing"].suggested == {"missing": [str(code)]}
    assert not doubts(frame, missing=[code])


@pytest.mark.parametrize(("unit", "decimals", "deadline"), [(1, 0, 900), (1, 3, 850.5), (1000, 4, 1)])
def test_a_deadline_among_times_is_named(unit, decimals, deadline):
    frame = times(unit=unit, decimals=decimals).assign(rt=lambda rows: rows["rt"].clip(upper=deadline))
    assert doubts(frame)["missing"].suggested == {"missing": [str(deadline)]}
    assert not doubts(frame, missing=[])


def test_a_deadline_that_waits_for_the_screen_is_named():
    frame = times()
    frame.loc[::15, "rt"] = 2500 + np.arange(20) % 17
    assert "between 2500 and 2516 in 20 rows" in doubts(frame)["trim"].message


@pytest.mark.parametrize("seed", range(5))
def test_clean_scores_raise_no_doubt(seed):
    rng, size = np.random.default_rng(seed), len(PERSONS)
    clean = {
        "rt": times(seed)["rt"],
        "rt_frames": np.round(times(seed)["rt"] / 16.7) * 16.7,
        "latency": np.clip(np.round(rng.normal(400, 70, size) / 4) * 4, 300, 500),
        "accuracy": np.minimum(rng.binomial(200, 0.85, size) / 180, 1),
        "change": rng.integers(-1, 40, size),
    }
    assert not doubts(pd.DataFrame({"id": PERSONS, **clean}), columns={"person": "id", "score": list(clean)})


def test_the_trigger_of_an_events_file_is_not_taken_for_the_score():
    frame = times().rename(columns={"rt": "response_time"}).assign(onset=np.arange(300) * 2.5, duration=0)
    with pytest.raises(InputError, match="Several columns could be the score") as caught:
        doubts(frame.assign(value=[2, 4, 8] * 100))
    assert caught.value.suggested == {"columns": {"person": "id", "score": ["response_time"]}}
    measured = frame.assign(value=frame["response_time"] / 7)
    assert from_frame(measured, parse_study({})).columns.score == ["value"]


@pytest.mark.parametrize(("taken", "other"), [("subject", "subject_id"), ("recording", "participant_name")])
def test_numbered_recordings_that_pass_for_persons_are_questioned(taken, other):
    frame = times().rename(columns={"id": taken}).assign(**{other: np.repeat(list("abcde"), 60)})
    found = doubts(frame, columns={"person": taken, "score": "rt"})
    assert found["columns.person"].suggested == {"columns": {"person": other}}


def test_ids_that_start_again_in_each_group_are_not_questioned():
    frame = times().assign(subject=np.tile(np.repeat(range(5), 30), 2), group=np.repeat(["a", "b"], 150))
    assert not doubts(frame, columns={"person": "id", "score": "rt", "group": "group"})


def test_ids_that_hold_the_session_are_questioned():
    frame = times().assign(id=np.repeat([f"s{n}_T{t}" for n in range(5) for t in (1, 2)], 30))
    assert "“s0_T1” and “s0_T2”" in doubts(frame)["columns.extract"].message


@pytest.mark.parametrize("name", ["weight", "N", "n_trials", "Accepted Epochs", "nave", "TrialCount"])
def test_means_with_their_counts_are_questioned(name):
    frame, columns = times(), {"person": "id", "score": "rt"}
    counts = frame.assign(**{name: np.random.default_rng(0).integers(10, 40, 300)})
    assert doubts(counts, columns=columns)["columns.count"].suggested == {"columns": {"count": name}}
    for harmless in (np.tile(np.arange(1, 31), 10), 30):  # the trial's number, and the trials in all
        assert not doubts(frame.assign(**{name: harmless}), columns=columns)


@pytest.mark.parametrize(
    ("name", "units", "is_questioned"),
    [("side", ["L", "R"], False), ("picture", range(12), False), ("trial", range(12), True)],
)
def test_a_retest_of_stable_units_is_not_called_one_recording(name, units, is_questioned):
    rng, index = np.random.default_rng(3), pd.MultiIndex.from_product([range(40), units], names=["id", name])
    stable = rng.normal(0, 5, len(index))
    frame = pd.DataFrame({f"amp_{t}": stable + rng.normal(size=len(index)) for t in "12"}, index)
    assert bool(doubts(frame, columns={"person": "id", "wide": "amp_{occasion}"})) == is_questioned


@pytest.mark.parametrize("mark", ["-.----", "-.--", "--,---", "???", "---"])
def test_a_mark_without_digits_is_a_missing_score(file, mark):
    data = read(file, f"id\tamp\na\t1.5\na\t{mark}\na\t2\nb\t3\nb\t5\n")
    assert (list(data.scores["score"]), notes(data, "empty")) == ([1.5, 2, 3, 5], [(1,)])


def test_a_star_matches_one_column_in_each_file(tmp_path):
    (tmp_path / "a.csv").write_text("240-280 Fz,240-280 Pz\n9,1\n9,2\n")
    (tmp_path / "b.csv").write_text("252-292 Pz,252-292 Fz\n3,9\n5,9\n")
    data = read(tmp_path / "{person}.csv", columns={"score": "* pz"})
    assert rows(data, "person", "score") == [["a", 1], ["a", 2], ["b", 3], ["b", 5]]
    assert "matches 2 columns of a.csv" in refusal(tmp_path / "{person}.csv", columns={"score": "2*"})
    assert "b.csv has no column '240*Pz'" in refusal(tmp_path / "{person}.csv", columns={"score": "240*Pz"})


@pytest.mark.parametrize("line", ["go left {} left", "1,go,{}", "test;go;{};1"])
def test_a_log_without_column_names_points_to_header(tmp_path, line):
    for person in "ab":
        (tmp_path / f"{person}.txt").write_text("\n".join(line.format(rt) for rt in (512, 430, 611, 498)))
    assert "`header`" in refusal(tmp_path / "{person}.txt")


def test_a_column_that_one_file_lacks_is_not_blamed_on_a_setting(tmp_path):
    (tmp_path / "a.csv").write_text("iti,rt\n1.5,400\n1.2,450\n")
    (tmp_path / "b.csv").write_text("rt\n500\n520\n")
    with pytest.raises(InputError, match="Several columns could be the score: iti and rt") as caught:
        read(tmp_path / "{person}.csv")
    assert caught.value.suggested == {"columns": {"score": ["rt"]}}


@pytest.mark.parametrize(
    ("name", "encoding"), [("s1.txt", "utf-16"), ("s1.txt", "utf-8"), ("s1.edat3", "utf-8")]
)
def test_a_file_of_eprime_says_how_to_export_a_table(tmp_path, name, encoding):
    log = "*** Header Start ***\nSubject: 1\n*** Header End ***\n" if name.endswith("txt") else "x"
    assert "E-DataAid" in refusal(tmp_path / name, log.encode(encoding))


def test_nul_may_pad_a_cell_but_not_stand_for_lost_data(file):
    padded = read(file, "id,amp\na\0\0,1\na,2\0\nbcd,3\nbcd,5\n")
    assert rows(padded, "person", "score") == [["a", 1], ["a", 2], ["bcd", 3], ["bcd", 5]]
    assert "Line 3 of t.csv holds a NUL byte" in refusal(file, "id,amp\na,1\na,2\0\x005\nb,3\nb,5\n")


def test_matrix_columns_and_row_names_are_what_r_writes():
    ours = load(parse_study({"data": "shapes.rds"}), R).cells.set_index("row names").rename_axis(None)
    pd.testing.assert_frame_equal(ours, pd.read_csv(R / "shapes.csv", index_col=0), check_dtype=False)


def test_row_names_can_be_the_persons(file):
    data = read_table(parse_study({"data": "shapes.rds", "columns": {"wide": "amp.{trial}"}}), R)
    assert rows(data, "person", "score")[:2] == [["s01", 1.5], ["s01", -1]]
    scores = "id,score\ns01,1\ns01,2\ns03,3\ns03,5\n"
    assert dict(read(file, scores, participants=str(R / "shapes.rds"), correlate="age").outside["age"]) == {
        "s01": 21,
        "s03": 44,
    }


def test_two_r_columns_of_one_name_are_refused():
    assert "2 columns are called 'score'" in refusal(R / "repeated.rds")


@pytest.mark.skipif(os.name == "nt", reason="The time zone cannot be set there.")
def test_times_without_a_zone_are_local_as_in_r(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        try:
            data = read(R / "zoneless.rds")
        finally:
            patch.undo()
            time.tzset()
    assert list(data.scores["occasion"].unique()) == ["2024-03-01", "2024-07-01"]


def test_files_of_different_tasks_are_not_pooled(tmp_path):
    for number, (person, task) in enumerate((p, t) for p in "ab" for t in ("go", "stop")):
        (tmp_path / f"{person}_task-{task}.csv").write_text(f"game,amp\n{task},{number}\n{task},9.5\n")
    assert "matches the tasks go and stop" in refusal(tmp_path / "{person}_*.csv")
    apart = read(tmp_path / "{person}_*.csv", columns={"score": "amp", "event": "game"})
    assert [subset.event for subset in apart.subsets] == ["go", "stop"]
