"""Text is escaped by default, and is markup only by type."""

import re
from collections.abc import Iterable
from typing import Any, Self

from markupsafe import Markup

from .numbers import spelled

# What a score is averaged over. Readers scan for these counts as they do for any other result.
_IN_NUMERALS = ("trial", "usable trial", "item", "epoch")

_MINOR_WORDS = "a|an|and|at|by|for|in|of|on|or|the|to"

# Control characters and line breaks have no place in a label, and Word refuses some of them.
_BLANKS = re.compile("[\x00-\x20\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")
_MARKUP = re.compile(
    r"""
    [!"#$&'*+:<>@\[\\\]^_`{|}~]
    | \.(?!\d)               # a decimal point starts no list and no ellipsis
    | (?<!\w)- | -(?!\w)     # nor does a hyphen inside a word make a dash
    | =(?==|\s*$)            # a line of these would underline a heading
    """,
    re.VERBOSE,
)
# Only at the start could a parenthesis make a list's number, or the target of a link before it.
_OPENING = re.compile(r"^ ?(\(|\w+\))")


class Markdown(Markup):
    """Markdown that we wrote. Plain text that is added, joined or formatted into it gets escaped."""

    @classmethod
    def escape(cls, text: Any, /) -> Self:
        if isinstance(text, Markup):
            return cls(text)
        escaped = _MARKUP.sub(r"\\\g<0>", _BLANKS.sub(" ", str(text)))
        return cls(_OPENING.sub(lambda start: f"{start[0][:-1]}\\{start[0][-1]}", escaped))


def unmarked(text: str) -> str:
    """The words of a cell or title, without emphasis, scripts or math delimiters if it is Markdown."""
    if not isinstance(text, Markup):
        return text
    return re.sub(r"\\([!-/:-@\[-`{-~])|[*^~$]", lambda match: match[1] or "", str(text))


def series(items: Iterable[object], conjunction: str = "and", most: int | None = None) -> Markdown:
    """A, B, and C. Semicolons part items that hold commas; beyond `most`, the rest are counted."""
    words = [Markdown.escape(item) for item in items]
    if most and len(words) > most + 1:
        words = [*words[:most], Markdown(f"{spelled(len(words) - most)} more")]
    if len(words) <= 2:
        return Markdown(f" {conjunction} ").join(words)
    separator = "; " if any(re.search(r",\s", word) for word in words) else ", "
    return Markdown(separator).join([*words[:-1], Markdown(f"{conjunction} ") + words[-1]])


def title_case(name: str) -> str:
    """As in an APA title. Abbreviations keep their capitals."""
    return re.sub(rf"(?<![^\s(–-])(?!(?<= )(?:{_MINOR_WORDS}) )[a-z]", lambda letter: letter[0].upper(), name)


def as_heading(label: str) -> str:
    """With a capital if it opens with an ordinary word. Names such as mPFC and p07 keep their case."""
    return label[0].upper() + label[1:] if re.match(r"[a-z]{3,}([ ,–-]|$)", label) else label


def sentence(words: str) -> Markdown:
    """The words that open a sentence, with a capital unless they start with a name such as mPFC."""
    return Markdown(as_heading(str(Markdown.escape(words))))


def stop(words: str) -> str:
    """An author's own sentence, with a full stop if it has none."""
    words = re.sub(r"(?<=\w)'", "’", words.strip())
    return words if re.search(r"[.!?][”\"]?$", words) else f"{words}."


def qualified(name: str, qualifiers: Iterable[str]) -> str:
    """Pe (OCD, error). Parentheses within the parentheses become brackets."""
    inner = ", ".join(qualifiers).replace("(", "[").replace(")", "]")
    return f"{name} ({inner})" if inner else name


def counted(n: int, singular: str, plural: str | None = None) -> str:
    """For sentences, though not for their start: one participant, 28 participants, 8 trials."""
    count = f"{n:,}" if singular in _IN_NUMERALS else spelled(n)
    return f"{count} {singular if n == 1 else plural or singular + 's'}"
