"""One reader for each format, and what it needs beside it."""
