import csv
import shutil
from pathlib import Path

import pytest

import sapidus
from tests.support import assert_reports, example_stock, write_stock

HOSTILE = '=1+1 <script>alert("x")</script> $\\frac$ [bold]蟹'


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    table, settings = example_stock("georgia")
    settings["name"] = settings["unit"] = settings["survey"][0]["name"] = HOSTILE
    result = sapidus.assess(sapidus.load_stock(write_stock(folder, table, settings)))
    assert_reports(result, folder / "out")
    return folder / "out"


def contents(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_names_stay_text(saved):
    assert "<script" not in (saved / "report.html").read_text(encoding="utf-8")
    with (saved / "estimates.csv").open(encoding="utf-8-sig") as stream:
        cells = {cell for row in csv.reader(stream) for cell in row}
    assert f"'{HOSTILE}" in cells and HOSTILE not in cells
    assert HOSTILE in str(sapidus.load_result(saved))


def test_the_report_opens_offline_in_a_browser(saved):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not installed")
    playwright = pytest.importorskip("playwright.sync_api")
    requests, errors = [], []
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=["--disable-quic"])
        page = browser.new_page(viewport={"width": 390, "height": 800})
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", errors.append)
        page.goto((saved / "report.html").as_uri())
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert HOSTILE in page.inner_text("h1")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert (
            page.locator(".failed").first.bounding_box()["y"]
            < page.locator("img").first.bounding_box()["y"]
        )
        browser.close()
    assert len(widths) == len(list(saved.glob("figures/*.svg"))) >= 4 and min(widths) > 0
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [
        (saved / "report.html").as_uri()
    ]


def test_a_rerun_removes_its_own_stale_figures_and_nothing_else(saved, tmp_path):
    folder = Path(shutil.copytree(saved, tmp_path / "out"))
    (stale,) = folder.glob("figures/survey-1*.png")
    shutil.copy(stale, folder / "figures/kept.png")
    (folder / "notes.txt").write_text("mine")
    sapidus.assess(sapidus.examples.load("georgia")).save(folder)
    assert not stale.exists()
    assert (folder / "figures/kept.png").exists() and (folder / "notes.txt").read_text() == "mine"


def test_a_users_file_of_the_same_name_is_not_overwritten(saved, tmp_path):
    (tmp_path / "estimates.csv").write_text("mine")
    with pytest.raises(sapidus.InputError, match="estimates.csv: was not written by sapidus"):
        sapidus.load_result(saved).save(tmp_path)
    assert contents(tmp_path) == {Path("estimates.csv"): b"mine"}


def test_a_failure_while_swapping_leaves_the_earlier_run(saved, tmp_path, monkeypatch):
    folder = Path(shutil.copytree(saved, tmp_path / "out"))
    replace = Path.replace

    def locked(source, target):
        if source.name.startswith("new") and target.name == "estimates.csv":
            raise PermissionError(13, "Permission denied", str(target))
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(sapidus.InputError, match="Close any program"):
        sapidus.assess(sapidus.examples.load("georgia")).save(folder)
    assert contents(folder) == contents(saved)
