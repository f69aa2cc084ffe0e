"""Decode a file into a picture as a viewer would show it, within limits on its size."""
