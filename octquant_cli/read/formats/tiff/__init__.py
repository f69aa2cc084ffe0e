"""TIFF, whose many layouts Pillow and libtiff have to be steered through."""
