"""Turns templates into Markdown: the names, filters and calls that they may use."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from traceback import extract_tb
from typing import Any

from jinja2 import TemplateSyntaxError
from jinja2.runtime import Macro

from ..analyses.base import Context
from ..bundle import TEMPLATES
from ..errors import InputError
from ..locations import located
from ..present import glance, numbers
from ..present.base import Presentation, Table, View
from ..present.gtheory.notation import plural
from ..present.text import Markdown, counted, sentence, series, stop, title_case, unmarked
from ..sections import present
from ..study import Study
from ..versions import versions
from . import bibliography, exhibits
from .exhibits import Passage
from .sandbox import IN_EVERY_FORM, MACROS, Sandbox

Texts = dict[str, Passage]
_STYLES = (
    "number",
    "spelled",
    "coefficient",
    "exact",
    "as_given",
    "percent",
    "p_value",
    "equals",
    "in_units",
)
_NAMES = ("name", "which", "label", "unit", "phrase", "score", "cohort")
_FOLLOWS = (
    ("outliers", "summary"),
    ("difference", "dstudy"),
    ("split_half", "sme"),
    ("icc", "sme"),
    ("icc", "split_half"),
)
"""In the standard form, each of these sections continues the paragraph of the other."""


class Writer:
    """Fills the templates of one study. `folder` is that of the study file."""

    def __init__(self, study: Study, folder: Path = Path(), view: View | None = None) -> None:
        self.study = study
        self.folder = folder
        self.lab = located(study.templates, folder).resolve() if study.templates else None
        self._jinja = Sandbox(self.lab)
        filters = {name: getattr(numbers, name) for name in (*_STYLES, "interval", "with_limits", "alike")}
        filters |= {
            "judged": numbers.judged(study.criterion),
            "series": series,
            "headline": title_case,
            "counted": counted,
            "sentence": sentence,
            "stop": stop,
            "plural": plural,
        }
        if view:
            filters |= {name: getattr(view, name) for name in _NAMES}
            self._jinja.globals |= {
                "data": view.data,
                "results": view.context.results,
                "is_grid": view.is_grid,
                "several": view.several,
                "asked": view.asked,
            }
        self._jinja.filters |= filters
        self._jinja.globals |= filters | {
            "study": study,
            "versions": versions(),
            "label": exhibits.label,
            "cite": lambda key: Markdown(f"@{key}"),
            "work_named": partial(bibliography.work_named, lab=self.lab),
            "figure": exhibits.figure,
        }

    def text(self, template: str, tables: Mapping[str, Table] | None = None, **values: object) -> Passage:
        """A whole template, filled in."""
        with self._blaming_lab():
            return self._passage(
                partial(self._jinja.get_template(template).render, _names(tables or {}, values))
            )

    def section(self, name: str, result: object, section: Presentation, *, standard: bool = False) -> Texts:
        """The text of each macro of a section's template, which is empty where there is no such macro."""
        full, brief = f"sections/{name}.qmd.jinja", f"standard/{name}.qmd.jinja"
        standard = standard and (TEMPLATES / brief).is_file()
        # Ours first, so that a lab's template need hold only the macros that it changes.
        templates = [
            f"default/{brief if standard else full}",
            *filter(self.replaces, [full, brief][: 1 + standard]),
        ]
        names = _names(section.tables, {"result": result, **section.values})
        with self._blaming_lab(), self._jinja.importing(standard=standard):
            macros = {key: macro for each in templates for key, macro in self._macros(each, names).items()}
            if standard:
                inherited = self._macros(f"default/{full}", names)
                macros = {key: inherited[key] for key in IN_EVERY_FORM if key in inherited} | macros
            return {key: self._passage(macros.get(key, str)) for key in MACROS}

    def replaces(self, template: str) -> bool:
        return bool(self.lab and (self.lab / template).is_file())

    def parse(self, template: str) -> None:
        with self._blaming_lab():
            self._jinja.get_template(template)

    def _macros(self, template: str, names: dict[str, Any]) -> dict[str, Macro]:
        module = vars(self._jinja.get_template(template).make_module(names))
        return {key: module[key] for key in MACROS if isinstance(module.get(key), Macro)}

    def _passage(self, fill: Callable[[], str]) -> Passage:
        """Without the stray blank lines, line-end spaces and breaks within a sentence that loops leave."""
        self._jinja.labels.clear()
        trimmed = re.sub(r"[ \t]+$", "", str(fill()), flags=re.MULTILINE)
        trimmed = re.sub(r"(?<=[,;])\n(?=[a-z])", " ", trimmed)
        return Passage.of(re.sub(r"\n{3,}", "\n\n", trimmed).strip("\n"), self._jinja.labels)

    @contextmanager
    def _blaming_lab(self) -> Iterator[None]:
        """A mistake in a lab's template is bad input; one in ours is a bug and keeps its traceback."""
        try:
            yield
        except Exception as error:
            frames = [(Path(frame.filename), frame.lineno) for frame in extract_tb(error.__traceback__)]
            theirs = [(path, line) for path, line in frames if self.lab and path.is_relative_to(self.lab)]
            if not theirs:
                raise
            path, line = theirs[-1]
            reason = error.message if isinstance(error, TemplateSyntaxError) else error
            raise InputError(
                f"The template {path.name} fails at line {line}: {reason}. "
                f"Correct it, or remove it from '{self.study.templates}' to use the built-in one."
            ) from error


