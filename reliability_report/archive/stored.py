"""A finished report folder, read back."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from ..errors import InputError
from ..locations import located
from ..pipeline import manifest
from ..pipeline.manifest import Manifest, data_start, read_manifest, sha256
from ..pipeline.run import GUIDE
from ..render import notes
from ..study import Study
from ..study.file import parse_study, read_settings
from .bag import differences
from .unpack import is_inside

INPUT = "input"
PARTICIPANTS = "participants"
TEMPLATES = "templates"
STYLE = "citations.csl"
FOR_THE_AUTHOR = (notes.NAME, GUIDE)
"""These stay out of an archive. The notes are private advice, and name persons."""


@dataclass(frozen=True)
class StoredReport:
    folder: Path
    manifest: Manifest
    study: Study

    @classmethod
    def read(cls, folder: Path) -> Self:
        record = read_manifest(folder / manifest.NAME)
        for name in (*record.files, *record.data, *record.participants):
            if not is_inside(name):
                raise InputError(f"{manifest.NAME} is refused: its path {name!r} leads outside the folder.")
        return cls(folder, record, parse_study(read_settings(folder / "study.yml")))

    @property
    def source(self) -> str | None:
        """The file or pattern of the data."""
        return self.study.data or self.study.epochs

    @property
    def files(self) -> dict[str, Path]:
        return {name: self.folder / name for name in self.manifest.files}

    @property
    def inputs(self) -> dict[str, str]:
        """The checksums of the data and of the participants' table, by their paths in an archive."""
        folders = {INPUT: self.manifest.data, PARTICIPANTS: self.manifest.participants}
        return {f"{folder}/{name}": digest for folder, own in folders.items() for name, digest in own.items()}

    def for_readers(self) -> Self:
        """The report without the files that are meant for its author."""
        files = {name: digest for name, digest in self.manifest.files.items() if name not in FOR_THE_AUTHOR}
        return replace(self, manifest=self.manifest.model_copy(update={"files": files}))

    def changes(self) -> list[str]:
        """How the folder differs from what its manifest says was written."""
        found = _changed(self.manifest.files, self.files)
        try:
            same = _portable(self.study) == _portable(parse_study(self.manifest.settings))
        except InputError:
            same = False
        same &= self.study.seed == self.manifest.seed
        return found if same else [*found, "the settings in study.yml were changed"]

    def data_files(self) -> dict[str, Path]:
        """The data by their paths in an archive, refused unless they are what the report was made from."""
        if not self.source:
            raise InputError(
                "This report was made from data in memory, which cannot be archived. "
                "Save them to a file and render that, or use `no_data`."
            )
        start, _ = data_start(self.study, self.folder)
        files = {f"{INPUT}/{name}": start / name for name in self.manifest.data}
        table = located(self.study.participants or "", self.folder)
        files |= {f"{PARTICIPANTS}/{name}": table for name in self.manifest.participants}
        if changed := _changed(self.inputs, files):
            raise InputError(
                f"The data in {start.resolve()} are not those of the report: {changed[0].partition('/')[2]}. "
                "Put them back, or render the report again."
            )
        return files


def without_earlier_report(study: Study) -> Study:
    """It served only the plan, and an archive does not hold it."""
    return study.model_copy(update={"planning": study.planning.model_copy(update={"earlier_report": None})})


def _portable(study: Study) -> Study:
    return without_earlier_report(study).relocated(lambda _: "")


def _changed(digests: Mapping[str, str], files: Mapping[str, Path]) -> list[str]:
    return differences(digests, {name: sha256(path) for name, path in files.items() if path.is_file()})


def link(path: Path, name: Path) -> None:
    """Make a file appear under another name, without copying it where the system allows."""
    name.parent.mkdir(parents=True, exist_ok=True)
    name.unlink(missing_ok=True)  # Copying onto an earlier link would overwrite the file behind it.
    try:
        name.symlink_to(path.resolve())
    except OSError:
        shutil.copyfile(path, name)
