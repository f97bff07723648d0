"""Errors and notes in which each setting is named as the argument that sets it."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import yaml

from ..compute.progress import Listener, listening
from ..errors import InputError, reworded
from ..study import Study

_PYTHON = {"true": "True", "false": "False", "null": "None"}


def with_arguments(message: str) -> str:
    """`columns.person` becomes `person=`, and `sme.statistic: mean` becomes `sme={"statistic": "mean"}`."""
    return reworded(re.sub(r"^columns\.(?=\w+:? )", "", message), _argument)


def _argument(key: str, value: str | None) -> str | None:
    if key.partition(".")[0] not in Study.model_fields:
        return None
    name, *inner = key.removeprefix("columns.").split(".")
    if name == "epochs" and not value:
        name = "data"
    written = "..." * bool(inner) if value is None else _as_python(value)
    for each in reversed(inner):
        written = f'{{"{each}": {written}}}'
    return f"`{name}={written}`"


def _as_python(value: str) -> str:
    with suppress(yaml.YAMLError, TypeError):
        written = json.dumps(yaml.safe_load(value), ensure_ascii=False)
        return _PYTHON.get(written, written)
    return json.dumps(value, ensure_ascii=False)


class _Notebook(Listener):
    def tell(self, line: str) -> None:
        super().tell(with_arguments(line))


@contextmanager
def naming_arguments() -> Iterator[None]:
    """Reword whatever the block tells the user, and any refusal that ends it."""
    try:
        with listening(_Notebook()):
            yield
    except InputError as error:
        error.args = (with_arguments(str(error)),)
        # The frames inside the package would bury the message in a notebook.
        raise error.with_traceback(None) from None
