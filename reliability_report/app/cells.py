"""The cells of the report's tables as HTML."""

import re

from markupsafe import Markup, escape

from ..present.text import Markdown

_TAGS = {"**": "strong", "*": "em", "^": "sup", "~": "sub"}


def as_html(cell: str) -> Markup:
    """Only emphasis, superscripts and subscripts become tags. Users' text is escaped in `Markdown`."""
    if not isinstance(cell, Markdown):
        return escape(str(cell))
    parts: list[Markup] = []
    opened: set[str] = set()
    for escaped, mark, text in re.findall(r"(?s)\\(.)|(\*\*|[*^~])|(.)", str(cell)):
        if mark:
            parts.append(Markup("</{}>" if mark in opened else "<{}>").format(_TAGS[mark]))
            opened ^= {mark}
        else:
            parts.append(escape(escaped or text))
    return Markup().join(parts)
