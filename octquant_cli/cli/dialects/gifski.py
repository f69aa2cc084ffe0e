"""gifski's options. Its --fps, --output, --quality and --quiet are ours too."""

from ..line import FILE, Argument, Line
from ..tasks import natural_key
from .rules import Refusal, Tool

DEFAULT_RATE = 20


def _apply_conventions(line: Line) -> None:
    """Given both a width and a height, gifski limits each side by itself."""
    width, height = ("".join(line.values(names)[-1:]) for names in ("-W --width", "-H --height"))
    if width or height:
        line.add_default(f"--resize={width}x{height}{'!' if width and height else ''}>")
    if len(line.files) < 2 or line.takes_inputs_singly or not line.names_a_destination:
        return
    if not any(name.endswith("png") for name in line.values("-o --output")):
        line.add_default("--format=gif")
    if not line.named("--delay"):
        line.add_default(f"--fps={DEFAULT_RATE}")
    if not line.named("--method --dither --colorspace"):
        line.add_default("-p")  # gifski always dithers where bands would show.
    if not line.named("--no-sort"):
        names = iter(sorted(line.files, key=natural_key))
        line[:] = [Argument.file(next(names)) if a.name == FILE else a for a in line]


TOOL = Tool(
    "gifski",
    table={
        "-r RATE": "--fps={}",
        "-W --width -H --height PIXELS": {r"[1-9]\d*": ""},
        "--repeat N": {
            "-1": "--loop=1",
            "0": "--loop=0",
            r"\d{1,5}": lambda count: f"--loop={int(count) + 1}",
        },
        "--fast": "--effort=low",
        "--extra": "--effort=high",
        "--no-sort --nosort": "",
        "--lossy-quality --motion-quality N": Refusal("use --look"),
        "--fast-forward FACTOR": Refusal("use --delay"),
    },
    apply_conventions=_apply_conventions,
)
