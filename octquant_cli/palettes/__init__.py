"""Palettes that users name, and the files that hold them."""
