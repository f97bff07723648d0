"""Text files in whatever encoding they were saved."""

import codecs
import re
from typing import NamedTuple

from .errors import InputError

# The UTF-32 marks begin like those of UTF-16, and so come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
WESTERN = ("cp1252", "mac_roman")
"""Any other guess rests on too few letters to be trusted."""
_ALPHABETS = [f"cp{number}" for number in range(1250, 1257)]
_EAST_ASIAN = ["cp932", "gb18030", "cp949"]
_SAMPLE = 1_000_000


class Decoded(NamedTuple):
    text: str
    """With plain line feeds."""
    guess: tuple[str, ...] = ()
    """Where the encoding had to be guessed, its name and a word that depends on it."""


def decode(raw: bytes, name: str, encoding: str | None = None) -> Decoded:
    """A byte-order mark decides, then valid UTF-8, then `encoding`. Failing those, a code page is guessed."""
    guess: tuple[str, ...] = ()
    if marked := _marked(raw):
        text = _strictly(raw, marked, name)
    else:
        try:
            text = raw.decode("utf-8")
        except UnicodeDecodeError as error:
            code_page = encoding or _code_page(raw[max(0, error.start - 100) :][:_SAMPLE])
            # Read in either encoding, the same label would become two.
            if not encoding and re.search(rb"[A-Za-z]\xc3[\x80-\xbf][A-Za-z]", raw):
                raise InputError(
                    f"{name} is UTF-8 text, except in line {_line(raw, error)}. Type the accented letters "
                    "there again, and save the file as UTF-8."
                ) from None
            text = _strictly(raw, code_page, name)
            if not encoding and (word := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)):
                guess = (code_page, word[0])
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text:
        text = _without_nul(text, name)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return Decoded(text, guess)


def encoding_of(raw: bytes, declared: str | None) -> str:
    """The encoding that `decode` uses where it need not guess."""
    is_utf8 = not declared or raw.decode("utf-8", "ignore").encode() == raw
    return _marked(raw) or ("utf-8" if is_utf8 else str(declared))


def _without_nul(text: str, name: str) -> str:
    """MATLAB and C programs pad the end of a cell with NUL. Anywhere else, it stands where data were lost."""
    if re.search(r"[\x01-\x08\x0e-\x19]", text):
        raise InputError(f"{name} is neither text nor a known kind of table. Save it as CSV.")
    text = re.sub(r'(?<!\x00)\x00{1,64}(?=[\t\r\n,;|" ])', "", text)
    if (place := text.find("\x00")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(
            f"Line {line} of {name} holds a NUL byte, an invisible character that a crash or a failed copy "
            "can leave in place of data. Check that line in a text editor, and type it again or remove it."
        )
    return text


def _marked(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of every ASCII character.
    even, odd = raw[:2000:2], raw[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None


def _code_page(sample: bytes) -> str:
    words = b" ".join(dict.fromkeys(w for w in re.findall(rb"[A-Za-z\x80-\xff]+", sample) if not w.isascii()))
    # Detectors are unreliable on a few labels. Accents that stand alone among ASCII letters are Western.
    if not re.search(rb"[\x80-\xff]{3}|(\x83[\x40-\x96]){2}", words):
        return (
            "mac_roman"
            if re.search(rb"[a-z][\x80-\x84\x86-\x89\x8b-\x8d\x91\x93]|[\x81\x8d\x8f\x90\x9d\x9f]", words)
            else "cp1252"
        )
    from charset_normalizer import from_bytes

    # Lowercase Cyrillic or Greek fills the top of a code page, and can pass for pairs of bytes.
    is_alphabet = all(re.fullmatch(rb"[\xc0-\xff][\xb8\xdc-\xff]*", word) for word in words.split())
    best = from_bytes(
        words, cp_isolation=["cp1251", "cp1253"] if is_alphabet else _ALPHABETS + _EAST_ASIAN
    ).best()
    return best.encoding if best else "cp1251" if is_alphabet else "cp1252"


def _line(raw: bytes, error: UnicodeError) -> int:
    return raw.count(b"\n", 0, getattr(error, "start", 0)) + 1


def _strictly(raw: bytes, encoding: str, name: str) -> str:
    try:
        return raw.decode(encoding)
    except LookupError:
        raise InputError(f"encoding: '{encoding}' is unknown. Usual ones are cp1252 and cp1251.") from None
    except UnicodeError as error:
        raise InputError(
            f"Line {_line(raw, error)} of {name} is not text in the encoding {encoding}. "
            "Save the file as UTF-8, or give a table's `encoding`."
        ) from None
