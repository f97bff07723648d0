"""A study at one moment: its settings, what its files hold, its answer, and the changes made to it."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError
from ..read.doubts import Doubt, merged
from ..read.epochs.inspection import RecordingsInspection
from ..study.epochs import EpochSettings, Measure
from ..study.file import parse_study
from ..study.table import TableSettings
from . import edits, reading
from .background import Background, Problem, Reply
from .columns import KnownColumns
from .fields import ROLES, about_guess, field_of
from .studies import Conflict, Settings, StudyFolder, as_text

T = TypeVar("T")

READING = {*TableSettings.model_fields, *EpochSettings.model_fields, "facets"} - {"measures", "min_trials"}
"""The settings on which the inspection depends."""
NOT_IN_THE_ANSWER = (
    *("title", "authors", "task", "population", "retest_interval", "threshold_source", "registration"),
    *("min_trials_reason", "drop_reason", "window_source", "paper", "planning", "scheduler"),
)
_OF_ONE_FILE = ("bids", "sheet", "decimal", "encoding", "header")
_ABOUT_COLUMNS = ("columns", "keep", "drop")
_NEVER_GUESSED = ("repeats", "letter_case", "missing", "decimal")
"""These change the scores, so the user is asked."""
_NEEDED_ROLES = {"person": "says who was measured", "score": "holds the scores"}


class StudyState:
    def __init__(self, study: StudyFolder, background: Background) -> None:
        self.study, self._background = study, background
        self._load()
        if study.wants_guess and (found := self.contents.current):
            self._adopt(found)

    def values(self, key: str, of: str = "") -> list[str] | None:
        return edits.values_of(self.settings, key, self.name_in(key, of))

    def valid(self, key: str) -> Any:
        return edits.valid(self.settings, key)

    def name_in(self, key: str, of: str) -> str:
        """A page names a measure by its place, so that it can be renamed while its other fields change."""
        names = {str(place): name for place, name in enumerate(self.measures)}
        if key.startswith("measures") and of and of not in names:
            raise InputError("This score is no longer there.")
        return names[of] if key.startswith("measures") and of else of

    @property
    def measures(self) -> dict[str, Settings]:
        written = self.settings.get("measures")
        entries = written.items() if isinstance(written, dict) else ()
        return {name: measure for name, measure in entries if isinstance(measure, dict)}

    @property
    def recordings(self) -> RecordingsInspection | None:
        found = self.contents.value.inspection if self.contents.value else None
        return found if isinstance(found, RecordingsInspection) else None

    @cached_property
    def fingerprint(self) -> str:
        return self.study.fingerprint(self.settings)

    @cached_property
    def answer(self) -> Reply[reading.FirstAnswer]:
        obstacle = self._obstacle()
        if obstacle or (self.study.wants_guess and self.contents.busy):
            return Reply(self._background.last(self._topic(reading.answer)), obstacle, busy=not obstacle)
        return self._ask(reading.answer, _without(self.settings, NOT_IN_THE_ANSWER))

    @cached_property
    def problem(self) -> Problem | None:
        """A problem with one measure gets the whole key of that measure's field."""
        problem = self.answer.problem
        for name in sorted(self.measures, key=len, reverse=True) if problem else ():
            opening = rf"measures\.{re.escape(name)}(?:\.(\w+))?: |The measure '{re.escape(name)}'"
            if problem and (found := re.match(opening, problem.message)):
                key = found[1] or (problem.setting if problem.setting in Measure.model_fields else "")
                return replace(problem, setting=f"measures.{name}.{key}".removesuffix("."))
        return problem

    def change(self, key: str, of: str, values: Sequence[str], revision: str) -> str:
        """Save what was entered into one field, and give the study file's new revision."""
        if self.unreadable:
            raise InputError(self.unreadable)
        if key == "participants":
            edits.forget_columns(self.settings, self.columns.of_participants_only)
        elif key == "analyses":
            values = self._with_usual_analyses(values)
        elif key == "filter":
            key, of, values = "columns", "".join(values), [edits.FILTER if any(values) else ""]
        edits.apply(self.settings, key, self.name_in(key, of), values, list(self.columns.levels(of)))
        revision = self.study.write(as_text(self.settings), revision)
        settled = ("keep", "drop") if key == "keep" else (key,)
        self.study.keep_doubts(
            {at: text for at, text in self.study.doubts.items() if field_of(at) not in settled}
        )
        if key in ("data", "epochs", "sheet", "header", "columns.wide"):
            self.study.ask_for_guess()
        return revision

    def use_files(self, named: Settings, revision: str) -> str:
        """Name other files. What was said about the old ones goes, as far as it cannot hold for these."""
        is_data = "data" in named or "epochs" in named
        names = {Path(str(each.get("data") or each.get("epochs"))).name for each in (named, self.settings)}
        lost = ["data", "epochs", *(_OF_ONE_FILE if len(names) > 1 else ())] if is_data else []
        if is_data and self.is_eeg != ("epochs" in named):
            lost += [*_ABOUT_COLUMNS, "events", "measures", "preprocessing", "difference"]
        revision = self.study.write(as_text(named | _without(self.settings, [*lost, *named])), revision)
        if is_data:
            self.study.keep_doubts({})
            self.study.ask_for_guess()
        return revision

    def _load(self) -> None:
        self.revision, self.unreadable = self.study.revision, ""
        try:
            self.settings = self.study.read()
        except InputError as error:
            self.settings, self.unreadable = {}, str(error)
        self.is_eeg = "epochs" in self.settings
        self.contents = self._ask_for_contents()
        self.columns = KnownColumns(self.settings, self.contents.value)

    def _ask_for_contents(self) -> Reply[reading.Contents]:
        if not (self.is_eeg or self.settings.get("data")):
            return Reply()
        settings = {key: value for key, value in self.settings.items() if key in READING}
        if self.study.wants_guess and not self.is_eeg:  # Only a study that names no column gets a guess.
            layout = self.valid("columns").model_dump(include={"wide", "extract"}, exclude_defaults=True)
            settings = _without(settings, _ABOUT_COLUMNS) | ({"columns": layout} if layout else {})
        return self._ask(reading.contents, settings)

    def _ask(self, function: Callable[[Settings, Path], T], settings: Settings) -> Reply[T]:
        call = partial(function, deepcopy(settings), self.study.path)
        return self._background.ask(self._topic(function), self.study.fingerprint(settings), call)

    def _topic(self, function: object) -> tuple[object, ...]:
        return self.study.path, function, self.is_eeg

    def _adopt(self, found: reading.Contents) -> None:
        """Write the likeliest settings into the study file, and remember what was doubtful about them."""
        draft, settings = dict(found.inspection.settings), dict(self.settings)
        # The window is the user's to choose. Only the draft's channel is taken, to have something to draw.
        for measure in draft.pop("measures", {}).values():
            settings.setdefault("measures", {"Score 1": _without(measure, ["window_ms"])})
        named = [*self.valid("columns").of("person"), *self.valid("columns").score]
        draft = _without(draft, _NEVER_GUESSED)
        if found.table and named and all(map(self.columns.find, named)):
            draft = {"data": draft["data"]}
        elif found.table:
            settings.pop("columns", None)
        guessed = (doubt for doubt in found.inspection.doubts if doubt.suggested and not doubt.stops)
        doubts = {each.setting: about_guess(each) for each in guessed if is_taken(each, draft)}
        with suppress(Conflict):
            if merged(settings, draft) != self.settings:
                self.study.write(as_text(merged(settings, draft)), self.revision)
                self.study.keep_doubts(self.study.doubts | doubts)
            self.study.ask_for_guess(not (found.table or found.inspection.persons))
        self._load()

    def _with_usual_analyses(self, ticked: Sequence[str]) -> list[str]:
        """`analyses` replaces the usual ones, so they are listed with the first further one."""
        usual = list(self.answer.value.analyses) if self.answer.value else []
        if self.valid("analyses"):
            return [] if set(ticked) == set(usual) else list(ticked)
        if not usual:
            raise InputError("Wait for the table, and then tick the analysis again.")
        return [*usual, *ticked] if ticked else []

    def _obstacle(self) -> Problem | None:
        """What is known to be wrong without computing the answer."""
        if self.unreadable:
            return Problem(self.unreadable)
        found = self.contents.current
        otherwise = "epochs" if self.is_eeg else "columns" if found and found.table else "data"
        for doubt in found.inspection.doubts if found else ():
            # Where columns lack only their roles, the app has a plainer way to ask for them.
            lacks_role = found and found.table and doubt.setting.removeprefix("columns.") in _NEEDED_ROLES
            if doubt.stops and not lacks_role:
                return Problem(doubt.message, doubt.setting or otherwise)
        if not self.study.wants_guess and self.settings.keys() & {"data", "epochs"}:
            for message, setting in self._to_do():
                return Problem(message, setting, is_to_do=True)
        try:
            parse_study(self.settings)
        except InputError as error:
            return Problem(str(error), error.setting)
        return self.contents.problem

    def _to_do(self) -> Iterator[tuple[str, str]]:
        for role, what in _NEEDED_ROLES.items():
            if not self.is_eeg and self.values(f"columns.{role}") == [] and not self.values("columns.wide"):
                yield f"Choose “{ROLES[role]}” above the column that {what}.", f"columns.{role}"
        for name, measure in self.measures.items():
            if "grid" in measure:
                continue
            if not measure.get("channels"):
                yield "Tick one or more channels.", f"measures.{name}.channels"
            if not measure.get("window_ms") or "" in list(measure["window_ms"]):
                message = "Drag across the waveform to mark the window, or type where it starts and ends."
                yield message, f"measures.{name}.window_ms"
            if not measure.get("polarity") and measure.get("kind") not in ("mean_amplitude", "custom"):
                yield "Say whether the peak is positive or negative.", f"measures.{name}.polarity"


def is_taken(doubt: Doubt, settings: Mapping[str, Any]) -> bool:
    """Whether the settings hold the doubt's likeliest answer."""
    return merged(settings, doubt.suggested) == settings


def _without(settings: Settings, keys: Collection[str]) -> Settings:
    return {key: value for key, value in settings.items() if key not in keys}
