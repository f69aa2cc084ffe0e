"""The file that --report writes: a page to review a run on, or a summary in Markdown."""

import os
import re

from ...errors import OctquantError
from ...messages import cause_of
from ...write import output
from ..record import Copy
from .contents import About, Contents, Entry
from .markdown import markdown
from .page import Page

__all__ = ["About", "Copy", "Entry", "Report", "check"]

_HEAD_BYTES = 2000
# Every report, of any release, has its headline near the top.
_HEADLINE = re.compile(r"(?:<title>|\A<!-- )octquant shrink: (\d+ files? [\w ;]+)")
_HAS_CHANGED_FILES = re.compile(r"[1-9]\d* files? shrunk(?! on this branch)")


def check(path: str) -> None:
    """Refuse a path before any work is done. The message does not name it."""
    if not path.lower().endswith((".html", ".htm", ".md")):
        raise OctquantError("needs a name that ends in .html or .md")
    if not os.path.isdir(os.path.dirname(path) or os.curdir):
        raise OctquantError("its folder does not exist")
    _earlier_headline(path)


class Report:
    def __init__(self, path: str, about: About) -> None:
        self._path, self._contents = path, Contents(about)
        self._page = None if path.lower().endswith(".md") else Page(self._contents)

    def add(self, entry: Entry) -> None:
        (self._page or self._contents).add(entry)

    def write(self) -> str | None:
        """Write the file, and return a warning if there is one. It begins with the path."""
        earlier = _earlier_headline(self._path)
        # A second run finds every file finished, so it could never show those results again.
        if _HAS_CHANGED_FILES.match(earlier) and not self._contents.results:
            return (
                f"{self._path}: was kept, since it shows an earlier run ({earlier}) "
                "and this run has no results; delete it to get a new one"
            )
        text = self._page.html() if self._page else markdown(self._contents)
        output.write(self._path, text.encode())
        return None


def _earlier_headline(path: str) -> str:
    """The headline of the report at this path, or "" if nothing there would be lost."""
    if not output.is_file(path):
        return ""
    try:
        with open(path, "rb") as stream:
            head = stream.read(_HEAD_BYTES).decode("utf-8-sig", "replace")
    except OSError as problem:
        raise OctquantError(cause_of(problem)) from None
    if found := _HEADLINE.search(head):
        return found[1].strip()
    if head.strip():
        raise OctquantError("exists and is not an earlier report; choose another name")
    return ""
