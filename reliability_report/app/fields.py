"""The settings that have a field in the app: their words, and messages reworded in those words."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ..errors import reworded
from ..read.doubts import Doubt
from ..study import Study

Step = Literal["check", "answer", "report"]


@dataclass(frozen=True)
class Field:
    label: str
    hint: str = ""
    kind: Literal["text", "number", "list", "range", "ticks", "panel"] = "text"
    """A `list` is typed with commas. A `panel` has controls of its own, and is here to be named in errors."""
    choices: Mapping[str, str] = field(default_factory=dict)
    """The words for each value. The first is the default."""
    example: str = ""


ROLES = {
    "person": "Participant",
    "score": "Score",
    "event": "Condition",
    "group": "Group",
    "occasion": "Session",
    "trial": "Trial no.",
    "item": "Item",
    "site": "Site",
    "covariate": "Covariate",
    "count": "Trial count",
    "by": "Grid factor",
    "stratum": "Stratum",
    "participant": "ID",
}
ROLE_HINTS = {
    "person": "Who was measured. Needed.",
    "score": "The measured value, such as an amplitude. Needed; there can be several.",
    "event": "Each condition, such as correct and error, gets its own estimates.",
    "group": "Each group, such as patients and controls, gets its own estimates.",
    "occasion": "The recording session. Two or more give test–retest reliability.",
    "trial": "The order of the trials. Without it, the order of the rows is used.",
    "item": "A stimulus that all participants saw, such as a word.",
    "site": "The laboratory or scanner, where participants visited several.",
    "covariate": "A number along which reliability may change, such as age.",
    "count": "How many trials a row is the mean of, where rows are averages.",
    "by": "Splits a score into many, such as one for each electrode.",
    "stratum": "Trials are split and resampled within its levels.",
}
ANALYSES = {
    "subject_level": ("Each participant’s own reliability", "Shows whose scores are too noisy."),
    "power": ("Power by number of trials", "For a difference between conditions."),
    "pointwise": ("Reliability across time and channels", "For EEG from two or more sessions."),
    "asymmetry": ("Frontal alpha asymmetry", "For resting EEG."),
}
"""Those that run only on request."""
USUAL_ANALYSES = {
    "gstudy": "G-study and D-study",
    "icc": "Intraclass correlations",
    "sme": "Standardized measurement error",
    "split_half": "Split-half reliability",
}
NAMES = {
    "score": ("Scores", "mean amplitude", "the reliability of {}"),
    "event": ("Conditions", "", ""),
    "group": ("Groups", "control", "in the {} group"),
    "occasion": ("Sessions", "Pretest", ""),
    "site": ("Sites", "Berlin", ""),
    "filter": ("What a yes-or-no column marks", "an artifact", ""),
}
"""For the names of each role: a heading, an example, and the kind of phrase in which the report uses them."""
ENTITIES = {
    "ses": "Session",
    "task": "Task",
    "acq": "Acquisition",
    "proc": "Processing stage",
    "desc": "Description",
    "pipeline": "Pipeline",
    "suffix": "Suffix",
    "extension": "Format",
}
"""The parts of a file's name in BIDS."""
_KINDS = {
    "mean_amplitude": "Mean amplitude",
    "peak_amplitude": "Peak amplitude",
    "peak_latency": "Peak latency",
    "local_peak_amplitude": "Local peak amplitude",
    "local_peak_latency": "Local peak latency",
    "mean_around_peak": "Mean around the peak",
    "fractional_area_latency": "50% area latency",
    "fractional_peak_latency": "50% peak latency",
}
_AUTOMATIC = {"": "Tell from the file"}

