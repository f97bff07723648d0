"""FieldTrip's raw and timelock structures in a .mat file."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....errors import InputError
from ...dataset import Note
from ..recording import Recording
from .matlab import Struct, cells, column, is_object, read_mat, read_object, scalar, text


def read_fieldtrip(path: Path) -> Recording:
    """Trials, an average or continuous EEG. The first of `trialinfo`'s numbered columns is the event."""
    variable, data = _structure(read_mat(path))
    channels = tuple(text(label) for label in cells(data["label"]))
    axes = data["time"] if isinstance(data["time"], list) else [data["time"]]
    times = 1000 * np.asarray(axes[0], dtype=float)
    tolerance = 0.05 * (times[1] - times[0]) / 1000
    if any(len(axis) != len(times) or np.abs(axis - axes[0]).max() > tolerance for axis in axes):
        raise InputError("Its trials differ in their time axis. Cut them to one with ft_redefinetrial.")

    values = np.asarray(data.get("trial", data.get("avg")), dtype=float)
    values = values.reshape(-1, len(channels), len(times))
    if "trial" not in data:
        count = int(np.max(data.get("dof", 0)))
        return Recording(values, ("",), channels, times, kind="averages", counts=(count,))
    if cells(info := data.get("trialinfo", [])) or info is None:
        metadata = _trialinfo(
            read_object(path, variable, "trialinfo") if is_object(info) else info, len(values)
        )
        events = tuple(metadata.get("trialinfo_1", [""] * len(values)))
        recording = Recording(values, events, channels, times, metadata=metadata)
        return recording.noting(Note("trialinfo_cells")) if isinstance(info, list) else recording
    is_continuous = len(values) == 1 and times[0] >= 0
    return Recording(
        values, ("",) * len(values), channels, times, kind="continuous" if is_continuous else "trials"
    )


def _trialinfo(info: Any, trials: int) -> pd.DataFrame:
    """A matrix or cell array, whose columns are numbered, or a table or structs, whose columns have names."""
    if isinstance(info, dict):
        info = pd.DataFrame({name: pd.Series(column(info, name, trials), dtype=object) for name in info})
    elif not isinstance(info, pd.DataFrame):
        rows = cells(info if isinstance(info, list | str) else np.asarray(info))
        if trials == 1 and len(rows) > 1:
            rows = [rows]
        elif len(rows) > trials and not len(rows) % trials:  # version 7.3 gives a cell array column by column
            rows = [rows[trial::trials] for trial in range(trials)]
        numbered = ({f"trialinfo_{n}": cell for n, cell in enumerate(cells(row), 1)} for row in rows)
        info = pd.DataFrame(rows if isinstance(rows[0], dict) else list(numbered), dtype=object)
    if len(info) != trials:
        raise InputError(f"Its trialinfo has {len(info)} rows, but it has {trials} trials. Save it again.")
    return pd.DataFrame({str(name): [scalar(cell) for cell in info[name]] for name in info}, dtype="str")


def _structure(variables: Struct) -> tuple[str, Struct]:
    """The one FieldTrip structure, whether it was saved as a variable or field by field."""
    found = {
        name: value
        for name, value in {"": variables, **variables}.items()
        if isinstance(value, dict) and {"label", "time"} <= value.keys() and {"trial", "avg"} & value.keys()
    }
    if len(found) != 1:
        names = ", ".join(name for name in found or variables if not name.startswith("__"))
        raise InputError(
            "It must hold exactly one FieldTrip structure with `label`, `time` and `trial` or "
            f"`avg`, and has {len(found)}. Its variables: {names}."
        )
    return next(iter(found.items()))
