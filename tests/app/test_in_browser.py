"""The main paths through the app, in headless Chromium at 1280 x 800."""

import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest

from reliability_report.simulate import simulate_epochs
from reliability_report.study.file import read_settings

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="no Chromium")
WINDOW = {"width": 1280, "height": 800}
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"])


@pytest.fixture
def page(browser, app):
    """Every test also checks that nothing is requested from elsewhere, and that no script fails."""
    page, requests, logged = browser.new_page(viewport=WINDOW, reduced_motion="reduce"), [], []
    page.set_default_timeout(300_000)
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: logged.append(message.text))
    page.on("pageerror", logged.append)
    page.goto(app.address)
    yield page
    page.close()
    assert [url for url in requests if not url.startswith((app.origin, "data:"))] == []
    assert logged == []


def settled(page, step):
    """Wait for the step to be at rest. It must fit the window, and each of its controls must have a name."""
    page.wait_for_url(f"**/{step}*")
    page.wait_for_selector("#page:not([data-busy])")
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280
    assert page.locator(".primary:visible").count() == 1
    assert page.locator("#next").bounding_box()["y"] < 800
    unnamed = "all => all.filter(e => !(e.ariaLabel || e.labels?.[0]?.textContent || e.textContent).trim())"
    assert page.locator("input:visible, select:visible, button:visible").evaluate_all(unnamed) == []


def drop(page, path):
    session = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": kind, "x": 640, "y": 260, "data": data})


def tab_to(page, target):
    for _ in range(150):
        if target.evaluate("element => element === document.activeElement"):
            return page.keyboard
        page.keyboard.press("Tab")
    raise AssertionError(f"The keyboard does not reach {target}.")


def test_a_dropped_table_gives_the_bytes_that_the_command_gives(app, page, trials, tmp_path):
    marked = trials.assign(**{MARKUP: ["ok"] * (len(trials) - 1) + [MARKUP]})
    marked.rename(columns={"occasion": "when"}).to_csv(
        file := tmp_path / "a <b>.csv", index=False, sep=";", decimal=","
    )
    drop(page, file)
    settled(page, "check")
    assert page.locator(".preview tbody td", has_text=str(trials["ern"][0])).count() >= 1
    page.get_by_label("Role of the column when").select_option(label="Session")
    page.get_by_label(f"Role of the column {MARKUP}").select_option(label="Filter rows")
    page.get_by_role("checkbox", name=MARKUP).uncheck()
    settled(page, "check")
    page.get_by_label("Difference score 1").select_option(label="error − correct")
    page.reload()
    settled(page, "check")
    assert "16 participants" in page.inner_text("#design")
    assert "2 sessions" in page.inner_text("#design")
    assert page.locator("main img, main b").count() == 0

    page.get_by_role("link", name="Study file").click()
    page.get_by_label("The study file").press("Control+End")
    page.keyboard.insert_text(
        "engine: reml\nresamples: 20\nto: [html, docx]\nform: short\ndate: 2026-01-01\n"
    )
    page.get_by_role("button", name="Save and go back").click()
    settled(page, "check")
    page.click("#next")
    settled(page, "answer")
    shown = page.inner_text(".answer")
    page.click("#next")
    settled(page, "report")
    page.get_by_role("button", name="Make the report").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download for Word").click()
    assert "16" in page.frame_locator("iframe").locator("main").inner_text()
    assert page.frames[1].evaluate("window.origin") == "null"

    folder = app.folder(page.url.removesuffix("/report"))
    assert read_settings(folder / "study.yml")["keep"] == {MARKUP: ["ok"]}
    estimates = pd.read_csv(folder / "report/results/estimates.csv").query("analysis == 'summary'")
    consistency = estimates.query("quantity == 'internal_consistency'")["estimate"]
    assert len(consistency) == 3
    assert all(f"{value:.2f} [".removeprefix("0") in shown.replace("\xa0", " ") for value in consistency)

    command = [
        sys.executable,
        "-m",
        "reliability_report",
        "render",
        folder / "study.yml",
        "-o",
        folder / "again",
    ]
    subprocess.run(command, check=True, capture_output=True)
    assert download.value.path().read_bytes() == (folder / "again/report.docx").read_bytes()
    with page.expect_download() as download:
        page.get_by_role("link", name="Whole folder").click()
    with zipfile.ZipFile(download.value.path()) as packed:
        made = {name.removeprefix("report/"): packed.read(name) for name in packed.namelist()}
    again = (
        path
        for path in (folder / "again").rglob("*")
        if path.is_file() and ".reliability-report" not in path.parts
    )
    assert made == {path.relative_to(folder / "again").as_posix(): path.read_bytes() for path in again}

    page.get_by_text("Archive for OSF").click()
    page.get_by_role("button", name="Make the archive").click()
    page.get_by_role("button", name="Verify it").click()
    assert page.inner_text("#verify-state [role=status]").startswith("Verification passed.")

    page.get_by_text("Plan for a preregistration").click()
    page.get_by_role("button", name="Write the plan").click()
    page.get_by_role("link", name="Download the plan: Word").wait_for()
    assert "Fingerprint: " in page.inner_text("main")

    page.get_by_label("What they did").fill("a flanker task")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Make the report again").wait_for()
    assert page.inner_text("#made .badge") == "Out of date"


