"""The server's guards, without a browser. Every request goes to the app that the test started."""

import os
import queue
import tracemalloc
from urllib.parse import urlsplit

import psutil
import pytest

from reliability_report.app import files
from reliability_report.app.server import serve

BATCH = "0123456789abcdef"


def test_it_listens_on_the_loopback_interface_only(app):
    port = urlsplit(app.origin).port
    sockets = [each for each in psutil.Process().net_connections() if each.status == "LISTEN"]
    assert [each.laddr.ip for each in sockets if each.laddr.port == port] == ["127.0.0.1"]


@pytest.mark.parametrize(
    "address", ["/", "/?token=", "/?token=wröng", "/static/app.js", "/browse", "/verify"]
)
def test_nothing_is_answered_without_the_token(app, address):
    response = app.stranger().get(address)
    assert response.status_code == 403
    assert "set-cookie" not in response.headers


def test_the_token_is_exchanged_for_a_cookie_that_scripts_cannot_read(app):
    response = (client := app.stranger()).get(app.address)
    assert (response.status_code, response.headers["location"]) == (303, "/")
    assert {"httponly", "samesite=lax"} <= set(response.headers["set-cookie"].lower().split("; "))
    assert client.get("/").status_code == 200
    name = response.headers["set-cookie"].partition("=")[0]
    assert app.stranger(Cookie=f"{name}=guess").get("/").status_code == 403


@pytest.mark.parametrize("host", ["example.org", "example.org:{}", "127.0.0.1.example.org:{}", "127.0.0.1"])
def test_another_host_is_refused_even_with_the_token(app, host):
    headers = {"Host": host.format(urlsplit(app.origin).port)}
    assert app.client.get("/", headers=headers).status_code == 403
    assert app.client.get(app.address, headers=headers).status_code == 403


@pytest.mark.parametrize("origin", [None, "null", "http://example.org", "http://127.0.0.1"])
def test_a_change_must_come_from_the_apps_own_pages(app, origin):
    client, before = app.stranger(**({"Origin": origin} if origin else {})), sorted(app.home.rglob("*"))
    client.get(app.address)
    assert client.post("/example", json={}).status_code == 403
    assert client.put(f"/uploads/{BATCH}?name=a.csv", content=b"a").status_code == 403
    assert sorted(app.home.rglob("*")) == before


def test_pages_may_load_nothing_from_elsewhere(app):
    policy = app.client.get("/").headers["content-security-policy"]
    assert {"default-src 'self'", "frame-ancestors 'none'"} <= set(policy.split("; "))


def test_only_what_the_app_made_is_served(app, table, tmp_path):
    study = app.open(table)
    (app.folder(study) / "report").mkdir()
    (secret := tmp_path / "secret.txt").write_text("private")
    (app.folder(study) / "report/report.pdf").symlink_to(secret)
    (app.folder(study) / "other.txt").write_text("private")
    for address in (
        f"{study}/made/other.txt",
        f"{study}/made/report.pdf",
        f"{study}/made/..%2F.app%2Faddress",
        "/studies/%2E%2E/made/study.yml",
        "/studies/.app/made/study.yml",
        "/static/..%2Fguard.py",
        "/static/%2E%2E/guard.py",
        f"/static/{secret}",
    ):
        assert app.client.get(address).status_code == 404, address
    assert b"report.pdf" not in app.client.get(f"{study}/made/report.zip").content
    assert "flanker.csv" in app.client.get(f"{study}/made/study.yml").text


@pytest.mark.parametrize("name", ["../a.csv", "..\\a.csv", "/a.csv", "..", "", "a\0.csv", "a" * 300])
def test_an_upload_cannot_choose_its_place(app, name):
    assert app.client.put(f"/uploads/{BATCH}", params={"name": name}, content=b"a").status_code == 400
    assert app.client.put("/uploads/%2E%2E", params={"name": "a.csv"}, content=b"a").status_code == 400
    assert not list(app.home.rglob("a.csv"))


def test_an_upload_is_streamed_to_disk(app):
    tracemalloc.start()
    response = app.client.put("/uploads/aaaaaaaa?name=big.csv", content=(bytes(2**20) for _ in range(64)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert response.status_code == 204
    (written,) = app.home.rglob("big.csv")
    assert written.stat().st_size == 64 * 2**20
    assert peak < 16 * 2**20
    written.unlink()


@pytest.mark.parametrize("announced", [True, False])
def test_an_upload_beyond_the_limit_leaves_nothing(app, monkeypatch, announced):
    monkeypatch.setattr(files, "MAX_BYTES", 1000)
    content = bytes(1001) if announced else iter([bytes(600)] * 2)
    response = app.client.put(f"/uploads/{BATCH}?name=large.csv", content=content)
    assert (response.status_code, "large.csv is larger than" in response.text) == (400, True)
    assert not list(app.home.rglob("large.csv"))


@pytest.mark.parametrize(
    "body", [b"", b"[]", b'{"values": 3}', b'{"path": "absent.csv"}', b'{"batch": "../"}']
)
def test_a_malformed_request_gets_a_sentence(app, body):
    response = app.client.post("/studies", content=body)
    assert (response.status_code, response.text[-1]) == (400, ".")


def test_a_second_start_leads_to_the_running_app(app):
    serve(app.home, 0, (addresses := queue.Queue()).put)
    assert addresses.get_nowait() == app.address
    record = app.home / ".app/address"
    assert os.name == "nt" or record.stat().st_mode & 0o077 == 0
