"""The command `verify`: checksums first, then everything computed again.

The archive gives only data and settings. Its templates, scheduler and paths are never used.
"""

import os
from collections.abc import Iterator
from pathlib import Path

from ..analyses.base import Context
from ..errors import InputError
from ..pipeline import manifest, run
from ..pipeline.load import prepare, read_data
from ..pipeline.manifest import Manifest, checksums, sha256
from ..pipeline.output import staging
from ..pipeline.results import write_results
from ..study import Study
from ..versions import code_digest, platform_name, versions
from . import bag, plan_files
from .check import Check
from .describe import CRATE, GUIDE, PINS
from .documents import check_documents
from .results import Recomputation
from .stored import INPUT, PARTICIPANTS, STYLE, TEMPLATES, StoredReport, link
from .unpack import is_inside, unpack

_NUMERICAL = ("python", "numpy", "scipy", "pandas", "stanli", "arviz", "mne")
_INPUTS = (f"{INPUT}/", f"{PARTICIPANTS}/")
_EVERYTHING = "the results and the documents"


def verify(source: Path, data: Path | None = None, jobs: int | None = None) -> Iterator[Check]:
    with staging() as work:
        (work / "unpacked").mkdir()
        top = unpack(source, work / "unpacked")
        damage = bag.damage(top)
        yield Check("Checksums of the archive", damage, checked="checksums")
        try:
            report = StoredReport.read(top / bag.PAYLOAD)
            study = _harmless(report.study, jobs)
        except InputError as error:
            if not damage:
                raise InputError(_reason(error, top)) from None
            yield Check("The report could not be read", [_reason(error, top)], unchecked=_EVERYTHING)
            return
        folder, changes = report.folder, report.changes() + _strays(report)
        yield Check("Results, documents and settings against the manifest", changes)
        yield from plan_files.check(report)

        if data:
            _supply(data, report, work)
        elif not (folder / INPUT).is_dir():
            if damage or changes:
                yield Check("The archive holds no data.", unchecked=_EVERYTHING)
                return
            raise InputError(
                "The archive holds no data, so nothing was recomputed. Give them with `given_data`."
            )
        if report.manifest.data:
            found = {name: digest for name, digest in checksums(folder).items() if name.startswith(_INPUTS)}
            yield Check("Checksums of the data", bag.differences(report.inputs, found))
        try:
            yield from _recomputed(report, prepare(read_data(study, folder), study, folder), work)
        except InputError as error:
            yield _refused(report.manifest, _reason(error, top))


def _refused(record: Manifest, message: str) -> Check:
    for correction in record.later_corrections:
        if correction.refusal and correction.refusal in message:
            text = f"This release refuses the input, so do not rely on any estimate. {correction.reason}"
            return Check(text, corrected=[message], unchecked=_EVERYTHING)
    return Check("The results could not be recomputed", [message], unchecked=_EVERYTHING)


def _reason(error: InputError, top: Path) -> str:
    return str(error).replace(f"{top / bag.PAYLOAD}{os.sep}", "")


def _strays(report: StoredReport) -> list[str]:
    """Files that `archive` does not write. A reader might take one for a verified document."""
    known = {*report.manifest.files, manifest.NAME, "study.yml", STYLE, CRATE, GUIDE, PINS, *plan_files.NAMES}
    return [
        f"{name} was added"
        for name in checksums(report.folder)
        if name not in known and not name.startswith((*_INPUTS, f"{TEMPLATES}/"))
    ]


def _harmless(study: Study, jobs: int | None) -> Study:
    def inside(path: str) -> str:
        if not is_inside(path):
            raise InputError(f"The archive is refused: its study file names {path!r}, outside the archive.")
        return path

    update = {"jobs": jobs, "scheduler": None, "templates": None, "renderer": "embedded"}
    if study.engine == "cmdstan":  # which would start a compiler
        update["engine"] = "stan"
    if not (study.data or study.epochs):
        update["data"] = f"{INPUT}/*"
    return study.relocated(inside).model_copy(update=update)


def _supply(data: Path, report: StoredReport, work: Path) -> None:
    """Put the verifier's files where the study expects them. They are told by content, or else by name."""
    if not data.exists():
        raise InputError(f"There is no file or folder {data}. Check `given_data`.")
    wanted = report.inputs or {f"{INPUT}/{data.name}": ""}
    for name in (INPUT, PARTICIPANTS):
        if (report.folder / name).exists():
            (report.folder / name).rename(work / f"archived {name}")
    (report.folder / INPUT).mkdir()
    # A participants' table may lie beside the file or folder that was given.
    has_table = any("participants" in name for name in wanted)
    files = [*(sorted(data.parent.iterdir()) if has_table else ()), data, *sorted(data.rglob("*"))]
    endings = {Path(name).suffix for name in wanted}
    by_content = {sha256(path): path for path in files if path.suffix in endings and path.is_file()}
    for name, digest in wanted.items():
        folder, _, own = name.partition("/")
        by_name = (
            data if data.is_file() and folder == INPUT and len(report.manifest.data) <= 1 else data / own
        )
        if (path := by_content.get(digest, by_name)).is_file():
            link(path, report.folder / name)


def _recomputed(report: StoredReport, context: Context, work: Path) -> Iterator[Check]:
    other = _other_software(report.manifest)
    if context.study.engine != report.study.engine:
        other["engine"] = f"engine {report.study.engine}, here {context.study.engine}"
    exact = not any(name in other for name in (*_NUMERICAL, "code", "platform", "engine"))
    if other:
        yield Check(f"The software differs from the archive's: {'; '.join(other.values())}.")
    context = run.analyze(context)
    (fresh := work / "fresh").mkdir()
    write_results(context, fresh / "results")
    corrections = report.manifest.later_corrections
    again = Recomputation(
        context, fresh / "results", work, corrections, exact, "code" not in other, not other
    )
    yield from again.findings(report.folder / "results")
    yield check_documents(report, context, fresh, other)


def _other_software(record: Manifest) -> dict[str, str]:
    """What differs, in words. A package that only one side has installed was not needed by both."""
    then = {**record.versions, "code": record.code, "platform": record.platform}
    now = {**versions(), "code": code_digest(), "platform": platform_name()}
    return {
        name: f"{name} {then[name]}, here {now[name]}"
        for name in now
        if then.get(name, now[name]) != now[name]
    }
