"""`plan.json`: the settings that can change a result, frozen under a fingerprint."""

import hashlib
import json
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field

from .. import __version__
from ..errors import InputError
from ..records import read_record, to_json
from ..study import Study
from ..study.document import DocumentSettings
from ..study.file import parse_study
from ..study.schema import FileSettings, RunSettings
from ..study.table import ROLES
from .column_names import wide_factors
from .pattern import Pattern

NAME = "plan.json"
FORMAT_VERSION = 3

_NOT_PLANNED: dict[str, Any] = {
    **dict.fromkeys(
        DocumentSettings.model_fields | RunSettings.model_fields | FileSettings.model_fields, True
    ),
    **dict.fromkeys(("plan", "deviations", "data", "header", "sheet", "decimal", "encoding"), True),
    "columns": {"wide", "extract", "participant"},
    "planning": {"earlier_report"},
}
"""How the report looks, where it is computed, and how the files happen to be laid out."""
_FORMER_SAMPLER = {"warmup": 250, "adapt_delta": 0.9}
"""The defaults with which plans of format 1 were frozen."""


class PlannedSample(BaseModel):
    """The least that is to be collected for one score, group and event. Empty labels stand for all."""

    measure: str = ""
    group: str = ""
    event: str = ""
    persons: int | None = None
    trials: int | None = None
    levels: dict[str, int] = {}
    """How many occasions, sites and so on each person is to have."""


class Plan(BaseModel):
    model_config = ConfigDict(extra="forbid")

    stated_fingerprint: str = Field(alias="fingerprint")
    """In formats 1 and 2, the checksum of the rest. A later plan can only say where its fingerprint is."""
    checksum: str = ""
    """From format 3 on, this shows an edit, and the fingerprint is that of the whole file."""
    format_version: int
    software: str
    settings: dict[str, Any]
    samples: list[PlannedSample]
    coefficient: Literal["summary", "dstudy"] = "dstudy"
    """Which has to reach the threshold: the summary's, or the D-study's, as in every plan of format 1."""

    @classmethod
    def of(cls, study: Study, samples: list[PlannedSample]) -> Self:
        content = {
            "fingerprint": "the SHA-256 checksum of this file",
            "format_version": FORMAT_VERSION,
            "software": f"reliability-report {__version__}",
            "settings": planned_settings(study),
            "samples": [sample.model_dump() for sample in samples],
            # Only the D-study projects to a score that is averaged over other sizes.
            "coefficient": "dstudy" if study.dstudy.sizes else "summary",
        }
        return cls.model_validate(content | {"checksum": _checksum(content)})

    @property
    def fingerprint(self) -> str:
        """The SHA-256 of the file as it was written, which is what `sha256sum` and OSF show."""
        return hashlib.sha256(self._file).hexdigest() if self.format_version > 2 else self.stated_fingerprint

    @property
    def _file(self) -> bytes:
        return to_json(self.model_dump(exclude_unset=True, by_alias=True)).encode()

    @property
    def study(self) -> Study:
        """Settings that a later release has added take their defaults."""
        return parse_study(self.settings)

    def with_its_defaults(self, study: Study) -> Study:
        """A default that has changed since the plan was frozen stays as it was registered."""
        if self.format_version > 1:
            return study
        planned, sampler = self.study.gstudy.sampler, study.gstudy.sampler
        kept = {
            key: former
            for key, former in _FORMER_SAMPLER.items()
            if getattr(planned, key) == former and key not in sampler.model_fields_set
        }
        gstudy = study.gstudy.model_copy(update={"sampler": sampler.model_copy(update=kept)})
        return study.model_copy(update={"gstudy": gstudy})

    def write(self, path: Path) -> None:
        path.write_bytes(self._file)


def planned_settings(study: Study) -> dict[str, Any]:
    """Of file patterns only the placeholders count, since they are part of the design."""
    settings = study.model_dump(mode="json", exclude=_NOT_PLANNED)
    columns = study.columns
    named = Pattern(" ".join([study.data or "", columns.wide or "", *columns.extract.values()])).names
    described = {name: facet.column for name, facet in study.facets.items() if name in ROLES and facet.column}
    settings["columns"] |= {role: role for role in ROLES if role in named} | described
    settings["columns"] |= columns.model_dump(include=set(columns.roles))
    settings["columns"]["by"] = [*columns.by, *wide_factors(study, columns.wide or "")]
    settings["epochs"] = study.epochs and " ".join(f"{{{name}}}" for name in _placeholders(study))
    settings["participants"] = study.participants and "a table of participants"
    return settings


def _placeholders(study: Study) -> list[str]:
    """A BIDS folder names none. It has persons, and sessions if the plan says how many."""
    if names := Pattern(study.epochs or "").names:
        return sorted(names)
    return ["occasion"] * (study.planning.levels.get("occasion", 1) > 1) + ["person"]


def planned_roles(study: Study) -> set[str]:
    """The parts of the design that the study's columns or file pattern name."""
    settings = planned_settings(study)
    return {
        role for role in ROLES if settings["columns"][role] or f"{{{role}}}" in (settings["epochs"] or "")
    }


def leaves_columns_open(study: Study) -> bool:
    """Whether the columns are to be guessed. In a frozen plan, a placeholder is a column of its own name."""
    columns = study.columns
    return not (study.epochs or columns.score) and all(role == name for role, name in columns.roles.items())


def read_plan(path: Path) -> Plan:
    """A plan from its file or folder, refused if it was edited after it was frozen."""
    path = path / NAME if path.is_dir() else path
    plan, content = read_record(
        path,
        Plan,
        FORMAT_VERSION,
        f"plan: {path} is missing or is not a frozen plan. Name the {NAME} that the command `plan` wrote.",
    )
    stated = content.pop("checksum" if plan.format_version > 2 else "fingerprint", None)
    if stated != _checksum(content):
        raise InputError(
            f"plan: {path} no longer matches its fingerprint, so it was edited after it was frozen. Use the "
            "file that was registered, and make changes in the study file, where they count as deviations."
        )
    return plan


def _checksum(content: dict[str, Any]) -> str:
    """SHA-256 of the content, not of the bytes, so that other line endings do no harm."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, separators=(",", ":")).encode()).hexdigest()
