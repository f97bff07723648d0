import json
import re
import shutil
import zipfile
from io import BytesIO
from random import Random
from urllib.parse import unquote

import bagit
import pandas as pd
import pytest
import yaml

from reliability_report import report
from reliability_report.archive.bag import write_bag
from tests.archive.tampering import entries
from tests.helpers import command, trial_table, write_study


@pytest.fixture(autouse=True)
def seeded_pseudonyms(monkeypatch):
    monkeypatch.setattr("reliability_report.archive.pseudonymous_data.SystemRandom", lambda: Random(0))


def test_it_is_a_valid_bag_that_renders_again(archived, tmp_path):
    shutil.unpack_archive(archived / "report.zip", tmp_path)
    bag = tmp_path / "reliability-report"
    assert bagit.Bag(str(bag)).validate()
    assert command("render", bag / "data/study.yml", "-o", tmp_path / "again")[0] == 0
    for name in ("results/estimates.csv", "results/plan.json"):
        assert (tmp_path / "again" / name).read_bytes() == (archived / "out" / name).read_bytes()


def test_the_crate_describes_every_file_and_the_pins_hold_the_sampler(archived):
    files = entries(archived / "report.zip")
    graph = {node["@id"]: node for node in json.loads(files["data/ro-crate-metadata.json"])["@graph"]}
    parts = {f"data/{unquote(part['@id'])}" for part in graph["./"]["hasPart"]}
    assert parts == {name for name in files if name.startswith("data/")} - {"data/ro-crate-metadata.json"}
    assert {"name", "description", "datePublished", "license"} <= graph["./"].keys()
    assert graph[graph["./"]["author"][0]["@id"]]["name"] == "The Lab"
    applications = [node for node in graph.values() if "SoftwareApplication" in node["@type"]]
    assert applications and all({"name", "url", "version"} <= node.keys() for node in applications)
    assert graph[graph["#run"]["instrument"]["@id"]]["name"] == "reliability-report"
    assert re.search(rb"(?m)^stanli==\d", files["data/requirements.txt"])


def test_the_same_study_elsewhere_gives_the_same_bytes_and_no_path(archived, tmp_path):
    shutil.copytree(archived, tmp_path / "moved", ignore=shutil.ignore_patterns("out"))
    command("render", tmp_path / "moved/study.yml", "-o", tmp_path / "a/b")
    command("archive", tmp_path / "a/b", "-o", tmp_path / "other name.zip")
    assert (tmp_path / "other name.zip").read_bytes() == (archived / "report.zip").read_bytes()
    assert not [
        name for name, text in entries(archived / "report.zip").items() if archived.name.encode() in text
    ]


@pytest.mark.parametrize(
    ("name", "old", "words"),
    [
        ("out/results/estimates.csv", "0.", "estimates.csv was changed"),
        ("out/study.yml", "threshold: 0.", "study.yml were changed"),
        ("trials.csv", "p0", "trials.csv was changed"),
    ],
)
def test_a_report_that_no_longer_fits_its_manifest_is_refused(archived, tmp_path, name, old, words):
    copy = shutil.copytree(archived, tmp_path / "copy")
    (copy / name).write_text((copy / name).read_text().replace(old, f"{old}1", 1))
    status, printed = command("archive", copy / "out", "-o", tmp_path / "new.zip")
    assert (status, words in printed, (tmp_path / "new.zip").exists()) == (2, True, False)


def test_somebody_elses_file_is_not_overwritten(archived, tmp_path):
    (tmp_path / "thesis.zip").write_text("mine")
    assert command("archive", archived / "out", "-o", tmp_path / "thesis.zip")[0] == 2
    assert (tmp_path / "thesis.zip").read_text() == "mine"


def test_the_archive_is_a_new_file_of_its_folder(archived, tmp_path, monkeypatch):
    """On Windows, only such a file gets the folder's permissions."""

    def private(payload, info, target):
        write_bag(payload, info, target)
        target.chmod(0o600)

    monkeypatch.setattr("reliability_report.archive.pack.write_bag", private)
    (tmp_path / "usual").touch()
    command("archive", archived / "out", "-o", tmp_path / "a.zip")
    assert {path.name: path.stat().st_mode for path in tmp_path.iterdir()} == dict.fromkeys(
        ("a.zip", "usual"), (tmp_path / "usual").stat().st_mode
    )


def test_without_data_verification_needs_the_right_ones(archived, tmp_path):
    command("archive", archived / "out", "-o", target := tmp_path / "bare.zip", "--no-data")
    assert not [name for name in entries(target) if name.startswith("data/input")]
    status, printed = command("verify", target)
    assert status == 2 and "--data" in printed
    assert (
        command("verify", target, "--data", shutil.copy(archived / "trials.csv", tmp_path / "renamed.csv"))[0]
        == 0
    )
    assert command("verify", target, "--data", archived)[0] == 0
    trial_table(seed=1).to_csv(tmp_path / "other.csv", index=False)
    assert command("verify", target, "--data", tmp_path / "other.csv")[0] == 1


