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
from . import bag
from .check import Check
from .describe import CRATE, GUIDE, PINS
from .documents import check_documents
from .results import Recomputation
from .stored import INPUT, STYLE, TEMPLATES, StoredReport, link
from .unpack import is_inside, unpack

_NUMERICAL = ("python", "numpy", "scipy", "pandas", "stanli", "arviz", "mne")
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

        if data:
            _supply(data, report, work)
        elif not (folder / INPUT).is_dir():
            if damage or changes:
                yield Check("The archive holds no data.", unchecked=_EVERYTHING)
                return
            raise InputError("The archive holds no data, so nothing was recomputed. Give them with --data.")
        if report.manifest.data:
            changed = bag.differences(report.manifest.data, checksums(folder / INPUT))
            yield Check("Checksums of the data", changed)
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
    known = {*report.manifest.files, manifest.NAME, "study.yml", STYLE, CRATE, GUIDE, PINS}
    return [
        f"{name} was added"
        for name in checksums(report.folder)
        if name not in known and not name.startswith((f"{INPUT}/", f"{TEMPLATES}/"))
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
        raise InputError(f"--data: there is no file or folder {data}.")
    wanted, target = report.manifest.data or {data.name: ""}, report.folder / INPUT
    if target.exists():
        target.rename(work / "archived input")
    target.mkdir()
    files = [data] if data.is_file() else [path for path in sorted(data.rglob("*")) if path.is_file()]
    endings = {Path(name).suffix for name in wanted}
    by_content = {sha256(path): path for path in files if path.suffix in endings}
    for name, digest in wanted.items():
        path = by_content.get(digest) or (data if data.is_file() and len(wanted) == 1 else data / name)
        if path.is_file():
            link(path, target / name)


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
