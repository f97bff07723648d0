"""Reading data while the pages stay responsive: one worker process, and the latest result of each question.

The worker outlives a question, so the libraries are imported once and not at each change.
"""

import multiprocessing
import os
import signal
import threading
import time
import traceback
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from importlib import import_module
from itertools import repeat
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

from ..compute.progress import Listener, Stage, listening, meanwhile
from ..errors import InputError

T = TypeVar("T")

PATIENCE_SECONDS = 4.0
"""Work that nobody waits for any more is stopped after this long, which is about what a new worker costs."""
MOST_KEPT = 12
OUR_FAULT = "Something went wrong in reliability-report itself. Please report it with these details."


@dataclass(frozen=True)
class Problem:
    message: str
    setting: str = ""
    details: str = ""
    """For a fault of ours: what to send with a bug report."""
    is_to_do: bool = False
    """Whether nothing is wrong, but something has yet to be chosen."""


@dataclass(frozen=True)
class Reply(Generic[T]):
    value: T | None = None
    """The last that could be computed. It is out of date if the reply is busy or has a problem."""
    problem: Problem | None = None
    busy: bool = False
    progress: str = ""
    """How far the worker is, where it counts its steps."""

    @property
    def current(self) -> T | None:
        return None if self.busy or self.problem else self.value


@dataclass
class _Question:
    wanted: str
    call: Callable[[], Any]
    answered: str = ""
    progress: str = ""
    reply: Reply[Any] = Reply()


class Background:
    def __init__(self, preload: str) -> None:
        self._preload = preload
        self._questions: dict[Hashable, _Question] = {}
        self._changed = threading.Condition()
        self._closed = False
        self._start_worker()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def ask(self, topic: Hashable, inputs: str, call: Callable[[], T]) -> Reply[T]:
        """What `call` gives for these inputs, or else a busy reply. New inputs replace a topic's old ones."""
        with self._changed:
            question = self._questions.pop(topic, None) or _Question(inputs, call)
            question.wanted, question.call = inputs, call
            self._questions[topic] = question
            for oldest in list(self._questions)[:-MOST_KEPT]:
                del self._questions[oldest]
            self._changed.notify()
            is_answered = question.answered == inputs
            return (
                question.reply if is_answered else Reply(question.reply.value, None, True, question.progress)
            )

    def last(self, topic: Hashable) -> Any:
        """The topic's last result, whatever its inputs were."""
        return question.reply.value if (question := self._questions.get(topic)) else None

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()
        self._stop_worker()

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._next())
            time.sleep(0.03)  # A page asks several questions at once, and the most urgent one last.
            with self._changed:
                if self._closed:
                    return
                if not (question := self._next()):
                    continue
                inputs, call = question.wanted, question.call
            if reply := self._computed(question, inputs, call):
                with self._changed:
                    question.answered = inputs
                    question.reply = Reply(question.reply.value, reply.problem) if reply.problem else reply

    def _next(self) -> _Question | None:
        latest_first = reversed(self._questions.values())
        return next((each for each in latest_first if each.answered != each.wanted), None)

    def _computed(self, question: _Question, inputs: str, call: Callable[[], Any]) -> Reply[Any] | None:
        reply, begun = None, None
        try:
            self._pipe.send(call)
            while not self._closed:
                if self._pipe.poll(0.1):
                    if isinstance(message := self._pipe.recv(), Reply):
                        question.progress = ""
                        return message
                    begun, question.progress = begun or time.monotonic(), message
                if begun and question.wanted != inputs and time.monotonic() - begun > PATIENCE_SECONDS:
                    break
        except (EOFError, OSError):
            reply = Reply[Any](problem=Problem("Reading the data stopped, perhaps for lack of memory."))
        if not self._closed:
            self._stop_worker()
            self._start_worker()
        return reply

    def _start_worker(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._worker = context.Process(target=_serve, args=(theirs, self._preload), daemon=True)
        self._worker.start()
        theirs.close()

    def _stop_worker(self) -> None:
        self._worker.kill()
        self._worker.join()
        self._pipe.close()


class _Reporter(Listener):
    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._sending = pipe, threading.Lock()

    def tell(self, line: str) -> None:
        """The pages take their notes from the result."""

    def following(self, stage: Stage) -> AbstractContextManager[None]:
        def send() -> None:
            with self._sending:
                self._pipe.send(f"{stage.label}: {stage.done:,} of {stage.total:,}" * (stage.total > 1))

        return meanwhile(send, repeat(0.5))


def _serve(pipe: Connection, preload: str) -> None:
    """For each call it sends an empty line, lines on its progress, and the reply. It ends with the app."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    import_module(preload)
    with suppress(EOFError, OSError), listening(_Reporter(pipe)):
        while True:
            call = pipe.recv()
            pipe.send("")
            pipe.send(_attempt(call))


def _attempt(call: Callable[[], T]) -> Reply[T]:
    try:
        return Reply(call())
    except (InputError, OSError) as error:
        return Reply(problem=Problem(str(error), getattr(error, "setting", "")))
    except Exception:
        return Reply(problem=Problem(OUR_FAULT, details=traceback.format_exc()))
