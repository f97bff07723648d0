"""A study's recordings, as a sequence that holds one at a time."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from ...errors import InputError
from ...study import Study
from ..dataset import Note
from . import copies, history, metadata, preprocess
from .compatibility import conform, single_epoch
from .design import Design, design_of
from .recording import FACETS, LONGEST_EPOCH_MS, Identity, Recording


@dataclass(frozen=True)
class Source:
    """A recording that has not been read yet. Several files of one identity are its parts, in order."""

    identity: Identity
    parts: Sequence[Callable[[], Recording]]
    covariates: Mapping[str, float]
    """What the participants' table says of the person."""


@dataclass(frozen=True)
class Recordings:
    """A study's recordings. Each pass over them reads, checks and preprocesses one at a time."""

    sources: Sequence[Source]
    design: Design
    notes: Sequence[Note] = ()
    """On the recordings' labels."""
    needs_event: bool = False
    """Whether trials that have no event are left out."""
    excluded: Collection[str] = ()
    """The persons who are passed over for having too few trials."""

    @classmethod
    def of(cls, recordings: Iterable[Recording], study: Study | None = None) -> Self:
        """From recordings that are in memory. The path in `participants` starts at the working folder."""
        every = list(recordings)
        if not every:
            raise InputError("There are no recordings to read.")
        labels = pd.DataFrame([recording.identity for recording in every])
        names = [recording.name for recording in every]
        named = labels.loc[:, (labels != "").any() | (labels.columns == "person")]
        # Unlike the names of files, these labels were typed one by one.
        study = study or Study.model_validate({})
        if study.letter_case == "refuse":
            study = study.model_copy(update={"letter_case": "distinguish"})
        return cls.gather(design_of(named, names, study, Path(), None), lambda place, _: every[place])

    @classmethod
    def gather(cls, design: Design, read: Callable[[int, str], Recording]) -> Self:
        """From the parts' labels, and a function that reads a part, given its place and event."""
        sources: dict[Identity, Source] = {}
        for place, *who, event in design.labels.itertuples():
            identity, covariates = (
                Identity(*who),
                {str(name): own[place] for name, own in design.covariates.items()},
            )
            parts = sources[identity].parts if identity in sources else []
            sources[identity] = Source(identity, [*parts, partial(read, place, event)], covariates)
        return cls(list(sources.values()), design, design.notes)

    @property
    def settings(self) -> Study:
        return self.design.settings

    @property
    def selection(self) -> Sequence[Note]:
        return self.design.selection

    @cached_property
    def layout(self) -> Recording:
        """The first file without its trials: the kind, channels and times that all files must share."""
        reads = (read() for source in self.sources for read in source.parts)
        first = next(reads)
        if first.kind == "continuous" and first.times[-1] <= LONGEST_EPOCH_MS:  # perhaps a single epoch
            first = next((other for other in reads if other.kind == "trials"), first)
        first = self._stated(first, self.sources[0].identity, self._held(first))
        return replace(
            first,
            data=first.data[:0].copy(),
            events=(),
            counts=(),
            dropped=Counter(),
            metadata=None,
            onsets=(),
            as_epoch=None,
        )

    def _held(self, first: Recording) -> set[str]:
        """Which of the EEG channels that were removed from the first file some other file has."""
        wanted = {first.channels[pick] for pick in preprocess.eeg_channels(first)} & first.removed
        sought = {name.casefold() for name in wanted}
        for read in (read for source in self.sources for read in source.parts):
            if not sought or self.settings.preprocessing.channels:
                break
            other = read()
            sought -= {name.casefold() for name in other.channels if name not in other.removed}
        return {name for name in wanted if name.casefold() not in sought}

    @cached_property
    def constant(self) -> dict[str, str]:
        """The occasion or site that all recordings share, and which is therefore no facet."""
        first = self.sources[0].identity
        return {
            facet: level
            for facet in FACETS
            if (level := getattr(first, facet))
            and all(getattr(source.identity, facet) == level for source in self.sources)
        }

    @property
    def identities(self) -> list[Identity]:
        return [identity for identity, _ in self._remaining]

    @property
    def _remaining(self) -> list[tuple[Identity, Source]]:
        shared = dict.fromkeys(self.constant, "")
        remaining = (source for source in self.sources if source.identity.person not in self.excluded)
        return [(source.identity._replace(**shared), source) for source in remaining]

    @property
    def facets(self) -> tuple[str, ...]:
        return tuple(facet for facet in FACETS if getattr(self.identities[0], facet))

    def __iter__(self) -> Iterator[Recording]:
        """With all preprocessing done, so that the plain mean of an event's trials is its ERP.

        A recording with no accepted trial is passed over. Continuous files come one by one.
        """
        for recording in self.accepted():
            if len(recording.data):
                yield preprocess.ready_to_average(recording, self.settings.preprocessing)

    def accepted(self) -> Iterator[Recording]:
        """After rejection, but before sorting and filtering, which a measure may do in its own way."""
        for identity, source in self._remaining:
            parts = self._cleaned(source, identity)
            parts = copies.distinct(parts) if len(source.parts) > 1 else parts
            if self.layout.kind == "continuous":
                yield from parts
            else:
                yield metadata.arrange(preprocess.join(list(parts)), self.settings)

    def _cleaned(self, source: Source, identity: Identity) -> Iterator[Recording]:
        layout = self.layout
        parts = (single_epoch(read(), layout) for read in source.parts)
        parts = (conform(self._stated(part, identity, layout.channels), layout) for part in parts)
        earlier: Counter[frozenset[str]] = Counter()
        for part in copies.with_rejections_once(list(parts)) if layout.kind == "trials" else parts:
            # Runs follow each other, but the files of different events do not.
            run = frozenset(part.aliases if len(part.aliases) == 1 else ())
            annotated = metadata.annotate(part, self.settings, earlier[run], source.covariates)
            annotated = annotated.noting(
                *history.as_notes(part.history),
                *(Note("event_in_file", n, (event,)) for event, n in Counter(annotated.events).items()),
            )
            earlier[run] += len(part.events)
            if self.needs_event:
                annotated = annotated.without(np.array(annotated.events, dtype=str) == "", "no_event")
            yield preprocess.clean(annotated, self.settings)

    def _stated(self, recording: Recording, identity: Identity, held: Collection[str]) -> Recording:
        steps = self.settings.preprocessing
        recording = replace(recording, **identity._asdict())
        return preprocess.as_stated(preprocess.without_removed(recording, [*held, *steps.channels]), steps)
