"""The one error that users are meant to see."""

import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches

_KEY = r"[a-z][a-z_]*(?:\.[\w-]+)*"
_MENTION = re.compile(rf"`(?P<key>{_KEY})(?:: (?P<value>[^`]+))?`")
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class InputError(ValueError):
    """The data or settings cannot be used. The message names the cause and the remedy.

    A message names a setting by its key in the study file, in backticks and perhaps with a value:
    `columns.person` or `repeats: mean`. The terminal, the API and the app reword it with `reworded`.
    """

    def __init__(self, message: str, setting: str = "") -> None:
        super().__init__(message)
        first = re.match(rf"(?P<key>{_KEY}): ", message) or _MENTION.search(message)
        self.setting = setting or (first["key"] if first else "")
        """The key of the setting that would mend it. By default, the first that the message names."""


def reworded(message: str, name: Callable[[str, str | None], str | None]) -> str:
    """The message with each setting as `name(key, value)` calls it. Where that is None, the key stays."""
    return _MENTION.sub(lambda found: name(found["key"], found["value"]) or found[0], message)


def printable(text: str) -> str:
    """The text with its control codes spelled out, so that no label can color or overwrite the terminal."""
    return _CONTROL.sub(lambda code: ascii(code[0])[1:-1], text)


def available(wrong: str, choices: Iterable[str], *, most: int = 20) -> str:
    """The end of a message about an unknown name: the nearest choice, then what there is."""
    names = list(choices)
    folded = {name.casefold(): name for name in names}
    nearest = get_close_matches(wrong.casefold(), folded, n=1)
    hint = f"Did you mean '{folded[nearest[0]]}'? " if nearest else ""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return f"{hint}Available: {', '.join(names[:most]) or 'none'}{more}."
