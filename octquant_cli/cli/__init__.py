"""The command: words in, files and reports out. No image logic."""
