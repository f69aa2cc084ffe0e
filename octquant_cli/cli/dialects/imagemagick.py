"""ImageMagick's options, as its convert and mogrify commands take them."""

import re

from click import UsageError

from ..line import Line
from . import IMAGEMAGICK_ALIASES
from .rules import NUMBER, Refusal, Tool, merge_delays

# On five real GIFs, ImageMagick left a mean look of 97, 95, 88 and 83 at 1, 2, 5 and 10% of fuzz.
LOOK_LOST_PER_PERCENT = 2
QUANTUM_RANGE = 65535  # A fuzz without a percent sign is a share of this.

_OPTIMIZING = r"optimize-?(frame|plus|trans(parency)?|image)?|compare-?(any|clear|overlay)"
_BLACK_AND_WHITE = "--colorspace=gray --palette=bw"
_RESIZING = "-resize -sample -scale -thumbnail -geometry -adaptive-resize"
_ANIMATING = "-delay -loop -layers -dispose -coalesce -deconstruct"
_SIZE = r"[\d.x%!<>^]+"


def _delay(ticks: str) -> str:
    """A delay is in ticks, of which a second has 100 unless it says otherwise, as in 1x30."""
    match = re.fullmatch(rf"({NUMBER})(?:[x/]([1-9]\d{{0,8}}))?", ticks)
    if not match:
        raise ValueError(f"{ticks!r} is not a delay such as 40 or 1x30")
    return f"--delay={100 * int(float(match[1]) + 0.5)}/{match[2] or 100}"


def _posterize(levels: str) -> str:
    return f"--bits={int(levels).bit_length() - 1}"


def _apply_conventions(line: Line) -> None:
    if len(line.named(_RESIZING)) > 1 and line.named(_RESIZING) != line.named("-resize"):
        raise UsageError("octquant resizes only once; leave one size on the line")
    _flatten(line)
    _fuzz(line)
    if line.named("-sample -scale"):  # Each has a filter of its own.
        line.drop("-filter")
    if line.named("-monochrome"):
        line.drop("-colors -colours")
        line.add_default("--dither=floyd-steinberg")
    if any(argument.name in _OWN_NAMES for argument in line):
        line.drop("-quality")  # It sets only a PNG's compression level.
    for argument in line.named("-dither"):
        if argument.values and argument.values[0].lower() == "riemersma":
            line.rewrite(argument, "--dither=floyd-steinberg")
    if line.named(_ANIMATING) or "delay" in line.values("-set"):
        _animate(line)


def _flatten(line: Line) -> None:
    """-background only sets the colour, white at first, that a later option flattens onto."""
    color, is_flat = "white", False
    for argument in line.named("-background -flatten -layers -alpha +matte"):
        words = " ".join((argument.name, *argument.values)).lower()
        if argument.name == "-background":
            color = argument.values[0]
        elif words in ("-flatten", "-layers flatten", "-alpha remove"):
            flattens = not is_flat and color.lower() not in ("none", "transparent")
            line.rewrite(argument, *[f"--background={color}"] * flattens)
            is_flat |= flattens
        elif is_flat and words in ("-alpha off", "-alpha deactivate", "+matte"):
            line.rewrite(argument)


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


def _animate(line: Line) -> None:
    """The last name is the output, and all before it are frames."""
    for argument in line.named("-delay"):
        line.rewrite(argument, _delay(argument.values[0]))
    if len(line.files) > 1 and not (line.names_a_destination or line.named("-path")):
        line.take_last_file_as_output()
    merge_delays(line)
    if len(line.files) > 1 and line.named("-o --output") and not line.named("--fps"):
        line.add_default("--delay=0")


TOOL = Tool(
    "ImageMagick",
    table={
        # Colours.
        "+dither": "--dither=none",
        "-map FILE": "--palette={}",
        "-quantize SPACE": {"s?rgb|yuv|yiq|gray|oklab": "--colorspace={}"},
        "-grayscale METHOD": "--colorspace=gray",
        "-monochrome": _BLACK_AND_WHITE,
        "-type TYPE": {
            "optimize|palette(alpha|matte)?": "",
            "grayscale(alpha|matte)?": "--colorspace=gray",
            "bilevel": _BLACK_AND_WHITE,
            ".*": Refusal("the result is always paletted"),
        },
        "-depth N": {"8": "", "[1-7]": "--bits={}"},
        "-posterize LEVELS": {"2|4|8|16|32|64|128|256": _posterize, ".*": Refusal("use --bits")},
        "-ordered-dither MAP": Refusal("use --dither ordered"),
        "-threshold VALUE": Refusal("use --palette bw, or --alpha-threshold for a GIF's alpha"),
        "-unique-colors": Refusal("use --save-palette"),
        # Size.
        "-geometry -adaptive-resize SIZE": {_SIZE: "--resize={}"},
        "-thumbnail SIZE": "--resize={} --strip",
        "-sample SIZE": "--resize={} --filter=nearest",
        "-scale SIZE": "--resize={} --filter=box",
        "-filter NAME": {
            "point": "--filter=nearest",
            "box": "--filter=box",
            "lanczos.*|catrom|mitchell": "--filter=lanczos",
            ".*": Refusal("use --filter with lanczos, box or nearest"),
        },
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
        "-dispose METHOD": "",
        "-fuzz DISTANCE": {f"{NUMBER}%?": ""},
        "-coalesce -deconstruct +map +remap": "",
        "-set KEY VALUE": {"delay .*": lambda _, ticks: _delay(ticks), "dispose .*": ""},
        # Files.
        "-path FOLDER": "--out-dir={}",
        "-format FORMAT": {"png8?": "--format=png", "gif": "--format=gif"},
        "-quiet": "--quiet",
        "+profile NAMES": {r"\*": "--strip", ".*": Refusal("use --strip to drop all metadata")},
        "-profile FILE": Refusal("use --strip, which converts to sRGB"),
        "-define SETTING": {
            "png:(color-type=[^3]|format=png(?!8)).*": Refusal("the result is always paletted"),
            "png:(exclude-chunks?=all|include-chunks?=none)": "--strip",
            "(png|gif|jpeg):.*": "",
        },
        "-quality N": Refusal("leave it out, or use --quality for a limit on the error"),
        "-interlace TYPE": {"none": ""},
        "+set KEY": {"date:.*": ""},
        "-compress TYPE": "",
        "-limit RESOURCE AMOUNT": "",
        "-auto-orient +repage -monitor": "",
        # Editing.
        "-append +append -composite -flip -flop -negate -normalize -trim": Refusal(),
        "-blur -border -bordercolor -channel -compose -crop -density -extent -fill -gamma -gravity "
        "-level -modulate -opaque -orient -rotate -sharpen -size -transparent -unsharp "
        "VALUE": Refusal(),
    },
    apply_conventions=_apply_conventions,
    is_implied_by=lambda line: "riemersma" in line.values("-dither"),
)
# Alone on a line, -quality is more likely a slip for our own --quality.
_OWN_NAMES = {*IMAGEMAGICK_ALIASES, *" ".join(TOOL.table).split()} - {"-quality"}
