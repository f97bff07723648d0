"""From a study file or a table, and the options given with it, to data ready for analysis."""

import os
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from ..analyses.base import Context
from ..analyses.derived import with_derived_scores
from ..errors import InputError
from ..locations import located
from ..read.dataset import Dataset
from ..read.epochs.inspection import holds_recordings, needs_study_file
from ..read.epochs.load import read_epochs
from ..read.plan import read_plan
from ..read.splits import with_splits
from ..read.tables.table import read_table
from ..sections import allowed_by_data, check_analyses, check_names, select
from ..study import Study
from ..study.file import parse_study, read_settings
from .unused_settings import idle_settings


def is_study_file(source: Path) -> bool:
    return source.name.lower().removesuffix(".txt").endswith((".yml", ".yaml"))  # Windows may add .txt


def load_study(source: Path, options: Mapping[str, Any]) -> tuple[Study, Path]:
    """The study, with options overriding its file, and the folder to which its paths are relative."""
    if is_study_file(source):
        settings, folder = read_settings(source), source.parent
    elif holds_recordings(source):
        raise needs_study_file(source)
    else:
        settings, folder = {"data": str(source)}, Path()
    for key, value in options.items():
        earlier = settings.get(key)
        settings[key] = earlier | value if isinstance(earlier, dict) and isinstance(value, dict) else value
    check_names(study := parse_study(settings))
    return study, folder


def read_data(study: Study, folder: Path) -> Dataset:
    if study.data and study.epochs:
        raise InputError("The study names both `data` and `epochs`. Keep one of them.")
    if study.epochs:
        return read_epochs(study, folder)
    if not study.data:
        raise InputError(
            "The study names no input. Add `data: FILE` for scores or `epochs: PATTERN` for EEG."
        )
    return read_table(study, folder)


def prepare(data: Dataset, study: Study, folder: Path = Path()) -> Context:
    """Settle what the study left open (columns, analyses, date), so that `study.yml` can record it."""
    study = study.model_copy(update={"columns": data.columns, "date": study.date or today()})
    data = with_splits(with_derived_scores(data, study))
    context = Context(data, study, folder=folder)
    chosen = select(context)
    by_default = allowed_by_data(context) if study.analyses else chosen
    study = study.model_copy(update={"analyses": chosen})
    data = replace(data, notes=(*data.notes, *idle_settings(data, study)))
    if study.plan:
        study = read_plan(located(study.plan, folder)).with_its_defaults(study)
    context = replace(context, data=data, study=study, by_default=by_default)
    check_analyses(context)
    return context


def today() -> date:
    stamp = os.environ.get("SOURCE_DATE_EPOCH")
    try:
        return (datetime.fromtimestamp(int(stamp), UTC) if stamp else datetime.now(UTC)).date()
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"SOURCE_DATE_EPOCH must be a number of seconds since 1970, not '{stamp}'."
        ) from None
