"""The classic method: the octree quantizer that ImageMagick published in 1995."""
