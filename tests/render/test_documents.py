"""The three documents: APA layout, archival form, fonts, and the same bytes everywhere."""

import errno
import getpass
import os
import re
import shutil
import subprocess
import sys
import zipfile
from itertools import pairwise
from pathlib import Path

import altair as alt
import pytest
from PIL import Image

from reliability_report.bundle import TEMPLATES
from reliability_report.compute.cache import FitCache
from reliability_report.compute.workers import Workers
from reliability_report.errors import InputError
from reliability_report.present.base import Table, blocks
from reliability_report.render import bibliography, exhibits
from reliability_report.render.prose import Writer
from reliability_report.render.quarto_project import write_document
from reliability_report.render.typeset import documents, figures, fonts, pandoc
from reliability_report.render.typeset.documents import choose_renderer, make_documents, make_plain_text
from reliability_report.study import Study
from tests.helpers import command, trial_table, write_study
from tests.render.reading import QUARTO, W, pdf_pages, pdf_text, text_of, word_part, word_text

KINDS = ("html", "pdf", "docx")
PANACHE = shutil.which("panache", path=Path(sys.executable).parent)


def typeset(folder, body, **settings):
    study = Study(**{"renderer": "embedded", "date": "2026-01-01", "to": ["pdf"]} | settings)
    write_document(Writer(study), folder, body)
    return make_documents(folder, study)


def table(key, header, rows, note=""):
    return str(exhibits.table({key: Table(header, rows)}, key, f"Title {key}", lambda: note))


@pytest.mark.parametrize("kind", KINDS)
def test_the_parts_come_in_order_and_every_exhibit_is_cited(report, kind):
    text = text_of(report / f"report.{kind}")
    text = text[text.index("First Author") :]
    assert re.match(
        r"First Author ?1,2 and Second Author ?1 1 University A 2 Institute B January 1, 2026", text
    )
    parts = (
        "Summary",
        "Method Sample",
        "Software",
        "Results Data",
        "Limitations",
        "Reporting Checklist",
        "References",
    )
    assert re.search(".*".join(parts), text)
    source = (report / "report.qmd").read_text(encoding="utf-8")
    for prefix, name in (("tbl", "Table"), ("fig", "Figure")):
        labels = re.findall(rf"\{{#({prefix}-[\w-]+)\}}", source)
        assert len(labels) == len(set(labels)) > 3
        assert [n for n in range(1, len(labels) + 1) if len(re.findall(rf"{name} {n}\b", text)) < 2] == []
    assert not re.search(r"@\w|\{#|:::|\\", text)


@pytest.mark.parametrize("kind", KINDS)
def test_citations_have_and_in_the_text_and_an_ampersand_in_the_list(report, kind):
    text = text_of(report / f"report.{kind}")
    assert "notation of Shrout and Fleiss (1979)" in text
    assert text.count("Shrout, P. E., & Fleiss, J. L. (1979). Intraclass correlations") == 1


def test_the_pdf_is_archival_numbered_and_has_sans_figures(report):
    content = (report / "report.pdf").read_bytes()
    assert b"<pdfaid:part>2</pdfaid:part>" in content
    assert b"Arimo" in content
    pages = pdf_pages(report / "report.pdf", "-layout")
    assert [page.split()[0] for page in pages] == [str(n + 1) for n in range(len(pages))]


def test_word_gets_real_tables_equations_and_alt_text(report):
    source = (report / "report.qmd").read_text(encoding="utf-8")
    document = word_part(report / "report.docx")
    tables = list(document.iter(f"{W}tbl"))
    assert len(tables) == source.count("{#tbl-")
    assert all(t.find(f"{W}tr/{W}trPr/{W}tblHeader") is not None for t in tables)
    assert word_text(tables[0].find(f"{W}tr")).startswith("Score n Trials")
    assert len(document.findall(".//{*}oMathPara")) == source.count("$$") // 2
    described = [picture.get("descr") for picture in document.iterfind(".//{*}docPr")]
    assert len(described) == source.count("{#fig-")
    assert all(len(alt.split()) > 5 for alt in described)
    defined = {style.get(f"{W}styleId") for style in word_part(report / "report.docx", "styles")}
    assert {style.get(f"{W}val") for style in document.iter(f"{W}pStyle")} <= defined


