"""What the frame prints under each setting, and the files beside the report."""

import csv
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import yaml
from python_calamine import CalamineWorkbook

from reliability_report.bundle import TEMPLATES
from reliability_report.pipeline.load import load_study, prepare, read_data
from reliability_report.pipeline.run import analyze
from reliability_report.present.base import Heading, Table
from reliability_report.present.text import Markdown
from reliability_report.read.dataset import Subset
from reliability_report.render.index import write_index
from reliability_report.render.project import write_project
from reliability_report.render.supplement import write_supplement
from reliability_report.render.typeset import pandoc
from tests.helpers import analyse, trial_table, write_study
from tests.render.reading import text_of, with_settings


def source(context, folder, **settings):
    write_project(with_settings(context, **settings), folder)
    return (folder / "report.qmd").read_text(encoding="utf-8")


def headings(text):
    return re.findall(r"^# (.*?) \{", text, re.MULTILINE)


def dangling(text):
    cited = re.findall(r"(?:@|\]\(#)((?:tbl|fig|eq|sec)-[\w-]*\w)", text)
    return {label for label in cited if f"{{#{label}}}" not in text}


def checklist(text):
    rows = re.findall(r"^\| (.*?) \| (.*?) ?\|$", text.partition("{#tbl-checklist}")[2], re.MULTILINE)
    return {item: re.sub(r"\[(.*?)\]\(.*?\)", r"\1", place) for item, place in rows}


def test_the_checklist_points_to_the_sections_that_ran(report, small, tmp_path):
    text = (report / "report.qmd").read_text(encoding="utf-8")
    everything, icc_only = checklist(text), checklist(source(small, tmp_path))
    assert dangling(text) == set()
    assert everything["Variance components"] == "Results: Variance Components"
    assert everything["Internal consistency"].endswith("; Split-Half Reliability")
    assert everything["The trials needed, and who had too few"].startswith("Results: Trials Needed")
    assert "Not estimated" not in everything.values()
    assert icc_only["Test–retest reliability"] == "Results: Intraclass Correlations"
    assert icc_only["Variance components"] == icc_only["Internal consistency"] == "Not estimated"
    assert icc_only["Whether the threshold was set in advance"] == "Not stated"
    assert "The interval between sessions" in icc_only


def test_one_occasion_claims_no_retest(tmp_path):
    context = analyse(
        trial_table(persons=8, trials=6, occasions=1), analyses=["gstudy"], engine="reml", resamples=0
    )
    items = checklist(source(context, tmp_path, form="full", sections=["checklist"]))
    assert items["Test–retest reliability"] == "Not estimated"
    assert items["Variance components"] == "Supplementary tables"
    assert "The interval between sessions" not in items
    assert not (tmp_path / "figures").exists()


def test_only_the_chosen_sections_are_printed(small, tmp_path):
    text = source(small, tmp_path, sections=["checklist", "method"])
    assert headings(text) == ["Method", "Reporting Checklist", "References"]
    assert dangling(text) == set()
    assert f"The seed for any sampling or resampling was {small.study.seed}." in text


def test_a_reference_to_a_part_that_was_left_out_names_the_full_report(small, tmp_path):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/software.qmd.jinja").write_text("See @fig-icc and @eq-icc.")
    context = replace(small, folder=tmp_path)
    text = source(context, tmp_path / "out", sections=["method"], number_prefix="S", templates="lab")
    assert "See Figure\u00a0S1 of the full report and @eq-icc." in text


@pytest.mark.parametrize("form", ["standard", "full", "short"])
def test_a_failed_model_warns_first_whatever_the_form(full, form, tmp_path):
    earlier = full.results["gstudy"]
    failed = replace(earlier, failed={Subset("score", "", "e3"): "The worker died."})
    context = replace(full, results=full.results | {"gstudy": failed})
    text = source(context, tmp_path, form=form, sections=["method"]).split("---\n", 2)[2]
    first, second = re.findall(r"(?ms)^::: \{\.(\w+)\}(.*?)^:::", text)[:2]
    assert (first[0], second[0]) == ("byline", "warnings")
    assert "e3" in second[1].split("\n- ")[1]
    assert text.index("{.warnings}") < text.index("reliability-report")


