"""The remappers: each takes frames and a palette, and chooses an index for every pixel."""
