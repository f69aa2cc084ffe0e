"""Pick the corpus's `manuals` from checkouts, by a rule that never looks at a result.

python -m tests.benchmarks.manuals CHECKOUTS CORPUS
"""

import hashlib
import shutil
import sys
from pathlib import Path

from PIL import Image

# Each checkout's name, and the folder of its documentation.
DOCUMENTATION = {
    "pygame": "docs",
    "nowinandroid": "docs",
    "obsidian-help": "en",
    "fastapi": "docs",
    "vuejs-docs": "src",
}
PER_REPOSITORY, LEAST_SIZE = 10, (600, 300)


def is_screenshot(path):
    """As a screen capture is saved: large, still and in true colour."""
    with Image.open(path) as image:
        is_large = image.width >= LEAST_SIZE[0] and image.height >= LEAST_SIZE[1]
        return is_large and image.mode in ("RGB", "RGBA") and getattr(image, "n_frames", 1) == 1


def main(checkouts, corpus):
    (corpus / "manuals").mkdir(exist_ok=True)
    for name, folder in DOCUMENTATION.items():
        paths = filter(is_screenshot, sorted((checkouts / name / folder).rglob("*.png")))
        by_hash = {hashlib.sha256(path.read_bytes()).hexdigest(): path for path in paths}
        for digest in sorted(by_hash)[:PER_REPOSITORY]:
            shutil.copy(by_hash[digest], corpus / "manuals" / f"{name}-{digest[:6]}.png")
            print(f"{name}-{digest[:6]}.png,{by_hash[digest].relative_to(checkouts)}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
