"""What slow changes alone make of a difference whose conditions were recorded in separate blocks."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...read.dataset import Dataset, Subset
from ...stats.gtheory.design import PERSON, TRIAL
from ...stats.summary import questions
from ...stats.summary.conditions import BLOCKED
from ...stats.summary.reliability import Reliability
from ...stats.summary.rows import Rows
from ...study import Study
from .design import ROW, design

HALVES = ("first", "second")


def are_blocks(rows: Rows, data: Dataset) -> bool:
    """Whether the events came in blocks. Without trial numbers, the rows may only be sorted by event."""
    return rows.mixing <= BLOCKED and (bool(data.columns.trial) or not rows.sorted_by_event)


def placebo(data: Dataset, study: Study, part: Subset) -> Reliability | None:
    """The reliability of the difference between the first and the second half of one condition's trials."""
    rows, recording = data.subsets[part], [PERSON, *data.facets]
    in_time = rows.groupby(recording, observed=True)[ROW]
    second = (in_time.rank(method="first") > in_time.transform("size") / 2).astype(np.int8)
    rows = rows.assign(event=pd.Categorical.from_codes(second, pd.Index(HALVES)))
    if "item" not in rows:
        rows[TRIAL] = rows.groupby([*recording, "event"], observed=True).cumcount() + 1
    if second.all():
        return None
    laid = design(replace(data, scores=rows), study, [part._replace(event=half) for half in HALVES])
    return questions.internal_consistency(laid.rows, (1, -1), laid.visits) if laid else None
