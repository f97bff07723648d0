"""The web server: on the loopback interface, behind the guard, and one for each folder of studies."""

import os
import secrets
import socket
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import uvicorn

from ..errors import InputError
from . import STATE
from .background import Background
from .guard import LOOPBACK, Guard


def serve(home: Path, port: int, announce: Callable[[str], None]) -> None:
    """Run until the user quits. If the app already serves this folder, only announce its address."""
    record = home / STATE / "address"
    record.parent.mkdir(parents=True, exist_ok=True)
    with _lock(record.with_name("lock")) as is_first:
        if not is_first:
            time.sleep(0.5)  # The icon may have been clicked twice at once.
            announce(record.read_text("ascii"))
            return
        try:
            listener = socket.create_server((LOOPBACK, port))
        except OSError:
            raise InputError(
                f"Port {port} cannot be used. Choose another, or let the app find one."
            ) from None
        port, token = listener.getsockname()[1], secrets.token_urlsafe(32)
        address = f"http://{LOOPBACK}:{port}/?token={token}"
        record.unlink(missing_ok=True)
        with os.fdopen(os.open(record, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(address)
        # The browser starts while the libraries load, and its request waits for the server.
        threading.Thread(target=announce, args=(address,), daemon=True).start()
        with listener, suppress(KeyboardInterrupt):
            _run(home, listener, token)


def _run(home: Path, listener: socket.socket, token: str) -> None:
    # The worker is started first, so that it loads its libraries while this process loads its own.
    with closing(Background(preload=f"{__package__}.reading")) as background:
        from .routes import Site

        site = Site(home, background, stop=lambda: setattr(server, "should_exit", True))
        config = uvicorn.Config(
            Guard(site.application(), token, listener.getsockname()[1]),
            log_config=None,
            access_log=False,
            proxy_headers=False,
            ws="none",
            timeout_graceful_shutdown=2,
        )
        (server := uvicorn.Server(config)).run([listener])


@contextmanager
def _lock(path: Path) -> Iterator[bool]:
    """Whether no other server holds this file, since two could write to one study at once.

    SQLite's lock works on every system, and ends with its process however that ends.
    """
    with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as connection:
        try:
            connection.execute("BEGIN EXCLUSIVE")
            is_free = True
        except sqlite3.Error as error:  # Some network drives have no locks, which must not block the app.
            is_free = error.sqlite_errorcode != sqlite3.SQLITE_BUSY
        yield is_free
