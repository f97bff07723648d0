"""Participants' IDs in the author's own words, and the search for them in a finished archive."""

import gzip
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from html import unescape
from pathlib import Path
from typing import Any

from ..bundle import TEMPLATES
from ..errors import InputError
from ..study import Study
from .printed import read_text, text_of

Pseudonyms = dict[str, str]

_NAMING = r"\b(?:participants?|subjects?|persons?|patients?|IDs?|sub|subj)[ #:.-]{0,3}"
_ALONE = r"(?<![^\W_])(?<!\d[.,])(?:{})(?![^\W_]|[.,]\d)"
_UNIT = r"(?! ?(?:%|(?:k?Hz|ms|s|[µum]V|(?:trial|epoch|day|week|month|year|participant|person|adult)s?)\b))"
_AMBIGUOUS = re.compile(r"(?i)\D{1,2}|\d{1,3}|(?:19|20)\d\d|[FCPOTN]\d|[PN]\d\d0")
"""Initials, short numbers, years, channels and ERP components also stand in text that is about nobody."""


def replaced(text: str, names: Pseudonyms) -> str:
    """The text with pseudonyms, in any letter case. An ID such as 7 counts only as in "participant 7"."""
    folded = {name.casefold(): new for name, new in names.items()}

    def new(found: re.Match[str]) -> str:
        return names.get(found[0]) or folded.get(found[0].casefold(), found[0])

    anyone = _any_of(names) + _UNIT
    listed = rf"{_NAMING}{anyone}(?:(?:,? and |,? or |, | & ){anyone})*"
    distinct = r"(?<!Table )(?<!Figure )" + _any_of(filter(is_distinctive, names)) + _UNIT
    return re.sub(f"(?i){listed}|{distinct}", lambda found: re.sub(f"(?i){anyone}", new, found[0]), text)


def is_distinctive(name: str) -> bool:
    """Whether it can be taken for this participant's ID wherever it stands."""
    return not _AMBIGUOUS.fullmatch(name) and not (name.isalpha() and name.casefold() in _our_words())


def first_in(text: str, names: Iterable[str]) -> str | None:
    found = re.search(f"(?i){_any_of(names)}{_UNIT}", text)
    return found[0] if found else None


def each_text(value: Any, change: Callable[[str], str]) -> Any:
    """Settings with every text changed, keys too."""
    if isinstance(value, dict):
        return {change(key): each_text(entry, change) for key, entry in value.items()}
    if isinstance(value, list):
        return [each_text(entry, change) for entry in value]
    return change(value) if isinstance(value, str) else value


def refuse_if_found(ids: Iterable[str], files: Mapping[str, Path], study: Study) -> None:
    """The last guard, for whatever has found another way into the archive.

    Numbers, symbols of two characters and names such as S12 are the report's own, and are not searched for.
    """
    ours = rf"(?i)[\d.,-]+|..|{re.escape(study.number_prefix)}[1-9]\d?"
    names = [name for name in ids if is_distinctive(name) and not re.fullmatch(ours, name)]
    settings = study.model_dump(mode="json", exclude_defaults=True)
    places = [(f"The setting `{key}`", str(value)) for key, value in settings.items()]
    for where, text in (*places, *_texts(files)):
        text = re.sub(r"anon-?\d+|base64,[\w+/=]+", "", text)
        if found := first_in(text, names):
            raise InputError(
                f"{where} holds the ID '{found}', which would give it away. Remove it there and render again."
            )


def _texts(files: Mapping[str, Path]) -> Iterator[tuple[str, str]]:
    """What can be read of each file. A PNG is drawn from its SVG, and our style is the same for everyone."""
    for name in sorted(files, key=lambda name: not name.startswith(("templates/", "plan/", "input/"))):
        path, kind = files[name], Path(name).suffix
        where = "The folder under `templates`" if name.startswith("templates/") else f"The archive's {name}"
        yield where, name
        if kind == ".png" or name.startswith("style/") or name == "requirements.txt":
            continue
        if kind in (".docx", ".xlsx"):
            with zipfile.ZipFile(path) as parts:
                xml = [parts.read(part).decode() for part in parts.namelist() if part.endswith(".xml")]
            yield where, _of_markup(" ".join(xml))
        elif kind in (".html", ".svg"):
            yield where, _of_markup(read_text(path))
        elif kind == ".gz":
            yield where, gzip.decompress(path.read_bytes()).decode(errors="replace")
        elif kind == ".nc":  # Random bytes spell any short ID now and then.
            yield where, " ".join(re.findall(r"[ -~]{12,}", read_text(path)))
        else:
            yield where, text_of(path)


def _of_markup(markup: str) -> str:
    """The text and the descriptions of images, without the code."""
    described = re.findall(r'(?:aria-label|alt|title|descr|content)="([^"]*)"', markup)
    text = re.sub(r"(?s)<(script|style)\b(?![^>]*json).*?</\1>|<[^>]*>", " ", markup)
    return unescape(" ".join([text, *described]))


def _any_of(names: Iterable[str]) -> str:
    return _ALONE.format("|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)")


@cache
def _our_words() -> frozenset[str]:
    """A participant called Mark or Luck must not spoil every "mark", nor make every archive fail."""
    files = [path for path in TEMPLATES.rglob("*") if path.is_file()] + list(
        Path(__file__).parents[1].rglob("*.py")
    )
    return frozenset(word for path in files for word in re.findall(r"[^\W\d_]+", read_text(path).casefold()))
