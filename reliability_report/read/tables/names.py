"""Moved to `read/column_names.py`."""

from ..column_names import consulted, wide_factors

__all__ = ["consulted", "wide_factors"]