def _names(tables: Mapping[str, Table], values: Mapping[str, object]) -> dict[str, Any]:
    return {"tables": tables, "table": partial(exhibits.table, tables), **values}


class Prose:
    """What every section shows and says about one analyzed study."""

    def __init__(self, context: Context) -> None:
        self.view = View(context)
        self.writer = Writer(context.study, context.folder, self.view)

    @cached_property
    def presentations(self) -> dict[str, Presentation]:
        found = {name: present(name, self.view) for name in self.view.context.results}
        return found if "summary" in found else found | {"summary": glance.present(found, self.view)}

    @cached_property
    def full(self) -> dict[str, Texts]:
        """By section, then by macro."""
        return self._texts(standard=False)

    @cached_property
    def standard(self) -> dict[str, Texts]:
        return self._texts(standard=True)

    def bullets(self, macro: str) -> list[str]:
        return [bullet for texts in self.full.values() for bullet in bullets(texts[macro])]

    @property
    def table_note(self) -> str:
        """The note under Table 1, as plain text."""
        note = re.search(r"(?s)\*Note\.\* (.*?)\n:::", self.full["summary"]["overview"])
        return _plain(note[1]) if note else ""

    @property
    def verdict(self) -> str:
        """What the Summary says about the threshold, as plain text."""
        return _plain(self.full["summary"]["summary"].rpartition("\n\n")[2])

    def _texts(self, *, standard: bool) -> dict[str, Texts]:
        # The summary is told before the analyses that explain it.
        names = [name for name in self.presentations if name != "summary"]
        later = [place for place, name in enumerate(names) if name in ("gstudy", "icc", "split_half", "sme")]
        names.insert(min(later, default=len(names)), "summary")
        for name, earlier in _FOLLOWS if standard else ():
            if name in names and earlier in names:
                names.remove(name)
                names.insert(names.index(earlier) + 1, name)
        results, shown = self.view.context.results, self.presentations
        return {
            name: self.writer.section(name, results.get(name), shown[name], standard=standard)
            for name in names
        }


def bullets(text: str) -> list[str]:
    """A Markdown list as plain sentences."""
    return [_plain(bullet) for bullet in f"\n{text}".split("\n- ")[1:]]


def _plain(text: str) -> str:
    text = str(text).replace("^a^", "ᵃ")
    return " ".join(unmarked(Markdown(text)).split())


def section_texts(context: Context, names: Iterable[str], *, standard: bool = False) -> dict[str, Texts]:
    """The Markdown of each macro of these sections."""
    view = View(context)
    writer = Writer(context.study, context.folder, view)
    return {
        name: writer.section(name, context.results[name], present(name, view), standard=standard)
        for name in names
    }
