"""IDs and levels are text, however a file stores them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime

import numpy as np
import pandas as pd

# Occasions with these names sort by time, not by the alphabet.
_EARLY_TO_LATE = (
    "base(line)?|first|initial|test",
    "pre(test|treatment)?|before",
    "second|mid|during",
    "post(test|treatment)?|after|retest|third",
    "follow ?-?up|fu|fourth",
)
SUMMARY_WORDS = (
    r"(?i:(grand|overall|group|all)?[ _.-]?"
    r"(averages?|avg|means?|median|totals?|sum|overall|mittelwert|gesamt)"
    r"([ _.-]?(of|over|across)?[ _.-]?(all)?[ _.-]?(trials?|epochs?|subjects?|participants?|persons?))?:?"
    r"( ?\(.*\))?)"
)
"""The label of a row that sums up others, such as `Average of Trials`."""
_CODE = r"-?[\d.]+|(?i:true|false)"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


def as_text(value: object) -> str:
    """A cell as its author would have typed it: 7.0 is `7`, and a missing value is empty."""
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating) and value.is_integer() and abs(float(value)) < 2**53:
        return str(int(value))
    if isinstance(value, datetime | np.datetime64):
        return pd.Timestamp(value).isoformat(" ").removesuffix(" 00:00:00")
    return str(value)


def tidy(text: str) -> str:
    """Without padding, line breaks or invisible marks, and with accents composed."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def folded(label: str) -> str:
    """What is left of a label when case, full-width letters and a final period are set aside."""
    return re.sub(r"(?<=\w)\.$", "", label.translate(_FULL_WIDTH).casefold())


def listed(names: Iterable[object], most: int = 6) -> str:
    """`a, b and c`, for messages. Beyond `most` names, the rest are counted."""
    words = [str(name) for name in names]
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def relabel(labels: pd.Categorical, rename: Callable[[str], str]) -> pd.Categorical:
    """Rename each level. Levels that get the same name become one."""
    codes, names = pd.factorize(pd.Index([rename(name) for name in labels.categories], dtype="str"))
    return pd.Categorical.from_codes(codes[labels.codes], names, ordered=labels.ordered)


def as_labels(column: pd.Series) -> pd.Categorical:
    """A column as text levels, still untidied. An ordered categorical keeps its order."""
    ordered = isinstance(column.dtype, pd.CategoricalDtype) and bool(column.cat.ordered)
    if column.dtype == object:  # True and 1 are equal as objects, but not as labels
        column = column.map(as_text)
    if isinstance(column.dtype, pd.StringDtype):
        return pd.Categorical.from_codes(*pd.factorize(column.fillna("").astype("str")))
    codes, values = pd.factorize(column, sort=ordered, use_na_sentinel=False)
    merged, names = pd.factorize(pd.Index([as_text(value) for value in values.to_numpy()], dtype="str"))
    return pd.Categorical.from_codes(merged[codes], names, ordered=ordered)


def natural_key(label: str) -> tuple[object, ...]:
    """Numbers by value, then text with its numbers by value: 2 before 10, and T2 before T10."""
    if re.fullmatch(r"-?\d{1,15}(\.\d+)?", label):
        return (0, float(label), label)
    parts = re.split(r"(\d{1,18})", label.casefold())
    return (1, [int(part) if i % 2 else part for i, part in enumerate(parts)], label)


def reporting_order(levels: Iterable[str], first: Sequence[str] = ()) -> list[str]:
    """Natural order, unless every level names a phase (pre, post) or the study lists them."""
    names = sorted(levels, key=natural_key)
    if len(names) <= 2 * len(_EARLY_TO_LATE) and None not in (phases := [_phase(name) for name in names]):
        names = [name for _, name in sorted(zip(phases, names, strict=True), key=lambda pair: pair[0] or 0)]
    listed = [name for name in dict.fromkeys(first) if name in names]
    return listed + [name for name in names if name not in listed]


def in_reporting_order(labels: pd.Categorical) -> pd.Categorical:
    """Labels that are ordered already stay so."""
    return labels if labels.ordered else labels.reorder_categories(reporting_order(labels.categories))


def crossed(factors: Mapping[str, pd.Categorical]) -> pd.Categorical:
    """Each combination that occurs, as in `incongruent error`. A bare code gets its column's name."""
    if len(factors) == 1:
        return next(iter(factors.values()))
    frame = pd.DataFrame({name: in_reporting_order(labels) for name, labels in factors.items()})
    groups = frame.groupby(list(factors), observed=True)
    parts = [
        [
            f"{name} {level}" if re.fullmatch(_CODE, level) else level
            for name, level in zip(factors, key, strict=True)
        ]
        for key in groups.size().index
    ]
    joint = " " if len({" ".join(each) for each in parts}) == len(parts) else " × "
    names = [joint.join(each) if all(each) else "" for each in parts]
    codes, levels = pd.factorize(pd.Index(names, dtype="str"))
    return pd.Categorical.from_codes(codes[groups.ngroup()], levels, ordered=True)


def _phase(label: str) -> int | None:
    word = re.sub(r"[\W\d_]", "", label.casefold())
    return next((i for i, words in enumerate(_EARLY_TO_LATE) if re.fullmatch(words, word)), None)
