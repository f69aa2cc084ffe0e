"""Classification: the first phase of every method."""
