"""Take the README's chart from the tutorial's report: `python -m scripts.make_readme_chart`."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import lastro

CHART = Path(__file__).parents[1] / "docs" / "forward-curve.png"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        study, warehouse = lastro.init(Path(folder, "study"), example="tutorial"), Path(folder, "w")
        lastro.run(study, warehouse=warehouse)
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        tab = browser.new_page(viewport={"width": 860, "height": 800}, offline=True)
        tab.goto(lastro.report(study, warehouse=warehouse).as_uri())
        tab.wait_for_selector("body[data-drawn]", timeout=120_000)
        tab.locator("figure", has_text="Forward price against").screenshot(path=CHART)


if __name__ == "__main__":
    main()