# In a key, * stands for a name of the user's: a column, a score or a level.
_CHECK = {
    "data": Field("Data file", "If each participant has a file, write {person} where its name has the ID."),
    "epochs": Field(
        "Folder or pattern of the EEG files",
        "In a pattern, {person}, {occasion}, {group} and {event} stand for parts of the files’ names.",
    ),
    "bids": Field("Which files", kind="panel"),
    "bids.*": Field("Which files"),
    "columns": Field("Roles of the columns", kind="panel"),
    "columns.wide": Field(
        "Scores side by side", "The pattern of their headers, if so.", example="{score}_T{occasion}"
    ),
    "columns.participant": Field("ID", kind="panel"),
    "keep": Field("Rows to keep or leave out", kind="panel"),
    "drop": Field("Rows to keep or leave out", kind="panel"),
    "drop.*": Field("Leave out participants", kind="ticks"),
    "events": Field("Conditions", kind="ticks"),
    "difference": Field("Difference score", kind="panel"),
    "participants": Field("Participants’ table", kind="panel"),
    "min_trials": Field(
        "Minimum of trials", "Optional. Leaves out anyone with fewer in some condition or session.", "number"
    ),
    "trim": Field("Extreme scores", kind="panel"),
    "trim.min": Field("Leave out scores below", kind="number"),
    "trim.max": Field("Leave out scores above", kind="number"),
    "sheet": Field("Sheet"),
    "decimal": Field("Decimal mark", choices=_AUTOMATIC | {".": "Point (1.5)", ",": "Comma (1,5)"}),
    "encoding": Field("Text encoding", "Only if letters look wrong.", example="cp1252"),
    "header": Field("Column names", "Only if the file has none.", "list", example="id, trial, score"),
    "missing": Field("Codes for a missing score", "Write “none” if there are none.", "list", example="-999"),
    "repeats": Field(
        "Repeated rows", choices={"refuse": "Stop and ask", "first": "Use the first", "mean": "Average them"}
    ),
    "letter_case": Field(
        "Labels such as OCD and ocd",
        choices={"refuse": "Stop and ask", "ignore": "Are the same", "distinguish": "Are different"},
    ),
    "measures": Field("Score", kind="panel"),
    "measures.*.name": Field("Name of the score"),
    "measures.*.kind": Field("Measure", choices=_KINDS),
    "measures.*.polarity": Field(
        "Direction of the peak", choices={"": "Choose…", "positive": "Positive", "negative": "Negative"}
    ),
    "measures.*.channels": Field("Channels", "Several are averaged.", "ticks"),
    "measures.*.window_ms": Field("Window (ms)", kind="range"),
    "preprocessing.baseline_ms": Field("Baseline (ms)", "Empty keeps the files’ own.", "range"),
    "preprocessing.reference": Field(
        "New reference", "Channels, or “average”. Empty keeps the files’ own.", "list", example="M1, M2"
    ),
    "preprocessing.reject_uv": Field("Reject epochs beyond (µV, peak to peak)", kind="number"),
    "preprocessing.unit": Field("Unit in the files", choices=_AUTOMATIC | {"uV": "µV", "mV": "mV", "V": "V"}),
}
_ANSWER = {
    "threshold": Field("Threshold", "The reliability that counts as adequate.", "number", example="0.8"),
    "analyses": Field("Further analyses", kind="panel"),
    "cutoffs": Field(
        "Compare minimums of trials",
        "Shows who would remain with each, and how reliable their scores would be.",
        "list",
        example="6, 8, 14",
    ),
    "correlate": Field("Correlate with", kind="panel"),
    "correlate.*": Field("Its reliability", kind="number"),
}
_REPORT = {
    "title": Field("Title", example="Reliability of the ERN"),
    "authors": Field("Authors", "Put commas between the names.", "list"),
    "labels": Field("Names to print", kind="panel"),
    "labels.*": Field("Names to print"),
    "units": Field("Units", kind="panel"),
    "units.*": Field("Units", example="µV"),
    "population": Field("Who took part", example="adults with and without OCD"),
    "task": Field("What they did", example="a flanker task"),
    "retest_interval": Field("Time between sessions", example="two weeks"),
    "threshold_source": Field("Source of the threshold", example="Clayson and Miller (2017)"),
    "min_trials_reason": Field("Why this minimum of trials", "A whole sentence, for the Method."),
    "drop_reason": Field("Why participants were left out", "A whole sentence, for the Method."),
    "window_source": Field("How window and channels were chosen", "A whole sentence, for the Method."),
    "form": Field(
        "Length",
        choices={"standard": "A supplement to submit", "short": "One paragraph", "full": "Every detail"},
    ),
    "paper": Field("Paper", choices={"letter": "US Letter", "a4": "A4"}),
    "planning.if_missed": Field("What you will do if the threshold is missed", "Optional, in your words."),
    "plan": Field("Compare the report with this plan", kind="panel"),
    "registration": Field("Address of the registration"),
}
_STEPS: dict[Step, dict[str, Field]] = {"check": _CHECK, "answer": _ANSWER, "report": _REPORT}
FIELDS = _CHECK | _ANSWER | _REPORT
OPTIONS = {
    "pseudonymize": "Replace participants’ IDs",
    "no_data": "Leave the data out",
    "given_data": "Choose the data",
}
"""What only a command takes."""


