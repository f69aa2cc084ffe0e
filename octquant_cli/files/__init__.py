"""Files in and out: decoding as a viewer would, PNG and GIF writing, palettes, safe replacement."""
