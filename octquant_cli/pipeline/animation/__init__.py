"""Encode an animation in the smallest of several ways."""
