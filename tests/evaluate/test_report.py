"""The HTML report, in a real browser."""

import os
import shutil
from pathlib import Path

import pytest
from support import DATA, needs_data, run, scene, write_png

import demosaic

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
OFFLINE = "--disable-background-networking --disable-component-update --disable-sync --no-first-run --disable-quic"
HOSTILE = "<script>alert(1)<x>$plot.png"


@pytest.fixture
def page():
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    names = [write_png(name, scene(160, 160, seed=seed)) for seed, name in enumerate(["a.png", "b.png", HOSTILE])]
    run("compare", *names, "-m", "gbtf,nearest,bicubic", "--report", "report.html")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE.split()).new_page(offline=True)
        address, trouble = Path("report.html").resolve().as_uri(), []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog.message) or dialog.dismiss())
        page.on("request", lambda request: request.url == address or trouble.append(request.url))
        page.goto(address)
        yield page
        assert trouble == []


@pytest.mark.slow
def test_the_table_sorts_and_names_stay_text(page):
    table = page.locator("table").last
    assert HOSTILE in table.locator("tbody td:first-child").all_inner_texts()
    for descending in False, True:
        table.get_by_role("button", name="nearest").click()
        values = list(map(float, table.locator("tbody td:nth-child(3)").all_inner_texts()))
        assert values == sorted(set(values), reverse=descending)
    assert table.locator("tr").last.inner_text().startswith("mean")
    assert page.locator("svg circle").count() == 3


@pytest.mark.slow
def test_crops_are_at_400_per_cent_and_flip_by_key_and_slider(page):
    shown = page.locator(".flips").first.locator("img:visible")
    assert shown.evaluate("each => [each.width / each.naturalWidth, getComputedStyle(each).imageRendering]") == [
        4,
        "pixelated",
    ]
    sources = set()
    for key, view in ("t", "truth"), ("e", "error"), ("m", "result"):
        page.keyboard.press(key)
        assert shown.get_attribute("class") == view
        sources.add(shown.get_attribute("src"))
    assert len(sources) == 3
    page.get_by_role("slider").fill("2")
    assert shown.get_attribute("class") == "error"


@pytest.mark.slow
def test_the_summary_and_the_pictures_lead_and_every_link_goes_somewhere(page):
    tops = [page.locator(part).first.bounding_box()["y"] for part in ("table", ".crop", "svg", "#tables", "dl")]
    assert tops == sorted(tops)
    assert demosaic.__version__ in page.locator("dl").inner_text()
    assert all(page.locator(link.get_attribute("href")).count() == 1 for link in page.locator("a").all())
    page.get_by_role("link", name="b.png").click()
    assert 0 < page.get_by_role("heading", name="b.png").bounding_box()["y"] < 150
    assert page.locator(".locator").count() == page.locator(".crop").count() == 6


@needs_data
def test_the_report_for_kodak_by_five_methods_is_small():
    run("compare", DATA / "kodak", "--report", "report.html")
    assert "5 methods on 24 pictures" in Path("report.html").read_text()
    assert os.path.getsize("report.html") < 15 * 10**6
