"""A file's data besides its pixels: PNG chunks, colour profiles, EXIF and text."""
