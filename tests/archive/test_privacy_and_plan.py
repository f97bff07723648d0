"""What an archive must not give away, and what it must hold."""

import hashlib
import json
import re
import zipfile

import pytest

from reliability_report.archive.ids import replaced
from tests.archive.tampering import entries, rewritten
from tests.helpers import command, trial_table, write_study


def pseudonymized(folder, ids, **settings):
    frame = trial_table(persons=12, trials=4)
    frame["person"] = [ids(int(name[1:])) for name in frame.person]
    assert (
        command("render", write_study(folder, frame, analyses="icc", **settings), "-o", folder / "out")[0]
        == 0
    )
    return command("archive", folder / "out", "-o", folder / "a.zip", "--pseudonymize")


def test_ids_in_the_authors_own_words_are_replaced_in_any_case(tmp_path):
    words = {
        "population": "students (not KQX1907)",
        "task": "a task that kqx1903 misheard",
        "labels": {"KQX1902": "the twin of Kqx1904"},
        "min_trials_reason": "sub-KQX1911 had few",
        "deviations": {"threshold": "kqx1905 moved"},
        "plan": "plan",
    }
    command("plan", write_study(tmp_path, trial_table(), threshold=0.7), "-o", tmp_path / "plan")
    status, printed = pseudonymized(
        tmp_path, lambda n: f"KQX19{n:02}", to="html", renderer="embedded", **words
    )
    assert status == 0, printed
    files = entries(tmp_path / "a.zip")
    assert [name for name, content in files.items() if re.search(rb"(?i)kqx19", content)] == []
    assert re.search(rb"students \(not anon-\d\d\)", files["data/study.yml"])


def test_an_id_that_cannot_be_replaced_is_refused_with_its_setting(tmp_path):
    (tmp_path / "lab/sections").mkdir(parents=True)
    (tmp_path / "lab/sections/icc.qmd.jinja").write_text("{# kqx1903 fell asleep #}")
    status, printed = pseudonymized(tmp_path, lambda n: f"KQX19{n:02}", templates="lab")
    assert (
        status == 2 and "`templates` holds the ID 'kqx1903'" in printed and not (tmp_path / "a.zip").exists()
    )


def test_ids_that_are_numbers_spoil_no_number(tmp_path):
    task = "a task of 7 blocks at 0.7 Hz, which participant 7 missed"
    status, printed = pseudonymized(tmp_path, str, task=task)
    assert status == 0 and "`task` holds '7'" in printed
    study = " ".join(entries(tmp_path / "a.zip")["data/study.yml"].decode().split())
    assert re.search(r"a task of 7 blocks at 0.7 Hz, which participant anon-\d\d missed", study)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Subjects 7, 12 and 1042 left; 12 stayed.", "Subjects a, b and c left; 12 stayed."),
        ("1042 moved, at 1042 Hz and 0.1042", "c moved, at 1042 Hz and 0.1042"),
        ("Miller (2017), and ID 2017", "Miller (2017), and ID d"),
        ("the P300 of participant P300", "the P300 of participant e"),
        ("s4 in Table S4, not s44", "f in Table S4, not s44"),
    ],
)
def test_only_what_names_a_participant_is_replaced(text, expected):
    names = dict(zip(["7", "12", "1042", "2017", "P300", "s4"], "abcdef", strict=True))
    assert replaced(text, names) == expected


def test_the_fingerprint_is_the_checksum_of_the_file_and_verify_prints_it(archived):
    fingerprint = hashlib.sha256((archived / "plan/plan.json").read_bytes()).hexdigest()
    files = entries(archived / "report.zip")
    assert hashlib.sha256(files["data/results/plan.json"]).hexdigest() == fingerprint
    assert fingerprint in files["data/plan/settings.md"].decode()
    assert fingerprint in command("verify", archived / "report.zip")[1]


def test_the_archive_has_the_plan_to_read_and_not_the_authors_notes(archived):
    files = entries(archived / "report.zip")
    assert (archived / "out/notes.md").is_file() and "data/notes.md" not in files
    assert "notes.md" not in json.loads(files["data/manifest.json"])["files"]
    assert "| engine | reml |" in files["data/plan/settings.md"].decode()


def test_the_registered_documents_are_archived_and_a_wrong_fingerprint_fails(tmp_path):
    settings = {"analyses": "icc", "to": "html", "renderer": "embedded"}
    command("plan", write_study(tmp_path, trial_table(), **settings), "-o", tmp_path / "plan")
    command("render", write_study(tmp_path, trial_table(), plan="plan", **settings), "-o", tmp_path / "out")
    command("archive", tmp_path / "out", "-o", tmp_path / "a.zip")
    assert entries(tmp_path / "a.zip")["data/plan/plan.html"] == (tmp_path / "plan/plan.html").read_bytes()

    right = hashlib.sha256((tmp_path / "plan/plan.json").read_bytes()).hexdigest()
    edits = dict.fromkeys(["report.qmd", "report.html"], lambda text: text.replace(right[:8], "abcdefab"))
    edits["manifest.json"] = lambda text: json.dumps(json.loads(text) | {"code": "another"})
    status, printed = command("verify", rewritten(tmp_path / "a.zip", tmp_path / "b.zip", edits))
    assert status == 1 and f"report.html states the fingerprint abcdefab{right[8:]}" in printed


def test_what_killed_runs_left_is_cleared_and_nothing_else(archived, tmp_path):
    (tmp_path / ".earlier.zip.part").write_bytes((archived / "report.zip").read_bytes()[:500])
    (tmp_path / ".download.zip.part").write_bytes(b"somebody else's")
    assert command("archive", archived / "out", "-o", tmp_path / "a.zip")[0] == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == [".download.zip.part", "a.zip"]


def test_an_archive_that_was_added_to_is_not_overwritten(archived, tmp_path):
    (tmp_path / "a.zip").write_bytes((archived / "report.zip").read_bytes())
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as file:
        file.writestr("reliability-report/data/cover letter.txt", "Dear editor")
    assert command("archive", archived / "out", "-o", tmp_path / "a.zip")[0] == 2
    assert "data/cover letter.txt" in entries(tmp_path / "a.zip")