def field_of(setting: str) -> str:
    """The key of the field that holds this setting or the group around it, or nothing."""
    holding = (key for key in FIELDS if re.match(_pattern(key) + r"($|\.)", setting))
    return max(holding, key=len, default="")


def step_of(key: str) -> Step | None:
    return next((step for step, fields in _STEPS.items() if key in fields), None)


def about_guess(doubt: Doubt) -> str:
    """What to tell a user whose study file the app has filled with the doubt's likeliest answer."""
    if doubt.setting == "columns.score":
        return (
            "The scores were guessed from the columns’ names. Keep “Score” above those that you want in the "
            "report, and set the others to “Not used”."
        )
    if doubt.setting == "drop":
        rare = ", ".join(f"“{level}”" for levels in doubt.suggested["drop"].values() for level in levels)
        return f"Most recordings have very few trials of {rare}, so these are left out. Tick to keep them."
    if doubt.setting.startswith("bids.") and doubt.choices:
        taken = ", ".join(map(str, doubt.suggested["bids"].values()))
        return f"The folder holds files of {', '.join(doubt.choices)}. Only those of {taken} are read."
    return doubt.message.replace("The draft", "The app")


def in_app_words(message: str) -> str:
    """The message with each setting called what its field is called."""
    # A complaint about a value begins with its key.
    message = re.sub(r"^([a-z_]+(?:\.[^:`]+)?): ", lambda found: _opening(found[1]), str(message))
    return reworded(message, _name)


def _opening(setting: str) -> str:
    name = _name(setting, None) or ""
    if not name.startswith("“"):
        return f"{setting.removeprefix('measures.')}: "
    return f"{name[1:-1] if name.endswith('”') else name}: "


def _name(setting: str, value: str | None) -> str | None:
    if (role := setting.removeprefix("columns.")) != setting and role in ROLES:
        return f"the role “{ROLES[role]}”" + (f" for {value}" if value else "")
    if setting in OPTIONS or setting == "out":
        return f"“{OPTIONS[setting]}”" if setting in OPTIONS else "the study’s folder"
    keys = (setting, f"measures.*.{setting}", f"preprocessing.{setting}")
    named = next((each for key in keys for k, each in FIELDS.items() if re.fullmatch(_pattern(k), key)), None)
    if not named:
        return f"“{setting}{f': {value}' if value else ''}” in the study file" if _is_key(setting) else None
    if value and named.kind == "list":  # The field takes no brackets.
        value = value.strip("[]") or "none"
    return f"“{named.label}: {named.choices.get(value, value)}”" if value else f"“{named.label}”"


def _is_key(setting: str) -> bool:
    return setting.partition(".")[0] in Study.model_fields


def _pattern(key: str) -> str:
    return re.escape(key).replace(r"\*", ".+")
