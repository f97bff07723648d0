"""How the files beside this one were made, from simulated data, with a released commit on PYTHONPATH.

`python store.py 682606d` made those of that commit. They stand for what users of a release have on their
disks. Never make them again with later code.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import names

HERE = Path(__file__).resolve().parent
SHARED = """
date: 2026-01-01
resamples: 40
jobs: 1
renderer: embedded
planning: {persons: 16, trials: 12, if_missed: We will say so.}
"""
STUDIES = {
    "table": (
        "trials -o trials.csv --persons 20 --trials 10-16 --occasions 1 --events error,correct",
        """
title: A Table of Simulated Scores
data: trials.csv
columns: {person: person, event: event, trial: trial, score: score}
analyses: [gstudy, subject_level, sme, split_half]
difference: error,correct
gstudy: {sampler: {chains: 2, draws: 750}}
dstudy: {cut_score: 1}
next_study: {correlation: 0.4}
units: {score: µV}
to: html
""",
    ),
    "epochs": (
        "epochs -o . --persons 8 --trials 8 --channels F3,F4 --sampling-rate 100 --epoch-ms -50 250",
        """
title: Simulated Epochs
epochs: eeg/sub-{person}_ses-{occasion}.npz
measures:
  N1: {kind: mean_amplitude, channels: [F3], window_ms: [30, 90]}
  N1 latency: {kind: peak_latency, channels: [F3], window_ms: [30, 90], polarity: negative}
analyses: [gstudy, icc, sme, split_half, pointwise, asymmetry]
asymmetry: {epoch_s: 0.25, min_epochs: 4, segments: 2}
engine: reml
to: none
""",
    ),
    "sites": (
        "trials -o scores.csv --persons 8 --trials 1 --sites 3",
        """
title: Simulated Sites
data: scores.csv
columns: {person: person, site: site, occasion: occasion, score: score}
engine: reml
to: none
""",
    ),
    "retest": (
        "trials -o trials.csv --persons 24 --trials 10-30 --events error,correct",
        """
title: A Simulated Retest With a Difference
data: trials.csv
columns: {person: person, event: event, occasion: occasion, trial: trial, score: score}
difference: error,correct
engine: reml
next_study: {correlation: 0.4}
units: {score: µV}
to: html
""",
    ),
    "posterior": (
        "trials -o trials.csv --persons 20 --trials 10-16 --occasions 1",
        """
title: One Simulated Score
data: trials.csv
columns: {person: person, trial: trial, score: score}
to: none
""",
    ),
}
STUDIES |= {"epochs-2": STUDIES["epochs"], "sites-2": STUDIES["sites"]}
RELEASES = {
    "73f8e77": ["table", "epochs", "sites"],
    "682606d": ["retest", "posterior", "epochs-2", "sites-2"],
}


def run(folder, line):
    subprocess.run([sys.executable, "-m", "reliability_report", *line.split()], cwd=folder, check=True)


def write(path, content):
    path.write_text(json.dumps(content, indent=0, ensure_ascii=False) + "\n", encoding="utf-8")


def store(name, work):
    simulation, settings = STUDIES[name]
    run(work, f"simulate {simulation}")
    (work / "study.yml").write_text(settings + SHARED, encoding="utf-8")
    run(work, "plan study.yml -o plan --to none")
    (work / "study.yml").write_text(settings + SHARED + "plan: plan/plan.json\n", encoding="utf-8")
    run(work, "render study.yml -o out")
    run(work, "archive out -o archive.zip")
    (HERE / name).mkdir(exist_ok=True)
    for path in ("archive.zip", "plan/plan.json", "out/study.yml", "out/.reliability-report/written.json"):
        shutil.copy(work / path, HERE / name)
    run(work, "render study.yml -o out --to docx")
    write(HERE / name / "names.json", names.of_report(work / "out"))


if __name__ == "__main__":
    write(HERE / f"names-{sys.argv[1]}.json", names.of_interface())
    for study in sys.argv[2:] or RELEASES[sys.argv[1]]:
        with TemporaryDirectory() as folder:
            store(study, Path(folder))
