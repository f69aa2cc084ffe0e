"""Make up a run's files, and write its report."""

import os
from pathlib import Path

from PIL import Image

from octquant_cli.repository.reasons import Reason
from octquant_cli.repository.record import Record
from octquant_cli.repository.report import About, Copy, Entry, Report, check

from ..project import encoded

RED, BLUE = (200, 0, 0), (0, 0, 200)
ODD_NAMES = ["</script><b>a&amp;'\".png", "-$(b) [1]* `|\\|.png", "c\n\x7f\\!@x.png", "d\udcff.png"]


def plain(color, size=(8, 8)):
    return encoded(Image.new("RGB", size, color))


def entry(record, pair=(), **fields):
    own = os.path.abspath(".octquant.toml")
    copies = [data if isinstance(data, Copy) else Copy(data, None) for data in pair]
    return Entry(record, 85, own, record.input, (), *copies)._replace(**fields)


def result(name, pair=None, **fields):
    figures = {"input_bytes": 4000, "output_bytes": 1000, "look": 86.0, "spot": 0.5, "frames": 1}
    record = Record(name, name, "written", **figures, spot_x=4, spot_y=4, spot_frame=0)
    return entry(record._replace(**fields), pair or (plain(RED), plain(BLUE)))


def left(name, reason=Reason.READ, **fields):
    return entry(Record(name, name, reason.status, reason=reason, input_bytes=500, **fields))


def failure(name):
    return entry(Record(name, name, "failed", f"{name}: is damaged"))


def write(path, entries, **fields):
    """The file's text, and the warning."""
    about = About(
        "shop", os.getcwd(), ["docs"], "abc1234", {"look": "70-85"}, None, False, True, {}
    )
    check(path)
    report = Report(path, about._replace(**fields))
    for each in entries:
        report.add(each)
    warning = report.write()
    return Path(path).read_text("utf-8"), warning
