"""The command `archive`: a report folder, its data and their description as one zip file."""

import shutil
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from .. import __version__
from ..errors import InputError
from ..pipeline import manifest
from ..pipeline.manifest import data_start
from ..pipeline.output import staging
from ..read import plan
from ..study import Study
from ..study.file import dump_study
from . import describe, plan_files
from .bag import PAYLOAD, TOP, damage, write_bag
from .ids import refuse_if_found
from .pseudonymous_data import PEOPLE, PEOPLE_OF_BIDS, SCORES
from .pseudonyms import with_pseudonyms
from .stored import INPUT, PARTICIPANTS, STYLE, TEMPLATES, StoredReport, without_earlier_report
from .unpack import unpack


def pack(out: Path, target: Path, *, with_data: bool = True, pseudonymize: bool = False) -> list[str]:
    """Write the archive. Returns what the user should be told."""
    _check_target(target)
    report = StoredReport.read(out).for_readers()
    if changes := report.changes():
        raise InputError(
            f"{out} is no longer as it was rendered: {changes[0]}. Render it again, which keeps a copy of "
            "any file that you edited."
        )
    if pseudonymize and with_data and report.study.epochs:
        raise InputError(
            "EEG files can hold IDs in their headers, which cannot be replaced with certainty. "
            "Use `pseudonymize` together with `no_data`."
        )
    messages: list[str] = []
    with staging() as work:
        if pseudonymize:
            report, ids, messages = with_pseudonyms(report, work)
        report.manifest.write(work)
        files = {**report.files, manifest.NAME: work / manifest.NAME}
        files |= report.data_files() if with_data else {}
        study, own_files = _self_contained(report)
        texts = {
            "study.yml": dump_study(study),
            describe.GUIDE: describe.guide(
                study, report.manifest, with_data=with_data, pseudonymized=pseudonymize
            ),
            describe.PINS: describe.requirements(report.manifest),
        }
        if study.plan:
            texts[plan_files.SETTINGS] = plan_files.in_words(report)
        files |= own_files | {name: _written(work / name, text) for name, text in texts.items()}
        files[describe.CRATE] = _written(work / describe.CRATE, describe.crate(study, report.manifest, files))
        if pseudonymize:
            refuse_if_found(ids, files, study)
            messages += [] if with_data else _keep_tables(report, target)
        info = {
            "Bag-Software-Agent": f"reliability-report {__version__}",
            "Bagging-Date": str(study.date),
            "External-Description": study.title,
        }
        write_bag(files, info, work / "bag.zip")
        _put(work / "bag.zip", target)
    if "pdf" not in study.to:
        messages.append("The archive has no PDF, since the report was rendered without one.")
    return messages


def _check_target(target: Path) -> None:
    if not target.exists():
        return
    with staging() as work, suppress(InputError):
        if _begins_like_ours(target) and not damage(unpack(target, work)):
            return
    raise InputError(
        f"{target} exists, and is not an earlier archive as it was written. "
        "Move it, or choose another name with `out`."
    )


def _begins_like_ours(path: Path) -> bool:
    """Half a zip file cannot be opened, but the name of its first entry stands after 30 bytes."""
    name = f"{TOP}/bag-info.txt".encode()
    with suppress(OSError), path.open("rb") as file:
        return file.read(30 + len(name))[30:] == name
    return False


def _put(archive: Path, target: Path) -> None:
    """Copy it beside the target and rename it, after clearing what killed runs have left there."""
    target.parent.mkdir(parents=True, exist_ok=True)
    for left in filter(_begins_like_ours, target.parent.glob(".*.part")):
        with suppress(OSError):
            with left.open("ab") as file:
                _hold(file)
            left.unlink()
    # A copy, since on Windows a moved file keeps the owner-only permissions of the temporary folder.
    partial = target.with_name(f".{target.name}.part")
    with archive.open("rb") as source, partial.open("wb") as file:
        with suppress(OSError):  # Some network drives have no locks.
            _hold(file)
        shutil.copyfileobj(source, file)
    partial.replace(target)


def _hold(file: BinaryIO) -> None:
    """Raises `OSError` if another run is writing this file. Windows itself refuses to delete such a file."""
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _self_contained(report: StoredReport) -> tuple[Study, dict[str, Path]]:
    """The study with every path leading into the archive, and the lab's own files that it then needs."""
    study = without_earlier_report(report.study)
    files: dict[str, Path] = {}
    moved: dict[str, object] = {}
    if report.source:
        moved["data" if study.data else "epochs"] = f"{INPUT}/{data_start(study, report.folder)[1]}"
    if report.manifest.participants:
        moved["participants"] = f"{PARTICIPANTS}/{next(iter(report.manifest.participants))}"
    if study.plan:
        moved["plan"] = f"results/{plan.NAME}"
        files |= plan_files.registered_documents(report)
    if study.templates:
        lab = report.folder / study.templates
        used = [*lab.rglob("*.jinja"), *lab.glob("references/*.bib")]
        ours = [path for path in used if path.resolve().is_relative_to(lab.resolve())]
        if not ours:
            raise InputError(f"The report's templates are no longer in {lab.resolve()}. Put them back.")
        files |= {f"{TEMPLATES}/{path.relative_to(lab).as_posix()}": path for path in ours}
        moved["templates"] = TEMPLATES
    if study.citation_style.lower().endswith(".csl"):
        moved["citation_style"] = STYLE
        files[STYLE] = report.folder / study.citation_style
    return study.model_copy(update=moved), files


def _keep_tables(report: StoredReport, target: Path) -> list[str]:
    """The archive's checksums are those of the tables with pseudonyms, so the author must keep them."""
    names = {SCORES: "data.csv", PEOPLE: "participants.csv", PEOPLE_OF_BIDS: "participants.tsv"}
    tables = {
        target.with_name(f"{target.stem}-{names[name]}"): table
        for name, table in report.data_files().items()
        if name in names
    }
    for kept, table in tables.items():
        if kept.exists() and not _belongs_to(target, kept):
            raise InputError(
                f"{kept} exists and would be overwritten. Move it, or choose another name with `out`."
            )
        kept.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(table, kept)
    return [
        f"{kept} has the data with pseudonyms, which `verify` needs. It is not in the archive."
        for kept in tables
    ]


def _belongs_to(archive: Path, table: Path) -> bool:
    """Whether the table is that of the earlier archive, which is about to be replaced."""
    record = zipfile.Path(archive, f"{TOP}/{PAYLOAD}/{manifest.NAME}") if archive.exists() else None
    return bool(record and record.exists() and manifest.sha256(table).encode() in record.read_bytes())


def _written(path: Path, text: str) -> Path:
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode())
    return path
