"""The number on which the tutorial ends is the one that its study gives."""

import re
from pathlib import Path

import pandas as pd

from tests.helpers import command

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text(encoding="utf-8")


def test_the_tutorial_quotes_its_own_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command(*re.search(r"reliability-report (simulate .*)", PAGE)[1].split())
    Path("study.yml").write_text(re.search(r'(?s)title="study.yml"\n(.*?)```', PAGE)[1], encoding="utf-8")
    command("render", "study.yml", "--analyses", "gstudy", "--engine", "reml", "--jobs", "1", "--to", "none")
    estimates = pd.read_csv("study-report/results/estimates.csv")
    answer = estimates.query(re.search(r'query\("(.*)"\)', PAGE)[1])
    quoted = re.search(
        r"consistency of (\.\d\d), with a 95% interval from (\.\d\d) to (\.\d\d)", PAGE
    ).groups()
    assert answer[["estimate", "lower", "upper"]].round(2).to_numpy().tolist() == [list(map(float, quoted))]
