"""Names from other tools that Click takes as further names of our own options."""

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