def test_a_bids_folder_is_scored_in_a_dragged_window(app, page, tmp_path):
    simulate_epochs(bids := tmp_path / "tones", bids=True, persons=12, trials=8, occasions=1)
    before = sorted(bids.rglob("*"))
    page.get_by_role("button", name="Choose on this computer").click()
    page.get_by_label("Folder. Type").fill(str(tmp_path))
    page.keyboard.press("Enter")
    page.get_by_role("button", name="tones").click()
    page.get_by_role("button", name="derivatives").wait_for()
    page.get_by_role("button", name="Use this folder").click()
    settled(page, "check")
    assert page.get_attribute("#next", "aria-disabled") == "true"

    def tick(label):
        box = page.locator("#waveform g").first.get_by_text(label, exact=True).bounding_box()
        return box["x"] + box["width"] / 2, box["y"] - 100

    page.mouse.move(*tick("100"))
    page.mouse.down()
    page.mouse.move(*tick("200"), steps=3)
    page.mouse.up()
    page.get_by_role("checkbox", name="Pz", exact=True).check()
    settled(page, "check")
    (measure,) = read_settings(app.folder(page.url.removesuffix("/check")) / "study.yml")["measures"].values()
    assert measure["window_ms"] == ["100", "200"]
    assert "Pz" in measure["channels"]

    grand = page.get_attribute(".trace", "d")
    page.get_by_role("button", name="Next participant").click()
    page.get_by_role("heading", name="Participant s01").wait_for()
    assert page.locator(".trace").last.get_attribute("d") != grand

    page.click("#next")
    settled(page, "answer")
    page.get_by_role("checkbox", name="worry").check()
    page.get_by_label("Reliability of worry").fill(".85")
    page.get_by_label("Compare minimums").fill("4, 8")
    page.keyboard.press("Enter")
    settled(page, "answer")
    settings = read_settings(app.folder(page.url.removesuffix("/answer")) / "study.yml")
    assert (settings["correlate"], settings["cutoffs"]) == ({"worry": ".85"}, ["4", "8"])
    assert "Internal consistency" in page.inner_text(".answer")
    assert sorted(bids.rglob("*")) == before


def test_the_keyboard_alone_gets_from_the_example_to_a_run_and_cancels_it(app, page):
    tab_to(page, page.get_by_role("button", name="Try an example")).press("Enter")
    settled(page, "check")
    keyboard = tab_to(page, page.get_by_label("Role of the column group"))
    for key in ("Home", "ArrowDown", "Home", "Enter"):  # This passes Participant on the way to Not used.
        keyboard.press(key)
    settled(page, "check")
    assert page.get_by_label("Role of the column person").input_value() == "person"
    assert "group" not in page.inner_text("#design")

    tab_to(page, minimum := page.get_by_label("Minimum of trials")).type("many\n")
    settled(page, "check")
    assert minimum.get_attribute("aria-invalid") == "true"
    assert page.inner_text(f"#{minimum.get_attribute('aria-describedby')}").startswith("Minimum of trials:")
    keyboard.press("Control+a")
    keyboard.type("8\n")
    for step, then in (("check", "answer"), ("answer", "report")):
        settled(page, step)
        tab_to(page, page.locator("#next")).press("Enter")
        settled(page, then)
    tab_to(page, page.get_by_role("button", name="Make the report")).press("Enter")
    (cancel := page.get_by_role("button", name="Cancel")).wait_for()
    tab_to(page, cancel).press("Enter")
    page.get_by_text("You cancelled this").wait_for()
