"""Which column holds what: as the study says, or else as the names suggest."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path

import pandas as pd

from ...errors import InputError
from ...locations import located
from ...study import Study
from ...study.table import ROLES, Columns
from ..column_names import ROW_NAMES, USUAL, named_headers, usual, wide_factors
from ..dataset import Note
from ..doubts import Ambiguous
from ..grid import are_electrodes
from ..labels import listed
from ..participants import join_participants, likely_group
from ..pattern import Pattern
from ..source import Table, header_key
from .likely import likely_person, likely_retest, likely_scores, possible_scores
from .reshape import extract, lengthen, wide_headers
from .trial_order import are_samples

_PHASE = "pre|post|test|retest|baseline|follow-?up"
_SESSION = "session|sess?|occasion|visit|time|day|wave"
_OCCASION = re.compile(rf"({_SESSION}|exp|run|rec|[tsv])[-_]?\d{{1,2}}|\d|{_PHASE}", re.IGNORECASE)
_NUMBERED = re.compile(
    rf"(?:(?P<score>.+)(?P<joint>[_. -]))?(?:(?P<word>trial|epoch|item|{_SESSION}|[tvx])(?P<gap>[_. -]?)\d+"
    rf"|(?P<phase>{_PHASE}))|\d+",
    re.IGNORECASE,
)
_OTHER_ROLES = ("score", "by", "covariate", "count")
_MOST_OCCASIONS = 6
"""More columns than this, numbered without a telling name, are trials."""


def recognize(table: Table, study: Study, folder: Path = Path()) -> tuple[Table, Columns]:
    """The table in long form with the participants' table joined, and its columns by their headers.

    Only a study that names no column gets a guess.
    """
    asked, written = study.columns, table
    guessing = not asked.roles and not asked.score
    table, columns = _assigned(written, study, folder, guessing=guessing)
    if not columns.person or not columns.score or (guessing and _is_score_open(table, columns)):
        table, likeliest = (table, columns) if guessing else _assigned(written, study, folder, guessing=True)
        raise _refusal(table, columns, likeliest, study, guessing=guessing)

    def spelled(role: str) -> list[str]:
        names = (table.column(name, f"columns.{role}", guessed=guessing) for name in columns.of(role))
        return list(dict.fromkeys(names))

    (person,), occasion = spelled("person"), next(iter(spelled("occasion")), None)
    table = join_participants(
        table, study.model_copy(update={"columns": columns}), folder, person=person, occasion=occasion
    )
    resolved = {role: names for role in (*columns.roles, *_OTHER_ROLES) if (names := spelled(role))}
    columns = _with(columns, resolved)
    return (table.noting(Note("guessed", names=tuple(described(columns)))) if guessing else table), columns


def _with(columns: Columns, roles: Mapping[str, Sequence[str]]) -> Columns:
    named = {role: list(names) if names[1:] else names[0] for role, names in roles.items() if names}
    return Columns.model_validate(dict(columns) | named)


def _assigned(table: Table, study: Study, folder: Path, *, guessing: bool) -> tuple[Table, Columns]:
    """The columns that the study and its patterns name, and if `guessing`, all that could have a role."""
    asked = study.columns
    columns = _guess_layout(table, asked) if guessing and not asked.score else asked
    for name, pattern in columns.extract.items():
        table = extract(table, table.column(name, "columns.extract"), pattern)
    by, scores = list(columns.by), list(columns.score)
    if columns.wide:
        usual_names = (key for keys in USUAL.values() for key in keys)
        labels = [*named_headers(study), *usual_names, "erpset", "mlabel"]
        table, made = lengthen(table, columns.wide, labels, score=next(iter(scores), "score"))
        scores = scores or made
        by += wide_factors(study, columns.wide)

    roles = {role: role for role in ROLES if role in table.given} | columns.roles
    if guessing:
        facets = (facet.column or name for name, facet in study.facets.items())
        taken = [*roles.values(), *by, *scores, *facets]
        roles = _guess_roles(table, taken, roles, study)
        if study.participants and "group" not in roles:
            group = likely_group(located(study.participants, folder))
            roles |= {"group": group} if group else {}
        by = by if asked.by else list(dict.fromkeys([*_guess_grid(table, [*taken, *roles.values()]), *by]))
        scores = scores or possible_scores(table, [*roles.values(), *by, *named_headers(study), *table.given])
    named = {role: asked.of(role) or [name] for role, name in roles.items()}
    return table, _with(columns, named | {"score": scores, "by": by})


def _is_score_open(table: Table, columns: Columns) -> bool:
    return len(columns.score) > 1 and not columns.wide


def _refusal(
    table: Table, columns: Columns, likeliest: Columns, study: Study, *, guessing: bool
) -> Ambiguous:
    """Says which column is open, and suggests them all."""
    rivals = likeliest.score
    if not likeliest.person and (person := likely_person(table, likeliest.labels)):
        rivals = [name for name in rivals if name != person] if not study.columns.score else rivals
        likeliest = likeliest.model_copy(update={"person": person, "score": rivals})
    if not likeliest.occasion and not likeliest.trial and (retest := likely_retest(table, likeliest.labels)):
        likeliest = likeliest.model_copy(update={"occasion": retest})
    if not study.columns.score and _is_score_open(table, likeliest):
        free = [name for name in rivals if name != likeliest.occasion]
        likeliest = likeliest.model_copy(update={"score": likely_scores(table, free)})
    given = study.columns.model_dump(exclude_defaults=True)
    suggested = {
        role: names
        for role, names in likeliest.model_dump(exclude_defaults=True).items()
        if role not in given and not (role in table.given and names == role)
    }
    if columns.person and columns.score:
        return Ambiguous(
            f"Several columns could be the score: {listed(rivals, 8)}. Name one or more in `columns.score`, "
            "or set `columns.wide` if they are trials or sessions that lie side by side.",
            choices=rivals,
            columns=suggested,
        )
    headers = ", ".join(table.headers[:20])
    if re.search(r"(?<![\w.])\d+[.,]\d|(^|, )-?\d{3,}(,|$)", headers):
        headers += ". These look like data: add a first row of column names, or list them in `header`"
        suggested = {}
    role = "score" if columns.person else "person"
    why = "was recognized" if guessing else "is named (none is guessed once you name any)"
    return Ambiguous(
        f"No {role} column {why}. Name it in `columns.{role}`. The columns are {headers}.",
        choices=table.headers,
        columns=suggested,
    )


def described(columns: Columns) -> Iterator[str]:
    """`person: id`, and so on, for printing."""
    for key, value in columns.model_dump(exclude_defaults=True).items():
        parts = [f"{name} as {text}" for name, text in value.items()] if isinstance(value, dict) else value
        yield f"{key}: {parts if isinstance(parts, str) else ', '.join(parts)}"


def _header(table: Table, key: str) -> str | None:
    return next((header for header in table.headers if header_key(header) == key), None)


def _guess_layout(table: Table, asked: Columns) -> Columns:
    update: dict[str, object] = {}
    erpset = _header(table, "erpset")
    if erpset and not asked.extract and not usual("person", table.headers):
        if not (names := list(filter(None, table.labels(erpset).categories))):
            raise InputError(
                f"The column '{erpset}' is empty, so nothing says whose scores these are. Give the ERPsets "
                "names in ERPLAB and export them again, or add columns for the person and the occasion."
            )
        update["extract"] = {erpset: _erpset_pattern(names)}
    if not asked.wide and not usual("score", table.headers):
        is_erplab = erpset and any(re.match(r"bin\d+_", header) for header in table.headers)
        update["wide"] = "bin{event}_{channel}" if is_erplab else _wide_pattern(table.headers)
    return asked.model_copy(update=update)


def _erpset_pattern(names: list[str]) -> str:
    """The first pattern that finds, in every name, a person and something that reads like an occasion."""
    ending = os.path.commonprefix([name[::-1] for name in names])[::-1]  # noqa: RUF071
    endings = ["", *(ending[i:] for i, sign in enumerate(ending) if sign in "_-. "), "_*", "-*", ".*", " *"]
    forms = ("{person}%s{occasion}", "{occasion}%s{person}", "{person}_*%s{occasion}")
    for form, joint, end in product(forms, "_- .", endings):
        pattern = Pattern(form % joint + end)
        parts = [pattern.match(name) for name in names]
        if all(part and _OCCASION.fullmatch(part["occasion"]) for part in parts):
            found = pd.DataFrame(parts)
            if not found.duplicated().any() and 1 < found["occasion"].nunique() <= found[
                "person"
            ].nunique() < len(found):
                return pattern.text
    raise InputError(
        f"The ERPset names ({', '.join(names[:3])}, ...) show no person and occasion. An ERPLAB export holds "
        "averages, so reliability needs two or more ERPsets per person. Say how to read the names, as in "
        """`columns.extract: {ERPset: "{person}_{occasion}_*"}`."""
    )


def _wide_pattern(headers: list[str]) -> str | None:
    """The pattern of headers such as trial1, trial2, or ern_T1, ern_T2, if they all follow one."""
    found = [match for header in headers if (match := _NUMBERED.fullmatch(header))]
    if len(found) < 2:
        return None
    first = found[0]
    word = (first["word"] or "").casefold()
    count = sum(match["score"] == first["score"] for match in found)
    if word in ("trial", "epoch", "item"):
        facet = "item" if word == "item" else "trial"
    elif first["phase"] or len(word) > 1 or (word == "t" and count <= _MOST_OCCASIONS):
        facet = "occasion"
    elif count > _MOST_OCCASIONS:
        facet = "trial"
    else:
        return None
    if word == "t" and not re.search(r"\D0*[01]$", first[0]):
        return None  # T7 and T8 are electrodes.
    score = f"{{score}}{first['joint']}" if first["score"] else ""
    pattern = f"{score}{first['word'] or ''}{first['gap'] or ''}{{{facet}}}"
    others = [header for header in headers if not any(usual(role, [header]) for role in USUAL)]
    return (
        pattern if count > 1 and set(wide_headers(others, pattern)) == {match[0] for match in found} else None
    )


def _guess_roles(table: Table, taken: list[str], roles: dict[str, str], study: Study) -> dict[str, str]:
    free = [h for h in table.headers if header_key(h) not in map(header_key, set(taken) - set(ROLES))]
    found = {role: name for role in ROLES if role in USUAL and (name := usual(role, free))} | roles
    if "event" not in roles and (number := _header(table, "bini")):
        label = _header(table, "binlabel")
        is_distinct = label and len(table.labels(label).categories) == len(table.labels(number).categories)
        found["event"] = label if label and is_distinct else number

    def column(role: str) -> pd.Series:
        return pd.Series(
            table.labels(table.column(found[role], f"columns.{role}", guessed=role not in roles))
        )

    if "person" not in found and ROW_NAMES in free:
        found["person"] = ROW_NAMES
    if (
        "trial" in found
        and not study.columns.trial
        and not column("trial").cat.categories.str.contains(r"\d").any()
    ):
        del found["trial"]
    if "occasion" not in roles and "occasion" in found and are_samples(table, found["occasion"], study):
        del found["occasion"]
    if "site" not in roles and "site" in found and are_electrodes(table.labels(found["site"])):
        del found["site"]
    # A site that no person leaves is not a facet of their measurement, unless the study says how to treat it.
    is_open = "site" in found and "person" in found and "site" not in {**roles, **study.facets}
    if is_open and column("site").groupby(column("person"), observed=True).nunique().max() < 2:
        del found["site"]
    return {role: name for role, name in found.items() if role in roles or (column(role) != "").any()}


def _guess_grid(table: Table, taken: list[str]) -> Iterator[str]:
    erpset = _header(table, "erpset")
    site = _header(table, "site")
    channel = usual("channel", table.headers) or (
        site if site and are_electrodes(table.labels(site)) else None
    )
    for header in (_header(table, "mlabel"), _header(table, "worklat"), channel):
        if header and header not in taken and len((levels := table.labels(header)).categories) > 1:
            # ERPLAB's worklat is the window, or else each peak's own latency.
            is_latency = header_key(header) == "worklat" and erpset and levels.value_counts().nunique() > 1
            if not is_latency:
                yield header
