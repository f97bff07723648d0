"""Studies on disk, and commands in a child process, without a browser."""

import re
import shlex
import sys
import time
from html import unescape

import psutil
import pytest
import yaml
from hypothesis import given, strategies as st

from reliability_report.app import edits, runs
from reliability_report.app.fields import FIELDS, in_app_words
from reliability_report.app.studies import as_text
from reliability_report.study import Study
from reliability_report.study.file import read_settings

STUBBORN = """
import json, signal, subprocess, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
worker = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
print(json.dumps(dict(event="stage", stage=f"Fitting {worker.pid}", done=2, total=6, share=0.4)), flush=True)
time.sleep(60)
"""


def saved(app, study):
    return read_settings(app.folder(study) / "study.yml")


def said_at(html, anchor):
    return unescape(re.search(rf'id="{anchor}[\w-]*-said"[^>]*>(.*?)</div>', html, re.S)[1])


def test_a_hand_written_study_keeps_its_keys_and_its_file(app, table):
    text = """# my notes
data: flanker.csv
columns: {person: person, score: ern, event: event, occasion: occasion, trial: trial}
gstudy: {priors: {occasion: 0.50}}
labels: {error: "no", correct: "01"}
authors: [{name: A. Author, affiliations: [Somewhere]}]
planning: {earlier_report: pilot, persons: 30}
"""
    (file := table.with_name("mine.yml")).write_text(text)
    study = app.open(file)
    app.set(study, "threshold", "0,7")
    assert file.read_text() == text
    expected = yaml.load(text, yaml.BaseLoader) | {"data": table.as_posix(), "threshold": "0.7"}
    expected["planning"]["earlier_report"] = table.with_name("pilot").as_posix()
    assert saved(app, study) == expected
    assert "Internal consistency" in app.page(f"{study}/answer")
    assert "is set in the" in app.page(f"{study}/report")


def test_a_second_tab_cannot_overwrite_what_it_has_not_seen(app, table):
    app.page(f"{(study := app.open(table))}/check")
    old = app.revision(study)
    app.set(study, "min_trials", "6")
    before = saved(app, study)
    for action, values in (("set", {"field": "min_trials", "values": ["8"]}), ("file", {}), ("run", {})):
        assert app.post(study, action, revision=old, **values).status_code == 409
    assert saved(app, study) == before


def test_errors_stand_beside_their_fields_in_their_words(app, trials, table):
    trials.assign(event=["Error", *trials["event"][1:]]).to_csv(table, index=False)
    app.page(f"{(study := app.open(table))}/check")
    app.set(study, "letter_case", "refuse")
    message = said_at(app.page(f"{study}/check"), "at-letter_case")
    assert "“Labels such as OCD and ocd" in message
    assert not re.search("--|`", message)
    assert "Go to Labels such as" in app.page(f"{study}/answer")

    app.set(study, "letter_case", "ignore")
    app.set(study, "threshold", "80")
    assert "Threshold: it should be less than 1" in said_at(app.page(f"{study}/answer"), "at-threshold")


def test_an_answer_is_out_of_date_once_the_data_change(app, trials, table):
    first = app.page(f"{(study := app.open(table))}/answer")
    assert "Out of date" not in first
    trials[trials["person"] != "s01"].to_csv(table, index=False)
    assert "Out of date" in app.client.get(f"{study}/answer").text
    assert "15 participants" in app.page(f"{study}/check")


def test_damaged_state_blocks_nothing(app, table):
    app.page(f"{(study := app.open(table))}/check")
    for name in ("render", "render-finished", "doubts"):
        (app.folder(study) / f".app/{name}.json").write_text("[1, ")
    assert "Make the report" in app.page(f"{study}/report")
    (app.folder(study) / "study.yml").write_text("data: [unclosed\n")
    html = app.page(f"{study}/check")
    assert "data: [unclosed" in html
    assert "study.yml, line" in html


