import pandas as pd
import pytest

from reliability_report.errors import InputError
from reliability_report.read.draft import draft_study
from reliability_report.read.inspection import inspect
from reliability_report.read.tables.table import read_table
from reliability_report.study.file import parse_study, read_settings
from tests.read.samples import CSV, ROWS, read, rows
from tests.read.test_layouts import ERPLAB_LONG, ERPLAB_WIDE, OCCASIONS_WIDE, TRIALS_WIDE


def drafted(data, folder):
    (path := folder / "studies" / "study.yml").parent.mkdir()
    path.write_text(text := draft_study(inspect(data), path.parent), encoding="utf-8")
    return text, read_table(parse_study(read_settings(path)), path.parent)


@pytest.mark.parametrize("text", [CSV, TRIALS_WIDE, OCCASIONS_WIDE, ERPLAB_WIDE, ERPLAB_LONG])
def test_a_draft_reads_the_table_as_it_was_recognized(tmp_path, text):
    guessed = read(file := tmp_path / "no #1 é.csv", text)
    pd.testing.assert_frame_equal(drafted(file, tmp_path)[1].scores, guessed.scores)


def test_a_draft_says_what_it_recognized(file, tmp_path):
    file.write_text(CSV, encoding="utf-8")
    draft, data = drafted(file, tmp_path)
    assert list(inspect(file).lines()) == [
        "Read 6 rows and 4 columns from t.csv.",
        "person: id",
        "score: meas",
        "event: event",
        "group: group",
        "Participants: 3 (007, 010 and Zoë)",
        "Groups: NA (n = 2) and None (n = 1)",
        "Events: error (n = 3)",
    ]
    assert "data: ../t.csv" in draft
    assert rows(data) == ROWS


def test_what_the_data_leave_open_is_chosen_and_marked(file, tmp_path):
    lines = [f"{p},{'Go' if t == 3 else 'go'},{400 + t},{p + t / 4}" for p in (1, 2) for t in range(4)]
    file.write_text("\n".join(["id,event,rt,ERN", *lines, "2,go,400,-999"]))
    draft, data = drafted(file, tmp_path)
    assert [doubt.setting for doubt in inspect(file).doubts] == ["columns.score", "letter_case", "missing"]
    assert (data.columns.score, len(data.subsets)) == (["ERN"], 1)
    assert draft.count("# CHECK") == 3
    assert len(data.scores) == 8


def test_a_draft_for_one_file_per_person(tmp_path):
    for person, text in {"007": "amp\n1\n2\n", "010": "amp\n3\n5\n"}.items():
        (tmp_path / f"{person}.csv").write_text(text)
    _, data = drafted(tmp_path / "{person}.csv", tmp_path)
    assert rows(data, "person", "score") == [["007", 1], ["007", 2], ["010", 3], ["010", 5]]


def test_a_draft_has_the_studys_facts_labels_and_units_ready_to_fill_in(file, tmp_path):
    file.write_text(CSV, encoding="utf-8")
    text = drafted(file, tmp_path)[0]
    for key in ("task", "population", "retest_interval", "threshold_source", "registration", "  meas"):
        text = text.replace(f"\n{key}:\n", f"\n{key}: mine\n")
    (path := tmp_path / "filled.yml").write_text(text, encoding="utf-8")
    study = parse_study(read_settings(path))
    facts = (study.task, study.population, study.retest_interval, study.threshold_source, study.registration)
    assert (set(facts), study.labels, study.units) == ({"mine"}, {"meas": "mine"}, {"meas": "mine"})
    assert "\n  error:\n" in text


def test_a_study_file_that_windows_saved_as_text_is_pointed_out(tmp_path):
    (tmp_path / "study.yml.txt").write_text("data: t.csv")
    with pytest.raises(InputError, match=r"but there is study\.yml\.txt"):
        read_settings(tmp_path / "study.yml")
