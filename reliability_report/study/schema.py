"""The whole study: the settings that analyses share, joined with each one's own."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ..stats.criterion import Criterion
from .base import CommaList, Settings
from .classical import ClassicalSettings
from .difference import DifferenceSettings
from .document import DocumentSettings
from .epochs import EpochSettings
from .gtheory import GTheorySettings
from .plan import PlanSettings
from .table import TableSettings
from .waveforms import WaveformSettings

VERSION = 1


class IccSettings(Settings):
    guideline: Literal["koo_li", "cicchetti"] = "koo_li"
    """Whose verbal labels (poor to excellent) describe an ICC's interval."""


def _with_reliabilities(value: object) -> object:
    """A measure that is named without a reliability is taken to be free of error."""
    if isinstance(value, str):
        value = [name.strip() for name in value.split(",")]
    if isinstance(value, list | tuple):
        entries = (each if isinstance(each, dict) else {str(each): None} for each in value)
        value = {name: reliability for entry in entries for name, reliability in entry.items()}
    if isinstance(value, dict):
        return {name: 1.0 if reliability is None else reliability for name, reliability in value.items()}
    return value


def _one_count(value: object) -> object:
    return [value] if isinstance(value, int) else value


OutsideMeasures = Annotated[
    dict[str, Annotated[float, Field(gt=0, le=1)]], BeforeValidator(_with_reliabilities)
]
TrialCounts = Annotated[CommaList[Annotated[int, Field(ge=1, le=1_000_000)]], BeforeValidator(_one_count)]


class AnalysisSettings(Settings):
    analyses: CommaList[str] | None = Field(None, min_length=1)
    """What to run. By default: `gstudy`, `icc`, `sme` and `split_half`, as far as the data allow."""
    threshold: float = Field(0.8, gt=0, lt=1)
    """The reliability that counts as adequate."""
    seed: int = Field(12345, ge=0)
    """The seed of all sampling and resampling."""
    resamples: int | None = Field(None, ge=0, le=1_000_000)
    """The number of bootstrap samples or splits in every analysis. 0 gives REML without intervals."""
    icc: IccSettings = IccSettings()
    """Intraclass correlations."""
    compare: CommaList[str] | None = None
    """Between what to compare reliability: `group`, `event`, `score` or a grid's factors.
    By default, each of them that has at most four levels."""
    correlate: OutsideMeasures = {}
    """Columns of outside measures with which to correlate each score, each with its own reliability:
    `{worry: 0.85}`. Give 1, or only the name, where the reliability is unknown."""
    cutoffs: TrialCounts = []
    """Minimum numbers of trials to compare, such as `[6, 8, 14]`. For each, the report says who would
    remain and how reliable their scores would be. Nobody is left out of the other analyses."""


class RunSettings(Settings):
    jobs: int | None = Field(None, ge=1)
    """How many cores to use; by default all. It never changes a result."""
    scheduler: str | None = None
    """The address of a Dask scheduler on which to run the fits."""


class FileSettings(Settings):
    version: int = Field(VERSION, ge=1, le=VERSION)
    """The version of the study file's format."""


# Pydantic lists the last base's fields first, and study.yml follows that order.
class Study(
    RunSettings,
    DocumentSettings,
    PlanSettings,
    WaveformSettings,
    ClassicalSettings,
    DifferenceSettings,
    GTheorySettings,
    AnalysisSettings,
    EpochSettings,
    TableSettings,
    FileSettings,
):
    """Everything that a report depends on besides the data."""

    @property
    def criterion(self) -> Criterion:
        return Criterion(self.threshold, self.dstudy.criterion == "lower_limit")
