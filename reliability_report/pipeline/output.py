"""The output folder: replaced only when a new report is whole, and only in the files that we wrote."""

import json
import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from secrets import token_hex

from pydantic import TypeAdapter

from ..errors import InputError
from ..read import plan
from . import manifest

CACHE = ".reliability-report"
"""Holds the finished fits and the ledger. Deleting it costs only time."""
INDEX = "index.html"
_LEDGER = TypeAdapter(dict[str, list[str]])
_KINDS = {manifest.NAME: "a report", plan.NAME: "a plan", INDEX: "several reports"}


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.fits = path / CACHE / "fits"
        self._ledger = path / CACHE / "written.json"

    def check(self, names: Collection[str]) -> None:
        """Refuse if these files cannot be written without touching somebody else's."""
        nearest = next(folder for folder in (self.path, *self.path.absolute().parents) if folder.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"Cannot write to {self.path}: {nearest} is not a folder that you may write to.")
        ours = self._written()
        for name, kind in _KINDS.items():
            if name in ours and name not in names:
                raise InputError(
                    f"{self.path} holds {kind}, which would be lost. Choose another folder with `out`."
                )
        for name in names:
            target = self.path / name
            in_the_way = [self.path / part for part in Path(name).parents if (self.path / part).is_file()]
            if os.path.lexists(target) and (name not in ours or target.is_dir()):
                in_the_way.append(target)
            if in_the_way:
                raise InputError(
                    f"{in_the_way[0]} was not written by reliability-report and would be overwritten. "
                    "Move it, or choose another folder with `out`."
                )

    def publish(self, staged: Path) -> list[str]:
        """Put the staged files in place of the earlier report. Returns what the user should be told."""
        new, old = manifest.checksums(staged), self._written()
        self.check(new)
        self._clear_leftovers()
        # Copy to the same disk first, so that each file is then swapped in by an instant rename.
        # Not into a temporary folder: on Windows its owner-only permissions would stay with the files.
        nearby = self.path / CACHE / f"swap-{token_hex(4)}"
        try:
            for name in new:
                (nearby / "new" / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(staged / name, nearby / "new" / name)
            with _uninterrupted():
                return self._swap(new, old, nearby)
        finally:
            shutil.rmtree(nearby, ignore_errors=True)

    def _swap(self, new: dict[str, str], old: dict[str, list[str]], nearby: Path) -> list[str]:
        """All old files leave before a new one comes. If one cannot, those that left come back."""
        moved: list[tuple[Path, Path]] = []
        messages, left = [], {}

        def move(source: Path, target: Path) -> None:
            target.parent.mkdir(parents=True, exist_ok=True)
            moved.append((source.replace(target), source))

        self._record({name: [*old.get(name, []), *filter(None, [new.get(name)])] for name in old | new})
        try:
            for name in (name for name in old if (self.path / name).is_file()):
                if manifest.sha256(self.path / name) in (*old[name], new.get(name)):
                    move(self.path / name, nearby / "old" / name)
                elif name in new:
                    move(self.path / name, kept := self._free_name(name))
                    edited = "had been edited" if old[name] else "may have been edited"
                    messages.append(f"{name} {edited}. Your version is kept as {kept.name}.")
                else:
                    left[name] = old[name]
                    messages.append(
                        f"{name} had been edited, so it was left as it is. It is from an earlier run, and "
                        "its numbers may not match the results that are now beside it."
                    )
            for name in sorted(new, key=lambda name: name == manifest.NAME):
                move(nearby / "new" / name, self.path / name)
        except OSError as error:
            for path, origin in reversed(moved):
                path.replace(origin)
            self._record(old)
            raise InputError(
                f"{self.path / name} cannot be replaced ({error.strerror}). If it is open in Excel, Word or "
                "another program, close it and run the command again. The earlier report is unchanged."
            ) from error
        finally:
            self._remove_empty_folders(old | new)
        self._record(left | {name: [digest] for name, digest in new.items()})
        return messages

    def _written(self) -> dict[str, list[str]]:
        """Our files and the checksums that each may have: two, if a run was killed while swapping."""
        written: dict[str, list[str]] = {}
        with suppress(OSError, ValueError):
            written = _LEDGER.validate_json(self._ledger.read_bytes())
        if not written and (path := self.path / manifest.NAME).is_file():
            files = manifest.read_manifest(path).files | {manifest.NAME: manifest.sha256(path)}
            # The manifest has no checksum of study.yml, so nothing shows that it is unchanged.
            written = {name: [digest] for name, digest in files.items()} | {"study.yml": []}
        inside = self.path.resolve()
        return {
            name: digests for name, digests in written.items() if inside in (inside / name).resolve().parents
        }

    def _record(self, written: dict[str, list[str]]) -> None:
        partial = self._ledger.with_suffix(".partial")
        partial.write_text(json.dumps(written, indent=1), encoding="utf-8")
        partial.replace(self._ledger)

    def _clear_leftovers(self) -> None:
        """A killed run leaves its copies behind. They hold no file that the user has edited."""
        for path in (self.path / CACHE).glob("swap-*"):
            if re.fullmatch(r"swap-[0-9a-f]{8}", path.name):
                shutil.rmtree(path, ignore_errors=True)
        for path in self.fits.glob("*.partial.npz"):
            path.unlink(missing_ok=True)

    def _free_name(self, name: str) -> Path:
        path = self.path / name
        copies = (path.with_stem(f"{path.stem}.edited-{number}") for number in count(1))
        return next(copy for copy in copies if not copy.exists())

    def _remove_empty_folders(self, names: Collection[str]) -> None:
        for folder in sorted({folder for name in names for folder in Path(name).parents[:-1]}, reverse=True):
            with suppress(OSError):
                (self.path / folder).rmdir()


@contextmanager
def staging() -> Iterator[Path]:
    """An empty folder in which to build a report."""
    with tempfile.TemporaryDirectory(prefix="reliability-report-") as folder:
        yield Path(folder)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C and a polite kill for the moment in which old and new files are mixed."""
    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    handlers = {number: signal.signal(number, signal.SIG_IGN) for number in signals}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
