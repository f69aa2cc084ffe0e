"""The quantizer. It sees colours and counts, never a picture, and needs only the standard library.

`classic` and `refined` each read as the list of their phases. Both start from `octree`.
"""
