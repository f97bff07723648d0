"""From the arguments of a function to a study that is ready for analysis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd

from ..analyses.base import Context
from ..errors import InputError
from ..pipeline.load import is_study_file, load_study, prepare, read_data
from ..pipeline.output import staging
from ..read.dataset import Dataset
from ..read.epochs.inspection import holds_recordings
from ..read.epochs.recording import Recording
from ..read.tables.table import from_frame
from ..study import Study
from ..study.file import parse_study
from ..study.table import Columns

Data: TypeAlias = pd.DataFrame | Sequence[Recording] | Recording | str | Path | Any
"""`Any` stands for one of MNE's objects, which have no types."""
People: TypeAlias = pd.DataFrame | str | Path | None
Name: TypeAlias = str | None
Names: TypeAlias = str | Sequence[str] | None
Engine: TypeAlias = Literal["stan", "cmdstan", "reml"]
UNSET: Any = pd.api.extensions.no_default
"""Not None, which takes a study file's setting back."""


def given(arguments: dict[str, Any], but: str = "") -> dict[str, Any]:
    """The arguments that a function was called with, from its `locals()`."""
    named = {key: value for key, value in arguments.items() if value is not UNSET and key != but}
    return named.pop("settings") | named


def prepared(data: Data, **settings: Any) -> Context:
    if roles := {role: settings.pop(role) for role in Columns.model_fields if role in settings}:
        settings["columns"] = dict(settings.get("columns", {})) | roles
    people = settings.get("participants")
    if not isinstance(people, pd.DataFrame):
        if isinstance(people, str | Path):  # An argument is relative to here, and not to a study file.
            settings["participants"] = str(Path(people).expanduser().absolute())
        return prepare(*_read(data, settings))
    # By way of a file, a table in memory is read and checked like any other.
    with staging() as folder:
        people.to_csv(file := folder / "participants.csv", index=any(people.index.names))
        dataset, study, source = _read(data, settings | {"participants": str(file)})
        files = tuple(each for each in dataset.files if each.resolve() != file.resolve())
    return prepare(replace(dataset, files=files), study.model_copy(update={"participants": None}), source)


def _read(data: Data, settings: dict[str, Any]) -> tuple[Dataset, Study, Path]:
    """The data, the study, and the folder to which the study's paths are relative."""
    if isinstance(data, str | Path):
        if is_study_file(Path(data)) or not holds_recordings(data):
            study, folder = load_study(Path(data), settings)
        else:
            study, folder = parse_study(settings | {"epochs": str(data)}), Path()
        return read_data(study, folder), study, folder
    measures, functions = _without_functions(settings.get("measures", {}))
    study = parse_study(settings | {"measures": measures})
    return _in_memory(data, study, functions), study, Path()


def _without_functions(measures: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Callable[..., float]]]:
    """A measure's `kind` may be a function `f(wave, times_ms)`, which no study file can hold."""
    functions = {
        name: kind for name, measure in measures.items() if callable(kind := dict(measure).get("kind"))
    }
    return {**measures, **{name: {**measures[name], "kind": "custom"} for name in functions}}, functions


def _in_memory(data: object, study: Study, functions: Mapping[str, Callable[..., float]]) -> Dataset:
    if isinstance(data, pd.DataFrame):
        return from_frame(data, study)
    if type(data).__module__.startswith("mne."):
        from ..read.epochs.formats.from_mne import from_mne

        data = from_mne(data, person="1", occasion="", site="", group="")
    data = [data] if isinstance(data, Recording) else data
    if isinstance(data, Sequence) and data and all(isinstance(entry, Recording) for entry in data):
        from ..read.epochs.load import from_recordings

        return from_recordings(data, study, functions)
    raise InputError(
        f"Cannot analyze a {type(data).__name__}. Give a DataFrame, a file's path, or for MNE objects a list "
        "such as [recording(epochs, person='01', occasion='1'), ...]."
    )
