"""Columns made from patterns: the parts of a label, and of the headers of a wide table."""

import re
from collections.abc import Collection
from dataclasses import replace
from os.path import commonprefix

import numpy as np
import pandas as pd

from ...errors import InputError
from ..dataset import Note
from ..labels import as_labels, relabel
from ..limits import table_within
from ..pattern import Pattern
from ..source import Table, header_key
from .summaries import SUMMARY


def extract(table: Table, column: str, text: str) -> Table:
    """Add a column for each placeholder. It is empty where a label does not match."""
    pattern, labels = Pattern(text), table.labels(column).as_unordered()
    if not pattern.names:
        raise InputError(f"columns.extract: '{text}' needs a placeholder, such as {{person}}.")
    parts = {label: pattern.match(label) or {} for label in labels.categories}
    return table.adding(
        {
            name: relabel(labels, {k: v.get(name, "") for k, v in parts.items()}.__getitem__)
            for name in pattern.names
        }
    )


def refuse_unmatched(table: Table, column: str, text: str) -> None:
    pattern, labels = Pattern(text), table.labels(column)
    for label in filter(None, labels.categories):
        if pattern.match(label) is None:
            raise InputError(
                f"'{label}' in the column '{column}' ({table.first(labels == label)}) does not match "
                f"'{text}'. Change the pattern in `columns.extract`, or leave these rows out with `drop`."
            )


def wide_headers(headers: Collection[str], text: str) -> dict[str, dict[str, str]]:
    """The headers that a pattern means, each with what its placeholders took."""
    pattern = Pattern(text)
    found = {header: taken for header in headers if (taken := pattern.match(header))}
    if re.fullmatch(r"bin\{\w+\}_\{\w+\}", text, re.IGNORECASE) and len(pattern.names) == 2:
        found |= {
            header: dict(zip(pattern.names, parts, strict=True)) for header, parts in _bins(found).items()
        }
    # `T{occasion}` is not meant to find Total, nor `trial_{trial}` to find trial_type.
    for name in {"trial", "item", "occasion"}.intersection(pattern.names):
        numbered = {header: taken for header, taken in found.items() if re.search(r"\d", taken[name])}
        if len(numbered) > 1 and (
            name == "trial" or all(taken[name].isdigit() for taken in numbered.values())
        ):
            found = numbered
        found = {h: taken for h, taken in found.items() if not re.fullmatch(SUMMARY, taken[name].casefold())}
    return found


def _bins(headers: Collection[str]) -> dict[str, tuple[str, str]]:
    """ERPLAB's `bin1_left_ROI` or `bin1_Rare_target_Fz` as bin and channel."""
    bins: dict[str, dict[str, list[str]]] = {}
    for header in headers:
        if match := re.fullmatch(r"(?i)bin(\d+)_(.+)", header):
            bins.setdefault(match[1], {})[header] = match[2].split("_")
    has_labels = len(bins) < 2 or len({tuple(map(tuple, words.values())) for words in bins.values()}) > 1
    parts = {}
    for number, own in bins.items():
        label = commonprefix([words[:-1] for words in own.values()]) if has_labels else []  # noqa: RUF071
        for header, words in own.items():
            parts[header] = "_".join([number, *label]), "_".join(words[len(label) :])
    return parts


def lengthen(table: Table, text: str, labels: Collection[str], score: str) -> tuple[Table, list[str]]:
    """One row for each cell of a wide table, and the names of its score columns.

    `labels` are the columns that cannot be scores. `score` names the values unless the pattern does.
    """
    reserved = {header_key(name) for name in [*labels, *table.given]}
    found = wide_headers([h for h in table.headers if header_key(h) not in reserved], text)
    if not found:
        raise InputError(
            f"columns.wide: no header matches '{text}'. Write the part that changes as a placeholder, "
            f"as in 'trial_{{trial}}'. The headers are {', '.join(table.headers[:12])}."
        )
    names = [name for name in Pattern(text).names if name != "score"]
    blocks: dict[tuple[str, ...], dict[str, pd.Series]] = {}
    for header, taken in found.items():
        block, measure = blocks.setdefault(tuple(taken[n] for n in names), {}), taken.get("score", score)
        if measure in block or isinstance(table.cells[header], pd.DataFrame):
            raise InputError(
                f"columns.wide: '{text}' does not tell '{header}' from another column. Add a placeholder, "
                "such as {score} or {event}, for the part in which they differ."
            )
        block[measure] = table.cells[header]
    rows = len(table.cells)
    table_within(rows * len(blocks), table.cells.shape[1] - len(found) + 1, "The table, in long form,")

    values = pd.concat([pd.DataFrame(block) for block in blocks.values()])
    row, block_number = np.divmod(np.arange(len(values)), len(blocks))
    keys = pd.DataFrame(list(blocks), columns=names)
    long = replace(table, cells=table.cells.drop(columns=list(found)).iloc[row])
    long = long.adding({name: as_labels(keys[name])[block_number] for name in names})
    scores = {name: values[name].array[block_number * rows + row] for name in values.columns}
    # Rows that were left out before now stand for one row per block.
    notes = [replace(n, count=n.count * len(blocks)) if n.kind == "header_again" else n for n in long.notes]
    if any(Pattern(text).match(header) != taken for header, taken in found.items()):
        notes.append(Note("erplab_channels"))
    long = replace(long.adding(scores), given=long.given, notes=(*notes, Note("wide", len(found))))
    return long, list(scores)
