"""The refined method: variance-based splitting and k-means over the leaves of the octree."""
