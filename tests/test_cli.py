import os
import subprocess
import sys

import pandas as pd
import pytest

from reliability_report.analyses.gtheory import fitting
from reliability_report.pipeline.manifest import checksums
from tests.helpers import command, trial_table, write_study

FRAME = trial_table()
QUICK_STAN = {"engine": "stan", "analyses": "gstudy"}


def test_help_starts_without_the_scientific_stack():
    arguments = [sys.executable, "-X", "importtime", "-m", "reliability_report", "render", "--help"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    assert "--threshold" in done.stdout
    assert {"typer", "numpy", "pandas", "scipy", "altair", "stanli"} & set(done.stderr.split()) == {"typer"}


@pytest.mark.parametrize(
    ("frame", "options", "words"),
    [
        (FRAME, ["--person=person", "--score=scroe"], "Did you mean 'score'?"),
        (FRAME.assign(score=["high", *FRAME.score[1:]]), [], "'high'"),
        (FRAME[FRAME.person == "p01"], [], "person"),
        (trial_table(trials=1, occasions=1), [], "trial"),
        (FRAME.assign(score=2.5), [], "is constant"),
        (FRAME, ["--keep=occasion"], "--keep takes a column and its values"),
        (FRAME, ["--threshold=80"], "threshold"),
        (FRAME, ["--analyses=gstudy,ic"], "Did you mean 'icc'?"),
        (trial_table(occasions=1), ["--analyses=icc"], "needs an occasion column"),
        (trial_table(events=2), ["--difference=e1,e3"], "Available: e1, e2"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(tmp_path, frame, options, words):
    frame.to_csv(tmp_path / "trials.csv", index=False)
    status, printed = command("render", tmp_path / "trials.csv", "-o", tmp_path / "out", *options)
    assert status == 2 and printed.count("Error: ") == 1 and words in printed.split("Error: ")[1]
    assert not (tmp_path / "out").exists()


def test_init_writes_a_study_that_renders_as_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.rename(columns={"person": "id", "occasion": "time", "score": "meas"}).to_csv("era.csv", index=False)
    status, printed = command("init", "era.csv")
    assert status == 0 and "person: id" in printed and "occasion: time" in printed
    assert command("init", "era.csv")[0] == 2
    quick = ("--analyses=icc", "--to=none")
    assert "Guessed" not in command("render", "study.yml", "-o", "a", *quick)[1]
    assert "Guessed the columns. person: id" in command("render", "era.csv", "-o", "b", *quick)[1]
    assert checksums(tmp_path / "a/results") == checksums(tmp_path / "b/results") != {}


def test_without_documents_the_warnings_are_printed(tmp_path):
    mirrored = FRAME.assign(score=FRAME.score.where(FRAME.occasion == "T1", -FRAME.score))
    status, printed = command(
        "render", write_study(tmp_path, mirrored, analyses="icc"), "-o", tmp_path / "out"
    )
    assert status == 0 and "Note: The intraclass correlation was negative" in printed


def test_a_model_that_does_not_converge_is_written_with_status_3(tmp_path):
    sampler = {"chains": 2, "warmup": 20, "draws": 20}
    study = write_study(tmp_path, trial_table(occasions=1), gstudy={"sampler": sampler}, **QUICK_STAN)
    status, printed = command("render", study, "-o", tmp_path / "out")
    assert status == 3 and "did not converge" in printed
    assert "var_person" in set(pd.read_csv(tmp_path / "out/results/estimates.csv").quantity)


@pytest.fixture
def fits(monkeypatch):
    """The scores of every fit that is really made."""
    made, fit = [], fitting.fit
    monkeypatch.setattr(fitting, "fit", lambda *a, **k: made.append(a[0].scores) or fit(*a, **k))
    return made


def test_fits_are_reused_until_the_data_or_a_prior_changes(tmp_path, fits):
    def samples(frame, **settings):
        fits.clear()
        assert (
            command("render", write_study(tmp_path, frame, **QUICK_STAN, **settings), "-o", tmp_path / "out")[
                0
            ]
            == 0
        )
        return bool(fits)

    frame = trial_table(occasions=1)
    assert samples(frame)
    assert not samples(frame, title="Other", threshold=0.7, paper="a4", labels={"score": "ERN"})
    assert samples(frame, gstudy={"priors": {"trial": 0.5}})
    assert samples(frame[1:])


def test_an_interrupted_run_keeps_the_earlier_report_and_its_finished_fits(tmp_path, fits, monkeypatch):
    out, frame = tmp_path / "out", trial_table(events=3, occasions=1)
    command("render", write_study(tmp_path, frame, analyses="sme"), "-o", out)
    earlier, study = checksums(out), write_study(tmp_path, frame, **QUICK_STAN)

    def interrupted(*arguments, fit=fitting.fit, **options):
        if len({scores[0] for scores in (*fits, arguments[0].scores)}) == 3:
            raise KeyboardInterrupt
        return fit(*arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(fitting, "fit", interrupted)
        assert command("render", study, "-o", out)[0] == 130
    assert earlier.items() <= checksums(out).items()
    fits.clear()
    assert command("render", study, "-o", out)[0] == 0
    assert len({scores[0] for scores in fits}) == 1


def test_output_is_the_same_bytes_in_any_folder_time_zone_locale_and_number_of_jobs(tmp_path):
    settings = {"engine": "stan", "to": "html,pdf,docx", "renderer": "embedded", "date": None}
    places = {
        tmp_path / "a": ({"TZ": "UTC", "LC_ALL": "C", "PYTHONHASHSEED": "1"}, "1"),
        tmp_path / "bé b/c": ({"TZ": "Pacific/Kiritimati", "LC_ALL": "C.UTF-8", "PYTHONHASHSEED": "2"}, "2"),
    }
    for folder, (environment, jobs) in places.items():
        write_study(folder, trial_table(occasions=1, groups=2), **settings)
        subprocess.run(
            [sys.executable, "-m", "reliability_report", "render", "study.yml", "-o", "out", "--jobs", jobs],
            cwd=folder,
            env=os.environ | environment | {"SOURCE_DATE_EPOCH": "1767310000"},
            check=True,
        )
    first, second = ({n: d for n, d in checksums(f / "out").items() if n[0] != "."} for f in places)
    assert first == second and {"report.html", "report.pdf", "report.docx", "manifest.json"} < set(first)
    assert "date: '2026-01-01'" in (tmp_path / "a/out/study.yml").read_text()
    assert tmp_path.name not in (tmp_path / "a/out/manifest.json").read_text()


def test_several_studies_get_a_folder_each_and_an_index(tmp_path):
    studies = [
        write_study(tmp_path / name, trial_table(seed=n), analyses="icc") for n, name in enumerate("ab")
    ]
    assert command("render", *studies, "-o", tmp_path / "out")[0] == 0
    index = (tmp_path / "out/index.html").read_text(encoding="utf-8")
    assert all(f'href="{name}/results/estimates.csv"' in index for name in "ab")
    assert checksums(tmp_path / "out/a/results") != checksums(tmp_path / "out/b/results")

    write_study(tmp_path / "b", FRAME, keep={"occasion": "T9"})
    status, printed = command("render", *studies, "-o", tmp_path / "none")
    assert status == 2 and str(studies[1]) in printed and not (tmp_path / "none").exists()