def test_figures_are_saved_as_vectors_and_at_300_dpi(report):
    width = float(re.search(r'width="([\d.]+)"', (report / "figures/icc.svg").read_text(encoding="utf-8"))[1])
    with Image.open(report / "figures/icc.png") as image:
        assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
        assert image.width == pytest.approx(width / 96 * 300, abs=1)


@pytest.mark.skipif(not PANACHE, reason="no panache")
def test_panache_passes_the_report_and_fails_a_broken_reference(report):
    broken = report / "broken.qmd"
    broken.write_bytes((report / "report.qmd").read_bytes().replace(b"@tbl-icc", b"@tbl-none"))
    command = [PANACHE, "lint", "--config", TEMPLATES.parent / "panache.toml"]
    sound, faulty = (
        subprocess.run([*command, path], capture_output=True) for path in (report / "report.qmd", broken)
    )
    broken.unlink()
    assert sound.returncode == 0, sound.stdout
    assert faulty.returncode == 1
    assert b"tbl-none" in faulty.stdout


def test_broken_references_and_citations_are_told(tmp_path):
    messages = typeset(tmp_path, "See @tbl-none and also @nobody2000 and @koo2016.", to=["html"]).messages
    assert len(messages) == 2
    assert "tbl-none" in messages[0]
    assert "nobody2000" in messages[1]


def test_every_work_that_a_template_cites_is_entered_once():
    templates = " ".join(path.read_text(encoding="utf-8") for path in TEMPLATES.rglob("*.qmd.jinja"))
    assert set(re.findall(r"(?<!\w)@([a-z]+\d{4}\w*)", templates)) <= set(bibliography.entries())
    entered = " ".join(path.read_text(encoding="utf-8") for path in TEMPLATES.glob("references/*.bib"))
    assert len(re.findall(r"@\w+\{", entered)) == len(bibliography.entries())


@pytest.mark.parametrize("renderer", ["embedded", QUARTO])
def test_numbering_paper_and_citation_style_follow_the_settings(tmp_path, renderer):
    body = "@tbl-a, @eq-b, and @sec-c, as in @koo2016.\n\n# Here {#sec-c}\n\n$$x$$ {#eq-b}" + table(
        "a", ["h"], [["1"]]
    )
    settings = {"number_prefix": "S", "paper": "a4", "citation_style": "nature", "renderer": renderer}
    assert typeset(tmp_path, body, to=KINDS, **settings).messages == []
    for kind in KINDS:
        text = text_of(tmp_path / f"report.{kind}")
        assert "Table S1, Equation S1, and Here" in text
        assert re.search(r"as in Koo and Li\.? ?[1¹]", text)
        assert "Table S1 Title a" in text
        assert "Koo, T. K. & Li, M. Y. A guideline" in text
    assert re.search(rb"/MediaBox ?\[0 0 595\.\d+ 841\.\d+\]", (tmp_path / "report.pdf").read_bytes())
    assert word_part(tmp_path / "report.docx").find(f".//{W}pgSz").get(f"{W}w") == "11906"