def test_the_short_form_is_one_paragraph_and_one_table(full, tmp_path):
    text = source(full, tmp_path, form="short")
    body = re.sub(r"(?ms)^::: .*?^:::$", "", text.split("---\n", 2)[2].partition("# References")[0])
    assert len(body.strip().split("\n\n")) == 1
    assert re.findall(r"\{#((?:tbl|fig|eq)-.*?)\}", text) == ["tbl-summary"]
    assert dangling(text) == set()
    fragments = {path.name for path in (tmp_path / "sections").iterdir()}
    assert fragments == {"_short.qmd", "_manuscript.qmd", "_warnings.qmd"}


def test_a_grid_has_an_overview_and_its_full_tables_in_the_supplement(tmp_path):
    context = analyse(trial_table(persons=6, trials=3, events=14), analyses=["icc"], form="full")
    text = source(context, tmp_path)
    assert "{#fig-overview}" in text
    assert "{#tbl-icc}" not in text
    assert dangling(text) == set()
    assert checklist(text)["Test–retest reliability"] == "Supplementary tables"
    table = pd.read_csv(tmp_path / "tables/icc.csv")
    assert len(table) == 14 * 6
    estimates = pd.DataFrame(context.results["icc"].rows()).query("quantity == 'ICC(A,1)'")
    assert list(table.query("Form == 'ICC(A,1)'")["ICC"]) == pytest.approx(
        list(estimates["estimate"]), abs=0.005
    )


def test_the_supplement_has_numbers_as_numbers_and_no_formula(tmp_path):
    rows = [Heading("=A1"), ["007", "−1,234.50", "28", "27,\u00a027"], ["@x", ".80", "+1+1", "[−.1, .2]"]]
    table = Table(["Who", Markdown("*M*"), "N", "Other"], rows)
    write_supplement({"t": table}, {"t": Markdown(r"A \*title\*")}, tmp_path)
    assert CalamineWorkbook.from_path(tmp_path / "supplement.xlsx").get_sheet_by_name("t").to_python() == [
        ["A *title*", "", "", "", ""],
        ["Block", "Who", "M", "N", "Other"],
        ["=A1", "007", -1234.5, 28, "27, 27"],
        ["=A1", "@x", 0.8, "+1+1", "[−.1, .2]"],
    ]
    assert list(csv.reader((tmp_path / "tables/t.csv").read_text(encoding="utf-8").splitlines()))[1:] == [
        ["'=A1", "007", "-1234.50", "28", "27, 27"],
        ["'=A1", "'@x", "0.80", "'+1+1", "[−.1, .2]"],
    ]


def test_every_headline_variable_is_its_row_of_the_estimates(report):
    variables = yaml.safe_load((report / "_variables.yml").read_bytes())
    estimates = pd.read_csv(report / "results/estimates.csv").query("occasion.isna()")
    assert (variables["threshold"], variables["persons"]) == (".80", "14")
    for analysis, quantity, name in [
        ("dstudy", *["dependability_equivalence"] * 2),
        ("icc", "ICC(A,1)", "icc_a_1"),
    ]:
        rows = estimates[(estimates["analysis"] == analysis) & (estimates["quantity"] == quantity)]
        assert len(rows) == 2
        for row in rows.to_dict("records"):
            named = variables[analysis][f"score_{row['event']}"][name]
            for field in ("estimate", "lower", "upper"):
                assert float(named[field].replace("−", "-")) == pytest.approx(row[field], abs=0.005)


def test_the_fragments_are_the_reports_own_text(report):
    text = (report / "report.qmd").read_text(encoding="utf-8")
    fragments = {path.name: path.read_text(encoding="utf-8") for path in (report / "sections").iterdir()}
    assert {"_summary.qmd", "_method.qmd", "_results.qmd", "_method-icc.qmd", "_results-sme.qmd"} <= set(
        fragments
    )
    # The whole results lack only the place of the explorer, and the paper's paragraph is a text of its own.
    others = {name for name, fragment in fragments.items() if fragment not in text}
    assert others == {"_results.qmd", "_manuscript.qmd"}


