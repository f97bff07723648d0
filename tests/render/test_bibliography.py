"""Works that an author names, the software's own citation, and citation styles."""

from pathlib import Path

import pytest
import yaml

from reliability_report import __version__
from reliability_report.errors import InputError
from reliability_report.render.bibliography import citation_style, cited, work_named


@pytest.mark.parametrize(
    ("words", "citation"),
    [
        ("Clayson & Miller (2017)", "@clayson2017"),
        ("Clayson and Miller, 2017", "@clayson2017"),
        ("https://doi.org/10.1016/j.ijpsycho.2016.09.005", "@clayson2017"),
        ("Roach et al. (2020)", "@roach2020"),
        ("Clayson, Carbine, et al. (2021)", "@clayson2021"),
        ("Clayson et al. (2021)", ""),  # three works
        ("Clayson & Miller (2018)", ""),
        ("Clayson et al. (2017)", ""),
        ("our pilot study", ""),
        ("", ""),
    ],
)
def test_a_work_is_cited_only_if_the_words_name_just_that_one(words, citation):
    assert work_named(words) == citation


def test_a_labs_own_works_are_known(tmp_path):
    (tmp_path / "references").mkdir()
    (tmp_path / "references/own.bib").write_text("@book{own,\n author = {First, A.},\n year = {1999}\n}")
    assert work_named("First (1999)", tmp_path) == "@own"


def test_the_software_is_cited_with_its_version():
    assert f"version = {{{__version__}}}" in cited("[@software]")
    citation = yaml.safe_load((Path(__file__).parents[2] / "CITATION.cff").read_bytes())
    assert citation["version"] == __version__


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("natrue", "nature"), ("APA 7", "apa"), ("Neuro Image", "neuroimage")],
)
def test_an_unknown_style_gets_the_nearest_names(typed, meant):
    with pytest.raises(InputError, match=f"Did you mean [^?]*'{meant}'"):
        citation_style(typed, Path())
