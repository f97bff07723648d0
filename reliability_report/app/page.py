"""What the templates of a study's steps need: where each message goes, and what each field offers."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import permutations
from urllib.parse import quote

from ..read.doubts import Inspection
from ..study.difference import difference_label
from .background import Background
from .fields import ANALYSES, FIELDS, USUAL_ANALYSES, field_of, step_of
from .state import NOT_IN_THE_ANSWER, StudyState, is_taken
from .studies import StudyFolder
from .waveform import Waveform, waveform

MOST_IN_A_DIFFERENCE = 12
MOST_LABELS = 12


class StudyPage(StudyState):
    def __init__(
        self, study: StudyFolder, background: Background, step: str, view: Mapping[str, str]
    ) -> None:
        super().__init__(study, background)
        self.step, self.view, self.address = step, view, f"/studies/{quote(study.name)}"
        self.problem_anchor = ""
        """The field beside which the problem has been shown."""
        self.doubt_anchors: dict[str, tuple[str, str]] = {}
        """The same for each doubt, with the field's label."""

    @property
    def busy(self) -> bool:
        return self.answer.busy or self.contents.busy

    def anchor(self, key: str, *names: str) -> str:
        """An element's ID. Names of the user's are hashed, as they can hold any character."""
        digest = hashlib.sha256(json.dumps(names).encode()).hexdigest()[:8] if any(names) else ""
        return "-".join(filter(None, ["at", *key.replace("*", "").split("."), digest]))

    # ---- Messages

    @cached_property
    def doubts(self) -> dict[str, str]:
        """The setting of each doubt, by its message."""
        found = self.contents.value.inspection if self.contents.value else Inspection(settings={})
        # What the inspection had to answer for itself, the answer will refuse in its turn.
        live = [
            (doubt.setting, doubt.message)
            for doubt in found.doubts
            if not doubt.stops and not (doubt.suggested and is_taken(doubt, found.settings))
        ]
        settled = ("measures", self.problem.setting if self.problem else None)
        return {message: key for key, message in (*self.study.doubts.items(), *live) if key not in settled}

    def said(self, key: str, of: str = "") -> Iterator[tuple[str, str]]:
        """The problem and the doubts that belong beside a field. Each is given once."""
        if self.problem and not self.problem_anchor and self._is_at(self.problem.setting, key, of):
            self.problem_anchor = self.anchor(key, of)
            yield "doubt" if self.problem.is_to_do else "problem", self.problem.message
        for message, setting in self.doubts.items():
            if self._is_at(setting, key, of) and message not in self.doubt_anchors:
                self.doubt_anchors[message] = (self.anchor(key, of), FIELDS[key].label)
                yield "doubt", message

    def is_wrong(self, key: str, of: str = "") -> bool:
        return bool(self.problem and not self.problem.is_to_do and self._is_at(self.problem.setting, key, of))

    def has_said(self, *keys: str) -> bool:
        settings = [*self.doubts.values(), *([self.problem.setting] if self.problem else [])]
        return any(field_of(setting) in keys for setting in settings)

    def place_of(self, setting: str) -> tuple[str, str]:
        """The address and the name of the place where a setting is changed."""
        if not (key := field_of(setting)):
            return f"{self.address}/file", "the study file"
        for place, name in enumerate(self.measures):
            if f"{setting}.".startswith(f"measures.{name}."):
                return f"{self.address}/check?score={place}", name
        return f"{self.address}/{step_of(key)}#{self.anchor(key)}", FIELDS[key].label

    def _is_at(self, setting: str, key: str, of: str) -> bool:
        own = key.replace("*", self.name_in(key, of))
        return field_of(setting) == key and (not of or f"{setting}.".startswith(f"{own}."))

    # ---- Choices

    def differences(self) -> tuple[dict[str, str], list[str]]:
        """The words for each difference that can be chosen, and the chosen ones, by their JSON."""
        answer, choices, chosen = self.answer.value, {"": "None"}, []
        parts = {"events": answer.levels.get("event", ()), "scores": answer.scores} if answer else {}
        for kind, names in parts.items():
            for pair in permutations(names if len(names) <= MOST_IN_A_DIFFERENCE else (), 2):
                choices[json.dumps({kind: pair})] = difference_label(pair, minus="−")
        for each in self.valid("difference"):
            chosen.append(value := json.dumps(each.model_dump(exclude_defaults=True)))
            choices.setdefault(value, each.label)
        return choices, chosen

    @property
    def analyses(self) -> dict[str, tuple[str, str]]:
        """Those that can be ticked. Once the study lists its analyses, the usual ones are among them."""
        fitting = {"subject_level": True, "power": bool(self.valid("difference"))}
        if self.recordings and (averages := self.recordings.averages):
            fitting["asymmetry"] = bool(averages.times[0] >= 0)  # Epochs with a baseline come from a task.
        chosen = self.valid("analyses") or ()
        further = {n: words for n, words in ANALYSES.items() if fitting.get(n, self.is_eeg) or n in chosen}
        return further | {name: (label, "") for name, label in USUAL_ANALYSES.items() if chosen}

    @property
    def correlated(self) -> dict[str, str]:
        written = self.settings.get("correlate")
        named = written if isinstance(written, dict) else self.valid("correlate")
        return {name: str(reliability or 1) for name, reliability in named.items()}

    def names_to_label(self) -> dict[str, Sequence[str]]:
        """By their role. More than a few of one role are a grid's, or numbers."""
        answer = self.answer.value
        named = {"score": answer.scores, **answer.levels, "filter": self.columns.filters} if answer else {}
        return {role: names for role, names in named.items() if 0 < len(names) <= MOST_LABELS}

    def label_key(self, role: str, name: str) -> str:
        """Where a group and a session are both called 1, `labels` needs the role before the name."""
        is_shared = sum(name in names for names in self.names_to_label().values()) > 1
        return f"{role} {name}" if is_shared and role not in ("score", "filter") else name

    def advice(self, notes: Sequence[str]) -> list[str]:
        """A report's notes, without those that the other steps and the empty fields show already."""
        known = self.answer.value.reading if self.answer.value else ()
        return [n for n in notes if n not in known and not any(f"`{key}`" in n for key in NOT_IN_THE_ANSWER)]

    # ---- The measure that is being edited

    @property
    def score(self) -> str:
        """Its place among the measures. By default it is the one that was added last."""
        places = [str(place) for place in range(len(self.measures))]
        return self.view["score"] if self.view.get("score") in places else "".join(places[-1:])

    @property
    def channels(self) -> list[str]:
        """As the files spell them."""
        named = [name.casefold() for name in self.values("measures.*.channels", self.score) or ()]
        known = self.recordings.channels if self.recordings else ()
        return [name for name in known if name.casefold() in named]

    @property
    def window(self) -> tuple[float, float] | None:
        with suppress(ValueError):
            start, end = map(float, self.values("measures.*.window_ms", self.score) or ())
            return (start, end) if start <= end else None
        return None

    def waveform(self, person: str) -> Waveform | None:
        """All events together unless asked, since a window picked on their difference biases it."""
        if not (self.recordings and (averages := self.recordings.averages) and (channels := self.channels)):
            return None
        events: list[str | None] = [*self.recordings.events] if self.view.get("apart") else [None]
        together = person or "All conditions and groups"
        waves = {event or together: averages.wave(channels, person or None, event) for event in events}
        return waveform(averages.times, waves, averages.wave(channels) if person else None)
