"""The stand-in for pngquant 3: its command line, its file names and its exit statuses."""