def test_a_run_shows_its_stage_and_is_cancelled_with_its_workers(app, table, monkeypatch):
    monkeypatch.setattr(runs, "COMMAND", (sys.executable, "-c", STUBBORN))
    app.page(f"{(study := app.open(table))}/check")
    app.post(study, "run", command="render").raise_for_status()
    html = app.page(f"{study}/report", until=lambda html: "Fitting" in html)
    assert "2 of 6" in html
    assert app.post(study, "run", command="plan").status_code == 400
    worker, start = psutil.Process(int(re.search(r"Fitting (\d+)", html)[1])), time.monotonic()
    app.post(study, "cancel").raise_for_status()
    assert time.monotonic() - start < 2
    assert not worker.is_running() or worker.status() == "zombie"
    assert "You cancelled this" in app.page(f"{study}/report")


def test_a_restart_keeps_the_study_and_tells_of_the_run_that_it_ended(
    start_app, table, tmp_path, monkeypatch
):
    monkeypatch.setattr(runs, "COMMAND", (sys.executable, "-c", "import time; time.sleep(60)"))
    first = start_app(tmp_path / "studies")
    first.set(study := first.open(table), "title", "My ERN")
    first.post(study, "run", command="render").raise_for_status()
    first.quit()
    second = start_app(tmp_path / "studies")
    assert study in second.client.get("/").text
    html = second.client.get(f"{study}/report").text
    second.quit()
    assert 'value="My ERN"' in html
    assert "The app was stopped before this was finished" in html


def test_every_field_is_a_setting():
    assert {key.partition(".")[0] for key in FIELDS} <= set(Study.model_fields)


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("Name it in `columns.trial`.", "Name it in the role “Trial no.”."),
        ("Set `repeats: mean`.", "Set “Repeated rows: Average them”."),
        ("Use `missing: [-1]`.", "Use “Codes for a missing score: -1”."),
        ("Check `window_ms`.", "Check “Window (ms)”."),
        ("Try `engine: reml`.", "Try “engine: reml” in the study file."),
        ("min_trials: it should be an integer.", "Minimum of trials: it should be an integer."),
        ("trials.csv: there is no `ern`.", "trials.csv: there is no `ern`."),
    ],
)
def test_a_message_is_reworded(message, words):
    assert in_app_words(message) == words


def test_a_column_has_one_role_and_takes_its_rules_along():
    settings = {"columns": {"person": "id", "score": ["ern", "Pe"]}, "seed": "1"}
    edits.apply(settings, "columns", "pe", ["keep"], ["1", "2"])
    edits.apply(settings, "columns", "code", ["person"])
    edits.apply(settings, "keep", "pe", ["2"], ["1", "2"])
    assert settings == {"columns": {"person": "code", "score": "ern"}, "seed": "1", "keep": {"pe": ["2"]}}
    edits.apply(settings, "keep", "pe", ["2", ""], ["1", "2", ""])
    assert ("keep" not in settings, settings["drop"]) == (True, {"pe": ["1"]})
    edits.apply(settings, "columns", "pe", [""])
    assert settings == {"columns": {"person": "code", "score": "ern"}, "seed": "1"}


@given(
    st.lists(
        st.text(min_size=1) | st.from_regex(r"-?[0-9]{1,20}(\.[0-9]{1,20})?", fullmatch=True), min_size=1
    )
)
def test_any_label_is_saved_as_it_is(tmp_path_factory, labels):
    settings = {"keep": dict.fromkeys(labels, labels)}
    (file := tmp_path_factory.getbasetemp() / "labels.yml").write_bytes(as_text(settings).encode())
    assert read_settings(file) == settings


@pytest.mark.skipif(sys.platform != "linux", reason="reads a desktop entry")
def test_the_shortcut_starts_this_python_in_the_folder(tmp_path, monkeypatch):
    from reliability_report.app.shortcut import make_shortcut

    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SUDO_USER", raising=False)
    made = make_shortcut(home := tmp_path / "My studies")
    entry = dict(line.split("=", 1) for line in made.read_text().splitlines()[1:])
    assert made.parent == tmp_path / "Desktop"
    assert shlex.split(entry["Exec"]) == [sys.executable, "-P", "-m", "reliability_report", "app", str(home)]
    assert entry["Icon"] == str(home / ".app/icon.png")
