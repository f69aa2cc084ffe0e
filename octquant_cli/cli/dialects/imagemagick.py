"""ImageMagick's options, as its convert and mogrify commands take them."""

import re

from click import UsageError

from ...errors import OctquantError
from ...messages import printable
from ...options import Geometry
from ..line import FILE, Argument, Line
from . import IMAGEMAGICK_ALIASES, rules
from .edits import edit
from .rules import DISPOSALS, NUMBER, Meaning, Refusal, Tool

# On five real GIFs, ImageMagick left a mean look of 97, 95, 88 and 83 at 1, 2, 5 and 10% of fuzz.
LOOK_LOST_PER_PERCENT = 2
QUANTUM_RANGE = 65535  # A fuzz without a percent sign is a share of this.

_OPTIMIZING = r"optimize-?(frame|plus|trans(parency)?|image)?|compare-?(any|clear|overlay)"
_BLACK_AND_WHITE = "--colorspace=gray --palette=bw"
_RESIZING = "-resize -sample -scale -thumbnail -geometry -adaptive-resize"
_ANIMATING = "-delay -loop -layers -dispose -coalesce -deconstruct"
_SIZE = r"[\d.x%!<>^]+"
_NUMBERED = r"%(0\d+|\d)?d|%\["  # In an output's name, as in frame%02d.png. Not my%20doc.png.
_FILTERS: dict[str, Meaning] = {
    "point": "--filter=nearest",
    "box": "--filter=box",
    "lanczos.*|catrom|mitchell": "--filter=lanczos",
    ".*": Refusal("use --filter with lanczos, box or nearest"),
}
_CHUNKS = {"chrm", "gama", "iccp", "itxt", "offs", "phys", "srgb", "text", "ztxt"}  # That we copy.


def _hundredths(ticks: str) -> str:
    """A delay is in ticks, of which a second has 100 unless it says otherwise, as in 1x30."""
    match = re.fullmatch(rf"({NUMBER})(?:[x/]([1-9]\d{{0,8}}))?", ticks)
    if not match:
        raise ValueError(f"{ticks!r} is not a delay such as 40 or 1x30")
    return f"{100 * int(float(match[1]) + 0.5)}/{match[2] or 100}"


def _delay(*values: str) -> str:
    return f"--delay={_hundredths(values[-1])}"


def _posterize(levels: str) -> str:
    return f"--bits={int(levels).bit_length() - 1}"


def _apply_conventions(line: Line) -> None:
    is_animating = line.named(_ANIMATING) or {"delay", "dispose"} & {*line.values("-set")}
    for argument in line.named("-path"):
        line.rewrite(argument, f"--out-dir={argument.values[0]}")
    if is_animating and len(line.files) > 1 and not line.names_a_destination:
        line.take_last_file_as_output()
    _check_output(line)
    if is_animating:
        _retime(line)
    _flatten(line)
    if not line.named("--background"):  # Flattened frames hide each other anyway.
        rules.give_disposals(line, _setting(line, "dispose"))
    _resize(line)
    _fuzz(line)
    _define(line)
    if not line.named("-colors -colours -c --colors -remap -map -posterize"):
        # -quantize is only a setting for those.
        line[:] = [a for a in line if " ".join(a.words).lower() != "-quantize gray"]
    if line.named("-monochrome"):
        line.drop("-colors -colours")
        line.add_default("--dither=floyd-steinberg")
    if any(argument.name in _OWN_NAMES for argument in line):
        line.drop("-quality")  # It sets only a PNG's compression level.
    for argument in line.named("-dither"):
        if argument.values and argument.values[0].lower() == "riemersma":
            line.rewrite(argument, "--dither=floyd-steinberg")


def _check_output(line: Line) -> None:
    """Refuse what would make ImageMagick write other files than the one that we would."""
    if line.takes_inputs_singly:
        return
    named = [value for argument in line.named("-o --output") for value in argument.values]
    output = "".join((named or line.files[1:])[-1:])
    if re.search(_NUMBERED, output):
        raise UsageError(
            f"{printable(output)}: ImageMagick would fill in that name, for a file a frame; "
            "octquant writes all frames to one file, so name it without %"
        )
    for name in line.values("-format"):
        if output.lower().endswith((".png", ".gif")) and not name.startswith(output[-3:].lower()):
            raise UsageError(f"-format {printable(name)} converts many files only with -path DIR")


