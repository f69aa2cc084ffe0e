"""The trials for one picture: palettes, remappers and files, of which one is handed on."""
