"""The names of the user's columns that are no scores: covariates and outside measures."""

from .base import View


def variable_name(column: str, view: View) -> str:
    """The column's label, or else its own name with spaces for underscores."""
    return view.study.labels.get(column) or column.replace("_", " ")
