"""One reader for each format, with its helpers."""
