"""Take the README's picture of the report page again: `python -m tests.samples.report_page`."""

import base64
import subprocess
import sys
import tempfile
from pathlib import Path

from .. import browser
from .card import card
from .drawing import landscape, screenshot, sprite

TARGET = Path(__file__).resolve().with_name("report.png")
WINDOW = 900, 620


def octquant(*arguments, folder):
    subprocess.run([sys.executable, "-m", "octquant_cli", *arguments], cwd=folder, check=True)


def main():
    pictures = {
        "docs/dashboard.png": card(),
        "site/dusk.png": landscape(),
        "tests/__snapshots__/home.png": screenshot(),
        "node_modules/theme/ball.png": sprite(),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, image in pictures.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            image.save(Path(folder, name))
        octquant("shrink", "--dry-run", "--report", "review.html", folder=folder)
        with browser.tab() as tab:
            tab.open(Path(folder, "review.html"), *WINDOW)
            bottom = tab.value("document.querySelector('article').getBoundingClientRect().bottom")
            clip = {"x": 0, "y": 0, "width": WINDOW[0], "height": int(bottom) + 16, "scale": 1}
            shot = tab.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
        Path(folder, "page.png").write_bytes(base64.b64decode(shot["data"]))
        octquant("--look", "88", "page.png", "-o", TARGET, folder=folder)


if __name__ == "__main__":
    main()
