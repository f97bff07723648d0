"""FIF files. MNE reads them, but has no public way to see their kind or next part without following it."""

import gzip
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ....errors import InputError
from ..recording import Recording
from .from_mne import from_mne
from .mne_files import beside

# A file is a chain of tags, each with a kind, a type, a size and the place of the next.
_TAG = struct.Struct(">iIii")
_FILE_ID, _BLOCK_START, _BLOCK_END, _ROLE, _NUMBER, _NAME = 100, 104, 105, 115, 117, 118
_REFERENCE_BLOCK, _NEXT_FILE = 118, 2
_READERS = {373: "read_epochs", 104: "read_evokeds", 102: "read_raw_fif", 112: "read_raw_fif"}
"""By the kind of block that holds the data."""


def read_fif(path: Path) -> Recording:
    """Epochs, averages or continuous EEG, whatever the file's name says, with the parts of a split file."""
    import mne

    rest = _rest(path)
    blocks = {_integer(content) for kind, content in _tags(path) if kind == _BLOCK_START}
    if not (reader := next((name for block, name in _READERS.items() if block in blocks), None)):
        raise InputError("It holds no epochs, averages or continuous EEG. Check the pattern.")
    with mne.use_log_level("error"):
        eeg = (
            mne.io.read_raw_fif(path) if reader == "read_raw_fif" else getattr(mne, reader)(path, proj=False)
        )
        return replace(from_mne(eeg), files=tuple(rest))


def continuations(path: Path) -> list[Path]:
    """The further parts of a split file. What is wrong with a file is told when it is read."""
    with suppress(InputError, OSError, EOFError, zlib.error):
        return _rest(path) if path.name.lower().endswith((".fif", ".fif.gz")) else []
    return []


def _rest(path: Path) -> list[Path]:
    parts = [path]
    while name := _next_name(parts[-1]):
        if path.parent / name in parts:
            raise InputError(f"It names {name} as its own continuation. Save it again.")
        parts.append(beside(path, path.parent / name))
    return parts[1:]


def _next_name(path: Path) -> str:
    reference: dict[int, bytes] = {}
    for kind, content in _tags(path):
        if kind == _BLOCK_START:
            reference = {}
        reference[kind] = content
        is_reference = kind == _BLOCK_END and _integer(content) == _REFERENCE_BLOCK
        if is_reference and (_ROLE not in reference or _integer(reference[_ROLE]) == _NEXT_FILE):
            if _NAME in reference:
                return reference[_NAME].decode("latin-1")
            if _NUMBER in reference:  # as Neuromag's own software writes it
                return re.sub(r"(-\d+)?\.", f"-{_integer(reference[_NUMBER])}.", path.name, count=1)
    return ""


def _tags(path: Path) -> Iterator[tuple[int, bytes]]:
    """The tags that give the file's structure, with their content."""
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
        place = 0
        while len(head := file.read(_TAG.size)) == _TAG.size:
            kind, _, size, following = _TAG.unpack(head)
            if (not place and kind != _FILE_ID) or size < 0 or 0 < following <= place:
                raise InputError("It is no FIF file, or a damaged one. Save it again.")
            if kind in (_BLOCK_START, _BLOCK_END, _ROLE, _NUMBER, _NAME):
                yield kind, file.read(min(size, 4096))
            if following < 0:
                return
            place = file.seek(following or place + _TAG.size + size)


def _integer(content: bytes) -> int:
    return int.from_bytes(content[:4], "big", signed=True)
