"""Every key of the schema changes something, is refused, or is named in the advice."""

import re
from dataclasses import replace
from functools import cache

import pytest

from reliability_report.analyses import data as data_section
from reliability_report.errors import InputError
from reliability_report.pipeline.load import prepare
from reliability_report.pipeline.results import estimates
from reliability_report.pipeline.run import analyze
from reliability_report.read.epochs.load import from_recordings
from reliability_report.read.tables.table import from_frame
from reliability_report.render.prose import section_texts
from reliability_report.study import Study
from reliability_report.study.document import DocumentSettings
from reliability_report.study.epochs import EpochSettings
from reliability_report.study.file import parse_study
from reliability_report.study.schema import FileSettings, RunSettings
from reliability_report.study.table import TableSettings
from tests.helpers import analyse, prose, trial_table
from tests.read.epochs.eeg import MEAN, PEAK, recordings, scored

SCHEMA = Study.model_json_schema()
FRAME = trial_table(persons=6, trials=6, occasions=1).assign(x=[4, 2, 6, 1, 5, 3] * 6)
BASE = {"analyses": ["split_half"], "resamples": 20, "jobs": 1, "date": "2026-01-01"}
INPUTS = {"table": {"columns": {"person": "person", "score": "score"}}, "epochs": {"measures": {"m": MEAN}}}

# These act on every study by what they are for, although no number or sentence of this small one shows it.
ALWAYS = {
    *(DocumentSettings.model_fields.keys() - {"labels", "units", "retest_interval"}),
    *RunSettings.model_fields,
    *FileSettings.model_fields,
    *("threshold", "dstudy.criterion", "letter_case"),
}
OF_READING = {"facets", "correlate", "cutoffs"}
RULES_FOR_CELLS = {"missing", "repeats", "decimal"}
# Values that the schema alone does not suggest.
EXAMPLES = {
    "analyses": ["sme"],
    "trim": {"max": 4},
    "min_trials": 2,
    "split_half.stratify": "quarter",
    "difference": "a,b",
    "measures": {"x": PEAK},
    "facets": {"trial": {"fixed": True}},
    "preprocessing.baseline_ms": [-100, 0],
    "preprocessing.channels": ["Fz"],
    "preprocessing.unit": "mV",
    "waveforms.difference_waves": "a,b",
    "asymmetry.pairs": ["F4", "F3"],
    "asymmetry.band_hz": [4, 8],
}


def resolved(node):
    node = node | (SCHEMA["$defs"][node["$ref"].split("/")[-1]] if "$ref" in node else {})
    return (
        resolved({k: v for k, v in node.items() if k != "anyOf"} | node["anyOf"][0])
        if "anyOf" in node
        else node
    )


def keys(node, prefix=""):
    for key, entry in node["properties"].items():
        entry = resolved(entry)
        yield from keys(entry, f"{prefix}{key}.") if "properties" in entry else [(prefix + key, entry)]


def candidates(node):
    """Values of the right type, of which one should be valid and not the default."""
    node = resolved(node)
    if "enum" in node or "const" in node:
        return node.get("enum", [node.get("const")])
    if node["type"] == "array":
        entries = candidates(node.get("items") or node["prefixItems"][0])
        return [[entry] * size for entry in entries for size in (1, 2)]
    if node["type"] == "object":
        return [{"x": entry} for entry in candidates(node["additionalProperties"])]
    return {"string": ["x"], "boolean": [True, False], "integer": [3, 22], "number": [0.25, 0.75]}[
        node["type"]
    ]


def study_with(key, value, kind):
    settings = BASE | INPUTS[kind]
    *parents, last = key.split(".")
    inner = settings
    for parent in parents:
        inner[parent] = dict(inner.get(parent, {}))
        inner = inner[parent]
    inner[last] = value
    return parse_study(settings)


def prepared(study, kind):
    return prepare(
        from_frame(FRAME, study) if kind == "table" else from_recordings(recordings(5), study), study
    )


def outcome(context):
    yield estimates(context).to_csv()
    yield [text["method"] for text in section_texts(context, context.results).values()]


@cache
def baseline(kind):
    context = analyze(prepared(parse_study(BASE | INPUTS[kind]), kind))
    return context, list(outcome(context))


def changed_study(key, node, kind):
    for value in [EXAMPLES[key]] if key in EXAMPLES else candidates(node):
        try:
            if (study := study_with(key, value, kind)) != parse_study(BASE | INPUTS[kind]):
                return study
        except InputError:
            continue
    pytest.fail(f"Add a valid value of {key} to EXAMPLES.")


@pytest.mark.parametrize("kind", INPUTS)
def test_every_key_acts_or_is_named(kind):
    plain, before = baseline(kind)
    silent, idle = [], []
    for key, node in keys(SCHEMA):
        if key in ALWAYS or (kind == "table" and key in RULES_FOR_CELLS):
            continue
        study = changed_study(key, node, kind)
        try:
            reads = key.split(".")[0] in {
                *TableSettings.model_fields,
                *EpochSettings.model_fields,
                *OF_READING,
            }
            context = prepared(study, kind) if reads else prepare(plain.data, study)
        except InputError:
            continue
        notes = [note for note in context.data.notes if note.kind in ("idle", "needs")]
        if any(note.kind == "idle" or not plain.results.keys() & set(note.details) for note in notes):
            idle += [(key, note) for note in notes]
        elif all(new == old for new, old in zip(outcome(analyze(context)), before, strict=True)):
            silent.append(key)
    assert not silent, "Give these to a section's `settings`, or a rule in unused_settings.py."

    # Filling the templates takes long, so the advice is worded once for all.
    data = replace(plain.data, notes=tuple(note for _, note in idle))
    advice = prose(replace(plain, data=data), "data")["advice"].replace("\\_", "_")
    assert [key for key, _ in idle if not re.search(rf"`{key}(\.\w+)*`", advice)] == []


def test_a_recorded_study_with_every_default_written_out_has_no_idle_key():
    for kind in INPUTS:
        study = parse_study(baseline(kind)[0].study.model_dump(mode="json"))
        assert "no effect" not in prose(analyze(prepared(study, kind)), "data")["advice"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"labels": {"scroe": "ERN", "T1": "first"}},
            "`labels.scroe` had no effect, since nothing has that name.",
        ),
        ({"trim": {"max": 99, "tail": "upper"}}, "`trim.tail` had no effect"),
        (
            {"icc": {"guideline": "cicchetti"}},
            "`icc.guideline` had no effect, since the analysis `icc` did not run.",
        ),
    ],
)
def test_the_advice_gives_the_reason(settings, words):
    advice = prose(analyse(trial_table(persons=5, trials=4), analyses="sme", **settings), "data")["advice"]
    assert words in advice and advice.count("no effect") == 1


def test_keys_of_a_measure_that_its_kind_does_not_use():
    measures = {"m": MEAN | {"polarity": "positive", "fraction": 0.2, "grid": {"channel": ["Fz", "Pz"]}}}
    context = prepare(scored(recordings(), measures=measures), parse_study(BASE | {"measures": measures}))
    context.results["data"] = data_section.run(context)
    advice = prose(context, "data")["advice"]
    assert "`measures.m.polarity` and `measures.m.fraction` had no effect" in advice
    assert "`measures.m.channels` had no effect, since the measure's `grid` takes its place" in advice
