"""`manifest.json`: what went into a report and what came out, with nothing about the machine's folders."""

import hashlib
import os
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel

from ..analyses.base import Context
from ..locations import located, split_pattern
from ..read.epochs.bids import data_set
from ..read.epochs.files import find_files
from ..records import read_record, to_json
from ..study import Study
from ..versions import code_digest, platform_name, versions
from .corrections import CORRECTIONS, Correction

if TYPE_CHECKING:
    from ..render.typeset.documents import Rendered

NAME = "manifest.json"
FORMAT_VERSION = 1


class Manifest(BaseModel):
    format_version: int
    versions: dict[str, str]
    code: str
    """A digest of this package's own code and templates."""
    corrections: list[str] = []
    """The names of the corrections of released numbers that this code has."""
    platform: str
    renderer: str | None
    system_fonts: bool
    """Whether the documents depend on the fonts of the computer that made them."""
    seed: int
    settings: dict[str, Any]
    """The study, with each path cut to its last part."""
    data: dict[str, str]
    """The SHA-256 of each input file, by its path below the start of the study's pattern."""
    participants: dict[str, str] = {}
    """The SHA-256 of the table that the study names under `participants`, by its name."""
    files: dict[str, str]
    """The SHA-256 of each file written. `study.yml` is left out, as it says where the data are."""

    @property
    def later_corrections(self) -> list[Correction]:
        """Those of faults that the report's code still had."""
        same_code = self.code == code_digest()
        return [each for each in CORRECTIONS if each.name not in self.corrections and not same_code]

    def write(self, folder: Path) -> None:
        (folder / NAME).write_bytes(to_json(self.model_dump()).encode())


def describe(context: Context, folder: Path, rendered: "Rendered | None") -> Manifest:
    """The manifest of a report whose files lie in `folder`."""
    return Manifest(
        format_version=FORMAT_VERSION,
        versions=versions(),
        code=code_digest(),
        corrections=[correction.name for correction in CORRECTIONS],
        platform=platform_name(),
        renderer=rendered.renderer if rendered else None,
        system_fonts=bool(rendered and rendered.system_fonts),
        seed=context.study.seed,
        settings=context.study.relocated(lambda path: PurePath(path).name).model_dump(mode="json"),
        data={name: sha256(path) for name, path in data_names(context).items()},
        participants={table.name: sha256(table) for table in _participants(context)},
        files={name: digest for name, digest in checksums(folder).items() if name != "study.yml"},
    )


def read_manifest(path: Path) -> Manifest:
    unreadable = f"{path} is missing or is not the manifest of a reliability report."
    return read_record(path, Manifest, FORMAT_VERSION, unreadable)[0]


def data_names(context: Context) -> dict[str, Path]:
    """The input files by their paths below the folder in which they start."""
    study = context.study
    apart = [table.resolve() for table in _participants(context)]
    files = [file for file in context.data.files if file.resolve() not in apart]
    if study.epochs and files:
        # Those that `keep` and `drop` left unread are needed to apply them again.
        files += find_files(study, context.folder).paths
    start, _ = data_start(study, context.folder)
    return dict(sorted((Path(os.path.relpath(file, start)).as_posix(), file) for file in files))


def data_start(study: Study, folder: Path) -> tuple[Path, str]:
    """The folder below which all of the study's data lie, and `data` or `epochs` as seen from there."""
    if study.epochs and (named := located(study.epochs, folder)).is_dir():
        return (start := data_set(named)), Path(os.path.relpath(named, start)).as_posix()
    return split_pattern(study.data or study.epochs or ".", folder)


def _participants(context: Context) -> list[Path]:
    named = context.study.participants
    return [table] if named and (table := located(named, context.folder)).is_file() else []


def checksums(folder: Path) -> dict[str, str]:
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return {name: sha256(files[name]) for name in sorted(files)}


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
