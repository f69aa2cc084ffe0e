"""From indices to PNG, APNG or GIF, and from bytes to a file that is whole."""
