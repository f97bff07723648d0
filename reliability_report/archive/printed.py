"""The numbers that a finished document prints."""

import re
import zipfile
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pypdf

from ..errors import InputError
from ..stats.arrays import Bools, Floats

MOST_BYTES = 2**28
NUMBER = r"(?<![\w.])(?:[<>] )?−?(?:\d{1,3}(?:,\d{3}){1,5}|\d{1,18}|(?=\.\d))(?:\.\d{1,18})?%?"
_INTERVAL = re.compile(rf"(?:({NUMBER})(?:,\s95%\s\w+\s|[ |]{{1,200}}))?\[({NUMBER}),\s({NUMBER})\]")
_TOKEN = re.compile(rf"({NUMBER})|[^\W\d_]+")
_NUMBERED = ("Table", "Figure", "Equation", "Section")


class Statement(NamedTuple):
    """An interval as it is printed, with the estimate before it if there is one."""

    estimate: str
    lower: str
    upper: str

    def is_among(self, rows: Floats) -> bool:
        """Whether it is the rounding of one of rows x (estimate, lower, upper)."""
        return bool(
            np.all([rounds_to(rows[:, i], text) for i, text in enumerate(self) if text], axis=0).any()
        )

    def __str__(self) -> str:
        return f"{self.estimate} [{self.lower}, {self.upper}]".strip()


def text_of(path: Path) -> str:
    """What a reader sees of a PDF, Word, HTML or Markdown file. Only a PDF keeps its lines."""
    try:
        return _text_of(path)
    except Exception as error:  # pypdf raises all kinds on a damaged file
        raise InputError(f"{path.name} cannot be read ({error}).") from None


def _text_of(path: Path) -> str:
    if path.suffix == ".pdf":
        text = "\n".join(page.extract_text() for page in pypdf.PdfReader(path).pages)
        return "\n".join(" ".join(line.split()) for line in text.splitlines())
    if path.suffix == ".docx":
        with zipfile.Path(path, "word/document.xml").open("rb") as file:
            text = file.read(MOST_BYTES).decode()
    else:
        text = read_text(path)
    if path.suffix not in (".docx", ".html", ".svg"):
        return plain(text)
    (markup := _Markup()).feed(text)
    return " ".join("".join(markup.parts).split())


def read_text(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(MOST_BYTES).decode(errors="replace")


def plain(markdown: str) -> str:
    """Markdown without its escapes, and with numbers as the documents print them."""
    return " ".join(re.sub(r"(?<=[ ($])-(?=\d)", "−", markdown.replace("\\", "")).split())


def statements(text: str) -> Iterator[tuple[Statement, int]]:
    """Each interval in the text, with the place where it begins."""
    return ((Statement(*found.groups("")), found.start()) for found in _INTERVAL.finditer(text))


def decimals(text: str) -> str:
    """The numbers that have a decimal point, in their order and with a space on each side."""
    return "".join(f" {digits} " for digits in re.findall(r"(?<![\d.])\d*\.\d+(?!\.?\d)", text))


def numbers(text: str) -> Iterator[tuple[str, str]]:
    """Each number that stands among words, with a phrase that tells its place in any format."""
    tokens = list(_TOKEN.finditer(text))
    words = ["#" if token[1] else token[0] for token in tokens]
    for i in range(4, len(tokens)):
        phrase = words[i - 4 : i + 3]
        if words[i] == "#" and phrase.count("#") <= 3 and words[i - 1] not in _NUMBERED:
            yield tokens[i][0], " ".join([*phrase[:4], "{}", *phrase[5:]])


def value_of(number: str) -> float:
    digits = number.strip("<> %").replace("−", "-").replace(",", "")
    return float(digits) / (100 if number.endswith("%") else 1)


def last_digit(number: str) -> float:
    """What one step in the last printed digit is worth."""
    return 10.0 ** -(len(number.rstrip("%").partition(".")[2]) + 2 * number.endswith("%"))


def rounds_to(values: Floats, number: str) -> Bools:
    off = values - value_of(number)
    if number[0] in "<>":
        return off < 0 if number[0] == "<" else off > 0
    return np.abs(off) <= 0.5001 * last_digit(number)


class _Markup(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.parts: list[str] = []
        self.hidden = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        self.hidden = tag in ("script", "style", "annotation")
        if tag in ("p", "td", "th", "li", "sup", "w:p"):
            self.parts.append(" ")

    def handle_endtag(self, tag: str) -> None:
        self.hidden = False

    def handle_data(self, data: str) -> None:
        if not self.hidden:
            self.parts.append(data)
