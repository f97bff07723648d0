"""A command in a child process: what it has said so far, how to stop it, and its record on disk."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from ..errors import InputError
from . import STATE
from .studies import write_whole

COMMAND = (sys.executable, "-P", "-m", "reliability_report", "--events")
"""With -P, no file among a study's data can stand in for a module."""
MISMATCH, NOT_CONVERGED = 1, 3
GRACE_SECONDS = 1.0
"""How long a cancelled command may take to finish swapping its files."""


@dataclass
class Run:
    arguments: list[str]
    inputs: str
    """The fingerprint of the settings and data that it started from."""
    state: Literal["running", "finished", "failed", "cancelled", "interrupted"] = "running"
    started: float = field(default_factory=time.time)
    stages: dict[str, tuple[int, int, float]] = field(default_factory=dict)
    """For each stage so far: its finished steps, all its steps, and the share that is done."""
    messages: list[str] = field(default_factory=list)
    findings: list[dict[str, Any]] = field(default_factory=list)
    error: str = ""
    setting: str = ""
    status: int | None = None
    """The command's exit status."""

    @property
    def command(self) -> str:
        return self.arguments[0]

    @property
    def stage(self) -> str:
        """What it is doing now. Stages can lie within each other."""
        unfinished = [label for label, (_, _, share) in self.stages.items() if share < 1]
        return unfinished[-1] if unfinished else "Working"

    @property
    def warnings(self) -> list[str]:
        return [line.removeprefix("Warning: ") for line in self.messages if line.startswith("Warning: ")]

    @property
    def notes(self) -> list[str]:
        return [line.removeprefix("Note: ") for line in self.messages if line.startswith("Note: ")]

    @property
    def remarks(self) -> list[str]:
        """All that it said, except where it wrote its files, since the page offers those."""
        return [message for message in self.messages if not message.startswith("Wrote ")]

    def take(self, line: str) -> None:
        """Add one line of the command's output. A line that is no event is kept as a message."""
        event: dict[str, Any] = {}
        with suppress(ValueError):
            event = json.loads(line) if line.startswith("{") else event
        if event.get("event") == "stage":
            self.stages = self.stages | {event["stage"]: (event["done"], event["total"], event["share"])}
        elif event.get("event") == "error":
            self.error, self.setting = event["message"], event["setting"]
        elif event.get("event") == "finding":
            self.findings.append(event)
        elif message := event.get("message", line).rstrip():
            self.messages.append(message)


class Runs:
    """At most one command runs in a folder, so two tabs cannot write to the same files."""

    def __init__(self) -> None:
        self._active: dict[Path, tuple[Run, subprocess.Popen[str], threading.Thread]] = {}
        self._lock = threading.Lock()

    def start(self, folder: Path, arguments: Sequence[str], inputs: str = "") -> None:
        with self._lock:
            if folder in self._active:
                raise InputError("Something is still being made. Wait for it, or cancel it first.")
            _record(folder, run := Run(list(arguments), inputs))
            # A killed command cannot remove its temporary files, so it gets a folder that we remove.
            scratch = tempfile.TemporaryDirectory(prefix="reliability-app-", ignore_cleanup_errors=True)
            process = subprocess.Popen(
                [*COMMAND, *arguments],
                cwd=folder,
                env=os.environ | {"TMPDIR": scratch.name, "PYTHONIOENCODING": "utf-8"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
                start_new_session=True,
            )
            thread = threading.Thread(target=self._follow, args=(folder, run, process, scratch), daemon=True)
            self._active[folder] = (run, process, thread)
            thread.start()

    def running(self, folder: Path) -> Run | None:
        active = self._active.get(folder)
        return active[0] if active else None

    def settings_changed(self, folder: Path) -> None:
        """A command that has not begun may read the old settings or the new, so its result fits neither."""
        if (run := self.running(folder)) and not run.stages and run.command in ("render", "plan"):
            run.inputs = ""

    def latest(self, folder: Path, command: str) -> Run | None:
        """The command's last run, however it ended."""
        with self._lock:
            if (run := self.running(folder)) and run.command == command:
                return run
            run = _recorded(folder / STATE / f"{command}.json")
        if run and run.state == "running":
            run.state = "interrupted"
        return run

    def finished(self, folder: Path, command: str) -> Run | None:
        """The run that made the files now in the folder. A later one that failed has left them alone."""
        return _recorded(folder / STATE / f"{command}-finished.json")

    def cancel(self, folder: Path, state: Literal["cancelled", "interrupted"] = "cancelled") -> None:
        if not (active := self._active.get(folder)):
            return
        run, process, thread = active
        run.state = state
        for gently in (True, False):
            _stop(process, gently)
            thread.join(GRACE_SECONDS)
            if not thread.is_alive():
                return

    def close(self) -> None:
        for folder in list(self._active):
            self.cancel(folder, "interrupted")

    def _follow(
        self, folder: Path, run: Run, process: subprocess.Popen[str], scratch: tempfile.TemporaryDirectory
    ) -> None:
        with scratch, process:
            for line in process.stdout or ():
                run.take(line)
        with self._lock:
            del self._active[folder]
            run.status = process.returncode
            has_verdict = run.status == MISMATCH and any(f["status"] == "mismatch" for f in run.findings)
            if run.status in (0, NOT_CONVERGED) or has_verdict:
                run.state = "finished"
            elif run.state == "running":
                run.state = "failed"
            _record(folder, run)


def _stop(process: subprocess.Popen[str], gently: bool) -> None:
    if sys.platform == "win32":
        process.terminate()  # Its workers end with it.
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGTERM if gently else signal.SIGKILL)


def _record(folder: Path, run: Run) -> None:
    for name in (run.command, *[f"{run.command}-finished"] * (run.state == "finished")):
        write_whole(folder / STATE / f"{name}.json", json.dumps(asdict(run)))


def _recorded(path: Path) -> Run | None:
    """A damaged record is no record, so that saved state never blocks the app."""
    try:
        return Run(**json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
