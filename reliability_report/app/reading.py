"""What the worker process is asked for. It calls what `init` and `render` call, and keeps what pages show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..pipeline.load import prepare, read_data
from ..pipeline.run import first_answer
from ..present.base import Table
from ..read.doubts import Inspection
from ..read.epochs.inspection import inspect_recordings
from ..read.inspection import inspect
from ..read.tables.inspection import TableInspection, TableView, view_participants
from ..study.file import parse_study
from .studies import Settings


@dataclass(frozen=True)
class Contents:
    """What a study's files hold."""

    inspection: Inspection
    table: TableView | None
    participants: TableView | None


@dataclass(frozen=True)
class FirstAnswer:
    table: Table | None
    table_note: str
    verdict: str
    warnings: Sequence[str]
    reading: Sequence[str]
    persons: int
    scores: Sequence[str]
    levels: Mapping[str, Sequence[str]]
    """Of the group, the event and each facet that the data have."""
    analyses: Sequence[str]
    """Those that the data allow among the ones that run by default."""


def contents(settings: Settings, folder: Path) -> Contents:
    study = parse_study(settings)
    if not study.epochs:
        found = inspect(None, settings, folder)
        assert isinstance(found, TableInspection)
        return Contents(replace(found, data=None), found.table, found.participants)
    recordings = inspect_recordings(study.epochs, settings, folder)
    if not study.participants and recordings.participants:
        study = study.model_copy(update={"participants": str(recordings.participants.absolute())})
    return Contents(recordings, None, view_participants(study, folder))


def answer(settings: Settings, folder: Path) -> FirstAnswer:
    study = parse_study(settings | {"jobs": 1})
    context = prepare(read_data(study, folder), study, folder)
    notes, data = first_answer(context), context.data
    recorded = data.recordings.identities if data.recordings else ()
    levels = {
        role: [*filter(None, data.scores[role].unique().sort_values())]
        for role in ("group", "event", *data.facets)
    }
    return FirstAnswer(
        table=notes.summary,
        table_note=notes.table_note,
        verdict=notes.verdict,
        warnings=notes.warnings,
        reading=notes.reading,
        persons=data.scores["person"].nunique() or len({who[0] for who in recorded}),
        scores=[name for name in data.scores["measure"].cat.categories if name not in data.derived],
        levels={role: names for role, names in levels.items() if names},
        analyses=context.by_default,
    )
