"""The quantizer. It sees colours and counts, never a picture, and needs only the standard library.

Start at `designer.PaletteDesigner`, which `classic`, `refined` and `grid` each subclass.
"""
