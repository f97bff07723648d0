import os
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

from reliability_report.compute import cluster, progress, workers
from reliability_report.compute.cache import FitCache, fit_key
from reliability_report.compute.workers import MANY, Failure, Workers
from reliability_report.errors import InputError
from tests.compute.fits import draw, eventually, wait


def assert_drawn(results, seeds):
    for result, seed in zip(results, seeds, strict=True):
        np.testing.assert_array_equal(result["draws"], np.random.default_rng(seed).normal(size=5))


@pytest.mark.parametrize(("jobs", "then"), [(1, "fail"), (2, "fail"), (2, "die")])
def test_one_failure_loses_no_others(jobs, then):
    tasks = [{"seed": 0, "then": then}, *({"seed": seed} for seed in range(1, MANY + 1))]
    failed, *others = Workers(jobs).map(draw, tasks, "Fitting")
    assert isinstance(failed, Failure)
    assert ("singular" if then == "fail" else "died") in failed.reason
    assert_drawn(others, range(1, MANY + 1))


@pytest.mark.parametrize("jobs", [1, 2])
def test_bad_input_is_not_mistaken_for_a_failed_fit(jobs):
    with pytest.raises(InputError, match="no such design"):
        Workers(jobs).map(draw, [{"seed": seed, "then": "refuse"} for seed in range(MANY + 1)], "Fitting")


def test_a_stopped_run_resumes_from_its_finished_fits(tmp_path):
    log, workers = tmp_path / "log", Workers(cache=FitCache(tmp_path / "fits"))
    tasks = [{"seed": seed, "log": str(log)} for seed in range(3)]
    with pytest.raises(InputError):
        workers.map(draw, [*tasks[:2], {"seed": 9, "then": "refuse"}], "Fitting")
    assert_drawn(workers.map(draw, tasks, "Fitting"), range(3))
    assert log.read_text().split() == ["0", "1", "2"]


def test_a_damaged_fit_is_computed_again(tmp_path):
    workers = Workers(cache=FitCache(tmp_path))
    workers.map(draw, [{"seed": 1}], "Fitting")
    (stored,) = tmp_path.iterdir()
    stored.write_bytes(stored.read_bytes()[:100])
    assert_drawn(workers.map(draw, [{"seed": 1}], "Fitting"), [1])


def test_keys_follow_content():
    values = [np.zeros(4), np.zeros((2, 2)), np.zeros(4, int), [[1], 2], [1, [2]], "1", 1, 1.0, None]
    assert len({fit_key(draw, {"x": value}) for value in values}) == len(values)
    assert fit_key(draw, {"x": np.arange(8.0)[::2]}) == fit_key(draw, {"x": np.array([0.0, 2, 4, 6])})


def test_no_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answered"):
            Workers(scheduler=address).map(draw, [{"seed": 1}], "Fitting")


def test_quick_fits_start_no_worker_and_get_all_the_cores(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(workers, "START_SECONDS", 600)
    tasks = [{"folder": str(tmp_path), "name": name} for name in "abcd"]
    for results in (Workers(3).map(wait, tasks, "Fitting"), Workers(3).stream(wait, tasks, 4)):
        assert [(each["process"], each["threads"]) for each in results] == [(os.getpid(), 3)] * 4
    assert capsys.readouterr() == ("", "")


def test_workers_take_the_rest_while_a_slow_fit_leaves_cores_idle(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "START_SECONDS", 0.05)
    tasks = [{"folder": str(tmp_path), "name": "a", "until": "b"}, {"folder": str(tmp_path), "name": "b"}]
    first, second = Workers(2).map(wait, tasks, "Fitting")
    assert first["process"] == os.getpid() != second["process"]


def test_a_stream_keeps_order_holds_few_tasks_and_survives_a_death(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "START_SECONDS", -1)
    made, log, cached = [], tmp_path / "log", Workers(2, FitCache(tmp_path / "fits"))

    def task(seed):
        made.append(seed)
        return {"seed": seed, "log": str(log), "then": "die" if seed == 3 else None}

    cached.map(draw, [task(5)], "Fitting")
    made.clear()
    for seed, result in enumerate(cached.stream(draw, map(task, range(12)), 12)):
        assert len(made) <= seed + 4
        if seed == 3:
            assert "died" in result.reason
        else:
            assert_drawn([result], [seed])
    assert seed == 11
    assert log.read_text().split().count("5") == 1


def test_workers_end_with_a_render_that_is_killed(tmp_path):
    script = f"""
from reliability_report.compute.workers import Workers
from tests.compute.fits import wait
Workers(2).map(wait, [dict(folder={str(tmp_path)!r}, name=str(n), until="never") for n in range(30)], "")
"""
    with subprocess.Popen([sys.executable, "-c", script], cwd=Path(__file__).parents[2]) as render:
        try:
            eventually(lambda: (tmp_path / "0").exists() and (tmp_path / "1").exists())
            busy = [psutil.Process(int((tmp_path / name).read_text())) for name in "01"]
        finally:
            render.kill()

    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    eventually(lambda: all(map(ended, busy)), seconds=30)


def test_a_long_run_gives_its_number_of_fits_before_the_first(capsys):
    with pytest.raises(InputError):
        Workers().map(draw, [{"seed": seed, "then": "refuse"} for seed in range(419)], "G-study")
    assert capsys.readouterr().err == "G-study: 419 fits to compute.\n"


def test_off_a_terminal_lines_give_the_time_left_even_during_a_step(monkeypatch):
    lines, clock = [], [0]
    monkeypatch.setattr(progress.Listener, "tell", lambda _, line: lines.append(line))
    monkeypatch.setattr(progress, "monotonic", lambda: clock[0])
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.01)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0.01)
    expected = [
        (20, "G-study: 0 of 4 done after 20 s."),
        (60, "G-study: 1 of 4 done, about 3 min left."),
        (7200, "G-study: 2 of 4 done, about 2.0 h left."),
        (7200, "G-study: 3 of 4 done, about 40 min left."),
    ]
    for clock[0], line in progress.progress(expected, "G-study"):
        eventually(lambda line=line: line in lines, seconds=30)


def test_an_error_in_calling_in_the_workers_is_not_lost():
    called = []
    with pytest.raises(ZeroDivisionError), progress.meanwhile(lambda: called.append(1) or 1 / 0, [0]):
        eventually(lambda: called)
