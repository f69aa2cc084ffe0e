"""Whole-picture passes. Pillow and C loops do the work: no Python statement runs per pixel."""
