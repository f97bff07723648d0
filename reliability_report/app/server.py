"""The web server: on the loopback interface, behind the guard, and one for each folder of studies."""

import json
import os
import secrets
import socket
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

import uvicorn

from ..errors import InputError
from .guard import LOOPBACK, Guard
from .routes import Site
from .studies import STATE


def serve(home: Path, port: int, announce: Callable[[str], None]) -> None:
    """Run until the user quits. If the app already serves this folder, only announce its address."""
    record = home / STATE / "server.json"
    record.parent.mkdir(parents=True, exist_ok=True)
    if address := _already_running(record):
        return announce(address)
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError:
        raise InputError(f"Port {port} cannot be used. Choose another, or let the app find one.") from None
    port, token = listener.getsockname()[1], secrets.token_urlsafe(32)
    record.unlink(missing_ok=True)
    with os.fdopen(os.open(record, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        json.dump({"port": port, "token": token}, file)

    site = Site(home, stop=lambda: setattr(server, "should_exit", True))
    config = uvicorn.Config(
        Guard(site.application(), token, port),
        log_config=None,
        access_log=False,
        proxy_headers=False,
        ws="none",
        timeout_graceful_shutdown=2,
    )
    server = uvicorn.Server(config)
    # Opening a browser can block, and the browser must find the server answering.
    threading.Thread(target=announce, args=(_address(port, token),), daemon=True).start()
    try:
        with suppress(KeyboardInterrupt):
            server.run([listener])
    finally:
        record.unlink(missing_ok=True)
    return None


def _address(port: int, token: str) -> str:
    return f"http://{LOOPBACK}:{port}/?token={token}"


def _already_running(record: Path) -> str | None:
    """The icon may be clicked twice, and two servers could write to one study at once."""
    with suppress(OSError, ValueError, KeyError, TypeError, HTTPException):
        earlier = json.loads(record.read_bytes())
        port, token = int(earlier["port"]), earlier["token"]
        with closing(HTTPConnection(LOOPBACK, port, timeout=10)) as connection:
            connection.request("GET", f"/?token={token}")
            if f"reliability-report-{port}=" in connection.getresponse().getheader("set-cookie", ""):
                return _address(port, token)
    return None
