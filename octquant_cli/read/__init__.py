"""From a file to a picture, as a viewer shows it, within limits."""