def test_a_report_from_memory_is_archived_without_data(tmp_path):
    report(frame := trial_table(), tmp_path / "out", analyses="icc", to="none")
    assert "in memory" in command("archive", tmp_path / "out", "-o", tmp_path / "a.zip")[1]
    command("archive", tmp_path / "out", "-o", tmp_path / "a.zip", "--no-data")
    frame.to_csv(tmp_path / "saved.csv", index=False)
    assert command("verify", tmp_path / "a.zip", "--data", tmp_path / "saved.csv")[0] == 0


def round_trip(study, *options):
    """Render, archive and verify. Gives the archive's files."""
    out, target = study.parent / "out", study.parent / "a b.zip"
    for step in (("render", study, "-o", out), ("archive", out, "-o", target, *options), ("verify", target)):
        status, printed = command(*step)
        assert status == 0, printed
    assert "agree exactly" in printed
    return entries(target)


def test_a_study_planned_from_an_earlier_report_verifies(archived, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    shutil.copytree(archived / "out", tmp_path / "the pilot")
    settings = {"planning": {"earlier_report": "~/the pilot", "persons": 20}, "analyses": "icc"}
    assert (
        command("plan", write_study(tmp_path / "a", trial_table(), **settings), "-o", tmp_path / "p")[0] == 0
    )
    round_trip(write_study(tmp_path / "a", trial_table(), plan="~/p", **settings))


def test_eeg_files_that_were_left_out_are_archived_too(tmp_path):
    command("simulate", "epochs", "-o", tmp_path, "--persons", 5, "--trials", 8, "--sampling-rate", 100)
    settings = yaml.safe_load((tmp_path / "study.yml").read_text())
    files = round_trip(write_study(tmp_path, **settings | {"analyses": "icc", "drop": {"person": "s2"}}))
    assert re.search(rb"(?m)^pymatreader==\d", files["data/requirements.txt"])


def test_a_wide_table_with_numbers_for_ids_gets_pseudonyms(tmp_path):
    frame = trial_table(persons=11, occasions=1)
    frame = frame.assign(person=[700 + 9 * int(p[1:]) for p in frame.person], trial=frame.index % 12)
    wide = frame.pivot(index="person", columns="trial", values="score").add_prefix("Cz_").reset_index()
    columns = {"person": "person", "score": "ern", "wide": "{electrode}_{trial}"}
    command("plan", write_study(tmp_path, wide, columns=columns), "-o", tmp_path / "plan")
    files = round_trip(write_study(tmp_path, wide, columns=columns, plan="plan"), "--pseudonymize")
    assert set(pd.read_csv(BytesIO(files["data/results/sme.csv"])).person) == {
        f"anon-{n + 1:02}" for n in range(11)
    }
    assert pd.read_csv(BytesIO(files["data/results/deviations.csv"])).empty


def test_crossed_events_and_blocks_get_pseudonyms(tmp_path):
    frame = trial_table(persons=8, trials=8, events=2).rename(columns={"occasion": "hand"})
    frame = frame.assign(block=frame.index % 8 // 4, trial=frame.index % 4, time=frame.index + 1e9)
    columns = {"person": "person", "score": "score", "event": ["event", "hand"], "trial": "trial"}
    study = write_study(tmp_path, frame, columns=columns, analyses="split_half")
    table = pd.read_csv(BytesIO(round_trip(study, "--pseudonymize")["data/input/scores.csv"]))
    assert set(table) == set(frame) - {"time"}


def test_home_sites_get_pseudonyms(tmp_path):
    frame = trial_table(persons=8, trials=3, occasions=4)
    number = frame.occasion.str[1].astype(int)
    frame = frame.assign(site=(number > 2).map({True: "east", False: "west"}), occasion=number % 2)
    homes = dict(zip(frame.person.unique(), ["east", "west"] * 4, strict=True))
    study = write_study(tmp_path, frame, analyses="gstudy", resamples=0, gstudy={"home_sites": homes})
    assert not re.search(rb"\bp0\d\b", b" ".join(round_trip(study, "--pseudonymize").values()))


def everything_in(archive):
    """The names and text of all files, and of the files inside Word and Excel files."""
    with zipfile.ZipFile(archive) as file:
        contents = [file.read(name) for name in file.namelist()]
        inner = [everything_in(BytesIO(content)) for content in contents if content.startswith(b"PK")]
        return b"\n".join([*map(str.encode, file.namelist()), *contents, *inner])


def test_pseudonyms_leave_no_id_and_change_numbers_by_chance_alone(tmp_path):
    frame = trial_table(persons=12).assign(born="1984-05-06")
    frame = frame[(frame.person != "p03") | (frame.occasion == "T1")]
    for person, rows in frame.groupby("person"):
        rows.drop(columns="person").to_csv(tmp_path / f"Quux{int(person[1:])}_erp.csv", index=False)
    study = write_study(
        tmp_path,
        data="{person}_erp.csv",
        columns={"score": "score", "occasion": "occasion"},
        drop={"person": "Quux7"},
        title="Without Quux7",
        analyses="icc,sme",
        sme={"bootstrap": True},
        to="html,docx",
        renderer="embedded",
    )
    command("render", study, "-o", tmp_path / "out")
    assert "Quux3" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    status, printed = command("archive", tmp_path / "out", "-o", tmp_path / "a.zip", "--pseudonymize")
    assert status == 0, printed
    assert not re.search(rb"Quux\d|1984-05-06", everything_in(tmp_path / "a.zip"))

    before = pd.read_csv(tmp_path / "out/results/estimates.csv")
    after = pd.read_csv(BytesIO(entries(tmp_path / "a.zip")["data/results/estimates.csv"]))
    icc, after_icc = (table.query("analysis == 'icc'").drop(columns="person") for table in (before, after))
    pd.testing.assert_frame_equal(after_icc, icc, rtol=1e-12)
    assert sorted(after.quantity) == sorted(before.quantity) and "Monte Carlo error" in printed
    status, printed = command("verify", tmp_path / "a.zip")
    assert status == 0 and "agree exactly" in printed


def test_nothing_in_an_archive_follows_the_order_of_the_ids(tmp_path, monkeypatch):
    monkeypatch.undo()
    frame = trial_table(persons=20, trials=3)
    study = write_study(tmp_path, frame, analyses="icc", keep={"person": list(frame.person.unique()[1:])})
    by_mean, orders = frame.groupby("person").score.mean().round(6), []
    for _ in range(2):
        files = round_trip(study, "--pseudonymize")
        table = pd.read_csv(BytesIO(files["data/input/scores.csv"]))
        kept = yaml.safe_load(files["data/study.yml"])["keep"]["person"]
        assert table.person.is_monotonic_increasing and kept == sorted(kept)
        orders.append(list(table.groupby("person").score.mean().round(6)))
    assert sorted(orders[0]) == sorted(by_mean)
    assert list(by_mean) != orders[0] != orders[1]  # By chance, once in 20 factorial.


def test_pseudonyms_without_data_leave_the_author_a_table_to_verify_with(archived, tmp_path):
    options = ("archive", archived / "out", "-o", tmp_path / "a.zip", "--pseudonymize", "--no-data")
    assert command(*options)[0] == command(*options)[0] == 0
    assert not re.search(rb"\bp0\d\b", entries(tmp_path / "a.zip")["data/results/estimates.csv"])
    assert command("verify", tmp_path / "a.zip", "--data", tmp_path / "a-data.csv")[0] == 0
    (tmp_path / "a-data.csv").write_text("mine")
    assert command(*options)[0] == 2 and (tmp_path / "a-data.csv").read_text() == "mine"


def test_eeg_files_get_pseudonyms_only_without_data(tmp_path):
    command("simulate", "epochs", "-o", tmp_path, "--persons", 5, "--trials", 8, "--sampling-rate", 100)
    command(
        "render",
        tmp_path / "study.yml",
        "-o",
        tmp_path / "out",
        "--analyses=icc,sme",
        "--resamples=20",
        "--to=none",
    )
    options = ("archive", tmp_path / "out", "-o", tmp_path / "a.zip", "--pseudonymize")
    assert command(*options)[0] == 2
    assert command(*options, "--no-data")[0] == 0
    assert b"sub-" not in everything_in(tmp_path / "a.zip")
    names = sorted(json.loads(entries(tmp_path / "a.zip")["data/manifest.json"])["data"])
    assert [int(re.search(r"(\d+)\.npz", name)[1]) for name in names] == list(range(1, 11))
    assert command("verify", tmp_path / "a.zip", "--data", tmp_path / "eeg")[0] == 0


def test_a_plan_that_names_persons_cannot_get_pseudonyms(tmp_path):
    settings = {"analyses": "icc", "drop": {"person": "p01"}}
    command("plan", write_study(tmp_path, trial_table(), **settings), "-o", tmp_path / "plan")
    command("render", write_study(tmp_path, trial_table(), plan="plan", **settings), "-o", tmp_path / "out")
    assert (
        "The plan selects"
        in command("archive", tmp_path / "out", "-o", tmp_path / "a.zip", "--pseudonymize")[1]
    )
