"""Numbers such as -999 that stand for a missing score."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from ..stats.arrays import Floats
from ..stats.classical.influence import MAD_TO_SD
from ..study import Study
from .column_names import is_response_time
from .dataset import Note
from .doubts import Ambiguous
from .labels import as_text
from .numbers import code_value, read_numbers
from .source import Table, header_key

_SUSPECTS = [sign * float(digit * n) for sign in (-1, 1) for digit in "987" for n in range(3, 8)]
_SUSPECTS += [-99, 99, -88, -77, -9, -1, -99.9, -99.99, -999.9, 999.9, -999.99, 999.99]
_NEAREST = 5
"""The scores from which their density around 0 is judged."""
_FEWEST_TIMES = 20
"""With fewer different values, the scores are ratings or counts, which may pile up anywhere."""
_JITTER = 0.02
"""The share by which a logged deadline varies, since it waits for the screen's next frame."""


def _is_count(distinct: Floats) -> bool:
    """Where 0 is simply the next step of a scale: 1, 2, 3 or 0.1, 0.2, 0.3."""
    return bool(np.isclose(np.abs(distinct).min(), np.median(np.diff(distinct))) and len(distinct) < 100)


def is_missing_code(values: Floats, study: Study) -> np.ndarray:
    codes = np.array([code_value(code) for code in study.missing or ()])
    # Stata and Parquet may hold -99.9 in single precision.
    return np.isin(values, np.concatenate([codes, codes.astype(np.float32)]))


def has_odd_zeros(values: Floats) -> bool:
    """Whether more scores are exactly 0 than rounding explains, given how close the others come to it."""
    zeros, rest = np.sum(values == 0), values[np.isfinite(values) & (values != 0)]
    distinct = np.unique(rest)
    if not zeros or len(distinct) < _NEAREST or _is_count(distinct):
        return False
    reach = np.partition(np.abs(rest), _NEAREST - 1)[_NEAREST - 1]
    density = np.sum(np.abs(rest) <= reach) / (2 * reach)
    if rest.min() > 0 or rest.max() < 0:
        density *= 2
    return bool(pdtrc(zeros - 1, density * np.diff(distinct).min()) < 0.05)


def suspected_codes(values: Floats) -> Iterator[float]:
    """Customary codes for a missing value that lie far from the scores, with hardly a score near them."""
    suspect = np.isin(values, _SUSPECTS)
    rest = values[~suspect & np.isfinite(values)]
    if not suspect.any() or len(rest) < 3:
        return
    center = np.median(rest)
    distances = np.abs(rest - center)
    spread = MAD_TO_SD * np.median(distances) or rest.std()
    # Among whole numbers, such as reaction times, a lone 999 can well be a score.
    whole = np.mean(rest == np.round(rest)) > 0.5
    for code, count in zip(*np.unique(values[suspect], return_counts=True), strict=True):
        if abs(code) < 10 and rest.min() <= 0:
            continue
        distance, neighbors = abs(code - center), np.sum(np.abs(rest - code) < 0.05 * abs(code))
        apart = distance > 2 * distances.max() or code < 0 < rest.min() or count >= 3 or not whole
        if distance > 4 * spread and count > neighbors and apart:
            yield float(code)


def refuse_codes(table: Table, column: str, values: Floats, codes: Sequence[float], role: str) -> None:
    if codes:
        rows, names = np.isin(values, codes), [as_text(code) for code in codes]
        raise Ambiguous(
            f"The {role} '{column}' has the value {' and '.join(names)}, far from its other values, in "
            f"{rows.sum():,} of its rows (first in {table.first(rows)}). If it marks a missing {role}, "
            f"set `missing: [{', '.join(names)}]`. If it is real, set `missing: []`.",
            missing=names,
        )


