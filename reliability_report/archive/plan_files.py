"""The preregistered plan in an archive: in a form that a person can read, and under its true fingerprint."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from ..locations import located
from ..present.text import Markdown, counted
from ..read.plan import NAME, Plan, read_plan
from ..render.prose import Writer
from ..study.base import Settings
from .check import Check
from .printed import text_of
from .stored import StoredReport

SETTINGS = "plan/settings.md"
NAMES = (SETTINGS, *(f"plan/plan.{kind}" for kind in ("pdf", "html", "docx", "txt")))
_FINGERPRINT = re.compile(r"(?i)fingerprint\D{0,40}?\b((?:[0-9a-f][\s\u200b\xad-]{0,2}){63}[0-9a-f])")


def registered_documents(report: StoredReport) -> dict[str, Path]:
    """The documents that the command `plan` wrote, where they still lie beside this very plan."""
    named = located(report.study.plan or "", report.folder)
    beside = {name: (named if named.is_dir() else named.parent) / Path(name).name for name in NAMES[1:]}
    own = {_plan(report).fingerprint}
    return {name: path for name, path in beside.items() if _stated_in(path) == own}


def in_words(report: StoredReport) -> str:
    """The frozen plan as a page of Markdown, which needs none of its documents."""
    plan = _plan(report)
    sizes = [{"participant": each.persons, "trial": each.trials, **each.levels} for each in plan.samples]
    text = Writer(plan.study).text(
        "archived_plan.md.jinja",
        plan=plan,
        planned=plan.study,
        sizes=[[counted(n, noun) for noun, n in each.items() if n] for each in sizes],
        settings=list(_chosen(plan.study)),
    )
    return f"{text}\n"


def check(report: StoredReport) -> Iterator[Check]:
    """Every fingerprint that the archive states has to be that of the plan which it holds."""
    fingerprint = ""
    if report.study.plan:
        try:
            fingerprint = read_plan(located(report.study.plan, report.folder)).fingerprint
        except InputError:
            yield Check("The plan", [f"{NAME} is missing, or was edited after it was frozen"])
            return
    documents = [name for name in (*report.files, *NAMES) if re.match(r"report\.|sections/|plan/", name)]
    wrong = [
        f"{name} states the fingerprint {stated}"
        for name in documents
        for stated in sorted(_stated_in(report.folder / name) - {fingerprint})
    ]
    if fingerprint:
        text = f"The plan's fingerprint is {fingerprint}. Compare it with the registry's."
        yield Check(text, wrong, checked="the plan's fingerprint")
    elif wrong:
        yield Check("The archive holds no plan", wrong)


def _plan(report: StoredReport) -> Plan:
    return read_plan(report.folder / "results" / NAME)


def _stated_in(document: Path) -> set[str]:
    with suppress(InputError):
        return {re.sub("[^0-9a-f]", "", found.lower()) for found in _FINGERPRINT.findall(text_of(document))}
    return set()


def _chosen(settings: Settings, prefix: str = "") -> Iterator[tuple[str, str, Markdown]]:
    """Each setting that differs from its default, with its value and its help text."""
    values = settings.model_dump(mode="json", exclude_defaults=True)
    for key, field in type(settings).model_fields.items():
        if isinstance(group := getattr(settings, key), Settings):
            yield from _chosen(group, f"{prefix}{key}.")
        elif key in values:
            value = json.dumps(values[key], ensure_ascii=False).replace('"', "")
            yield prefix + key, value, Markdown(" ".join((field.description or "").split()))
