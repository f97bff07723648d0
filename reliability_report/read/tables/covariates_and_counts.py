"""The numbers that go with a score: its covariates, and how many trials it is the mean of."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...errors import InputError
from ...stats.arrays import Floats
from ...study import Study
from ...study.table import Columns
from ..dataset import Note
from ..missing_codes import is_missing_code, measured
from ..numbers import looks_numeric, read_numbers
from ..repeats import trial_order
from ..source import Table, header_key

_UNITS = "(accepted|good|valid|usable|clean)?(trials|epochs|segments|sweeps|obs)"
_COUNT = rf"weights?|wt?|n|count|nave|naccepted|(n|nr|no|num|number|#)(of)?({_UNITS}|trial|epoch)|{_UNITS}"
_COUNT += "|(trial|epoch|segment)s?count"


def companions(table: Table, columns: Columns, study: Study) -> dict[str, Floats]:
    """By their names in the dataset. A missing covariate is NaN."""
    found = {}
    for key, name in columns.numbers.items():
        if name in columns.of("trial") and not looks_numeric(table, name):  # Trial 1, Trial 2
            found[key] = trial_order(table, [name], study) + 1.0
            continue
        role = "count" if key == "count" else "covariate"
        may_hold_codes = role == "covariate" and name not in columns.of("trial")
        found[key] = measured(table, name, study, role, may_hold_codes=may_hold_codes)
    return found


def without_empty_means(table: Table, columns: Columns, study: Study) -> Table:
    """A mean of no trials is no score. Every other score needs its count."""
    counts = companions(table, columns, study)["count"]
    scores = [read_numbers(table, name, study) for name in columns.score]
    has_score = np.any([np.isfinite(each) & ~is_missing_code(each, study) for each in scores], axis=0)
    if (wrong := has_score & ~(counts >= 0)).any():
        raise InputError(
            f"The column '{columns.count}' must give each score's number of trials, but is empty or negative "
            f"in {table.first(wrong)}. Correct it, or name another in `columns.count`."
        )
    if not (counts > 0).any():
        raise InputError(f"The column '{columns.count}' counts no trial. Name another in `columns.count`.")
    return table.without(counts == 0, "no_trials", str(columns.count))


def unused_count(table: Table, cells: pd.Series, free: Sequence[str]) -> Iterator[Note]:
    """A column without a role that seems to say of how many trials each of a recording's rows is the mean."""
    for name in free if cells.duplicated().any() else ():
        if not re.fullmatch(_COUNT, key := header_key(name)):
            continue
        counts = pd.to_numeric(pd.Series(table.labels(name)).astype("str"), errors="coerce").dropna()
        if counts.empty or (counts % 1 != 0).any() or counts.min() < 0 or counts.median() < 2:
            continue
        own = counts.groupby(cells)
        is_counter = (own.diff().dropna() > 0).mean() > 0.95
        # The same number in all of a recording's rows may be their total, or the participant's weight.
        is_total = own.nunique().max() == 1 and (key == "weight" or (own.max() < 2 * own.size()).any())
        if not is_counter and not is_total:
            yield Note("possible_count", names=(name,))