def test_the_example_manuscript_finds_all_that_it_names(tmp_path):
    """Quarto is not needed for this: its two shortcodes are expanded here, and pandoc does the rest."""
    example = TEMPLATES.parent / "examples/manuscript"
    study, folder = load_study(example / "study.yml", {"engine": "reml", "resamples": 40, "jobs": 1})
    write_project(analyze(prepare(read_data(study, folder), study, folder)), out := tmp_path / "reliability")
    variables = pd.json_normalize(yaml.safe_load((out / "_variables.yml").read_bytes())).iloc[0]
    text = (example / "manuscript.qmd").read_text(encoding="utf-8")
    text = re.sub(r"\{\{< include (\S+) >\}\}", lambda m: (tmp_path / m[1]).read_text(encoding="utf-8"), text)
    text = re.sub(r"\{\{< var (\S+) >\}\}", lambda m: variables[m[1]], text)
    (out / "figures").rename(tmp_path / "figures")

    options = yaml.safe_load((example / "_quarto.yml").read_bytes())
    arguments = [f"--{key}={options[key]}" for key in ("reference-doc", "bibliography", "csl")]
    arguments += [f"--lua-filter={entry['path']}" for entry in options["filters"]]
    pandoc.run(
        "--from=markdown",
        "--fail-if-warnings",
        "--output=m.docx",
        *arguments,
        folder=tmp_path,
        given=text.encode(),
    )
    printed = text_of(tmp_path / "m.docx")
    icc = variables["icc.amplitude_error.icc_a_1.estimate"]
    assert f"the intraclass correlation was {icc}" in printed
    assert f"ICC(A,1) ICC(2,1) {icc}" in printed
    assert "the variance components in Table 1." in printed


def test_the_index_links_each_report_and_gives_its_main_coefficient(full, small, tmp_path):
    write_index(
        {"a b#": with_settings(full, title="<One>"), "two": with_settings(small, to="none")}, tmp_path
    )
    assert [path.name for path in tmp_path.iterdir()] == ["index.html"]
    links = re.findall(r'href="([^#d].*?)"', (tmp_path / "index.html").read_text(encoding="utf-8"))
    files = ["report.html", "report.pdf", "report.docx", "results/estimates.csv"]
    assert links == [*(f"a%20b%23/{name}" for name in files), "two/results/estimates.csv"]
    text = text_of(tmp_path / "index.html")
    assert "a b#: <One> Internal consistency 14" in text and "Test–retest reliability" in text
    icc = next(row for row in small.results["icc"].rows() if row["quantity"] == "ICC(A,1)")["estimate"]
    assert f"two Test–retest reliability 8 {icc:.2f}".replace(" 0.", " .") in text


@pytest.mark.skipif(not shutil.which("Rscript"), reason="no R")
def test_the_r_recipe_prints_the_icc(tmp_path):
    write_study(tmp_path, trial_table(persons=8, trials=4), analyses=["icc"])
    manual = (TEMPLATES.parent / "docs/manuscript.md").read_text(encoding="utf-8")
    (tmp_path / "recipe.R").write_text(re.search(r"(?s)```r\n(.*?)```", manual)[1], encoding="utf-8")
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["Rscript", "recipe.R"], cwd=tmp_path, env=os.environ | path, capture_output=True, check=True
    )
    expected = pd.read_csv(tmp_path / "reliability/results/estimates.csv").query("quantity == 'ICC(A,1)'")
    printed = [float(word) for word in done.stdout.split()[-3:]]
    assert printed == pytest.approx(list(expected[["estimate", "lower", "upper"]].iloc[0]), abs=1e-6)


def test_the_index_leads_with_the_studys_primary_question(full, tmp_path):
    write_index({"a": with_settings(full, dstudy={"scope": "stability"})}, tmp_path)
    assert "a Test–retest reliability 14" in text_of(tmp_path / "index.html")
