"""One look at a study's files, for `init` and the app. It never stops: what is wrong becomes a doubt."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..locations import located
from .doubts import Doubt, Inspection
from .epochs.inspection import holds_recordings, inspect_recordings
from .tables.folder import propose_tables
from .tables.inspection import TableInspection, inspect_table


def inspect(
    source: str | Path | None, settings: Mapping[str, Any] | None = None, folder: Path = Path()
) -> Inspection:
    """A `TableInspection` or a `RecordingsInspection` of a file, pattern or folder, relative to `folder`.

    `settings` are the keys of a study file that have been chosen so far. Without `source`, their `data` or
    `epochs` is inspected.
    """
    chosen = {key: value for key, value in (settings or {}).items() if key not in ("data", "epochs")}
    epochs = (settings or {}).get("epochs")
    source = Path(source or epochs or (settings or {}).get("data") or ".").as_posix()
    try:
        if epochs or holds_recordings(path := located(source, folder)):
            return inspect_recordings(source, chosen, folder)
        files, doubts = propose_tables(path, source) if path.is_dir() else ({"data": source}, [])
        found = inspect_table(files | chosen, folder)
        return replace(found, doubts=[*doubts, *found.doubts])
    except (InputError, OSError) as error:
        doubt = Doubt(str(error), getattr(error, "setting", "") or "data", stops=True)
        return TableInspection(settings={"epochs" if epochs else "data": source} | chosen, doubts=[doubt])
