"""Settings of the documents. None of them changes a number."""

from collections.abc import Callable
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from .base import CommaList, Date, Location, OneOrMore, Settings

StyleName = Annotated[str, Field(pattern=r"^[\w-]+$")]
Part = Literal["summary", "method", "results", "diagnostics", "limitations", "checklist"]


class Author(Settings):
    name: str
    """The name as it is to be printed."""
    affiliations: OneOrMore[str] = []
    """The author's institutions."""

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, value: object) -> object:
        return {"name": value} if isinstance(value, str) else value


class DocumentSettings(Settings):
    title: str = Field("Reliability Report", pattern=r"\S")
    """The report's title."""
    authors: OneOrMore[Author] = []
    """The authors: names, or names with affiliations."""
    date: Date | None = None
    """The report's date. By default SOURCE_DATE_EPOCH, or else today in UTC."""
    to: CommaList[Literal["html", "pdf", "docx"]] = ["html", "pdf", "docx"]
    """The documents to make; `none` gives the numbers only."""
    renderer: Literal["auto", "embedded", "quarto"] = "auto"
    """What makes the documents. `auto` uses Quarto when it is on PATH."""
    labels: dict[str, str] = {}
    """Names to print for scores, groups, events, occasions and sites, by their names in the data.

    Where two of them have the same name, put the role before it: `group 1`.
    """
    units: dict[str, str] = {}
    """The unit of each score, such as µV or ms."""
    task: str | None = None
    """What the participants did, as it would follow "during": `a flanker task`."""
    population: str | None = None
    """Who they were, as it would follow a number: `adults with and without OCD`."""
    retest_interval: str | None = None
    """The time between sessions, as it would precede "apart": `two weeks`."""
    threshold_source: str | None = None
    """Where the threshold comes from, as it would follow "following": `Clayson and Miller (2017)`."""
    min_trials_reason: str | None = None
    """Why `min_trials` has its value, as a whole sentence for the Method."""
    drop_reason: str | None = None
    """Why participants were left out with `keep` or `drop`, as a whole sentence for the Method."""
    recording: str | None = None
    """Your own sentences on how the data were recorded, cleaned and scored, for the Method."""
    window_source: str | None = None
    """How the time windows and channels were chosen, as a whole sentence for the Method."""
    registration: str | None = None
    """The URL of the preregistration."""
    form: Literal["standard", "full", "short"] = "standard"
    """`standard` is a supplement to submit, `full` has every detail, and `short` one paragraph and one table.
    Choosing `sections` makes `full` the default."""
    sections: CommaList[Part] = Field(
        ["summary", "method", "results", "diagnostics", "limitations", "checklist"], min_length=1
    )
    """The parts of the report. Warnings are printed whichever are chosen."""
    number_prefix: str = Field("", pattern=r"^[A-Za-z0-9.]{0,4}$")
    """Goes before the numbers of tables, figures and equations: `S` gives Table S1."""
    citation_style: StyleName | Location = Field("apa", union_mode="left_to_right")
    """A style's name in the Citation Style Language repository, such as `nature`, or a `.csl` file."""
    paper: Literal["letter", "a4"] = "letter"
    """The paper size of the PDF and the Word file."""
    templates: Location | None = None
    """A folder whose templates replace those of the same name."""

    @model_validator(mode="wrap")
    @classmethod
    def _full_for_sections(cls, settings: object, validate: Callable[[object], Self]) -> Self:
        if isinstance(settings, dict) and "sections" in settings:
            settings = {"form": "full"} | settings
        return validate(settings)

    @field_validator("to", mode="before")
    @classmethod
    def _none(cls, value: object) -> object:
        return [] if value in ("none", ["none"], None) else value
