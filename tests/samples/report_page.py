"""Take the README's picture of the report page again: `python -m tests.samples.report_page`."""

import subprocess
import sys
import tempfile
from pathlib import Path

from .. import browser
from .card import card
from .drawing import landscape, screenshot, sprite

TARGET = Path(__file__).resolve().with_name("report.png")
WINDOW = 1280, 580


def octquant(*arguments, folder):
    subprocess.run([sys.executable, "-m", "octquant_cli", *arguments], cwd=folder, check=True)


def main():
    pictures = {
        "docs/dashboard.png": card(),
        "site/dusk.png": landscape(),
        "site/ball.png": sprite(),
        "tests/__snapshots__/home.png": screenshot(),
        "node_modules/theme/ball.png": sprite(),
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "website")
        for name, image in pictures.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            image.save(Path(folder, name))
        octquant("shrink", "--dry-run", "--report", "review.html", folder=folder)
        page = folder / "review.html"  # The picture is not to show the name of a scratch folder.
        page.write_text(page.read_text("utf-8").replace(scratch, "~"), "utf-8")
        with browser.tab() as tab:
            tab.open(page, *WINDOW)
            tab.press(*"s12")  # Both versions at 1:1, with the worst spot marked.
            browser.until(lambda: "100%" in tab.of("#caption", "textContent"))
            Path(folder, "page.png").write_bytes(tab.screenshot())
        octquant("--look", "88", "page.png", "-o", TARGET, folder=folder)


if __name__ == "__main__":
    main()
