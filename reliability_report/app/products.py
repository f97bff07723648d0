"""What the commands make of a study: the report, the plan and the archive, and whether they still fit it."""

import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..errors import InputError
from .runs import Run, Runs
from .studies import STUDY_FILE, StudyFolder

REPORT, PLAN, ARCHIVE = "report", "plan", "archive.zip"
_ARGUMENTS = {
    # An empty scheduler keeps the fits on this computer. No output records where they ran.
    "render": [STUDY_FILE, "-o", REPORT, "--scheduler", ""],
    "plan": [STUDY_FILE, "-o", PLAN],
    "archive": [REPORT, "-o", ARCHIVE],
    "verify": [ARCHIVE],
}
_DOWNLOADS = {
    **{
        f"{name}.{kind}": f"{name}/{name}.{kind}"
        for name in (REPORT, PLAN)
        for kind in ("docx", "pdf", "html")
    },
    **{f"{name}.zip": name for name in (REPORT, PLAN)},
    ARCHIVE: ARCHIVE,
    STUDY_FILE: STUDY_FILE,
}
"""All that can be fetched from a study. A folder is sent as a zip file."""


def file(study: StudyFolder, name: str) -> Path | None:
    if name not in _DOWNLOADS:
        return None
    path = study.path / _DOWNLOADS[name]
    return path if path.exists() and path.resolve().is_relative_to(study.path.resolve()) else None


def members(folder: Path) -> Iterator[Path]:
    """Without the cache of fits, and without what a link leads to."""
    for path in sorted(folder.rglob("*")):
        is_hidden = path.relative_to(folder).parts[0].startswith(".")
        if path.is_file() and not is_hidden and path.resolve().is_relative_to(folder.resolve()):
            yield path


@dataclass(frozen=True)
class Products:
    study: StudyFolder
    runs: Runs
    fingerprint: str
    """Of the study's settings and data as they are now."""

    @property
    def running(self) -> Run | None:
        return self.runs.running(self.study.path)

    def latest(self, command: str) -> Run | None:
        return self.runs.latest(self.study.path, command)

    def finished(self, command: str) -> Run | None:
        target = {"render": f"{REPORT}/manifest.json", "plan": f"{PLAN}/plan.json"}.get(command, ARCHIVE)
        return self.runs.finished(self.study.path, command) if (self.study.path / target).exists() else None

    def is_current(self, command: str) -> bool:
        run = self.finished(command)
        return bool(run and run.inputs == self._inputs(command))

    def has(self, name: str) -> bool:
        return file(self.study, name) is not None

    def make(self, command: str, options: Sequence[str] = ()) -> None:
        if command not in _ARGUMENTS:
            raise InputError("The app has no such command.")
        arguments = [command, *_ARGUMENTS[command]]
        if command == "archive":
            arguments += [f"--{option.replace('_', '-')}" for option in options]
        self.runs.start(self.study.path, arguments, self._inputs(command))

    def _inputs(self, command: str) -> str:
        """An archive is made of the report, and a verification of the archive."""
        if source := {"archive": "render", "verify": "archive"}.get(command):
            return str(run.started) if (run := self.finished(source)) else ""
        return self.fingerprint


@dataclass(frozen=True)
class Verifier:
    """Verifies an archive that belongs to no study, such as one that came with a manuscript."""

    folder: Path
    runs: Runs

    @property
    def latest(self) -> Run | None:
        return self.runs.latest(self.folder, "verify")

    @property
    def archive(self) -> Path | None:
        return Path(run.arguments[1]) if (run := self.latest) else None

    def clear(self) -> None:
        if self.runs.running(self.folder):
            raise InputError("An archive is still being verified. Wait for it, or cancel it first.")
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)

    def start(self, given: Sequence[Path], purpose: str) -> None:
        """With a new archive, or with the data that the last one lacks."""
        if purpose == "archive" or not self.archive:
            self.runs.start(self.folder, ["verify", str(given[0])])
        else:
            data = given[0].parent if given[1:] else given[0]
            self.runs.start(self.folder, ["verify", str(self.archive), "--data", str(data)])
