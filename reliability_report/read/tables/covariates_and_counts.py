"""The numbers that go with a score: its covariates, and how many trials it is the mean of."""

import numpy as np

from ...errors import InputError
from ...stats.arrays import Floats
from ...study import Study
from ...study.table import Columns
from ..numbers import looks_numeric, read_numbers
from ..repeats import trial_order
from ..source import Table
from .missing_codes import is_missing_code, refuse_codes, suspected_codes


def companions(table: Table, columns: Columns, study: Study) -> dict[str, Floats]:
    """By their names in the dataset. A missing covariate is NaN."""
    found = {}
    for key, name in columns.numbers.items():
        if name in columns.of("trial") and not looks_numeric(table, name):  # Trial 1, Trial 2
            found[key] = trial_order(table, [name], study) + 1.0
            continue
        values = read_numbers(table, name, study, role="count" if key == "count" else "covariate")
        # 0 can mark a missing score, and still be a true value of a covariate.
        found[key] = np.where(
            (is_missing_code(values, study) & (values != 0)) | np.isinf(values), np.nan, values
        )
        if study.missing is None and name not in columns.of("trial") and key != "count":
            refuse_codes(table, name, values, list(suspected_codes(values)), "covariate")
    return found


def without_empty_means(table: Table, columns: Columns, study: Study) -> Table:
    """A mean of no trials is no score. Every other score needs its count."""
    counts = companions(table, columns, study)["count"]
    scores = [read_numbers(table, name, study) for name in columns.score]
    has_score = np.any([np.isfinite(each) & ~is_missing_code(each, study) for each in scores], axis=0)
    if (wrong := has_score & ~(counts >= 0)).any():
        raise InputError(
            f"The column '{columns.count}' must give each score's number of trials, but is empty or negative "
            f"in {table.first(wrong)}. Correct it, or name another with --count."
        )
    if not (counts > 0).any():
        raise InputError(f"The column '{columns.count}' counts no trial. Name another with --count.")
    return table.without(counts == 0, "no_trials", str(columns.count))
