import errno
import json
import os
import shutil
from pathlib import Path

import pytest

import reliability_report as rr
from reliability_report.pipeline import manifest, run
from reliability_report.pipeline.output import CACHE, OutputFolder
from tests.helpers import trial_table


@pytest.fixture
def publish(tmp_path_factory):
    def publish(out, files):
        staged = tmp_path_factory.mktemp("staged")
        for name, text in files.items():
            (staged / name).parent.mkdir(exist_ok=True)
            (staged / name).write_text(text)
        return OutputFolder(out).publish(staged)

    return publish


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and CACHE not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def test_our_stale_files_go_and_others_stay(tmp_path, publish):
    publish(tmp_path, {"report.html": "1", "figures/a.svg": "1", "old/b.svg": "1"})
    (tmp_path / "figures" / "mine.svg").write_text("mine")
    publish(tmp_path, {"report.html": "2"})
    assert contents(tmp_path) == {"report.html": "2", "figures/mine.svg": "mine"}
    assert not (tmp_path / "old").exists()


@pytest.mark.parametrize("theirs", ["report.html", "figures"])
def test_somebody_elses_file_in_the_way_is_refused(tmp_path, publish, theirs):
    (tmp_path / theirs).write_text("mine")
    with pytest.raises(rr.InputError, match="was not written by reliability-report"):
        publish(tmp_path, {"a.txt": "1", "report.html": "1", "figures/a.svg": "1"})
    assert contents(tmp_path) == {theirs: "mine"}


def test_edits_are_kept(tmp_path, publish):
    publish(tmp_path, {"report.docx": "1", "report.pdf": "1"})
    for name in ("report.docx", "report.pdf"):
        (tmp_path / name).write_text("edited")
    message, left = publish(tmp_path, {"report.docx": "2"})
    assert contents(tmp_path) == {
        "report.docx": "2",
        "report.edited-1.docx": "edited",
        "report.pdf": "edited",
    }
    assert "report.edited-1.docx" in message and "report.pdf had been edited, so it was left" in left


def test_a_run_killed_while_swapping_can_be_repeated(tmp_path, publish, monkeypatch):
    publish(tmp_path, {"a": "1", "c": "1"})
    replace = Path.replace
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(
            Path, "replace", lambda path, target: 1 / 0 if path.name == "c" else replace(path, target)
        )
        publish(tmp_path, {"a": "2", "b": "2", "c": "2"})
    assert publish(tmp_path, {"a": "3", "b": "3", "c": "3"}) == []
    assert contents(tmp_path) == {"a": "3", "b": "3", "c": "3"}


@pytest.mark.parametrize("locked", ["a.docx", "results/estimates.csv", "stale.pdf", "edited.docx", "new.txt"])
def test_a_file_open_in_excel_is_named_and_the_old_report_stays_whole(tmp_path, publish, monkeypatch, locked):
    """Windows refuses to rename or replace a file that such a program has open."""
    publish(tmp_path, dict.fromkeys(["a.docx", "edited.docx", "results/estimates.csv", "stale.pdf"], "1"))
    (tmp_path / "edited.docx").write_text("edited")
    new = dict.fromkeys(["a.docx", "edited.docx", "figures/b.svg", "new.txt", "results/estimates.csv"], "2")
    before, replace = contents(tmp_path), Path.replace

    def as_on_windows(source, target):
        if tmp_path / locked in (source, target):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        return replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(rr.InputError, match="close it") as refusal:
        patch.setattr(Path, "replace", as_on_windows)
        publish(tmp_path, new)
    assert str(refusal.value).startswith(str(tmp_path / locked))
    assert contents(tmp_path) == before
    assert not (tmp_path / "figures").exists()
    assert [path.name for path in (tmp_path / CACHE).iterdir()] == ["written.json"]
    publish(tmp_path, new)
    assert contents(tmp_path) == new | {"edited.edited-1.docx": "edited"}


def test_no_file_comes_from_a_folder_that_only_its_owner_may_open(tmp_path, publish, monkeypatch):
    """On Windows a folder made with mode 700 hands that down to its files, and they keep it when renamed."""
    private, sources, mkdir, replace = set(), [], os.mkdir, os.replace

    def make(path, mode=0o777, **options):
        private.update([Path(path)] if mode == 0o700 else [])
        mkdir(path, mode, **options)

    monkeypatch.setattr(os, "mkdir", make)
    monkeypatch.setattr(
        os, "replace", lambda source, target: sources.append(source) or replace(source, target)
    )
    publish(tmp_path, {"report.pdf": "1", "figures/a.svg": "1"})
    assert {"report.pdf", "a.svg"} <= {Path(source).name for source in sources}
    assert [source for source in sources if private & set(Path(source).parents)] == []


def test_a_ledger_cannot_reach_outside(tmp_path, publish):
    outside, out = tmp_path / "outside.txt", tmp_path / "out"
    outside.write_text("mine")
    (out / CACHE).mkdir(parents=True)
    (out / CACHE / "written.json").write_text(json.dumps({"../outside.txt": [manifest.sha256(outside)]}))
    publish(out, {"a": "1"})
    assert outside.exists()


@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
def test_a_failed_run_leaves_the_earlier_report(tmp_path, monkeypatch, error):
    rr.report(trial_table(), tmp_path, analyses="icc", to="none")
    before = contents(tmp_path)

    def fail(*_):
        raise error

    monkeypatch.setattr(run.manifest, "describe", fail)
    with pytest.raises(error):
        rr.report(trial_table(seed=1), tmp_path, analyses="icc", to="none")
    assert contents(tmp_path) == before


def test_deleting_the_cache_costs_nothing(tmp_path):
    rr.report(trial_table(), tmp_path, analyses="icc", to="none")
    before = contents(tmp_path)
    shutil.rmtree(tmp_path / CACHE)
    rr.report(trial_table(), tmp_path, analyses="icc", to="none")
    assert contents(tmp_path) == before
