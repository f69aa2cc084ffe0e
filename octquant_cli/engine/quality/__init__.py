"""Checks for --quality that a plain mean error would miss: wide margins, and local artifacts."""
