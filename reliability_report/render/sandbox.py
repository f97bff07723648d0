"""Jinja, set up so that values are escaped as Markdown and a template can only read them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import BuiltinMethodType
from typing import Any

from jinja2 import (
    BaseLoader,
    BytecodeCache,
    Environment,
    FileSystemBytecodeCache,
    StrictUndefined,
    TemplateNotFound,
    Undefined,
    nodes,
)
from jinja2.bccache import Bucket
from jinja2.compiler import CodeGenerator, Frame
from jinja2.sandbox import ImmutableSandboxedEnvironment
from markupsafe import Markup

from ..bundle import TEMPLATES
from ..compute.cache import sealed, unsealed
from ..present.text import Markdown
from ..versions import code_digest
from .exhibits import Passage

MACROS = (
    "warnings",
    "advice",
    "reading",
    "summary",
    "manuscript",
    "overview",
    "method",
    "findings",
    "diagnostics",
    "limits",
)
IN_EVERY_FORM = ("warnings", "manuscript")
"""The macros that the standard form takes from the full one, unless it has its own."""
_BLENDED = "blended/"
"""A section's template in which `MACROS` are those of the standard form."""
_TRUSTED_MODULES = (
    "jinja2.runtime",
    "jinja2.utils",
    "markupsafe",
    "collections.abc",
    "reliability_report.analyses",
    "reliability_report.present",
    "reliability_report.read.dataset",
    "reliability_report.stats",
    "reliability_report.study",
)
_PLAIN_TYPES = (str, int, float, list, tuple, dict, set, frozenset)
# These lead to files and processes, not to numbers.
_CLOSED = {"context", "files", "recordings", "trial_sets", "workers"}


class _Loader(BaseLoader):
    """Finds a template in the lab's folder, or else among ours. `default/NAME` is always ours."""

    def __init__(self, lab: Path | None) -> None:
        self.folders = [lab, TEMPLATES] if lab else [TEMPLATES]

    def get_source(self, environment: Environment, template: str) -> tuple[str, str, None]:
        if template.startswith(_BLENDED):
            full, brief = (
                self.get_source(environment, f"default/{form}/{template.removeprefix(_BLENDED)}")
                for form in ("sections", "standard")
            )
            blanks = "".join(
                f"{{% macro {macro}() %}}{{% endmacro %}}" for macro in MACROS if macro not in IN_EVERY_FORM
            )
            return full[0] + blanks + brief[0], brief[1], None
        name = template.removeprefix("default/")
        for folder in self.folders if name == template else [TEMPLATES]:
            path = (folder / name).resolve()
            if path.is_relative_to(folder.resolve()) and path.is_file():
                return path.read_text(encoding="utf-8-sig", errors="replace"), str(path), None
        raise TemplateNotFound(template)


class _Generator(CodeGenerator):
    def visit_Concat(self, node: nodes.Concat, frame: Frame) -> None:
        """Jinja's own `~` would escape text for HTML and then pass it as markup."""
        self.write("environment.filters['join'](")
        self.visit(nodes.List(node.nodes), frame)
        self.write(")")


class _SealedCache(FileSystemBytecodeCache):
    """Python would run damaged bytecode as it finds it."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            bucket.bytecode_from_string(unsealed(Path(self._get_cache_filename(bucket)).read_bytes()))

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            Path(self._get_cache_filename(bucket)).write_bytes(sealed(bucket.bytecode_to_string()))


def _compiled_templates() -> BytecodeCache | None:
    """In a private temporary folder. Compiling takes longer than a REML fit, and every run needs it."""
    with suppress(OSError, RuntimeError):
        return _SealedCache(pattern=f"reliability-report-{code_digest()[:12]}-%s")
    return None


def _join(items: Iterable[object], separator: str = "") -> str:
    parts = list(items)
    if any(isinstance(part, Markup) for part in (separator, *parts)):
        return Markdown.escape(separator).join(map(Markdown.escape, parts))
    return separator.join(map(str, parts))


def _harmless(function: Callable[..., object]) -> bool:
    if isinstance(function, BuiltinMethodType):
        return isinstance(function.__self__, _PLAIN_TYPES)
    module = getattr(function, "__module__", None) or ""
    return not isinstance(function, type) and module.startswith(_TRUSTED_MODULES)


class Sandbox(ImmutableSandboxedEnvironment):
    """Stricter than Jinja's sandbox, in which any data frame would still offer `to_csv` and `eval`."""

    code_generator_class = _Generator

    def __init__(self, lab: Path | None = None) -> None:
        super().__init__(
            loader=_Loader(lab),
            # Jinja applies filters to constants as it compiles, and some filters depend on the study.
            bytecode_cache=None if lab else _compiled_templates(),
            undefined=StrictUndefined,
            autoescape=True,
            finalize=lambda value: Markdown.escape(self.noted(value)),
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
        )
        self.filters["join"] = _join
        self.labels: dict[str, Markdown] = {}
        """Of the passages that were printed since it was last emptied."""
        self._standard = False

    @contextmanager
    def importing(self, *, standard: bool) -> Iterator[None]:
        self._standard = standard
        try:
            yield
        finally:
            self._standard = False

    def join_path(self, template: str, parent: str) -> str:
        """A lab's template that adds to `default/sections/NAME` adds to the form that is being written."""
        if parent.startswith(("default/", _BLENDED)):
            return f"default/{template}" if template.startswith("sections/") else template
        name = template.removeprefix("default/sections/")
        has_standard = self._standard and name != template and (TEMPLATES / "standard" / name).is_file()
        return _BLENDED + name if has_standard else template

    def noted(self, value: object) -> object:
        if isinstance(value, Passage):
            self.labels.update(value.labels)
        return value

    def call(self, /, *arguments: Any, **options: Any) -> Any:
        # What a `call` block gives is printed without passing `finalize`.
        return self.noted(super().call(*arguments, **options))

    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        if attr in _CLOSED or attr.startswith("model_"):
            return False
        if callable(value) and not isinstance(value, Undefined) and not _harmless(value):
            return False
        return super().is_safe_attribute(obj, attr, value)
