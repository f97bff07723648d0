"""A grid of measures, spanned by columns such as electrode and reference."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError
from .column_names import usual
from .labels import in_reporting_order
from .limits import MAX_SUBSETS

_ELECTRODE = re.compile(r"(fp|af|f|ft|fc|t|c|tp|cp|p|po|o|i)(z|\d{1,2})", re.IGNORECASE)


@dataclass(frozen=True)
class Grid:
    point: np.ndarray
    """Each row's combination of levels, by number. Without a grid there is one."""
    measures: dict[str, list[str]]
    """For each score column, its measure at each point."""
    levels: dict[str, dict[str, str]]
    """`Dataset.grid`."""


def span(factors: Mapping[str, pd.Categorical], scores: Sequence[str], rows: int) -> Grid:
    if not factors:
        return Grid(np.zeros(rows, int), {score: [score] for score in scores}, {})
    ordered = {name: in_reporting_order(levels) for name, levels in factors.items()}
    channel = usual("channel", factors) or next(
        (name for name in factors if are_electrodes(factors[name])), None
    )
    frame = pd.DataFrame(ordered).rename(columns={channel: "channel"})
    groups = frame.groupby(list(frame), observed=True)
    if groups.ngroups * len(scores) > MAX_SUBSETS:
        raise InputError(
            f"`columns.by` makes {groups.ngroups * len(scores):,} measures, and the limit is "
            f"{MAX_SUBSETS:,}. Check that it names the right columns."
        )
    points = [dict(zip(frame.columns, key, strict=True)) for key in groups.size().index.to_frame().to_numpy()]
    combinations = {
        s: [({"score": s} if len(scores) > 1 else {}) | point for point in points] for s in scores
    }
    levels = {_name(point): point for points in combinations.values() for point in points}
    if len(levels) < len(points) * len(scores):
        raise InputError("columns.by: two combinations get the same name. Take ' / ' out of their labels.")
    measures = {score: [_name(point) for point in points] for score, points in combinations.items()}
    return Grid(groups.ngroup().to_numpy(), measures, levels)


def _name(point: Mapping[str, str]) -> str:
    """`Fz / mastoid`. A bare number gets its factor's name."""
    return " / ".join(f"{name} {level}" if level.isdigit() else level for name, level in point.items())


def are_electrodes(levels: pd.Categorical) -> bool:
    # T1, T2 or P1, P2 alone are likelier to be sessions or components.
    names = [name for name in levels.categories if _ELECTRODE.fullmatch(name)]
    return len(names) > len(levels.categories) / 2 and len({name.rstrip("0123456789") for name in names}) > 1
