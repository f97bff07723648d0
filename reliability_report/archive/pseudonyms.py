"""The same report with pseudonyms for the participants' IDs.

IDs also stand in figures and compressed documents, so these are not edited. The data and settings get the
pseudonyms, and the report is made from them again. Pseudonyms are drawn at random and everything is
sorted by them, since the persons' old order would undo them. Sampling and resampling thus give other draws.
"""

import re
from collections.abc import Mapping
from pathlib import Path

from ..errors import InputError
from ..pipeline import run
from ..pipeline.load import prepare, read_data
from ..read.plan import read_plan
from ..read.select import matching
from ..read.source import header_key
from ..study import Study
from ..study.document import DocumentSettings
from .compare import read_results
from .ids import Pseudonyms, each_text, first_in, replaced
from .pseudonymous_data import as_listed, write_data
from .results import ESTIMATES, Recomputation
from .stored import StoredReport

_IN_OWN_WORDS = (
    *(key for key, field in DocumentSettings.model_fields.items() if field.annotation == str | None),
    *("title", "labels", "units", "deviations"),
)


def with_pseudonyms(report: StoredReport, work: Path) -> tuple[StoredReport, Pseudonyms, list[str]]:
    """The new report, made in the empty folder `work`, the pseudonyms, and what the user should be told."""
    report.data_files()
    study = run.moved_study(report.study, report.folder, work)
    data = read_data(study, work)
    study, persons = write_data(study, data, work)
    by_column = {study.columns.person or "person": persons}
    if people := data.participants:
        by_column = {people.id_column: as_listed(people, persons)} | by_column
    names = (as_listed(people, persons) if people else {}) | persons
    study = _without_ids(study, names, {header_key(column): own for column, own in by_column.items()}, work)

    context = run.analyze(prepare(read_data(study, work), study, work))
    (folder := work / "report").mkdir()
    messages = run.build(context, folder, run.moved_study(context.study, work, folder))
    again = Recomputation(context, folder / "results", work, report.manifest.later_corrections)
    messages += _compared(report.folder, again, persons)
    for key, value in study.model_dump(mode="json", include=set(_IN_OWN_WORDS)).items():
        texts = " ".join(value.values()) if isinstance(value, dict) else value or ""
        if found := first_in(re.sub(r"anon-?\d+", "", texts), names):
            messages.append(
                f"`{key}` holds '{found}', which is also an ID. Check that it names no participant."
            )
    return StoredReport.read(folder).for_readers(), names, messages


def _without_ids(study: Study, names: Pseudonyms, by_column: Mapping[str, Pseudonyms], work: Path) -> Study:
    """Pseudonyms where the study selects persons, or its author's own words name them."""

    def selecting(rules: Mapping[str, list[str]]) -> dict[str, list[str]]:
        return {
            column: sorted(own[name] for name in matching(values, list(own), study, column))
            if (own := by_column.get(header_key(column)))
            else values
            for column, values in rules.items()
        }

    def renamed(text: str) -> str:
        return replaced(text, names)

    if study.plan:
        planned = read_plan(work / study.plan).study
        remedy = "A plan cannot be changed, so archive without `pseudonymize`"
        selects = by_column.keys() & map(header_key, [*planned.keep, *planned.drop])
        if selects or isinstance(planned.gstudy.home_sites, dict):
            raise InputError(f"The plan selects participants by their IDs. {remedy}.")
        if renamed(if_missed := planned.planning.if_missed or "") != if_missed:
            raise InputError(f"The plan names a participant in `planning.if_missed`. {remedy}.")
    planning = study.planning.model_copy(
        update={"if_missed": renamed(study.planning.if_missed or "") or None, "earlier_report": None}
    )
    if isinstance(homes := study.gstudy.home_sites, dict):
        homes = dict(sorted((names.get(name, name), site) for name, site in homes.items()))
    words = {key: each_text(getattr(study, key), renamed) for key in _IN_OWN_WORDS}
    return study.model_copy(
        update=words
        | {
            "gstudy": study.gstudy.model_copy(update={"home_sites": homes}),
            "keep": selecting(study.keep),
            "drop": selecting(study.drop),
            "planning": planning,
        }
    )


def _compared(original: Path, again: Recomputation, names: Pseudonyms) -> list[str]:
    """Refuses unless chance or a correction explains every difference. Returns what to tell the user."""
    before = read_results(original / "results" / ESTIMATES)
    before["person"] = before["person"].replace(names)
    findings = list(again.table(ESTIMATES, before))
    if wrong := [line for finding in findings for line in finding.mismatches or ()]:
        raise InputError(
            f"With pseudonyms the estimates do not come out as they are in the report ({wrong[0]}). If the "
            "software has changed since, render the report again. Otherwise replace the IDs in the data "
            "yourself, and archive without `pseudonymize`."
        )
    return [
        "The persons are in a new order, so sampled and resampled numbers differ from your report's by Monte "
        "Carlo error. Quote those of the archive's report.",
        *(f"The archive has corrected numbers in {each.text}" for each in findings if each.corrected),
    ]
