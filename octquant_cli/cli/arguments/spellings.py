"""The options of pngquant, ImageMagick and gifsicle: aliases for some, advice for the rest."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import islice

import click

_NOTHING = "octquant has nothing like it"
_NOT_NEEDED = "leave it out, as it is not needed"
_SAME_SIZE = "use --resize, with --filter"

# For each tool, its option names map either to our equivalent option or to advice.
SPELLINGS = {
    "pngquant": {
        "-f --force -force": "--force",
        "--ext -ext": "--ext",
        "-s --speed -speed": "--speed",
        "--nofs -nofs": "--nofs",
        "--floyd": "--floyd",
        "--posterize": "--posterize",
        "-Q": "--quality",
        "--map": "use --palette",
        "--no-force -noforce": "use --no-clobber",
        "--ordered": "use --nofs, which it stands for, or --dither ordered for a pattern",
        "-fs -floyd": "use --dither floyd-steinberg",
        "--iebug -iebug --transbug -transbug": _NOTHING,
        "-V": "use --version, or --verbose for gifsicle's",
    },
    "ImageMagick": {
        "-colors -colours": "--colors",
        "-colorspace": "--colorspace",
        "-treedepth": "--tree-depth",
        "-dither": "--dither",
        "+dither": "--dither=none",
        "-remap": "--palette",
        "-resize": "--resize",
        "-strip": "--strip",
        "-verbose": "--verbose",
        "-map": "use --palette",
        "+map +remap": "use --shared-palette; an animation always has one palette",
        "-quality": "use --effort for a PNG's compression, or --quality for a limit on the error",
        "-quantize": "use --colorspace",
        "-depth": "leave it out for 8 bits a channel, and for fewer use --bits or --colors",
        "-posterize": "use --bits",
        "-ordered-dither": "use --dither ordered",
        "-monochrome": "use --palette bw --dither floyd-steinberg",
        "-threshold": "use --palette bw, or --alpha-threshold for a GIF's alpha",
        "-grayscale": "use --colorspace gray",
        "-type": "the result is always paletted; for grey use --colorspace gray",
        "-background -flatten -alpha +matte": "use --background COLOR to flatten transparency",
        "-thumbnail -geometry -scale -sample -adaptive-resize -filter": _SAME_SIZE,
        "-delay": "use --fps R, where R is 100 divided by the delay",
        "-loop": "use --loop, with --fps",
        "-path": "use --out-dir",
        "-format": "use --format",
        "-quiet": "use --quiet",
        "-profile +profile": "use --strip, which converts to sRGB",
        "-unique-colors": "use --save-palette",
        "-auto-orient -coalesce -deconstruct -dispose -layers -matte +repage": _NOT_NEEDED,
        "-define -compress": "use --effort for the compression; the rest is chosen for you",
        "-append +append -blur -border -channel -compose -composite -crop -density -extent -fill "
        "-flip -flop -fuzz -gamma -gravity -interlace -level -modulate -negate -normalize -opaque "
        "-orient -rotate -sharpen -size -transparent -trim -unsharp": _NOTHING,
    },
    "gifsicle": {
        "-O --optimize": "leave it out, as every animation is optimised",
        "-b --batch": "use --in-place",
        "-k": "use --colors",
        "--color-method": "use --method",
        "--use-colormap": "use --palette",
        "--resize-fit --resize-fit-width --resize-fit-height": "use --resize, as in '640x480>'",
        "--resize-width --resize-height --scale": "use --resize, as in 640, x480 or 50%",
        "--resize-method --resize-colors": _SAME_SIZE,
        "-d --delay": "use --fps R to join stills, where R is 100 divided by the delay",
        "-l --loopcount --no-loopcount": "use --loop, with --fps; an animation keeps its looping",
        "-w --no-warnings": "use --quiet",
        "-I --info": "use --dry-run",
        "--no-comments --no-names --no-extensions": "use --strip",
        "--threads": "use --jobs",
        "--careful --conserve-memory -D --disposal --no-interlace": _NOT_NEEDED,
        "--crop -e --explode --gamma -i --interlace -m --merge -t --transparent -U "
        "--unoptimize": _NOTHING,
    },
}
_MEANINGS = {
    word: (tool, meaning)
    for tool, rows in SPELLINGS.items()
    for words, meaning in rows.items()
    for word in words.split()
}
# +dither is left out, or Click would take every file name that begins with + for an option.
ALIASES = {word: ours for word, (_, ours) in _MEANINGS.items() if word[0] == ours[0] == "-"}


def summary() -> list[tuple[str, str]]:
    """The rows for --help: each tool, and the usual names of its options that are accepted."""
    rows = []
    for tool, meanings in SPELLINGS.items():
        taken = [(words.split(), ours) for words, ours in meanings.items() if ours[0] == "-"]
        if taken:
            rows.append((tool, " ".join(ours if ours in w else w[0] for w, ours in taken)))
    return rows


def respelled(words: Sequence[str], options: Sequence[click.Option]) -> Iterator[str]:
    """Rewrite the options that Click cannot parse, and refuse foreign ones with advice."""
    known = {name for option in options for name in option.opts}
    takes_value = {name for option in options if not option.is_flag for name in option.opts}
    flags = "".join(name[1] for name in known - takes_value if len(name) == 2)
    rest = iter(words)
    for word in rest:
        if word in ("--floyd", "--lossy"):  # An optional value must not swallow the next argument.
            yield f"{word}="
        elif word == "+dither":
            yield _MEANINGS[word][1]
        else:
            if word.startswith(("-", "+")) and word.partition("=")[0] not in known:
                _refuse_if_foreign(word, known, flags)
            yield word
            if word == "--":
                yield from rest
            elif word in takes_value or (word[:1] + word[1:].lstrip(flags)) in takes_value:
                yield from islice(rest, 1)  # Pass on the value, also after a cluster like -vo.


def _refuse_if_foreign(word: str, known: set[str], flags: str) -> None:
    """Otherwise Click would read -opaque as `-o paque`, and report -fuzz as an unknown -z."""
    typed = word.partition("=")[0]
    name = word[:2] if word[2:].isdecimal() else typed  # -O3 is the option -O.
    if name in _MEANINGS and name not in known and not (word[0] == "+" and os.path.lexists(word)):
        tool, advice = _MEANINGS[name]
        raise click.UsageError(f"{typed} is an option of {tool}; {advice}")
    if re.fullmatch(r"-[a-z][a-z-]{2,}", word):
        letters = word[1:].lstrip(flags)
        are_letters = not letters or f"-{letters}" in known or re.match("-[vqn]*o", word)
        if f"-{word}" in known or not are_letters:
            raise click.NoSuchOption(word, possibilities=[f"-{word}"] * (f"-{word}" in known))
