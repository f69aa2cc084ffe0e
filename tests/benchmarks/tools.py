"""The programs that are compared, as command lines."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

SCRIPTS = Path(sys.executable).parent
HAS_LIBDEFLATE = find_spec("deflate") is not None
PILLOW = (
    "import sys; from PIL import Image; _, source, target, n = sys.argv; "
    "image = Image.open(source); "
    "image = image.convert('RGBA' if image.has_transparency_data else 'RGB'); "
    "image.quantize(int(n), dither=Image.Dither.NONE).save(target)"
)


def _pngquant(major):
    for folder in (SCRIPTS, "/usr/bin", "/usr/local/bin", "/opt/homebrew/bin"):
        if program := shutil.which("pngquant", path=folder):
            version = subprocess.run([program, "--version"], capture_output=True, text=True)
            if version.stdout.startswith(f"{major}."):
                return program
    return None


PROGRAMS = {
    "octquant": shutil.which("octquant", path=SCRIPTS),
    "pngquant 2": _pngquant(2),
    "pngquant 3": _pngquant(3),
    "ImageMagick": shutil.which("convert-im6"),
    "Pillow": sys.executable,
    "GNU time": shutil.which("time"),
}


def hide_libdeflate(folder):
    """From now on, every octquant that is started runs as it does without the extra `small`."""
    (folder / "deflate.py").write_text("raise ImportError\n")
    os.environ["PYTHONPATH"] = str(folder)


def with_libdeflate(command):
    return ["env", "-u", "PYTHONPATH", *command]


def ours(*words):
    return [PROGRAMS["octquant"], *words]


def on_all(tool, sources, folder, *options):
    """Our command for many files in one process, where start-up is not the subject."""
    return ours(*tool.split()[1:], *options, "--out-dir", folder, *sources)


def oxipng(path):
    from oxipng import optimize_from_memory

    return optimize_from_memory(path.read_bytes(), level=2)


def found(tool):
    return PROGRAMS["octquant" if tool.startswith("octquant") else tool] is not None


def command(tool, source, target, colors, dither=False):
    """What follows "octquant" in a tool's name is its options."""
    if tool.startswith("octquant"):
        options = tool.split()[1:] + ["--dither", "floyd-steinberg"] * dither
        return [PROGRAMS["octquant"], *options, "-c", colors, source, "-o", target]
    if tool.startswith("pngquant"):
        return [PROGRAMS[tool], *["--nofs"] * (not dither), "-f", "-o", target, colors, source]
    if tool == "ImageMagick":
        dithering = ["-dither", "FloydSteinberg"] if dither else ["+dither"]
        return [PROGRAMS[tool], source, *dithering, "-colors", colors, target]
    return [PROGRAMS[tool], "-c", PILLOW, source, target, colors]
