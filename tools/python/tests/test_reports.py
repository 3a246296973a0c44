"""The reports in a real browser, which is Chromium from PATH."""

import csv
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from conftest import NAMES
from playwright.sync_api import sync_playwright

import hopwatch


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium")
    assert path, "these tests need chromium"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def show(browser):
    """Opens a directory's report offline. It may log, throw, ask or fetch nothing."""
    page, trouble = browser.new_context(offline=True).new_page(), []
    for event in ["console", "pageerror", "dialog"]:
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda r: r.url.endswith("/report.html") or trouble.append(r.url))

    def show(directory):
        page.goto(Path(directory, "report.html").absolute().as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        return page

    yield show
    page.context.close()
    assert not trouble


def save(page, figure):
    """The texts of a figure's SVG file, and the cells of its CSV file."""
    files = []
    for kind in ["svg", "csv"]:
        page.wait_for_timeout(120)  # Chromium drops downloads beyond ten a second.
        with page.expect_download() as download:
            figure.locator(f"[data-save={kind}]").click()
        files.append(download.value.path())
    svg = ElementTree.parse(files[0]).getroot()
    assert svg.tag.endswith("}svg") and not svg.findall(".//{*}script")
    rows = list(csv.reader(files[1].read_text().splitlines()))
    assert len(rows) > 1 and len({len(row) for row in rows}) == 1
    return " ".join(svg.itertext()), [cell for row in rows for cell in row]


def test_the_slider_moves_the_nodes(show):
    hopwatch.run("manet-evolution", set={"duration": "40s", "warmup": "0s"}, out="run")
    page, seen = show("run"), set()
    for key in ["Home", "ArrowRight", "End"]:
        page.press("#time", key)
        nodes = page.locator("#map svg g")
        seen.add(nodes.evaluate_all("all => all.map(g => g.getAttribute('transform')).join()"))
    assert len(seen) == 3
    assert page.inner_text("#clock") == "at 40 s"
    page.click("#play")
    page.wait_for_function("document.getElementById('time').value === '2'")


def test_every_figure_of_a_run_is_saved_and_names_stay_text(show, odd_names):
    hopwatch.run(odd_names, out="run")
    page = show("run")
    texts, cells = zip(*(save(page, f) for f in page.locator("figure").all()), strict=True)
    assert len(texts) >= 6
    assert all(name in " ".join(texts) for name in NAMES)
    assert f"{NAMES[0]} -> 007" in page.inner_text("html")
    cells = [cell for figure in cells for cell in figure]
    assert "'=1+1" in cells and not any(cell.startswith("=") for cell in cells)


def test_a_run_with_no_packets_has_a_report(show):
    Path("empty.toml").write_text('duration = "1s"\ntopology = { kind = "chain", nodes = 2 }')
    with pytest.warns(hopwatch.HopwatchWarning, match="sends no packets"):
        hopwatch.run("empty.toml", out="run")
    page = show("run")
    page.press("#time", "End")
    assert "NaN" not in page.inner_html("#map svg") + page.inner_text("html")


def test_a_sweep_plots_each_metric_against_each_key(show, odd_names):
    vary = {"link.loss": [0.1, 0.2], "flow.0.from": NAMES[:2]}
    hopwatch.sweep(odd_names, vary, seeds=3, out="sweep")
    page = show("sweep")
    figures = page.locator("figure[data-name*=delivery_ratio]").all()
    assert len(figures) == 2
    for figure in figures:
        text, cells = save(page, figure)
        assert "=1+1" in text and not any(cell.startswith("=") for cell in cells)
