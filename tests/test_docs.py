"""The manual's commands, code and settings work as they are printed."""

import json
import re
import runpy
import shlex
import shutil
from pathlib import Path

import jsonschema
import pandas as pd
import pytest
import yaml
from typer.main import get_command

from reliability_report.cli import app
from reliability_report.study import Study
from reliability_report.study.file import parse_study, read_settings
from tests.helpers import command

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
# The other pages speak of the reader's own files.
SELF_CONTAINED = (
    "tutorial.md",
    "tutorial-eeg.md",
    "preregistration.md",
    "api.md",
    "many-measures.md",
    "simulate.md",
)
NAMED = {"tutorial-eeg.md": ("study-grand-average.png", "out/report.pdf", "out/results/epochs.csv")}
SCHEMA = json.loads((ROOT / "docs/study.schema.json").read_bytes())


def blocks(page):
    """The language, the name of the file if it is one, and the text of each block of code."""
    return re.findall(
        r'(?ms)^```(\w*)(?: title="(.+?)")?\n(.*?)^```', PAGES[page].read_text(encoding="utf-8")
    )


def commands(text):
    lines = re.findall(r"(?m)^(?:.* && \S*)?reliability-report (.+)", text.replace("\\\n", " "))
    return [shlex.split(line, comments=True) for line in lines]


@pytest.mark.parametrize("page", SELF_CONTAINED)
def test_a_page_runs_from_top_to_bottom(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names, steps, printed = {}, 0, ""
    for language, file, text in blocks(page):
        if file == "printed":
            assert [line for line in text.splitlines() if line not in printed.splitlines()] == []
        elif language == "diff":
            old, new = ("\n".join(re.findall(rf"(?m)^[ {sign}](.*)", text)) for sign in "-+")
            before = Path(file).read_text(encoding="utf-8")
            assert old in before
            Path(file).write_text(before.replace(old, new), encoding="utf-8")
        elif file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, names)
            steps += 1
        for arguments in commands(text):
            status, printed = command(*arguments)
            assert status == 0 and "Warning about" not in printed, printed
            steps += 1
    assert steps
    assert [path for path in NAMED.get(page, ()) if not Path(path).exists()] == []
    if page == "tutorial-eeg.md":
        assert set(pd.read_csv("out/results/scores.csv")["group"]) == {"control", "patient"}


@pytest.mark.parametrize("page", PAGES)
def test_settings_options_and_links_exist(page, tmp_path):
    for language, _, text in blocks(page):
        if language == "yaml" and yaml.safe_load(text).keys() & Study.model_fields.keys():
            (tmp_path / "study.yml").write_text(text, encoding="utf-8")
            parse_study(read_settings(tmp_path / "study.yml"))
            jsonschema.validate(json.loads(json.dumps(yaml.safe_load(text), default=str)), SCHEMA)
        for arguments in commands(text):
            called = get_command(app)
            while hasattr(called, "commands"):
                called = called.commands[arguments.pop(0)]
            called.make_context("check", arguments)
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", PAGES[page].read_text(encoding="utf-8"))
    assert [link for link in links if not (PAGES[page].parent / link).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES["README.md"].read_text(encoding="utf-8")
    assert [page for page in PAGES if f"(docs/{page})" not in readme] == ["README.md"]


def test_generated_pages_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs/generate.py"))["FILES"].items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text(), "run python docs/generate.py"


def test_the_schema_takes_the_examples_and_no_misspelled_key():
    for path in ROOT.glob("examples/*/study.yml"):
        jsonschema.validate(yaml.safe_load(path.read_bytes()), SCHEMA)
    for wrong in ({"treshold": 0.8}, {"columns": {"persn": "id"}}, {"engine": "lme4"}):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(wrong, SCHEMA)
