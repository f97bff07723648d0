"""What all groups of settings share."""

import datetime
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

T = TypeVar("T")


class Settings(BaseModel):
    """A group of study-file keys. A field's docstring is its help text."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    def relocated(self, move: Callable[[str], str]) -> Self:
        """The same settings with `move` applied to every `Location`, at any depth."""

        def moved(value: Any) -> Any:
            if isinstance(value, _Location):
                return _Location(move(value))
            if isinstance(value, list):
                return [moved(entry) for entry in value]
            return value.relocated(move) if isinstance(value, Settings) else value

        return self.model_copy(update={key: moved(value) for key, value in self})


class _Location(str):
    pass


Location = Annotated[str, AfterValidator(_Location)]
"""A file, folder or file pattern, relative to the study file."""


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _split(value: object) -> object:
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


def at_bare_commas(value: object) -> object:
    """`"Error, Pooled,Correct, Pooled"` is two events if it cannot be four."""
    if not isinstance(value, str):
        return value
    parts, wider = ([part.strip() for part in re.split(comma, value)] for comma in (",", ",(?! )"))
    return parts if len(set(parts)) == len(parts) in (2, 4) or len(wider) not in (2, 4) else wider


def _date(value: object) -> object:
    """As people write dates, unless day and month could be either way round."""
    if not isinstance(value, str) or re.match(r"\d{4}-\d\d-\d\d$", value):
        return value
    words = re.sub(r"(?i)(?<=\d)(st|nd|rd|th)\b|\bof\b|(?<=\bsep)t\b|[T ]\d\d?:\d\d.*", "", value)
    text, found = " ".join(re.findall(r"[^\W_]+", words)), set()
    forms = ["%Y %m %d", "%d %m %Y", *["%m %d %Y"] * ("." not in value)]
    for form in (*forms, *(f for m in ("%b", "%B") for f in (f"%d {m} %Y", f"{m} %d %Y", f"%Y {m} %d"))):
        with suppress(ValueError):
            found.add(datetime.datetime.strptime(text, form).date())
    if len(found) != 1:
        problem = "may have its day or its month first" if found else "is no date"
        raise ValueError(f"'{value}' {problem}. Write it as 2026-03-04 or 4 Mar 2026")
    return found.pop()


OneOrMore = Annotated[list[T], BeforeValidator(_listed)]
"""A list, of which a single entry may be written without brackets."""

Date = Annotated[datetime.date, BeforeValidator(_date)]

CommaList = Annotated[list[T], BeforeValidator(_split)]
"""A list, which may be written as on the command line: `a,b`."""
