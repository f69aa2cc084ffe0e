"""The remappers: each takes frames and a palette, and chooses an index for every pixel.

`remapper` has their interface. `gaps` and the folders hold their parts, and every other file is one
remapper.
"""
