"""Runs the pandoc that ships with the package or, where that cannot run, one of this computer."""

import os
import platform
import re
import shutil
import subprocess
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError

# pypandoc itself would prefer a newer pandoc on PATH, and the documents would then differ between machines.
_FOLDER = Path(getattr(find_spec("pypandoc"), "origin", "")).parent / "files"
_BUNDLED = str(_FOLDER / "pandoc")
OLDEST = (3, 6)


class ConversionError(RuntimeError):
    """Pandoc, Typst or Quarto refused a document. The message is theirs."""


class Converted(NamedTuple):
    content: bytes
    warnings: list[str]


class Pandoc(NamedTuple):
    command: tuple[str, ...]
    version: tuple[int, ...]

    @property
    def bundled(self) -> bool:
        return self.command[0] == _BUNDLED


@cache
def find() -> Pandoc:
    # The smaller allocation area saves about 100 MB and costs no time.
    candidates = [(_BUNDLED, "+RTS", "-A16m", "-RTS"), (shutil.which("pandoc") or "",)]
    for command in (*candidates, (shutil.which("quarto") or "", "pandoc")):
        if (version := version_of(command)) >= OLDEST:
            return Pandoc(command, version)
    remedy = "Install "
    if (platform.system(), platform.machine()) == ("Darwin", "arm64"):
        remedy = "It is built for Intel Macs. Install Rosetta (`softwareupdate --install-rosetta`), "
    raise InputError(
        f"The pandoc that comes with reliability-report does not run on this computer. {remedy}"
        f"Quarto (https://quarto.org) or pandoc {dotted(OLDEST)} or later (https://pandoc.org). "
        "With `to: none` you get the numbers without documents."
    )


def version_of(command: Sequence[str]) -> tuple[int, ...]:
    """Empty if the program is absent or does not run."""
    try:
        printed = subprocess.run([*command, "--version"], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        return ()
    found = re.search(rb"\d+(\.\d+)+", printed)
    return tuple(map(int, found[0].split(b"."))) if found else ()


def dotted(version: Sequence[int]) -> str:
    return ".".join(map(str, version))


def run(
    *arguments: str, folder: Path = Path(), given: bytes = b"", environment: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[bytes]:
    # A data directory of our own keeps the user's templates and abbreviations out.
    command = [*find().command, f"--data-dir={_FOLDER}", *arguments]
    settings = {**os.environ, **(environment or {})}
    done = subprocess.run(command, cwd=folder, input=given, env=settings, capture_output=True, check=False)
    if done.returncode:
        raise ConversionError(done.stderr.decode(errors="replace").strip())
    return done


def warnings_in(log: bytes) -> list[str]:
    """A warning goes on in the lines that are indented."""
    found = re.findall(r"\[WARNING\](.*(?:\n +\S.*)*)", log.decode(errors="replace"))
    return [" ".join(warning.split()) for warning in found]
