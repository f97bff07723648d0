"""The documents of an archive from another computer or release, with all checksums renewed."""

import json
import re
import shutil
import zipfile
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest

from reliability_report.archive.own_rows import PrintedNumbers
from reliability_report.archive.printed import statements
from reliability_report.archive.stored import StoredReport
from reliability_report.pipeline.load import prepare, read_data
from reliability_report.present.base import View
from reliability_report.render.typeset.documents import make_documents
from reliability_report.study.file import parse_study
from reliability_report.versions import versions
from tests.archive.tampering import rewritten
from tests.helpers import command, trial_table, write_study

DOCUMENTS = ["report.html", "report.docx", "report.pdf"]
PLATFORM, CODE = {"platform": "Another"}, {"code": "another"}
LIBRARY = {"versions": versions() | {"numpy": "1.0.0"}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("documents")
    settings = {"analyses": "gstudy", "to": "html,docx,pdf", "renderer": "embedded"}
    command("render", write_study(folder, trial_table(sd_error=6.0), **settings), "-o", folder / "out")
    assert command("archive", folder / "out", "-o", folder / "a.zip")[0] == 0
    return folder


def answers(folder):
    """The internal consistency and the test-retest reliability, as Table 1 prints them."""
    source = (folder / "out/report.qmd").read_text(encoding="utf-8")
    return re.findall(r"\.\d+\s\\\[.*?\\\]", source.partition("{#tbl-summary}")[2])[:2]


def verify(archive, tmp_path, record, files):
    edits = {name: lambda _, content=content: content.decode("latin-1") for name, content in files.items()}
    edits["manifest.json"] = lambda text: json.dumps(json.loads(text) | record)
    return command("verify", rewritten(archive, tmp_path / "b.zip", edits), "--jobs", 1)


def forged(folder, tmp_path, pattern, replacement):
    """All documents, made from an edited source."""
    zipfile.ZipFile(folder / "a.zip").extractall(tmp_path)
    source = tmp_path / "reliability-report/data/report.qmd"
    source.write_bytes(re.sub(pattern, replacement, source.read_bytes().decode(), count=1).encode())
    make_documents(source.parent, parse_study({"renderer": "embedded"}))
    return {name: (source.parent / name).read_bytes() for name in ["report.qmd", *DOCUMENTS]}


@pytest.mark.parametrize(
    ("record", "checked"),
    [
        (CODE, "summary and main tables. Not checked: the documents' other"),
        (LIBRARY, "summary and main tables"),
        ({"system_fonts": True}, "documents"),
    ],
)
def test_honest_documents_pass(folder, tmp_path, record, checked):
    status, printed = verify(folder / "a.zip", tmp_path, record, {})
    assert status == 0 and checked in printed.splitlines()[-1], printed


def test_another_platform_hides_no_edit(folder, tmp_path):
    files = forged(folder, tmp_path, "Summary", "Summery")
    status, printed = verify(folder / "a.zip", tmp_path, PLATFORM, files)
    assert status == 1 and all(f"{name} was changed" in printed for name in files)


@pytest.mark.parametrize("record", [CODE, LIBRARY])
def test_an_estimate_cannot_be_replaced_by_that_of_another_row(folder, tmp_path, record):
    internal, retest = answers(folder)
    files = forged(folder, tmp_path, re.escape(internal), lambda _: retest)
    status, printed = verify(folder / "a.zip", tmp_path, record, files)
    assert (
        status == 1 and f"{retest.split()[0]} stands where the results give {internal.split()[0]}" in printed
    )
    status, printed = verify(folder / "a.zip", tmp_path, record, {name: files[name] for name in DOCUMENTS})
    assert status == 1 and all(f"{name}: its numbers are not those of" in printed for name in DOCUMENTS)


def test_nor_can_an_estimate_of_the_summary_that_has_no_interval(folder, tmp_path):
    internal, retest = (each.split()[0] for each in answers(folder))
    files = forged(folder, tmp_path, rf"(?<=was ){re.escape(internal)}", retest)
    status, printed = verify(folder / "a.zip", tmp_path, CODE, files)
    assert status == 1 and f"{retest} stands where the results give {internal}" in printed


@pytest.mark.parametrize("name", ["report.pdf", "report.qmd"])
def test_a_removed_document_is_missed(folder, tmp_path, name):
    edits = {name: None, "manifest.json": lambda text: json.dumps(json.loads(text) | LIBRARY)}
    status, printed = command("verify", rewritten(folder / "a.zip", tmp_path / "b.zip", edits), "--jobs", 1)
    assert status == 1 and f"{name} is missing" in printed


def test_a_number_without_an_interval_must_be_that_of_the_source(folder, tmp_path):
    with (
        zipfile.ZipFile(folder / "out/report.docx") as word,
        zipfile.ZipFile(edited := BytesIO(), "w") as copy,
    ):
        for name in word.namelist():
            copy.writestr(name, word.read(name).replace(b"scores in 20", b"scores in 28"))
    status, printed = verify(folder / "a.zip", tmp_path, CODE, {"report.docx": edited.getvalue()})
    assert status == 1 and re.search("report.docx: '.*scores in 28.*' is not in report.qmd", printed)
    status, printed = verify(folder / "a.zip", tmp_path, CODE, {"report.pdf": b"%PDF-1.7 Better numbers"})
    assert status == 1 and "report.pdf cannot be read" in printed


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("table", r".87 | \[.70, .94\]", r".86 | \[.74, .93\]", "correct Split-half"),
        ("table", r".84 | \[.72, .92\]", r".86 | \[.73, .93\]", "error Dependability"),
        ("retest", r"**.88 \[.81, .94\]**", r"**.75 \[.50, .89\]**", "Correct Internal consistency"),
        ("retest", r"to .91 \[.85, .95\]", r"to .75 \[.50, .89\]", "Internal consistency ranged"),
    ],
)
def test_the_wording_of_earlier_releases_leads_to_each_numbers_own_row(tmp_path, name, old, new, words):
    zipfile.ZipFile(Path(__file__).parents[1] / f"released/{name}/archive.zip").extractall(tmp_path)
    report = StoredReport.read(data := tmp_path / "reliability-report/data")
    view = View(prepare(read_data(report.study, data), report.study, data))
    shutil.copytree(data / "results", tmp_path / "fresh/results")
    assert list(PrintedNumbers(data, tmp_path / "fresh", view, same_code=False).wrong()) == []

    source = re.sub(" +", " ", (data / "report.qmd").read_text(encoding="utf-8").replace("\xa0", " "))
    (data / "report.qmd").write_text(source.replace(old, new, 1), encoding="utf-8")
    (wrong,) = PrintedNumbers(data, tmp_path / "fresh", view, same_code=False).wrong()
    assert words in wrong


@pytest.mark.parametrize(
    ("text", "row", "agrees"),
    [
        ("was .83, 95% CrI [.70, > .99]", [0.834, 0.696, 0.997], True),
        ("was .84, 95% CrI [.70, > .99]", [0.834, 0.696, 0.997], False),
        ("| 0.4% | [< 0.1%, 1.2%] |", [0.0041, 0.0002, 0.0124], True),
        ("1,204 [−3.50, 2,000]", [1204.4, -3.5, 2000], True),
        ("1,204 [3.50, 2,000]", [1204.4, -3.5, 2000], False),
    ],
)
def test_printed_numbers_are_read_back(text, row, agrees):
    ((statement, _),) = statements(text)
    assert statement.is_among(np.array([row])) == agrees
