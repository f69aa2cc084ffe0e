"""The perceptual method: each pixel takes the entry that gives the best look for its bytes."""
