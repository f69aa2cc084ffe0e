"""Error, size, time and memory of every tool on every set, undithered."""

from statistics import geometric_mean

from . import tools
from .measuring import in_turns, mean_error, median_ratio, megabytes, table

SETS = ("photos", "colorful", "smooth", "screens", "sprites")
PNGQUANTS = ("pngquant 2", "pngquant 3")
TOOLS = ("octquant", "octquant --method classic", *PNGQUANTS, "ImageMagick", "Pillow")
HIGH = "octquant --effort high"


def run(corpus, scratch, turns):
    present = list(filter(tools.found, TOOLS))
    if not set(PNGQUANTS) & set(present):
        return
    for colors in (16, 256):
        rows = [("set", "tool", "error", "worst picture", "size", "time", "memory")]
        for name in SETS:
            racing = present + [HIGH] * (name == "photos")
            results = [
                _picture(source, colors, racing, scratch, max(turns // 3, 1))
                for source in sorted((corpus / name).glob("*.png"))
            ]
            for tool in racing:
                errors, *others = zip(*(result[tool] for result in results), strict=True)
                errors = [error for error in errors if error is not None]
                figures = geometric_mean(errors), max(errors), *map(geometric_mean, others)
                digits = (3, 2, 3, 2, 2)
                rows.append((name, tool, *map("{:.{}f}".format, figures, digits)))
        print(f"### {colors} colours\n")
        table(*rows)


def _picture(source, colors, racing, scratch, turns):
    """By tool: error, size, time and memory, as ratios to the pngquant with less error."""
    targets = [scratch / f"{number}.png" for number in range(len(racing))]
    commands = [
        tools.command(tool, source, target, colors)
        for tool, target in zip(racing, targets, strict=True)
    ]
    memories = list(map(megabytes, commands))
    times = in_turns(commands, turns)
    errors = [mean_error(source, target) for target in targets]
    sizes = [target.stat().st_size for target in targets]
    peer = min((n for n, tool in enumerate(racing) if tool in PNGQUANTS), key=errors.__getitem__)
    return {
        tool: (
            errors[n] / errors[peer] if errors[peer] and errors[n] else None,  # Else it fits.
            sizes[n] / sizes[peer],
            median_ratio(times[n], times[peer]),
            memories[n] / memories[peer],
        )
        for n, tool in enumerate(racing)
    }
