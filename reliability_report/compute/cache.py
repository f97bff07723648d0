"""Finished fits on disk, found again by what went into them."""

import hashlib
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from importlib.metadata import version
from io import BytesIO
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from ..versions import code_digest

Arrays = dict[str, np.ndarray]


class FitCache:
    """One .npz file per fit. Nothing in it is unpickled, so a folder from elsewhere runs no code."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: str) -> Arrays | None:
        """None if it is absent or damaged, so that it is computed again."""
        try:
            content = unsealed((self.folder / f"{key}.npz").read_bytes())
            return dict(np.load(BytesIO(content), allow_pickle=False)) if content else None
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def put(self, key: str, arrays: Arrays) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        np.savez(content := BytesIO(), allow_pickle=False, **arrays)
        # Half a file, which a killed run may leave, fails its checksum like any other damage.
        (self.folder / f"{key}.npz").write_bytes(sealed(content.getvalue()))

    def get_latest(self, name: str, key: str) -> Arrays | None:
        """For what is large and quickly outdated: one version is kept under each name."""
        stored = self.get(name)
        return stored if stored and stored.pop("key", None) == key else None

    def put_latest(self, name: str, key: str, arrays: Arrays) -> None:
        self.put(name, arrays | {"key": np.array(key)})


def sealed(content: bytes) -> bytes:
    """The content followed by its checksum."""
    return content + hashlib.sha256(content).digest()


def unsealed(stored: bytes) -> bytes:
    """The content, or nothing if any byte has changed since it was sealed."""
    content = stored[: -hashlib.sha256().digest_size]
    return content if sealed(content) == stored else b""


def fit_key(function: Callable[..., Arrays], arguments: Mapping[str, object]) -> str:
    """A digest of the function, its arguments and the software that would run it."""
    digest = hashlib.sha256(f"{function.__module__}.{function.__qualname__} {_software()}".encode())
    _feed(digest.update, arguments)
    return digest.hexdigest()[:32]


@cache
def _software() -> str:
    return " ".join([code_digest(), *map(version, ("stanli", "numpy", "scipy", "arviz"))])


def _feed(update: Callable[[bytes], None], value: object) -> None:
    """Hash by content. A pickle would also reflect which objects happen to be shared."""
    if isinstance(value, BaseModel):
        value = value.model_dump()
    elif is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        value = list(value.items())
    elif isinstance(value, set | frozenset):
        value = sorted(value)

    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        update(f"{value.dtype}{value.shape}".encode() + value.tobytes())
    elif isinstance(value, list | tuple):
        update(f"[{len(value)}".encode())
        for item in value:
            _feed(update, item)
    elif value is None or isinstance(value, str | int | float | np.generic):
        update(f"{value!r},".encode())
    else:
        raise TypeError(f"A fit's arguments must be plain data, not {type(value).__name__}.")
