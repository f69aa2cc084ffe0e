"""Recognise videos and documents, which are not read, so as to say which program converts them."""

import re

HEAD_BYTES = 4096  # An SVG may begin with a long comment.

_FROM_VIDEO = (
    "ffmpeg -i in.mp4 -vf fps=10 -f image2pipe -c:v ppm - "
    "| octquant --look 75 --fps 10 - -o out.gif"
)
_FROM_SVG = "rsvg-convert in.svg | octquant - -o out.png"
_FROM_PDF = "pdftoppm -png -singlefile in.pdf | octquant - -o out.png"
# How each kind of file begins, what it is called, and the command that converts it.
_KINDS = (
    # HEIF, Canon's raw photos and M4A sound share MP4's container.
    (rb".{4}ftyp(?!he[iv]|m[is]f1|crx |M4A )", "an MP4 or MOV video", _FROM_VIDEO),
    (rb"\0.{3}(moov|mdat|wide|free)", "a MOV video", _FROM_VIDEO),
    (rb"\x1a\x45\xdf\xa3", "a WebM or Matroska video", _FROM_VIDEO),
    (rb"RIFF.{4}AVI ", "an AVI video", _FROM_VIDEO),
    (rb"%PDF-", "a PDF document", _FROM_PDF),
    (
        rb"(\xef\xbb\xbf)?(?>\s|<\?.*?\?>|<!--.*?-->)*+<(!DOCTYPE\s+)?svg[\s:>]",
        "an SVG drawing",
        _FROM_SVG,
    ),
)


def advice(head: bytes) -> str | None:
    for pattern, name, command in _KINDS:
        if re.match(pattern, head, re.DOTALL):
            return f"is {name}; convert it on the way in, as in: {command}"
    return None
