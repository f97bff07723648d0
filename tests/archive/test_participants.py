"""The participants' table and a BIDS folder in the plan, the archive, the pseudonyms and `verify`."""

import re
from io import BytesIO

import pandas as pd
import pytest

from tests.archive.tampering import entries, rewritten
from tests.helpers import command, trial_table, write_study


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("participants")
    ids = [f"sub-p{n:02}" for n in range(1, 26)]
    people = {
        "participant_id": ids,
        "diagnosis": (["a", "b"] * 13)[:25],
        "worry": range(25),
        "town": "Quuxton",
    }
    pd.DataFrame(people).to_csv(folder / "people.tsv", sep="\t", index=False)
    settings = {
        "participants": "people.tsv",
        "columns": {"person": "person", "score": "score", "occasion": "occasion", "group": "diagnosis"},
        "analyses": "icc,sme",
        "correlate": {"worry": 0.9},
        "population": "adults, though not SUB-P03",
    }
    frame = trial_table(persons=24, trials=6)
    assert command("plan", write_study(folder, frame, **settings), "-o", folder / "plan")[0] == 0
    assert (
        command("render", write_study(folder, frame, plan="plan", **settings), "-o", folder / "out")[0] == 0
    )
    return folder


def test_the_table_is_archived_and_an_edit_of_it_is_noticed(folder, tmp_path):
    assert command("archive", folder / "out", "-o", tmp_path / "a.zip")[0] == 0
    assert entries(tmp_path / "a.zip")["data/participants/people.tsv"] == (folder / "people.tsv").read_bytes()
    assert command("verify", tmp_path / "a.zip")[0] == 0
    edits = {"participants/people.tsv": lambda text: text.replace("\ta\t", "\tb\t", 1)}
    status, printed = command("verify", rewritten(tmp_path / "a.zip", tmp_path / "b.zip", edits))
    assert status == 1 and "people.tsv was changed" in printed


def test_with_pseudonyms_it_keeps_only_the_rows_and_columns_that_the_study_uses(folder, tmp_path):
    status, printed = command("archive", folder / "out", "-o", tmp_path / "a.zip", "--pseudonymize")
    assert status == 0, printed
    files = entries(tmp_path / "a.zip")
    people = pd.read_csv(BytesIO(files["data/participants/participants.csv"]))
    assert set(people) == {"participant_id", "diagnosis", "worry"} and sorted(people.worry) == [*range(24)]
    assert not [name for name, content in files.items() if re.search(rb"(?i)Quuxton|\bp\d\d\b", content)]
    assert pd.read_csv(BytesIO(files["data/results/deviations.csv"])).empty


def test_without_data_the_table_is_found_beside_the_scores(folder, tmp_path):
    assert command("archive", folder / "out", "-o", tmp_path / "a.zip", "--no-data")[0] == 0
    assert not [name for name in entries(tmp_path / "a.zip") if "people" in name]
    assert command("verify", tmp_path / "a.zip", "--data", folder / "trials.csv")[0] == 0


@pytest.mark.parametrize("options", [(), ("--pseudonymize", "--no-data")])
def test_a_bids_study_is_archived_and_verified(tmp_path, options):
    small = ("--persons", 6, "--trials", 6, "--sampling-rate", 100)
    assert command("simulate", "epochs", "--bids", "-o", tmp_path / "sim", *small)[0] == 0
    assert "init" in command("render", tmp_path / "sim")[1]
    measures = {"N1": {"kind": "mean_amplitude", "channels": ["Cz"], "window_ms": [30, 90]}}
    study = write_study(tmp_path, epochs="sim", columns={"group": "group"}, measures=measures, analyses="icc")
    status, printed = command("render", study, "-o", tmp_path / "out")
    assert status == 0, printed
    status, printed = command("archive", tmp_path / "out", "-o", tmp_path / "a.zip", *options)
    assert status == 0, printed
    status, printed = command("verify", tmp_path / "a.zip", *["--data", tmp_path / "sim"] * bool(options))
    assert status == 0 and "agree exactly" in printed, printed
