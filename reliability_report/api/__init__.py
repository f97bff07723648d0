"""The Python interface: a DataFrame, files or MNE objects in, an `Analysis` out."""

from .general import analyze, recording, report
from .result import Analysis
from .single import asymmetry, difference, gstudy, icc, next_study, pointwise, sme, split_half, subject_level

__all__ = [
    "Analysis", "analyze", "asymmetry", "difference", "gstudy", "icc", "next_study", "pointwise", "recording",
    "report", "sme", "split_half", "subject_level",
]  # fmt: skip
