"""The remappers: each takes frames and a palette, and chooses an index for every pixel.

`remapper` has their interface. Each other file here is one remapper; folders hold their parts.
"""
