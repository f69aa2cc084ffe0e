import subprocess
import sys

import pytest
from PIL import Image

WATCHED = """
import sys
from octquant_cli.__main__ import main

def watch(event, arguments):
    if event == "exec" and getattr(arguments[0], "co_filename", "").endswith("ExifTags.py"):
        print("loaded", flush=True)

sys.addaudithook(watch)
main()
"""


@pytest.mark.parametrize(("name", "printed"), [("in.png", ""), ("in.tif", "loaded\n")])
def test_pillows_exif_tags_load_only_where_they_are_needed(name, printed):
    exif = Image.Exif()
    exif[0x112] = 6
    Image.new("RGB", (3, 2)).save(name, exif=exif)
    command = [sys.executable, "-c", WATCHED, name, "out.png"]
    assert subprocess.check_output(command, text=True) == printed
    assert Image.open("out.png").size == (2, 3)
