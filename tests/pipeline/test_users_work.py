"""The user's work is safe, the answer comes first, and a label is only ever text."""

import json
import shutil
import subprocess
import sys
from random import Random

import numpy as np
import pytest

from reliability_report.analyses.gtheory import gstudy
from reliability_report.compute.cache import FitCache
from tests.helpers import command, trial_table, write_study


def test_without_the_hidden_folder_an_edited_study_file_is_kept(tmp_path):
    command("render", write_study(tmp_path, trial_table(), analyses="icc"), "-o", tmp_path / "out")
    copy = shutil.copytree(tmp_path / "out", tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    edited = (copy / "study.yml").read_bytes() + b"# Ask about the threshold.\n"
    (copy / "study.yml").write_bytes(edited)
    status, printed = command("render", tmp_path / "trials.csv", "-o", copy, "--analyses=icc", "--to=none")
    assert status == 0 and "kept as study.edited-1.yml" in printed
    assert (copy / "study.edited-1.yml").read_bytes() == edited


def test_an_edited_document_beside_new_results_is_named_each_time(tmp_path):
    study, word = write_study(tmp_path, trial_table(), analyses="icc"), tmp_path / "study-report/report.docx"
    command("render", study, "--to=docx", "--form=short")
    word.write_bytes(edited := word.read_bytes() + b" ")
    for threshold in (0.7, 0.6):
        status, printed = command("render", study, "--threshold", threshold)
        assert status == 0 and "report.docx had been edited" in printed and "may not match" in printed
    assert word.read_bytes() == edited


def test_no_changed_byte_of_a_cache_file_is_taken_for_a_fit(tmp_path):
    cache, rng = FitCache(tmp_path), Random(1)
    cache.put("fit", {"draws": np.arange(2000.0), "r": np.ones(3)})
    whole = (tmp_path / "fit.npz").read_bytes()
    assert cache.get("fit")["draws"].sum() == 1999 * 1000
    for place in [*range(200), *rng.sample(range(len(whole)), 100)]:
        (tmp_path / "fit.npz").write_bytes(whole[:place] + bytes([whole[place] ^ 8]) + whole[place + 1 :])
        assert cache.get("fit") is None


def test_the_next_run_clears_what_a_killed_one_left(tmp_path):
    hidden = tmp_path / "out/.reliability-report"
    for name in ("swap-0a1b2c3d/new", "swap-mine"):
        (hidden / name).mkdir(parents=True)
    command("render", write_study(tmp_path, trial_table(), analyses="icc"), "-o", tmp_path / "out")
    assert [path.name for path in hidden.glob("swap-*")] == ["swap-mine"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_under_a_clusters_memory_limit_the_numbers_are_saved(tmp_path):
    study = write_study(tmp_path, trial_table(), to="html", renderer="embedded", resamples=0)
    line = 'ulimit -v 64000000; exec "$0" -m reliability_report render "$1"'
    done = subprocess.run(["sh", "-c", line, sys.executable, study], capture_output=True, text=True)
    assert done.returncode == 2 and "ulimit -v" in done.stderr and "Lift that limit" in done.stderr
    assert "internal_consistency" in (tmp_path / "study-report/results/estimates.csv").read_text()


def test_a_label_is_text_in_the_terminal_and_in_the_notes(tmp_path):
    frame = trial_table(groups=2).replace({"g1": "A\x1b[31mred", "g2": "<b>x</b> [a](b)"})
    study = write_study(tmp_path, frame, analyses="icc")
    status, printed = command("render", study)
    assert status == 0 and "[31mred" in printed and "\x1b" not in printed
    status, printed = command("render", study, "--keep", "group=nobody")
    assert status == 2 and "[31mred" in printed and "\x1b" not in printed

    from reliability_report.render.typeset import pandoc

    notes = (tmp_path / "study-report/notes.md").read_bytes()
    page = pandoc.run("--from=gfm", "--to=html", "--wrap=none", given=notes).stdout.decode()
    assert "&lt;b&gt;x&lt;/b&gt; [a](b)" in page and "\x1b" not in page


def test_table_1_is_printed_before_any_model_is_fitted(tmp_path, monkeypatch):
    def stop(context):
        raise OSError("the fit began")

    monkeypatch.setattr(gstudy, "run", stop)
    printed = command("render", write_study(tmp_path, trial_table()))[1]
    assert printed.index("Internal consistency") < printed.index("the fit began")


def test_events_give_the_stage_and_the_setting_to_mend(tmp_path):
    study = write_study(
        tmp_path, trial_table(), columns={"person": "person", "score": "score", "event": "kind"}
    )
    status, printed = command("--events", "render", study)
    first, *_, last = map(json.loads, printed.splitlines())
    assert (status, first["stage"], last["event"], last["setting"]) == (
        2,
        "Reading the data",
        "error",
        "columns.event",
    )
