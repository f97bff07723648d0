"""The studies on disk. Each is a folder with a study file, so the app keeps nothing only in memory."""

import hashlib
import json
import os
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from secrets import token_hex
from typing import Any

from ..errors import InputError
from ..locations import located
from ..study.file import dump_settings, parse_study, read_settings
from . import STATE

STUDY_FILE = "study.yml"
INPUTS = ("data", "epochs", "participants", "plan", "templates")

Settings = dict[str, Any]
"""The keys of a study file as they were written, whether or not they are valid."""

_saving = threading.Lock()


class Conflict(InputError):
    """A page tried to change a study file that it had not seen in its present state."""


@dataclass(frozen=True)
class StudyFolder:
    path: Path

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def file(self) -> Path:
        return self.path / STUDY_FILE

    @property
    def changed(self) -> datetime:
        return datetime.fromtimestamp(self.file.stat().st_mtime)

    @property
    def revision(self) -> str:
        return hashlib.sha256(self.file.read_bytes()).hexdigest()[:16]

    @property
    def wants_guess(self) -> bool:
        """Whether the inspection's likeliest settings are yet to be written into the study file."""
        return (self.path / STATE / "guess").exists()

    def ask_for_guess(self, wanted: bool = True) -> None:
        marker = self.path / STATE / "guess"
        marker.touch() if wanted else marker.unlink(missing_ok=True)

    @property
    def doubts(self) -> dict[str, str]:
        """What was doubtful about each setting that was guessed, until the user touches its field."""
        try:
            return dict(json.loads((self.path / STATE / "doubts.json").read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}

    def keep_doubts(self, doubts: Mapping[str, str]) -> None:
        write_whole(self.path / STATE / "doubts.json", json.dumps(doubts))

    def read(self) -> Settings:
        return read_settings(self.file)

    def write(self, text: str, revision: str) -> str:
        """Replace the study file if it is still at that revision, and give the new one."""
        with _saving:
            if revision != self.revision:
                raise Conflict(
                    "This study was changed in another tab or program, so your last change was not saved. "
                    "Check the settings and make it again."
                )
            write_whole(self.file, text)
            return self.revision

    def fingerprint(self, settings: Mapping[str, Any]) -> str:
        """Changes with these settings, and with the size and date of any file that they name."""
        stamps = []
        for key in INPUTS:
            with suppress(OSError, ValueError, RuntimeError):  # Reading will say what is wrong.
                for path in self._files(settings[key]) if isinstance(settings.get(key), str) else ():
                    stamps.append((path.name, (status := path.stat()).st_size, status.st_mtime_ns))
        return hashlib.sha256(json.dumps([settings, sorted(stamps)], sort_keys=True).encode()).hexdigest()

    def _files(self, location: str) -> Iterator[Path]:
        from ..read.pattern import match_files

        if not (root := located(location, self.path)).is_dir():
            yield from match_files(location, self.path)
        for folder, folders, files in os.walk(root):
            # The app's own studies may lie among the data.
            folders[:] = [n for n in folders if n[0] != "." and not Path(folder, n, STATE).is_dir()]
            paths = (Path(folder, name) for name in files if name[0] != ".")
            yield from filter(Path.is_file, paths)


class Studies:
    def __init__(self, home: Path) -> None:
        self.home = home

    def recent(self) -> list[StudyFolder]:
        found = (StudyFolder(state.parent) for state in self.home.glob(f"*/{STATE}"))
        whole = (study for study in found if study.file.is_file())
        return sorted(whole, key=lambda study: study.changed, reverse=True)

    def named(self, name: str) -> StudyFolder | None:
        """Looked up among those that exist, so no name can lead out of the folder."""
        return next((study for study in self.recent() if study.name == name), None)

    def create(self, title: str, fill: Callable[[Path], Settings]) -> StudyFolder:
        """A new folder named after the title. `fill` may put files into it, and gives the settings."""
        stem = re.sub(r"[^\w-]+", "-", title).strip("-")[:60] or "study"
        for number in count(1):
            with suppress(FileExistsError):
                (path := self.home / (stem if number == 1 else f"{stem}-{number}")).mkdir()
                break
        (path / STATE).mkdir()
        write_whole(path / STUDY_FILE, as_text(fill(path)))
        return StudyFolder(path)


def copied_settings(file: Path) -> Settings:
    """Those of a hand-written study file, with paths that hold from any folder. The file stays as it is."""
    settings = read_settings(file)
    for key, value in settings.items():
        with suppress(InputError):  # Key by key, so that a file with a mistake can be opened and mended.
            study = parse_study({key: value})
            moved = study.relocated(lambda path: located(path, file.parent.absolute()).as_posix())
            settings[key] = _patched(value, study.model_dump().get(key), moved.model_dump().get(key))
    return settings


def _patched(written: Any, before: Any, after: Any) -> Any:
    if isinstance(written, dict) and isinstance(before, dict):
        return {key: _patched(value, before.get(key), after.get(key)) for key, value in written.items()}
    return written if before == after else after


def as_text(settings: Settings) -> str:
    return dump_settings(_unquoted(settings))


def _unquoted(value: Any) -> Any:
    """A study file is read as text. A number that is written back as the same text needs no quotes."""
    if isinstance(value, dict):
        return {key: _unquoted(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_unquoted(entry) for entry in value]
    if isinstance(value, str) and re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?", value):
        number = float(value) if "." in value else int(value)
        return number if str(number) == value else value
    return value


def write_whole(path: Path, text: str) -> None:
    """A reader, or the app after a crash, finds the old file or the new one and never half of one."""
    path.parent.mkdir(exist_ok=True)
    partial = path.with_name(f".{path.name}.{token_hex(4)}")
    partial.write_bytes(text.encode())
    partial.replace(path)