def test_tables_break_with_their_header_and_strand_nothing(tmp_path):
    """Tables of many lengths make pages end at every kind of line."""
    body = ""
    for n in range(11, 60):
        rows = blocks({f"Block {b}": [["Row", "1"]] * (n // 3 + (b < n % 3)) for b in range(3)})
        body += "## Heading\n\nText." + table(f"t{n}", ["Stub", "Value"], rows, "Remark.")
    typeset(tmp_path, body)
    pages = [page.strip().splitlines()[1:] for page in pdf_pages(tmp_path / "report.pdf", "-layout")]
    pages = [[line.split()[0] for line in page if line.strip()] for page in pages]
    assert {page[-1] for page in pages} <= {"Row", "Note.", "Text."}
    assert {page[0] for page in pages[1:]} <= {"Stub", "Table", "Heading"}
    continued = [page[:3] for page in pages if page[0] == "Stub"]
    assert len(continued) > 10
    assert all(start == ["Stub", "Block", "Row"] for start in continued)


def test_wide_tables_and_equations_stay_within_the_margins(tmp_path):
    wide = table("a", ["Name", *["Long header"] * 8], [["x" * 90, *["[−10.25,\u00a0110.50]"] * 8]] * 2)
    typeset(tmp_path, wide + "$$" + "+".join("abcdefghij" * 5) + "$$ {#eq-a}", paper="a4")
    words = re.findall(
        r'xMin="([\d.]+)" yMin="([\d.]+)" xMax="([\d.]+)".*?>(.*?)<',
        pdf_text(tmp_path / "report.pdf", "-bbox"),
    )
    assert all(float(left) >= 71.9 and float(right) <= 595.3 - 71.9 for left, _, right, _ in words)
    cells = sorted(
        (top, float(left), float(right))
        for left, top, right, word in words
        if word[0] in "[1" and len(word) > 5
    )
    assert len(cells) == 32
    assert all(a[0] != b[0] or a[2] < b[1] for a, b in pairwise(cells))


def test_greek_and_cyrillic_need_no_font_of_this_computer(tmp_path):
    rendered = typeset(tmp_path, "Ομάδα ελέγχου, Контроль, σ² ≥ √2")
    assert (rendered.system_fonts, rendered.messages) == (False, [])
    assert "Ομάδα ελέγχου, Контроль" in text_of(tmp_path / "report.pdf")


def test_chinese_prints_or_the_missing_font_is_named(tmp_path):
    rendered = typeset(tmp_path, "对照组")
    assert rendered.system_fonts
    if rendered.messages:
        assert "Noto Sans CJK" in rendered.messages[0]
    else:
        assert "对照组" in text_of(tmp_path / "report.pdf")
        assert b"pdfaid:part" in (tmp_path / "report.pdf").read_bytes()
    assert "Install Noto Sans CJK," in fonts.Coverage(True, "对照").messages[0]


def test_a_character_that_no_font_has_is_named_and_the_pdf_still_made(tmp_path):
    (message,) = typeset(tmp_path, "Unassigned: \u0378, assigned: é").messages
    assert "U+0378" in message
    assert "U+00E9" not in message
    assert "not PDF/A" in message
    assert b"pdfaid:part" not in (tmp_path / "report.pdf").read_bytes()


def test_plain_text_has_the_title_the_words_and_the_references(tmp_path):
    body = "# Plan\n\nAs @shrout1979 did (@tbl-a). " + "Word " * 40 + table("a", ["h"], [["x|y"]])
    write_document(Writer(Study(title="A *title*")), tmp_path, body, source="plan.qmd")
    make_plain_text(tmp_path, "plan.qmd")
    lines = (tmp_path / "plan.txt").read_text(encoding="utf-8").splitlines()
    assert lines[0] == "A *title*"
    assert f"As Shrout and Fleiss (1979) did (Table\u00a01).{' Word' * 40}" in lines
    assert lines[-1].startswith("Shrout, P. E., & Fleiss")


def test_without_quarto_auto_embeds_and_asking_for_it_is_refused(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert choose_renderer(Study()) == "embedded"
    with pytest.raises(InputError, match="`renderer: embedded`"):
        choose_renderer(Study(renderer="quarto"))


def test_a_pandoc_that_cannot_run_is_found_out_before_the_fits(tmp_path, monkeypatch):
    """As on Apple silicon without Rosetta."""
    run = subprocess.run

    def without_rosetta(command, **options):
        if command[0] == pandoc._BUNDLED:
            raise OSError(errno.ENOEXEC, "Bad CPU type in executable")
        return run(command, **options)

    monkeypatch.setattr(subprocess, "run", without_rosetta)
    monkeypatch.setattr(pandoc, "find", pandoc.find.__wrapped__)
    monkeypatch.setattr(pandoc.platform, "system", lambda: "Darwin")
    monkeypatch.setattr(pandoc.platform, "machine", lambda: "arm64")
    monkeypatch.setenv("PATH", str(tmp_path))
    study = write_study(tmp_path, trial_table(persons=8, trials=4), to="html")
    status, printed = command("render", study, "-o", tmp_path / "out")
    assert status == 2 and not (tmp_path / "out").exists()
    assert re.search(r"softwareupdate --install-rosetta.*Quarto.*pandoc 3\.\d+ or later", printed)


def test_a_document_is_reused_until_something_that_it_shows_changes(tmp_path, monkeypatch):
    made, embedded = [], documents._embedded
    monkeypatch.setattr(documents, "_embedded", lambda *a, **k: made.append(a[1]) or embedded(*a, **k))

    def rendered(name, title="A", to="html", css=""):
        study, folder = Study(renderer="embedded", to=to, title=title), tmp_path / name
        write_document(Writer(study), folder, "See @tbl-none.")
        with (folder / "style/report.css").open("a") as file:
            file.write(css)
        messages = make_documents(folder, study, workers=Workers(2, FitCache(tmp_path / "cache"))).messages
        return messages, (folder / "report.html").read_bytes()

    first = rendered("first")
    assert "tbl-none" in first[0][0]
    assert rendered("again", to="html,docx") == first
    assert made == ["html", "docx"]
    assert b"Retitled" in rendered("title", title="Retitled")[1]
    assert b"restyled" in rendered("style", title="Retitled", css=".restyled {}")[1]


def test_a_figure_is_reused_until_its_data_change(tmp_path, monkeypatch):
    drawn, to_png = [], figures._to_png
    monkeypatch.setattr(figures, "_to_png", lambda svg: drawn.append(svg) or to_png(svg))

    def written(name, x):
        charts = {"a": lambda: alt.Chart(alt.InlineData([{"x": x}])).mark_point().encode(x="x:Q")}
        figures.write_figures(charts, tmp_path / name, Workers(1, FitCache(tmp_path / "cache")))
        return {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}

    first = written("first", 1)
    assert first.keys() == {"a.svg", "a.png"}
    assert written("again", 1) == first and len(drawn) == 1
    assert written("changed", 7) != first


def test_a_new_title_builds_no_chart_but_a_new_label_or_score_does(tmp_path, monkeypatch):
    built, specification = [], figures._specification
    monkeypatch.setattr(figures, "_specification", lambda chart: built.append(chart) or specification(chart))
    data = {"data": "trials.csv", "columns": {role: role for role in ("person", "score", "occasion")}}

    def figure(frame=None, **settings):
        built.clear()
        study = write_study(tmp_path, frame, **data, analyses=["icc"], to="html", **settings)
        assert command("render", study, "-o", tmp_path / "out")[0] == 0
        return (tmp_path / "out/figures/icc.svg").read_bytes()

    first = figure(trial_table(persons=8, trials=4))
    assert figure(title="Another") == first and not built
    assert b"Baseline" in figure(labels={"T1": "Baseline"})
    assert figure(trial_table(persons=8, trials=4, seed=1)) != first


def test_every_byte_is_the_same_in_another_folder_time_zone_and_locale(tmp_path):
    """One run is in this process, after other charts; the other starts afresh."""
    settings = {"to": list(KINDS), "renderer": "embedded", "analyses": ["gstudy", "icc"], "title": "Größe"}
    here, there = tmp_path / "a", tmp_path / "b ü" / "deeper"
    for folder in (here, there):
        write_study(folder, trial_table(persons=8, trials=5), **settings)
    assert command("render", here / "study.yml", "-o", here / "out")[0] == 0
    abroad = {"TZ": "Pacific/Kiritimati", "LC_ALL": "C", "LANG": "de_DE.UTF-8", "PYTHONHASHSEED": "7"}
    program = [sys.executable, "-c", "from reliability_report.cli import main; main()"]
    subprocess.run(
        [*program, "render", "study.yml", "-o", "out"], cwd=there, env=os.environ | abroad, check=True
    )

    def contents(folder):
        files = (
            path for path in folder.rglob("*") if path.is_file() and ".reliability-report" not in path.parts
        )
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}

    first, second = contents(here / "out"), contents(there / "out")
    assert {"report.pdf", "report.docx", "report.html", "supplement.xlsx", "figures/icc.png"} <= set(first)
    assert [name for name in first | second if first.get(name) != second.get(name)] == []

    for name in ("report.docx", "supplement.xlsx"):
        with zipfile.ZipFile(here / "out" / name) as archive:
            first |= {f"{name}/{part}": archive.read(part) for part in archive.namelist()}
    private = [str(tmp_path), sys.prefix, str(TEMPLATES), "reliability-report-", f"/{getpass.getuser()}/"]
    assert [(name, word) for name in first for word in private if word.encode() in first[name]] == []
