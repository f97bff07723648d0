"""Settings that cannot act on this study. None is passed over in silence."""

from collections.abc import Iterator

from ..read.dataset import Dataset, Note
from ..read.epochs.load import EpochData
from ..sections import SECTIONS
from ..study import Study
from ..study.base import Settings

Rule = tuple[str, object, str]
"""Keys with spaces between, whether they are idle, and why. A key stands for those under it too."""

_TABLE_ONLY = (
    "data header sheet decimal encoding columns.person columns.score columns.occasion "
    "columns.count columns.by columns.wide columns.extract"
)
_EEG_ONLY = "epochs bids arrays events preprocessing measures waveforms pointwise asymmetry"


def idle_settings(data: Dataset, study: Study) -> Iterator[Note]:
    """`idle` names a key and the reason. `needs` names a key and the sections of which one must run."""
    rules = [(keys.split(), reason) for keys, is_idle, reason in _rules(data, study) if is_idle]
    for key, value in _given(study):
        if reason := next((why for keys, why in rules if any(_is_under(key, k) for k in keys)), None):
            yield Note("idle", names=(key, reason))
        elif value or isinstance(value, float):  # `compare: []` acts by keeping its section from running
            owners = [s.name for s in SECTIONS if any(_is_under(key, each) for each in s.settings)]
            yield from [Note("needs", names=(key, *owners))] if owners else []
    for key, reason in _entries(data, study):
        yield Note("idle", names=(key, reason))


def _given(settings: Settings, prefix: str = "") -> Iterator[tuple[str, object]]:
    """The keys that differ from their defaults, since a recorded study file sets them all."""
    for key, field in type(settings).model_fields.items():
        if isinstance(value := getattr(settings, key), Settings):
            yield from _given(value, f"{prefix}{key}.")
        elif value != field.get_default(call_default_factory=True):
            yield prefix + key, value


def _is_under(key: str, parent: str) -> bool:
    return f"{key}.".startswith(f"{parent}.")


def _rules(data: Dataset, study: Study) -> Iterator[Rule]:
    yield from _eeg_rules(data, study) if isinstance(data, EpochData) else _table_rules(data, study)
    always_sampled = "subject_level" in (study.analyses or ()) or study.columns.covariate
    has_models = "gstudy" in (study.analyses or ()) or always_sampled
    own_facets = any(
        facet.column or name not in ("trial", "occasion", "site") for name, facet in study.facets.items()
    )
    yield "data epochs", not data.files, "the data were given in memory"
    yield (
        "facets",
        not has_models and (data.recordings or not own_facets),
        "no variance components were estimated",
    )
    yield (
        "gstudy.point gstudy.priors gstudy.prior_width gstudy.sampler",
        not (study.bayesian or always_sampled),
        "the engine is REML",
    )
    yield "participants", not (data.participants and data.participants.columns), "none of its columns is used"
    yield "columns.participant", not data.participants, "no participants' table was read"
    yield "retest_interval", "occasion" not in data.facets, "there is only one occasion"
    yield "planning", not study.plan, "only the command `plan` uses them, and the study names no plan"


def _table_rules(data: Dataset, study: Study) -> Iterator[Rule]:
    formats = {note.subject for note in data.notes if note.kind == "format"}
    yield _EEG_ONLY, True, "the input is a table of scores, not EEG"
    yield "sheet", not formats & {"workbook", "r"}, "the input is no workbook or R file"
    yield "encoding", "text" not in formats, "the input is no text file"
    yield "header", not formats & {"workbook", "text"}, "the input names its own columns"
    yield (
        "min_trials cutoffs",
        not (data.has_any_trials or study.columns.count),
        "the table holds no trials or `count`",
    )


def _eeg_rules(data: EpochData, study: Study) -> Iterator[Rule]:
    steps, kind = study.preprocessing, data.recordings.layout.kind
    sorts = "sorted" in (steps.averaging, *(recipe.averaging for recipe in data.recipes))
    is_counted = kind != "continuous" and any(any(entry.accepted.values()) for entry in data.as_read)
    yield _TABLE_ONLY, True, "the input is EEG, not a table of scores"
    yield "bids", not any(note.kind == "bids" for note in data.notes), "`epochs` names no BIDS folder"
    yield (
        "arrays",
        not any(f.suffix.lower() in (".npy", ".npz") for f in data.files),
        "no NumPy file was read",
    )
    yield (
        "events",
        kind == "continuous" and not any(any(e.aliases) for e in data.as_read),
        "the EEG has no events",
    )
    yield (
        "columns.site",
        not any(entry.identity.site for entry in data.as_read),
        "EEG files have no such column",
    )
    yield "missing", not (study.columns.covariate or data.participants), "scores from EEG have no codes"
    yield (
        "trim columns.covariate columns.item columns.stratum",
        not data.recipes,
        "the study has no `measures`",
    )
    yield "repeats", not study.columns.item, "epochs can only repeat a `columns.item`"
    yield "min_trials cutoffs", not is_counted, "the files do not tell the number of trials"
    yield "preprocessing.artifact_channels", not (steps.reject_uv or sorts), "nothing is rejected or sorted"


def _entries(data: Dataset, study: Study) -> Iterator[tuple[str, str]]:
    """The keys within lists and named entries."""
    if any(rule.tail != "both" and not (rule.sd or rule.mad) for rule in study.trim):
        yield "trim.tail", "its rule has no `sd` or `mad`"
    for name, measure in study.measures.items() if data.recordings else ():
        kinds = list(map(str, measure.grid.kind)) or [str(measure.kind)]
        users = {
            "polarity": ("peak", "area"),
            "neighbors": ("local", "around_peak", "fractional_peak"),
            "around_ms": ("around_peak",),
            "fraction": ("fractional",),
        }
        for key, _ in _given(measure):
            if key in users and not any(word in kind for word in users[key] for kind in kinds):
                yield f"measures.{name}.{key}", "that kind of score does not use it"
            elif getattr(measure.grid, "channel" if key == "channels" else key, None):
                yield f"measures.{name}.{key}", "the measure's `grid` takes its place"
    known = set(_names(study.model_dump(mode="json", exclude={"labels", "units"}))) | _levels(data)
    known |= {difference.label for difference in study.difference}
    for level, roles in data.homonyms.items():
        if level in study.labels:
            keys = " or ".join(f"`{role} {level}`" for role in roles)
            yield f"labels.{level}", f"several things have that name; write {keys} in its place"
    for setting, names in (("labels", study.labels), ("units", study.units)):
        yield from ((f"{setting}.{name}", "nothing has that name") for name in names if name not in known)


def _levels(data: Dataset) -> set[str]:
    columns = data.scores.select_dtypes("category")
    levels = {level for name in columns for level in columns[name].cat.categories}
    levels |= {f"{name} {level}" for name in columns for level in columns[name].cat.categories}
    levels |= {level for point in data.grid.values() for level in point.values()}
    levels |= {name for note in data.notes for name in note.names}
    if isinstance(data, EpochData):
        levels |= {name for entry in data.as_read for name in (*entry.identity, *entry.accepted)}
        levels |= set(data.recordings.layout.channels)
    return levels


def _names(value: object) -> Iterator[str]:
    """Every word of the settings, for a name that the study itself gives to a cluster or the like."""
    if isinstance(value, dict):
        value = [*value, *value.values()]
    if isinstance(value, list):
        yield from (name for entry in value for name in _names(entry))
    else:
        yield str(value)
