"""Nearest-neighbour search in a palette: for a histogram's colours, and for dithering."""
