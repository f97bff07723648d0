"""The likeliest pattern for EEG files that are not in BIDS, worked out from their names."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..doubts import Doubt
from ..file_names import RUN, SESSION, words
from ..labels import reporting_order
from ..pattern import Pattern
from .formats.load import READERS, extension

_FINAL_FILES = {
    "HAPPE": r"(.*/)?\d+ - processed/[^/]+_processed\.set",
    "MADE": r"(.*/)?[^/]+_processed_data\.set",
    "ERP CORE": r"(.*/)?[^/]+_epoch_interp_ar\.set",
}
"""The paths of a pipeline's final epochs. Its other files are earlier stages, or repeat these by event."""
_FAILED = "_no_usable_data"
_LATE = re.compile(r"(?i)epo(ch(s|ed)?)?|segmented|clean(ed)?|final|(pre)?processed|rej(ect(ed)?)?|ar")
_EARLY = re.compile(r"(?i)raw|filt(ered)?|ica|continuous")
_PERSON = re.compile(r"(?i)(sub(j(ect)?)?|participant|pp?|id|s|vp)\d*")


@dataclass
class Proposal:
    pattern: str
    layout: str = ""
    """The pipeline whose files these are, if it is a known one."""
    doubts: list[Doubt] = field(default_factory=list)


def propose_pattern(names: Sequence[str], folder: str) -> Proposal:
    """`names` are the paths of the EEG files below `folder`, with which the pattern is to begin."""
    start, doubts = "" if folder == "." else f"{folder}/", []
    known = {
        layout: found
        for layout, final in _FINAL_FILES.items()
        if (found := [name for name in names if re.fullmatch(final, start + name)])
    }
    layout, final = next(iter(known.items()), ("", names))
    if failed := [name.rsplit("/", 1)[-1].partition(_FAILED)[0] for name in names if _FAILED in name]:
        message = f"MADE found no usable data in these recordings, which are left out: {', '.join(failed)}."
        doubts.append(Doubt(message, ""))
    families: dict[tuple[str, ...], list[str]] = {}
    for name in final:
        families.setdefault(_shape(name), []).append(name)
    chosen = max(families.values(), key=lambda family: _promise(family, len(final)))
    pattern, unsure = _pattern(chosen, start, is_pipeline=bool(layout))
    matches = Pattern(pattern.removeprefix(start), is_path=True).match
    if others := [family for family in families.values() if family is not chosen and not matches(family[0])]:
        examples = ", ".join(family[0] for family in others[:3])
        message = (
            f"The pattern takes files such as {chosen[0]}, and passes over {sum(map(len, others)):,} that "
            f"are named otherwise, such as {examples}. Check that `epochs` names everyone's final epochs."
        )
        choices = [_pattern(family, start, is_pipeline=False)[0] for family in others if family[1:]]
        doubts.append(Doubt(message, "epochs", [pattern, *choices]))
    return Proposal(pattern, layout, doubts + unsure)


def _shape(name: str) -> tuple[str, ...]:
    """The separators, the extension and the words for stages, which the files of one stage share."""
    parts = words(name)
    marks = (part for n, part in enumerate(parts) if n % 2 or _LATE.fullmatch(part) or _EARLY.fullmatch(part))
    return (*marks, extension(name))


def _promise(family: Sequence[str], total: int) -> tuple[object, ...]:
    """Pipelines add to a name as they go, so of the families that are not strays the longest is the last."""
    name, parts = family[0], words(family[0])
    is_average = extension(name) == ".erp" or "ave" in parts
    late, is_raw = sum(bool(_LATE.fullmatch(part)) for part in parts), "raw" in parts
    is_common = len(family) >= max(2, total / 20)
    return (
        is_common,
        not is_average,
        late,
        not is_raw,
        len(family),
        len(parts),
        -list(READERS).index(extension(name)),
    )


def _pattern(names: Sequence[str], start: str, *, is_pipeline: bool) -> tuple[str, list[Doubt]]:
    columns = list(zip(*map(words, names), strict=True))
    parts = [column[0] for column in columns]
    varying = [n for n, column in enumerate(columns) if len(set(column)) > 1]

    def is_like(kind: re.Pattern[str], n: int) -> bool:
        before = parts[n - 2] if n > 1 and n - 2 not in varying else ""
        return all(kind.fullmatch(word) or kind.fullmatch(f"{before}-{word}") for word in columns[n])

    def follows(n: int, *others: int) -> bool:
        keys = list(zip(*(columns[other] for other in others), strict=True))
        return len(set(zip(keys, columns[n], strict=True))) == len(set(keys))

    if not varying:
        return start + names[0], []
    person = max(
        varying,
        key=lambda n: (
            not is_like(SESSION, n),
            not is_like(RUN, n),
            is_like(_PERSON, n),
            len(set(columns[n])),
        ),
    )
    roles, questions = {person: "{person}"}, []
    for n in sorted(set(varying) - {person}, key=lambda n: (not is_like(SESSION, n), len(set(columns[n])))):
        levels = reporting_order(set(columns[n]))
        is_number = all(level.isdigit() for level in levels) and "{occasion}" not in roles.values()
        is_word = all(level.isalpha() for level in levels)
        if twins := [other for other in roles if columns[other] == columns[n]]:
            roles[n] = roles[twins[0]]
        elif is_like(SESSION, n) and "{occasion}" not in roles.values():
            roles[n] = "{occasion}"
        elif (
            follows(n, person)
            and is_word
            and 2 * len(levels) <= len(set(columns[person]))
            and "{group}" not in roles.values()
        ):
            roles[n] = "{group}"
            questions.append((n, levels, "They were taken to be groups."))
        elif is_like(RUN, n) or follows(n, *roles):
            roles[n] = "*"
        elif not is_number and (is_pipeline or "{event}" in roles.values() or parts[n - 2] == "task"):
            roles[n] = Counter(columns[n]).most_common(1)[0][0]
            questions.append((n, levels, f"The pattern takes only {roles[n]}, since tasks are never pooled."))
        else:
            roles[n] = "{occasion}" if is_number else "{event}"
            questions.append((n, levels, f"They were taken to be {roles[n][1:-1]}s."))

    def written(filled: dict[int, str]) -> str:
        return start + "".join(filled.get(n, part) for n, part in enumerate(parts)) + extension(names[0])

    doubts = [
        Doubt(
            f"The files' names have {', '.join(levels[:8])} in one place. {taken} In `epochs`, write "
            "{occasion} there for sessions, {event} for conditions, {group} for groups, * for runs, "
            "or one of the names.",
            "epochs",
            [
                written(roles | {m: word for m in roles if columns[m] == columns[n]})
                for word in ("{occasion}", "{event}", "{group}", "*", *levels[:8])
            ],
        )
        for n, levels, taken in questions
    ]
    return written(roles), doubts