def measured(table: Table, column: str, study: Study, role: str, *, may_hold_codes: bool = True) -> Floats:
    """A number that goes with a score, such as a covariate. NaN where it is missing."""
    values = read_numbers(table, column, study, role=role)
    if study.missing is None and may_hold_codes:
        refuse_codes(table, column, values, list(suspected_codes(values)), role)
    # 0 can mark a missing score, and still be a true value here.
    return np.where((is_missing_code(values, study) & (values != 0)) | np.isinf(values), np.nan, values)


def doubts(table: Table, column: str, values: Floats, analyzed: pd.Series, study: Study) -> Iterator[Note]:
    """Likely codes among a column's `values`, as far as trimming has left them among the `analyzed`."""
    codes = list(suspected_codes(np.where(is_missing_code(values, study), np.nan, values)))
    left = [code for code in codes if (analyzed == code).any()]
    if study.missing is None:
        refuse_codes(table, column, values, left, "score")
    for kind, found in (("suspected_code", left), ("trimmed_code", [c for c in codes if c not in left])):
        if found:
            yield Note(kind, int(np.isin(values, found).sum()), (column, *map(as_text, found)))
    if study.missing == []:
        return
    scores = analyzed[~analyzed.isin(codes)].to_numpy()
    yield from _no_response(scores, column)
    if zeros := int((analyzed == 0).sum()):
        if _has_empty_bin(table, values):
            yield Note("empty_bins", zeros, (column,))
        elif has_odd_zeros(values):
            yield Note("zeros", zeros, (column,))


def _no_response(scores: Floats, column: str) -> Iterator[Note]:
    """What programs log for a missed response, among times: a negative code, or the deadline."""
    codes, times = np.unique(scores[scores < 0]), scores[scores > 0]
    distinct, counts = np.unique(times, return_counts=True)
    if len(distinct) < _FEWEST_TIMES or len(codes) > 2 or (codes % 1 != 0).any():
        return
    # On a scale that simply goes on below zero, the code would be no further off than a few steps.
    if len(codes) and distinct[0] - codes[-1] > 3 * np.median(np.diff(distinct[:_FEWEST_TIMES])):
        yield Note("negative_code", int((scores < 0).sum()), (column, *map(as_text, codes)))
    top = len(counts) - 1 - int(np.argmax(counts[::-1][: 1 + len(counts) // 20]))
    # Peak latencies pile up at both edges of their window, and accuracies at 1 or 100.
    is_limit = counts[0] > 2 * counts[1 : 2 * _NEAREST].mean() or distinct[top] in (1, 100)
    if is_limit and not is_response_time(column):
        return
    if _is_pile(counts, top) and counts[top] > counts[top + 1 :].sum():
        yield Note("deadline", int(counts[top]), (column, as_text(distinct[top])))
        return
    late = times >= distinct[-1] * (1 - _JITTER)
    is_apart = times[~late].max(initial=0) < distinct[-1] * (1 - 4 * _JITTER)
    if is_response_time(column) and is_apart and 2 * _NEAREST <= late.sum() < len(times) / 2:
        yield Note("deadline", int(late.sum()), (column, as_text(times[late].min()), as_text(distinct[-1])))


def _is_pile(counts: np.ndarray, place: int) -> bool:
    """Whether one value occurs far more often than the values next to it."""
    near = np.concatenate([counts[:place][-2 * _NEAREST :], counts[place + 1 :][: 2 * _NEAREST]])
    # Each of them occurs at least once, so it is their further occurrences that are compared.
    return bool(counts[place] >= 3 * near.max() and pdtrc(counts[place] - 2, near.mean() - 0.9) < 1e-4)


def _has_empty_bin(table: Table, values: Floats) -> bool:
    """ERPLAB measures 0 at every channel of a bin that has no accepted trial."""
    headers = {header_key(header): header for header in table.headers}
    bins = next((headers[key] for key in ("bini", "binlabel", "event") if key in headers), None)
    if "erpset" not in headers or not bins:
        return False
    keys = [table.labels(name).codes for name in (headers["erpset"], bins, *table.given) if name != "channel"]
    return bool(pd.Series(values == 0).groupby(keys).all().any())
