"""The rows that the study keeps and drops."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import InputError, available
from ..study import Study
from .dataset import Excluded, Note
from .labels import crossed, folded, natural_key, reporting_order, tidy
from .source import Table

_TRUTH = {"true": "1", "false": "0", "wahr": "1", "falsch": "0"}


def select_rows(table: Table, study: Study) -> Table:
    """Apply `keep`, then `drop`. A row is counted under the first rule that leaves it out."""
    return [table, *(step for step, _ in selections(table, study))][-1]


def selections(table: Table, study: Study) -> Iterator[tuple[Table, Note]]:
    """The rows that remain after each rule, and the rule."""
    whole = table
    for setting, rules in (("keep", study.keep), ("drop", study.drop)):
        for name, values in rules.items():
            column = whole.column(name, setting)
            levels = list(whole.labels(column).categories)
            named_codes = whole.value_labels.get(column, {})
            codes = {code: label for code, label in named_codes.items() if label in levels}
            # The participants' table may mark people to drop whose data are not there in the first place.
            if setting == "drop" and whole.participants and column in whole.participants.columns:
                values = [value for value in values if is_among(value, [*levels, *codes], study)]
            levels = matching(values, [*levels, *codes], study, f"{setting}: {column}")
            levels = [codes.get(level, level) for level in levels]
            named = np.asarray(table.labels(column).isin(levels))
            table = table.without(~named if setting == "keep" else named, setting, column, *levels)
            if table.cells.empty:
                raise InputError(
                    f"No row is left after the rule for '{column}' in `{setting}`. Check the rules."
                )
            yield table, Note(setting, names=(column, *levels))


def unselected(
    whole: Table, steps: Sequence[tuple[Table, Note]], person: str, groups: Sequence[str]
) -> Iterator[Excluded]:
    """The persons who lost their last row at one of these steps."""
    if not steps:
        return
    persons = np.asarray(whole.labels(person))
    group = crossed({name: whole.labels(name) for name in groups}) if groups else [""] * len(persons)
    before = dict(zip(persons[::-1], np.asarray(group)[::-1].tolist(), strict=True))
    for table, rule in steps:
        for who in reporting_order(before.keys() - {"", *table.labels(person).categories}):
            yield Excluded(who, before.pop(who), rule.kind, rule.subject, rule.details)


def is_among(value: str, levels: Sequence[str], study: Study) -> bool:
    try:
        return bool(matching([value], levels, study, ""))
    except InputError:
        return False


def matching(values: Sequence[str], levels: Sequence[str], study: Study, setting: str) -> list[str]:
    """The levels that the values stand for, in the values' order. `FALSE` finds 0, and `1` finds 1.0."""

    def spelling(label: str) -> str:
        text = re.sub(r"^(-?\d+)[.,]0+$", r"\1", tidy(label).replace("−", "-"))
        return _TRUTH.get(text.casefold(), text if study.letter_case == "distinguish" else folded(text))

    def value_of(label: str) -> object:
        text = {"t": "1", "f": "0", "yes": "1", "no": "0"}.get(label.casefold(), spelling(label))
        return natural_key(text.replace(",", "."))[:2]

    found: list[str] = []
    for value in values:
        same = [level for level in levels if spelling(level) == spelling(value)]
        same = same or [level for level in levels if value_of(level) == value_of(value)]
        if not same:
            choices = sorted(filter(None, levels), key=natural_key)
            raise InputError(
                f"No row has the value '{value}' ({setting}). {available(value, choices)}",
                setting.partition(":")[0],
            )
        found += same
    return list(dict.fromkeys(found))
