"""How files get into a study: dropped on the page and copied, or picked on this computer and read there."""

import os
import re
import shutil
import string
from collections.abc import AsyncIterable
from dataclasses import dataclass
from pathlib import Path

import anyio

from ..errors import InputError
from ..read.epochs.inspection import holds_recordings
from ..read.limits import MAX_BYTES
from . import STATE
from .studies import STUDY_FILE, Settings, copied_settings

STUDY_FILES = (".yml", ".yaml")
MOST_LISTED = 300
TOO_LARGE = (
    f"is larger than {MAX_BYTES / 2**30:g} GB. Save the rows and columns that you need as a smaller table. "
    "EEG files of any size can be read from their folder."
)
_UNFIT = re.compile(r"[\x00-\x1f/\\]|^\.|^$" + (r'|[<>:"|?*]' if os.name == "nt" else ""))


class Uploads:
    """Files dropped together wait in a folder of their own until all have arrived."""

    def __init__(self, home: Path) -> None:
        self._root = home / STATE / "uploads"
        shutil.rmtree(self._root, ignore_errors=True)

    def folder(self, batch: str) -> Path:
        if not re.fullmatch("[0-9a-f-]{8,40}", batch):
            raise InputError("The upload did not arrive. Drop the file again.")
        return self._root / batch

    async def receive(self, batch: str, name: str, size: int, chunks: AsyncIterable[bytes]) -> None:
        """Write one file as it arrives. `size` is what the browser announced, and is not relied on."""
        if _UNFIT.search(name) or len(name.encode()) > 250:
            raise InputError(f"“{name}” cannot be the name of a data file. Rename the file.")
        _check_size(size, name)
        (folder := self.folder(batch)).mkdir(parents=True, exist_ok=True)
        try:
            async with await anyio.open_file(folder / name, "wb") as file:
                async for chunk in chunks:
                    await file.write(chunk)
                    _check_size(await file.tell(), name)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise

    def files(self, batch: str) -> list[Path]:
        if not (files := sorted(self.folder(batch).glob("*"))):
            raise InputError("The upload did not arrive. Drop the file again.")
        return files

    def move(self, batch: str, study: Path, name: str) -> list[Path]:
        """Into a new folder of the study, so that no earlier file is overwritten."""
        files, target, number = self.files(batch), study / name, 1
        while target.exists():
            target = study / f"{name}-{(number := number + 1)}"
        self.folder(batch).rename(target)
        return [target / file.name for file in files]


def _check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{name} {TOO_LARGE}")


def title(paths: list[Path]) -> str:
    """What to call a study of these files."""
    first = next((path for path in paths if path.suffix.lower() in STUDY_FILES), paths[0])
    is_upload = first.parent.parent.name == "uploads"
    stands_for_folder = first.name == STUDY_FILE or (first.is_file() and holds_recordings(first))
    return first.parent.name if stands_for_folder and not is_upload else first.name.partition(".")[0]


def example(study: Path) -> Settings:
    """Simulated single trials of a flanker task, in two groups and two sessions."""
    from ..simulate import simulate_trials

    sds = {"person": 3.6, "trial": 0.8, "occasion": 0.4, "person_occasion": 1.1, "residual": 7.0}
    table = simulate_trials(
        persons=60,
        trials=[(12, 44), (50, 70)],
        mean=-6,
        sds=sds,
        groups={"Control": 1, "OCD": 1.2},
        events={"error": 1, "correct": 0.6},
        score="amplitude",
    )
    table.to_csv(study / "simulated.csv", index=False, float_format="%.4g", lineterminator="\n")
    return {
        "title": "Reliability of the ERN (Simulated Data)",
        "data": "simulated.csv",
        "columns": {role: role for role in ("person", "group", "event", "occasion", "trial")}
        | {"score": "amplitude"},
        "keep": {"event": ["error", "correct"]},
        "labels": {"error": "ERN", "correct": "CRN"},
        "units": {"amplitude": "µV"},
    }


def settings_for(paths: list[Path], study: Path) -> Settings:
    """What a study in this folder says in order to read a file, a folder, or several files of one folder."""
    if written := [path for path in paths if path.suffix.lower() in STUDY_FILES and path.is_file()]:
        if len(written) > 1:
            raise InputError("Open one study file at a time.")
        return copied_settings(written[0])
    # Several files stand for their folder, in which the inspection finds their pattern.
    source = paths[0].parent if paths[1:] else paths[0]
    return {"epochs" if holds_recordings(source) else "data": location(source, study)}


def location(path: Path, study: Path) -> str:
    return (path.relative_to(study) if path.is_relative_to(study) else path).as_posix()


@dataclass(frozen=True)
class Listing:
    folder: Path
    folders: list[Path]
    files: list[Path]
    unlisted: int
    places: dict[str, Path]


def listing(folder: Path, home: Path) -> Listing:
    """The names in a folder, for the picker. No file is opened."""
    only = ""
    try:
        if (folder := folder.expanduser().absolute()).is_file():  # A file's path was typed or pasted.
            folder, only = folder.parent, folder.name
        entries = sorted(
            (entry for entry in os.scandir(folder) if entry.name[0] != "." and entry.name.isprintable()),
            key=lambda entry: (not entry.is_dir(), entry.name.casefold()),
        )
    except (OSError, ValueError, RuntimeError):
        raise InputError(f"There is no folder {folder} that you may open.") from None
    entries = [entry for entry in entries if entry.name == only] or entries
    shown, user = entries[:MOST_LISTED], Path.home()
    drives = [f"{letter}:\\" for letter in string.ascii_uppercase] if os.name == "nt" else ["/"]
    places = {"Home": user} | {name: user / name for name in ("Desktop", "Documents", "Downloads")}
    places |= {"Studies": home} | {"Computer" if drive == "/" else drive: Path(drive) for drive in drives}
    return Listing(
        folder,
        [Path(entry.path) for entry in shown if entry.is_dir()],
        [Path(entry.path) for entry in shown if not entry.is_dir()],
        len(entries) - len(shown),
        {name: path for name, path in places.items() if os.path.isdir(path)},  # noqa: PTH112
    )
