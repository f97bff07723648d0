"""MATLAB files of any version, and the shapes that they lose on the way to Python."""

import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError
from ...labels import as_text, tidy

Struct = dict[str, Any]
_OBJECT_MARK = 0xDD000000


def read_mat(path: Path) -> Struct:
    """The file's variables. A struct array is a dict of lists, and every dimension of length 1 is gone."""
    import pymatreader

    _refuse_links(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes in fields that are never used here
        return dict(pymatreader.read_mat(path))


def _refuse_links(path: Path) -> None:
    """Version 7.3 is HDF5, which can take its data from any other file. MATLAB never writes that."""
    import h5py

    if not h5py.is_hdf5(path):
        return
    with h5py.File(path) as file:

        def leads_out(name: str, link: object) -> str | None:
            if isinstance(link, h5py.HardLink):
                item = file[name]
                if not isinstance(item, h5py.Dataset) or not (item.external or item.is_virtual):
                    return None
            return name

        if name := file.visititems_links(leads_out):
            raise InputError(f"Its variable {name} is a link. Save the data themselves from MATLAB.")


def cells(value: Any) -> list[Any]:
    """A cell array or vector, which arrives as a bare value when it has one element."""
    if value is None:
        return []
    return list(value) if isinstance(value, list) or np.ndim(value) else [value]


def column(struct: Any, name: str, length: int) -> list[Any]:
    """One field of a struct array of known length, or None for each element if there is no such field."""
    if not isinstance(struct, dict) or name not in struct:
        return [None] * length
    return [struct[name]] if length == 1 else cells(struct[name])


def number(value: Any) -> float:
    """NaN for an empty value."""
    values = cells(value)
    return float(values[0]) if values and not isinstance(values[0], str) else np.nan


def text(value: Any) -> str:
    """A label, whether it was stored as text or as a number."""
    values = cells(value)
    return tidy(as_text(values[0])) if values else ""


def scalar(value: Any) -> str:
    """The text of a single value; empty for a vector or struct."""
    return text(value) if len(cells(value)) == 1 and not isinstance(value, dict) else ""


def is_object(value: Any) -> bool:
    """Whether this is, or holds, what is left of a table, string or categorical array."""
    if isinstance(value, list):
        return any(map(is_object, value))
    if isinstance(value, dict):
        return bool({"s1", "_TypeSystem"} & value.keys()) or is_object(list(value.values()))
    return value is None or (np.size(value) > 4 and np.ravel(value)[0] == _OBJECT_MARK)


def read_object(path: Path, variable: str, field: str) -> Any:
    """A struct's field, or else a variable, by the one reader that knows MATLAB's classes."""
    with warnings.catch_warnings(action="ignore"):
        try:
            matio = import_module("matio")
        except ImportError:
            raise InputError(
                f"Its {field} is a MATLAB table or holds strings, which only the package mat-io can read. "
                "That is not installed, as it does not exist for every computer. In MATLAB, store it as a "
                "matrix of numbers or a cell array of characters, and save the file again."
            ) from None
        stored = matio.load_from_mat(path, variable_names=[variable or field])
    return stored[variable][field].item() if variable else stored[field]
