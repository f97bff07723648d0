"""Decides which of the sections' texts the report prints, and where."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain, count

from ..present import checklist
from ..present.text import Markdown
from ..sections import BY_NAME
from .exhibits import Passage
from .prose import Prose, Texts

PARTS = {"method": "method", "results": "findings", "diagnostics": "diagnostics", "limitations": "limits"}
"""The macro that fills each part after the summary."""

_SHORTEST_PARAGRAPH = 250
"""In characters: between two and three lines."""
_HEADING = re.compile(r"^## (.*?)(?: \{#([\w-]+)\})?$", re.MULTILINE)


@dataclass(frozen=True)
class Frame:
    """Each form gives the report, and its fragments by name."""

    prose: Prose

    @property
    def explorer(self) -> object:
        """The numbers of the D-study explorer, or None."""
        dstudy = self.prose.presentations.get("dstudy")
        return dstudy and dstudy.values.get("explorer")

    def short(self) -> tuple[Passage, Texts]:
        text = self._fill("short", self.prose.standard)
        fragments = {name: self._fill(name, self.prose.standard) for name in ("warnings", "manuscript")}
        return text, {"short": text, **fragments}

    def standard(self, chosen: Collection[str]) -> tuple[Passage, Texts]:
        """The fragments are those of the full form, and the details that the HTML page folds away."""
        prose, own_software = self.prose.standard, self.prose.writer.replaces("software.qmd.jinja")
        software = self._fill("software" if own_software else "standard/software", prose)
        findings = chain(
            *(_collect(prose, macro).values() for macro in ("findings", "diagnostics", "limits"))
        )
        text = {
            "summary": self._fill("summary", prose),
            "method": _flowing([*_collect(prose, "method").values(), software]),
            "results": _flowing(findings),
        }
        text = {part: own if part in chosen else Passage() for part, own in text.items()}
        report = self._fill("standard", prose, text=text | {"warnings": self._fill("warnings", prose)})
        return report, self.full(chosen)[1] | {"details": self._whole("details", chosen)[0]}

    def full(self, chosen: Collection[str]) -> tuple[Passage, Texts]:
        """The fragments are each part, and each section within one."""
        return self._whole("report", chosen)

    def _whole(self, template: str, chosen: Collection[str]) -> tuple[Passage, Texts]:
        prose = self.prose.full
        parts = {part: self._part(part) if part in chosen else {} for part in PARTS}
        wholes = {
            "warnings": self._fill("warnings", prose),
            "summary": self._fill("summary", prose) if "summary" in chosen else Passage(),
            **{part: _joined(texts.values(), run_on=part == "limitations") for part, texts in parts.items()},
            "checklist": self._checklist(parts, chosen) if "checklist" in chosen else Passage(),
        }
        report = self._fill(template, prose, text=wholes, parts=parts, explorer=bool(self.explorer))
        pieces = {f"{part}-{name}": text for part, texts in parts.items() for name, text in texts.items()}
        # A manuscript that includes a caveat must still render when the caveat no longer applies.
        blanks = {f"{part}-{name}": Passage() for part in ("diagnostics", "limitations") for name in prose}
        blanks |= {"warnings": Passage(), "manuscript": self._fill("manuscript", prose)}
        return report, blanks | {name: text for name, text in (wholes | pieces).items() if text}

    def _part(self, part: str) -> Texts:
        texts = _collect(self.prose.full, PARTS[part])
        if part == "method":
            texts["software"] = self._fill("software", self.prose.full)
        if part == "results" and self.prose.view.is_grid:
            texts = {name: text for name, text in texts.items() if BY_NAME[name].in_grid}
        return {name: _labeled(text, f"sec-{part}-{name}") for name, text in texts.items()}

    def _checklist(self, parts: Mapping[str, Texts], chosen: Collection[str]) -> Passage:
        links = {part: {name: _links(text) for name, text in texts.items()} for part, texts in parts.items()}
        tabulated = [name for name, section in self.prose.presentations.items() if section.tables]
        places = checklist.places(self.prose.view, links, tabulated, summarized="summary" in chosen)
        return self._fill("checklist", self.prose.full, places=places)

    def _fill(self, template: str, prose: Mapping[str, Texts], **values: object) -> Passage:
        """Every template of the frame gets the sections' opening texts. A failed model warns first."""
        results, warnings = self.prose.view.context.results, _collect(prose, "warnings")
        urgency = sorted(warnings, key=lambda name: name not in results or results[name].converged)
        opening = sorted(prose, key=lambda name: (name != "data", name != "summary", name != "outliers"))
        return self.prose.writer.text(
            f"{template}.qmd.jinja",
            None,
            warnings=[warnings[name] for name in urgency],
            summary=[text for name in opening if (text := prose[name]["summary"])],
            manuscript=[text for name in opening if (text := prose[name]["manuscript"])],
            overview=list(_collect(prose, "overview").values()),
            **values,
        )


def _collect(prose: Mapping[str, Texts], macro: str) -> Texts:
    return {name: texts[macro] for name, texts in prose.items() if texts[macro]}


def _flowing(texts: Iterable[Passage]) -> Passage:
    """A text without a heading of its own continues the paragraph before it, ahead of that one's exhibits."""
    every, blocks = list(texts), ["", ""]
    for text in every:
        words, mark, exhibits = f"\n\n{text}".partition("\n\n:::")
        if text.startswith(("**", "#")):
            blocks += ["\n", ""]
        blocks[-2] += "\n" + words.strip() if words else ""
        blocks[-1] += f"{mark}{exhibits}\n" if mark else ""
    return Passage.of(re.sub(r"\n{3,}", "\n\n", "".join(blocks)).strip(), *(text.labels for text in every))


def _joined(texts: Iterable[Passage], *, run_on: bool = False) -> Passage:
    """With `run_on`, a text too short for a paragraph shares one with its neighbor."""
    whole = Passage()
    for text in texts:
        gap = "\n" if run_on and min(len(whole), len(text)) < _SHORTEST_PARAGRAPH else "\n\n"
        whole = Passage.of(f"{whole}{gap * bool(whole)}{text}", whole.labels, text.labels)
    return whole


def _labeled(text: Passage, label: str) -> Passage:
    """With a label on each second-level heading that has none: `label`, then `label-2`, and so on."""
    labels, headings = chain([label], (f"{label}-{number}" for number in count(2))), {}

    def anchored(heading: re.Match[str]) -> str:
        headings[own := heading[2] or next(labels)] = Markdown(heading[1])
        return f"## {heading[1]} {{#{own}}}"

    return Passage.of(_HEADING.sub(anchored, str(text)), text.labels, headings)


def _links(text: Passage) -> list[Markdown]:
    return [Markdown(f"[{words}](#sec-{key})") for key, words in text.shown("sec").items() if words]
