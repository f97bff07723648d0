"""What the releases wrote still opens, and whatever they named is still there. See store.py."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.helpers import command
from tests.released import names

HERE = Path(__file__).parent
STUDIES = ["table", "epochs", "sites", "retest", "posterior", "epochs-2", "sites-2"]


def lost(stored, found):
    kinds = json.loads(stored.read_bytes())
    return [f"{kind}: {name}" for kind in kinds for name in kinds[kind] if name not in found[kind]]


@pytest.mark.parametrize("release", ["73f8e77", "682606d"])
def test_every_flag_study_file_key_template_and_macro_is_kept(release):
    assert lost(HERE / f"names-{release}.json", names.of_interface()) == []


@pytest.mark.parametrize("name", STUDIES)
def test_an_archive_verifies(name):
    status, printed = command("verify", HERE / name / "archive.zip", "--jobs", 1)
    assert status == 0, printed


@pytest.mark.parametrize("name", STUDIES)
def test_a_result_folder_can_be_archived_and_planned_from(on_disk, name):
    folder = on_disk(name)
    assert command("archive", folder / "out", "-o", folder / "again.zip")[0] == 0
    study = (folder / "out/study.yml").read_text(encoding="utf-8")
    study = re.sub(r"(?m)^plan: .*", "", study).replace("earlier_report: null", "earlier_report: .")
    (folder / "out/next.yml").write_text(study.replace("persons: 16", "persons: null"), encoding="utf-8")
    status, printed = command("plan", folder / "out/next.yml", "-o", folder / "next", "--to", "none")
    assert status == 0, printed
    samples = json.loads((folder / "next/plan.json").read_bytes())["samples"]
    assert samples[0]["persons"] > 2


@pytest.mark.parametrize("name", STUDIES)
def test_a_filled_in_study_file_gives_every_file_column_row_and_variable(on_disk, name):
    """Over the earlier report, against the stored plan, with a lab's template, in either form."""
    folder = on_disk(name)
    out, study = folder / "out", folder / "out/mine.yml"
    deviations = pd.read_csv(out / "results/deviations.csv")
    settings = (out / "study.yml").read_text(encoding="utf-8")
    settings = (
        settings if name == "sites" else re.sub(r"(?m)^form: full\n|^sections:\n(- .*\n)+", "", settings)
    )
    study.write_text(settings.replace("templates: null", "templates: ../lab"), encoding="utf-8")
    shutil.copytree(HERE / "lab", folder / "lab")

    status, printed = command("render", study, "-o", out, "--to", "docx", "--jobs", 1)
    assert status == 0, printed
    assert lost(HERE / name / "names.json", names.of_report(out)) == []
    pd.testing.assert_frame_equal(pd.read_csv(out / "results/deviations.csv"), deviations)
    text = (out / "report.qmd").read_text(encoding="utf-8")
    assert json.loads((HERE / name / "plan.json").read_bytes())["fingerprint"] in text
    assert ("#tbl-checklist" in text) == (name == "sites")
    assert ("The sessions were two weeks apart." in text) == name.startswith(("epochs", "retest"))
    assert ("Our lab's short text on the G-study." in text) == (name != "sites")
