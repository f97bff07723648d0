"""The columns of a study's tables as the page offers them: with their roles, and the values that are kept."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from ..errors import InputError
from ..read.column_names import usual
from ..read.epochs.inspection import RecordingsInspection
from ..read.labels import reporting_order
from ..read.select import matching
from ..read.source import header_key
from ..read.tables.inspection import Column
from ..study.file import parse_study
from . import edits
from .fields import ROLES
from .reading import Contents
from .studies import Settings

CHOSEN_BY_LEVEL = ("event", "group", "occasion", "site", edits.FILTER)
MOST_FILTER_LEVELS = 12


class KnownColumns:
    def __init__(self, settings: Settings, contents: Contents | None) -> None:
        self._settings = settings
        self._table, self._people = (contents.table, contents.participants) if contents else (None, None)
        found = contents.inspection if contents else None
        self._recordings = found if isinstance(found, RecordingsInspection) else None
        # Where both tables have a column, that of the table of scores holds.
        views = filter(None, [self._people, self._table])
        self._columns = {header_key(each.name): (each, view.rows) for view in views for each in view.columns}

    def find(self, name: str) -> Column | None:
        return self._columns.get(header_key(name), (None,))[0]

    def role(self, name: str) -> str:
        return edits.role_of(self._settings, name)

    def levels(self, name: str) -> dict[str, int]:
        """The rows of each value. Empty cells count as a value, since they can mark the good trials."""
        column, rows = self._columns.get(header_key(name), (None, 0))
        if not (column and column.levels):
            return {}
        empty = rows - sum(column.levels.values())
        return {**column.levels, "": empty} if empty else dict(column.levels)

    @property
    def of_participants_only(self) -> list[str]:
        columns = self._people.columns if self._people else ()
        return [column.name for column in columns if self.find(column.name) is column]

    @property
    def participants_id(self) -> str:
        columns = self._people.columns if self._people else ()
        known = [column.name for column in columns if column.role == "participant"]
        return "".join(known[:1]) or usual("person", [column.name for column in columns]) or ""

    @property
    def outside_measures(self) -> list[str]:
        columns = self._people.columns if self._people else ()
        return [each.name for each in columns if each.is_numeric and each.name != self.participants_id]

    @property
    def unseen(self) -> list[str]:
        """Those that no preview shows: made by a pattern, in the epochs' metadata, or misspelled."""
        named = [name for role in ROLES for name in edits.values_of(self._settings, f"columns.{role}") or ()]
        named += [name for key in ("keep", "drop") for name in self._rules(key) if name != self.person]
        named += self._recordings.metadata if self._recordings else []
        return [name for name in dict.fromkeys(named) if not self.find(name)]

    @property
    def possible_filters(self) -> list[str]:
        unused = (name for name in self._names if not self.role(name) and name != self.participants_id)
        return [name for name in unused if 1 < len(self.levels(name)) <= MOST_FILTER_LEVELS]

    @property
    def filters(self) -> list[str]:
        """Those with two values at most, which the report can call by what they mark."""
        chosen = (name for name in self._names if self.role(name) == edits.FILTER)
        return [name for name in chosen if len(self.levels(name).keys() - {""}) <= 2]

    def to_choose_by(self) -> Iterator[tuple[str, dict[str, int], list[str]]]:
        """Each column by whose values rows are chosen, with those values and the ones that are kept."""
        roles = {name: self.role(name) for name in self._names}
        for name in (name for role in CHOSEN_BY_LEVEL for name in roles if roles[name] == role):
            if levels := self.levels(name):
                kept, dropped = (self._named(key, name, list(levels)) for key in ("keep", "drop"))
                yield name, levels, [level for level in kept or levels if level not in dropped]

    @property
    def person(self) -> str:
        """The column under which `drop` lists participants."""
        named = "".join(edits.values_of(self._settings, "columns.person") or ())
        return edits.spelled(self._settings, "drop", "person" if "epochs" in self._settings else named)

    @property
    def dropped(self) -> list[str]:
        return self._rules("drop").get(self.person, [])

    @property
    def persons(self) -> list[str]:
        found = self._recordings.person_ids if self._recordings else filter(None, self.levels(self.person))
        return reporting_order({*found, *self.dropped})

    @property
    def _names(self) -> list[str]:
        return [column.name for column, _ in self._columns.values()]

    def _rules(self, key: str) -> dict[str, list[str]]:
        return edits.valid(self._settings, key)

    def _named(self, key: str, column: str, levels: Sequence[str]) -> list[str]:
        """The levels that a rule names, however it spells them."""
        found: list[str] = []
        for value in self._rules(key).get(edits.spelled(self._settings, key, column), ()):
            with suppress(InputError):
                found += [value] if value in levels else matching([value], levels, parse_study({}), key)
        return found
