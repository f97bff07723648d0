import queue
import threading
import time
from urllib.parse import urlsplit

import httpx
import pytest

from reliability_report.app.server import serve
from reliability_report.simulate import simulate_trials


class App:
    """A running app, and a client that has its cookie."""

    def __init__(self, home):
        self.home, addresses = home, queue.Queue()
        self._thread = threading.Thread(target=serve, args=(home, 0, addresses.put), daemon=True)
        self._thread.start()
        self.address = addresses.get(timeout=60)
        self.origin = f"http://{urlsplit(self.address).netloc}"
        self.client = self.stranger(Origin=self.origin)
        self.client.get(self.address)

    def stranger(self, **headers):
        return httpx.Client(base_url=self.origin, headers=headers, trust_env=False, timeout=60)

    def quit(self):
        self.client.post("/quit", json={})
        self._thread.join(30)
        assert not self._thread.is_alive()

    def open(self, path):
        """The address of a new study of this file or folder."""
        return self.client.post("/studies", json={"path": str(path)}).json()["go"].removesuffix("/check")

    def folder(self, study):
        return self.home / study.rpartition("/")[2]

    def page(self, address, until=lambda html: "data-busy" not in html):
        deadline = time.monotonic() + 300
        while not until(html := self.client.get(address).raise_for_status().text):
            assert time.monotonic() < deadline, html
            time.sleep(0.2)
        return html

    def revision(self, study):
        return self.client.get(f"{study}/file").text.split('data-revision="')[1].split('"')[0]

    def post(self, study, action, **values):
        return self.client.post(f"{study}/{action}", json={"revision": self.revision(study)} | values)

    def set(self, study, field, *values, of=""):
        self.post(study, "set", field=field, of=of, values=values).raise_for_status()


@pytest.fixture(scope="session")
def start_app():
    return App


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    yield (running := App(tmp_path_factory.mktemp("studies")))
    running.quit()


@pytest.fixture(scope="session")
def trials():
    table = simulate_trials(persons=16, trials=10, events={"error": 1, "correct": 0.6}, score="ern")
    return table.round(3)


@pytest.fixture
def table(trials, tmp_path):
    trials.to_csv(path := tmp_path / "flanker.csv", index=False)
    return path
