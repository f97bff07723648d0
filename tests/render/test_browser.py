"""The HTML report in headless Chromium."""

import shutil

import pandas as pd
import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="no Chromium")


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser, report, tmp_path):
    """The report, away from its folder. Every test also checks that it requests nothing and logs nothing."""
    address = shutil.copyfile(report / "report.html", tmp_path / "alone.html").as_uri()
    page, requests, logged = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: logged.append(message.text))
    page.on("pageerror", logged.append)
    page.goto(address)
    yield page
    page.close()
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert logged == []


@pytest.fixture(scope="module")
def estimates(report):
    rows = pd.read_csv(report / "results/estimates.csv").query("analysis in ('gstudy', 'dstudy', 'icc')")
    return rows.set_index(["event", "quantity"]).sort_index()


def shown(page):
    return page.locator("#explorer output").evaluate("output => ({...output.dataset})")


def test_the_table_and_the_explorer_show_the_numbers_of_the_estimates(page, estimates):
    cells = page.locator("#table-icc tr", has_text="ICC(A,1)").locator("td:nth-child(3)").all_inner_texts()
    expected = estimates.xs("ICC(A,1)", level="quantity")["estimate"]
    assert [float(cell) for cell in cells] == pytest.approx(list(expected), abs=0.005)

    for event in ("e1", "e2"):
        page.locator("select[name=subset]").select_option(label=event)
        assert shown(page)["quantity"] == "dependability_equivalence"
        for index in range(6):
            page.locator("select[name=coefficient]").select_option(index=index)
            numbers = shown(page)
            row = estimates.loc[[(event, numbers["quantity"])]].iloc[0]
            for field in ("estimate", "lower", "upper"):
                assert float(numbers[field]) == pytest.approx(row[field], abs=1e-6)
            assert float(page.inner_text("#explorer output strong")) == pytest.approx(
                row["estimate"], abs=0.005
            )


def test_the_keyboard_moves_trials_occasions_and_threshold(page, estimates):
    page.locator("select[name=coefficient]").select_option(
        label="Generalizability (equivalence and stability)"
    )
    for slider, keys in (("Trials", ["Home", *["ArrowRight"] * 4]), ("Occasions", ["ArrowRight"] * 2)):
        for key in keys:
            page.get_by_role("slider", name=slider).press(key)
    variance = estimates.loc["e1", "estimate"]
    error = (
        variance["var_person_trial"] / 5 + variance["var_person_occasion"] / 3 + variance["var_residual"] / 15
    )
    assert float(shown(page)["estimate"]) == pytest.approx(
        variance["var_person"] / (variance["var_person"] + error), abs=1e-6
    )

    for key, verdict in (("Home", "meets .01."), ("End", "falls short of .99.")):
        page.get_by_role("slider", name="Threshold").press(key)
        assert page.inner_text("#explorer output").endswith(verdict)


def test_marks_have_tooltips_by_mouse_and_keyboard(page):
    chart = page.locator("#figure-icc .chart")
    chart.press("ArrowRight")
    assert "p01" in page.inner_text("#tooltip")
    chart.press("ArrowRight")
    assert "p02" in page.inner_text("#tooltip")
    chart.press("Escape")
    assert page.inner_text("#tooltip") == ""
    chart.locator(".role-mark > [aria-label]").last.hover()
    assert "p14" in page.inner_text("#tooltip")


def test_links_lead_somewhere_and_figures_are_described(page):
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.textContent") == "Skip to the report"
    assert page.locator("nav > details > ul > li > a").all_inner_texts()[:3] == [
        "Summary",
        "Method",
        "Results",
    ]
    targets = page.locator("a[href^='#']").evaluate_all("links => links.map(link => link.hash.slice(1))")
    ids = page.locator("[id]").evaluate_all("elements => elements.map(element => element.id)")
    assert set(targets) <= set(ids)
    assert len(ids) == len(set(ids))
    described = page.locator(".chart").evaluate_all("charts => charts.map(chart => chart.ariaLabel)")
    assert len(described) > 3
    assert all(len(alt.split()) > 5 for alt in described)


def test_the_page_fits_a_phone(page):
    page.set_viewport_size({"width": 320, "height": 640})
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_the_explorer_and_every_table_are_one_click_from_the_top(page):
    links = page.locator("nav .exhibits a").evaluate_all("links => links.map(link => link.hash.slice(1))")
    assert sorted(links) == sorted(page.locator(".exhibit").evaluate_all("all => all.map(each => each.id)"))
    page.get_by_role("link", name="Explore the D-study").click()
    assert abs(page.locator("#explorer").bounding_box()["y"]) < 50