def _flatten(line: Line) -> None:
    """-background only sets the colour, white at first, that a later option flattens onto."""
    color, is_flat = "white", bool(line.named("--background"))
    for argument in line.named("-background -flatten -layers -alpha +matte -type -monochrome"):
        words = " ".join((argument.name, *argument.values)).lower()
        if argument.name == "-background":
            color = argument.values[0]
        elif words in ("-flatten", "-layers flatten", "-alpha remove"):
            flattens = not is_flat and color.lower() not in ("none", "transparent")
            line.rewrite(argument, *[f"--background={color}"] * flattens)
            is_flat |= flattens
            if argument.name != "-alpha":
                line.add_last(edit("merge"))
        elif not is_flat and re.fullmatch("-monochrome|-type (bilevel|grayscale|palette)", words):
            line.add_last(edit("drop-alpha"))
        elif is_flat and words in ("-alpha off", "-alpha deactivate", "+matte"):
            line.rewrite(argument)


def _resize(line: Line) -> None:
    """Each size has the -filter before it. The last is our --resize, and the others are edits."""
    sizes: list[tuple[Argument, Meaning]] = []
    kernel: Meaning = "".join(f"--filter={name}" for name in line.values("--filter")[-1:])
    for argument in line.named(f"{_RESIZING} -filter"):
        if argument.name == "-filter":
            chosen = rules.resolved(_FILTERS, argument.values)
            kernel = chosen if isinstance(chosen, Refusal) else chosen[0]
        elif argument.values:
            own = {"-sample": "--filter=nearest", "-scale": "--filter=box"}
            sizes.append((argument, own.get(argument.name, kernel)))
    if not sizes or any(isinstance(kernel, Refusal) for _, kernel in sizes):
        return
    line.drop("-filter")
    *earlier, (_, last_kernel) = sizes
    line.add_default(*str(last_kernel).split())
    for argument, kernel in earlier:
        try:
            Geometry.parse(argument.values[0])
        except OctquantError as problem:
            raise UsageError(f"{argument.name}: {problem}") from None
        line.rewrite(argument, *["--strip"] * (argument.name == "-thumbnail"))
        name = str(kernel).removeprefix("--filter=") or "lanczos"
        line.add_last(edit("resize", argument.values[0], name))


def _define(line: Line) -> None:
    """A small depth limits the colours, and a list of chunks says which are not copied."""
    is_bilevel = "bilevel" in line.values("-type")
    has_palette = is_bilevel or line.named("-remap -map -monochrome --palette")
    for argument in line.named("-define"):
        setting = argument.values[0].lower()
        if (depth := re.fullmatch("png:bit-depth=([124])", setting)) and not has_palette:
            line.add_default(f"--colors={1 << int(depth[1])}")
        elif listed := re.fullmatch("png:(ex|in)clude-chunks?=(.*)", setting):
            names = set(listed[2].replace(",", " ").split())
            if listed[1] == "ex":
                dropped = _CHUNKS if "all" in names else _CHUNKS & names
            else:
                dropped = _CHUNKS - names if "none" in names else set()
            if dropped:
                line.add_last("--strip" if dropped == _CHUNKS else edit("drop-chunks", *dropped))


def _fuzz(line: Line) -> None:
    """A fuzz loses something only where frames are compared with each other."""
    compares = any(re.fullmatch(_OPTIMIZING, method) for method in line.values("-layers"))
    fuzz = re.fullmatch(f"({NUMBER})(%?)", "".join(line.values("-fuzz")[-1:]))
    if not (fuzz and float(fuzz[1]) and (compares or line.named("-deconstruct"))):
        return
    if line.named("-remap -map -monochrome --palette --look --lossy --quality"):
        return  # Each of these contradicts a look target.
    percent = float(fuzz[1]) * (1 if fuzz[2] else 100 / QUANTUM_RANGE)
    line.add_default(f"--look={max(100 - LOOK_LOST_PER_PERCENT * percent, 0):.1f}")
    line.drop("-dither +dither")  # The perceptual method chooses the dither and the space itself.
    if "gray" not in line.values("-colorspace -quantize"):
        line.drop("-colorspace -quantize")


def _retime(line: Line) -> None:
    """The ticks become hundredths first, so that they compare with a --delay on the line."""
    for position, argument in enumerate(line):
        *key, ticks = argument.values or ("",)
        if " ".join((argument.name, *key)).lower() in ("-delay", "-set delay"):
            line[position] = argument._replace(values=(*key, _hundredths(ticks)))
    delays = _setting(line, "delay")
    line[:] = [a for a in line if not (a.name == "-set" and a.values[0].lower() == "delay")]
    rules.give_delays(line, "ImageMagick", "-delay", delays)
    line.drop("-delay")  # One that is left follows a lone still.


