"""Numbers as they are written around the world."""

import re

import numpy as np
import pandas as pd

from ..errors import InputError
from ..stats.arrays import Floats
from ..study import Study
from .doubts import Ambiguous
from .labels import as_text
from .source import Table

MISSING = (
    *("na", "nan", "-nan", "n/a", "n.a.", "<na>", "null", "none", "[]", "\\n"),
    *("#n/a", "#nv", "#null!", "#div/0!", "#num!", "#value!"),
)
_NO_DIGITS = r"[-.,]*|\?{3,}"
"""An empty cell, a period or a dash, and BrainVision Analyzer's `-.----` or `???`."""
_WORDS = {"true": "1", "false": "0", "∞": "inf", "-∞": "-inf"}
_PLAIN = r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity)"
_LISTED = r"^\[+\s*(?:np\.\w+\()?u?['\"]?([^\s,'\"()\[\]]*)['\"]?\)?\s*,?\s*\]+$"
_GROUPED = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+(?:%s\d*)?"


def read_numbers(table: Table, column: str, study: Study, role: str = "score") -> Floats:
    """NaN where a cell is empty or holds a word for missing. Numeric codes are still there."""
    cells = table.cells[column]
    if pd.api.types.is_numeric_dtype(cells) and not pd.api.types.is_complex_dtype(cells):
        return cells.to_numpy(float, na_value=np.nan)
    if not isinstance(cells.dtype, pd.StringDtype):
        cells = cells.astype(object).map(lambda cell: as_written(cell, study))
    text = _normalized(cells.astype("str"))
    words = [
        code
        for code in _normalized(pd.Series(study.missing or [], dtype="str"))
        if np.isnan(code_value(code))
    ]
    text = text.mask(_is_missing(text) | text.isin(words))

    mark = study.decimal or _decimal_mark(table, column, text)
    plain = _with_point(text, mark)
    if (is_text := ~(plain.str.fullmatch(_PLAIN) | plain.isna())).any():
        value, others = cells[is_text].iloc[0].strip(), int(is_text.sum()) - 1
        found = f"'{value:.40}' in {table.first(is_text)}" + (
            f", and in {others:,} more rows" if others else ""
        )
        if re.fullmatch(r"\[.*\d.*[, ].*\d.*\]", value):
            raise InputError(
                f"The column '{column}' has several numbers in one cell: {found}. Keep one for each trial, "
                "as PsychoPy does when it stores the first key only."
            )
        if re.fullmatch(r"[-+]?[\d.,]*\d", text[is_text].iloc[0]):
            raise InputError(
                f"The column '{column}' has '{mark}' as its decimal mark, which does not fit {found}. "
                "Write all numbers in one way, or set `decimal`."
            )
        raise InputError(
            f"The column '{column}' has text among its numbers: {found}. Correct it or choose another "
            f"column. If it marks a missing {role}, set `missing: ['{value:.40}']`."
        )
    return np.asarray(plain.astype("float64[pyarrow]").to_numpy(na_value=np.nan), float)


def as_written(cell: object, study: Study) -> str:
    """A cell as text. A true number gets the mark that the study declares for numbers stored as text."""
    return as_text(cell).replace(".", study.decimal or ".") if isinstance(cell, float) else as_text(cell)


def looks_numeric(table: Table, column: str) -> bool:
    """Whether most of a column's values are numbers. Stray text is to be refused later, by row."""
    cells = table.cells.iloc[:, list(table.cells.columns).index(column)]
    sample = _normalized(
        cells.iloc[:: 1 + len(cells) // 2000].astype(object).map(as_text).astype("str"), words=False
    )
    sample = sample[~_is_missing(sample)]
    return bool(len(sample)) and sample.str.fullmatch(r"[-+]?[\d.,' ]*\d\.?(e[-+]?\d+)?").mean() > 0.5


def decimal_mark(table: Table, column: str, study: Study) -> str:
    """The mark with which `read_numbers` reads a column of text."""
    return study.decimal or _decimal_mark(table, column, _normalized(table.cells[column].astype("str")))


def _is_missing(text: pd.Series) -> pd.Series:
    return text.isin(MISSING) | text.str.fullmatch(_NO_DIGITS)


def _normalized(text: pd.Series, words: bool = True) -> pd.Series:
    text = text.fillna("").str.strip().str.lower()
    if not text.str.isascii().all():
        text = text.str.replace("[−–—‐‑－]", "-", regex=True).str.replace(
            "[\xa0\u2009\u202f]", " ", regex=True
        )
        text = text.str.replace(r"(?![0-9])\d", lambda digit: str(int(digit[0])), regex=True)  # as in ２１
        text = text.str.replace("．", ".").str.replace("，", ",")
        text = text.str.replace("’", "'").str.replace("[\u200b\u200e\u200f\ufeff]", "", regex=True)
    if text.str.startswith("[").any():  # PsychoPy writes a list of response times
        text = text.str.replace(_LISTED, r"\1", regex=True)
    return text.replace(_WORDS) if words and text.isin(list(_WORDS)).any() else text


def _evidence(text: pd.Series, mark: str) -> pd.Series:
    """The values in which `mark` can only be the decimal mark, or the other one only a separator."""
    this, other = re.escape(mark), re.escape("," if mark == "." else ".")
    decimal = text.str.fullmatch(rf"[-+]?[\d' {other}]*{this}\d+(e[-+]?\d+)?")
    only_thousands = text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({other}\d{{3}}){{2,}}")
    return (decimal & ~text.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}{this}\d{{3}}")) | only_thousands


def _decimal_mark(table: Table, column: str, text: pd.Series) -> str:
    """The column's own numbers decide. In 1,234 they cannot, and then the other columns do."""
    has_commas = text.str.contains(",", regex=False)
    if not has_commas.any() and _evidence(text.iloc[:1000], ".").any():
        return "."
    commas, points = _evidence(text, ",").sum(), _evidence(text, ".").sum()
    unclear = text.str.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
    if commas or points or not unclear.any():
        return "," if commas > points else "."

    sample = table.cells.iloc[:: 1 + len(text) // 500].select_dtypes(["str", "object"])
    others = _normalized(pd.Series(sample.to_numpy().ravel()).map(as_text).astype("str"))
    commas, points = _evidence(others, ",").any(), _evidence(others, ".").any()
    # Beside 950, the value 1.020 is more likely a thousand and twenty, whatever the other columns say.
    if not text.str.fullmatch(r"[-+]?[1-9]\d\d").any():
        if not has_commas.any() and (points or not commas):
            return "."
        if commas and not points and has_commas[unclear].all():
            return ","
    raise Ambiguous(
        f"'{text[unclear].iloc[0]}' in the column '{column}' ({table.first(unclear)}) may have decimals "
        """or be in the thousands. Name the decimal mark, with `decimal: ","` or `decimal: "."`.""",
        choices=(".", ","),
    )


def _with_point(text: pd.Series, mark: str) -> pd.Series:
    """Thousands separators go only where they part groups of three, so `1,5` never becomes 15."""
    if mark == "." and not text.str.contains("[,' ]").any():
        return text
    separator = "[.' ]" if mark == "," else "[,' ]"
    grouped = text.str.fullmatch(_GROUPED % (separator, re.escape(mark)))
    text = text.mask(grouped, text.str.replace(separator, "", regex=True))
    return text.str.replace(".", "?").str.replace(",", ".") if mark == "," else text


def code_value(text: str) -> float:
    """The number that an entry of `missing` stands for; NaN for a word."""
    plain = text.replace("−", "-").replace(",", ".").strip().lower()
    return float(plain) if re.fullmatch(_PLAIN, plain) else np.nan
