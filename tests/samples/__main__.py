"""Draw the sample and the README's pictures again: `python -m tests.samples`."""

import tempfile
from pathlib import Path

from PIL import Image

from octquant_cli.pipeline.comparison.lettering import draw_text

from ..benchmarks import tools
from ..benchmarks.measuring import seconds
from .drawing import landscape

HERE = Path(__file__).parent
SAMPLE = HERE / "dusk.png"


def side_by_side(files):
    width, height = Image.open(SAMPLE).size
    sheet = Image.new("RGB", (len(files) * (width + 8) - 8, height + 36), "white")
    for column, (caption, path) in enumerate(files.items()):
        left, text = column * (width + 8), f"{caption}: {path.stat().st_size:,} bytes"
        sheet.paste(Image.open(path), (left, 0))
        draw_text(sheet, (left + 2, height + 6), text.replace(" ", "  "), 20, "black")
    return sheet


def main():
    landscape().save(SAMPLE, optimize=True)
    with tempfile.TemporaryDirectory() as folder:
        files = {tool: Path(folder, f"{tool}.png") for tool in ("pngquant 3", "octquant -p")}
        for tool, path in files.items():
            seconds(tools.command(tool, SAMPLE, path, 256, dither=tool == "pngquant 3"))
        side_by_side({"original": SAMPLE, **files}).save(HERE / "before-after.png", optimize=True)
        command = tools.command("octquant", SAMPLE, Path(folder, "result.png"), 32)
        seconds([*command, "--compare", HERE / "sheet.png"])


if __name__ == "__main__":
    main()
