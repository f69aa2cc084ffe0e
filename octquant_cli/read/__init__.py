"""From a file to a picture, as a viewer shows it: one reader for each format."""
