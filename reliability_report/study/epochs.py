"""Settings for reading and scoring epochs."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from ..stats.eeg.scoring import Kind
from .base import Location, OneOrMore, Settings, at_bare_commas

AVERAGE, ORIGINAL, ALL = "average", "original", "all"

COMMA_IN_NAME = 'If a name holds a comma, write the wave as [["Error, Pooled", "Correct, Pooled"]]'

Unit = Literal["V", "mV", "uV"]
Averaging = Literal["plain", "sorted"]
Cutoff = PositiveFloat | Literal["none"]


def keeps_reference(reference: Sequence[str]) -> bool:
    return list(reference) in ([], [ORIGINAL])


def _in_order(window: tuple[float, float]) -> tuple[float, float]:
    if window[0] > window[1]:
        raise ValueError("a window is [start, end], with the start first")
    return window


def _distinct(names: list[str]) -> list[str]:
    if len(set(names)) < len(names):
        raise ValueError("a name is listed twice")
    return names


def _two_or_four(events: list[str]) -> list[str]:
    if len(events) not in (2, 4) or len(set(events)) < len(events):
        raise ValueError(
            f'a difference wave takes two or four different events, as in "A,B". {COMMA_IN_NAME}'
        )
    return events


def _named(value: object) -> object:
    """A plain list stands for sets that are named after their members."""
    if isinstance(value, dict):
        return value
    entries = value if isinstance(value, list | tuple) else [value]
    return {"+".join(map(str, e)) if isinstance(e, list | tuple) else str(e): e for e in entries}


def one_of_lists(value: object) -> object:
    """`[A, B]` is one wave or pair, not two of one member each."""
    if (
        isinstance(value, list)
        and value
        and all(isinstance(v, str | int) and "," not in str(v) for v in value)
    ):
        return [value]
    return value


Window = Annotated[tuple[float, float], AfterValidator(_in_order)]
Names = Annotated[OneOrMore[str], AfterValidator(_distinct)]
NamedSets = Annotated[dict[str, Annotated[Names, Field(min_length=1)]], BeforeValidator(_named)]
Wave = Annotated[list[str], BeforeValidator(at_bare_commas), AfterValidator(_two_or_four)]
Waves = Annotated[OneOrMore[Wave], BeforeValidator(one_of_lists)]


class Arrays(Settings):
    channels: Names = []
    """The channels' names, in the order of the array."""
    sampling_rate: PositiveFloat | None = None
    """Samples per second."""
    start_ms: float | None = None
    """The time of an epoch's first sample."""


class Preprocessing(Settings):
    unit: Annotated[Unit | None, BeforeValidator(lambda u: "uV" if u in ("µV", "μV") else u)] = None
    """The unit of the numbers in the files, where it is not the format's own (MNE: `V`; others: `uV`)."""
    channels: Names = []
    """Read only these channels. By default all but EOG, ECG, EMG and other auxiliary channels."""
    reference: Names = []
    """Re-reference to the mean of these channels, or to `average`. By default the files' reference stays."""
    baseline_ms: Window | None = None
    """Subtract each epoch's mean in this window. By default the files' baseline stays."""
    reject_uv: PositiveFloat | None = None
    """Reject epochs whose peak-to-peak amplitude exceeds this in any artifact channel."""
    artifact_channels: Names = []
    """The channels that rejection and sorted averaging look at. By default, all good channels."""
    averaging: Averaging = "plain"
    """Average all accepted trials, or only the quietest that maximize the estimated signal-to-noise ratio."""
    low_pass_hz: Cutoff = "none"
    """The half-amplitude cutoff of a low-pass filter for the averages."""

    @property
    def rereferences(self) -> bool:
        return not keeps_reference(self.reference)


class Grid(Settings):
    kind: OneOrMore[Kind] = []
    """Kinds of score."""
    channel: NamedSets = {}
    """Electrodes, `all` for every one, or named clusters."""
    window_ms: list[Window] = []
    """Measurement windows."""
    baseline_ms: list[Window] = []
    """Baseline windows."""
    averaging: OneOrMore[Averaging] = []
    """Averaging methods."""
    reference: NamedSets = {}
    """References, as a list or by name: `{mastoids: [M1, M2], average: average, online: original}`."""
    low_pass_hz: OneOrMore[Cutoff] = []
    """Low-pass cutoffs, of which one may be `none`."""


class Measure(Settings):
    kind: Kind | None = None
    """The score. `custom` is a function given to the Python API."""
    channels: Names = []
    """One channel, or a cluster that is averaged before scoring."""
    window_ms: Window | None = None
    """The measurement window. It takes the nearest sample at each edge and includes both."""
    polarity: Literal["positive", "negative"] | None = None
    """The direction of the peak or area. Every kind but `mean_amplitude` and `custom` needs it."""
    neighbors: int | None = Field(None, ge=1)
    """The samples on each side whose mean a local peak must exceed (default 3). Given for
    `mean_around_peak` or `fractional_peak_latency`, it makes their peak a local one."""
    around_ms: PositiveFloat = 10
    """For `mean_around_peak`: how far the mean reaches to each side."""
    fraction: float = Field(0.5, gt=0, lt=1)
    """For the fractional latencies: the share of the area or of the peak."""
    events: Names = []
    """Score only these events. By default all, or none if there are `difference_waves`."""
    difference_waves: Waves = []
    """Score these waves, each `"A,B"` for A - B or `"A,B,C,D"` for (A - B) - (C - D)."""
    reference: Names = []
    """This measure's own reference, applied after rejection."""
    baseline_ms: Window | None = None
    """This measure's own baseline, applied after rejection."""
    averaging: Averaging | None = None
    """This measure's own averaging method."""
    low_pass_hz: Cutoff | None = None
    """This measure's own low-pass cutoff, or `none`."""
    grid: Grid = Grid()
    """Alternatives for the keys above. Each combination becomes a measure."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        for key, factor in (("kind", "kind"), ("channels", "channel"), ("window_ms", "window_ms")):
            if not getattr(self, key) and not getattr(self.grid, factor):
                raise ValueError(f"a measure needs `{key}`")
        kinds: Sequence[Kind | None] = self.grid.kind or [self.kind]
        if not self.polarity and (signed := [k for k in kinds if k not in ("mean_amplitude", "custom")]):
            raise ValueError(f"{signed[0]} needs `polarity: positive` or `polarity: negative`")
        if self.neighbors and set(kinds) <= {"peak_amplitude", "peak_latency"}:
            raise ValueError(f"`neighbors` belongs to a local peak: use local_{kinds[0]}")
        return self


class EpochSettings(Settings):
    epochs: Location | None = None
    """The EEG files: a BIDS folder, or a pattern with `{person}` and any of `{occasion}`, `{site}`, `{group}`
    and `{event}`."""
    bids: dict[str, Annotated[Names, Field(min_length=1)]] = {}
    """Which files of a BIDS folder to read, by any entity of their names: `{task: flanker, ses: [1, 2]}`."""
    arrays: Arrays = Arrays()
    """What NumPy files do not say themselves."""
    events: NamedSets = {}
    """The events to keep, as a list, or pooled under new names: `{valid: [21, 22]}`. By default, all."""
    preprocessing: Preprocessing = Preprocessing()
    """What is done to every recording, in the order of these keys."""
    measures: dict[str, Measure] = {}
    """The scores to take from the epochs, by name."""
