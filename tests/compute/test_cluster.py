import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from distributed import Client, LocalCluster

import reliability_report as rr
from reliability_report.compute import workers
from reliability_report.compute.progress import meanwhile
from reliability_report.compute.workers import Workers
from tests.compute.fits import draw, eventually
from tests.helpers import trial_table, write_study


@pytest.fixture(scope="module")
def scheduler():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster.scheduler_address


def test_a_worker_killed_on_the_way_loses_nothing(scheduler, tmp_path):
    log = tmp_path / "log"
    tasks = [{"seed": seed} for seed in range(6)]
    dying = [task | {"log": str(log), "then": "die once"} if task["seed"] == 2 else task for task in tasks]
    results = Workers(scheduler=scheduler).map(draw, dying, "Fitting")
    assert log.read_text().split() == ["2", "2"]
    assert [list(r["draws"]) for r in results] == [
        list(r["draws"]) for r in Workers().map(draw, tasks, "Fitting")
    ]


def test_stan_fits_are_identical_to_a_serial_run(scheduler, monkeypatch):
    monkeypatch.setattr(workers, "MANY", 0)
    frame = trial_table(occasions=1, events=2)
    serial = rr.gstudy(frame, jobs=1).table
    pd.testing.assert_frame_equal(rr.gstudy(frame, scheduler=scheduler).table, serial, check_exact=True)
    pd.testing.assert_frame_equal(rr.gstudy(frame, jobs=2).table, serial, check_exact=True)


def test_a_lost_scheduler_gets_one_clear_message(tmp_path):
    file = tmp_path / "scheduler.json"
    options = ["--host", "127.0.0.1", "--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", *options, "--scheduler-file", file]
    with ThreadPoolExecutor() as background, subprocess.Popen(command) as process:
        try:
            with Client(scheduler_file=str(file), timeout=120, set_as_default=False) as watcher:
                address = watcher.scheduler.address
                run = background.submit(Workers(scheduler=address).map, draw, [{"seed": 1}], "Fitting")
                eventually(lambda: watcher.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)))
        finally:
            process.kill()
        with pytest.raises(rr.InputError, match=f"scheduler at {address} was lost"):
            run.result(timeout=120)


def test_the_command_tells_of_no_workers_and_of_a_lost_scheduler_without_a_traceback(tmp_path):
    file = tmp_path / "scheduler.json"
    options = ["--host", "127.0.0.1", "--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start = [sys.executable, "-m", "distributed.cli.dask_scheduler", *options, "--scheduler-file", file]
    with subprocess.Popen(start) as scheduler:
        try:
            eventually(lambda: file.exists() and file.read_text().endswith("}"))
            study = write_study(tmp_path, trial_table(), scheduler=json.loads(file.read_text())["address"])
            render = [sys.executable, "-m", "reliability_report", "render", study]
            run = subprocess.Popen(render, stderr=subprocess.PIPE, encoding="utf-8", errors="replace")
            with meanwhile(run.kill, [120]):
                assert any("has no workers" in line for line in run.stderr)
        finally:
            scheduler.kill()
    rest = [line for line in run.communicate(timeout=120)[1].splitlines() if " done" not in line]
    assert run.returncode == 2 and len(rest) == 1 and "was lost" in rest[0], rest
