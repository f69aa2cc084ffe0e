"""Draw the sample and the README's pictures again: `python -m tests.samples`."""

import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from .drawing import landscape

HERE = Path(__file__).parent
SAMPLE = HERE / "dusk.png"


def octquant(*arguments):
    subprocess.run([sys.executable, "-m", "octquant_cli", *map(str, arguments)], check=True)


def side_by_side(name, scratch, *cases):
    """Each case is a caption, and the options or None for the sample itself."""
    width, height = Image.open(SAMPLE).size
    sheet = Image.new("RGB", (len(cases) * (width + 8) - 8, height + 28), "white")
    for column, (caption, options) in enumerate(cases):
        path = SAMPLE if options is None else scratch / "result.png"
        if options is not None:
            octquant(*options.split(), SAMPLE, path)
        left, text = column * (width + 8), f"{caption}, {path.stat().st_size / 1000:.0f} kB"
        sheet.paste(Image.open(path), (left, 0))
        ImageDraw.Draw(sheet).text(
            (left + 2, height + 5), text, "black", ImageFont.load_default(16)
        )
    sheet.save(HERE / name, optimize=True)


def main():
    landscape().save(SAMPLE, optimize=True)
    with tempfile.TemporaryDirectory() as folder:
        scratch, oklab = Path(folder), "-c 24 --colorspace oklab"
        side_by_side("before-after.png", scratch, ("original", None), ("64 colours", "-c 64"))
        side_by_side(
            "plain-oklab-dithered.png",
            scratch,
            ("24 colours", "-c 24"),
            ("in Oklab", oklab),
            ("in Oklab, dithered", f"{oklab} --dither floyd-steinberg"),
        )
        octquant("-c", 32, "--compare", HERE / "sheet.png", SAMPLE, scratch / "result.png")


if __name__ == "__main__":
    main()
