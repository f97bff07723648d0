"""The terms of a score's error variance, as they are and at other numbers of trials."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats
from .items import Items
from .limits import Scatter
from .recordings import Recordings
from .serial import Serial, hidden, inflation


class Error(NamedTuple):
    relative: Floats | float
    shared: Floats | float
    """What absolute error adds: it moves all persons alike."""


@dataclass(frozen=True, eq=False)
class Sampling:
    """The error of having sampled these trials, or these occasions, sites or raters."""

    sample: Recordings
    noise: Floats
    """Each score's squared standard error, without item effects and as if trials were independent."""
    counts: Floats
    df: Floats
    """Of each `noise`. Where there are none, it was taken from the other recordings."""
    items: Items = field(default_factory=Items)
    serial: Serial = field(default_factory=Serial)
    part: int = 0
    """The part of a difference whose trials these are."""
    held: bool = False
    """Whether these trials stay as observed while the number of another part's trials varies."""

    @classmethod
    def of(cls, sample: Recordings, noise: Floats, counts: Floats, df: Floats) -> Self:
        """A single trial shows no noise, so it gets that of the others, of those with few trials most."""
        known = df > 0
        per_trial = noise[known].sum() / (1 / counts[known]).sum()
        return cls(sample, np.where(known, noise, per_trial / counts), counts, df)

    @cached_property
    def per_trial(self) -> Floats:
        return self.noise * self.counts * hidden(self.serial.rho, self.counts)

    @cached_property
    def dependent_noise(self) -> Floats:
        return self.per_trial * inflation(self.serial.rho, self.counts) / self.counts

    @cached_property
    def noise_variance(self) -> float:
        return self.sample.mean(self.dependent_noise)

    @cached_property
    def in_hand(self) -> Error:
        items, shared = self.items.variance * self.sample.mean(1 / self.counts), self.items.shared
        return Error(self.noise_variance + items * (1 - shared), items * shared)

    @cached_property
    def own_errors(self) -> Floats:
        """Each score's relative error variance."""
        return self.dependent_noise + self.items.variance * (1 - self.items.shared) / self.counts

    def at(self, n: Floats) -> Error:
        """The error if everybody had n trials."""
        if self.held:
            return self.in_hand
        noise = self.sample.mean(self.per_trial) * inflation(self.serial.rho, n) / n
        effects, shared = self.items.variance / n, self.items.shared_if_equal
        return Error(noise + effects * (1 - shared), effects * shared)

    @cached_property
    def scatter(self) -> Scatter:
        """Of the noise, in its own units."""
        known, mean = self.df > 0, self.noise_variance
        weights = known * self.sample.weights / self.sample.weights[known].sum()
        deviations = self.dependent_noise - weights @ self.dependent_noise
        alike = (weights / self.counts)[known] / (weights @ (1 / self.counts))
        normal = 2 * np.sum(alike**2 / self.df[known]) * known.sum() / max(known.sum() - 1, 1)
        scale = mean / (weights @ self.dependent_noise) if mean else 0.0
        return Scatter(self.sample.by_person(weights * deviations) * scale, mean**2 * float(normal))

    @cached_property
    def noise_limits(self) -> list[Self]:
        """At the limits of the serial correlation, if there may be one."""
        return [replace(self, serial=Serial(rho)) for rho in self.serial[1:] if self.serial.upper]


@dataclass(frozen=True, eq=False)
class Floor:
    """The error of having sampled the levels of a further facet, which no number of trials lowers."""

    noise_variance: float
    limits: tuple[float, float]
    items: Items
    """Of the mean over the levels."""

    @property
    def in_hand(self) -> Error:
        variance, shared = self.items.variance, self.items.shared
        return Error(self.noise_variance + variance * (1 - shared), variance * shared)

    def at(self, n: Floats) -> Error:
        return self.in_hand

    @property
    def noise_limits(self) -> list[Self]:
        return [replace(self, noise_variance=limit) for limit in self.limits]


Term = Sampling | Floor
