"""What the files leave open, and what an inspection of them gives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..errors import InputError


@dataclass(frozen=True)
class Doubt:
    """Something about the files that only their owner can settle."""

    message: str
    """Whole sentences, which name settings by their keys in backticks, as errors do."""
    setting: str
    """The key of the study file that settles it, such as `columns.score`. Empty if the files must change."""
    choices: Sequence[str] = ()
    """The values that the setting could take, where they can be listed."""
    suggested: Mapping[str, Any] = field(default_factory=dict)
    """The likeliest answer, nested as in a study file: `{"columns": {"score": ["ern"]}}`."""
    stops: bool = False
    """Whether the draft settings are still refused because of it."""

    @classmethod
    def of(cls, error: InputError, *, stops: bool) -> "Doubt":
        """The doubt behind a refusal."""
        if isinstance(error, Ambiguous):
            return cls(str(error), error.setting, error.choices, error.suggested, stops)
        return cls(str(error), error.setting, stops=stops)


class Ambiguous(InputError):
    """A refusal that a setting resolves. `suggested` and `choices` are those of a `Doubt`."""

    def __init__(
        self, message: str, setting: str = "", choices: Sequence[str] = (), **suggested: Any
    ) -> None:
        super().__init__(message, setting)
        self.choices = tuple(choices)
        self.suggested = {key: value for key, value in suggested.items() if value != {}}


@dataclass(frozen=True, kw_only=True)
class Inspection:
    """What some files hold. Tables and recordings each add fields of their own."""

    settings: Mapping[str, Any]
    """A draft of the study file: what the user has chosen, and the likeliest answers to the rest."""
    doubts: Sequence[Doubt] = ()
    levels: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    """The design under these settings: for `group`, `event`, `occasion` and so on, the persons by level."""
    persons: int = 0

    def lines(self) -> Iterator[str]:
        """What was found, for printing."""
        yield from ()


def merged(settings: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """Both sets of settings, at any depth. Where both have a value, that of `more` holds."""
    both = {**settings, **more}
    for key in settings.keys() & more.keys():
        if isinstance(settings[key], Mapping) and isinstance(more[key], Mapping):
            both[key] = merged(settings[key], more[key])
    return both
