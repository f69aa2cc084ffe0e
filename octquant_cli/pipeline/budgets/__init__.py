"""Searches that repeat the design and the remapping until a target or a size is met."""
