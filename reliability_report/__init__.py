"""Journal-ready reliability reports for EEG and ERP scores.

What `__all__` names is public. The subpackages are not, and may change in any release.
"""

from typing import TYPE_CHECKING, Any

from .errors import InputError

if TYPE_CHECKING:
    from .api import (
        Analysis,
        analyze,
        asymmetry,
        difference,
        gstudy,
        icc,
        next_study,
        pointwise,
        recording,
        report,
        sme,
        split_half,
        subject_level,
    )

__version__ = "0.2.0"
__all__ = [
    "Analysis",
    "InputError",
    "analyze",
    "asymmetry",
    "difference",
    "gstudy",
    "icc",
    "next_study",
    "pointwise",
    "recording",
    "report",
    "sme",
    "split_half",
    "subject_level",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that the command line starts without the scientific stack.
    if name in __all__:
        from . import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
