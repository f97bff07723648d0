"""The likeliest table, or pattern of tables, in a folder."""

import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from ...errors import InputError
from ..doubts import Doubt
from ..file_names import RUN, SESSION
from ..labels import listed, natural_key, reporting_order

_TABLE = re.compile(r"(?i).*\.(csv|tsv|txt|dat|xlsx?|xlsm|ods|sav|dta|rds|rda|rdata|parquet)(\.(gz|bz2|xz))?")
_PEOPLE = re.compile(r"(?i)(participants?|people|persons|subjects|demog(raphics?)?)(_?info|_?list)?\..*")
_NO_SCORES = re.compile(r"(?i)readme.*|licen[cs]e.*|.*_(channels|electrodes|scans|sessions)\.tsv")
_DEEPEST = 4


def propose_tables(start: Path, written: str) -> tuple[dict[str, str], list[Doubt]]:
    """The settings `data` and perhaps `participants`, for the folder that the user wrote as `written`."""
    found = (path.relative_to(start) for depth in range(_DEEPEST) for path in start.glob("*/" * depth + "*"))
    names = sorted(
        (
            path.as_posix()
            for path in found
            if _TABLE.fullmatch(path.name) and not _NO_SCORES.fullmatch(path.name) and _is_input(path, start)
        ),
        key=natural_key,
    )
    people = [name for name in names if _PEOPLE.fullmatch(name)]
    families: dict[tuple[str, ...], list[str]] = {}
    for name in names:
        if name not in people:
            families.setdefault((*_words(name)[1::2], _words(name)[-1]), []).append(name)
    if not families:
        raise InputError(f"The folder {written} holds neither a table of scores nor EEG files.", "data")

    def size(name: str) -> int:
        return (start / name).stat().st_size

    family = max(families.values(), key=lambda family: sum(map(size, family)))
    # Files whose names differ in no number, such as ern.csv and notes.csv, are seldom one to a person.
    if len(family) < 3 and not all(re.search(r"\d", name) for name in family):
        family = [max(family, key=size)]
    pattern, doubts = _pattern(family)
    settings = {"data": pattern} | ({"participants": people[0]} if people else {})
    if others := [name for name in names if name not in (*family, *people[:1])]:
        message = f"The folder also holds {listed(others, 4)}. Check that `data` names the scores."
        doubts.append(Doubt(message, "data", [str(PurePosixPath(written, name)) for name in others[:20]]))
    return {key: str(PurePosixPath(written, name)) for key, name in settings.items()}, doubts


def _is_input(path: Path, start: Path) -> bool:
    """Hidden files, the lock of an open workbook and the tables of earlier reports are not."""
    is_output = any((start / folder / "manifest.json").exists() for folder in path.parents[:-1])
    return not is_output and not any(part.startswith((".", "~$")) for part in path.parts)


def _words(name: str) -> list[str]:
    """With the separator between each two. `ses-1`, `run-1` and `task-go` are one word each."""
    return re.split(r"((?<!ses)(?<!run)(?<!task)[-_ ]|[./])", name)


def _pattern(names: Sequence[str]) -> tuple[str, list[Doubt]]:
    """Of the words in which the names differ, the one with the most spellings is the person."""
    columns = list(zip(*map(_words, names), strict=True))
    varying = list(dict.fromkeys(column for column in columns if len(set(column)) > 1))
    roles = {column: "*" for column in varying if all(map(RUN.fullmatch, column))}
    roles |= dict.fromkeys(
        [column for column in varying if all(map(SESSION.fullmatch, column))][:1], "{occasion}"
    )
    rest = sorted((column for column in varying if column not in roles), key=lambda column: -len(set(column)))
    roles |= dict.fromkeys(rest[:1], "{person}")
    doubts = []
    for column in rest[1:]:
        place, levels = columns.index(rest[0]), reporting_order(set(column))
        if place > 1 and columns[place - 2] == column and columns[place - 1][0] != "/":
            roles[column] = "{person}"  # as in C_01 and P_01
            continue
        # Tasks and conditions are never pooled.
        roles[column] = levels[0] if "{event}" in roles.values() else "{event}"
        message = (
            f"The files' names differ in {listed(levels)}, for which the pattern has {roles[column]}. In "
            "`data`, write {event} there for conditions, {group} for groups, {occasion} for sessions, "
            "or one name to read only that."
        )
        doubts.append(Doubt(message, "data"))
    pattern = "".join(roles.get(column, column[0]) for column in columns)
    return re.sub(r"\{person\}[-_ .]\{person\}", "{person}", pattern), doubts
