"""The terms of a score's error variance, as they are and at other numbers of trials."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats
from ..serial_correlation import hidden, inflation
from .items import Items
from .recordings import Recordings
from .serial import Serial


class Error(NamedTuple):
    """An error variance, in the part that differs between persons and the part that moves them all alike."""

    relative: Floats | float
    shared: Floats | float


@dataclass(frozen=True, eq=False)
class Sampling:
    """The error of having sampled these trials. Occasions, sites or raters can stand in for the trials."""

    sample: Recordings
    noise: Floats
    """Each score's squared standard error, without item effects and as if trials were independent."""
    counts: Floats
    df: Floats
    """The degrees of freedom of each `noise`. Where there are none, it was taken from other recordings."""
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
        """The noise variance of one trial in each recording."""
        return self.noise * self.counts * hidden(self.serial.rho, self.counts)

    @cached_property
    def dependent_noise(self) -> Floats:
        """Each score's `noise`, corrected for the serial correlation."""
        return self.per_trial * inflation(self.serial.rho, self.counts) / self.counts

    @cached_property
    def noise_variance(self) -> float:
        return self.sample.mean(self.dependent_noise)

    @cached_property
    def in_hand(self) -> Error:
        """The error of the scores as they are."""
        items, shared = self.items.variance * self.sample.mean(1 / self.counts), self.items.shared
        return Error(self.noise_variance + items * (1 - shared), items * shared)

    def at(self, n: Floats) -> Error:
        """The error if everybody had n trials."""
        if self.held:
            return self.in_hand
        noise = self.sample.mean(self.per_trial) * inflation(self.serial.rho, n) / n
        effects, shared = self.items.variance / n, self.items.shared_if_equal
        return Error(noise + effects * (1 - shared), effects * shared)

    @cached_property
    def relative_uncertainty(self) -> float:
        """The standard error of `noise_variance`, as a share of it."""
        known = (self.df > 0) & (self.sample.weights > 0)
        weights, df = self.sample.weights[known], self.df[known]
        own, if_alike = weights * self.dependent_noise[known], weights / self.counts[known]
        shares = own / own.sum() if own.any() else weights / weights.sum()
        influence = np.bincount(self.sample.person[known], shares - weights / weights.sum())
        as_observed = float(influence @ influence) * len(df) / max(len(df) - 1, 1)
        as_normal = np.sum(2 * if_alike**2 / df) / if_alike.sum() ** 2
        if self.items.df:  # the items' effects take one recording's degrees of freedom
            as_normal *= len(df) / max(len(df) - 1, 1)
        return float(np.sqrt(max(as_observed, as_normal)))

    def noise_raised(self) -> Iterator[Self]:
        """This term with its noise one standard error higher, and then with its serial correlation so."""
        step, items = self.relative_uncertainty, self.items
        # More of the spread of the items' means is then put down to noise.
        items = items._replace(variance=items.variance - step * items.noise)
        yield replace(self, noise=self.noise * (1 + step), items=items)
        if self.serial.error:
            yield replace(self, serial=Serial(self.serial.rho + self.serial.error))


@dataclass(frozen=True, eq=False)
class Floor:
    """The error of having sampled the levels of a further facet, which no number of trials lowers."""

    noise_variance: float
    uncertainty: float
    """The standard error of `noise_variance`."""
    items: Items
    """The variance of the levels' own effects, in the mean over the levels."""

    @property
    def in_hand(self) -> Error:
        variance, shared = self.items.variance, self.items.shared
        return Error(self.noise_variance + variance * (1 - shared), variance * shared)

    def at(self, n: Floats) -> Error:
        return self.in_hand

    def noise_raised(self) -> Iterator[Self]:
        yield replace(self, noise_variance=self.noise_variance + self.uncertainty)


Term = Sampling | Floor
