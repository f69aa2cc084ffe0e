import subprocess
import sys
from zipfile import ZipFile

from .support import ROOT


def test_the_wheel_holds_the_package_its_data_and_its_manual(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    (wheel,) = tmp_path.glob("*.whl")
    names = {name.split(".data/")[-1] for name in ZipFile(wheel).namelist() if "-info/" not in name}
    files = [
        path for path in ROOT.glob("octquant_cli/**/*.*") if path.suffix not in (".pyc", ".md")
    ]
    assert "octquant_cli/py.typed" in names
    assert names == {
        *(path.relative_to(ROOT).as_posix() for path in files),
        *(f"data/share/man/man{page.suffix[1:]}/{page.name}" for page in ROOT.glob("man/*")),
    }
