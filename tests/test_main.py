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


def test_ctrl_c_during_the_first_import_prints_nothing():
    script = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt(event, arguments):
    if event == "import" and not arguments[0].startswith(("octquant_cli", "gc")):
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(interrupt)
from octquant_cli.__main__ import main
main()
"""
    done = subprocess.run([sys.executable, "-c", script, "--version"], capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, b"", b"")
