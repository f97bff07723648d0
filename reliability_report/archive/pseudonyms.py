"""The same report with pseudonyms for the participants' IDs.

IDs also stand in figures and compressed documents, so these are not edited. The data and settings get the
pseudonyms, and the report is made from them again. Pseudonyms are drawn at random and everything is
sorted by them, since the persons' old order would undo them. Sampling and resampling thus give other draws.
"""

import re
from collections.abc import Iterable, Mapping
from glob import escape
from pathlib import Path
from random import SystemRandom

import numpy as np
import pandas as pd

from ..errors import InputError
from ..locations import split_pattern
from ..pipeline import run
from ..pipeline.load import prepare, read_data
from ..read.column_names import consulted
from ..read.formats.load import load
from ..read.pattern import match_files
from ..read.plan import read_plan
from ..read.select import matching
from ..read.source import header_key
from ..read.suspect_labels import unified, without_unlabeled
from ..read.tables.copies import without_copies
from ..read.tables.recognize import recognize
from ..read.tables.summaries import without_summaries
from ..study import Study
from ..study.document import DocumentSettings
from ..study.table import ROLES
from .compare import read_results
from .ids import Pseudonyms, each_text, first_in, is_distinctive, replaced
from .results import ESTIMATES, Recomputation
from .stored import INPUT, StoredReport, link

_IN_OWN_WORDS = (
    *(key for key, field in DocumentSettings.model_fields.items() if field.annotation == str | None),
    *("title", "labels", "units", "deviations"),
)


def with_pseudonyms(report: StoredReport, work: Path) -> tuple[StoredReport, Pseudonyms, list[str]]:
    """The new report, made in the empty folder `work`, the pseudonyms, and what the user should be told."""
    report.data_files()
    study = run.moved_study(report.study, report.folder, work)
    (work / INPUT).mkdir()
    study, names = _table(study, work) if study.data else _recordings(study, work)
    study = _without_ids(study, names, work)

    context = run.analyze(prepare(read_data(study, work), study, work))
    (folder := work / "report").mkdir()
    messages = run.build(context, folder, run.moved_study(context.study, work, folder))
    again = Recomputation(context, folder / "results", work, report.manifest.later_corrections)
    messages += _compared(report.folder, again, names)
    for key, value in study.model_dump(mode="json", include=set(_IN_OWN_WORDS)).items():
        texts = " ".join(value.values()) if isinstance(value, dict) else value or ""
        if found := first_in(re.sub(r"anon-\d+", "", texts), names):
            messages.append(
                f"`{key}` holds '{found}', which is also an ID. Check that it names no participant."
            )
    return StoredReport.read(folder).for_readers(), names, messages


def _pseudonyms(ids: Iterable[str]) -> Pseudonyms:
    SystemRandom().shuffle(drawn := sorted(set(ids)))  # Not from the study's seed, which is published.
    return {name: f"anon-{number:0{len(str(len(drawn)))}}" for number, name in enumerate(drawn, start=1)}


def _table(study: Study, work: Path) -> tuple[Study, Pseudonyms]:
    """Write the table in long form, with only the columns that the study uses."""
    table, columns = recognize(load(study, work), study)
    assert columns.person
    facets = [
        facet.column or name for name, facet in study.facets.items() if facet.column or name not in ROLES
    ]
    others = [table.column(name, "the study") for name in (*study.keep, *study.drop, *facets)]
    # A column without a role, such as the block, stays only if it decided how the trials were read.
    noted = {name for note in read_data(study, work).notes for name in note.names}
    deciding = [name for name in consulted(table.headers) if name in noted]
    labeled = list(dict.fromkeys([*columns.labels, *others, *deciding]))

    table = without_copies(table, columns.person, columns.score[0], study)
    roles = {role: columns.of(role)[-1] for role in columns.roles}
    rows = without_summaries(table, roles, [*columns.score, *columns.of("group"), *columns.of("event")])
    persons = without_unlabeled(rows, {"person": columns.person}, study)
    ids = pd.Series(unified(persons, columns.person, study)[0], index=persons.cells.index).astype("str")
    names = _pseudonyms(ids.unique())
    cells = pd.DataFrame({name: table.labels(name) for name in labeled}, index=table.cells.index)
    cells[columns.person] = ids.map(names)
    cells.loc[cells.index.difference(rows.cells.index), columns.person] = "Average"
    for name in cells.columns.drop([columns.person, *columns.of("trial")], errors="ignore"):
        _refuse_ids(cells[name].cat.categories, names, name)
    for name in (*columns.score, *columns.numbers.values()):
        cells[name] = table.cells[name].map(_in_full)
    cells = cells.sort_values(columns.person, kind="stable")
    cells.to_csv(work / INPUT / "scores.csv", index=False, lineterminator="\n")

    plain = columns.model_copy(update={"wide": None, "extract": {}})
    update = {"data": f"{INPUT}/scores.csv", "columns": plain, "sheet": None, "encoding": None, "header": []}
    return Study.model_validate(study.model_dump() | update), names


def _in_full(cell: object) -> object:
    """Single-precision numbers with the digits that they have as doubles."""
    return float(cell) if isinstance(cell, np.floating) else cell


def _recordings(study: Study, work: Path) -> tuple[Study, Pseudonyms]:
    """Link the EEG files, and those beside them with the same stem, under names that hold only labels."""
    assert study.epochs
    files = match_files(study.epochs, work)
    names = _pseudonyms(labels["person"] for labels in files.values())
    in_new_order = sorted(files.items(), key=lambda file: names[file[1]["person"]])
    for number, (path, labels) in enumerate(in_new_order, start=1):
        folder = work.joinpath(INPUT, *(labels | {"person": names[labels["person"]]}).values())
        stem = path.name[: -len(_ending(path.name))]
        for file in {path, *(set(path.parent.glob(f"{escape(stem)}[-_.]*")) - files.keys())}:
            link(file, folder / f"{number}{file.name.removeprefix(stem)}")
    folders = "/".join(f"{{{name}}}" for name in next(iter(files.values())))
    pattern = f"{INPUT}/{folders}/*{_ending(split_pattern(study.epochs, work)[1])}"
    return Study.model_validate(study.model_dump() | {"epochs": pattern}), names


def _ending(name: str) -> str:
    """The extension, with MNE's word for the kind of file."""
    found = re.search(r"(?i)([-_](epo|ave|raw|eeg)(?=\.fif))?\.[a-z*]+(\.gz)?$", name)
    return found[0] if found else "*"


def _without_ids(study: Study, names: Pseudonyms, work: Path) -> Study:
    """Pseudonyms where the study selects persons, or its author's own words name them."""
    person = header_key(study.columns.person or "person")

    def selecting(rules: Mapping[str, list[str]]) -> dict[str, list[str]]:
        return {
            column: sorted(names[name] for name in matching(values, list(names), study, column))
            if header_key(column) == person
            else values
            for column, values in rules.items()
        }

    def renamed(text: str) -> str:
        return replaced(text, names)

    if study.plan:
        planned = read_plan(work / study.plan).study
        remedy = "A plan cannot be changed, so archive without `pseudonymize`"
        selects = person in map(header_key, [*planned.keep, *planned.drop])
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


def _refuse_ids(levels: Iterable[str], names: Pseudonyms, column: str) -> None:
    if found := first_in(
        "\n".join(level for level in levels if not level.isdigit()), filter(is_distinctive, names)
    ):
        raise InputError(
            f"The column '{column}' holds the ID '{found}', which would give it away. Use another column."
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
