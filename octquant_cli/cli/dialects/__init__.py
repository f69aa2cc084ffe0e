"""Rewrite the command lines of ImageMagick, gifsicle, gifski and pngquant into our own options.

Another tool's option does what it does there, or the line is refused with the next step.

Every line goes through `conventions`. Only one with a foreign option goes on to `translation`,
which loads each tool's table of options, in the form that `rules` describes.
"""

# Other tools' names for options of ours. Click knows them, so they need no table.
PNGQUANT_ALIASES = {
    "-f": "--force",
    "-force": "--force",
    "-ext": "--ext",
    "-s": "--speed",
    "-speed": "--speed",
    "-nofs": "--nofs",
    "-Q": "--quality",
}
IMAGEMAGICK_ALIASES = {
    "-colors": "--colors",
    "-colours": "--colors",
    "-colorspace": "--colorspace",
    "-treedepth": "--tree-depth",
    "-dither": "--dither",
    "-remap": "--palette",
    "-resize": "--resize",
    "-strip": "--strip",
    "-verbose": "--verbose",
}
ALIASES = PNGQUANT_ALIASES | IMAGEMAGICK_ALIASES
