"""Draw the samples and the README's pictures again: `python -m tests.samples`."""

import subprocess
import sys
import tempfile
from pathlib import Path

import oxipng
from PIL import Image, ImageDraw, ImageFont

from ..benchmarks import judging, measuring, tools
from .card import card
from .drawing import landscape

HERE = Path(__file__).parent
CARD, PHOTO = HERE / "card.png", HERE / "dusk.png"
DETAIL, ZOOM = (24, 16, 144, 92), 3  # The part that is also shown enlarged.


def octquant(*arguments):
    subprocess.run([sys.executable, "-m", "octquant_cli", *arguments], check=True)


def peers(source, target):
    pngquant = tools.PROGRAMS["pngquant 3"]
    subprocess.run([pngquant, "--quality", "0-90", "--strip", "-o", target, source], check=True)
    oxipng.optimize(target, level=2)


def side_by_side(files):
    original = Image.open(CARD)
    width, height = original.size
    enlarged = ZOOM * (DETAIL[2] - DETAIL[0]), ZOOM * (DETAIL[3] - DETAIL[1])
    sheet = Image.new("RGB", (len(files) * width, height + enlarged[1] + 84), "white")
    for column, (title, path) in enumerate(files.items()):
        left, image = column * width, Image.open(path).convert("RGBA")
        figures = f"{path.stat().st_size:,} bytes"
        if path != CARD:
            # By the reference implementation, so that octquant does not judge itself.
            figures += f", look {judging.score(original, image):.1f}"
        pen = ImageDraw.Draw(sheet)
        pen.text((left + 16, 8), title, "#505868", ImageFont.load_default(17))
        pen.text((left + 16, 32), figures, "black", ImageFont.load_default(22))
        sheet.paste(image, (left, 64), image)
        detail = image.crop(DETAIL).resize(enlarged, Image.Resampling.NEAREST)
        sheet.paste(detail, (left + 12, height + 72), detail)
    return sheet


def main():
    card().save(CARD, optimize=True)
    landscape().save(PHOTO, optimize=True)
    with tempfile.TemporaryDirectory() as folder:
        measuring.keep_in(folder)
        theirs, ours = Path(folder, "theirs.png"), Path(folder, "ours.png")
        peers(CARD, theirs)
        octquant("--look", "85", CARD, ours)
        files = {
            "original": CARD,
            "pngquant --quality 0-90, then oxipng": theirs,
            "octquant --look 85": ours,
        }
        side_by_side(files).save(HERE / "before-after.png", optimize=True)
        octquant("-c", "32", "--compare", HERE / "sheet.png", PHOTO, Path(folder, "result.png"))


if __name__ == "__main__":
    main()
