"""A lab's own templates and citation style."""

import re
from dataclasses import replace

import pytest

from reliability_report.bundle import TEMPLATES
from reliability_report.errors import InputError
from reliability_report.present.base import View
from reliability_report.render import bibliography
from reliability_report.render.lab import refuse_unsafe
from reliability_report.render.project import check_settings
from reliability_report.render.prose import Writer
from reliability_report.study import Study
from tests.helpers import prose
from tests.render.reading import render, text_of, with_settings

STUDY = Study(templates="lab", renderer="embedded")


def lab(folder, files):
    for name, text in files.items():
        (path := folder / "lab" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    return folder


def test_a_lab_replaces_a_macro_keeps_the_others_and_cites_its_own_work(small, tmp_path):
    files = {
        "sections/icc.qmd.jinja": (
            '{% macro method() %}## Ours\n\nAt {{ study.threshold | exact }} [@ours], $"#x"$.{% endmacro %}'
        ),
        "references/lab.bib": "@misc{ours, author = {{The Lab}}, year = {2020}, title = {Handbook}}",
    }
    check_settings(STUDY, lab(tmp_path, files))
    assert render(replace(small, folder=tmp_path), tmp_path / "out", templates="lab", to="pdf").messages == []
    text = text_of(tmp_path / "out/report.pdf")
    assert 'Ours At .80 (The Lab, 2020), "#x".' in text
    assert "gives the six ICC forms" in text
    assert "We computed the six intraclass" not in text


def test_our_own_text_passes_the_check_on_a_labs(report):
    refuse_unsafe((report / "report.qmd").read_text(encoding="utf-8").split("---\n", 2)[2], STUDY)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("![](../private.png)", "an image"),
        ("![x][y]\n\n[y]: ../private.png", "an image"),
        ("![](http://localhost/a.png)", "an image"),
        ("<img src=../private.png>", "raw HTML"),
        ('`#read("private.txt")`{=typst}', "code to run"),
        ("\\input{private.txt}", "raw HTML, LaTeX"),
        ('[a]{typst:text:fill="read(1)"}', "the attribute typst"),
        ('# a {onclick="x()"}', "the attribute onclick"),
        ("[a](javascript:x)", "a link"),
        ("---\nbibliography: ../private.bib\n---", "three dashes"),
        ("{{< include ../private.qmd >}}", "a shortcode"),
        ('![](figures/icc.png){fig-alt="\\{\\{\\< env HOME >}}"}', "a shortcode"),
        ("```{python}\n1\n```", "code to run"),
        ("`r 1 + 1`", "code to run"),
    ],
)
def test_text_that_would_read_a_file_or_run_code_is_refused(text, problem):
    with pytest.raises(InputError, match=problem):
        refuse_unsafe(f"Fine.\n\n{text}\n", STUDY)


def test_the_refusal_comes_before_the_document_is_written(small, tmp_path):
    lab(tmp_path, {"software.qmd.jinja": "![](../private.png)"})
    with pytest.raises(InputError, match="A template in 'lab' writes an image"):
        render(replace(small, folder=tmp_path), tmp_path / "out", templates="lab")
    assert list((tmp_path / "out").iterdir()) == []


@pytest.mark.parametrize(
    "code",
    [
        "{{ study.__class__.__mro__ }}",
        "{{ data.scores.to_csv('written.csv') }}",
        "{{ data.scores['score'].values.tofile('written.csv') }}",
        "{{ data.scores | attr('eval')('1') }}",
        "{{ data.files }}",
        "{{ table.func.__globals__ }}",
        "{% include '../private.txt' %}",
        "{{ misspelt }}",
    ],
)
def test_a_template_cannot_reach_python_or_other_files(small, tmp_path, monkeypatch, code):
    monkeypatch.chdir(lab(tmp_path, {"software.qmd.jinja": f"Fine.\n{code}", "../private.txt": "secret"}))
    with pytest.raises(InputError, match=r"software\.qmd\.jinja fails at line 2"):
        Writer(STUDY, tmp_path, View(small)).text("software.qmd.jinja")
    assert not (tmp_path / "written.csv").exists()


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "is not a folder"),
        ({"notes.txt": ""}, "holds no template"),
        ({"icc.qmd.jinja": ""}, "Did you mean 'sections/icc.qmd.jinja'"),
        ({"report.qmd.jinja": "a\n{% if %}"}, "report.qmd.jinja fails at line 2"),
    ],
)
def test_unusable_templates_are_refused_before_any_fit(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        check_settings(STUDY, lab(tmp_path, files))


def test_a_style_that_points_to_another_is_resolved_without_the_network(tmp_path):
    link = '<link href="http://localhost/styles/nature" rel="independent-parent"/>'
    (tmp_path / "j.csl").write_text(
        f'<style xmlns="http://purl.org/net/xbiblio/csl"><info>{link}</info></style>'
    )
    assert b"<title>Nature</title>" in bibliography.citation_style("j.csl", tmp_path)


@pytest.mark.parametrize("name", ["no-such-journal", "missing.csl", "empty.csl", "../apa"])
def test_an_unusable_style_is_refused_before_any_fit(tmp_path, name):
    (tmp_path / "empty.csl").write_text("<style/>")
    with pytest.raises(InputError, match="citation_style"):
        check_settings(Study(citation_style=name, renderer="embedded"), tmp_path)


def test_paths_move_with_the_study_and_names_do_not():
    def moved(**settings):
        return Study(**settings).relocated(lambda path: f"../{path}")

    assert moved(citation_style="j.csl").citation_style == "../j.csl"
    assert moved(citation_style="nature", templates="lab").model_dump(
        include={"citation_style", "templates"}
    ) == {
        "citation_style": "nature",
        "templates": "../lab",
    }


def test_the_template_in_the_manual_adds_a_sentence_and_keeps_the_rest(small, tmp_path):
    manual = (TEMPLATES.parent / "docs/report.md").read_text(encoding="utf-8")
    lab(tmp_path, {"sections/icc.qmd.jinja": re.search(r"(?s)```jinja\n(.*?)```", manual)[1]})
    ours = prose(small, "icc")
    theirs = prose(with_settings(replace(small, folder=tmp_path), templates="lab"), "icc")
    assert theirs == ours | {"method": f"{ours['method']} The sessions were two weeks apart."}


def test_templates_can_lie_in_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/software.qmd.jinja").write_text("Our own words.")
    assert (
        Writer(Study(templates="~/lab"), tmp_path / "elsewhere").text("software.qmd.jinja")
        == "Our own words."
    )
