from contextlib import contextmanager
from datetime import timedelta

import pytest

from support import outside
from support.browser import chromium
from support.crowd import copy_station
from support.plant import inflowd
from support.showcase import FORMULA, ISSUED, SCRIPT, serving, station_text

DESKTOP, PHONE = 1280, 360


@pytest.fixture(scope="module")
def browser():
    with chromium(outside.program("chromium")) as launched:
        yield launched


@contextmanager
def visiting(browser, address, **options):
    """Fails on any console message, script error, dialog, or request for anything else."""
    faults, origin = [], address.partition("?")[0]
    page = browser.new_page(**options)
    page.set_default_timeout(15_000)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda own: own.url.partition("?")[0] == origin or faults.append(own.url))
    try:
        page.goto(address)
        yield page
    finally:
        page.close()
    assert faults == []


def assert_fits(page):
    for width in (PHONE, DESKTOP):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize("language", ["en", "pt-BR"])
def test_every_state_is_styled_fits_a_phone_and_asks_for_nothing(browser, site, language):
    with visiting(browser, f"{site.address}/?lang={language}") as page:
        assert_fits(page)
        for name in ("Rio São João", "untrained", "empty"):
            page.get_by_role("link", name=name).click()
            assert page.locator("h1").inner_text() == name
            assert page.locator("html").get_attribute("lang") == language
            assert page.evaluate("getComputedStyle(document.body).maxWidth") != "none"
            page.evaluate("document.querySelectorAll('details').forEach(own => own.open = true)")
            assert_fits(page)
            page.locator(".back").click()


def test_hostile_names_are_shown_as_they_are_and_run_nothing(browser, site):
    with visiting(browser, f"{site.address}/") as page:
        assert page.get_by_role("link", name=FORMULA, exact=True).is_visible()
        page.locator("tbody a").first.click()
        assert page.locator("h1").inner_text().startswith(SCRIPT)
        assert "{0}{{ 7 * 7 }}" in page.title()
        assert page.locator(".concern.alarm strong").inner_text() == f"Threshold risk: {SCRIPT}"
        assert page.locator("script").count() == 1
        assert_fits(page)


def test_pointer_and_keys_show_a_days_values_and_the_line_is_where_the_axis_says(
    browser, site, showcase
):
    rows = showcase.query("SELECT * FROM latest_forecast WHERE station = 'healthy'")
    with visiting(browser, f"{site.address}/?station=healthy") as page:
        plot = page.locator(".main-chart .plot")
        plot.hover(position={"x": plot.bounding_box()["width"] - 1, "y": 100})
        tip = plot.locator(".tip")
        assert tip.inner_text().split("\n")[:3] == [
            "27 Jan 2021",
            "Forecast",
            f"{rows[-1]['q50']:,.0f}",
        ]
        plot.press("ArrowLeft")
        assert f"{rows[-2]['q05']:,.0f} – {rows[-2]['q95']:,.0f}" in tip.inner_text()

        low, *_, high = (
            float(own.replace(",", "")) for own in plot.locator(".y").all_text_contents()
        )
        down = plot.locator("path.line.flow").evaluate(
            "path => path.getPointAtLength(path.getTotalLength()).y"
        )
        assert high - down / 100 * (high - low) == pytest.approx(rows[-1]["q50"], rel=1e-3)


def test_tabs_and_tables_work_with_scripts_off(browser, site):
    address = f"{site.address}/?station=healthy"
    with visiting(browser, address, java_script_enabled=False) as page:
        page.locator("label", has_text="14 days ahead").click()
        assert page.locator(".tabs .plot:visible").get_attribute("aria-label") == "14 days ahead"
        page.get_by_text("Day by day").click()
        assert page.locator(".days tbody tr:visible").count() == 38


def test_print_opens_the_tables_drops_the_links_and_is_never_dark(browser, site):
    with visiting(browser, f"{site.address}/?station=healthy", color_scheme="dark") as page:
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator(".days tbody tr:visible").count() == 38
        assert page.locator("a:visible").count() == 0
        colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
        assert colour == "rgb(255, 255, 255)"


def test_a_page_left_open_refreshes_and_says_when_the_service_is_gone(browser, showcase):
    page = browser.new_page()
    page.clock.install()
    with serving(showcase) as site:
        page.goto(f"{site.address}/?station=empty")
        with page.expect_navigation():
            page.clock.fast_forward("11:00")
        assert page.locator(".offline").is_hidden()
    page.clock.fast_forward("11:00")
    page.get_by_text("The service is not answering").wait_for()
    assert page.locator("h1").inner_text() == "empty"
    page.close()


def test_150_stations_fit_and_the_one_in_trouble_is_on_top(browser, own_showcase):
    others = [f"gauge-{number}" for number in range(149)]
    copy_station(own_showcase.config.state, "healthy", others)
    own_showcase.configure(stations="".join(map(station_text, [*others, "untrained"])))
    with serving(own_showcase) as site, visiting(browser, f"{site.address}/") as page:
        assert page.locator(".flush tbody tr").count() == page.locator(".spark svg").count() == 150
        assert page.locator("tbody a").first.inner_text() == "untrained"
        assert_fits(page)


def test_a_report_opens_from_disk_and_shows_one_station_at_a_time(browser, showcase, tmp_path):
    path = tmp_path / "report.html"
    showcase.command("report", "--out", path, "--today", ISSUED + timedelta(1))
    with visiting(browser, path.as_uri()) as page:
        assert page.locator("h1:visible").all_inner_texts() == ["Stations"]
        page.get_by_role("link", name="Rio São João").click()
        assert page.locator("h1:visible").all_inner_texts() == ["Rio São João"]
        page.locator(".back:visible").click()
        assert page.locator("h1:visible").all_inner_texts() == ["Stations"]


@pytest.mark.parametrize(
    ("command", "titles"),
    [
        ("forecast", {"Vazão", "Destreza por antecedência"}),
        ("hindcast", {"Turbidez", "38 dias à frente", "Espectro da vazão", "Correlação defasada"}),
    ],
)
def test_the_reports_on_a_file_draw_their_charts(browser, river, tmp_path, command, titles):
    file, path = tmp_path / "<b>=river.csv", tmp_path / "report.html"
    river.to_csv(file)
    result = inflowd(command, file, "--models", "damped_anomaly", "--report", path, "--lang", "pt")
    assert result.status == 0
    with visiting(browser, path.as_uri()) as page:
        assert page.locator("h1").inner_text().endswith("<b>=river")
        drawn = page.locator("figure:has(path):visible h3").all_text_contents()
        assert titles <= set(drawn)
        assert_fits(page)
