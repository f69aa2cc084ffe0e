"""Make small projects, and see what `octquant shrink` does to them."""

import io
import json
import os
import subprocess
from functools import cache
from pathlib import Path

from PIL import Image
from PIL.PngImagePlugin import PngInfo

from ..samples import drawing
from ..support import run, tool


def encoded(image, **options):
    file = io.BytesIO()
    image.save(file, "PNG", **options)
    return file.getvalue()


@cache
def shrinkable(level=0):
    """A PNG that shrinks quickly. Every level of compression gives the same result."""
    return encoded(drawing.film(1)[0].convert("RGB"), compress_level=level)


def put(*names, data=None):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        content = shrinkable() if data is None else data
        path.write_bytes(content.encode() if isinstance(content, str) else content)


def contents(folder="."):
    paths = [path for path in Path(folder).rglob("*") if ".git" not in path.parts]
    return {path.as_posix(): path.read_bytes() for path in paths if path.is_file()}


def shrink(*arguments, **settings):
    """What the command prints."""
    return run("--as", "shrink", *arguments, **settings).stdout.decode()


def changed_by(*arguments, **settings):
    before = contents()
    shrink(*arguments, **settings)
    return {name for name, data in contents().items() if data != before.get(name)}


def shrink_records(*arguments, **settings):
    """By their inputs, with slashes on every system."""
    with_json = run("--as", "shrink", "--json", *arguments, **settings)
    found = map(json.loads, with_json.stdout.splitlines())
    return {record["input"].replace(os.sep, "/"): record for record in found}


def reasons(*arguments, **settings):
    """For each file, why a dry run leaves it alone, or None."""
    found = shrink_records("--dry-run", *arguments, **settings)
    return {n: r["error"] and r["error"].removeprefix(f"{r['input']}: ") for n, r in found.items()}


def screenshot():
    """A PNG that loses colours when it is shrunk."""
    return encoded(drawing.landscape(48, 32))


def commented(data, text):
    """The PNG with a comment."""
    info = PngInfo()
    info.add_text("Comment", text)
    return encoded(Image.open(io.BytesIO(data)), pnginfo=info, compress_level=0)


def complaints(*arguments, **settings):
    return run("--as", "shrink", *arguments, **settings).stderr.decode()


def git(*words, cwd=".", **settings):
    identity = "-c", "user.name=test", "-c", "user.email=test"
    command = [tool("git"), *identity, *words]
    return subprocess.run(command, cwd=cwd, capture_output=True, **{"check": True, **settings})


def commit_all(folder="."):
    for words in "init -q", "add -A", "commit -qm test":
        git(*words.split(), cwd=folder)