def _setting(line: Line, key: str) -> list[str | None]:
    """Its value for each input. -KEY holds for the names after it, -set KEY for those before."""
    found, inputs = rules.in_effect(line, f"-{key} --{key}"), 0
    for argument in line:
        inputs += argument.name == FILE
        if argument.name == "-set" and argument.values[0].lower() == key:
            count = inputs or len(found)  # mogrify has its options before its files.
            found[:count] = [argument.values[1]] * count
    return found


TOOL = Tool(
    "ImageMagick",
    table={
        # Colours.
        "+dither": "--dither=none",
        "-map FILE": "--palette={}",
        "-quantize SPACE": {"s?rgb|yuv|yiq|gray|oklab": "--colorspace={}"},
        "-grayscale METHOD": {
            "rec(601|709)luma": "--colorspace=gray",
            ".*": Refusal("use --colorspace gray, which is Rec601Luma"),
        },
        "-monochrome": _BLACK_AND_WHITE,
        "-type TYPE": {
            "optimize|palette(alpha|matte)?": "",
            "grayscale(alpha|matte)?": "--colorspace=gray",
            "bilevel": _BLACK_AND_WHITE,
            ".*": Refusal("the result is always paletted"),
        },
        "-depth N": {"8": "", "[1-7]": lambda bits: f"--bits={bits * 4}"},
        "-posterize LEVELS": {"2|4|8|16|32|64|128|256": _posterize, ".*": Refusal("use --bits")},
        "-ordered-dither MAP": Refusal("use --dither ordered"),
        "-threshold VALUE": Refusal("use --palette bw, or --alpha-threshold for a GIF's alpha"),
        "-unique-colors": Refusal("use --save-palette"),
        # Size.
        "-geometry -adaptive-resize SIZE": {_SIZE: "--resize={}"},
        "-thumbnail SIZE": "--resize={} --strip",
        "-sample SIZE": "--resize={} --filter=nearest",
        "-scale SIZE": "--resize={} --filter=box",
        "-filter NAME": _FILTERS,
        # Transparency.
        "-background COLOR": "",
        "-flatten -matte": "",
        "-alpha MODE": {
            "on|set|activate|background": "",
            "off|deactivate": Refusal("use --background COLOR to flatten transparency"),
        },
        "+matte": Refusal("use --background COLOR to flatten transparency"),
        # Animations. Every one is optimised, and has one palette.
        "-delay TICKS": _delay,
        "-loop N": "--loop={}",
        "-layers METHOD": {f"{_OPTIMIZING}|coalesce|remove-?dups": ""},
        "-dispose METHOD": dict.fromkeys(DISPOSALS, ""),
        "-fuzz DISTANCE": {f"{NUMBER}%?": ""},
        "-coalesce -deconstruct +map +remap": "",
        "-set KEY VALUE": {"delay .*": _delay, f"dispose ({'|'.join(DISPOSALS)})": ""},
        # Files.
        "-path FOLDER": "--out-dir={}",
        "-format FORMAT": {
            "png": "--format=png",
            "png8": "--format=png --eight-bits",
            "gif": "--format=gif",
        },
        "-quiet": "--quiet",
        "+profile NAMES": {r"\*": "--strip", ".*": Refusal("use --strip to drop all metadata")},
        "-profile FILE": Refusal("use --strip, which converts to sRGB"),
        "-define SETTING": {
            "png:(bit-depth=8|format=png8)": "--eight-bits",
            "png:(color-type=[^3]|format=|bit-depth=(?![124]$)).*": Refusal(
                "the result is always paletted"
            ),
            "(png|gif|jpeg):.*": "",
        },
        "-quality N": Refusal("leave it out, or use --quality for a limit on the error"),
        "-interlace TYPE": {"none": ""},
        "+set KEY": {"date:.*": ""},
        "-compress TYPE": "",
        "-limit RESOURCE AMOUNT": "",
        "-auto-orient +repage -monitor": "",
        # Editing.
        "-crop BOX": Refusal("use --crop WxH+X+Y, which comes before any resizing"),
        "-append +append -composite -flip -flop -negate -normalize -trim": Refusal(),
        "-blur -border -bordercolor -channel -compose -density -extent -fill -gamma -gravity "
        "-level -modulate -opaque -orient -rotate -sharpen -size -transparent -unsharp "
        "VALUE": Refusal(),
    },
    apply_conventions=_apply_conventions,
    is_implied_by=lambda line: bool(line.named(" ".join(IMAGEMAGICK_ALIASES))),
)
# Alone on a line, -quality is more likely a slip for our own --quality.
_OWN_NAMES = {*IMAGEMAGICK_ALIASES, *" ".join(TOOL.table).split()} - {"-quality"}
