"""What the names of files say about sessions, runs and tasks, and patterns that overlook it."""

import re
from collections.abc import Iterator, Mapping, Sequence

from ..errors import InputError
from .dataset import Note
from .labels import reporting_order

SESSION = re.compile(
    r"(?i)(ses(s(ion)?)?|visit|day|time|wave|week|occ(asion)?)[-_ ]?(\d+|[a-z])|ses-\w+|[tv]\d+"
    r"|(ses(sion)?)?(pre|post|(re)?test|baseline|follow-?up)"
)
RUN = re.compile(r"(?i)(run|block|blk|part|split)[-_ ]?(\d+|[a-z])|[rb]\d+")
_TASK = re.compile(r"(?i)(?<![^_/])task-([a-z\d+]+)")


def words(name: str) -> list[str]:
    """A path without its extension, as words with the separator between each two."""
    return re.split(r"([-_./ ]+)", re.sub(r"(?i)\.[a-z]+(\.gz)?$", "", name))


def check_pattern(labels: Mapping[str, Mapping[str, str]], setting: str = "epochs") -> Iterator[Note]:
    """Refuses tasks that would be joined as runs. `labels` has what the placeholders took from each name."""
    tasks: dict[tuple[str, ...], set[str]] = {}
    for name, taken in labels.items():
        named = [task for task in _TASK.findall(name)[-1:] if not RUN.fullmatch(task)]
        tasks.setdefault(tuple(taken.values()), set()).update(named)
    if several := next((each for each in tasks.values() if len(set(map(str.casefold, each))) > 1), None):
        first, *rest = reporting_order(several)
        raise InputError(
            f"The pattern in `{setting}` matches the tasks {first} and {', '.join(rest)}, which would be "
            f"pooled as runs. Write task-{first} in the pattern, and make a report for each task."
        )
    # A task that a placeholder takes, whole or in part, is kept apart on purpose.
    every = {
        task.casefold()
        for taken, own in tasks.items()
        for task in own
        if not any(label in task or f"task-{task}" in label for label in taken)
    }
    if len(every) > 1:
        yield Note("tasks_differ", names=tuple(reporting_order(every)))
    yield from _parts_of_persons(reporting_order({taken.get("person", "") for taken in labels.values()}))


def _parts_of_persons(persons: Sequence[str]) -> Iterator[Note]:
    """IDs that are the same but for a session, run or task."""
    for kind, part in (("session", SESSION), ("run", RUN), ("task", re.compile(r"(?i)task-?[a-z\d+]+"))):
        within = re.compile(rf"(?i)(?:(?<=[^\W_])[-_./ ]|(?<=\d))(?:{part.pattern[4:]})(?![^\W_])")
        stems: dict[str, list[str]] = {}
        for person in persons:
            stems.setdefault(within.sub("", person), []).append(person)
        # In `control_t1` and `control_t2`, it is the rest that cannot be an ID.
        alike = [
            same for stem, same in stems.items() if same[1:] and (len(stems) > 2 or re.search(r"\d", stem))
        ]
        if alike:
            yield Note("part_of_person", len(stems), (kind, *alike[0][:2]))
            return


def joined_as_runs(one: str, other: str) -> Iterator[Note]:
    """Two files of one recording whose names differ in more than the number of a run."""
    parts = [words(name)[::2] for name in (one, other)]
    differing = {
        (own[n - 1] if n else "", word)
        for own, rival in (parts, parts[::-1])
        for n, word in enumerate(own)
        if own[n : n + 1] != rival[n : n + 1] and (len(own) == len(rival) or word not in rival)
    }
    if any(SESSION.fullmatch(word) or SESSION.fullmatch("-".join((key, word))) for key, word in differing):
        yield Note("sessions_joined", 1, (one, other))
    elif any(re.search(r"[^\W\d]{2}", word) and not RUN.match(f"{word}0") for _, word in differing):
        spellings = [re.sub(r"\d", "", name) for name in (one, other)]
        yield from [Note("unlike_joined", 1, (one, other))] * (spellings[0] != spellings[1])
