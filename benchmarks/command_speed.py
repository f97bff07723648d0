"""What the user waits for: the whole command on two cores, against one lme4 fit in the same run."""

import compileall
import os
import shutil
import subprocess
import sys
from contextlib import nullcontext, suppress
from itertools import dropwhile, repeat
from math import inf
from pathlib import Path
from resource import RUSAGE_CHILDREN, getrusage
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import pandas as pd
import psutil
import yaml
from gstudy_data import RETEST, lme4, trial_study
from gstudy_speed import PERSONS, TRIALS

import reliability_report
from reliability_report.compute.progress import meanwhile

CORES, REPEATS = 2, 3
ERN_TRIALS = Path(__file__).resolve().parents[2] / "shared/data/ern-flanker-retest/trials.csv.gz"

SIMULATED = {
    "data": "trials.csv",
    "columns": {role: role for role in ("person", "score", "occasion", "trial")},
}
GSTUDY = SIMULATED | {"analyses": ["gstudy"], "to": "none"}
ERN = {
    "data": str(ERN_TRIALS),
    "columns": {
        "person": "participant_id",
        "score": "MFN_0_100_FCz",
        "event": "response_type",
        "group": "group",
        "occasion": "session",
        "trial": "trial",
    },
    "keep": {"response_type": ["correct", "incorrect"], "rt_invalid": ["FALSE"]},
}
DIFFERENCE = ERN | {"difference": "incorrect,correct"}
REML = GSTUDY | {"engine": "reml", "resamples": 0}


class Row(NamedTuple):
    name: str
    study: dict
    target: float
    until_table: bool = False
    """Whether the clock stops once Table 1 has come through the pipe, and not at the end of the process."""


ROWS = (
    Row("The ERN study with its difference, until Table 1 is printed", DIFFERENCE, 6, until_table=True),
    Row("The same, with three documents", DIFFERENCE, 1),
    Row("The ERN study without the difference, three documents", ERN, 2),
    Row("The simulated study, default analyses, three documents", SIMULATED, 3),
    Row("The simulated study, Stan, G-study only, `--to none`", GSTUDY, 5),
    Row("The simulated study, REML without intervals, G-study only, `--to none`", REML, 11),
)


class Cost(NamedTuple):
    wall: float
    until_table: float
    cpu: float
    peak_bytes: int


def memory(process: psutil.Process) -> int:
    """Of a process and all below it, with shared pages counted once (proportional set size)."""
    total = 0
    with suppress(psutil.Error):
        for each in (process, *process.children(recursive=True)):
            with suppress(psutil.Error):
                total += each.memory_full_info().pss
    return total


def render(study: dict, folder: Path, jobs: int = CORES, *, watch_memory: bool = False) -> Cost:
    """Run the command with nothing cached. Reading its memory slows it, so a run is timed or watched."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "study.yml").write_text(yaml.safe_dump(study | {"renderer": "embedded", "jobs": jobs}))
    command = [sys.executable, "-m", "reliability_report", "render", "study.yml", "-o", "out"]
    start, cpu, peaks = perf_counter(), sum(getrusage(RUSAGE_CHILDREN)[:2]), [0]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        watched = psutil.Process(process.pid)
        with (
            meanwhile(lambda: peaks.append(memory(watched)), repeat(0.05)) if watch_memory else nullcontext()
        ):
            lines = [(perf_counter() - start, line.decode()) for line in process.stdout or ()]
    if process.returncode:
        sys.exit("".join(line for _, line in lines))
    cpu = sum(getrusage(RUSAGE_CHILDREN)[:2]) - cpu
    return Cost(perf_counter() - start, end_of_table(lines), cpu, max(peaks))


def end_of_table(lines: list[tuple[float, str]]) -> float:
    """When the blank line below Table 1 arrived, or infinity if no table was printed."""
    below_heading = dropwhile(lambda timed: not timed[1].startswith("Score "), lines)
    return next((seconds for seconds, line in below_heading if not line.strip()), inf)


def numbers(folder: Path) -> dict[str, bytes]:
    """Every table of results, byte for byte."""
    return {path.name: path.read_bytes() for path in (folder / "out/results").glob("*.csv")}


def measure(study: dict, folder: Path) -> tuple[list[Cost], int, bool]:
    """The timed runs, the peak memory, and whether one core gives the numbers that two give."""
    render(study, folder, jobs=1)
    alone = numbers(folder)
    peak = render(study, folder, watch_memory=True).peak_bytes
    costs = [render(study, folder) for _ in range(REPEATS)]
    return costs, peak, "estimates.csv" in alone and alone == numbers(folder)


def main() -> None:
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    compileall.compile_dir(Path(reliability_report.__file__).parent, quiet=1)  # as installing does
    levels, scores = trial_study(RETEST, PERSONS, TRIALS, seed=1)
    peer = lme4(RETEST, levels, scores[None])[0]
    print(f"One lme4 fit of {scores.size:,} scores takes {peer:.1f} s. Below, medians of {REPEATS} runs.\n")
    print("| Command | s | CPU s | Peak memory, GB | Ratio | Target | Same on one core |")
    print("|---|--:|--:|--:|--:|--:|---|")
    measured, missed = {}, []
    with TemporaryDirectory() as name:
        folder = Path(name)
        (pd.DataFrame(levels) + 1).assign(score=scores).to_csv(folder / "trials.csv", index=False)
        for row in ROWS:
            if not (folder / row.study["data"]).exists():
                print(f"| {row.name} | needs {row.study['data']} | | | | | |")
                continue
            if (key := repr(row.study)) not in measured:
                measured[key] = measure(row.study, folder)
            costs, peak, same = measured[key]
            wall = median(cost.until_table if row.until_table else cost.wall for cost in costs)
            used = "|" if row.until_table else f"{median(cost.cpu for cost in costs):.1f} | {peak / 1e9:.2f}"
            cells = f"{wall:.1f} | {used} | {peer / wall:.1f} | ≥ {row.target} | {'yes' if same else 'no'}"
            print(f"| {row.name} | {cells} |", flush=True)
            if peer / wall < row.target or not same:
                missed.append(row.name)
    if missed:
        sys.exit("\nToo slow, or not the same on one core: " + "; ".join(missed))


if __name__ == "__main__":
    main()
