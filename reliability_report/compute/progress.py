"""How far a run is, as data. A `Listener` words it: by default as lines, and only for a slow stage."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from itertools import chain, repeat
from operator import length_hint
from time import monotonic
from typing import TypeVar

from ..errors import printable

T = TypeVar("T")

QUIET_SECONDS = 10.0
SECONDS_BETWEEN_LINES = 30.0
LONG_SECONDS = 150.0


@dataclass
class Stage:
    """A part of the run that has `total` steps. Its counts change while it runs."""

    label: str
    total: int
    done: int = 0
    within: float = 0.0
    """The share that is done of the current step, where the step tells."""

    @property
    def share(self) -> float:
        return (self.done + self.within) / max(self.total, 1)


class Listener:
    """Tells the user what a run is doing. The terminal and the app have their own."""

    def tell(self, line: str) -> None:
        print(printable(line), file=sys.stderr, flush=True)

    def following(self, stage: Stage) -> AbstractContextManager[None]:
        """Report on the stage while the block runs. This goes by the clock, as a step can take minutes."""
        start = monotonic()

        def line() -> None:
            # A fit that has sampled all its draws still has its checks to do.
            left = _time_left(
                monotonic() - start, stage.share if stage.within < 1 else stage.done / stage.total
            )
            self.tell(f"{stage.label}: {stage.done:,} of {stage.total:,} done{left}.")

        return meanwhile(line, chain([QUIET_SECONDS], repeat(SECONDS_BETWEEN_LINES)))


_listeners = [Listener()]
_stages: list[Stage] = []


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send the progress of the block to this listener."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def tell(line: str) -> None:
    """Tell the user something now. A setting is named as in an `InputError`."""
    _listeners[-1].tell(line)


@contextmanager
def stage(label: str, total: int = 1) -> Iterator[Stage]:
    """Make the block a stage of the run."""
    _stages.append(current := Stage(label, total))
    try:
        with _listeners[-1].following(current):
            yield current
    finally:
        _stages[:] = [each for each in _stages if each is not current]


def progress(steps: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    """Make a loop a stage of the run."""
    with stage(label, total or length_hint(steps)) as current:
        for step in steps:
            yield step
            current.done, current.within = current.done + 1, 0.0


def within(share: float) -> None:
    """Say from inside a long step how much of it is done. In a worker process nobody hears it."""
    for current in _stages[-1:]:
        current.within = share


def warning_if_long(advice: str) -> AbstractContextManager[None]:
    """Give the advice once, as soon as the pace of a stage in the block shows that it will take minutes."""
    start, outer, told = monotonic(), len(_stages), threading.Event()

    def look() -> None:
        for current in _stages[outer : outer + 1]:
            slow = 0 < current.share < min((monotonic() - start) / LONG_SECONDS, 0.5)
            if slow and not told.is_set():
                told.set()
                tell(f"{current.label}: this will take minutes. {advice}".strip())

    return meanwhile(look, repeat(QUIET_SECONDS / 2))


@contextmanager
def meanwhile(action: Callable[[], None], waits: Iterable[float]) -> Iterator[None]:
    """Call `action` after each of the waits, in seconds, for as long as the block runs."""
    over, errors = threading.Event(), []

    def keep_calling() -> None:
        try:
            for wait in waits:
                if over.wait(wait):
                    return
                action()
        except Exception as error:
            errors.append(error)

    (thread := threading.Thread(target=keep_calling, daemon=True)).start()
    try:
        yield
    finally:
        over.set()
        thread.join()
    if errors:
        raise errors[0]


def _time_left(elapsed: float, share: float) -> str:
    if not share:
        return f" after {_duration(elapsed)}"
    return f", about {_duration(elapsed * (1 - share) / share)} left"


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:.1f} h"
