"""Study files in YAML."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from ..decoding import WESTERN, decode
from ..errors import InputError
from .problems import explained
from .schema import VERSION, Study

MAX_BYTES = 2**20
MAX_VALUES = 100_000
"""With every alias written out."""

_LINE = 80
_NULLS = ("", "~", "null", "Null", "NULL")
_HINTS = {
    r"^ *\t": "Indent with spaces, not tabs.",
    r'".*\\': "Write paths with forward slashes, or in single quotes.",
    r"[:,\[-] *[{*&!%@`|>]|: .*: ": "Put quotes around a value that begins with { or *, or holds a colon.",
}


def read_settings(path: Path) -> dict[str, Any]:
    """The keys that a file sets, not yet validated. Every scalar is text, so `no` and `01` stay labels."""
    if not path.is_file() and (saved := path.parent / f"{path.name}.txt").is_file():
        raise InputError(
            f"There is no study file {path}, but there is {saved.name}. Windows adds the ending .txt and "
            "hides it. Give that name instead."
        )
    if not path.is_file():
        raise InputError(f"There is no study file {path}.")
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path.name} is larger than {MAX_BYTES:,} bytes, which is the limit for a study file."
        )
    text, guess = decode(path.read_bytes(), path.name)
    if guess and guess[0] not in WESTERN:
        raise InputError(f"{path.name} does not tell its encoding. Save it as UTF-8.")
    # Text copied from a web page or a word processor is indented with no-break spaces.
    text = re.sub(r"(?m)^[ \xa0-]+|:\xa0", lambda found: found[0].replace("\xa0", " "), text)
    text = re.sub(r"(?m)[ \t]+$", "", text)
    try:
        # Composing stops short of making objects, so no tag can run code.
        nodes = [node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value]
        documents = [_plain(node, iter(range(MAX_VALUES))) for node in nodes]
    except yaml.YAMLError as error:
        raise InputError(f"{path.name}{_yaml_problem(error, text)}") from None
    except RecursionError:
        raise InputError(f"{path.name} is nested too deeply, or an alias refers to itself.") from None
    if len(documents) != 1 or not isinstance(documents[0], dict):
        raise InputError(
            f"{path.name} must hold one set of `key: value` lines, such as `data: trials.csv`. "
            "`reliability-report init DATA` writes one."
        )
    return documents[0]


def _plain(node: yaml.Node, budget: Iterator[int]) -> Any:
    if next(budget, None) is None:
        raise _at(node, f"the file holds more than {MAX_VALUES:,} values once its aliases are written out")
    if not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool|null|seq|map)", node.tag):
        raise _at(node, f"tags such as {node.tag} are not allowed")
    if isinstance(node, yaml.ScalarNode):
        return None if node.style is None and node.value in _NULLS else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_plain(entry, budget) for entry in node.value]
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, entry in node.value:
        value = _plain(entry, budget)
        if not isinstance(key, yaml.ScalarNode):
            raise _at(key, "a key must be plain text")
        if key.value in own:
            raise _at(key, f"the key '{key.value}' is given twice. Join the two entries or remove one")
        shared = value if isinstance(value, list) else [value]
        if key.value == "<<" and key.style is None and all(isinstance(part, dict) for part in shared):
            for part in shared:
                merged = part | merged
        else:
            own[key.value] = value
    return merged | own


def _at(node: yaml.Node, problem: str) -> yaml.YAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def _yaml_problem(error: yaml.YAMLError, text: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or not error.problem_mark:
        return f" is not valid YAML: {str(error).splitlines()[0]}."
    number = error.problem_mark.line
    line = "".join(text.split("\n")[number : number + 1])
    is_syntax = type(error) is not yaml.MarkedYAMLError
    hints = (hint for sign, hint in _HINTS.items() if re.search(sign, line))
    hint = next(hints, "Check the indentation, quotes and brackets up to there.") if is_syntax else ""
    return f", line {number + 1}: {error.problem}. {hint}".rstrip()


def parse_study(settings: Mapping[str, Any]) -> Study:
    """Validate settings from a study file, the command line or the API."""
    version = str(settings.get("version"))
    if re.fullmatch(r"\d{1,9}(\.\d+)?", version) and float(version) > VERSION:
        raise InputError(
            f"The study file has version {version}, but this release reads up to version {VERSION}. "
            "Upgrade reliability-report."
        )
    try:
        return Study.model_validate(_without_blanks(settings))
    except ValidationError as error:
        # A misspelled key also makes the right one missing: report the cause.
        problem = min(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(explained(problem)) from None


def _without_blanks(settings: Mapping[str, Any]) -> dict[str, Any]:
    """A key with nothing after it, as when its entries are commented out, has its default."""
    names = {
        key: {name: text for name, text in entries.items() if text is not None}
        for key, entries in settings.items()
        if key in ("labels", "units") and isinstance(entries, dict)
    }
    settings = {**settings, **names}
    return {
        key: value for key, value in settings.items() if value is not None or key not in Study.model_fields
    }


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True


def _represent_text(dumper: yaml.SafeDumper, text: str) -> yaml.Node:
    # Only double quotes carry line breaks and unusual spaces through unchanged.
    return dumper.represent_scalar("tag:yaml.org,2002:str", str(text), None if text.isprintable() else '"')


_Dumper.add_multi_representer(str, _represent_text)
_Dumper.add_representer(str, _represent_text)


class _ShortDumper(_Dumper):
    """Writes a short list of plain values on one line, as in `window_ms: [0, 100]`."""

    def represent_sequence(self, tag: str, sequence: Any, flow_style: bool | None = None) -> Any:
        is_plain = not any(isinstance(entry, dict | list) for entry in sequence)
        return super().represent_sequence(tag, sequence, is_plain and len(str(sequence)) < _LINE)


def dump_settings(settings: Mapping[str, Any], *, short_lists: bool = False) -> str:
    """YAML in which no long value is folded."""
    dumper = _ShortDumper if short_lists else _Dumper
    text = yaml.dump(dict(settings), Dumper=dumper, sort_keys=False, allow_unicode=True, width=MAX_BYTES)
    return text.replace("\xa0", "\\_")  # Unescaped, a no-break space can be read as an ordinary one.


def dump_study(study: Study) -> str:
    """A study file with every default filled in, which reads back as the same study."""
    return dump_settings(study.model_dump(mode="json"))
