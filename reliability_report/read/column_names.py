"""The names that laboratories usually give their columns, likeliest first."""

import re
from collections.abc import Iterable, Sequence

from ..study import Study
from ..study.table import ROLES
from .pattern import Pattern
from .source import header_key

_WHO = "person participant subject subj sub pp ppt ppn vp vpn sbj patient"
USUAL = {
    "person": [who + end for who in _WHO.split() for end in ("", "id", "nr", "no", "number", "code")]
    + ["id", "pid", "sid"],
    "score": ["meas", "score", "value", "amplitude", "meanamplitude", "meanamp", "amp"],
    "event": ["event", "condition", "cond", "eventtype", "trialtype", "responsetype", "binlabel", "bin"],
    "group": ["group", "grp", "diagnosis"],
    "occasion": ["occasion", "session", "ses", "sess", "visit", "timepoint", "time", "wave", "sessionid"],
    "site": ["site", "lab", "scanner", "center", "centre"],
    "trial": [
        what + end for what in ("trial", "epoch") for end in ("", "nr", "no", "num", "number", "index", "id")
    ],
    "item": ["item", "itemid", "stimulusid", "stimid"],
    "channel": ["channel", "electrode", "chlabel", "chan", "elec", "ch", "chname", "sensor", "roi"],
}
_SAMPLE = r"(epoch|sample)?(times?|t|timepoints?|tp|samples?|latency|lat|ms|msec)(ms|s|sec|index|\(m?s\))?"
_BLOCK = r".*(block|blk|blck).*|(run|part|round|list|set|phase|segment)s?(n|nr|no|num|number|id|index|thisn)?"
COUNTERS = ("row", "index", "x", "unnamed:0", "rownumber", "rownames", "block", "run", "age", "sex", "gender")
"""Numeric columns that are never a score."""
ROW_NAMES = "row names"
"""The column that is made of an R data frame's row names."""


def usual(role: str, headers: Iterable[str]) -> str | None:
    """The header that usually has this role."""
    by_key = {header_key(header): header for header in headers}
    return next((by_key[key] for key in USUAL[role] if key in by_key), None)


def is_response_time(header: str) -> bool:
    return bool(re.search(r"(?i)(?<![a-z])rts?(?![a-z])|(resp(onse)?|reaction)[\W_]?time", header))


def person_headers(headers: Iterable[str]) -> list[str]:
    """Those that may hold the persons' IDs."""
    named = rf"(orig(inal)?|true|unique)?({'|'.join(_WHO.split())})(id|name|label|key|num|ident|uid)?"
    return [h for h in headers if usual("person", [h]) or re.fullmatch(named, header_key(h))]


def sample_headers(headers: Iterable[str]) -> list[str]:
    """Those that may give the time within an epoch."""
    return [header for header in headers if re.fullmatch(_SAMPLE, header_key(header))]


def block_headers(headers: Iterable[str]) -> list[str]:
    return [header for header in headers if re.fullmatch(_BLOCK, header_key(header))]


def consulted(headers: Sequence[str]) -> list[str]:
    """The columns that have no role, yet can decide which rows are one trial and in what order."""
    named = (usual(role, headers) for role in ("channel", "trial"))
    return [*filter(None, named), *sample_headers(headers), *block_headers(headers)]


def named_headers(study: Study) -> list[str]:
    """The columns that the study names for something other than a score."""
    columns = study.columns
    facets = [facet.column or name for name, facet in study.facets.items()]
    others = [*study.keep, *study.drop, *study.correlate]
    return [*columns.labels, *columns.numbers.values(), *columns.extract, *others, *facets]


def wide_factors(study: Study, wide: str) -> list[str]:
    """The parts of side-by-side headers that have no role. They tell measures apart, and are not trials."""
    used = {"score", *ROLES, *map(header_key, named_headers(study))}
    return [name for name in Pattern(wide).names if header_key(name) not in used]


def expected_headers(study: Study) -> set[str]:
    """The keys by which a row of column names is told from a title."""
    named = map(header_key, [*named_headers(study), *study.columns.score])
    return {"erpset", *named, *(key for keys in USUAL.values() for key in keys)} - {""}
