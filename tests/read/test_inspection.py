"""The inspection of tables, and the refusals and drafts that come from it."""

import numpy as np
import pandas as pd
import pytest

from reliability_report.errors import InputError
from reliability_report.read.doubts import merged
from reliability_report.read.draft import draft_study
from reliability_report.read.inspection import inspect
from reliability_report.read.source import Parsing
from reliability_report.read.tables.table import read_table
from reliability_report.study.file import parse_study, read_settings
from tests.read.samples import read, told


def flanker():
    events = ["correct"] * 20 + ["error"] * 8
    cells = [(f"s{n}", event) for n in range(6) for event in [*events, *["miss"] * (1 + 6 * (n < 2))]]
    frame = pd.DataFrame(cells, columns=["subject", "condition"])
    rng = np.random.default_rng(0)
    return frame.assign(rt=rng.normal(450, 60, len(frame)).round(1), ern=rng.normal(size=len(frame)).round(3))


def drafted(found, folder):
    (folder / "study.yml").write_text(text := draft_study(found, folder), encoding="utf-8")
    return text, parse_study(read_settings(folder / "study.yml"))


def test_it_shows_how_a_file_was_parsed(file):
    file.write_bytes("id;Größe;amp\n007;a;1.234,5\n007;b;NA\n007;a;2\n010;a;-0,5\n010;a;3\n".encode("cp1252"))
    table = inspect(file).table
    assert table.parsed == Parsing("text", ";", ",", "cp1252")
    assert list(table.first_rows[:2]) == [("007", "a", "1234.5"), ("007", "b", "")]
    assert [(c.name, c.role, c.missing) for c in table.columns] == [
        ("id", "person", 0),
        ("Größe", "", 0),
        ("amp", "score", 1),
    ]
    assert table.columns[0].levels == {"007": 3, "010": 2}


def test_it_lists_the_sheets_and_follows_the_users_choice(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "t.xlsx") as book:
        for sheet, size in (("all", None), ("some", 70)):
            flanker()[:size].to_excel(book, sheet_name=sheet, index=False)
    assert inspect(path).doubts[0].choices == ("all", "some")
    found = inspect(path, {"sheet": "some", "columns": {"score": "rt"}})
    assert (found.table.parsed.sheets, found.table.rows) == (("all", "some"), 70)
    assert found.settings["columns"] == {"person": "subject", "score": ["rt"], "event": "condition"}


def test_a_rare_event_is_left_out_of_a_first_draft_and_marked(file, tmp_path):
    flanker().to_csv(file, index=False)
    text, study = drafted(inspect(file), tmp_path)
    assert "# CHECK: Most recordings have no more than 3 trials of “miss”" in text
    data = read_table(study.model_copy(update={"min_trials": 6}), tmp_path)
    assert (data.scores["person"].nunique(), set(data.scores["event"])) == (6, {"correct", "error"})

    columns = {"person": "subject", "score": "ern", "event": "condition"}
    chosen = inspect(file, {"columns": columns})
    assert ("drop" in chosen.settings, [doubt.setting for doubt in chosen.doubts]) == (False, ["drop"])
    advice = told(flanker(), columns=columns, min_trials=6)["advice"]
    assert "left out 4 of 6 participants only because they had too few trials of “miss”" in advice


def test_a_counter_of_rescans_becomes_the_session(file):
    cells = [(p, s, r) for p in range(8) for s in "AB" for r in range(1, 2 + (p == 0 and s == "A"))]
    frame = pd.DataFrame(cells, columns=["subject", "scanner", "repeat"])
    frame.assign(gray=np.arange(17) ** 1.5, white=np.arange(17) ** 0.5).to_csv(file, index=False)
    found = inspect(file)
    assert (found.data.columns.score, found.data.facets) == (["gray", "white"], ("occasion", "site"))


@pytest.mark.parametrize("named", [{}, {"score": "rt"}, {"event": "condition"}, {"person": "Kennung"}])
def test_a_refusal_over_columns_suggests_settings_that_work(file, named):
    text = flanker().rename(columns={"subject": "Kennung"}).to_csv(index=False)
    with pytest.raises(InputError) as caught:
        read(file, text, columns=named)
    assert not caught.value.suggested["columns"].keys() & named.keys()
    columns = read(file, **merged({"columns": named}, caught.value.suggested)).columns
    assert (columns.person, columns.event, columns.score) == (
        "Kennung",
        "condition",
        [named.get("score", "ern")],
    )


def test_a_refusal_suggests_nothing_that_would_be_refused_too(file):
    with pytest.raises(InputError, match="Several columns") as caught:
        read(file, "id,ern,rt\na,1,400\nb,2,500\n")
    assert caught.value.suggested == {}


@pytest.mark.parametrize("content", [b"", b"id,amp\na,1\na,x\nb,2\n", b"a,b\nx,y\n", b"\x00\x01\x02\x03\xff"])
def test_even_a_hopeless_file_gets_a_draft_with_its_doubt(file, tmp_path, content):
    file.write_bytes(content)
    found = inspect(file)
    text, study = drafted(found, tmp_path)
    assert (found.doubts[-1].stops, found.data, study.data) == (True, None, "t.csv")
    assert "# CHECK" in text


def test_a_folder_gives_a_pattern_and_its_participants_table(tmp_path):
    rng = np.random.default_rng(0)
    for person, session in ((p, s) for p in range(1, 5) for s in (1, 2)):
        (path := tmp_path / "study" / f"sub-0{person}" / f"sub-0{person}_ses-{session}_erp.csv").parent.mkdir(
            parents=True, exist_ok=True
        )
        pd.DataFrame({"amp": rng.normal(size=5)}).to_csv(path, index=False)
    (tmp_path / "study" / "participants.csv").write_text("id,group\n1,a\n2,a\n3,a\n4,b\n")
    found = inspect(tmp_path / "study")
    assert found.levels == {"group": {"a": 3, "b": 1}, "occasion": {"ses-1": 4, "ses-2": 4}}
    assert [column.role for column in found.participants.columns] == ["participant", "group"]
    _, study = drafted(found, tmp_path)
    assert study.data == "study/sub-{person}/sub-{person}_{occasion}_erp.csv"
    assert len(read_table(study, tmp_path).scores) == 40


@pytest.mark.parametrize(
    ("form", "pattern"),
    [
        ("{word}_0{n}.csv", "{person}.csv"),
        ("s0{n}_task-{word}.csv", "{person}_{event}.csv"),
        ("{word}/s0{n}.csv", "{event}/{person}.csv"),
    ],
)
def test_files_that_differ_in_a_word_are_never_pooled(tmp_path, form, pattern):
    for n, word in ((n, word) for n in range(1, 4) for word in ("go", "stop")):
        (path := tmp_path / form.format(n=n, word=word)).parent.mkdir(exist_ok=True)
        path.write_text(f"amp\n{n}\n{len(word) + 0.5}\n")
    found = inspect(".", folder=tmp_path)
    assert found.settings["data"] == pattern
    assert found.data.scores.groupby(found.data.cell, observed=True).size().tolist() == [2] * 6
